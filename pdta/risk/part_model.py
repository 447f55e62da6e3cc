"""One kind of part, such as the part as built or as repaired, at every fineness."""

from __future__ import annotations

from collections import Counter
from functools import cache, lru_cache

from pdta.physics.detail import Detail
from pdta.risk.fineness import SIZES, Fineness
from pdta.sampling.auto import CELLS, Auto, rungs_left
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import Sample
from pdta.sampling.shared_nodes import degrees_left, nodes_of

MOST_SIZE_DOUBLINGS = 3  # the grid's error is of second order, so this leaves a 64th of it
KEPT_POPULATIONS = 8  # as many as one round of refining compares; shared unknowns add axes, and rounds


class PartModel:
    """`span` is the most equivalent flights that matter. Each `population(fineness)` is made when first needed."""

    def __init__(self, detail: Detail, sample: Sample, span: float) -> None:
        self.detail, self.sample = detail, sample
        self.grids = Grids(detail, span, given_sizes=sample.log_sizes)
        self._auto, self._grids = Auto(self.grids), cache(self.grids.refined)
        self.population = lru_cache(KEPT_POPULATIONS * (1 + 2 * bool(detail.shared)))(self._population)

    @classmethod
    def for_evidence(cls, detail: Detail, span: float, seed: int, sample: Sample | None = None) -> PartModel:
        """Fine enough for a part's records to be laid over it. `sample` is an `auto` one to start from."""
        auto = Auto(Grids(detail, span))
        return cls(detail, auto.for_conditioning(sample or auto.sample(seed)), span)

    @property
    def axes(self) -> set[str]:
        """What can be refined besides the cells and the Sobol points."""
        return {*self.sample.recipe.get("rungs", ()), SIZES, *self.detail.shared}

    def _steps(self, fineness: Fineness) -> Counter[str]:
        """Steps past the top of a ladder are dropped before it is lowered, lest its top be compared with itself."""
        room = {SIZES: MOST_SIZE_DOUBLINGS} | rungs_left(self.sample) | degrees_left(self.detail)
        steps = Counter({name: min(count, room.get(name, count)) for name, count in Counter(fineness.steps).items()})
        steps.subtract(fineness.lowered)
        return steps

    def _population(self, fineness: Fineness) -> Population:
        steps = self._steps(fineness)
        sample = self._auto.moved(self.sample, steps) if self.sample.recipe and steps else self.sample
        grids = self._grids(steps[SIZES])
        nodes = nodes_of(self.detail, steps, len(sample.weights), fineness.idle, fineness.even)
        return Population(grids, sample, fineness.cells + sample.recipe.get(CELLS, 0), nodes)
