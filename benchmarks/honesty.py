"""Whether the default method's probabilities mean what they say."""

import argparse
import itertools
import math
import warnings

import numpy as np
from scipy.special import expit

from benchmarks.common import DATA, print_table
from benchmarks.datasets import gametes, promoter, spect, splice
from tensorsieve import TensorClassifier, read_data
from tensorsieve.data.calls import unpack_calls

BINS = (0, 0.02, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 1.001)
PARTITIONS = ((0, 0, 1), (0, 1, 0), (0, 1, 1), (0, 1, 2))
PARTITION_CHANCES = (1 / 6, 1 / 6, 1 / 6, 1 / 2)


def draw_from_prior(rng: np.random.Generator, n: int, p: int):
    """Three-level predictors and two classes, under the default r and r̄."""
    expected = math.log(n, 3)
    while (truth := rng.random(p) < min(expected / p, 0.5)).sum() > round(2 * expected):
        pass
    X, cell = rng.integers(0, 3, (n, p)), np.zeros(n, np.int64)
    for j in np.flatnonzero(truth):
        cell = 3 * cell + np.take(PARTITIONS[rng.choice(4, p=PARTITION_CHANCES)], X[:, j])
    return X, rng.random(n) < rng.beta(0.5, 0.5, 3 ** truth.sum())[cell], truth


def calibration(repeats: int) -> None:
    rng, stated, true = np.random.default_rng(0), [], []
    for seed, (n, p) in zip(range(10 * repeats), itertools.cycle([(60, 12), (120, 40)])):
        X, y, truth = draw_from_prior(rng, n, p)
        if 0 < y.sum() < n:
            stated.append(TensorClassifier(random_state=seed).fit(X, y).inclusion_probabilities_)
            true.append(truth)
    stated, true, rows = np.concatenate(stated), np.concatenate(true), []
    for low, high in itertools.pairwise(BINS):
        inside = (stated >= low) & (stated < high)
        share = true[inside].mean()
        observed = f"{share:.3f} ({math.sqrt(share * (1 - share) / inside.sum()):.3f})"
        rows.append(
            [f"{low} to {high:.2g}", inside.sum(), f"{stated[inside].mean():.3f}", observed]
        )
    print_table(["inclusion", "predictors", "mean stated", "share truly in"], rows)


def shuffled(repeats: int) -> None:
    mouse = read_data(DATA / "genotypes" / "mouse_albino.bed")
    rng, rows = np.random.default_rng(0), []
    sets = {
        "promoter": promoter(),
        "SPECT": spect(),
        "splice": splice(),
        "GAMETES, 100 predictors": gametes("2way_100a_h0.4"),
        "mouse albino": (mouse.X, mouse.y),
        "200 × 10, balanced": (rng.integers(3, size=(200, 10)), np.arange(200) % 2),
    }
    for name, (X, y) in sets.items():
        fits = (TensorClassifier().fit(X, rng.permutation(y)) for _ in range(repeats // 2))
        best = np.array([max(fit.signals(0)["signal_probability"], default=0) for fit in fits])
        rows.append([name, len(best), (best > 0.9).sum(), (best > 0.5).sum()])
    print_table(["shuffled outcome", "runs", "with a signal above 0.9", "above 0.5"], rows)


def planted(repeats: int) -> None:
    """Two common markers of the mouse genotypes, each with its own additive effect."""
    X = read_data(DATA / "genotypes" / "mouse_albino.bed").X
    copies = np.array([0, np.nan, 1, 2], np.float32)[unpack_calls(X, np.arange(X.shape[1]))]
    common = np.flatnonzero(abs(np.nanmean(copies, axis=1) - 1) < 0.8)
    rng, hits, sizes = np.random.default_rng(0), [], []
    for _ in range(repeats):
        causal = rng.choice(common, 2, replace=False)
        centred = np.nan_to_num(copies[causal] - np.nanmean(copies[causal], axis=1, keepdims=True))
        y = rng.random(len(X)) < expit(rng.uniform(0.5, 1.2, 2) @ centred)
        for _, signal in TensorClassifier().fit(X, y).signals(0.95).groupby("signal"):
            hits.append(signal["predictor"].isin(X.variants["id"][causal]).any())
            sizes.append(len(signal))
    print_table(
        ["planted", "signals above 0.95", "hold a causal marker", "median size", "largest"],
        [[2 * repeats, len(hits), sum(hits), np.median(sizes), max(sizes)]],
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (calibration, shuffled, planted)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", default=list(parts), choices=list(parts))
    parser.add_argument("--repeats", type=int, default=40)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.parts:
        parts[name](options.repeats)
