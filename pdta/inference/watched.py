"""A part whose crack has been measured, with its nodes placed where its own posterior lies.

Measurements leave a thin ridge of flaws and growth rates, which falls between the nodes that were made for all parts.
So the integral is nested. Outside is the usual rule for every axis but one. For each of its nodes, the axis that most
moves the time to failure gets an even rule across its window. For each of those, the flaw gets cells across its own.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache

import numpy as np
from scipy.special import ndtr

from pdta.arrays import TINY, Array, Values
from pdta.inference.parts import History
from pdta.inference.windows import ACROSS, DEPTH, Windows, flaw_windows, flaws_at, harms_across, score_table
from pdta.physics.detail import Detail
from pdta.physics.distributions import LOG_ROOT_TWO_PI
from pdta.physics.growth import GrowthTable
from pdta.risk.fineness import SIZES, Fineness
from pdta.risk.part_model import KEPT_POPULATIONS, PartModel
from pdta.sampling.auto import LUMPED_RUNG, MOST_AXES, ORDERS, POINTS, Auto
from pdta.sampling.axes import Axis
from pdta.sampling.cells import starting_age
from pdta.sampling.cohort import Cohort
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import REPLICATES, Sample
from pdta.sampling.shared_nodes import SharedNodes, nodes_of
from pdta.sampling.weights import Weights

CELLS = 96  # across a window at the first fineness: a quarter of a standard deviation at its middle
FEWEST_CELLS = 32  # where there are many outer nodes, between which the cells' errors partly cancel
TAPER = 2.5  # ln of how much narrower the cells are at the harmful end, where the density falls fastest
SPACING = 1.1  # of the nodes' times to failure, in standard deviations of one; a step coarser ripples by under 1%
STEP = 1.5  # more nodes at each step of refining
FEWEST_NODES, MOST_NODES = 36, 800  # at the first fineness; the fewest are half a standard deviation apart
POINT_NODES = 500  # with a fixed flaw, whose hazard is interpolated between nodes as it otherwise is between cells
FIRST_HISTORIES = 200_000  # at the first fineness, which must leave room to refine
OUTER_RUNG, OUTER_POINTS = ORDERS.index(4), 4  # the least for the other axes: a rule, or points in each replicate
WINDOW_SPREADS = 2 * np.sqrt(2 * DEPTH)  # standard deviations across a window


@dataclass(frozen=True, eq=False)
class BinnedWeights(Weights):
    """Weights for bins of histories. `places` are each history's, flat in (bins of curves, nodes, bins of cells)."""

    places: Array = field(kw_only=True)

    def for_many_sums(self) -> Weights:
        return self  # they serve one part, which would not repay a basis

    def sum(self, array: Array, factor: Array | None = None) -> Array:
        for scale in (None if factor is None else factor[:, None], self.likelihood):
            array = array if scale is None else array * scale
        bins = self.curves.shape[1] * (self.blend.nodes if self.blend else 1), self.cells.shape[1]
        binned = [np.bincount(self.places, row, bins[0] * bins[1]) for row in array.reshape(-1, len(self.places))]
        plain = Weights(self.curves, self.cells, totals=self.totals, blend=self.blend)
        return plain.sum(np.reshape(binned, (*array.shape[:-2], *bins)))


