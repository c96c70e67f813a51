"""The page's account of how well the model predicts samples that it never saw."""

from typing import NamedTuple

import numpy as np

from tensorsieve.estimators.evaluation import Performance, scores
from tensorsieve.report.calibration import plot_calibration
from tensorsieve.report.images import Image, draw_image

_MEASURES = {
    "error": ("Error", "The share of wrong calls. Lower is better."),
    "balanced_accuracy": ("Balanced accuracy", "Right calls, with each class counting equally."),
    "auc": ("AUC", "How well samples are ranked: 0.5 is chance, 1 is perfect."),
    "log_loss": ("Log loss", "How far off the probabilities are. Lower is better."),
}


class Score(NamedTuple):
    name: str
    meaning: str
    model: str
    baseline: str


class PerformanceSection(NamedTuple):
    method: str
    verdict: str
    scores: list[Score]
    calibration: Image


def performance_section(performance: Performance) -> PerformanceSection:
    y, probabilities, classes = performance.y, performance.probabilities, performance.classes
    own, plain = scores(y, probabilities), scores(y, performance.baseline)
    # Frequencies rank no sample above another; pooling folds would only add noise to that.
    plain["auc"] = 0.5
    rows = [
        Score(name, meaning, _shown(key, own[key]), _shown(key, plain[key]))
        for key, (name, meaning) in _MEASURES.items()
    ]
    verdict = (
        f"On {len(y):,} samples that it had not seen, the model called {own['error']:.1%} wrongly "
        f"(standard error {np.sqrt(own['error'] * (1 - own['error']) / len(y)):.1%}); always "
        f"calling the commonest class gives {plain['error']:.1%}. {_comparison(performance)}"
    )
    image = draw_image(
        lambda ax: plot_calibration(classes[y], probabilities, classes, ax), (3.6, 3.4)
    )
    return PerformanceSection(performance.method, verdict, rows, image)


def _shown(key: str, value: float) -> str:
    if np.isnan(value):
        return "–"
    return f"{value:.1%}" if key in ("error", "balanced_accuracy") else f"{value:.3f}"


def _comparison(performance: Performance) -> str:
    """Whether the gain in log loss, sample by sample, is more than two standard errors."""
    truth = np.arange(len(performance.y)), performance.y
    own, plain = (
        np.log(np.maximum(values[truth], 1e-15))
        for values in (performance.probabilities, performance.baseline)
    )
    gains = own - plain
    if len(gains) > 1 and gains.mean() > 2 * gains.std(ddof=1) / np.sqrt(len(gains)):
        return "Its probabilities are clearly better than the class frequencies."
    return "Its probabilities are not clearly better than the class frequencies."
