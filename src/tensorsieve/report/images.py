"""Plots as images inside the page, drawn without pyplot or a display."""

import base64
import io
import threading
import warnings
from collections.abc import Callable
from typing import NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_PIXELS_PER_INCH = 104
_SETTINGS = {
    "svg.fonttype": "none",  # the browser draws the text: it is smaller, and has every script
    "svg.hashsalt": "tensorsieve",  # or else IDs are random
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])
_LOCK = threading.Lock()  # Matplotlib's settings are global while they last


class Image(NamedTuple):
    source: str  # a data URI; an SVG in an <img> can neither run nor fetch anything
    width: int
    height: int


def draw_image(
    draw: Callable[[Axes], object], size: tuple[float, float], *, margins: bool = True
) -> Image:
    """Draw in the same style whatever the user's settings. The size is in inches."""
    stream = io.BytesIO()
    with _LOCK, style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained" if margins else None)
        draw(figure.add_subplot() if margins else figure.add_axes((0, 0, 1, 1)))
        figure.savefig(stream, format="svg", metadata=_NO_METADATA)
    source = "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
    return Image(source, round(size[0] * _PIXELS_PER_INCH), round(size[1] * _PIXELS_PER_INCH))
