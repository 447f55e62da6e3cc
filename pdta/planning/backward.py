"""The risk at one flight, worked back slot by slot for each history. The search's lower bounds rest on it.

With V(s) the risk, over the limit, that comes of a part missed until slot s,

    V(s) = (1 − POD) · V(s + 1) + POD · (mean V(s + 1) of a repair)

Each repair has its own V, and a false call leads to the first. V(s) never falls where V(s + 1) rises. So if each
history takes whichever choice gives it the least V, no one schedule can do better, whether inspecting helps or not.

Earlier misses can only lower the POD of a correlated method, and V is linear in it, so the better of that method's
full POD and of none at all is still a bound.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from pdta.arrays import Array
from pdta.physics.posterior_draws import Draws
from pdta.planning.problem import Problem
from pdta.risk.limits import Limit
from pdta.sampling.cohort import FAILED, FAILING, SFPOF

SINGLE_PRECISION = 1e-4  # allowed for rounding in the tables
NEGLIGIBLE = 1e-12  # V is kept above this, and a chance below it counts as none, since numbers that underflow are slow
HUGE = 1e30  # V is kept below this, so that it cannot overflow
RISKS = {"sfpof": SFPOF, "hazard": FAILING, "cpof": FAILED}

Layer = list[Array]  # V for each kind of part, shaped (columns, flights of fitting, histories); columns do not mix


class Look(NamedTuple):
    """The chances that a part stays and that it gets each repair, and the V of having failed before it was found."""

    stays: Array
    repaired: dict[int, Array]
    too_late: Array | None = None

    def apply(self, values: Array, repairs: Array) -> None:
        """From V after the look to V before it, in place."""
        values *= self.stays
        for number, chance in self.repaired.items():
            values += chance * repairs[number]
        if self.too_late is not None:
            values += self.too_late


class Backward:
    """For one limit. `per_failure` is what a part that has failed by the flight adds to V, whatever its measure."""

    def __init__(self, problem: Problem, limit: Limit) -> None:
        self.problem, self.limit, self.kinds = problem, limit, problem.setting.kinds
        self.per_failure = 1 / limit.value if limit.measure == "cpof" else 0.0

    def start(self, flight: int) -> Layer:
        """One column, of the risk at that flight."""
        layer = []
        for kind, tables in enumerate(self.kinds.tables):
            elapsed = self.elapsed(kind, flight)
            risk = self.per_failure * tables.risk(FAILED, elapsed) if self.per_failure else 0.0
            if self.limit.measure != "cpof":
                risk = risk + tables.risk(RISKS[self.limit.measure], elapsed) / self.limit.value
            layer.append(self.single(kind, np.clip(risk, NEGLIGIBLE, HUGE))[None])
        return layer

    def split(self, slot: int, layer: Layer) -> tuple[Layer, Array]:
        """V just after a slot: of the parts that were there before it, and of each repair made then."""
        older, repairs = list(layer), np.full((len(self.kinds.repairs), len(layer[0]), 1, 1), NEGLIGIBLE, np.float32)
        for kind, numbers in self.kinds.fitted_by(self.problem.replacement(slot)).items():
            # Where repairs are uncertain too, the most hopeful draw stands for all.
            repairs[numbers, :, 0, 0] = self.sum(kind, layer[kind][:, -1]).min(axis=-1)
            older[kind] = layer[kind][:, :-1]
        return older, repairs

    def step(self, slot: int, choice: int, older: Layer, repairs: Array) -> None:
        """From V just after a slot with this choice to V just before it, in place."""
        for kind, values in enumerate(older):
            looks = self.looks(slot, choice, kind)
            extremes = [values, *(values.copy() for _ in looks[1:])]
            for look, extreme in zip(looks, extremes, strict=True):
                if look:
                    look.apply(extreme, repairs)
            for extreme in extremes[1:]:
                np.minimum(values, extreme, out=values)

    def usage(self, drawn: Array, draws: Draws) -> Array:
        """A lower bound on the ratio of risk to limit, from the V of a whole site by draw."""
        limit = self.limit
        usage = draws.mean(drawn) if limit.quantile is None else draws.quantile(drawn, limit.quantile)
        # The hazard is at least the chance of failing over one plus that chance.
        return usage * (1 - limit.value if limit.measure == "hazard" else 1) * (1 - SINGLE_PRECISION)

    def looks(self, slot: int, choice: int, kind: int) -> list[Look | None]:
        """The extremes of what the choice may do to a part. None leaves it alone."""
        problem, tables = self.problem, self.kinds.tables[kind]
        elapsed = self.elapsed(kind, problem.slots[slot])
        if (name := problem.replacement(slot)) is not None:
            every = np.ones((len(elapsed), tables.histories))
            return [self._look(kind, elapsed, {self.kinds.repairs.number(name): every})]
        if not choice:
            return [None]
        method = problem.methods[choice - 1]
        pod, numbers, shares = tables.pod(method, elapsed), tables.numbers(method), tables.shares(method, elapsed)
        called, blind = {0: pod} if shares is None else dict(enumerate(pod * shares.swapaxes(0, 1))), None
        if np.any(numbers.false_call):
            called[0] = called[0] + numbers.false_calls(pod)
            blind = self._look(kind, elapsed, {0: numbers.false_calls(0 * pod)}) if method.correlation else None
        full = self._look(kind, elapsed, called)
        return [full, blind] if method.correlation else [full]

    def _look(self, kind: int, elapsed: Array, called: dict[int, Array]) -> Look:
        total, too_late = reduce(np.add, called.values()), None
        if self.limit.measure != "sfpof":  # a part that has failed is not repaired
            failed = self.kinds.tables[kind].risk(FAILED, elapsed)
            called = {number: chance * (1 - failed) for number, chance in called.items()}
            too_late = self.single(kind, np.clip(total * failed * self.per_failure, NEGLIGIBLE, HUGE))
        repaired = {number: self.single(kind, chance) for number, chance in called.items()}
        return Look(self.single(kind, 1 - total), repaired, too_late)

    def elapsed(self, kind: int, flight: int) -> Array:
        """Since each fitting before that flight."""
        fitted = self.problem.fitted[kind]
        return flight - fitted[fitted < flight]

    def single(self, kind: int, array: Array) -> Array:
        """An array of (flights of fitting, histories) as a layer holds it."""
        return np.where(array < NEGLIGIBLE, 0, array).astype(np.float32)

    def sum(self, kind: int, values: Array) -> Array:
        """Over the histories of a layer, whose axis becomes one of draws."""
        return self.kinds.tables[kind].sum(values.astype(float))
