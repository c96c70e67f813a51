"""Class probabilities of new samples, with credible intervals."""

from typing import Any

import numpy as np

from tensorsieve.posterior.result import Result

_VALUES_AT_ONCE = 20_000  # samples × classes, each of which holds every draw


def _encode(result: Result, X: Any, owner: str) -> tuple[np.ndarray, np.ndarray]:
    used = result.predictive.used
    return result.encoder.encode(X, used, importance=result.inclusion[used], owner=owner)


def probabilities(result: Result, X: Any, owner: str) -> np.ndarray:
    mean = np.maximum(result.predictive.mean(*_encode(result, X, owner)), 0.0)
    return mean / mean.sum(axis=1, keepdims=True)


def intervals(result: Result, X: Any, level: float, owner: str) -> tuple[np.ndarray, np.ndarray]:
    levels, design = _encode(result, X, owner)
    n, n_classes = levels.shape[1], len(result.classes)
    bounds, step = np.empty((2, n, n_classes)), _VALUES_AT_ONCE // n_classes
    for start in range(0, n, step):
        part = slice(start, start + step)
        draws = result.predictive.draws(np.ascontiguousarray(levels[:, part]), design[part])
        stacked = np.array([draw.astype(np.float32) for draw in draws])
        bounds[:, part] = np.quantile(stacked, [(1 - level) / 2, (1 + level) / 2], axis=0)
    lower, upper = np.clip(bounds, 0.0, 1.0)
    return lower, upper
