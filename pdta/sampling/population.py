"""A sample unfolded into histories and their weights, in pieces that fit in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from pdta.arrays import TINY, Array, Values, subdivide
from pdta.physics.curves import Curves, Rule, distinct
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution
from pdta.physics.families import Predictive
from pdta.physics.growth import GrowthHistories, GrowthTable
from pdta.physics.hazard import HazardTable, corners, size_grid
from pdta.physics.toughness import ToughnessTable
from pdta.physics.unknowns import OF_METHODS
from pdta.sampling.cell_basis import DrawnCells
from pdta.sampling.cells import CellPlan, starting_age
from pdta.sampling.cohort import Cohort, Twins
from pdta.sampling.sample import REPLICATES, Sample
from pdta.sampling.shared_nodes import Blend, SharedNodes
from pdta.sampling.weights import Bins, Weights

HISTORIES_PER_PIECE = 8192  # with a few hundred flights each, a piece takes tens of megabytes
PIECES_WITH_NODES = 4  # joined into one, since each piece costs a sum at every node for every draw
TABLE_PER_PIECE = 1_000_000  # entries of the hazard table, likewise
KEPT_TABLES = KEPT_RISKS = 6_000_000  # numbers kept for later plans: about 200 MB and 50 MB
KEPT_HISTORIES = 40_000  # with more, too few of their rows fit to be worth the memory
KEPT_LOOKS = 1_500_000  # numbers, of the chances of a find: some thousands of distinct looks
WINDOWS_PER_LIFE = 200  # a window is then as wide as a row of the results
KEPT_LEVELS = 3  # as many as one round of refining compares


def _oldest_last(detail: Detail) -> slice:
    """The longer a part waits for its crack, the younger it is on the curve."""
    return slice(None, None, 1 if detail.initiation_size is None else -1)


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

    @cached_property
    def drawn_cells(self) -> Callable[[int], DrawnCells]:
        """By level. They are dear for thousands of draws, and the same whatever else is refined."""
        flaw, order = self.detail.variables[self.detail.flaw], _oldest_last(self.detail)
        cells, draws = self.cells, self.detail.draws
        return lru_cache(KEPT_LEVELS)(lambda level: DrawnCells.of(flaw.masses(cells.edges(level))[:, order], draws))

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
            vars(grids).update(cells=self.cells, drawn_cells=self.drawn_cells)
        return grids


class Population:
    """The histories of a sample. `level` sets the fineness of the cells, or of the window for point draws.

    Each part of the sample has a curve at each of the `nodes`. Without them, shared unknowns are at their medians.
    """

    def __init__(self, grids: Grids, sample: Sample, level: int = 0, nodes: SharedNodes | None = None) -> None:
        self.grids, self.detail, self.sample, self.level, self.nodes = grids, grids.detail, sample, level, nodes
        in_cells = self.detail.flaw in self.detail.random and self.detail.flaw not in sample.values
        self.edges = grids.cells.edges(level) if in_cells else None
        self.cells = 1 if self.edges is None else len(self.edges) - 1
        each = len(nodes) if nodes else 1
        self.parts = len(sample.weights) * each
        self.histories = self.parts * self.cells

        table = len(grids.log_sizes) * len(sample.strength_weights)
        size = max(1, min(HISTORIES_PER_PIECE // self.cells, TABLE_PER_PIECE // table))
        size = max(1, size * PIECES_WITH_NODES // each) if nodes else size
        self.pieces = [slice(first, first + size) for first in range(0, len(sample.weights), size)]
        self._keeps = self.parts * table + self.histories <= KEPT_TABLES
        self._cohorts: dict[int, Cohort] = {}

    def cohort(self, parts: slice = slice(None)) -> Cohort:
        detail, sample = self.detail, self.sample
        values = {name: column[parts] for name, column in sample.values.items()}
        values = self.nodes.crossed(values, len(sample.weights[parts])) if self.nodes else values
        curves, hazard, toughness = self._tables(values)
        window = log_edges = None
        if self.edges is not None:
            ages = starting_age(curves, self.edges[None, :])[:, _oldest_last(detail)]
            if detail.initiation_size is None:
                # Cut off at a part's own critical size, a cell would be a sliver with the mass of a whole one.
                beyond = np.maximum(np.log(self.edges) - curves.log_critical, 0)
                ages = ages + beyond * curves.slowness_at(np.zeros((curves.parts, 1)))
                if isinstance(detail.growth, GrowthTable):
                    log_edges = np.broadcast_to(np.log(self.edges), ages.shape)
        else:
            ages = np.repeat(starting_age(curves, self._flaws(curves)[:, None]), 2, axis=1)
            window = 1.0 if self.parts == 1 else max(1.0, self.grids.life / WINDOWS_PER_LIFE / 2.0**self.level)
        memory = KEPT_RISKS // len(self.pieces) if self._keeps and self.histories <= KEPT_HISTORIES else 0
        strengths = sample.strength_weights[:, None, None]
        failure_age = curves.failure_age(fracture=toughness is None)
        return Cohort(
            curves,
            hazard,
            toughness,
            ages,
            failure_age,
            strengths,
            window,
            log_edges,
            memory=memory,
            twins=self._twins(values, curves.parts),
        )

    def _tables(self, values: Values) -> tuple[Curves, HazardTable | None, ToughnessTable | None]:
        curves = Curves(self.detail, values, self.grids.log_sizes, self.longest_rule)
        hazard = HazardTable(curves, self.sample.strengths) if self.detail.has_random_stress else None
        exact = self.detail.integrates_toughness and "toughness" not in values
        return curves, hazard, ToughnessTable(curves) if exact else None

    @cached_property
    def longest_rule(self) -> Rule | None:
        values = self.sample.values
        rules = [Rule(name, np.unique(values[name])) for name in self.sample.recipe.get("rungs", ()) if name in values]
        return max(rules, key=lambda rule: len(rule.nodes), default=None)

    def _twins(self, values: Values, parts: int) -> Twins | None:
        physical = {name: column for name, column in values.items() if not name.startswith(OF_METHODS)}
        if self.nodes is None or len(physical) == len(values):
            return None
        first, place = distinct(physical, physical, parts)
        return Twins(first, place, *self._tables({name: column[first] for name, column in physical.items()}))

    @cached_property
    def whole(self) -> Cohort:
        """All in one piece, so that a part's records can be laid over it. Parts share many of their looks."""
        return replace(self.cohort(), memory=KEPT_LOOKS)

    def _flaws(self, curves: Curves) -> Array:
        if isinstance(self.detail.growth, GrowthHistories):
            return np.array([self.detail.growth.curves[int(index)].sizes[0] for index in curves.values["history"]])
        return np.broadcast_to(curves.values[self.detail.flaw], curves.parts)

    def masses(self, flaw: Distribution) -> Array:
        """The probability of each cell under `flaw`, shaped (draws, cells)."""
        return np.ones((1, 1)) if self.edges is None else flaw.masses(self.edges)[:, _oldest_last(self.detail)]

    @cached_property
    def _cells(self) -> DrawnCells:
        return (
            DrawnCells(np.ones((1, 1)), self.detail.draws) if self.edges is None else self.grids.drawn_cells(self.level)
        )

    @cached_property
    def bins(self) -> dict[str, Bins]:
        uncertain = [name for name in self.detail.uncertain if name in self.sample.values]
        return {name: Bins.around(self.sample.values[name], self.detail.variables[name]) for name in uncertain}

    @cached_property
    def groups(self) -> Array:
        """(groups, curves): 1 where a curve is in a group, within which no uncertain parameter tells curves apart."""
        bins = {name: bins.of_part for name, bins in self.bins.items()}
        first, group = distinct(bins, bins, len(self.sample.weights))
        return (group == np.arange(len(first))[:, None]).astype(float)

    def weights(self, parts: slice = slice(None), draws: slice | None = None) -> Weights:
        """One row for each of the posterior's `draws`.

        Without `draws` the first row pools the posterior, and a random sample adds one row for each replicate left out.
        """
        if draws is None:
            return Weights(self._pooled(parts) / self._pooled_totals, self._cells.pooled, blend=self._pooled_blend)
        curves = self._drawn(self._ratios, parts) / self._drawn_totals
        curves, cells = (rows[draws] if len(rows) > 1 else rows for rows in (curves, self._cells.masses))
        if self._blend is None:
            return Weights(curves, cells)
        basis = self._cells.basis and self._cells.basis._replace(shares=self._cells.basis.shares[draws])
        return Weights(curves, cells, blend=replace(self._blend, shares=self._blend.shares[draws]), basis=basis)

    @cached_property
    def _blend(self) -> Blend | None:
        return self.nodes.blend(self.detail.draws.values) if self.nodes else None

    @cached_property
    def _pooled_blend(self) -> Blend | None:
        return self.nodes.pooled(self.detail.draws) if self.nodes else None

    def weights_given(self, parameters: Values) -> Weights:
        """One row for each set of values of the uncertain parameters."""
        given = {name: variable.given(parameters) for name, variable in self.detail.uncertain.items()}
        curves = self._drawn({name: bins.ratios(given[name]) for name, bins in self.bins.items()}, slice(None))
        known = self.detail.flaw not in given or parameters is self.detail.draws.values
        masses = self._cells.masses if known else self.masses(given[self.detail.flaw])
        blend = self.nodes.blend(parameters) if self.nodes else None
        return Weights(curves / np.maximum(curves.sum(axis=1, keepdims=True), TINY), masses, blend=blend)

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
