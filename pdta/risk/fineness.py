"""How finely a stored sample is unfolded, and the populations that this gives."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from pdta.physics.detail import Detail
from pdta.sampling.auto import CELLS, POINTS, Auto
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import Sample

SIZES = "sizes"
MOST_SIZE_DOUBLINGS = 3
KEPT_POPULATIONS = 8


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


class Kind:
    """The populations of one kind of part at every fineness, made when first needed."""

    def __init__(self, detail: Detail, sample: Sample, life: float) -> None:
        self.grids = Grids(detail, life, given_sizes=sample.log_sizes)
        self._auto, self._grids = Auto(self.grids), cache(self.grids.refined)
        self.sample = sample
        self.population = lru_cache(KEPT_POPULATIONS)(self._population)

    def _population(self, fineness: Fineness, lowered: tuple[str, ...] = ()) -> Population:
        """The `lowered` axes take one step down. The size grid counts as an axis, named SIZES."""
        steps = Counter(fineness.steps)
        steps.subtract(lowered)
        sample = self._auto.moved(self.sample, steps) if self.sample.recipe and steps else self.sample
        grids = self._grids(min(steps[SIZES], MOST_SIZE_DOUBLINGS))
        return Population(grids, sample, fineness.cells + sample.recipe.get(CELLS, 0))
