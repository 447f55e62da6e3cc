"""A table as it was read, which can name the row and column of whatever is wrong in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pdta.notes import listing
from pdta.problems import Problems
from pdta.spelling import fold, in_yaml, quote, suggest
from pdta.tables.grid import Cell, Grid
from pdta.tables.headers import Found
from pdta.tables.log_headers import Place

LISTED = 50  # rows named in full for one cause in one column


def meanings_of(words: Mapping[str, str], own: Mapping[str, str]) -> dict[str, str]:
    """What each folded word means: the usual `words` of each meaning, and the user's own on top."""
    meanings = {fold(word): meaning for meaning, usual in words.items() for word in [meaning, *usual.split(",")]}
    return meanings | {fold(word) or word: meaning for word, meaning in own.items() if meaning in words}


@dataclass
class Table:
    """`frame` is indexed by row number. A cell that could not be read is empty there, and is not blamed again.

    A wide log has several entries for a row, whose `origins` are the row's number and the column's header. What a log
    holds with no column of its own, such as sizes among the results, is `found` at the index -1.
    """

    name: str
    grid: Grid
    found: dict[str, Found]
    problems: Problems
    frame: pd.DataFrame
    scales: dict[str, float] = field(default_factory=dict)  # from each column's unit to the study's
    marks: dict[str, str | None] = field(default_factory=dict)  # each column's decimal mark, where it is known
    unrounded: dict[str, np.ndarray] = field(default_factory=dict)  # flights, before they are made whole
    in_hours: set[str] = field(default_factory=set)  # the columns whose bare numbers are hours
    typed_hours: dict[str, np.ndarray] = field(default_factory=dict)  # NaN in cells that are not in hours
    blamed: set[tuple[int, str]] = field(default_factory=set)
    is_final: bool = True  # of the aircraft: whether no record may lie past their time
    entries: dict[int, list[Cell]] | None = None  # of a log: the row of the grid behind each row of `frame`
    origins: dict[int, tuple[int, str]] = field(default_factory=dict)
    places: list[Place] = field(default_factory=list)  # the columns of a wide log
    skipped: Counter[str] = field(default_factory=Counter)  # by location, the entries that say "not inspected"
    unexplained: dict[str, list[str]] = field(default_factory=dict)  # unknown words, and what each could mean

    @property
    def rows(self) -> list[list[Cell]]:
        return self.grid.rows if self.entries is None else list(self.entries.values())

    def number(self, row: int) -> int:
        """The number that the user sees beside a row of `frame`."""
        return self.origins[row][0] if row in self.origins else row

    def hours(self, column: str) -> pd.Series:
        """The cells of a column of time that were given in hours, as they were given."""
        return pd.Series(self.typed_hours.get(column, np.nan), self.frame.index, float)

    def place(self, row: int, column: str | None = None) -> str:
        header = " ".join(self.found[column].header.split()) if column in self.found else column
        if row in self.origins and (column not in self.found or self.found[column].index < 0):
            column = header = " ".join(self.origins[row][1].split())
        return f"{self.name}, row {self.number(row)}" + (f", column {header}" if column else "")

    def refuse(self, wrong: Any, column: str | None, cause: str | Callable[[Any], str]) -> None:
        """Reports the rows of a mask. `cause` is a text, or makes one from a row of `frame`."""
        if not np.asarray(wrong).any():
            return
        rows = wrong.index[wrong] if isinstance(wrong, pd.Series) else self.frame.index[np.asarray(wrong, dtype=bool)]
        self.refuse_rows(rows, column, lambda row: cause if isinstance(cause, str) else cause(self.frame.loc[row]))

    def refuse_rows(self, rows: Iterable[int], column: str | None, cause: Callable[[int], str]) -> None:
        fresh = sorted(row for row in rows if (row, column) not in self.blamed)
        self.blamed.update((row, column or "") for row in fresh)
        for row in fresh[:LISTED]:
            self.problems.error(f"{self.place(row, column)}: {cause(row)}")
        if rest := fresh[LISTED:]:
            self.problems.error(f"{self.place(rest[0], column)}: the same here, and in {len(rest) - 1:,} more rows")

    def refuse_values(self, values: Mapping[int, Any], column: str, cause: Callable[[Any], str]) -> None:
        """Reports each wrong value once, at the first of its rows."""
        rows: dict[Hashable, list[int]] = {}
        for row, value in values.items():
            if (row, column) not in self.blamed:
                rows.setdefault(value, []).append(row)

        def with_others(row: int) -> str:
            others = list(dict.fromkeys(map(self.number, rows[values[row]])))[1:]
            also = f" (also in row{'s' * (len(others) > 1)} {listing(map(str, others))})" if others else ""
            return cause(values[row]) + also

        self.refuse_rows([first for first, *_ in rows.values()], column, with_others)
        self.blamed.update((row, column) for row in values)

    def sound(self) -> pd.DataFrame:
        """The rows that nothing has been found wrong with, for checks that compare rows."""
        return (
            self.frame.drop(index=list({row for row, _ in self.blamed}), errors="ignore") if self.blamed else self.frame
        )

    def resolve(self, column: str, known: Iterable[str], what: str) -> None:
        """Respells names as they are defined, whatever their letter case and punctuation, and refuses the unknown."""
        names = sorted(known)
        exact = {name.casefold(): name for name in names}
        loose: dict[str, str | None] = {}
        for name in names if column != "tail" else ():  # tails 1-23 and 12-3 are different aircraft
            loose[fold(name)] = None if fold(name) in loose else name
        typed = self.frame[column]
        spelled = {word: exact.get(word.casefold()) or loose.get(fold(word)) or "" for word in typed.unique() if word}
        resolved = typed.map(spelled | {"": ""}).astype(str)
        unknown = dict(typed[(typed != "") & (resolved == "")].items())
        self.refuse_values(unknown, column, lambda word: f"{quote(word)} is not {what}; {suggest(word, names)}")
        self.frame[column] = resolved

    def translate(self, column: str, words: dict[str, str], own: Mapping[str, str], explainable: bool = True) -> None:
        """Turns usual words, and the user's `words:`, into pdta's."""
        meanings, typed = meanings_of(words, own), self.frame[column]
        translated = typed.map({word: meanings.get(fold(word) or word, "") for word in typed.unique()}).astype(str)
        unknown = typed[(typed != "") & (translated == "")]
        self.frame[column] = translated
        if unknown.empty:
            return
        self.blamed.update((row, column) for row in unknown.index)
        keys = pd.Series([fold(word) or word for word in unknown], unknown.index)
        firsts, counts = unknown[~keys.duplicated()][:LISTED], keys.value_counts()
        cause = (
            f"{'do' if len(firsts) > 1 else 'does'} not say which of {', '.join(words)} is meant; write one of those"
        )
        if explainable:
            self.unexplained |= {word: list(words) for word in firsts}
            line = [f"{in_yaml(word)}: {meaning}" for word, meaning in own.items() if fold(word) not in counts]
            line += [f"{in_yaml(word[:200])}: {'|'.join(words)}" for word in firsts]
            cause += ", or paste this beside the file in the config and keep one meaning for each:"
            cause += f"\n    words: {{{', '.join(line)}}}"
        named = [
            f"{quote(word)} ({counts[keys[row]]:,} {'cells' if self.origins else 'rows'} from row {self.number(row)})"
            if counts[keys[row]] > 1
            else quote(word) + f" (row {self.number(row)})" * (len(firsts) > 1)
            for row, word in firsts.items()
        ]
        self.problems.error(f"{self.place(unknown.index[0], column)}: {listing(named, LISTED)} {cause}")
