"""Recovery and time on the GAMETES sets beside MDR and MultiSURF, and on harder pure interactions.

Times are processor seconds on one thread.
"""

import argparse
import itertools
import math
import time
import warnings

import numpy as np
import pandas as pd

from benchmarks.common import DATA, print_table, remembered
from tensorsieve import TensorClassifier

ORDERS = {
    "2way_20a_h0.4": 2,
    "2way_100a_h0.4": 2,
    "2way_1000a_h0.4": 2,
    "3way_20a_h0.2": 3,
    "xor3_20a": 3,
    "2way_heterogeneous_50_20a": 2,
    "2way_missing0.1_20a": 2,
    "3class_20a": 2,
}
MDR_MOST_SETS = 5000


def load(name: str) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The columns in random order, the labels, and which columns are causal."""
    X = pd.read_csv(DATA / "gametes" / f"{name}.tsv.gz", sep="\t")
    y, X = X.pop("Class").to_numpy(), X.sample(frac=1, axis=1, random_state=1)
    return X, y, X.columns.str.startswith("M")


def mdr(name: str) -> str:
    """The best sets by training accuracy. MDR is told the order and the number of sets."""
    from mdr import MDR

    X, y, causal = load(name)
    if len(set(y)) > 2:
        return "two classes only"
    values, order = X.fillna(3).to_numpy(int), ORDERS[name]
    sets = list(itertools.islice(itertools.combinations(range(X.shape[1]), order), MDR_MOST_SETS))
    start = time.process_time()
    scores = [np.mean(MDR().fit_transform(values[:, s], y)[:, 0] == y) for s in map(list, sets)]
    seconds, total = time.process_time() - start, math.comb(X.shape[1], order)
    if total > len(sets):
        return f"not run; {seconds * total / len(sets):,.0f} s at its rate"
    best = {j for place in np.argsort(scores)[-causal.sum() // order :] for j in sets[place]}
    return f"{causal[list(best)].sum()} of {causal.sum()}, {seconds:.1f} s"


def multisurf(name: str) -> str:
    """How many causal columns rank first. MultiSURF is told how many there are."""
    from skrebate import MultiSURF

    X, y, causal = load(name)
    start = time.process_time()
    scores = MultiSURF().fit(X.to_numpy(float), y).feature_importances_
    found = causal[np.argsort(scores)[-causal.sum() :]].sum()
    return f"{found} of {causal.sum()}, {time.process_time() - start:.1f} s"


def ours(X, y: np.ndarray, causal: np.ndarray) -> tuple[float, float, float]:
    start = time.process_time()
    inclusion = TensorClassifier().fit(X, y).inclusion_probabilities_
    return inclusion[causal].min(), inclusion[~causal].max(), time.process_time() - start


def pure_interaction(rng: np.random.Generator, order: int, p: int, n: int = 2000):
    """The parity of heterozygous calls at frequency one half: no subset says anything."""
    X = rng.binomial(2, 0.5, (n, p)).astype(np.uint8)
    causal = np.isin(np.arange(p), rng.choice(p, order, replace=False))
    return X, rng.random(n) < np.where(X[:, causal].sum(axis=1) % 2, 0.65, 0.35), causal


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--fresh-peers", action="store_true", help="do not reuse their results")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    peers = [peer if options.fresh_peers else remembered(peer) for peer in (mdr, multisurf)]
    ours(*load("xor3_20a"))  # compiles or loads the kernels
    header = ["least causal inclusion", "most noise inclusion", "seconds"]
    rows = []
    for name in ORDERS:
        least, most, seconds = ours(*load(name))
        rows.append([name, f"{least:.3f}", f"{most:.3f}", f"{seconds:.1f}"])
        rows[-1] += [peer(name) for peer in peers]
    print_table(["set", *header, "MDR", "MultiSURF"], rows)
    rng, rows = np.random.default_rng(0), []
    for order, p in ((4, 50), (2, 10_000)):
        runs = np.array([ours(*pure_interaction(rng, order, p)) for _ in range(options.repeats)])
        figures = f"{runs[:, 0].min():.3f}", f"{runs[:, 1].max():.3f}", f"{runs[:, 2].mean():.1f}"
        rows.append([f"order {order} among {p:,}", *figures])
    print_table([f"worst of {options.repeats}", *header], rows)
