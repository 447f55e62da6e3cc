"""One site's stage 1, ready to score any schedule, with error estimates and refinement."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detail import Site
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.assessment import Assessment, relative_risks
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.risk.refinement import Refinement
from pdta.risk.rpi import MEASURES, Renewal, integrate
from pdta.sampling.population import Population
from pdta.sampling.sample import Stage1

MOST_WORK = 1.5e9  # histories × strengths × flights, beyond which refining stops
MOST_TRANSITIONS = 8_000_000  # origins × flights × draws held at once
PAIR_WORK = 0.25  # of one term of the renewal sum, against working out one risk
NEARBY_SHARE = 0.7  # of the neighbouring rows' error; more would overstate that of every smooth curve


class RiskModel:
    """`site` must already be `given` its posterior. Every flight is of one `severity`.

    With `draws` of 1 that posterior is pooled into one distribution. Otherwise the site's own draws are kept apart.
    """

    most_work = MOST_WORK

    def __init__(self, site: Site, stage1: Stage1, life: int, draws: Draws | int = 1, severity: float = 1.0) -> None:
        self.site, self.stage1, self.life, self.severity = site, stage1, life, severity
        self.draws = site.draws if min(len(Draws.of(draws)), len(site.draws)) > 1 else Draws.of(draws)

    @cached_property
    def new(self) -> PartModel:
        return PartModel(self.site.new, self.stage1.new, self.life * self.severity)

    @cached_property
    def repaired(self) -> PartModel | None:
        if self.site.repaired is None or self.stage1.repaired is None:
            return self.new if self.site.repaired else None
        return PartModel(self.site.repaired, self.stage1.repaired, self.life * self.severity)

    def populations(self, fineness: Fineness) -> tuple[Population, Population | None]:
        return self.new.population(fineness), self.repaired.population(fineness) if self.repaired else None

    def pooled(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """With the posterior pooled into one distribution: the first row, and the rest with one replicate left out."""
        new, repaired = self.populations(fineness)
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
        return (slice(first, min(first + size, len(self.draws))) for first in range(0, len(self.draws), size))

    def assess(self, schedule: Schedule, flights: Array, start: Fineness | None = None) -> Assessment:
        """The risk at `flights` and at each inspection. The `auto` method is refined to TARGET_ERROR, within limits."""
        flights = np.union1d(flights, [inspection.flight for inspection in schedule]).astype(int)
        pooled = cache(partial(self.pooled, schedule, flights))
        refinement = Refinement(
            lambda fineness: pooled(fineness).measures(),
            [part for part in (self.new, self.repaired) if part],
            work_of(schedule, flights),
            self.most_work,
            relative=relative_risks,
            nearby=_nearby,
            two_levels=len(self.draws) == 1,
        )
        fineness, value, error = refinement.run(start or Fineness())
        if len(self.draws) == 1:
            value, cpof = np.minimum(value, 1), MEASURES.index("cpof")
            value[cpof] = np.maximum.accumulate(value[cpof])  # a sum of two levels may dip
            repairs = pooled(refinement.rough(fineness)).repairs[:, 0]
            return Assessment(schedule, flights, value, error, value[..., None], repairs, fineness)
        share = error / np.maximum(value, TINY)
        drawn = self.drawn(schedule, flights, fineness)
        mean = drawn.mean(self.draws)
        value = mean.measures()[..., 0]
        return Assessment(
            schedule, flights, value, share * value, drawn.measures(), mean.repairs[:, 0], fineness, self.draws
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
