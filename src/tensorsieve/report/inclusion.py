"""Inclusion probabilities: along the genome, along the sequence, or ranked."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tensorsieve.estimators.fitted import FittedModel
from tensorsieve.posterior.result import REPORTED, Result
from tensorsieve.report.genome_axis import GenomeAxis, genome_axis
from tensorsieve.report.labels import as_text, inches, percent, shortened
from tensorsieve.report.style import (
    BAND,
    BLUE,
    INK,
    MUTED,
    POINTS,
    RULE,
    SHARES,
    VERMILION,
    Options,
    axes_or_new,
    size_in_inches,
    tidy,
)

_VISIBLE, _MOST_POINTS = 0.002, 800  # smaller probabilities would lie on the axis
_FEWEST_BARS, _MOST_BARS = 8, 25
_LABEL_ROWS, _MOST_LABELS, _MOST_BANDS = 3, 15, 200
_SMALL = POINTS - 1
_DIAMOND: Options = {
    "marker": "D",
    "s": 46,
    "facecolor": "none",
    "edgecolor": VERMILION,
    "linewidth": 1.5,
}


def plot_inclusion(model: FittedModel, ax: Axes | None = None) -> Axes:
    """Plot each predictor's probability of mattering, and mark each signal's with a diamond.

    Genotypes are drawn along the genome and alignments along the sequence. Other predictors
    are ranked, and only the best are shown. Covariates are left out.
    """
    result = model._result
    places = result.encoder.describe()
    genome = _genome(places)
    ax = axes_or_new(ax, (8.0, inclusion_height(result, places)))
    if genome is not None:
        _draw_chromosomes(ax, genome)
        _draw_along(ax, result, genome.x, genome.placed)
    elif result.encoder.kind == "sequences":
        x = places["position"].to_numpy(float)
        margin = 0.5 + 0.01 * np.ptp(x)
        ax.set_xlim(x.min() - margin, x.max() + margin)
        ax.locator_params(axis="x", integer=True)
        tidy(ax, "Position in the sequence", "Probability of mattering")
        _draw_along(ax, result, x, np.ones(len(x), bool))
    else:
        _draw_ranked(ax, result)
    return ax


def is_ranked(places: pd.DataFrame) -> bool:
    """Whether the predictors have no places to be drawn at."""
    if "chromosome" in places:
        return _genome(places) is None
    return "position" not in places


def inclusion_height(result: Result, places: pd.DataFrame) -> float:
    """Inches that suit the plot."""
    return 0.9 + 0.23 * len(_ranked(result)) if is_ranked(places) else 3.1


def _genome(places: pd.DataFrame) -> GenomeAxis | None:
    if "chromosome" not in places:
        return None
    return genome_axis(places["chromosome"], places["position"].to_numpy())


def _best(result: Result, limit: int) -> np.ndarray:
    """The most probable predictors that any draw held."""
    visits = result.visits
    return visits.predictors[np.argsort(-visits.probabilities, kind="stable")[:limit]]


def _draw_chromosomes(ax: Axes, genome: GenomeAxis) -> None:
    edges, unplaced = genome.edges, int((~genome.placed).sum())
    ax.set_xlim(edges[0], edges[-1])
    bands = np.column_stack([edges[:-1], np.diff(edges)])
    if len(bands) <= _MOST_BANDS:
        ax.broken_barh(bands[1::2].tolist(), (0, 1), color=BAND, linewidth=0, zorder=0)
    note = f"\n?: {unplaced:,} with no known position" if unplaced else ""
    if unplaced:
        ax.vlines(edges[-2], 0, 1, color=MUTED, linewidth=0.8, linestyle=":")
    if genome.in_megabases:
        name = shortened(genome.names[0], 20)
        tidy(ax, f"Position on chromosome {name} (Mb){note}", "Probability of mattering")
        ax.xaxis.label.set(**as_text([name]))
        ax.locator_params(axis="x", nbins=max(int(size_in_inches(ax)[0] * 1.2), 2))
        ticks = [t for t in ax.get_xticks() if edges[0] <= t <= edges[1]]
        labels = [f"{tick:.9g}" for tick in ticks]
        if unplaced:
            ticks, labels = [*ticks, edges[-2:].mean()], [*labels, genome.names[-1]]
    else:
        tidy(ax, f"Chromosome{note}", "Probability of mattering")
        ax.tick_params(axis="x", length=0)
        ticks, labels = list(edges[:-1] + bands[:, 1] / 2), [shortened(n, 9) for n in genome.names]
    # The band of unplaced variants goes first, so that its label is never crowded out.
    order = np.roll(np.arange(len(ticks)), 1 if unplaced else 0)
    rows = _rows_without_overlap(ax, [ticks[i] for i in order], [labels[i] for i in order], 1)
    kept = sorted(i for i, row in zip(order, rows, strict=True) if row is not None)
    ax.set_xticks([ticks[i] for i in kept], [labels[i] for i in kept], **as_text(labels))


def _rows_without_overlap(
    ax: Axes, centres: list[float], labels: list[str], n_rows: int
) -> list[int | None]:
    """The first row in which each label touches no earlier one, or None if it fits in none."""
    taken: list[list[tuple[float, float]]] = [[] for _ in range(n_rows)]
    rows = []
    for centre, label in zip(centres, labels, strict=True):
        half = _half_width(ax, label)
        free = (r for r in range(n_rows) if all(abs(centre - c) > half + h for c, h in taken[r]))
        rows.append(row := next(free, None))
        if row is not None:
            taken[row].append((centre, half))
    return rows


def _half_width(ax: Axes, label: str) -> float:
    """In the units of the x axis, with a little air."""
    return (inches(label, _SMALL) + 0.04) / 2 * np.ptp(ax.get_xlim()) / size_in_inches(ax)[0]


def _draw_along(ax: Axes, result: Result, x: np.ndarray, placed: np.ndarray) -> None:
    shown = _best(result, _MOST_POINTS)
    shown = shown[result.inclusion[shown] >= _VISIBLE]
    heights = result.inclusion[shown]
    ax.vlines(x[shown], 0, heights, color=BLUE, linewidth=0.9, alpha=0.55)
    ax.scatter(x[shown], heights, s=14, color=BLUE, linewidth=0, zorder=3, label="One predictor")
    ax.axhline(REPORTED, color=RULE, linewidth=0.8, linestyle="--", zorder=1)
    # A signal whose lead has no position is marked at its best member that has one.
    anchors = [int(s.members[placed[s.members].argmax()]) for s in result.findings]
    joint = [signal.probability for signal in result.findings]
    if anchors:
        ax.vlines(x[anchors], result.inclusion[anchors], joint, VERMILION, ":", linewidth=0.9)
        ax.scatter(x[anchors], joint, **_DIAMOND, zorder=4, clip_on=False, label="Signal")
    leads = [signal.members[0] for signal in result.findings[:_MOST_LABELS]]
    names = [shortened(result.encoder.names[j], 16) for j in leads]
    ax.set_ylim(0, _label_signals(ax, x[anchors[:_MOST_LABELS]], joint, names))
    ax.set_yticks(**SHARES)
    ax.spines["left"].set_bounds(0, 1)
    _draw_legend(ax)


def _label_signals(ax: Axes, x: np.ndarray, joint: list[float], names: list[str]) -> float:
    """Write names in rows above the plot, and return the height that they reach."""
    left, right = ax.get_xlim()
    halves = np.array([_half_width(ax, name) for name in names])
    overhang = 0.4 * (right - left) / size_in_inches(ax)[0]  # above the labels of the y axis
    centres = np.clip(x, left - overhang + halves, right - halves).tolist()
    rows = _rows_without_overlap(ax, centres, names, _LABEL_ROWS)
    step, top = 0.17 / size_in_inches(ax)[1], 1.05
    for at, height, centre, name, row in zip(x, joint, centres, names, rows, strict=False):
        if row is not None:
            y = 1 + (row + 0.65) * step
            ax.vlines(at, height, y, MUTED, ":", linewidth=0.6, zorder=1)
            text = ax.text(
                centre, y, name, ha="center", va="bottom", size=_SMALL, **as_text([name])
            )
            text.set(size=_SMALL, bbox={"facecolor": "white", "linewidth": 0, "pad": 0})
            top = max(top, y + step)
    return top


def _ranked(result: Result) -> np.ndarray:
    """Each signal's members together, then the best of the rest."""
    findings = result.findings[:_MOST_BARS]
    each = max(_MOST_BARS // (len(findings) + 1), 1)
    grouped = [int(j) for signal in findings for j in signal.members[:each]]
    in_signals = {int(j) for signal in result.findings for j in signal.members}
    best = _best(result, len(in_signals) + _MOST_BARS).tolist()
    rest = [j for j in best if j not in in_signals]
    wanted = len(grouped) + max(3, int(min((result.inclusion[rest] > 0.05).sum(), 10)))
    return np.array([*grouped, *rest][: np.clip(wanted, _FEWEST_BARS, _MOST_BARS)], np.int64)


def _draw_ranked(ax: Axes, result: Result) -> None:
    shown = _ranked(result)
    rows, heights = np.arange(len(shown)), result.inclusion[shown]
    ax.barh(rows, heights, 0.62, color=BLUE, label="One predictor" if len(shown) else "")
    joint = {int(signal.members[0]): signal.probability for signal in result.findings}
    leads = [row for row in rows if shown[row] in joint]
    ends = heights.copy()
    if leads:
        ends[leads] = [joint[shown[row]] for row in leads]
        ax.hlines(leads, heights[leads], ends[leads], VERMILION, ":", linewidth=0.9)
        filled: Options = {**_DIAMOND, "facecolor": "white"}
        ax.scatter(ends[leads], leads, **filled, zorder=4, label="Signal")
    for row, end in zip(rows, ends, strict=True):
        options: Options = {"va": "center", "size": _SMALL, "color": MUTED, "usetex": False}
        ax.annotate(percent(end), (end, row), (8, 0), textcoords="offset points", **options)
    if not len(shown):
        ax.text(0.5, 0, "No predictor entered the model", ha="center", va="center", color=MUTED)
    width = size_in_inches(ax)[0]
    names = [shortened(result.encoder.names[j], int(np.clip(5 * width, 14, 30))) for j in shown]
    tidy(ax, "Probability of mattering", "")
    ax.axvline(REPORTED, color=RULE, linewidth=0.8, linestyle="--", zorder=0)
    ax.set_yticks(rows, names, **as_text(names))
    ax.tick_params(axis="y", length=0, labelcolor=INK)
    ax.set_xticks(**SHARES)
    ax.set(xlim=(0, 1 + 0.6 / width), ylim=(max(len(shown), 1) - 0.4, -0.6))
    ax.spines["bottom"].set_bounds(0, 1)
    _draw_legend(ax)


def _draw_legend(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, fontsize=_SMALL)