class PlacedPopulation(Population):
    """Each curve has cells of its own, so weights do not factor: they are relative to the pooled `prior`.

    `harms` are the edges of the cells, (curves, cells + 1). A fixed flaw has `gaps` instead, the flights between one
    curve's failure and the next one's. It is spread over a cell that wide, between two empty ones.
    """

    def __init__(
        self, grids: Grids, sample: Sample, harms: Array | None, gaps: Array, nodes: SharedNodes | None = None
    ) -> None:
        """With `nodes`, the sample has a part for each of them in turn, as they are `crossed`."""
        super().__init__(grids, sample)
        cohort, log_edges = replace(self.cohort(), window=None, memory=0), None
        self.nodes, self._each = nodes, len(nodes) if nodes else 1
        if harms is None:
            self.edges = ages = cohort.centre + cohort.rate * gaps[:, None] * np.array([-1.5, -0.5, 0.5, 1.5])
            masses = np.array([[0.0, 1.0, 0.0]])
        else:
            self.edges = flaws_at(cohort, harms)
            ages = starting_age(cohort.curves, self.edges)
            masses = np.where(harms[:, 1:] < 0, np.diff(ndtr(harms)), -np.diff(ndtr(-harms)))
            if self.detail.initiation_size is None:  # cells go on beyond the critical size, as in Population.cohort
                beyond = np.maximum(np.log(self.edges) - cohort.curves.log_critical, 0)
                ages = ages + beyond * cohort.curves.slowness_at(np.zeros((self.parts, 1)))
                log_edges = np.log(self.edges) if isinstance(self.detail.growth, GrowthTable) else None
        self.whole = replace(cohort, edges=ages, log_edges=log_edges)
        self.prior = sample.weights[:, None] * masses
        self.cells, self.histories = masses.shape[1], self.prior.size

    def weights(self, parts: slice = slice(None), draws: slice | None = None) -> Weights:
        kept = np.ones((1, self.parts // self._each))
        if self.sample.replicates is not None:
            kept = kept * (self.sample.replicates[:: self._each] != np.arange(-1, REPLICATES)[:, None])
        return Weights(kept, np.ones((1, self.cells)), blend=self._pooled_blend)

    @cached_property
    def score_bins(self) -> dict[str, Array]:
        """For each uncertain variable, the bin of its ScoreTable by curve, and for the flaw by cell too."""
        assert self.edges is not None
        values = {name: column[:, None] for name, column in self.sample.values.items()}
        values[self.detail.flaw] = (self.edges[:, 1:] + self.edges[:, :-1]) / 2
        return {name: score_table(self.detail.variables[name]).bin_of(values[name]) for name in self.detail.uncertain}

    def weights_given(self, parameters: Values) -> Weights:
        detail = self.detail
        blend = self.nodes.blend(parameters) if self.nodes else None
        if not detail.uncertain:
            return replace(self.weights().first(), blend=blend)
        own = parameters is detail.draws.values
        tables = {name: score_table(detail.variables[name]) for name in detail.uncertain}
        ratios = {
            name: table.own_ratios if own else table.ratios(detail.uncertain[name].given(parameters))
            for name, table in tables.items()
        }

        def factor(names: list[str]) -> tuple[Array, Array]:
            if not names:
                return np.ones((1, 1)), np.zeros(self.prior.shape, dtype=int)
            bins = np.stack([self.score_bins[name].ravel() for name in names])
            used, place = np.unique(bins, axis=1, return_inverse=True)
            rows = np.prod([ratios[name][:, row] for name, row in zip(names, used, strict=True)], axis=0)
            return rows, place.reshape(self.parts, -1)

        curves, of_curve = factor([name for name in ratios if name != detail.flaw])
        cells, of_cell = factor([name for name in ratios if name == detail.flaw])
        places = (of_curve * self._each + self.node_of_curve) * cells.shape[1] + of_cell
        return BinnedWeights(curves, cells, blend=blend, places=places.ravel())

    @property
    def node_of_curve(self) -> Array:
        return np.arange(self.parts)[:, None] % self._each


class WatchedPart(PartModel):
    """One part with this `history`, at every fineness. The rules of its outer axes start from those of `like`.

    Each node of the shared unknowns has its own windows. Given `nodes`, it keeps those at every fineness.
    """

    def __init__(
        self, detail: Detail, like: Sample, span: float, history: History, nodes: SharedNodes | None = None
    ) -> None:
        super().__init__(detail, like, span)
        self.history = history
        self._nodes = cache(lambda steps: nodes or nodes_of(detail, dict(steps)))
        self._placed = lru_cache(KEPT_POPULATIONS)(self._place)
        self._windows = cache(self._inner_windows)
        axes = [axis for axis in self._auto.axes if not axis.lumped]
        self.inner = max(axes, key=self._sway, default=None)
        self.sample = self._first_outer(like, len(axes))

    @property
    def axes(self) -> set[str]:
        return super().axes | ({self.inner.name} if self.inner else set())

    def _population(self, fineness: Fineness) -> Population:
        steps = self._steps(fineness)
        grids = self._grids(steps.pop(SIZES, 0))
        inner = steps.pop(self.inner.name, 0) if self.inner else 0
        outer = tuple(sorted((name, count) for name, count in steps.items() if count))
        sample, windows, gaps = self._placed(outer, inner)
        if self.detail.flaw not in self.detail.random:
            return PlacedPopulation(grids, sample, None, gaps, self._nodes(outer))
        cells = np.clip(FIRST_HISTORIES / (FEWEST_NODES * len(self._windows(())[0].weights)), FEWEST_CELLS, CELLS)
        shares = np.log1p(np.linspace(0, np.expm1(TAPER), int(cells * 2.0**fineness.cells) + 1)) / TAPER
        return PlacedPopulation(grids, sample, harms_across(self.detail, windows, shares), gaps, self._nodes(outer))

    def _points(self, values: Values, count: int) -> tuple[Sample, Cohort]:
        """Curves with no cells yet."""
        values = {self.detail.flaw: np.full(count, self.detail.medians.get(self.detail.flaw, 0.0)), **values}
        sample = Sample(values, np.ones(count))
        return sample, Population(self.grids, sample).cohort().at_peak(self.history.peak_factor)

    def _sway(self, axis: Axis) -> float:
        """How much an axis moves the time from the last measured size to failure."""
        cohort = self._points({axis.name: axis.value(np.array([-2.0, 2.0]))}, 2)[1]
        sizes = [look.size for look in self.history.measured]
        age = cohort.curves.age_at(np.array([sizes[-1:]])) if sizes else cohort.centre
        return float(np.ptp(np.log(np.maximum((cohort.failure_age - age) / cohort.rate, 1.0))))

    def _first_outer(self, like: Sample, curve_axes: int) -> Sample:
        auto: Auto = self._auto
        if curve_axes > MOST_AXES and POINTS in like.recipe:
            centres = np.array(like.recipe["centres"])
            if centres.shape[1] != len(auto.axes):
                centres = np.zeros((1, len(auto.axes)))
            centres = centres * [axis is not self.inner for axis in auto.axes]
            recipe = like.recipe | {"centres": centres.tolist(), POINTS: OUTER_POINTS}
            return auto.moved(replace(like, recipe=recipe), {POINTS: 1})
        rungs = like.recipe["rungs"]
        least = {axis.name: LUMPED_RUNG if axis.lumped else OUTER_RUNG for axis in auto.axes}
        rungs = {name: max(rung, rungs.get(name, 0)) for name, rung in least.items()}
        return auto.rule(rungs | ({self.inner.name: 0} if self.inner else {}))

    def _crossed(self, outer: Values, scores: Array) -> tuple[Sample, Cohort]:
        """The curve of each outer node at each of its scores on the inner axis."""
        values = {name: np.repeat(column, scores.shape[1]) for name, column in outer.items()}
        inner = {self.inner.name: self.inner.value(scores.ravel())} if self.inner else {}
        return self._points(values | inner, scores.size)

    def _inner_windows(self, steps: tuple[tuple[str, int], ...]) -> tuple[Sample, Windows]:
        """The outer nodes that the history leaves possible, and the window of each on the inner axis."""
        outer, shared = self._auto.moved(self.sample, dict(steps)), self._nodes(steps)
        each = len(shared) if shared else 1
        if shared:
            values, weights = shared.crossed(outer.values, len(outer.weights)), np.repeat(outer.weights, each)
            replicates = None if outer.replicates is None else np.repeat(outer.replicates, each)
            outer = replace(outer, values=values, weights=weights, replicates=replicates)

        def log_density(scores: Array) -> Array:
            peaks = flaw_windows(self._crossed(outer.values, scores)[1], self.history).peak
            return peaks.reshape(scores.shape) - scores**2 / 2

        nowhere = np.zeros(len(outer.weights))
        if self.inner:
            windows = Windows.of(log_density, len(nowhere))
        else:
            windows = Windows(nowhere, nowhere, log_density(nowhere[:, None])[:, 0])
        heights = windows.peak + np.log(np.maximum(outer.weights, TINY))
        heights = heights.reshape(-1, each)
        kept = np.flatnonzero(np.repeat((heights >= heights.max(axis=0) - DEPTH).any(axis=1), each))
        values = {name: column[kept] for name, column in outer.values.items()}
        replicates = None if outer.replicates is None else outer.replicates[kept]
        return replace(outer, values=values, weights=outer.weights[kept], replicates=replicates), windows[kept]

    @cached_property
    def _first_nodes(self) -> float:
        """Enough that neighbouring nodes fail at overlapping times. With fewer, the hazard would be a row of spikes."""
        outer, windows = self._windows(())
        if self.detail.flaw not in self.detail.random:
            return max(min(POINT_NODES, FIRST_HISTORIES / (3 * len(outer.weights))), FEWEST_NODES)
        scores = windows.at(ACROSS)
        cohort = self._crossed(outer.values, scores)[1]
        middle = 0.5 + np.array([-0.5, 0.5]) / WINDOW_SPREADS
        harms = harms_across(self.detail, flaw_windows(cohort, self.history), middle)
        lives = (cohort.failure_age - starting_age(cohort.curves, flaws_at(cohort, harms))) / cohort.rate
        late, early = lives.T.reshape(2, *scores.shape)
        spreads = np.abs(np.gradient(early, axis=1)) / np.maximum(late - early, 1.0)
        wanted = np.quantile(spreads, 0.75) * len(ACROSS) / SPACING
        return max(min(wanted, MOST_NODES, FIRST_HISTORIES / (CELLS * len(outer.weights))), FEWEST_NODES)

    def _place(self, outer_steps: tuple[tuple[str, int], ...], inner_steps: int) -> tuple[Sample, Windows, Array]:
        """The curves, the window of each one's flaw, and the flights between neighbours' failures."""
        outer, windows = self._windows(outer_steps)
        nodes = round(self._first_nodes * STEP**inner_steps) if self.inner else 1
        scores = windows.at((np.arange(nodes) + 0.5) / nodes)
        sample, cohort = self._crossed(outer.values, scores)
        weights, gaps = outer.weights[:, None], np.ones(scores.shape)
        if self.inner:
            weights = weights * np.exp(-(scores**2) / 2 - LOG_ROOT_TWO_PI) * np.gradient(scores, axis=1)
            lives = np.maximum(cohort.failure_age - cohort.centre, 0) / cohort.rate
            gaps = np.maximum(np.abs(np.gradient(lives.reshape(scores.shape), axis=1)), 1.0)
        replicates = None if outer.replicates is None else np.repeat(outer.replicates, nodes)
        shared = self._nodes(outer_steps)
        order = np.arange(scores.size).reshape(-1, len(shared) if shared else 1, nodes).swapaxes(1, 2).ravel()
        values = {name: column[order] for name, column in sample.values.items()}
        sample = replace(outer, values=values, weights=weights.ravel()[order], replicates=replicates)
        return sample, flaw_windows(cohort, self.history)[order], gaps.ravel()[order]


def can_be_placed(population: Population) -> bool:
    """Not a part of which nothing varies but the choice among ready-made histories."""
    detail = population.detail
    return detail.flaw in detail.random or any(not axis.lumped for axis in Auto(population.grids).axes)
