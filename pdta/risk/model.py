"""One site's stage 1, ready to score any schedule, with error estimates and refinement."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detail import Site
from pdta.physics.detection import Schedule
from pdta.risk.assessment import Assessment, jackknife, relative
from pdta.risk.fineness import SIZES, Fineness, Kind
from pdta.risk.rpi import MEASURES, Renewal, integrate
from pdta.sampling.auto import POINTS
from pdta.sampling.population import Population
from pdta.sampling.sample import Stage1

TARGET_ERROR = 0.01
FINEST_LEVEL = 6
MOST_WORK = 1.5e9  # histories × strengths × flights, beyond which refining stops
MOST_TRANSITIONS = 8_000_000


class RiskModel:
    """`site` must already be `given` its posterior, of which there are `draws`. Every flight is of one `severity`."""

    most_work = MOST_WORK

    def __init__(self, site: Site, stage1: Stage1, life: int, draws: int = 1, severity: float = 1.0) -> None:
        self.site, self.stage1, self.life, self.draws, self.severity = site, stage1, life, draws, severity

    @cached_property
    def new(self) -> Kind:
        return Kind(self.site.new, self.stage1.new, self.life * self.severity)

    @cached_property
    def repaired(self) -> Kind | None:
        if self.site.repaired is None or self.stage1.repaired is None:
            return self.new if self.site.repaired else None
        return Kind(self.site.repaired, self.stage1.repaired, self.life * self.severity)

    @property
    def _axes(self) -> tuple[str, ...]:
        kinds = (self.new, self.repaired or self.new)
        return tuple(sorted({name for kind in kinds for name in kind.sample.recipe["rungs"]} | {SIZES}))

    def populations(self, fineness: Fineness, lowered: tuple[str, ...] = ()) -> tuple[Population, Population | None]:
        repaired = self.repaired.population(fineness, lowered) if self.repaired else None
        return self.new.population(fineness, lowered), repaired

    def pooled(self, schedule: Schedule, flights: Array, fineness: Fineness, lowered: tuple[str, ...] = ()) -> Renewal:
        """With the posterior pooled into one distribution: the first row, and the rest with one replicate left out."""
        new, repaired = self.populations(fineness, lowered)
        unfold = partial(Population.unfold, severity=self.severity)
        return integrate(unfold(new), unfold(repaired) if repaired else None, schedule, flights)

    def drawn(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """One row for each posterior draw."""
        new, repaired = self.populations(fineness)
        batches = []
        for draws in self._batches((len(schedule) + 1) * len(flights)):
            unfold = partial(Population.unfold, draws=draws, severity=self.severity)
            batch = integrate(unfold(new), unfold(repaired) if repaired else None, schedule, flights)
            batches.append([array + np.zeros(draws.stop - draws.start) for array in vars(batch).values()])
        return Renewal(*(np.concatenate(arrays, axis=-1) for arrays in zip(*batches, strict=True)))

    def _batches(self, pairs: int) -> Iterator[slice]:
        size = max(1, MOST_TRANSITIONS // pairs)
        return (slice(first, min(first + size, self.draws)) for first in range(0, self.draws, size))

    def assess(self, schedule: Schedule, flights: Array, start: Fineness | None = None) -> Assessment:
        """The risk at `flights` and at each inspection. The `auto` method is refined to TARGET_ERROR, within limits."""
        flights = np.union1d(flights, [inspection.flight for inspection in schedule]).astype(int)
        fineness = start or Fineness()
        pooled = cache(partial(self.pooled, schedule, flights))
        while True:
            renewal = self._two_level(pooled, fineness)
            fine = renewal.measures()
            value, error = fine[..., 0], jackknife(fine)
            if self.stage1.method != "auto":
                break
            error, finer = self._judge(pooled, fineness, value, error)
            while finer.points > fineness.points + 1 and not self._affords(fineness, finer, schedule, flights):
                finer = finer.with_points(finer.points - 1)
            if finer == fineness or not self._affords(fineness, finer, schedule, flights):
                break
            fineness = finer
        share, repairs = error / np.maximum(value, TINY), renewal.repairs[:, 0]
        if self.draws == 1:
            return Assessment(schedule, flights, value, error, fine[..., :1], repairs, fineness)
        drawn = self.drawn(schedule, flights, fineness)
        mean = drawn.mean()
        value = mean.measures()[..., 0]
        return Assessment(schedule, flights, value, share * value, drawn.measures(), mean.repairs[:, 0], fineness)

    @cached_property
    def _has_windows(self) -> bool:
        return any(made and made.edges is None and made.parts > 1 for made in self.populations(Fineness()))

    def _rough(self, fineness: Fineness) -> Fineness:
        """Added Sobol points only correct the first ones, which they can do on a quarter of the cells."""
        adds_points = fineness.points and not self._has_windows and self.draws == 1
        return replace(fineness, cells=fineness.cells - 2) if adds_points else fineness

    def _two_level(self, pooled: Callable[..., Renewal], fineness: Fineness) -> Renewal:
        """Every replicate begins with the same points on both levels, so the jackknife holds for the sum."""
        rough = self._rough(fineness)
        if rough == fineness:
            return pooled(fineness)
        for first in range(fineness.points):  # the fine level takes more points only while it adds to the scatter
            terms = (pooled(fineness.with_points(first)), pooled(rough), pooled(rough.with_points(first)))
            arrays = zip(*(vars(term).values() for term in terms), strict=True)
            total = Renewal(*(np.clip(fine + many - few, 0, 1) for fine, many, few in arrays))
            added = jackknife(total.measures()) - jackknife(pooled(rough).measures())
            if relative(added, total.measures()[..., 0]).max() < 0.3 * TARGET_ERROR:
                break
        return replace(total, cpof=np.maximum.accumulate(total.cpof))

    def _judge(
        self, pooled: Callable[..., Renewal], fineness: Fineness, value: Array, scatter: Array
    ) -> tuple[Array, Fineness]:
        """The error estimate, and the next fineness: the same one if every row is within TARGET_ERROR."""
        # The fewest Sobol points show the error of cells and grids. Windows differ by scatter, and need them all.
        windows = self._has_windows
        few = fineness if windows else fineness.with_points(0)
        halved = replace(few, cells=few.cells - 1)

        def lowering(base: Fineness, *axes: str) -> Array:
            return np.abs(pooled(base, axes).measures()[..., 0] - pooled(base).measures()[..., 0])

        def total(of_rule: Array) -> tuple[Array, Array]:
            error = np.sqrt(of_cells**2 + of_rule**2 + scatter**2)
            return error, relative(error, value) >= TARGET_ERROR

        def matters(part: Array, share: float) -> bool:
            return bool(np.any(relative(part, value)[short] > share * TARGET_ERROR))

        # Halving the cells would leave a third of the difference, were the error purely of second order.
        of_cells = 0.5 * np.abs(pooled(few).measures()[..., 0] - pooled(halved).measures()[..., 0])
        of_cells = np.maximum(of_cells, value * _nearby(np.minimum(of_cells / np.maximum(value, TINY), TARGET_ERROR)))
        error, short = total(lowering(halved, *self._axes))
        steps = [POINTS] * _doublings(relative(scatter, value)[short]) if matters(scatter, 0.5) else []
        if matters(of_cells, 0.7) and not (windows and steps) and fineness.cells < FINEST_LEVEL:
            return error, replace(fineness, cells=fineness.cells + 1)
        if short.any() and not steps:  # coarse cells blur the comparison of rules, so look again on the fine ones
            error, short = total(lowering(few, *self._axes))
        if matters(np.sqrt(np.maximum(error**2 - of_cells**2 - scatter**2, 0)), 0.5):
            steps += [name for name in self._axes if matters(lowering(few, name), 0.5 / len(self._axes))]
        return error, replace(fineness, steps=tuple(sorted([*fineness.steps, *steps])))

    def _affords(self, fineness: Fineness, finer: Fineness, schedule: Schedule, flights: Array) -> bool:
        """Whether the step adds any histories, and not too many."""
        since = flights - np.array([0, *(inspection.flight for inspection in schedule)])[:, None]
        elapsed, pairs = len(np.unique(since[since > 0])), np.count_nonzero(since > 0)

        def work(made: Population) -> float:
            per_history = elapsed * (2 + len(made.sample.strength_weights)) + pairs / 4
            return made.histories * per_history + made.parts * len(made.grids.log_sizes)

        def works(step: Fineness) -> list[float]:
            return [work(made) for made in self.populations(step) if made]

        narrows_window = finer.cells > fineness.cells and POINTS in self.new.sample.recipe
        adds = sum(works(fineness)) < sum(works(finer)) or narrows_window
        return adds and max(works(self._rough(finer))) <= self.most_work


def _nearby(errors: Array) -> Array:
    """What the rows around each one say of its relative error, since two grids may agree on a row by chance.

    That is the lesser of the errors on its two sides. The hazard shares its cells with `sfpof`, and its errors.
    """
    padded = np.pad(errors, [(0, 0), (2, 2)], mode="reflect")
    nearby = np.minimum(np.maximum(padded[:, :-4], padded[:, 1:-3]), np.maximum(padded[:, 3:-1], padded[:, 4:]))
    hazard, sfpof = MEASURES.index("hazard"), MEASURES.index("sfpof")
    nearby[hazard] = np.maximum(nearby[hazard], errors[sfpof])
    return 0.7 * nearby


def _doublings(scatter: Array) -> int:
    """Of Sobol points, to bring the largest relative scatter well within the target. Each one about halves it."""
    return int(np.clip(np.ceil(np.log2(scatter.max() / (0.7 * TARGET_ERROR))), 1, 5))
