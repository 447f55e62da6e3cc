"""Nodes of the unknowns that the fleet shares, and the way from sums at those nodes to the sum for any draw.

Every history is worked out at each node. A draw's own weights give one sum at each node, and those sums are then
interpolated at the draw's own unknowns. A risk spans many powers of ten across the nodes and may be zero at some. Its
eighth root is nearly as straight as its logarithm, and stays finite, so that is what a polynomial is put through.

The nodes are Leja's points, of which each degree adds one, crossed only up to a total degree. One unknown then takes
5 nodes, two take 11 and four take 36, where a full grid would take 320.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Array, Values
from pdta.physics.detail import Detail
from pdta.physics.posterior_draws import Draws
from pdta.physics.unknowns import OF_METHODS

DEGREES = (1, 2, 3, 4, 5, 6, 8, 11, 15, 20, 27, 36, 48)
FIRST_RUNG, FIRST_METHOD_RUNG = DEGREES.index(4), DEGREES.index(3)  # the risk is less steep in a POD than in growth
ROOTS = 3  # square roots, one of another
NEGLIGIBLE = 1e-13  # of the posterior, beyond the ends of a span: less than the floor of the risk
FOCUS = 2.5  # standard deviations, of the weight that draws the first nodes to where the risk comes from
MANY_DRAWS = 500  # more than a chain takes at once, where rounding would add up over the parts
CANDIDATES = 1001
POOLED_DRAWS = 256  # enough to tell how large an error is
EVEN_PER_DEGREE = 7  # nodes; the first 28 are half a standard deviation apart
MOST_EVEN_NODES = 260  # with those of any other unknowns
NEAREST = 4  # of the even nodes, for a cubic


@dataclass(frozen=True)
class Span:
    """Where one unknown lies: between `low` and `high`, and mostly within `spread` of `centre`. All may be logs."""

    low: float
    high: float
    centre: float
    spread: float
    in_logs: bool

    @classmethod
    def of(cls, values: Array, weights: Array) -> Span:
        in_logs, order = bool(values.min() > 0), np.argsort(values)
        x, weights = (np.log(values) if in_logs else values)[order], weights[order]
        centre = float(weights @ x)
        spread = max(float(np.sqrt(weights @ (x - centre) ** 2)), 1e-9 * abs(centre), 1e-100)
        kept = x[(np.cumsum(weights) > NEGLIGIBLE) & (np.cumsum(weights[::-1])[::-1] > NEGLIGIBLE)]
        return cls(min(kept[0], centre - spread / 10), max(kept[-1], centre + spread / 10), centre, spread, in_logs)

    def scaled(self, values: Array) -> Array:
        """From −1 at the low end to 1 at the high."""
        x = np.log(np.maximum(values, TINY)) if self.in_logs else values
        return (2 * x - self.low - self.high) / (self.high - self.low)

    def points(self, count: int) -> Array:
        """Each is as far as can be from those before it, by the product of the distances times the weight."""
        x = np.linspace(self.low, self.high, CANDIDATES)
        merit, chosen = -(((x - self.centre) / (FOCUS * self.spread)) ** 2) / 2, []
        for _ in range(count):
            chosen.append(x[merit.argmax()])
            merit = merit + np.log(np.maximum(np.abs(x - chosen[-1]), TINY))
        return np.exp(chosen) if self.in_logs else np.array(chosen)


@dataclass(frozen=True, eq=False)
class Blend:
    """From sums at the `nodes` to sums by draw, or to their mean under `weights`.

    `shares` are (draws, nodes) of a polynomial, or else just the node of each draw.
    """

    nodes: int
    shares: Array
    weights: Array | None = None

    def __call__(self, sums: Array) -> Array:
        """(any, nodes, rows) becomes (any, draws). Rows are the draws, or just one; a mean keeps its rows."""
        if self.weights is not None:
            by_row = Blend(self.nodes, self.shares)(sums.swapaxes(1, 2).reshape(-1, self.nodes, 1))
            return (by_row @ self.weights).reshape(len(sums), sums.shape[2])
        if self.shares.ndim == 1:
            return sums[:, self.shares, np.arange(len(self.shares)) % sums.shape[2]]
        roots = np.maximum(sums, 0.0)
        for taken in range(ROOTS):
            np.sqrt(roots, out=roots)
            if not taken and sums.shape[2] >= MANY_DRAWS:  # what single precision then loses was under 1e-76
                roots = roots.astype(np.float32)
        return self._through(roots)

    def of_products(self, terms: Array, factors: Array) -> Array:
        """For the sums `terms @ factors`, in single precision: each row of `terms` is first scaled to about 1."""
        if self.weights is not None or self.shares.ndim == 1:
            return self(terms @ factors)
        scales = np.maximum(np.abs(terms).max(axis=-1, keepdims=True), TINY)
        scaled = (terms / scales).astype(np.float32).reshape(-1, len(factors))
        roots = (scaled @ factors).reshape(*terms.shape[:-1], -1)
        np.abs(roots, out=roots)  # a sum falls below zero only by rounding
        for _ in range(ROOTS):
            np.sqrt(roots, out=roots)
        roots *= (scales**0.5**ROOTS).astype(np.float32)
        return self._through(roots)

    def _through(self, roots: Array) -> Array:
        if roots.shape[2] == 1:
            result = roots[..., 0] @ self.shares.T
        else:
            result = np.einsum("mnd,nd->md", roots, self._single if roots.dtype == np.float32 else self.shares.T.copy())
        result = np.maximum(result, 0.0, dtype=float)
        for _ in range(ROOTS):
            result *= result
        return result

    @cached_property
    def _single(self) -> Array:
        return np.ascontiguousarray(self.shares.T, np.float32)


@dataclass(frozen=True, eq=False)
class SharedNodes:
    """`values` are by the detail's keys. `names` are the parameters', in the order of `spans` and of `powers`' columns.

    Without `powers` there is no polynomial, and a draw takes the nearest node.
    """

    names: Sequence[str]
    spans: Sequence[Span]
    values: Values
    powers: Array | None

    @classmethod
    def polynomial(cls, detail: Detail, degrees: Mapping[str, int], apart: Sequence[str] = ()) -> SharedNodes:
        """An unknown that is `apart` leaves its centre only while all the others stay at theirs."""
        keys, spans = list(detail.shared), spans_of(detail)
        if detail.initiation_size is not None:
            # Below some rate no crack has time to fail, so nodes that crowd the centre may all see no risk at all.
            spans = [
                span if key.startswith(OF_METHODS) else replace(span, spread=span.high - span.low)
                for key, span in zip(keys, spans, strict=True)
            ]
        powers = np.array(list(_powers([degrees[key] for key in keys])))
        alone = np.count_nonzero(powers, axis=1) <= 1
        powers = powers[alone | ~powers[:, np.isin(keys, apart)].any(axis=1)]
        values = {key: span.points(degrees[key] + 1)[own] for key, span, own in zip(keys, spans, powers.T, strict=True)}
        return cls([one.name for one in detail.shared.values()], spans, values, powers)

    @classmethod
    def at_draws(cls, detail: Detail) -> SharedNodes:
        """For a part with no scatter, whose risk is a step that no polynomial follows. It has one history a node."""
        values = {key: detail.shared_draws.values[one.name] for key, one in detail.shared.items()}
        return cls([one.name for one in detail.shared.values()], spans_of(detail), values, None)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def crossed(self, values: Values, parts: int) -> dict[str, Array]:
        """Each part at every node, node after node."""
        repeated = {name: np.repeat(column, len(self)) for name, column in values.items()}
        return repeated | {key: np.tile(column, parts) for key, column in self.values.items()}

    def cover(self, parameters: Values) -> Array:
        """Whether each draw lies within all the spans."""
        return np.all(np.abs(self._scaled(parameters[name] for name in self.names)) <= 1 + 1e-9, axis=1)

    def blend(self, parameters: Values, coarser: str = "") -> Blend:
        """A draw beyond a span counts as at its end. The parameter named by `coarser` loses a degree."""
        scaled = self._scaled(parameters[name] for name in self.names)
        if self.powers is not None and coarser in self.names:
            degrees = self.powers.max(axis=0) - np.isin(self.names, coarser)
            used, shares = (
                (self.powers / np.maximum(degrees, 0.5)).sum(axis=1) <= 1 + 1e-9,
                np.zeros((len(scaled), len(self))),
            )
            shares[:, used] = self._basis(scaled)[:, used] @ np.linalg.inv(self._at_nodes[np.ix_(used, used)])
            return Blend(len(self), shares)
        if self.powers is not None:
            return Blend(len(self), self._basis(scaled) @ self._inverse)
        from scipy.spatial import KDTree

        return Blend(len(self), KDTree(self._scaled(iter(self.values.values()))).query(scaled)[1])

    def pooled(self, draws: Draws) -> Blend:
        """The mean over the unknowns, as though they had no bearing on the other parameters."""
        draws = draws.for_means()
        kept = slice(None if self.powers is None else POOLED_DRAWS)
        shares = self.blend({name: draws.values[name][kept] for name in self.names}).shares
        return Blend(len(self), shares, draws.weights[kept] / draws.weights[kept].sum())

    def _scaled(self, columns: Iterator[Array]) -> Array:
        return np.column_stack([span.scaled(column) for span, column in zip(self.spans, columns, strict=True)])

    def _basis(self, scaled: Array) -> Array:
        """Products of Chebyshev's polynomials, shaped (draws, nodes)."""
        assert self.powers is not None
        angles = np.arccos(np.clip(scaled, -1, 1))[..., None] * np.arange(self.powers.max() + 1)
        return np.cos(angles)[:, np.arange(len(self.names))[:, None], self.powers.T].prod(axis=1)

    @cached_property
    def _at_nodes(self) -> Array:
        return self._basis(self._scaled(iter(self.values.values())))

    @cached_property
    def _inverse(self) -> Array:
        return np.linalg.inv(self._at_nodes)


