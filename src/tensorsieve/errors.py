"""The package's error and warning types, and the phrases that their messages share."""

import difflib
import inspect
import re
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType


class InputError(ValueError):
    """Data, a file or a setting cannot be used. The message names the cause and the remedy."""


class MissingExtraError(InputError, ImportError):
    """An optional dependency is not installed."""


class TensorsieveWarning(UserWarning):
    """Something was left out or guessed, or a result should be read with care."""


def warn(message: str) -> None:
    """Raise a warning that points at the first caller outside this package."""
    package, level = str(Path(__file__).parent), 1
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TensorsieveWarning, stacklevel=level)


def examples(values: Sequence[object], limit: int = 5) -> str:
    """The first few values, quoted and shortened, with a count of the rest."""
    texts = [str(value) for value in values[:limit]]
    shown = ", ".join(repr(text if len(text) <= 40 else text[:37] + "...") for text in texts)
    return shown + (f" and {len(values) - limit:,} more" if len(values) > limit else "")


def without_examples(message: str) -> str:
    """A message without the lists from `examples` that follow its colons."""
    quoted = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
    return re.sub(rf": {quoted}(?:, {quoted})*(?: and [\d,]+ more)?", "", message)


def suggest(name: str, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists the first few."""
    names = [str(other) for other in known]
    folded = {other.casefold(): other for other in names[:50_000]}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1)
    if nearest:
        return f"Did you mean {folded[nearest[0]]!r}?"
    return f"The names are {examples(names)}."


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, which is not installed. "
            f"Install it with: pip install 'tensorsieve[{extra}]'"
        ) from error
