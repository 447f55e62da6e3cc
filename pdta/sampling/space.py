"""Standard normal space, in which every method of point draws works, and what such a method must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from pdta.arrays import Array
from pdta.physics.detail import STRENGTH_VARIABLES, Detail, Site
from pdta.sampling.cohort import Cohort
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import REPLICATES, Sample

REACH = 11.0
STRENGTH_GRAIN = 1 / 256  # of a standard deviation; under 0.01% of a risk that changes e¹⁰ times over a whole one
BAND = 32_768  # draws of like strength, which are put in order of their flaws
PILOT_COARSENESS = 4.0  # a pilot only shapes the density, so its errors cost efficiency and never bias


@dataclass(frozen=True, eq=False)
class Space:
    """One normal score for each of a detail's random variables, the flaw among them. Scores are (draws, variables)."""

    detail: Detail
    life: int

    @property
    def dimensions(self) -> int:
        return len(self.detail.random)

    @cached_property
    def _grids(self) -> Grids:
        return Grids(self.detail, self.life, PILOT_COARSENESS)

    def values(self, scores: Array) -> dict[str, Array]:
        columns = zip(self.detail.random, np.clip(scores, -REACH, REACH).T, strict=True)
        return {name: self.detail.variables[name].value(column) for name, column in columns}

    def gathered(self, scores: Array) -> tuple[Array, Array]:
        """Scores that share hazard tables, and an order that puts like draws together. Both only save time.

        Under a random stress each distinct strength needs its own table, so strengths are rounded.
        """
        names = np.array(self.detail.random)
        rounded = np.isin(names, STRENGTH_VARIABLES) & self.detail.has_random_stress
        scores = np.where(rounded, np.round(scores / STRENGTH_GRAIN) * STRENGTH_GRAIN, scores)
        bands = scores[:, rounded].sum(axis=1).argsort(kind="stable").argsort() // BAND * rounded.any()
        return scores, np.lexsort((scores[:, names == self.detail.flaw].sum(axis=1), bands))

    def measure(self, scores: Array, of: Callable[[Cohort], Array]) -> Array:
        """What `of` gives for each draw's history. The draws are on the last axis."""
        population = Population(self._grids, Sample(self.values(scores), np.ones(len(scores))))
        return np.concatenate([of(population.cohort(parts))[..., 0] for parts in population.pieces], axis=-1)


@dataclass(frozen=True, eq=False)
class Sampler(ABC):
    """A method of point draws. `samples` is their number for each kind of part."""

    site: Site
    life: int
    samples: int | None = None
    default_samples: ClassVar[int] = 40_000

    @abstractmethod
    def draw(self, space: Space, each: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Scores, (REPLICATES, each, variables), and the true density over the sampled one, (REPLICATES, each)."""

    def sample(self, detail: Detail, seed: int) -> Sample:
        if not detail.random:
            return Sample({}, np.ones(1))
        space, each = Space(detail, self.life), -(-(self.samples or self.default_samples) // REPLICATES)
        scores, weights = self.draw(space, each, np.random.default_rng(seed))
        scores, order = space.gathered(scores.reshape(-1, space.dimensions))
        return Sample(space.values(scores[order]), weights.ravel()[order] / weights.sum(), order // each)
