"""Gathers what is wrong with a study, so that the user hears of it all at once."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pdta.errors import InputError
from pdta.notes import Note


@dataclass
class Problems:
    """Errors stop the run. Notes travel with the results, so they name no row: the order of rows must not matter."""

    errors: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def error(self, text: str) -> None:
        self.errors.append(text)

    def warn(self, text: str) -> None:
        self.notes.append(Note("input", text, "warning"))

    def assume(self, text: str) -> None:
        self.notes.append(Note("input", text, "info"))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Records an InputError from the block and carries on after it."""
        try:
            yield
        except InputError as error:
            self.errors += error.problems

    def raise_any(self) -> None:
        if self.errors:
            raise InputError(self.errors)
