"""A lower bound on the risk at the end of a window of choices, whatever was chosen before it."""

from __future__ import annotations

from functools import cache, reduce

import numpy as np

from pdta.arrays import Array
from pdta.planning.backward import HUGE, NEGLIGIBLE, RISKS, Backward, Layer, Look
from pdta.planning.problem import Allowance, Problem
from pdta.risk.limits import Limit
from pdta.sampling.cohort import FAILED

BLOCK = 1_000_000  # numbers worked on at once, so that they stay in the processor's cache
DRAWS_PER_PASS = 100  # the sums for so many draws take as long as all the other work
LEFT_OUT = 0.005  # of the weight and of the risk; two thirds of the histories may hold no more than that
PER_FAILURE = 2.0  # more than the V of any part that a schedule within the limits could leave in its place
MOST_FAILURES = 0.01  # where a limit on the hazard allows more, charging for them takes too much off the bound


class WindowRisk(Backward):
    """It follows only the histories that matter. The others count as riskless, which can only lower the bound.

    A part that has failed adds nothing to the hazard, so the best choices before a window would be to let all fail.
    Each failure is therefore charged for, and the charge for as many as the limit allows is taken off again.
    """

    def __init__(self, problem: Problem, limit: Limit) -> None:
        super().__init__(problem, limit)
        self._base, self._rebate = len(problem.methods) + 1, 0.0
        failures = 2 * limit.value * problem.last  # twice, for the numerical error between the hazard and its sum
        if limit.measure == "hazard" and limit.quantile is None and failures < MOST_FAILURES:
            self.per_failure, self._rebate = PER_FAILURE, PER_FAILURE * failures
        self.valid = True  # unless some weights are negative, as where a fleet-wide unknown is interpolated
        self._followed, self._weights = zip(*map(self._that_matter, range(len(self.kinds.tables))), strict=True)
        self._looks, self._utmost = cache(super().looks), cache(self._utmost_before)

    def work(self, length: int) -> Array:
        """For one window, by the number of slots passed at its end."""
        starts = np.take(self.problem.ends, np.maximum(np.arange(len(self.problem.ends)) - length, 0))
        work = [
            (np.searchsorted(fitted, starts) + 1) * len(weights) * (1 + weights.shape[1] // DRAWS_PER_PASS)
            for fitted, weights in zip(self.problem.fitted, self._weights, strict=True)
        ]
        return np.sum(work, axis=0)

    def least_usage(self, passed: int, keys: Array, length: int, allowance: Allowance) -> Array:
        """For each of the rising `keys` of windows that end after so many slots."""
        start, usage, work = self.start(self.problem.ends[passed]), np.zeros(len(keys)), int(self.work(length)[passed])
        block = max(1, BLOCK // sum(own.size for own in start))
        # Windows that end alike share their first steps back, so they go in one block.
        order = np.lexsort([keys // self._base**digit % self._base for digit in reversed(range(length))])
        for first in range(0, len(keys), block):
            rows = np.sort(order[first : first + block])
            allowance.spend(len(rows) * work)
            layer = self._through(start, passed, keys[rows], length)
            usage[rows] = self.usage(self._from_new(passed - length, layer), self.kinds.tables[0].draws)
        return usage - self._rebate

    def _through(self, layer: Layer, passed: int, keys: Array, length: int) -> Layer:
        """V before the window, with a column for each key."""
        # For each digit, the distinct ends of the keys up to it, and the column that each has one slot later.
        steps = []
        for digit in reversed(range(length)):
            choices, shorter = np.divmod(keys, self._base**digit)
            keys, columns = np.unique(shorter, return_inverse=True)
            steps.append((passed - 1 - digit, np.searchsorted(choices, np.arange(self._base + 1)), columns))
        for slot, firsts, columns in reversed(steps):
            older, repairs = self.split(slot, layer)
            layer, repairs = [own[columns] for own in older], repairs[:, columns]
            for choice in self.problem.open_choices(slot):
                span = slice(firsts[choice], firsts[choice + 1])
                self.step(slot, choice, [own[span] for own in layer], repairs[:, span])
        return layer

    def _from_new(self, passed: int, layer: Layer) -> Array:
        """V of the part as built, by column and draw, from V after so many slots of unknown choices.

        In one step back to its fitting, each history either stays, or is found as surely as all those slots together
        could find it, and gets the best of the repairs made since.
        """
        best = np.full((len(layer[0]), 1), self.per_failure or HUGE, np.float32)
        left = [own.shape[1] for own in layer]

        def latest(kind: int) -> Array:
            left[kind] -= 1
            later, (stays, found) = layer[kind][:, left[kind]], self._utmost(passed, kind)[:, left[kind]]
            return later @ (stays * self._weights[kind]) + np.minimum(later, best) @ (found * self._weights[kind])

        for slot in reversed(range(passed)):
            replacement = self.problem.replacement(slot)
            for drawn in [latest(kind) for kind in self.kinds.fitted_by(replacement)]:
                np.minimum(best, drawn.min(axis=-1, keepdims=True), out=best)
            if self.kinds.may_be_ideal(replacement):
                best[:] = NEGLIGIBLE
        return latest(0)

    def _utmost_before(self, passed: int, kind: int) -> Array:
        """The chances of staying and of a repair, if so many slots find all they can: (2, fittings, histories, 1)."""
        problem, tables = self.problem, self.kinds.tables[kind]
        elapsed = self.elapsed(kind, problem.ends[passed])
        stays = np.ones((len(elapsed), len(self._followed[kind])))
        for slot in range(passed):
            looks = [look for choice in problem.open_choices(slot) for look in self.looks(slot, choice, kind) if look]
            stays[: len(looks[0].stays)] *= reduce(np.minimum, (look.stays for look in looks))
        found = 1 - stays
        if self.limit.measure != "sfpof" and not self.per_failure:  # otherwise a failure is no better than a repair
            found *= self.single(kind, 1 - tables.risk(FAILED, elapsed))
        both = np.array([stays, found])[..., None]
        return np.where(both < NEGLIGIBLE, 0, both).astype(np.float32)

    def _that_matter(self, kind: int) -> tuple[Array, Array]:
        """Those histories, and their weights by draw. Each counts by its greatest share in the risk or the weight."""
        tables, problem = self.kinds.tables[kind], self.problem
        count, step = tables.histories, max(1, BLOCK // tables.histories)
        weights = np.vstack([tables.sum(np.eye(min(step, count - at), count, at)) for at in range(0, count, step)])
        self.valid &= bool(weights.min() >= 0)
        mean = tables.draws.mean(weights)
        elapsed = np.unique(np.subtract.outer(problem.ends, problem.fitted[kind][:1]))
        risks = mean * tables.risk(RISKS[self.limit.measure], elapsed[elapsed > 0])
        shares = np.vstack([mean, risks / np.maximum(risks.sum(axis=1, keepdims=True), self.limit.value)]).max(axis=0)
        order = np.argsort(shares)
        followed = np.sort(order[np.cumsum(shares[order]) > LEFT_OUT])
        return followed, np.where(weights < NEGLIGIBLE, 0, weights)[followed].astype(np.float32)

    def looks(self, slot: int, choice: int, kind: int) -> list[Look | None]:
        return self._looks(slot, choice, kind)

    def single(self, kind: int, array: Array) -> Array:
        return super().single(kind, array.take(self._followed[kind], axis=1))

    def sum(self, kind: int, values: Array) -> Array:
        return values @ self._weights[kind]
