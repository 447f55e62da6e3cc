"""One site's stage 1, ready to score any schedule, with error estimates and refinement."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.physics.repeated_looks import score_error
from pdta.physics.unknowns import OF_METHODS
from pdta.risk.assessment import Assessment, relative_risks
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.risk.refinement import TARGET_ERROR, Refinement
from pdta.risk.rpi import MEASURES, Pieces, Renewal, integrate
from pdta.sampling.auto import auto_stage1
from pdta.sampling.front import meets_a_jump
from pdta.sampling.population import Population
from pdta.sampling.sample import Stage1

MOST_WORK = 1.5e9  # histories × strengths × flights, beyond which refining stops
GUIDE_WORK = 2e8  # a check of point draws should not take longer than what it checks
MOST_TRANSITIONS = 8_000_000  # origins × flights × draws held at once
PAIR_WORK = 0.25  # of one term of the renewal sum, against working out one risk
NEARBY_SHARE = 0.7  # of the neighbouring rows' error; more would overstate that of every smooth curve


class RiskModel:
    """`site` must already be `given` its posterior. Every flight is of one `severity`.

    With `draws` of 1 that posterior is pooled into one distribution. Otherwise the site's own draws are kept apart.
    """

    most_work, target = MOST_WORK, TARGET_ERROR
    fronts = True  # as for `integrate`
    in_doubt, unconverged = False, False  # whether the findings contradict the model, and the chains fell short

    def __init__(self, site: Site, stage1: Stage1, life: int, draws: Draws | int = 1, severity: float = 1.0) -> None:
        self.site, self.stage1, self.life, self.severity = site, stage1, life, severity
        self.draws = site.draws if min(len(Draws.of(draws)), len(site.draws)) > 1 else Draws.of(draws)

    @cached_property
    def parts(self) -> dict[Detail, PartModel]:
        """One for each kind of part."""
        span = self.life * self.severity
        return {detail: PartModel(detail, self.stage1[name], span) for detail, name in self.site.details.items()}

    @property
    def new(self) -> PartModel:
        return self.parts[self.site.new]

    @cached_property
    def guide(self) -> RiskModel:
        """This model by the `auto` method, for all that point draws need not be gone through for."""
        if self.stage1.method == "auto":
            return self
        guide = RiskModel(self.site, auto_stage1(self.site, self.life, 0), self.life, self.draws, self.severity)
        guide.most_work = GUIDE_WORK
        return guide

    def pieces(self, detail: Detail, fineness: Fineness, draws: slice | None = None) -> Pieces:
        return self.parts[detail].population(fineness).unfold(draws, self.severity)

    def _fineness_for(self, schedule: Schedule, fineness: Fineness) -> Fineness:
        """The unknowns of a method that the schedule does not use would only multiply the nodes."""
        used = {key for one in schedule for method in one.methods for key in (*method.unknowns, method.size_scale)}
        of_methods = {key for detail in self.parts for key in detail.shared if key.startswith(OF_METHODS)}
        return replace(fineness, idle=tuple(sorted({*fineness.idle, *(of_methods - used)})))

    def pooled(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """With the posterior pooled into one distribution: the first row, and the rest with one replicate left out."""
        pieces = partial(self.pieces, fineness=self._fineness_for(schedule, fineness))
        return integrate(self.site.new, self.site.repairs, pieces, schedule, flights, fronts=self.fronts)

    def drawn(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """One row for each posterior draw."""
        batches, origins = [], 1 + len(schedule) * max(len(self.site.repairs.parts(schedule)), 1)
        for draws in self._batches(origins * len(flights)):
            pieces = partial(self.pieces, fineness=self._fineness_for(schedule, fineness), draws=draws)
            batch = integrate(self.site.new, self.site.repairs, pieces, schedule, flights, fronts=self.fronts)
            batches.append([array + np.zeros(draws.stop - draws.start) for array in vars(batch).values()])
        return Renewal(*(np.concatenate(arrays, axis=-1) for arrays in zip(*batches, strict=True)))

    def _batches(self, pairs: int) -> Iterator[slice]:
        size = max(1, MOST_TRANSITIONS // pairs)
        return (slice(first, min(first + size, len(self.draws))) for first in range(0, len(self.draws), size))

    def assess(self, schedule: Schedule, flights: Array, start: Fineness | None = None) -> Assessment:
        """The risk at `flights` and at each inspection. The `auto` method is refined to the `target`, within limits."""
        flights = np.union1d(flights, [inspection.flight for inspection in schedule]).astype(int)
        pooled = cache(partial(self.pooled, schedule, flights))
        refinement = Refinement(
            lambda fineness: pooled(fineness).measures(),
            [self.parts[detail] for detail in (self.site.new, *self.site.repairs.parts(schedule))],
            work_of(schedule, flights),
            self.most_work,
            self.target,
            relative=relative_risks,
            nearby=_nearby,
            two_levels=len(self.draws) == 1,
            kinked=meets_a_jump(self.site.new, schedule),
        )
        fineness, value, error = refinement.run(self._fineness_for(schedule, start or Fineness()))
        rough, fineness = refinement.rough(fineness), replace(fineness, idle=())  # other schedules may start from it
        if blended := score_error([method for inspection in schedule for method in inspection.methods]):
            error = np.hypot(error, blended * value)
        if len(self.draws) == 1:
            value, cpof = np.minimum(value, 1), MEASURES.index("cpof")
            value[cpof] = np.maximum.accumulate(value[cpof])  # a sum of two levels may dip
            repairs = pooled(rough).repairs[..., 0]
            return Assessment(schedule, flights, value, error, value[..., None], repairs, fineness)
        share = error / np.maximum(value, TINY)
        drawn = self.drawn(schedule, flights, fineness)
        mean = drawn.mean(self.draws)
        value = mean.measures()[..., 0]
        return Assessment(
            schedule, flights, value, share * value, drawn.measures(), mean.repairs[..., 0], fineness, self.draws
        )


def work_of(schedule: Schedule, flights: Array) -> Callable[[Population], float]:
    """About how many numbers stage 2 works out on a population."""
    since = flights - np.array([0, *(inspection.flight for inspection in schedule)])[:, None]
    elapsed, pairs = len(np.unique(since[since > 0])), np.count_nonzero(since > 0)

    def work(population: Population) -> float:
        per_history = elapsed * (2 + len(population.sample.strength_weights)) + PAIR_WORK * pairs
        return population.histories * per_history + population.parts * len(population.grids.log_sizes)

    return work


def _nearby(errors: Array) -> Array:
    """What the rows around each one say of its relative error, since two grids may agree on a row by chance.

    That is the lesser of the errors on its two sides. The hazard shares its cells with `sfpof`, and its errors.
    """
    padded = np.pad(errors, [(0, 0), (2, 2)], mode="reflect")
    nearby = np.minimum(np.maximum(padded[:, :-4], padded[:, 1:-3]), np.maximum(padded[:, 3:-1], padded[:, 4:]))
    hazard, sfpof = MEASURES.index("hazard"), MEASURES.index("sfpof")
    nearby[hazard] = np.maximum(nearby[hazard], errors[sfpof])
    return NEARBY_SHARE * nearby
