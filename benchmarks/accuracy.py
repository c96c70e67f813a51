"""Test error and log loss of the product model and its peers, on the same splits.

Peers' scores are kept under runs/accuracy/, so each is computed once.
"""

import argparse
import json
import time
import warnings
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

from benchmarks.common import mean_and_error, print_table
from benchmarks.datasets import DEVELOPMENT, HELD_OUT, PAPER, Task, load_task
from benchmarks.peers import PEERS, make_peer

CACHE = Path(__file__).parents[1] / "runs" / "accuracy"
OURS = "product"
PANEL_PEERS = ("random forest", "ridge", "LightGBM", "CatBoost", "EBM", "BART")
PARTS = {"paper": PAPER, "development": DEVELOPMENT, "held-out": HELD_OUT}
SMALLEST_PROBABILITY = 1e-4  # forests and trees give exact zeros, whose log loss is infinite


def make_method(method: str, seed: int):
    if method != OURS:
        return make_peer(method, seed)
    from tensorsieve import TensorProductClassifier

    return TensorProductClassifier(random_state=seed, n_jobs=1)


def score_split(method: str, task: Task, split: int) -> dict[str, float]:
    train, test = task.splits[split]
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        model = make_method(method, split).fit(task.X.iloc[train], task.y[train])
        seconds = time.process_time() - start
        shares = model.predict_proba(task.X.iloc[test])
    truth = np.searchsorted(model.classes_, task.y[test])
    given = np.maximum(shares[np.arange(len(test)), truth], SMALLEST_PROBABILITY)
    return {
        "error": float(np.mean(shares.argmax(axis=1) != truth)),
        "log loss": float(-np.log(given).mean()),
        "CPU seconds": seconds,
    }


def score_task(method: str, name: str, task: Task, reuse: bool) -> list[dict[str, float]]:
    """The scores on every split; none for BART with more than two classes."""
    if method == "BART" and len(set(task.y)) > 2:
        return []
    path = CACHE / f"{name} - {method}.json"
    if not (reuse and path.exists()):
        scores = [score_split(method, task, split) for split in range(len(task.splits))]
        CACHE.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(scores))
    return json.loads(path.read_text())


def print_measure(measure: str, results: dict[str, dict[str, list]], methods: list[str]) -> None:
    """One row a data set, then the mean rank among the methods that ran on each."""
    rows, ranks = [], {method: [] for method in methods}
    for name, by_method in results.items():
        values = {m: [score[measure] for score in by_method[m]] for m in methods if by_method[m]}
        means = np.round([np.mean(v) for v in values.values()], 4)
        for method, rank in zip(values, rankdata(means), strict=True):
            ranks[method].append(rank)
        digits = 1 if measure == "CPU seconds" else 3
        cells = [mean_and_error(values[m], digits) if m in values else "-" for m in methods]
        rows.append([name, *cells])
    rows.append(["mean rank", *(mean_and_error(r, 1) if r else "-" for r in ranks.values())])
    print_table([measure, *methods], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--methods", nargs="+", choices=[OURS, *PEERS], help="default: all")
    parser.add_argument("--reuse", action="store_true", help="reuse the product's scores too")
    options = parser.parse_args()
    for part in options.parts:
        methods = options.methods or [OURS, *(PEERS if part == "paper" else PANEL_PEERS)]
        results = {}
        for name in PARTS[part]:
            task = load_task(name)
            results[name] = {
                method: score_task(method, name, task, options.reuse or method != OURS)
                for method in methods
            }
        print(f"## {part}\n")
        for measure in ("error", "log loss", "CPU seconds"):
            print_measure(measure, results, methods)


if __name__ == "__main__":
    main()
