"""The likelihood of a fleet's findings, as a matrix product.

What was seen on a part does not depend on the uncertain parameters, so it is worked out once for each distinct history,
on the cells. A set of parameters then only changes the weights of the cells.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pdta.arrays import TINY, Array, Values
from pdta.physics.detail import Site
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.sampling.population import Population


def populations_of(site: Site, span: float, seed: int) -> dict[bool, Population]:
    """By whether the part is a repair. An ideal repair is left out: it says nothing and risks nothing."""
    details = {repaired: detail for repaired, detail in ((False, site.new), (True, site.repaired)) if detail}
    made = {one: PartModel.for_evidence(one, span, seed).population(Fineness()) for one in {*details.values()}}
    return {repaired: made[detail] for repaired, detail in details.items()}


def row_of(population: Population, likelihood: Array) -> Array:
    """One history's likelihood by group of curves and cell, averaged within each group."""
    weights = population.groups * population.sample.weights
    return (weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY) @ likelihood).ravel()


def _columns(population: Population, parameters: Values) -> Array:
    """The weights that go with a row, shaped (draws or 1, its length)."""
    weights = population.weights_given(parameters)
    product = (weights.curves @ population.groups.T)[:, :, None] * weights.cells[:, None, :]
    return product.reshape(len(product), -1)


class FindingsLikelihood:
    """`terms` holds, for each distinct history, its population, its `row_of` and how many parts share it."""

    def __init__(self, terms: Sequence[tuple[Population, Array, int]]) -> None:
        self._blocks = []
        for kind in dict.fromkeys(kind for kind, _, _ in terms if kind.detail.uncertain):
            own = [(row, count) for other, row, count in terms if other is kind]
            self._blocks.append((kind, np.array([row for row, _ in own]), np.array([count for _, count in own], float)))

    def __call__(self, parameters: Values) -> Array | float:
        return sum(
            counts @ np.log(np.maximum(rows @ _columns(kind, parameters).T, TINY))
            for kind, rows, counts in self._blocks
        )
