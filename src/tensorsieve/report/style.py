"""What all plots share: colours that colour-blind readers can tell apart, and plain axes."""

from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

Options: TypeAlias = dict[str, Any]  # keywords for Matplotlib

INK, MUTED, RULE, BAND = "#1c2733", "#566371", "#c5ccd4", "#f1f4f7"
# From the palette of Okabe and Ito. Shapes or dashes repeat whatever these colours say.
BLUE, VERMILION, GREEN, PURPLE = "#0072b2", "#d55e00", "#009e73", "#cc79a7"
SERIES = (BLUE, VERMILION, GREEN, PURPLE)
# One hue that only darkens, so it reads in any colour vision and in grey.
PROBABILITY = LinearSegmentedColormap.from_list("probability", ["#f4f8fc", "#7db7e0", "#083d6b"])
POINTS = 9.0
SHARES: Options = {"ticks": [0, 0.25, 0.5, 0.75, 1], "labels": ["0", "25%", "50%", "75%", "100%"]}


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The caller's axes, or those of a new pyplot figure of this size in inches."""
    if ax is not None:
        return ax
    # Imported late: the page always brings its own axes, and so never chooses a backend.
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained").add_subplot()


def size_in_inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def tidy(ax: Axes, xlabel: str, ylabel: str) -> None:
    """Two quiet spines, and labels of one size."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(RULE)
    ax.tick_params(color=RULE, labelcolor=MUTED, labelsize=POINTS - 0.5)
    ax.set_xlabel(xlabel, color=INK, size=POINTS, parse_math=False, usetex=False)
    ax.set_ylabel(ylabel, color=INK, size=POINTS, parse_math=False, usetex=False)
