"""Whether predicted probabilities come true as often as they say."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tensorsieve.errors import InputError, examples
from tensorsieve.posterior.cells import class_probabilities
from tensorsieve.report.cell_grid import class_of_interest
from tensorsieve.report.labels import as_text, shortened
from tensorsieve.report.style import MUTED, POINTS, SERIES, SHARES, Options, axes_or_new, tidy

_MARKERS = "os^D"
_FEWEST_BINS, _MOST_BINS, _SAMPLES_PER_BIN = 4, 10, 40


class Curve(NamedTuple):
    """One entry for each bin of predicted probability that holds a sample."""

    predicted: np.ndarray
    observed: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    sizes: np.ndarray


def plot_calibration(
    y: Any, probabilities: Any, classes: Any = None, ax: Axes | None = None
) -> Axes:
    """Plot how often each class came true against its predicted probability.

    Use samples that the model was not fitted on. `probabilities` is what `predict_proba` gave
    for them, `y` holds their labels, and `classes` names the columns, as `model.classes_` does.
    By default those are the sorted labels of `y`. Bars are 95% intervals, and larger marks hold
    more samples. Of two classes one is shown, and more than four are pooled.
    """
    truth, probabilities, classes = _checked(y, probabilities, classes)
    ax = axes_or_new(ax, (4.0, 4.0))
    n_bins = int(np.clip(len(truth) // _SAMPLES_PER_BIN, _FEWEST_BINS, _MOST_BINS))
    ax.plot([0, 1], [0, 1], color=MUTED, linewidth=0.8, linestyle="--")
    series = _series(classes, truth)
    for (label, own), colour, marker in zip(series, SERIES, _MARKERS, strict=False):
        curve = calibration_curve(truth[:, own].ravel(), probabilities[:, own].ravel(), n_bins)
        ax.vlines(curve.predicted, curve.lower, curve.upper, colour, linewidth=1, alpha=0.55)
        areas = 12 + 60 * np.sqrt(curve.sizes / curve.sizes.sum())
        style: Options = {"color": colour, "marker": marker, "edgecolor": "white", "linewidth": 0.6}
        ax.scatter(curve.predicted, curve.observed, areas, **style, zorder=3, label=label)
    tidy(ax, "Predicted probability", "Share that came true")
    ax.set_xticks(**SHARES)
    ax.set_yticks(**SHARES)
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    legend = ax.legend(loc="upper left", frameon=False, fontsize=POINTS - 1, handletextpad=0.2)
    for text in legend.get_texts():
        text.set(**as_text([text.get_text()]))
    return ax


def calibration_curve(happened: np.ndarray, predicted: np.ndarray, n_bins: int) -> Curve:
    """Bins of equal width, each with the Jeffreys interval of its observed share."""
    bins = np.minimum((predicted * n_bins).astype(np.int64), n_bins - 1)
    _, bins, sizes = np.unique(bins, return_inverse=True, return_counts=True)
    hits = np.bincount(bins, happened)
    _, lower, upper = class_probabilities(np.column_stack([hits, sizes - hits]), 0.95)
    return Curve(
        np.bincount(bins, predicted) / sizes, hits / sizes, lower[:, 0], upper[:, 0], sizes
    )


def _series(classes: np.ndarray, truth: np.ndarray) -> list[tuple[str, list[int]]]:
    """The label of each curve, and the classes that it pools."""
    everything = list(range(len(classes)))
    if len(classes) > len(SERIES):
        return [(f"All {len(classes)} classes together", everything)]
    shown = [class_of_interest(classes, truth.sum(axis=0))] if len(classes) == 2 else everything
    return [(f"Class “{shortened(classes[c], 18)}”", [c]) for c in shown]


def _checked(y: Any, probabilities: Any, classes: Any) -> tuple[np.ndarray, ...]:
    """Whether each sample is of each class, the probabilities, and the classes."""
    y, probabilities = np.asarray(y), np.asarray(probabilities, float)
    if y.ndim != 1 or not len(y) or pd.isna(y).any():
        raise InputError("y must hold one label for each sample, with none missing.")
    classes = np.unique(y) if classes is None else np.asarray(classes)
    if probabilities.shape != (len(y), len(classes)):
        raise InputError(
            f"probabilities has shape {probabilities.shape}, but there are {len(y):,} samples and "
            f"{len(classes)} classes. Pass all of predict_proba, and classes=model.classes_."
        )
    if not ((probabilities >= 0) & (probabilities <= 1 + 1e-9)).all():
        raise InputError("probabilities must all be between 0 and 1.")
    truth = y.astype(object)[:, None] == classes.astype(object)
    if unknown := pd.unique(y[~truth.any(axis=1)]).tolist():
        raise InputError(f"y has labels that are not in classes: {examples(unknown)}.")
    return truth, probabilities, classes
