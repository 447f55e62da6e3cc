"""A lower bound on the risk at the last flight, over every way to finish a branch within a budget.

Let each history have the remaining inspections that suit it best. No one schedule can do better than that, and it is
a backward recursion. With V(s, b) the least risk from a part missed until slot s, with b left to spend,

    V(s, b) = min over j of (1 − POD_j) · V(s + 1, b − price_j) + POD_j · (mean V(s + 1, b − price_j) of a repair)

No inspection is one of the choices, so nothing assumes that inspecting helps. On its own the recursion would save the
whole budget for the last moment. But the limits must hold on the way too, which is known to cost at least `least[s]`
before slot s, so b never exceeds the budget less that. This is what gives the bound its strength.

Each repair has its own V, and a false call leads to the first. Earlier misses can only lower the POD of a correlated
method, and V is linear in it, so the better of that method's full POD and of none at all is still a bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Method
from pdta.planning.branches import Branches
from pdta.planning.lookups import Tables
from pdta.planning.problem import Allowance, Problem
from pdta.risk.limits import Limit
from pdta.risk.rpi import REGARDLESS, SURVIVING
from pdta.sampling.cohort import FAILED, FAILING, SFPOF

MOST_LEVELS = 128
MOST_PER_SLOT = 8_000_000
MOST_KEPT = 60_000_000
SINGLE_PRECISION = 1e-4  # allowed for rounding in the tables
NEGLIGIBLE = 1e-12  # of the limit; it counts as zero, since numbers that underflow are slow
RISKS = {"sfpof": SFPOF, "hazard": FAILING, "cpof": FAILED}


class Bound:
    """Budgets are counted in whole levels. Prices are rounded down to them, which only admits more schedules."""

    def __init__(self, problem: Problem, budget: float, least: Array, allowance: Allowance) -> None:
        self.problem, self.budget, self.allowance = problem, budget, allowance
        tables, slots = problem.setting.kinds.tables, len(problem.slots)
        # Those in play before each slot.
        rows = [
            np.searchsorted(fitted, problem.ends) * own.histories
            for own, fitted in zip(tables, problem.fitted, strict=True)
        ]
        histories = np.sum(rows, axis=0) * len(problem.setting.limits)
        self._unit = self._choose_unit(int(min(MOST_LEVELS, MOST_PER_SLOT // histories[-1] + 1)))
        self._top = self._level(budget - least[: slots + 1])
        stride = math.ceil(histories @ (self._top + 1) / MOST_KEPT)
        self._kept = [
            {slot: layer for slot, layer in self._layers(limit) if slot % stride == 0}
            for limit in problem.setting.limits
        ]

    def usage(self, branches: Branches) -> Array | None:
        """The least ratio of risk to limit that each branch can reach; None at a slot that there was no room for."""
        slot = branches.choices.shape[1]
        if slot not in self._kept[0]:
            return None
        level = np.minimum(self._level(self.budget - branches.cost), self._top[slot])
        places = [
            (np.searchsorted(fitted, parts.fitted), level[parts.branch])
            for fitted, parts in zip(self.problem.fitted, branches.parts, strict=True)
        ]
        usages, draws = [], branches.draws
        for limit, kept in zip(self.problem.setting.limits, self._kept, strict=True):
            values = (table[place].astype(float) for table, place in zip(kept[slot], places, strict=True))
            drawn = branches.total(values, REGARDLESS if limit.measure == "sfpof" else SURVIVING)
            if limit.measure == "cpof":
                drawn += branches.written_off / limit.value
            usage = draws.mean(drawn) if limit.quantile is None else draws.quantile(drawn, limit.quantile)
            # The hazard is at least the chance of failing over one plus that chance.
            usages.append(usage * (1 - limit.value) if limit.measure == "hazard" else usage)
        return np.max(usages, axis=0) * (1 - SINGLE_PRECISION)

    def _choose_unit(self, levels: int) -> float:
        if not 0 < self.budget < math.inf:
            return math.inf
        quantum, finest = self.problem.quantum, self.budget / levels
        return quantum * math.ceil(finest / quantum) if quantum else finest

    def _level(self, amount: Array) -> Array:
        if math.isinf(self._unit):
            return np.zeros(np.shape(amount), dtype=int)
        return np.floor(np.maximum(amount, 0) / self._unit + 1e-9).astype(int)

    def _layers(self, limit: Limit) -> Iterator[tuple[int, list[Array]]]:
        """V over the limit from the last slot back: for each kind, (flights of fitting, levels, histories)."""
        problem, kinds, layer = self.problem, self.problem.setting.kinds, []
        for tables, fitted in zip(kinds.tables, problem.fitted, strict=True):
            risk = tables.risk(RISKS[limit.measure], problem.last - fitted) / limit.value
            risk = np.where(risk < NEGLIGIBLE, 0, np.minimum(risk, 1e30)).astype(np.float32)
            layer.append(np.repeat(risk[:, None], self._top[-1] + 1, axis=1))
        for slot in reversed(range(len(problem.slots))):
            self.allowance.spend(sum(table.size for table in layer))
            repairs = np.zeros((len(kinds.repairs), self._top[slot + 1] + 1, 1), dtype=np.float32)
            for kind, numbers in kinds.fitted_by(problem.replacement(slot)).items():
                # Where repairs are uncertain too, the most hopeful draw stands for all.
                repairs[numbers, :, 0] = kinds.tables[kind].sum(layer[kind][-1].astype(float)).min(axis=-1)
                layer = [own[:-1] if index == kind else own for index, own in enumerate(layer)]
            layer = [
                self._step(limit, slot, *own, repairs) for own in zip(kinds.tables, problem.fitted, layer, strict=True)
            ]
            yield slot, layer

    def _step(self, limit: Limit, slot: int, tables: Tables, fitted: Array, later: Array, repairs: Array) -> Array:
        problem, top = self.problem, self._top[slot]
        elapsed = problem.slots[slot] - fitted[: len(later)]
        capped = np.minimum(np.arange(top + 1), self._top[slot + 1])

        @cache
        def if_repaired(number: int) -> Array:
            if limit.measure == "sfpof":
                return repairs[number]
            failed = tables.risk(FAILED, elapsed)[:, None]  # a part that has failed is not repaired
            risk = (1 - failed).astype(np.float32) * repairs[number]
            if limit.measure == "cpof":
                risk += np.minimum(failed / limit.value, 1e30).astype(np.float32)
            return risk

        def if_inspected(method: Method, pod: Array, shares: Array | None) -> Array:
            called = pod[:, None] if shares is None else pod[:, None] * shares
            if np.any(method.false_call):
                called = called.copy()
                called[:, 0] += method.false_calls(pod)
            risk = later * np.maximum(1 - called.sum(axis=1, keepdims=True), 0).astype(np.float32)
            for number in range(called.shape[1]):
                risk += if_repaired(number) * called[:, number, None].astype(np.float32)
            return risk

        if (name := problem.replacement(slot)) is not None:
            risk = if_repaired(problem.setting.kinds.repairs.number(name))
            return np.broadcast_to(risk, later.shape).take(capped, axis=1)
        least = later.take(capped, axis=1)
        for method, price in zip(problem.methods, self._level(problem.prices[slot, 1:]), strict=True):
            if price <= top:
                pod, numbers = tables.pod(method, elapsed), tables.numbers(method)
                risk = if_inspected(numbers, pod, tables.shares(method, elapsed))
                if method.correlation and np.any(method.false_call):  # otherwise no inspection is as good as no POD
                    np.minimum(risk, if_inspected(numbers, 0 * pod, None), out=risk)
                np.minimum(least[:, price:], risk.take(capped[: top + 1 - price], axis=1), out=least[:, price:])
        least[least < NEGLIGIBLE] = 0
        return least
