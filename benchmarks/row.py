"""One row of the table that `make bench` prints."""

from __future__ import annotations

import math
from typing import NamedTuple

HEADER = ("Work", "pdta", "Error", "Beside", "Its time", "Its error", "Its time / ours", "Target", "Met")
ABOUT = 1.15  # "about 30 s" is taken to mean at most 15% more
MOST_MEMORY = 2e9  # bytes, in any one job


class Row(NamedTuple):
    """`ours` and `theirs` are seconds. NaN leaves a cell empty."""

    work: str
    beside: str
    ours: float
    theirs: float
    target: str
    met: bool
    our_error: float = math.nan
    their_error: float = math.nan

    def cells(self) -> tuple[str, ...]:
        return (
            self.work,
            _shown(self.ours, "{:g} s"),
            _shown(self.our_error, "{:.2%}"),
            self.beside,
            _shown(self.theirs, "{:g} s"),
            _shown(self.their_error, "{:.1%}"),
            _shown(self.theirs / self.ours, "{:,g}"),
            self.target,
            "yes" if self.met else "no",
        )


def _shown(value: float, form: str) -> str:
    return "" if math.isnan(value) else form.format(float(f"{value:.3g}"))
