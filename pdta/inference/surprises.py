"""The model against the data: findings that it makes nearly impossible, and cracks found against cracks predicted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pdta.arrays import TINY, Array
from pdta.inference.evidence import Evidence, Forecast, evidence_of, forecast_of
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


def surprises(history: History, forecast: Forecast, threshold: float) -> list[Surprise]:
    """Everything rarer than `threshold`, in order.

    Draws are weighted by the inverse of the part's likelihood. That leaves the part out of the posterior, which an
    outlier would otherwise pull towards itself until it looked ordinary.
    """
    weights = np.min(np.maximum(forecast.likelihood, TINY)) / np.maximum(forecast.likelihood, TINY)
    weights /= weights.sum()
    found = []
    for look, chance, smaller in zip(history.looks, forecast.found @ weights, forecast.smaller @ weights, strict=True):
        if (seen := chance if look.found else 1 - chance) < threshold:
            found.append(Surprise(look, max(float(seen), 0.0)))
        elif (tails := 2 * min(smaller, 1 - smaller)) < threshold:
            found.append(Surprise(look, max(float(tails), 0.0), of_size=True))
    if (outcome := float(forecast.outcome @ weights)) < threshold:
        found.append(Surprise(None, max(outcome, 0.0)))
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
    """A fleet's looks, summed as they come by method and by the aircraft's flights, so that few need be kept."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, int], Array] = {}  # the looks, the finds, and then the finds expected by draw

    def add(self, look: Look, part: Part, chance: Array) -> None:
        if look.method is not None:
            key = look.method.name, part.where(look.flights)[1]
            self._sums[key] = self._sums.get(key, 0.0) + part.count * np.concatenate([(1, look.found), chance])

    def tallies(self) -> list[Tally]:
        oldest = max((flights for _, flights in self._sums), default=0)
        unit = 10 ** max(int(np.log10(max(oldest, 1) / AGE_BANDS)), 0)
        width = max(int(np.ceil(oldest / AGE_BANDS / unit)) * unit, 1)
        bands: dict[tuple[str, int], Array] = {}
        for (method, flights), sums in self._sums.items():
            key = method, max(flights - 1, 0) // width
            bands[key] = bands.get(key, 0.0) + sums
        return [
            Tally(method, band * width, (band + 1) * width, int(sums[0]), int(sums[1]), sums[2:])
            for (method, band), sums in sorted(bands.items())
        ]
