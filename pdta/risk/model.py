"""One site's stage 1, ready to score any schedule, with error estimates and refinement."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Schedule
from pdta.risk.rpi import MEASURES, Renewal, integrate
from pdta.sampling.auto import CELLS, POINTS, RISK_FLOOR, Auto
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import Sample, Stage1

TARGET_ERROR = 0.01
FINEST_LEVEL = 6
MOST_SIZE_DOUBLINGS = 3
MOST_WORK = 1.5e9  # histories × strengths × flights, beyond which refining stops
MOST_TRANSITIONS = 8_000_000
FEW_LEFT = 1e-6
SIZES = "sizes"


@dataclass(frozen=True)
class Fineness:
    """Doublings of the cells, and one name for each step up that an axis has taken from the stored sample."""

    cells: int = 0
    steps: tuple[str, ...] = ()

    @property
    def points(self) -> int:
        """Doublings of the Sobol points."""
        return self.steps.count(POINTS)

    def with_points(self, doublings: int) -> Fineness:
        others = [name for name in self.steps if name != POINTS]
        return replace(self, steps=tuple(sorted(others + [POINTS] * doublings)))


@dataclass(frozen=True, eq=False)
class Assessment:
    """A schedule's risk. Measures are on the first axis, in the order of MEASURES, and flights on the second.

    `numerical_error` is that of the integration. `error` adds the scatter of a mean over finitely many posterior draws.
    `drawn` has a last axis of draws, of length 1 where nothing is uncertain.
    """

    schedule: Schedule
    flights: Array
    value: Array
    numerical_error: Array
    drawn: Array
    repairs: Array
    fineness: Fineness

    @property
    def error(self) -> Array:
        return np.hypot(self.numerical_error, self.drawn.std(axis=-1) / np.sqrt(self.drawn.shape[-1]))

    def quantile(self, probability: float) -> Array:
        return np.quantile(self.drawn, probability, axis=-1)

    def __getitem__(self, measure: str) -> Array:
        return self.value[MEASURES.index(measure)]

    @property
    def relative_error(self) -> Array:
        return relative(self.numerical_error, self.value)


def relative(error: Array, value: Array) -> Array:
    """Errors over values, where they matter: above the floor and, for the hazard, while any parts are left."""
    matters = value > RISK_FLOOR
    matters[MEASURES.index("hazard")] &= value[MEASURES.index("cpof")] < 1 - FEW_LEFT
    return np.where(matters, error / np.maximum(value, TINY), 0.0)


class Kind:
    """The populations of one kind of part at every fineness, made when first needed."""

    def __init__(self, detail: Detail, sample: Sample, life: float) -> None:
        self.grids = Grids(detail, life, given_sizes=sample.log_sizes)
        self._auto, self._grids = Auto(self.grids), cache(self.grids.refined)
        self.sample = sample
        self._made: dict[tuple[Fineness, tuple[str, ...]], Population] = {}

    def population(self, fineness: Fineness, lowered: tuple[str, ...] = ()) -> Population:
        """The `lowered` axes take one step down. The size grid counts as an axis, named SIZES."""
        if (fineness, lowered) not in self._made:
            steps = Counter(fineness.steps)
            steps.subtract(lowered)
            sample = self._auto.moved(self.sample, steps) if self.sample.recipe and steps else self.sample
            grids = self._grids(min(steps[SIZES], MOST_SIZE_DOUBLINGS))
            self._made[fineness, lowered] = Population(grids, sample, fineness.cells + sample.recipe.get(CELLS, 0))
        return self._made[fineness, lowered]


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


def jackknife(rows: Array) -> Array:
    """The standard error of the first row on the last axis, from the others, each of which leaves a replicate out."""
    left_out = rows[..., 1:]
    return left_out.std(axis=-1) * np.sqrt(left_out.shape[-1] - 1) if left_out.size else np.zeros(rows.shape[:-1])
