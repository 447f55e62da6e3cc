"""The model against its rivals: the same but for faster or slower growth, or for one method's POD at other sizes.

A wrong growth rate or POD is absorbed into the flaw, and then hides. So every other parameter is fitted again under
each rival, and twice the gain in ln(posterior density) is held against χ² with one degree of freedom. All the rivals
are first screened together on coarse cells. One that stands out is then tried on nodes of its own.

Many finds tell a scale to within a percent, which is finer than a polynomial follows across the whole reach. So the
more finds, the closer to the model its screening stays, and a rival at the edge of its nodes is followed outwards.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pdta.arrays import Array
from pdta.inference.likelihood import LogLikelihood
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution
from pdta.physics.families import loguniform
from pdta.physics.posterior_draws import Draws
from pdta.physics.unknowns import GROWTH_SCALE, values_at
from pdta.sampling.auto import CELLS
from pdta.sampling.population import Grids, Population
from pdta.sampling.shared_nodes import SharedNodes, degrees_of

SIGNIFICANT = 7.88  # χ² at 0.5% for each rival, so about 1% for growth and one or two methods together
WORTH_TRYING = 5.0  # on the coarse cells
GROWTH_REACH, SIZE_REACH = np.log(2.0), np.log(3.0)  # of the screening, to either side
MANY_FINDS = 30  # beyond which that reach shrinks as the scale's error does, and so stays about five of those
ROOM = 1.5  # a rival's own nodes reach so many times as far as its first estimate
STRIDE = 3.0  # or so many times, if that lay at the edge
DEGREE = 4
SCREENING_LEVEL, TRYING_LEVEL = -2, -1  # of the cells, whose error is nearly alike for the model and its rivals
STEP = 1e-3  # of finite differences, in posterior standard deviations
SCALE_UNIT = 0.1  # of ln(scale), to stand beside those

Ranges = Mapping[str, tuple[float, float]]  # of ln(scale), by the rival's key


@dataclass(frozen=True)
class Rival:
    """The findings prefer `scale` times what `key` stands for. With `at_least`, they may prefer a greater change."""

    key: str
    scale: float
    statistic: float
    at_least: bool


def with_scales(detail: Detail, ranges: Ranges) -> tuple[Detail, SharedNodes]:
    """The detail with the rivals' scales among its shared unknowns, and nodes for them all."""
    draws = detail.shared_draws if detail.shared else Draws.of(2)
    count, kept = len(draws), {one.name: draws.values[one.name] for one in detail.shared.values()}
    # Evenly to both ends, so that the first node lies in the middle.
    scales = {key: np.exp(np.repeat(ends, count)) for key, ends in ranges.items()}
    both = Draws({name: np.tile(column, 2) for name, column in kept.items()} | scales, np.tile(draws.weights, 2) / 2, 0)
    detail = detail.with_unknowns({key: loguniform(*np.exp(ends)) for key, ends in ranges.items()})
    detail = replace(detail, shared_draws=both)
    degrees = degrees_of(detail, {}) | dict.fromkeys(ranges, DEGREE)
    return detail, SharedNodes.polynomial(detail, degrees, apart=list(ranges) if len(ranges) > 1 else ())


def scaled(population: Population, ranges: Ranges, level: int) -> Population:
    """The same sample at the rivals' nodes, on cells that are `level` doublings finer than its usual ones."""
    detail, nodes = with_scales(population.detail, ranges)
    grids = Grids(detail, population.grids.life, given_sizes=population.grids.log_sizes)
    return Population(grids, population.sample, population.sample.recipe.get(CELLS, 0) + level, nodes)


def preferred_rivals(
    finds: Mapping[str, int],
    likelihood_on: Callable[[Ranges, int], LogLikelihood],
    priors: Mapping[str, Distribution],
    scores: Array,
) -> list[Rival]:
    """The strongest first. `finds` has the key of each rival, and the number of measured parts that bear on it.

    `scores` are (draws, parameters) of the posterior; `likelihood_on` takes a cell level.
    """
    whole = {key: GROWTH_REACH if key == GROWTH_SCALE else SIZE_REACH for key in finds}
    reaches = {key: whole[key] * np.sqrt(MANY_FINDS / max(count, MANY_FINDS)) for key, count in finds.items()}
    ranges = {key: (-reach, reach) for key, reach in reaches.items()}
    screening = likelihood_on(ranges, SCREENING_LEVEL)
    firsts = [_fitted(screening, key, ranges, priors, scores) for key in finds]
    del screening  # a large fleet's takes hundreds of megabytes

    def tried(first: Rival) -> Rival:
        key, farthest = first.key, ROOM * whole[first.key]
        far = np.clip((STRIDE if first.at_least else ROOM) * np.log(first.scale), -farthest, farthest)
        own = {key: (min(far, 0.0), max(far, 0.0))}
        rival = _fitted(likelihood_on(own, TRYING_LEVEL), key, own, priors, scores)
        return tried(rival) if rival.at_least and abs(far) < farthest else rival

    rivals = (
        tried(first)
        for first in firsts
        if first.statistic > WORTH_TRYING or (first.at_least and reaches[first.key] < whole[first.key])
    )
    return sorted((one for one in rivals if one.statistic > SIGNIFICANT), key=lambda one: -one.statistic)


def _fitted(
    likelihood: LogLikelihood, key: str, ranges: Ranges, priors: Mapping[str, Distribution], scores: Array
) -> Rival:
    """A point is ln(scale) in SCALE_UNIT, then the parameters in units in which the posterior is round."""
    from scipy.optimize import minimize

    size = len(priors)
    root = np.linalg.cholesky(np.atleast_2d(np.cov(scores.T)) + 1e-14 * np.eye(size)) if size else np.zeros((0, 0))
    centre, steps = scores.mean(axis=0), STEP * np.vstack([np.zeros(size + 1), np.eye(size + 1), -np.eye(size + 1)])
    low, high = np.array(ranges[key]) / SCALE_UNIT

    def cost(point: Array) -> tuple[float, Array]:
        points = point + steps
        own = centre + points[:, 1:] @ root.T
        parameters = values_at(priors, dict(zip(priors, own.T, strict=True)))
        parameters |= {name: np.ones(len(points)) for name in ranges}
        parameters[key] = np.exp(SCALE_UNIT * np.clip(points[:, 0], low, high))
        with np.errstate(all="ignore"):
            costs = (own**2).sum(axis=1) / 2 - likelihood(parameters)
        if not np.isfinite(costs).all():  # beyond the nodes, or no distribution at all: the search turns back
            return 1e9, np.zeros(size + 1)
        return costs[0], (costs[1 : size + 2] - costs[size + 2 :]) / (2 * STEP)

    def best(start: Array, bounds: tuple[float, float]) -> tuple[float, Array]:
        free = [(None, None)] * size
        found = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=[bounds, *free], options={"gtol": 1e-2})
        return float(found.fun), found.x

    usual, start = best(np.zeros(size + 1), (0.0, 0.0)) if size else (cost(np.zeros(1))[0], np.zeros(1))
    least, point = best(start, (low, high))
    at_least = bool(point[0] != 0 and np.isclose(point[0], [low, high]).any())
    return Rival(key, float(np.exp(SCALE_UNIT * point[0])), 2 * (usual - least), at_least)
