"""How long the limits can be held at all, whatever the cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array
from pdta.planning.descent import Descent
from pdta.planning.problem import Allowance, Problem


@dataclass
class Reach:
    """The `choices` hold the limits up to flight `holds_until`, and none at all hold them up to `out_of_reach`."""

    problem: Problem
    holds_until: int
    cost: float
    choices: Array
    out_of_reach: int | None = None

    def settle(self, effort: int, allowance: Allowance, progress: Callable[[str], None]) -> None:
        """Find a schedule that holds throughout, or prove that there is none."""
        while self.holds_until < self.problem.last:
            progress(f"no schedule yet holds the limit beyond flight {self.holds_until:,}")
            for flight in self.problem.ends:
                if flight > self.holds_until:
                    self._try(flight, effort, allowance)
                if self.out_of_reach is not None:
                    return
            effort *= 4

    def stretch(self, effort: int, allowance: Allowance) -> None:
        """Close in on the last flight that can be reached, by bisection."""
        while self.out_of_reach is not None and self.holds_until + 1 < self.out_of_reach:
            undecided = self.out_of_reach
            while self.holds_until + 1 < undecided:
                flight = (self.holds_until + undecided) // 2
                if not self._try(flight, effort, allowance):
                    undecided = flight
            effort *= 4

    def _try(self, flight: int, effort: int, allowance: Allowance) -> bool:
        shorter = self.problem.until(flight)
        descent = Descent(shorter, math.inf, np.zeros(len(shorter.ends)), effort, allowance)
        if found := next(iter(descent), None):
            self.holds_until, (self.cost, self.choices) = flight, found
        elif descent.complete:
            self.out_of_reach = flight
        return found is not None
