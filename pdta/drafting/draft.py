"""A config as nested values, some of them marked, and its text."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pdta.config.marks import MARK
from pdta.spelling import in_yaml


@dataclass(frozen=True)
class Mark:
    """A value that only the user knows. `wanted` ends the sentence "Replace TODO with ...".

    The `stand_in` lets the tables be tried before then, and is never written.
    """

    wanted: str
    stand_in: Any = None


@dataclass(frozen=True)
class Explained:
    value: Any
    comment: str


def tried(value: Any) -> Any:
    """Plain data, with the stand-ins."""
    if isinstance(value, Mark | Explained):
        return tried(value.stand_in if isinstance(value, Mark) else value.value)
    if isinstance(value, dict):
        return {key: tried(item) for key, item in value.items()}
    return [tried(item) for item in value] if isinstance(value, list) else value


def count_marks(value: Any) -> int:
    if isinstance(value, dict | list):
        return sum(map(count_marks, value.values() if isinstance(value, dict) else value))
    return int(isinstance(value, Mark))


def in_line(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{in_yaml(key)}: {in_line(item)}" for key, item in value.items()) + "}"
    return in_yaml(value) if isinstance(value, str) else json.dumps(value)


def lines_of(mapping: dict[str, Any], indent: str = "") -> Iterator[str]:
    """Each mark and each comment gets a line of its own."""
    for key, value in mapping.items():
        start = f"{indent}{in_yaml(key)}:"
        if isinstance(value, Mark):
            yield f"{start} {MARK}  # {' '.join(value.wanted.split())}"
        elif isinstance(value, Explained):
            yield f"{start} {in_line(value.value)}  # {' '.join(value.comment.split())}"
        elif isinstance(value, list):
            yield start
            for item in value:
                first, *rest = lines_of(item, indent + "    ")
                yield from (f"{indent}  - {first.lstrip()}", *rest)
        elif isinstance(value, dict) and (not indent or tried(value) != value):
            yield from [start] if indent else ["", start]
            yield from lines_of(value, indent + "  ")
        else:
            yield f"{start} {in_line(value)}"
