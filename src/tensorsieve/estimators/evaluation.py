"""Out-of-sample performance: splitting samples, fitting inside each split, and scoring."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

_LEAST_PROBABILITY = 1e-15  # keeps the log loss of a certain, wrong answer finite


@dataclass(frozen=True)
class Performance:
    """Predictions for samples that the predicting fit never saw."""

    method: str  # such as "5-fold cross-validation, with selection inside each fold"
    classes: np.ndarray
    y: np.ndarray  # (n,) each held-out sample's place in `classes`
    probabilities: np.ndarray  # (n, C)
    baseline: np.ndarray  # (n, C); the class frequencies of the sample's training fold
    folds: np.ndarray  # (n,) the fold of each sample, from 0


def scores(y: np.ndarray, probabilities: np.ndarray) -> dict[str, float]:
    """Error, log loss, AUC and balanced accuracy of (n, C) probabilities for the codes y.

    The AUC is the mean over classes of one against the rest, and NaN if y has only one class.
    Classes that y lacks count in neither mean.
    """
    right = probabilities.argmax(axis=1) == y
    of_truth = np.maximum(probabilities[np.arange(len(y)), y], _LEAST_PROBABILITY)
    present = np.unique(y)
    areas = [_area(y == c, probabilities[:, c]) for c in present if len(present) > 1]
    return {
        "error": float(np.mean(~right)),
        "log_loss": float(-np.log(of_truth).mean()),
        "auc": float(np.mean(areas)) if areas else float("nan"),
        "balanced_accuracy": float(np.mean([right[y == c].mean() for c in present])),
    }


def _area(positive: np.ndarray, values: np.ndarray) -> float:
    """The chance that a positive sample has the higher value, with ties counting half."""
    n_positive, n_negative = positive.sum(), (~positive).sum()
    wins = rankdata(values)[positive].sum() - n_positive * (n_positive + 1) / 2
    return float(wins / (n_positive * n_negative))
