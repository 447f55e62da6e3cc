"""Remarks that travel with a result to the terminal and the report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Note:
    """One plain sentence or two. A warning means that a number is doubtful; `topic` says which."""

    topic: str
    text: str
    level: Literal["warning", "info"] = "warning"


class DoubtWarning(UserWarning):
    """How a note of level `warning` reaches the user of the Python API."""
