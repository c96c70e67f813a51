"""Names from users' files, as text that is safe to show and short enough to fit."""

import functools
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from matplotlib import font_manager, get_data_path, rcParams
from matplotlib.ft2font import FT2Font

# Controls, separators and overrides of direction, surrogates, and what XML forbids.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LAST_RESORT = "Last Resort"  # Matplotlib's font of placeholders, which has every character
# What is too long for a line breaks at spaces, or else at punctuation, or else anywhere.
_BREAKS = (r"[^ ]+ *| +", r"[^_.:-]+[_.:-]*|[_.:-]+", r".")
_UNKNOWN_EMS = 1.15  # the width of a placeholder, which is a little more than an ideograph's
_LONGEST = 500  # characters, and more than any label has room for


def visible(text: object) -> str:
    """The text, with each character that could hide or reorder others written as an escape."""
    return _INVISIBLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def shortened(text: object, limit: int) -> str:
    """Cut in the middle, since related names tend to differ at one end."""
    shown = visible(text)
    if len(shown) <= limit:
        return shown
    return shown[: limit // 2] + "…" + shown[-((limit - 1) // 2) :]


def inches(text: str, points: float, *, bold: bool = False) -> float:
    """How wide one line is in Matplotlib's own font, which is wider than most."""
    return sum(_ems(character, bold) for character in text) * points / 72


@functools.lru_cache(maxsize=4096)
def _ems(character: str, bold: bool) -> float:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    font = FT2Font(str(Path(get_data_path(), "fonts", "ttf", name)))
    if not font.get_char_index(ord(character)):
        return _UNKNOWN_EMS
    font.set_size(72, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 2**16 / 72


def wrapped(text: str, width: float, points: float, most: int, *, bold: bool = False) -> list[str]:
    """At most this many lines of this width in inches. The last shows whether text was cut."""

    def fits(line: str) -> bool:
        return inches(line.rstrip(), points, bold=bold) <= width

    pieces, lines = [visible(text[:_LONGEST])], [""]
    for pattern in _BREAKS:
        pieces = [part for p in pieces for part in ([p] if fits(p) else re.findall(pattern, p))]
    for piece in pieces:
        if lines[-1] and not fits(lines[-1] + piece):
            lines.append("")
        lines[-1] += piece
    lines = [line.rstrip() for line in lines]
    return lines if len(lines) <= most else [*lines[: most - 1], lines[most - 1][:-2] + "…"]


def percent(probability: float) -> str:
    """Never rounded to a certainty."""
    return (
        ">99%" if probability >= 0.995 else "<1%" if probability <= 0.005 else f"{probability:.0%}"
    )


def as_text(texts: Iterable[str]) -> dict[str, Any]:
    """Options for Matplotlib that draw these texts as they are, in fonts that have them."""
    options: dict[str, Any] = {"parse_math": False, "usetex": False}
    if unusual := frozenset(ord(c) for text in texts if not text.isascii() for c in text):
        usual = font_manager.findfont(font_manager.FontProperties())
        if fallbacks := _fallbacks(usual, unusual):
            options["fontfamily"] = [*rcParams["font.family"], *fallbacks]
    return options


@functools.lru_cache(maxsize=256)
def _fallbacks(usual: str, characters: frozenset[int]) -> tuple[str, ...]:
    """Installed fonts for what the usual one lacks. Without them each glyph raises a warning."""
    own = font_manager.get_font(usual)
    lacking = {code for code in characters if not own.get_char_index(code)}
    fonts = [f for f in font_manager.fontManager.ttflist if (f.style, f.weight) == ("normal", 400)]
    families = []
    for entry in sorted(fonts, key=lambda f: (f.name.startswith(_LAST_RESORT), f.name)):
        if not lacking:
            break
        with suppress(OSError, RuntimeError):  # the list of fonts may be stale
            font = FT2Font(entry.fname)
            if found := {code for code in lacking if font.get_char_index(code)}:
                families.append(entry.name)
                lacking -= found
    return tuple(families)
