"""A sample unfolded into histories and their weights, in pieces that fit in memory."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import cast

import numpy as np

from pdta.arrays import TINY, Array, Values, subdivide
from pdta.physics.curves import Curves, distinct
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution
from pdta.physics.families import Predictive
from pdta.physics.growth import GrowthHistories, GrowthTable
from pdta.physics.hazard import HazardTable, corners, size_grid
from pdta.physics.toughness import ToughnessTable
from pdta.sampling.cells import CellPlan, starting_age
from pdta.sampling.cohort import Cohort
from pdta.sampling.sample import REPLICATES, Sample

HISTORIES_PER_PIECE = 8192  # with a few hundred flights each, a piece takes tens of megabytes
TABLE_PER_PIECE = 1_000_000  # entries of the hazard table, likewise
KEPT_TABLES = KEPT_RISKS = 6_000_000  # numbers kept for later plans: about 200 MB and 50 MB
WINDOWS_PER_LIFE = 200  # a window is then as wide as a row of the results
MOST_BINS = 600  # 40 to a standard deviation
TRACE = 1e-6  # of the ratio of masses: too little to move a draw that the nodes resolve


@dataclass(frozen=True, eq=False)
class Weights:
    """Rows of weights over (curves, cells), stored as two factors; either may have a single row for all.

    `likelihood` multiplies every row, and `totals` divides each.
    """

    curves: Array
    cells: Array
    likelihood: Array | None = None
    totals: Array | None = None

    def first(self) -> Weights:
        return Weights(self.curves[:1], self.cells[:1])

    def sum(self, array: Array, factor: Array | None = None) -> Array:
        """The weighted sum over the last two axes, which become one axis of rows.

        `factor` is (n, curves, cells), and multiplies an `array` of (n, m, curves, cells).
        """
        shape, (curves, cells) = array.shape[:-2], array.shape[-2:]
        if factor is not None and len(self.cells) == 1:  # one pass over the array in place of three
            factor = factor * (self.cells if self.likelihood is None else self.cells * self.likelihood)
            result = np.einsum("nmjc,njc->nmj", array, factor).reshape(-1, curves) @ self.curves.T
        else:
            for scale in (None if factor is None else factor[:, None], self.likelihood):
                array = array if scale is None else array * scale
            result = self._product(array.reshape(-1, curves, cells))
        result = result.reshape(*shape, max(len(self.curves), len(self.cells)))
        return result if self.totals is None else result / self.totals

    def _product(self, array: Array) -> Array:
        curves, cells = array.shape[1:]
        if len(self.cells) == 1:
            return (array.reshape(-1, cells) @ self.cells[0]).reshape(-1, curves) @ self.curves.T
        if len(self.curves) == 1:
            return (self.curves[0] @ array) @ self.cells.T
        return reduce(np.add, ((array[:, curve] @ self.cells.T) * self.curves[:, curve] for curve in range(curves)))


@dataclass(frozen=True, eq=False)
class Bins:
    """Carries weights from the pooled distribution of an uncertain variable to any draw of its parameters.

    Each bin takes the ratio of the densities at its node. A trace of the ratio of the masses is added, so that a draw
    which falls wholly between two nodes still has weight.
    """

    nodes: Array
    edges: Array
    of_part: Array
    pooled_log_density: Array
    pooled_masses: Array

    @classmethod
    def around(cls, column: Array, pooled: Distribution) -> Bins:
        nodes = np.unique(column)
        if len(nodes) > MOST_BINS:
            nodes = pooled.value(np.linspace(-7.5, 7.5, MOST_BINS))
        edges = np.concatenate([[-np.inf], (nodes[1:] + nodes[:-1]) / 2, [np.inf]])
        log_density = np.maximum(pooled.logpdf(nodes), -700)
        return cls(
            nodes, edges, np.searchsorted(edges[1:-1], column), log_density, Distribution.masses(pooled, edges)[0]
        )

    def ratios(self, drawn: Distribution) -> Array:
        """Shaped (draws, bins)."""
        densities = np.exp(np.minimum(drawn.logpdf(self.nodes) - self.pooled_log_density, 300))
        return densities + TRACE * drawn.masses(self.edges) / np.maximum(self.pooled_masses, TINY)


@dataclass(frozen=True, eq=False)
class Grids:
    """The size grid and the cells of one detail, which all its populations share."""

    detail: Detail
    life: float
    coarseness: float = 1.0
    given_sizes: Array | None = None

    @cached_property
    def log_sizes(self) -> Array:
        return size_grid(self.detail, self.coarseness) if self.given_sizes is None else self.given_sizes

    @cached_property
    def cells(self) -> CellPlan:
        return CellPlan(self.detail, self.log_sizes, self.life)

    def refined(self, doublings: int) -> Grids:
        """A finer size grid, or a coarser one, under the same cells."""
        if not doublings:
            return self
        sizes = self.log_sizes
        if doublings > 0:
            sizes = subdivide(sizes, np.full(len(sizes) - 1, 2**doublings))
        else:
            kept = (np.arange(len(sizes))[::-1] % 2**-doublings == 0) | np.isin(sizes, corners(self.detail))
            sizes = np.union1d(sizes[kept], sizes[0])
        grids = replace(self, given_sizes=sizes)
        if self.detail.flaw in self.detail.random:
            vars(grids)["cells"] = self.cells
        return grids


class Population:
    """The histories of a sample. `level` sets the fineness of the cells, or of the window for point draws."""

    def __init__(self, grids: Grids, sample: Sample, level: int = 0) -> None:
        self.grids, self.detail, self.sample, self.level = grids, grids.detail, sample, level
        in_cells = self.detail.flaw in self.detail.random and self.detail.flaw not in sample.values
        self.edges = grids.cells.edges(level) if in_cells else None
        self.cells = 1 if self.edges is None else len(self.edges) - 1
        self.parts = len(sample.weights)
        self.histories = self.parts * self.cells

        table = len(grids.log_sizes) * len(sample.strength_weights)
        size = max(1, min(HISTORIES_PER_PIECE // self.cells, TABLE_PER_PIECE // table))
        self.pieces = [slice(first, first + size) for first in range(0, self.parts, size)]
        self._keeps = self.parts * table <= KEPT_TABLES
        self._cohorts: dict[int, Cohort] = {}

    def cohort(self, parts: slice = slice(None)) -> Cohort:
        detail, sample = self.detail, self.sample
        curves = Curves(detail, {name: column[parts] for name, column in sample.values.items()}, self.grids.log_sizes)
        hazard = None
        if detail.max_stress is not None and detail.has_random_stress:
            hazard = HazardTable(curves, detail.max_stress, sample.strengths)
        window = log_edges = None
        if self.edges is not None:
            ages = starting_age(curves, self.edges[None, :])[:, self._oldest_last]
            if detail.initiation_size is None:
                # Cut off at a part's own critical size, a cell would be a sliver with the mass of a whole one.
                beyond = np.maximum(np.log(self.edges) - curves.log_critical, 0)
                ages = ages + beyond * curves.slowness_at(np.zeros((curves.parts, 1)))
                if isinstance(detail.growth, GrowthTable):
                    log_edges = np.broadcast_to(np.log(self.edges), ages.shape)
        else:
            ages = np.repeat(starting_age(curves, self._flaws(curves)[:, None]), 2, axis=1)
            window = 1.0 if self.parts == 1 else max(1.0, self.grids.life / WINDOWS_PER_LIFE / 2.0**self.level)
        memory = KEPT_RISKS // len(self.pieces) if self._keeps else 0
        strengths = sample.strength_weights[:, None, None]
        toughness = ToughnessTable(curves) if detail.integrates_toughness and "toughness" not in sample.values else None
        failure_age = curves.failure_age(fracture=toughness is None)
        return Cohort(curves, hazard, toughness, ages, failure_age, strengths, window, log_edges, memory=memory)

    @cached_property
    def whole(self) -> Cohort:
        """All in one piece, so that a part's records can be laid over it."""
        return replace(self.cohort(), memory=0)

    def _flaws(self, curves: Curves) -> Array:
        if isinstance(self.detail.growth, GrowthHistories):
            return np.array([self.detail.growth.curves[int(index)].sizes[0] for index in curves.values["history"]])
        return curves.values[self.detail.flaw]

    @property
    def _oldest_last(self) -> slice:
        """The longer a part waits for its crack, the younger it is on the curve."""
        return slice(None, None, 1 if self.detail.initiation_size is None else -1)

    def masses(self, flaw: Distribution) -> Array:
        """The probability of each cell under `flaw`, shaped (draws, cells)."""
        return np.ones((1, 1)) if self.edges is None else flaw.masses(self.edges)[:, self._oldest_last]

    @cached_property
    def _masses(self) -> Array:
        return np.ones((1, 1)) if self.edges is None else self.masses(self.detail.variables[self.detail.flaw])

    @cached_property
    def bins(self) -> dict[str, Bins]:
        uncertain = [name for name in self.detail.uncertain if name in self.sample.values]
        return {name: Bins.around(self.sample.values[name], self.detail.variables[name]) for name in uncertain}

    @cached_property
    def groups(self) -> Array:
        """(groups, curves): 1 where a curve is in a group, within which no uncertain parameter tells curves apart."""
        bins = {name: bins.of_part for name, bins in self.bins.items()}
        first, group = distinct(bins, bins, self.parts)
        return (group == np.arange(len(first))[:, None]).astype(float)

    def weights(self, parts: slice = slice(None), draws: slice | None = None) -> Weights:
        """One row for each of the posterior's `draws`.

        Without `draws` the first row pools the posterior, and a random sample adds one row for each replicate left out.
        """
        if draws is None:
            return Weights(self._pooled(parts) / self._pooled_totals, self.detail.draws.mean(self._masses.T)[None])
        curves = self._drawn(self._ratios, parts) / self._drawn_totals
        return Weights(*(rows[draws] if len(rows) > 1 else rows for rows in (curves, self._masses)))

    def weights_given(self, parameters: Values) -> Weights:
        """One row for each set of values of the uncertain parameters."""
        given = {name: variable.given(parameters) for name, variable in self.detail.uncertain.items()}
        curves = self._drawn({name: bins.ratios(given[name]) for name, bins in self.bins.items()}, slice(None))
        masses = self.masses(given[self.detail.flaw]) if self.detail.flaw in given else self._masses
        return Weights(curves / np.maximum(curves.sum(axis=1, keepdims=True), TINY), masses)

    def _pooled(self, parts: slice) -> Array:
        weights = self.sample.weights[None, parts]
        if self.sample.replicates is None:
            return weights
        return weights * (self.sample.replicates[parts] != np.arange(-1, REPLICATES)[:, None])

    def _drawn(self, ratios: Values, parts: slice) -> Array:
        weights = self.sample.weights[None, parts]
        for name, ratio in ratios.items():
            weights = weights * ratio[:, self.bins[name].of_part[parts]]
        return weights

    @cached_property
    def _ratios(self) -> dict[str, Array]:
        pooled = {name: cast(Predictive, self.detail.variables[name]) for name in self.bins}
        return {name: bins.ratios(pooled[name].members) for name, bins in self.bins.items()}

    @cached_property
    def _pooled_totals(self) -> Array:
        return np.maximum(sum(self._pooled(parts).sum(axis=1, keepdims=True) for parts in self.pieces), TINY)

    @cached_property
    def _drawn_totals(self) -> Array:
        totals = sum(self._drawn(self._ratios, parts).sum(axis=1, keepdims=True) for parts in self.pieces)
        return np.maximum(totals, TINY)

    def unfold(self, draws: slice | None = None, severity: float = 1.0) -> Iterator[tuple[Cohort, Weights]]:
        """Every piece with its weights. A sum over the population is the sum over these."""
        for number, parts in enumerate(self.pieces):
            cohort = self._cohorts.get(number) or self.cohort(parts)
            if self._keeps:
                self._cohorts[number] = cohort
            yield cohort.at_severity(severity), self.weights(parts, draws)

    def uninspected(self, flights: Array) -> Array:
        """The three risks of `Cohort.risks` with no inspections, shaped (flights, 3, rows)."""
        return np.sum([weights.sum(cohort.risks(flights)) for cohort, weights in self.unfold()], axis=0)
