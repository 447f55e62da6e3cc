"""The likelihood of a fleet's findings, as a matrix product.

What was seen on a part does not depend on the uncertain parameters, so it is worked out once for each distinct history,
on the cells. A set of parameters then only changes the weights of the cells. A history with nodes of its own is summed
into bins of the uncertain variables, which all such histories share. Unknowns that the fleet shares give each
history a row at each of their nodes, between which its likelihood is interpolated.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from pdta.arrays import TINY, Array, Values
from pdta.inference.watched import PlacedPopulation
from pdta.inference.windows import score_table
from pdta.physics.detail import Site
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

ROWS_AT_ONCE = 2000  # of histories at nodes, so that their sums stay in the cache and a large fleet's fit in memory


class LogLikelihood(Protocol):
    def __call__(self, parameters: Values, /, coarser: str = "") -> Array | float: ...


class BinnedRow(NamedTuple):
    """A history's likelihood under the pooled variables, split by `bins`, which is (uncertain variables, masses).

    `nodes` gives each mass its node of the shared unknowns.
    """

    bins: Array
    masses: Array
    nodes: Array


# The kind of part of one history or of a stack, its `row_of`, and how many parts share each history.
Term = tuple[Population, Array | BinnedRow, int | Sequence[int]]


def populations_of(
    site: Site, span: float, seed: int, fineness: Fineness | None = None, kinds: Container[str] | None = None
) -> dict[str, Population]:
    """By the name of the kind of part. An ideal repair is left out: it says nothing and risks nothing."""
    details = {name: detail for name, detail in site.kinds.items() if detail and (kinds is None or name in kinds)}
    made = {
        one: PartModel.for_evidence(one, span, seed).population(fineness or Fineness()) for one in {*details.values()}
    }
    return {name: made[detail] for name, detail in details.items()}


def row_of(population: Population, likelihood: Array) -> Array | BinnedRow:
    """One history's likelihood by group of curves and cell, averaged within each group; or else by bin.

    It is shaped (nodes, any), and a stack's histories follow each other down the first axis. Cells whose weights no
    parameter changes are summed.
    """
    if isinstance(population, PlacedPopulation) and population.detail.parameters:
        every = np.broadcast_arrays(likelihood, population.node_of_curve, *population.score_bins.values())[1:]
        bins, place = np.unique(np.reshape(every, (len(every), -1)), axis=1, return_inverse=True)
        return BinnedRow(bins[1:], np.bincount(place.ravel(), likelihood.ravel()), bins[0])
    if population.detail.flaw not in population.detail.uncertain:
        likelihood = likelihood @ population.weights().cells.T
    weights = population.groups * population.sample.weights
    groups, parts = weights.shape
    if parts == 1:
        return likelihood.reshape(-1, likelihood.shape[-1])
    by_node = likelihood.reshape(-1, parts, likelihood.shape[-2] // parts, likelihood.shape[-1]).swapaxes(1, 2)
    rows = weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY) @ by_node
    return rows.reshape(-1, groups * likelihood.shape[-1])


def _on_cells(kind: Population, rows: Array, weights: Weights, _: Values) -> Array:
    product = weights.curves @ kind.groups.T
    if kind.detail.flaw in kind.detail.uncertain:
        product = product[:, :, None] * weights.cells[:, None, :]
    return rows @ product.reshape(len(product), -1).T


def _on_bins(kind: Population, rows: Sequence[BinnedRow]) -> Callable[[Weights, Values], Array]:
    from scipy.sparse import csr_array

    bins, place = np.unique(np.hstack([row.bins for row in rows]), axis=1, return_inverse=True)
    each = len(kind.nodes) if kind.nodes else 1
    line = np.concatenate([number * each + row.nodes for number, row in enumerate(rows)])
    data = np.concatenate([row.masses for row in rows])
    masses = csr_array((data, (line, place.ravel())), shape=(len(rows) * each, bins.shape[1]))

    def likelihoods(_: Weights, parameters: Values) -> Array:
        ratios = np.ones((bins.shape[1], 1))
        for (name, variable), own in zip(kind.detail.uncertain.items(), bins, strict=True):
            ratios = ratios * score_table(kind.detail.variables[name]).ratios(variable.given(parameters), own).T
        return masses @ ratios

    return likelihoods


class FindingsLikelihood:
    """The log likelihood of sets of parameters. Each block gives that of some distinct histories, (histories, sets)."""

    def __init__(self, terms: Iterable[Term]) -> None:
        self._blocks: list[tuple[Population, Callable[[Weights, Values], Array], Array]] = []
        waiting: dict[tuple[Population, bool], list] = {}
        rows: Counter[Population] = Counter()
        for kind, row, count in terms:
            if kind.detail.parameters:
                binned = isinstance(row, BinnedRow)
                own = waiting.setdefault((kind, binned), [])
                own.append((row, count))
                rows[kind] += 0 if binned else len(row)
                if rows[kind] >= ROWS_AT_ONCE:
                    rows[kind] = 0
                    self._add_block(kind, binned, waiting.pop((kind, binned)))
        for (kind, binned), own in waiting.items():
            self._add_block(kind, binned, own)

    def _add_block(self, kind: Population, binned: bool, counted: list) -> None:
        rows, counts = zip(*counted, strict=True)
        block = _on_bins(kind, rows) if binned else partial(_on_cells, kind, np.concatenate(rows))
        self._blocks.append((kind, block, np.hstack(counts, dtype=float)))

    def __call__(self, parameters: Values, coarser: str = "") -> Array | float:
        """Parameters beyond the nodes lie far out, and get no likelihood. `coarser` is as in `SharedNodes.blend`."""
        weights = {kind: kind.weights_given(parameters) for kind in dict.fromkeys(kind for kind, *_ in self._blocks)}
        total = sum(np.where(kind.nodes.cover(parameters), 0.0, -np.inf) for kind in weights if kind.nodes)
        blends = {kind: kind.nodes.blend(parameters, coarser) for kind in weights if kind.nodes and coarser}
        for kind, block, counts in self._blocks:
            likelihoods, blend = block(weights[kind], parameters), blends.get(kind, weights[kind].blend)
            if blend is not None:
                likelihoods = blend(likelihoods.reshape(len(counts), blend.nodes, -1))
            total = total + counts @ np.log(np.maximum(likelihoods, TINY, out=likelihoods), out=likelihoods)
        return total
