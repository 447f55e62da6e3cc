"""Writing files whole or not at all, and result tables that a spreadsheet can open safely."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

PARTIAL = ".partial"

# Columns that hold users' names, which only look like numbers: tail 007 is not tail 7.
TEXT_COLUMNS = frozenset(
    {"tail", "base", "site", "note", "location", "limit_location", "plan", "method", "next_method", "repair"}
)

# A spreadsheet runs a cell that starts like a formula. The apostrophe is escaped too, so that reading can undo this.
_FORMULA = re.compile(r"\s*[=+\-@']|[\t\r\n]")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write to, which replaces `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes, sync: bool = True) -> None:
    """Writes atomically, and through to the disk before the old content is given up.

    That takes milliseconds a file, and needs no `sync` where a receipt would show the loss.
    """
    with atomic_path(path) as partial, partial.open("wb") as file:
        file.write(content)
        if sync:
            file.flush()
            os.fsync(file.fileno())


def write_text(path: Path, text: str, sync: bool = True) -> None:
    write_bytes(path, text.encode("utf-8"), sync)


def write_json(path: Path, value: Any, sync: bool = True) -> None:
    write_text(path, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n", sync)


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def csv_text(table: pd.DataFrame) -> str:
    """The table as CSV, with an apostrophe before any text that a spreadsheet would take for a formula."""
    from pdta.frames import for_each

    columns: list[list[object]] = [for_each(_written, column, "") for _, column in table.items()]
    # With CRLF as the line end, the writer also quotes cells that hold a lone carriage return.
    writer = csv.writer(text := io.StringIO(), lineterminator="\r\n")
    writer.writerow(table.columns)
    writer.writerows(zip(*columns, strict=True))
    return text.getvalue()


def write_csv(path: Path, table: pd.DataFrame, sync: bool = True) -> None:
    write_text(path, csv_text(table), sync)


def read_csv(path: Path, text: Collection[str] = TEXT_COLUMNS) -> pd.DataFrame:
    """The inverse of `write_csv`. Only empty cells are missing, and the `text` columns are never read as numbers."""
    import pandas as pd

    content = path.read_bytes()
    header = content[: content.find(b"\n") + 1 or None]
    types = {name: str for name in text if name.encode() in header} or None  # naming any doubles a short table's time
    table = pd.read_csv(io.BytesIO(content), dtype=types, keep_default_na=False, na_values=[""], low_memory=False)
    for name in table.columns if b"'" in content else ():
        if table[name].dtype.kind == "O":
            table[name] = table[name].map(_unescape).astype(table[name].dtype)
    return table


def _written(cell: object) -> object:
    if isinstance(cell, float):
        return f"{cell + 0.0:.12g}"  # no negative zeros
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def _unescape(cell: object) -> object:
    return cell.removeprefix("'") if isinstance(cell, str) else cell
