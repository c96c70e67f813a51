"""The paper's Table 3 and its selected positions, beside the one-tensor methods and a forest."""

import warnings

import numpy as np

from benchmarks.common import mean_and_error, print_table
from benchmarks.datasets import PAPER, load_task
from benchmarks.peers import make_peer
from tensorsieve import TensorClassifier

METHODS = ("two-stage", "informed")
PRINTED_ERROR = {
    "two-stage, as printed": (0.066, 0.112, 0.058, 0.198),
    "random forest, as printed": (0.066, 0.122, 0.046, 0.235),
}
PRINTED_POSITIONS = {
    "promoter": "15, 16, 17, 39",
    "splice 2540": "28, 29, 30, 31, 32, 35",
    "SPECT": "11, 13, 16",
}


def errors(method: str, name: str) -> list[float]:
    task, found = load_task(name), []
    for seed, (train, test) in enumerate(task.splits):
        ours = method in METHODS
        model = TensorClassifier(method, random_state=seed) if ours else make_peer(method, seed)
        model.fit(task.X.iloc[train], task.y[train])
        found.append(np.mean(model.predict(task.X.iloc[test]) != task.y[test]))
    return found


def positions(method: str, name: str) -> str:
    """Selected from all rows, or for SPECT from its training rows."""
    task = load_task(name)
    rows = task.splits[0][0] if name == "SPECT" else np.arange(len(task.y))
    model = TensorClassifier(method).fit(task.X.iloc[rows], task.y[rows])
    return ", ".join(model.get_feature_names_out())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = [
        [method, *(mean_and_error(errors(method, name)) for name in PAPER)]
        for method in (*METHODS, "random forest")
    ]
    print_table(["test error", *PAPER], rows + [[k, *v] for k, v in PRINTED_ERROR.items()])
    print_table(
        ["selected positions", "as printed", *METHODS],
        [[k, v, *(positions(m, k) for m in METHODS)] for k, v in PRINTED_POSITIONS.items()],
    )
