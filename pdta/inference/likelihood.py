"""The likelihood of a fleet's findings, as a matrix product.

What was seen on a part does not depend on the uncertain parameters, so it is worked out once for each distinct history,
on the cells. A set of parameters then only changes the weights of the cells.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Array, Values
from pdta.inference.evidence import Evidence
from pdta.inference.parts import History
from pdta.physics.curves import distinct
from pdta.physics.detail import Detail, Site
from pdta.sampling.auto import Auto
from pdta.sampling.cohort import Cohort
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import Sample


@dataclass(frozen=True, eq=False)
class Fitted:
    """One kind of part, unfolded whole so that any history can be laid over it."""

    population: Population

    @classmethod
    def of(cls, detail: Detail, span: float, seed: int, level: int = 0, sample: Sample | None = None) -> Fitted:
        """`span` is the most equivalent flights that matter. `sample` is an `auto` one to start from."""
        auto = Auto(Grids(detail, span))
        return cls(Population(auto.grids, auto.for_conditioning(sample or auto.sample(seed)), level))

    @cached_property
    def cohort(self) -> Cohort:
        return replace(self.population.cohort(), memory=0)

    def evidence(self, history: History) -> Evidence:
        return Evidence(self.cohort, history)

    @cached_property
    def _groups(self) -> Array:
        """(groups, curves): curves that no parameter can tell apart are summed beforehand."""
        population = self.population
        bins = {name: bins.of_part for name, bins in population.bins.items()}
        first, group = distinct(bins, bins, population.parts)
        return (group == np.arange(len(first))[:, None]).astype(float)

    @cached_property
    def _within_groups(self) -> Array:
        weights = self._groups * self.population.sample.weights
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY)

    def row(self, likelihood: Array) -> Array:
        return (self._within_groups @ likelihood).ravel()

    def columns(self, parameters: Values) -> Array:
        """The weights that go with a `row`, shaped (draws or 1, its length)."""
        weights = self.population.weights_given(parameters)
        product = (weights.curves @ self._groups.T)[:, :, None] * weights.cells[:, None, :]
        return product.reshape(len(product), -1)


def fitted_kinds(site: Site, span: float, seed: int) -> dict[bool, Fitted]:
    """By whether the part is a repair. An ideal repair is left out: it says nothing and risks nothing."""
    kinds = {False: Fitted.of(site.new, span, seed)}
    if site.repaired is not None:
        kinds[True] = kinds[False] if site.repaired is site.new else Fitted.of(site.repaired, span, seed)
    return kinds


class FindingsLikelihood:
    """`terms` holds, for each distinct history, its kind of part, its `Fitted.row` and how many parts share it."""

    def __init__(self, terms: Sequence[tuple[Fitted, Array, int]]) -> None:
        self._blocks = []
        for kind in dict.fromkeys(kind for kind, _, _ in terms if kind.population.detail.uncertain):
            own = [(row, count) for other, row, count in terms if other is kind]
            self._blocks.append((kind, np.array([row for row, _ in own]), np.array([count for _, count in own], float)))

    def __call__(self, parameters: Values) -> Array | float:
        return sum(
            counts @ np.log(np.maximum(rows @ kind.columns(parameters).T, TINY)) for kind, rows, counts in self._blocks
        )
