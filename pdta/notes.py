"""Remarks that travel with a result to the terminal and the report."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Note:
    """One plain sentence or two. A warning means that a number is doubtful; `topic` says which."""

    topic: str
    text: str
    level: Literal["warning", "info"] = "warning"

    @property
    def is_doubt(self) -> bool:
        """A risk above the limit is warned of too, but it is a result, and casts no doubt on any number."""
        return self.level == "warning" and self.topic != "limit"


class DoubtWarning(UserWarning):
    """How a note of level `warning` reaches the user of the Python API."""


def once_for_all(notes: Iterable[Note], locations: Iterable[str]) -> list[Note]:
    """Notes that differ only in the location that they start with, as in `W-1: ...`, become one that names them all."""
    starts, named = [f"{location}: " for location in locations], dict[Note, list[str]]()
    for note in dict.fromkeys(notes):
        start = next((start for start in starts if note.text.startswith(start)), "")
        named.setdefault(replace(note, text=note.text.removeprefix(start)), []).extend([start[:-2]] if start else [])
    return [
        replace(note, text=f"{listing(names, len(names))}: {note.text}") if names else note
        for note, names in named.items()
    ]


def listing(names: Iterable[str], most: int = 5) -> str:
    """'a, b and c', cut short with 'and 4 more'."""
    parts = list(names)
    if len(parts) > most:
        parts[most:] = [f"{len(parts) - most:,} more"]
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)
