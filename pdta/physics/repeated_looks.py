"""Looks that miss for the same reason. Each part has, for each method, a standard normal score z.

    P(a look that is done sees the crack | z) = Φ((Φ⁻¹(POD) + √ρ z) / √(1 − ρ))

All that correlation changes is that a look's POD becomes the one given the method's earlier looks at the part, which
is an integral over z. With those PODs, looks multiply as if they were independent.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pdta.arrays import TINY, Array, Real
from pdta.physics.detection import Method

BLINDEST, KEENEST = -8.5, 6.0  # scores: a miss as rare as 1e-15 and a find as rare as 1e-9 lie within them
SHARPENING = 1.5  # a run of misses narrows the integrand about as much as this many looks in their far tail would
MOST_ON_NODES = 0.999  # correlation, at which there are some 560 nodes
BLEND_ERROR = 0.01  # of a chance of missing, between that correlation and 1
PROBITS, PROBIT_STEP = 8.5, 1 / 256  # the reach and the spacing of the table in Φ⁻¹(POD)
BLOCK = 30_000  # numbers worked on at once, so that they stay in the processor's cache
MOST_KEPT = 4_000_000  # numbers kept of a part's past, which is otherwise gone through again


class Sighting(NamedTuple):
    """One look. `found` is its own chance of finding each history's crack, `poi` included.

    What came of it had the chance `if_seen` where the method can see that crack, and `if_blind` where it cannot.
    """

    found: Array
    poi: Real
    if_seen: Real
    if_blind: Real

    @classmethod
    def clear(cls, method: Method, found: Array) -> Sighting:
        return cls(found, method.poi, 1 - method.poi, 1 - method.poi * method.false_call)

    @classmethod
    def called(cls, method: Method, found: Array, measured: bool) -> Sighting:
        """A crack that was measured is no false call."""
        return cls(found, method.poi, method.poi, 0.0 if measured else method.poi * method.false_call)

    def flat(self) -> Sighting:
        return self._each(lambda array: np.broadcast_to(array, self.found.shape).ravel())

    def among(self, histories: slice) -> Sighting:
        return self._each(lambda array: array[histories])

    def _each(self, change: Callable[[Array], Array]) -> Sighting:
        numbers = (change(np.asarray(one)) if np.ndim(one) else one for one in self[1:])
        return Sighting(change(self.found), *numbers)


class ScoreRule:
    """The trapezoid rule over z. A state holds, on its last axis, the likelihood of the looks so far at each node.

    At ρ = 1 a look is a step in z, which no nodes resolve. But a part that is blind to a crack was blind to it while it
    was smaller, so two more numbers are exact: the likelihood over all scores, and that of the blindest. Between
    MOST_ON_NODES and 1 the two rules are mixed, linearly in √(1 − ρ).
    """

    def __init__(self, correlation: float) -> None:
        on_nodes = min(correlation, MOST_ON_NODES)
        self._locked = 1 - np.sqrt((1 - correlation) / (1 - on_nodes))
        spacing = 1 / np.sqrt(1 + SHARPENING * on_nodes / (1 - on_nodes))
        scores = np.arange(BLINDEST, KEENEST + spacing, spacing) if correlation < 1 else np.zeros(0)
        masses = np.exp(-(scores**2) / 2)
        self._weights = (1 - self._locked) * masses / max(masses.sum(), TINY)
        probits = np.arange(-PROBITS, PROBITS + 2 * PROBIT_STEP, PROBIT_STEP)
        self._misses = ndtr(-(probits[:, None] + np.sqrt(on_nodes) * scores) / np.sqrt(1 - on_nodes))
        if self._locked:
            self._weights = np.append(self._weights, [self._locked, 0.0])
            self._misses = np.pad(self._misses, [(0, 0), (0, 2)], constant_values=1.0)
        self._slopes = np.diff(self._misses, axis=0)

    def __len__(self) -> int:
        return len(self._weights)

    def look(self, state: Array, sighting: Sighting) -> Array:
        """The chance of a find given the looks so far. This one then joins the `state`, in place."""
        pod = np.minimum(sighting.found / np.maximum(sighting.poi, TINY), 1.0)
        place = (np.clip(ndtri(pod), -PROBITS, PROBITS) + PROBITS) / PROBIT_STEP
        row = place.astype(np.intp)
        blind = self._slopes.take(row, axis=0)
        blind *= (place - row)[..., None]
        blind += self._misses.take(row, axis=0)
        if self._locked:
            blind[..., -2] = 1 - pod
        alone = blind @ self._weights
        blind *= state
        if self._locked:
            blind[..., -2] = np.minimum(state[..., -2], state[..., -1] * (1 - pod))
        # As a ratio to the rule's own single look, so that its error cancels and a miss never makes a find likelier.
        ratio = (blind @ self._weights) / np.maximum(alone * (state @ self._weights), TINY)
        state -= blind
        state *= np.asarray(sighting.if_seen)[..., None]
        blind *= np.asarray(sighting.if_blind)[..., None]
        state += blind
        return sighting.poi * np.where(pod > 0, np.maximum(1 - (1 - pod) * ratio, 0), 0.0)


score_rule = lru_cache(8)(ScoreRule)


@dataclass(frozen=True, eq=False)
class Score:
    """What one method's `past` looks at a part say of its score, for each history."""

    correlation: float
    past: tuple[Sighting, ...] = ()

    @property
    def in_turn(self) -> Array:
        """Each past look's chance of a find, given those before it."""
        return self._past[0] if len(self.past) > 1 else self.past[0].found[None]

    def given(self, sightings: Sequence[Sighting]) -> Array:
        """Each further look's chance of a find, given the past and those before it."""
        if len(self.past) + len(sightings) == 1:
            return sightings[0].found[None]
        if self.past and (state := self._past[1]) is not None:
            return self._follow(sightings, state)[0]
        return self._follow([*self.past, *sightings])[0][len(self.past) :]

    @cached_property
    def _past(self) -> tuple[Array, Array | None]:
        return self._follow(self.past, keep=self.past[0].found.size * len(score_rule(self.correlation)) <= MOST_KEPT)

    def _follow(
        self, sightings: Sequence[Sighting], start: Array | None = None, keep: bool = False
    ) -> tuple[Array, Array | None]:
        """Each look's chance of a find, and if asked the state after the last."""
        rule, flat = score_rule(self.correlation), [sighting.flat() for sighting in sightings]
        found, step = np.empty((len(flat), len(flat[0].found))), BLOCK // len(rule)
        kept = np.empty((found.shape[1], len(rule))) if keep else None
        for block in (slice(first, first + step) for first in range(0, found.shape[1], step)):
            state = np.ones((len(found[0, block]), len(rule))) if start is None else start[block].copy()
            for own, sighting in zip(found, flat, strict=True):
                own[block] = rule.look(state, sighting.among(block))
            if kept is not None:
                kept[block] = state
        return found.reshape(len(found), *sightings[0].found.shape), kept


