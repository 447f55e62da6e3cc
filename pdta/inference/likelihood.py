"""The likelihood of a fleet's findings, as a matrix product.

What was seen on a part does not depend on the uncertain parameters, so it is worked out once for each distinct history,
on the cells. A set of parameters then only changes the weights of the cells. A history with nodes of its own is summed
into bins of the uncertain variables, which all such histories share.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pdta.arrays import TINY, Array, Values
from pdta.inference.watched import PlacedPopulation
from pdta.inference.windows import score_table
from pdta.physics.detail import Site
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.sampling.population import Population


class BinnedRow(NamedTuple):
    """A history's likelihood under the pooled variables, split by `bins`, which is (uncertain variables, masses)."""

    bins: Array
    masses: Array


Term = tuple[Population, Array | BinnedRow, int]  # a history's kind of part, its `row_of`, and how many parts share it


def populations_of(site: Site, span: float, seed: int) -> dict[bool, Population]:
    """By whether the part is a repair. An ideal repair is left out: it says nothing and risks nothing."""
    details = {repaired: detail for repaired, detail in ((False, site.new), (True, site.repaired)) if detail}
    made = {one: PartModel.for_evidence(one, span, seed).population(Fineness()) for one in {*details.values()}}
    return {repaired: made[detail] for repaired, detail in details.items()}


def row_of(population: Population, likelihood: Array) -> Array | BinnedRow:
    """One history's likelihood by group of curves and cell, averaged within each group; or else by bin."""
    if isinstance(population, PlacedPopulation) and population.detail.uncertain:
        every = np.broadcast_arrays(likelihood, *population.score_bins.values())[1:]
        bins, place = np.unique(np.reshape(every, (len(every), -1)), axis=1, return_inverse=True)
        return BinnedRow(bins, np.bincount(place.ravel(), likelihood.ravel()))
    weights = population.groups * population.sample.weights
    return (weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY) @ likelihood).ravel()


def _columns(population: Population, parameters: Values) -> Array:
    """The weights that go with a row, shaped (draws or 1, its length)."""
    weights = population.weights_given(parameters)
    product = (weights.curves @ population.groups.T)[:, :, None] * weights.cells[:, None, :]
    return product.reshape(len(product), -1)


def _on_cells(kind: Population, rows: Array, parameters: Values) -> Array:
    return rows @ _columns(kind, parameters).T


def _on_bins(kind: Population, rows: Sequence[BinnedRow]) -> Callable[[Values], Array]:
    from scipy.sparse import csr_array

    bins, place = np.unique(np.hstack([row.bins for row in rows]), axis=1, return_inverse=True)
    starts = np.cumsum([0, *(len(row.masses) for row in rows)])
    masses = csr_array((np.concatenate([row.masses for row in rows]), place.ravel(), starts))

    def likelihoods(parameters: Values) -> Array:
        ratios = 1.0
        for (name, variable), own in zip(kind.detail.uncertain.items(), bins, strict=True):
            ratios = ratios * score_table(kind.detail.variables[name]).ratios(variable.given(parameters)).T[own]
        return masses @ ratios

    return likelihoods


class FindingsLikelihood:
    """The log likelihood of sets of parameters. Each block gives that of some distinct histories, (histories, sets)."""

    def __init__(self, terms: Sequence[Term]) -> None:
        blocks: dict[tuple[Population, bool], list] = {}
        for kind, row, count in terms:
            if kind.detail.uncertain:
                blocks.setdefault((kind, isinstance(row, BinnedRow)), []).append((row, count))
        self._blocks = []
        for (kind, binned), own in blocks.items():
            rows, counts = zip(*own, strict=True)
            block = _on_bins(kind, rows) if binned else partial(_on_cells, kind, np.array(rows))
            self._blocks.append((block, np.array(counts, float)))

    def __call__(self, parameters: Values) -> Array | float:
        return sum(counts @ np.log(np.maximum(block(parameters), TINY)) for block, counts in self._blocks)
