"""The notes that are gathered while files are read."""

from collections.abc import Iterable
from typing import Literal

from tensorsieve.data.dataset import Note
from tensorsieve.errors import warn


class Journal:
    """Keeps every note, and knows which of them deserve a warning as well."""

    def __init__(self) -> None:
        self._warns: dict[Note, bool] = {}

    def tell(self, message: str) -> None:
        """Record something that is certain and costs no data."""
        self.extend([Note(message)])

    def assume(self, message: str) -> None:
        """Record a reading that the user should check."""
        self._warns[Note(message)] = True

    def drop(self, what: Literal["samples", "predictors"], count: int, message: str) -> None:
        self.extend([Note(message, what, count)])

    def extend(self, notes: Iterable[Note]) -> None:
        for note in notes:
            self._warns[note] = note.dropped == "samples"

    def close(self) -> tuple[Note, ...]:
        """Raise the warnings and give all the notes."""
        for note, warns in self._warns.items():
            if warns:
                warn(note.message)
        return tuple(self._warns)