@dataclass(frozen=True, eq=False)
class EvenNodes(SharedNodes):
    """For an unknown in which the risk has a corner or a cliff, around which a polynomial would ripple.

    That unknown is number `axis`. A draw takes a cubic through the nodes nearest to it, and a polynomial in the others.
    """

    axis: int = 0

    @classmethod
    def along(cls, detail: Detail, key: str, degrees: Mapping[str, int]) -> EvenNodes:
        """The nodes of the other unknowns, each at every even node of this one."""
        others, count = SharedNodes.polynomial(detail, {**degrees, key: 0}), EVEN_PER_DEGREE * degrees[key]
        assert others.powers is not None
        span = others.spans[axis := list(detail.shared).index(key)]
        even = np.linspace(span.low, span.high, count)
        values = {name: np.repeat(column, count) for name, column in others.values.items()}
        values[key] = np.tile(np.exp(even) if span.in_logs else even, len(others))
        return cls(others.names, others.spans, values, np.repeat(others.powers, count, axis=0), axis)

    def _basis(self, scaled: Array) -> Array:
        """Lagrange's weights times the others' polynomials, shaped (draws, nodes)."""
        assert self.powers is not None
        count = int(np.count_nonzero(~self.powers.any(axis=1)))
        places = (np.clip(scaled[:, self.axis], -1, 1) + 1) / 2 * (count - 1)
        first = np.clip(np.ceil(places).astype(int) - NEAREST // 2, 0, count - NEAREST)
        basis = np.zeros((len(places), count))
        for own in range(NEAREST):
            factors = [(places - first - other) / (own - other) for other in range(NEAREST) if other != own]
            basis[np.arange(len(places)), first + own] = np.prod(factors, axis=0)
        return np.tile(basis, len(self) // count) * super()._basis(scaled)


def _powers(degrees: Sequence[int], room: float = 1.0) -> Iterator[tuple[int, ...]]:
    """Every set of powers whose shares of their degrees add up to 1 at most."""
    if not degrees:
        yield ()
        return
    for power in range(int(room * degrees[0] + 1e-9) + 1):
        yield from ((power, *rest) for rest in _powers(degrees[1:], room - power / max(degrees[0], 1)))


def spans_of(detail: Detail) -> list[Span]:
    """The plain draws count too, lest a band lie outside."""
    draws = detail.shared_draws
    weights = draws.weights + (np.arange(len(draws)) < draws.plain) * 10 * NEGLIGIBLE
    return [Span.of(draws.values[one.name], weights / weights.sum()) for one in detail.shared.values()]


def degrees_of(detail: Detail, steps: Mapping[str, int]) -> dict[str, int]:
    """By key, so many `steps` along DEGREES from the first."""
    rungs = {key: FIRST_METHOD_RUNG if key.startswith(OF_METHODS) else FIRST_RUNG for key in detail.shared}
    return {key: DEGREES[int(np.clip(rung + steps.get(key, 0), 0, len(DEGREES) - 1))] for key, rung in rungs.items()}


def degrees_left(detail: Detail) -> dict[str, int]:
    """By key, the steps from the first degree to the last."""
    return {key: len(DEGREES) - 1 - DEGREES.index(degree) for key, degree in degrees_of(detail, {}).items()}


def node_count(detail: Detail, steps: Mapping[str, int], even: str = "") -> int:
    degrees = degrees_of(detail, steps)
    each = EVEN_PER_DEGREE * degrees.pop(even) if even in degrees else 1
    return each * sum(1 for _ in _powers(list(degrees.values())))


def cornered(detail: Detail) -> set[str]:
    """The unknowns in which the risk has a corner: after an initiation life, no crack fails in time below some rate."""
    return {key for key in detail.shared if detail.initiation_size is not None and not key.startswith(OF_METHODS)}


def nodes_of(
    detail: Detail, steps: Mapping[str, int], curves: int = 0, idle: Sequence[str] = (), even: str = ""
) -> SharedNodes | None:
    """None unless the detail has unknowns and is `given` draws of them. `curves` are those of its sample."""
    if not detail.shared or len(detail.shared_draws) == 1:
        return None
    in_physics = any(not key.startswith(OF_METHODS) for key in detail.shared)
    if in_physics and curves == 1 and detail.flaw not in detail.random:
        return SharedNodes.at_draws(detail)
    degrees = degrees_of(detail, steps) | dict.fromkeys(idle, 0)
    return EvenNodes.along(detail, even, degrees) if even in detail.shared else SharedNodes.polynomial(detail, degrees)
