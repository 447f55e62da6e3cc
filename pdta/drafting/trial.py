"""Reads the user's tables under a draft, so that their questions are asked in the same round as the config's."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any

from pdta.drafting.draft import Mark, tried
from pdta.drafting.first_config import FirstConfig
from pdta.errors import InputError
from pdta.maxima import SITES
from pdta.records.loader import Loader
from pdta.tables.table import Table

# The options that a message about a table may ask for, by the words in which it asks.
OPTIONS = {
    "`dates: day-first`": ("dates", Mark("day-first or month-first, for dates such as 03/04/2024", "day-first")),
    "`decimal: point`": ("decimal", Mark("point or comma: the decimal mark of numbers such as 1,234", "point")),
    "`detection_limit` beside": ("detection_limit", Mark("the least size looked for in the clear holes", 1e-6)),
    "Set flights_per_block": ("flights_per_block", Mark("the flights in one block of this curve", 1)),
    "Set cycles_per_flight": ("cycles_per_flight", Mark("the cycles of this curve in one flight", 1)),
    "say what was counted": ("per", Mark("the flights or hours that were counted, such as 1000 h", 1)),
}


def try_tables(draft: FirstConfig, config: dict[str, Any]) -> list[str]:
    """Marks in `config` what the tables leave open. Returns what else is wrong or doubtful in them."""
    tables, said = _read(draft, config)
    for use, ref in draft.refs:
        place = f"{ref['file']}, sheet {ref['sheet']!r}" if "sheet" in ref else ref["file"]
        own = [text for text in said if text.startswith((f"{place},", f"{place}:", f"{place} "))]
        ref |= {key: mark for words, (key, mark) in OPTIONS.items() if any(words in text for text in own)}
        unknown = {word: meanings for one in tables if one.name == place for word, meanings in one.unexplained.items()}
        if unknown and use.kind.name in ("aircraft", "findings", "teardown"):
            ref["words"] = {
                word: Mark(
                    f"what it means: {', '.join(meanings[:-1])} or {meanings[-1]}",
                    "crack" if "crack" in meanings else meanings[0],
                )
                for word, meanings in unknown.items()
            }
    return _read(draft, config)[1]


def _read(draft: FirstConfig, config: dict[str, Any]) -> tuple[list[Table], list[str]]:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "trial"
        path.write_text(json.dumps(tried(config), ensure_ascii=False), encoding="utf-8")
        try:
            loader = Loader(path, {})
        except InputError:  # it is about the stand-ins; `pdta check` reads the tables once they are replaced
            return [], []
    loader.path = draft.folder.resolve() / path.name
    loader.read_tables()
    said = [*loader.problems.errors, *(note.text for note in loader.problems.notes if note.level == "warning")]
    said = [text for text in said if f" {SITES} sites" not in text]  # the stand-in's
    files = tuple(ref["file"] for _, ref in draft.refs)
    return list(loader.tables.values()), [text for text in dict.fromkeys(said) if text.startswith(files)]
