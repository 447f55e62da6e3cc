"""The cracks that are reaching the critical size, under looks whose POD jumps.

Stage 2 multiplies a cell's risk by its chance of having been missed, as though the two were unrelated within the cell.
At a jump they are opposed: the cracks that fail first are those that were found. So in the one cell that the critical
size is crossing, the chance of a miss is worked out again for just the cracks that have failed.

The hazard is then a step in the growth rate, since only cracks that went from under the jump to failure since the look
can arrive. No rule follows a step between its nodes, so each node counts by the fraction of its own range that is past.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pdta.arrays import Array
from pdta.physics.detail import Detail
from pdta.physics.detection import LEAST_JUMP, Method, Schedule
from pdta.sampling.cohort import Cohort
from pdta.sampling.failure import FAILED, FAILING, SFPOF, arrivals, window_ends
from pdta.sampling.fates import fates

WIDEST_SPREAD = 1.0  # of ln(life) over a node; a rule this coarse is refined in any case


@lru_cache(64)
def jump_of(method: Method, initiation_size: float | None) -> float | None:
    """The least size at which a growing crack's POD jumps, if any. It may do so when the crack appears."""
    least = max(float(method.pod.threshold), initiation_size or 0.0)
    if least > 0 and method.pod.above_threshold(np.array([least]))[0] > LEAST_JUMP:
        return least
    return next((float(size) for size in method.pod.jumps if size > least), None)


def meets_a_jump(detail: Detail, looks: Schedule) -> bool:
    """Correlated looks do not count: they stay as their cells have them."""
    methods = {method for look in looks for method in look.methods if not method.correlation}
    return any(jump_of(method, detail.initiation_size) for method in methods)


@dataclass(frozen=True, eq=False)
class Front:
    """Of a part that is fitted at flight `origin`, meets these `looks`, and is wanted after these `elapsed` flights.

    Its arrays are shaped (curves, elapsed).
    """

    cohort: Cohort
    looks: Schedule
    origin: int
    elapsed: Array

    def mends(self, risks: Array, missed: Array) -> list[tuple[tuple, Array]]:
        """What `Cohort.risks` times `missed` lacks, with FAILED counted from the row before: indices and amounts."""
        cohort, elapsed, others = self.cohort, self.elapsed, self._correlated_misses(missed.shape)
        curve, row = np.indices((len(cohort.edges), len(elapsed)), sparse=True)

        def beyond_mean(own: Array, cell: Array) -> Array:
            return own * others[row, curve, cell] - missed[row, curve, cell]

        def excess(flown: Array) -> tuple[Array, Array, Array]:
            """The cell at the front, its fraction that has failed, and what the product lacks of their misses."""
            cell, fraction, first, last = self._failed_ages(flown)
            own = self._missed(lambda _, since: (first + cohort.rate * since, last + cohort.rate * since))
            return cell, fraction, fraction * beyond_mean(own, cell)

        def spared(risk: Array, fraction: Array) -> Array:
            """The chance that the stress has not ended a crack of that cell."""
            return np.minimum((1 - risk) / np.maximum(1 - fraction, 1e-9), 1)

        cell, fraction, lacking = excess(elapsed)
        mends = [(one, cell, lacking * spared(risks[row, one, curve, cell], fraction)) for one in (SFPOF, FAILED)]
        cell, fraction, lacking = excess(np.append(0, elapsed[:-1]))
        before = np.where(row > 0, risks[row - 1, FAILED, curve, cell], cohort.failed_before[curve, cell])
        mends.append((FAILED, cell, -lacking * spared(before, fraction) * ((row > 0) | cohort.survivors)))
        if cohort.window is None:
            own = self._missed(self._arriving_ages)
            for cell, density in zip(*arrivals(cohort, elapsed), strict=True):
                mends.append((FAILING, cell, density * beyond_mean(own, cell)))
        else:
            first, last = window_ends(cohort, elapsed, cohort.window)
            for flown, span in ((last, last - first), (first, first - last)):
                cell, _, lacking = excess(flown)
                mends.append((FAILING, cell, lacking * cohort.lasts_until_critical[curve, cell] / span))
        return [((row, measure, curve, cell), amount) for measure, cell, amount in mends]

    def _failed_ages(self, flown: Array) -> tuple[Array, Array, Array, Array]:
        """The cell that the critical size is crossing, its fraction that is past, and their range of starting ages."""
        edges, failing = self.cohort.edges, self.cohort.failure_age - self.cohort.rate * flown
        cell = np.array([np.searchsorted(own[1:-1], ages) for own, ages in zip(edges, failing, strict=True)])
        low, high = (np.take_along_axis(edges, cell + side, axis=1) for side in (0, 1))
        first = np.clip(failing, low, high)
        return cell, (high - first) / np.maximum(high - low, 1e-100), first, high

    def _arriving_ages(self, method: Method, since: Array) -> tuple[Array, Array]:
        """The range of ages, at each look, of the cracks that reach the critical size in each flight."""
        cohort, lead = self.cohort, self.elapsed - 0.5 - since
        jump = jump_of(method, cohort.curves.detail.initiation_size)
        spread = np.minimum(cohort.curves.spread_from(jump), WIDEST_SPREAD) if jump else 0.0
        half = np.maximum(lead * spread, 1) / 2
        return cohort.failure_age - cohort.rate * (lead + half), cohort.failure_age - cohort.rate * (lead - half)

    def _missed(self, ages: Callable[[Method, Array], tuple[Array, Array]]) -> Array:
        """The chance that no earlier look has called a range of cracks, whose `ages` are (looks, curves, elapsed)."""
        missed = np.ones((len(self.cohort.edges), len(self.elapsed)))
        for method in dict.fromkeys(one for look in self.looks for one in look.methods if not one.correlation):
            since = np.array([look.flight - self.origin for look in self.looks if method in look.methods])
            earlier = since[:, None] < self.elapsed
            # The ranges become every other cell of a cohort, which knows how to look at them.
            ranges = np.stack(ages(method, since[:, None, None]), axis=-1).swapaxes(0, 1)[:, earlier]
            cells = replace(self.cohort, edges=ranges.reshape(len(missed), -1), memory=0)
            if earlier.any():
                found, clear = cells.found((method,), np.zeros(1))[0, :, ::2], np.ones((len(missed), *earlier.shape))
                clear[:, earlier] = 1 - found - method.at(cells.curves.columns).false_calls(found)
                missed *= clear.prod(axis=1)
        return missed

    def _correlated_misses(self, shape: tuple[int, ...]) -> Array:
        """The chance of no call so far by the correlated methods, shaped (elapsed, curves, cells)."""
        looks = tuple(replace(look, methods=tuple(m for m in look.methods if m.correlation)) for look in self.looks)
        if not any(look.methods for look in looks):
            return np.broadcast_to(1.0, shape)
        since = np.array([look.flight - self.origin for look in looks])
        return next(fates(self.cohort, looks, since[None])).missed[np.searchsorted(since, self.elapsed)]