@dataclass(frozen=True, eq=False)
class Missed:
    """For a part that meets one inspection after another: each history's `chance` of having had no call so far.

    `states` are those of the ScoreRule, for each correlated method that has looked.
    """

    chance: Array
    states: Mapping[str, Array] = field(default_factory=dict)

    def inspected(self, looks: Sequence[tuple[Method, Array]]) -> tuple[Missed, Array, Array | None]:
        """From each method's own chance of a find: what is left, the chance of a find, and that of a false call."""
        states, found, false = dict(self.states), None, None
        for method, own in looks:
            if method.correlation:
                rule = score_rule(method.correlation)
                states[method.name] = np.array(states.get(method.name, np.ones((*self.chance.shape, len(rule)))))
                own = rule.look(states[method.name], Sighting.clear(method, own))
            if false is not None or np.any(method.false_call):
                clear = (1 - (0.0 if found is None else found)) - (0.0 if false is None else false)
                false = (0.0 if false is None else false * (1 - own)) + clear * method.false_calls(own)
            found = own if found is None else found + (1 - found) * own
        assert found is not None
        found = found * self.chance
        if false is None:
            return Missed(self.chance - found, states), found, None
        false *= self.chance
        return Missed(np.maximum(self.chance - found - false, 0), states), found, false


def score_error(methods: Sequence[Method]) -> float:
    """The relative error that the rule over the scores may add to a risk, where that is worth counting."""
    return BLEND_ERROR * sum(MOST_ON_NODES < method.correlation < 1 for method in set(methods))
