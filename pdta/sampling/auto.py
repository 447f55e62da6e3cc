"""The default stage 1: integrate the flaw in cells, and cover the other variables as finely as the risk needs.

Few variables get a Gauss-Hermite rule whose order is found for each of them. Many get randomised Sobol points.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from pdta.arrays import Array
from pdta.physics.curves import LONGEST_GAUSS
from pdta.physics.detail import Site
from pdta.physics.growth import GrowthHistories
from pdta.sampling import sobol
from pdta.sampling.axes import Axis, axes_of
from pdta.sampling.cohort import FAILING
from pdta.sampling.cross_entropy import adapt, probe_flights, threats
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import REPLICATES, Sample, Stage1

ORDERS = (1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64, 90, 128, 180, 256, 360, 512, 720, 1024, 1440, 2048)
EVEN_REACH = 8.5  # of the longer rules, beyond which there is less than LEAST_WEIGHT
LEAST_WEIGHT = 1e-17  # of a node; it could not move a risk at the floor by 0.01%
STRONGEST = 5.0  # the score of strength above which parts add no risk
TOLERANCE = 0.004  # between two rungs, which leaves stage 2 room for the cells within its 1%
FAR_TOLERANCE = 0.1  # against a long rule, which only has to show that a short one misses no tail
UNSETTLING = 0.5  # a change in the risk this large may have moved it to where the other axes are too coarse
RISK_FLOOR = 1e-13  # six orders under the usual limit; smaller risks are not refined
MOST_CURVES = 4000  # beyond this, Sobol points are quicker than a product rule
MOST_AXES = 3  # of a product rule, besides the lumped ones
PILOT_POINTS = 2000  # leaves cross-entropy some hundreds of failing parts in each round
MOST_POINTS = 2**13  # in one replicate
FIRST_POINTS, FIRST_POINT_DRAWS = 32, 512  # in one replicate: with the flaw in cells, and with a fixed one
UNCERTAIN_RUNG = ORDERS.index(15)  # to start from, so that one posterior draw's distribution spans several nodes
LUMPED_RUNG = ORDERS.index(8)  # to start from: the weak parts that carry the risk lie 3 to 4 deviations out
RATE_RUNG = ORDERS.index(15)  # the least at which records can tell growth rates apart
FAR_RUNG = ORDERS.index(27)  # reaches 9 standard deviations, past any risk above the floor
POINTS = "points"
CELLS = "cells"  # the level to start from: many curves average out most of the error of their cells
Rungs = Mapping[str, int]


@cache
def normal_rule(order: int) -> tuple[Array, Array]:
    """Normal scores and their weights. Long rules are evenly spaced, which closes in faster on a sharp edge."""
    if order <= LONGEST_GAUSS:
        scores, weights = hermegauss(order)
    else:
        scores = np.linspace(-EVEN_REACH, EVEN_REACH, order)
        weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def tensor_rule(axes: list[Axis], rungs: Rungs) -> tuple[dict[str, Array], Array]:
    """Values and weights of the product rule, without the nodes that are too unlikely to matter."""
    scores, weights = np.zeros((0, 1)), np.ones(1)
    for axis in axes:
        nodes, masses = normal_rule(ORDERS[rungs[axis.name]])
        if axis.lumped:
            nodes, masses = nodes[nodes < STRONGEST], masses[nodes < STRONGEST]
        scores = np.vstack([np.repeat(scores, len(nodes), axis=1), np.tile(nodes, len(weights))])
        weights = np.outer(weights, masses).ravel()
        scores, weights = scores[:, weights > LEAST_WEIGHT], weights[weights > LEAST_WEIGHT]
    return {axis.name: axis.value(row) for axis, row in zip(axes, scores, strict=True)}, weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Auto:
    """Makes samples of one detail. `rungs` are places in ORDERS, by axis."""

    grids: Grids

    @cached_property
    def axes(self) -> list[Axis]:
        return axes_of(self.grids.detail)

    @cached_property
    def _curve_axes(self) -> list[Axis]:
        return [axis for axis in self.axes if not axis.lumped]

    @cached_property
    def probes(self) -> Array:
        return probe_flights(self.grids.life)

    def sample(self, seed: int) -> Sample:
        detail = self.grids.detail
        rungs = {axis.name: LUMPED_RUNG if axis.lumped else 1 for axis in self.axes}
        rungs |= {name: UNCERTAIN_RUNG for name in rungs if name in detail.uncertain}
        if isinstance(detail.growth, GrowthHistories):
            return self._fitted(rungs)
        # With no flaw to integrate, failure is a step in the other variables, which Gauss's rule cannot follow.
        if len(self._curve_axes) <= (MOST_AXES if detail.flaw in detail.random else 0):
            sample = self._fitted(rungs)
            if len(sample.weights) <= MOST_CURVES:
                return sample
        return self._adapted(seed)

    def moved(self, sample: Sample, steps: Rungs) -> Sample:
        """The sample with the named rungs moved up or down, and its random points doubled as often as POINTS says."""
        recipe = sample.recipe
        rungs = {
            name: min(max(rung + steps.get(name, 0), 0), len(ORDERS) - 1) for name, rung in recipe["rungs"].items()
        }
        if POINTS not in recipe:
            return self.rule(rungs)
        points = min(recipe[POINTS] * 2 ** max(steps.get(POINTS, 0), 0), MOST_POINTS)
        return sample if points == recipe[POINTS] else self._points(recipe | {POINTS: points})

    def for_conditioning(self, sample: Sample) -> Sample:
        """The sample with enough growth rates to tell them apart by two measurements of one crack."""
        rates = {"growth_factor", *self.grids.detail.growth.speed_powers(self.grids.detail.medians)}
        rungs = sample.recipe["rungs"]
        return self.moved(sample, {name: max(RATE_RUNG - rung, 0) for name, rung in rungs.items() if name in rates})

    def rule(self, rungs: Rungs) -> Sample:
        values, weights = tensor_rule(self._curve_axes, rungs)
        growth, replicates = self.grids.detail.growth, None
        if isinstance(growth, GrowthHistories):
            history = np.repeat(np.arange(len(growth.curves)), len(weights))
            values = {name: np.tile(column, len(growth.curves)) for name, column in values.items()}
            values |= {"history": history} | {name: column[history] for name, column in growth.columns.items()}
            weights = np.outer(growth.weights / growth.weights.sum(), weights).ravel()
            replicates = history % REPLICATES if np.count_nonzero(growth.weights) > REPLICATES else None
        return self._lumped(Sample(values, weights, replicates, recipe={"rungs": dict(rungs)}), rungs)

    def _lumped(self, sample: Sample, rungs: Rungs) -> Sample:
        strengths, weights = tensor_rule([axis for axis in self.axes if axis.lumped], rungs)
        return replace(sample, strengths=strengths, strength_weights=weights, log_sizes=self.grids.log_sizes)

    def _risks(self, sample: Sample) -> Array:
        return Population(self.grids, sample).uninspected(self.probes)[:, :FAILING, 0]

    def _fitted(self, rungs: dict[str, int]) -> Sample:
        """Raise each axis until one rung less gives the same risks, and go round again if that moved the others."""
        sample = self.rule(rungs)
        risks = self._risks(sample)
        unsettled = [axis.name for axis in self.axes]
        while unsettled and len(sample.weights) <= MOST_CURVES:
            name, *unsettled = unsettled
            before, other = risks, self._risks(self.rule(rungs | {name: rungs[name] - 1}))
            # Two short rules can agree on no risk at all, where a long one finds it in the tail.
            unseen = risks < RISK_FLOOR
            far = self._risks(self.rule(rungs | {name: FAR_RUNG})) if unseen.any() and rungs[name] < FAR_RUNG else risks
            while rungs[name] < len(ORDERS) - 1 and len(sample.weights) <= MOST_CURVES:
                if _agree(risks, other, TOLERANCE) and (
                    rungs[name] >= FAR_RUNG or _agree(risks[unseen], far[unseen], FAR_TOLERANCE)
                ):
                    break
                rungs[name] += 1
                sample = self.rule(rungs)
                other, risks = risks, self._risks(sample)
            if not _agree(risks, before, UNSETTLING):
                unsettled += [axis.name for axis in self.axes if axis.name not in (name, *unsettled)]
        return sample

    def _adapted(self, seed: int) -> Sample:
        """Sobol points over every axis, the lumped ones too, aimed by cross-entropy pilots on coarse cells."""
        grids = self.grids.refined(-1)

        def risks(scores: Array) -> Array:
            population = Population(grids, Sample(self._values(scores), np.ones(len(scores))), level=-3)
            pieces = [threats(cohort, grids.life) @ weights.cells[0] for cohort, weights in population.unfold()]
            return np.concatenate(pieces, axis=-1)

        fitted = adapt(risks, len(self.axes), np.random.default_rng(seed), PILOT_POINTS)
        centres = [[0.0] * len(self.axes), *(density.mean.tolist() for density in fitted)]
        points, level = (FIRST_POINTS, -1) if grids.detail.flaw in grids.detail.random else (FIRST_POINT_DRAWS, 0)
        return self._points({"rungs": {}, "centres": centres, POINTS: points, CELLS: level, "seed": seed})

    def _values(self, scores: Array) -> dict[str, Array]:
        return {axis.name: axis.value(column) for axis, column in zip(self.axes, scores.T, strict=True)}

    def _points(self, recipe: dict) -> Sample:
        scores, weights = sobol.draw(np.array(recipe["centres"]), recipe[POINTS], REPLICATES, recipe["seed"])
        return Sample(self._values(scores), weights, np.repeat(np.arange(REPLICATES), recipe[POINTS]), recipe=recipe)


def rungs_left(sample: Sample) -> dict[str, int]:
    """By axis, the steps that its rule can still take."""
    return {name: len(ORDERS) - 1 - rung for name, rung in sample.recipe.get("rungs", {}).items()}


def _agree(risks: Array, others: Array, tolerance: float) -> bool:
    return bool(np.all(np.abs(risks - others) <= tolerance * np.maximum(np.maximum(risks, others), RISK_FLOOR)))


def auto_stage1(site: Site, life: float, seed: int) -> Stage1:
    return Stage1.of("auto", site, lambda detail, own: Auto(Grids(detail, life)).sample(own), seed)
