"""The course of each chain."""

import numpy as np
from matplotlib.axes import Axes

from tensorsieve.estimators.fitted import FittedModel
from tensorsieve.report.style import POINTS, SERIES, Options, axes_or_new, tidy

_MOST_POINTS, _MOST_CHAINS = 250, 16
_DASHES = ("-", "--", "-.", ":")


def plot_trace(model: FittedModel, ax: Axes | None = None) -> Axes:
    """Plot how well each kept draw fits. Chains that agree overlap, and none drifts.

    Long chains are thinned, and only the first 16 are drawn.
    """
    density = model._result.trace.log_density
    ax = axes_or_new(ax, (5.0, 3.0))
    draws = np.arange(0, density.shape[1], -(-density.shape[1] // _MOST_POINTS))
    for chain, values in enumerate(density[:_MOST_CHAINS]):
        turn, colour = divmod(chain, len(SERIES))
        style: Options = {"color": SERIES[colour], "linestyle": _DASHES[turn], "linewidth": 0.8}
        ax.plot(draws + 1, values[draws], **style, alpha=0.8, label=f"Chain {chain + 1}")
    tidy(ax, "Draw, after warm-up", "Log density")
    ax.margins(x=0)
    ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    if 1 < len(density) <= len(SERIES):
        tight: Options = {"handlelength": 1.0, "handletextpad": 0.4, "columnspacing": 0.9}
        place: Options = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": len(density)}
        legend = ax.legend(**place, **tight, frameon=False, fontsize=POINTS - 1)
        for line in legend.get_lines():
            line.set_linewidth(2)
    return ax
