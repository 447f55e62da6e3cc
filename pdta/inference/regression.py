"""Teardown cracks projected back along the master curve, and their likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Array, Real, Values, interpolate
from pdta.physics.curves import Curves
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution
from pdta.physics.unknowns import GROWTH_SCALE
from pdta.sampling.auto import ORDERS, normal_rule, tensor_rule
from pdta.sampling.axes import axes_of
from pdta.sampling.shared_nodes import SharedNodes
from pdta.sampling.weights import Bins

LOG_RANGE, LOG_STEP = 60.0, 0.02
MOST_NODES, MOST_CELLS = 3000, 4000
ROOM_FOR_SHARED = 4  # times MOST_NODES, over all the nodes of the shared unknowns
CELLS_PER_SD = 12


@dataclass(frozen=True, eq=False)
class Teardown:
    """`flights` are equivalent ones. Where `censored`, nothing was found down to that size.

    With `baseline_size`, the life to that size is what is fitted, which is Torregosa and Hu's route.
    """

    flights: Array
    sizes: Array
    censored: Array
    sizing_error: float = 0.0
    baseline_size: float | None = None


def _speeding(detail: Detail) -> set[str]:
    scaling = {"growth_factor", GROWTH_SCALE, "stress_range", "r_ratio", "gamma"}
    return scaling | set(detail.growth.speed_powers(detail.medians))


def growth_variables(detail: Detail) -> set[str]:
    """All that bears on how a crack grows."""
    return _speeding(detail) | set(detail.growth.shape_variables)


def master_curves(detail: Detail, values: Values) -> Curves:
    """Curves on a grid that is fine down to any size that regression can reach."""
    top = float(np.log(np.max(detail.critical_size({**detail.medians, **values}))))
    knots = np.log(detail.knots[detail.knots > 0])
    return Curves(detail, values, np.union1d(top - np.arange(0, LOG_RANGE, LOG_STEP), knots[knots < top]))


@dataclass(frozen=True, eq=False)
class FlawFromLife(Distribution):
    """The initial flaw that follows from the distribution of the `life` to a baseline size. `lives` fall with size."""

    life: Distribution
    log_sizes: Array
    lives: Array

    def _life(self, x: Real) -> Array:
        return interpolate(np.log(np.maximum(x, TINY)), self.log_sizes, self.lives)

    def cdf(self, x: Real) -> Array:
        return self.life.sf(self._life(x))

    def sf(self, x: Real) -> Array:
        return self.life.cdf(self._life(x))

    def logpdf(self, x: Real) -> Array:
        slope = (self._life(x * (1 - 1e-6)) - self._life(x * (1 + 1e-6))) / (2e-6 * x)
        return self.life.logpdf(self._life(x)) + np.log(np.maximum(slope, TINY))

    def quantile(self, below: Array, above: Array) -> Array:
        return np.exp(np.interp(-self.life.quantile(above, below), -self.lives, self.log_sizes))


@dataclass(frozen=True, eq=False)
class Regression:
    """The fitted variable is the initial crack, or a life: to initiation, or to the baseline size.

    `detail` needs no flaw. Its uncertain growth variables must be `given` some draws, be it from their priors.
    Without `nodes`, the unknowns that the fleet shares are at their medians.
    """

    detail: Detail
    teardown: Teardown
    nodes: SharedNodes | None = None

    @cached_property
    def median_curve(self) -> Curves:
        return master_curves(self.detail, {})

    @property
    def target_size(self) -> float | None:
        """The size to which lives are counted; None where the initial crack itself is fitted."""
        return self.detail.initiation_size or self.teardown.baseline_size

    def regress(self, curves: Curves, sizes: Array) -> tuple[Array, Array]:
        """The fitted variable of each record on each curve, and the size of its derivative by ln(crack size)."""
        age, flights = curves.age_at(sizes[None, :]), self.teardown.flights
        slowness = curves.slowness_at(age - 1e-9 * np.abs(age) - 1e-9)
        if self.target_size is None:
            start = age - curves.speed * flights
            flaw = np.exp(curves.log_size_at(start))
            return flaw, flaw * slowness / np.maximum(curves.slowness_at(start), TINY)
        to_go = curves.age_at(np.array([[self.target_size]])) - age
        if self.detail.initiation_size is None:  # the life of the same flaw at the median rate
            return to_go + curves.speed * flights, slowness
        to_go = np.where(self.teardown.censored, np.minimum(to_go, 0), to_go)
        return flights + to_go / curves.speed, slowness / curves.speed

    @cached_property
    def _nominal(self) -> tuple[Array, Array]:
        values, slopes = self.regress(self.median_curve, self.teardown.sizes)
        return values[0], slopes[0]

    @cached_property
    def off_curve(self) -> Array:
        """Records that regress to before the start of a curve that begins at size 0, or to below any size at all."""
        if self.target_size is not None:
            return np.zeros(len(self.teardown.sizes), dtype=bool)
        return self._nominal[0] <= np.exp(self.median_curve.log_size[0, 0]) * 1.001

    @cached_property
    def smallest_flaw(self) -> float:
        knots = self.detail.growth.knots
        return float(knots[1] if len(knots) and knots[0] == 0 else np.exp(self.median_curve.log_size[0, 0] + 1))

    @property
    def values(self) -> Array:
        """Each record regressed on the median curve. One that is off the curve is known only to be smaller."""
        return np.where(self.off_curve, self.smallest_flaw, self._nominal[0])

    @property
    def censored(self) -> Array:
        return self.teardown.censored | self.off_curve

    def flaw_from(self, life: Distribution) -> Distribution:
        curve = self.median_curve
        log_sizes, first = np.unique(curve.log_size[0], return_index=True)
        return FlawFromLife(life, log_sizes, curve.age_at(np.array([[self.target_size]]))[0] - curve.age[0, first])

    @cached_property
    def growth_nodes(self) -> tuple[dict[str, Array], Array]:
        """A quadrature rule over the variables that make parts grow their cracks differently."""
        detail = self.detail
        speeding = _speeding(detail)
        growing = {name: given for name, given in detail.variables.items() if name in growth_variables(detail)}
        axes = axes_of(replace(detail, variables=growing, max_stress=None, residual_strength=None))
        rates = {name: 128 if name in detail.uncertain else 720 for name in speeding - {"r_ratio", "gamma"}}
        orders = {axis.name: rates.get(axis.name, 6) for axis in axes}
        while np.prod(list(orders.values())) > MOST_NODES * (
            1 if self.nodes is None else min(ROOM_FOR_SHARED / len(self.nodes), 1)
        ):
            if max(orders.values(), default=1) == 1:
                break
            widest = max(orders, key=lambda name: orders[name])
            orders[widest] = ORDERS[ORDERS.index(orders[widest]) - 1]
        values, weights = tensor_rule(axes, {name: ORDERS.index(order) for name, order in orders.items()})
        return {name: column[weights > 1e-9] for name, column in values.items()}, weights[weights > 1e-9]

    @cached_property
    def likelihood(self) -> TeardownLikelihood:
        return TeardownLikelihood(self)


class TeardownLikelihood:
    """A crack counts by the density of its regressed value, and an empty hole by the probability beyond its bound.

    Growth scatter and sizing error are integrated out, so that they are not mistaken for scatter of the flaw. Each
    record is then a fixed mixture of values, held as weights on one grid. The grid is coarser than the nodes and takes
    mean densities, or a narrow flaw distribution would lock on to single nodes.

    The density is that of the measured size, Jacobian included, over a constant. So it holds for any rate of growth,
    and each node of the shared unknowns has its own rows.
    """

    def __init__(self, regression: Regression) -> None:
        from scipy import sparse

        teardown, self.detail = regression.teardown, regression.detail
        self.is_life, self.records = regression.target_size is not None, len(teardown.sizes)
        nodes, self.weights = regression.growth_nodes
        uncertain = [name for name in self.detail.uncertain if name in nodes]
        self.bins = {name: Bins.around(nodes[name], self.detail.variables[name]) for name in uncertain}
        scores, masses = normal_rule((15 if nodes else 360) if teardown.sizing_error else 1)
        self.shared = shared = regression.nodes
        each = len(shared) if shared else 1
        curves = master_curves(self.detail, shared.crossed(nodes, len(self.weights)) if shared else nodes)
        regressed = [regression.regress(curves, teardown.sizes * np.exp(teardown.sizing_error * z)) for z in scores]
        values, slopes = (np.array(arrays) for arrays in zip(*regressed, strict=True))
        # (sizing, growth, records at each shared node)
        values, slopes = (
            one.reshape(len(scores), len(self.weights), -1) for one in np.broadcast_arrays(values, slopes)
        )
        off_curve, censored = np.tile(regression.off_curve, each), np.tile(regression.censored, each)
        self.records *= each
        values = np.where(off_curve, regression.smallest_flaw, values)
        shares = masses[:, None, None] * np.where(censored, 1.0, slopes / np.tile(regression._nominal[1], each))

        log_values = np.log(np.maximum(values, 1e-9 * values.max()) if self.is_life else values)
        points, self.edges = np.unique(log_values), None
        if len(points) > self.records:
            chances = np.broadcast_to(np.outer(masses, self.weights)[..., None], values.shape)
            mean = np.average(log_values, axis=(0, 1), weights=chances)
            scatter = np.median(np.sqrt(np.average((log_values - mean) ** 2, axis=(0, 1), weights=chances)))
            step = max(scatter / CELLS_PER_SD * (2 if self.bins else 1), np.ptp(points) / MOST_CELLS)
            points = np.arange(points[0], points[-1] + step, step)
            self.edges = np.exp(np.append(points - step / 2, points[-1] + step / 2))
        self.grid = np.exp(points)
        place = np.interp(log_values, points, np.arange(len(points)))
        below = place.astype(int)
        shares = np.where((values > 0) | censored, shares, 0.0)
        _, node, record = np.indices(values.shape)
        if not self.bins:
            shares, node = shares * self.weights[:, None], 0 * node
        row = np.ravel([node * self.records + record] * 2)
        column = np.ravel([below, np.minimum(below + 1, len(points) - 1)] + len(points) * censored)
        data = np.ravel([shares * (1 - place + below), shares * (place - below)])
        self.matrix = sparse.csr_array((data, (row, column)), shape=(row.max() + 1, 2 * len(points)))

    def __call__(self, fitted: Distribution, parameters: Values | None = None, coarser: str = "") -> Array:
        """The log likelihood of each draw in `fitted`. `parameters` are those draws' uncertain growth parameters."""
        beyond = fitted.sf(self.grid) if self.is_life else fitted.cdf(self.grid)
        if self.edges is None:
            density = np.atleast_2d(np.exp(fitted.logpdf(self.grid)))
        else:
            density = fitted.masses(np.pad(self.edges, 1))[:, 1:-1] / np.diff(self.edges)
        terms = self.matrix @ np.hstack([density, np.atleast_2d(beyond)]).T
        if self.bins:
            weights = self.weights[None, :]
            for name, bins in self.bins.items() if parameters else ():
                weights = weights * bins.ratios(self.detail.uncertain[name].given(parameters or {}))[:, bins.of_part]
            weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY)
            terms = (terms.reshape(len(self.weights), self.records, -1) * weights.T[:, None, :]).sum(axis=0)
        if self.shared and parameters:
            by_node = terms.reshape(len(self.shared), -1, terms.shape[1]).swapaxes(0, 1)
            terms = self.shared.blend(parameters, coarser)(by_node) * self.shared.cover(parameters)
        return np.log(np.maximum(terms, TINY)).sum(axis=0)
