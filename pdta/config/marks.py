"""Values that are still marked `TODO` by `pdta init --from`. The comment beside each says what is wanted."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pdta.config.document import Document, Key
from pdta.errors import InputError
from pdta.notes import listing

MARK = "TODO"


def refuse_marks(document: Document, text: str) -> None:
    """Asks for the marked values and for nothing else. A question that stands on several lines is asked once."""
    lines, asked = text.split("\n"), dict[tuple[str, str], dict[int, Key]]()
    for key in _marked(document.data, ()):
        if key != ("title",):
            line = document.lines.get(key, 0)
            question = lines[line - 1].partition(MARK)[2].partition("# ")[2].strip() if 0 < line <= len(lines) else ""
            asked.setdefault((str(key[-1]), question), {}).setdefault(line, key)
    errors = []
    for (name, question), keys in asked.items():
        first, *others = keys.values()
        place = f"{document.name}, lines {listing(map(str, keys), 20)}, {name}" if others else document.place(first)
        errors.append(f"{place}: replace {MARK} with {question or 'a value'}")
    if errors:
        raise InputError(errors)


def _marked(data: Any, key: Key) -> Iterator[Key]:
    if isinstance(data, dict | list):
        for name, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _marked(value, (*key, name))
    elif isinstance(data, str) and data == MARK:
        yield key
