"""The model against the data: findings that it makes nearly impossible, and cracks found against cracks predicted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdta.arrays import TINY, Array
from pdta.inference.evidence import Evidence, Forecast, Stack, evidence_of, forecast_of
from pdta.inference.parts import History, Look, Part
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

IMPOSSIBLE = 1e-9
AGE_BANDS = 5


@dataclass(frozen=True)
class Surprise:
    """Something seen on a part, and how likely it was. With no `look` it is the part's survival or failure.

    `of_size` says that the crack was plausible but its size was not. What is not `used` is left out of the posterior.
    """

    look: Look | None
    probability: float
    of_size: bool = False
    used: bool = True


def _chances(hits: Array, forecast: Forecast) -> tuple[Array, Array, Array]:
    """Of what came of each look, of a size as far out as each one measured, and of the outcome.

    Draws are weighted by the inverse of the part's likelihood. That leaves the part out of the posterior, which an
    outlier would otherwise pull towards itself until it looked ordinary.
    """
    likelihood = np.maximum(forecast.likelihood, TINY)
    weights = likelihood.min(axis=-1, keepdims=True) / likelihood
    weights /= weights.sum(axis=-1, keepdims=True)
    found, smaller, outcome = (
        np.einsum("...d,...d->...", array, weights) for array in (forecast.found, forecast.smaller, forecast.outcome)
    )
    return np.where(hits, found, 1 - found), 2 * np.minimum(smaller, 1 - smaller), outcome


def surprising(stack: Stack, forecast: Forecast, threshold: float) -> Array:
    """Whether each history has any `surprises`."""
    seen, tails, outcome = _chances(stack.seen.hits, forecast)
    return ((seen < threshold) | (tails < threshold)).any(axis=0) | (outcome < threshold)


def surprises(history: History, forecast: Forecast, threshold: float) -> list[Surprise]:
    """Everything rarer than `threshold`, in order."""
    *of_looks, outcome = _chances(np.array([look.found for look in history.looks], dtype=bool), forecast)
    found = []
    for look, seen, tails in zip(history.looks, *of_looks, strict=True):
        if seen < threshold:
            found.append(Surprise(look, max(float(seen), 0.0)))
        elif tails < threshold:
            found.append(Surprise(look, max(float(tails), 0.0), of_size=True))
    if outcome < threshold:
        found.append(Surprise(None, max(float(outcome), 0.0)))
    return found


def screen(population: Population, weights: Weights, history: History) -> tuple[Evidence | None, list[Surprise]]:
    """The evidence of a history without what `weights` make impossible; None if nothing is left."""
    dropped: list[Surprise] = []
    while True:
        evidence = evidence_of(population, history)
        impossible = surprises(history, forecast_of(evidence, population, weights), IMPOSSIBLE)
        if not impossible:
            return evidence, dropped
        first = replace(impossible[0], used=False)
        dropped.append(first)
        if first.look is None:
            return None, dropped
        at = history.looks.index(first.look)
        kept = (replace(first.look, size=None, at_most=None),) if first.of_size else ()
        history = replace(history, looks=history.looks[:at] + kept + history.looks[at + 1 :])


@dataclass(frozen=True)
class Tally:
    """The looks of one method in one band of aircraft age. `expected` has one count for each posterior draw."""

    method: str
    flights_from: int
    flights_to: int
    looks: int
    found: int
    expected: Array

    def simulated(self, rng: np.random.Generator, count: int = 4000) -> Array:
        """Counts that the model could have given. Taking the looks as alike makes them a little too wide."""
        return rng.binomial(self.looks, np.clip(rng.choice(self.expected, count) / self.looks, 0, 1))


class Looks:
    """A fleet's looks, summed by method and band of age. `parts` are those that have had each history."""

    def __init__(self, parts: Mapping[History, Sequence[Part]]) -> None:
        self._parts = parts
        inspected = ((own, [look for look in history.looks if look.method]) for history, own in parts.items())
        oldest = max((max(part.ages(looks)) for own, looks in inspected if looks for part in own), default=0)
        unit = 10 ** max(int(np.log10(max(oldest, 1) / AGE_BANDS)), 0)
        self._width = max(int(np.ceil(oldest / AGE_BANDS / unit)) * unit, 1)
        self._sums: dict[tuple[str, int], Array] = {}  # the looks, the finds, and then the finds expected by draw

    def add(self, stack: Stack, chances: Array) -> None:
        """`chances` are those of a call: (looks, histories, draws)."""
        counts: dict[tuple[str, int], list[int]] = defaultdict(lambda: [0] * stack.seen.hits.size)
        for number, history in enumerate(stack.histories):
            places = range(number, stack.seen.hits.size, len(stack.histories))
            for part in self._parts[history]:
                for place, look, age in zip(places, history.looks, part.ages(history.looks), strict=True):
                    if look.method:
                        counts[look.method.name, max(age - 1, 0) // self._width][place] += part.count
        for key, own in counts.items():
            weights = np.array(own, float)
            expected = weights @ chances.reshape(len(weights), -1)
            sums = np.concatenate([(weights.sum(), weights @ stack.seen.hits.ravel()), expected])
            self._sums[key] = self._sums.get(key, 0.0) + sums

    def tallies(self) -> list[Tally]:
        return [
            Tally(method, band * self._width, (band + 1) * self._width, int(sums[0]), int(sums[1]), sums[2:])
            for (method, band), sums in sorted(self._sums.items())
        ]
