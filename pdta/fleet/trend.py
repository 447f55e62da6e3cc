"""A watched crack's own rate of growth, where that outruns the model's.

The model explains fast growth as errors of measurement, and so takes the crack to be smaller than it was last seen.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array
from pdta.inference.parts import History, Look
from pdta.physics.curves import Curves
from pdta.physics.distributions import Distribution
from pdta.physics.families import lognormal
from pdta.sampling.population import Population

FASTEST_SCORE = (
    3.09  # of the model's growth rates: one part in a thousand is faster, and up to there it learns the rate
)
ERRORS_OF_ALL = (
    1.0  # standard errors by which the trend must be faster still; few, since to miss one is the worse fault
)
ERRORS_OF_LATEST = 2.5  # the same for the latest measurements alone, which give several chances of a false alarm


@dataclass(frozen=True)
class Trend:
    """A line through measurements, from their mean time, at which its `size` and `growth_factor` are independent."""

    flights: float
    equivalent_flights: float
    size: Distribution
    growth_factor: Distribution


def own_trend(population: Population, history: History) -> Trend | None:
    """The trend of all the measurements, or a faster one of the latest, that the population's parts cannot follow."""
    detail = population.detail
    median = Curves(detail, {}, population.grids.log_sizes)
    fastest, trend = 0.0, None
    for looks, errors in _runs(history):
        time, age, age_error, rate, rate_error = (float(array[0]) for array in _line(median, looks))
        if rate - errors * rate_error > max(fastest, np.exp(FASTEST_SCORE * _scatter(population, looks))):
            at, usual = np.array([[age]]), detail.medians.get("growth_factor", np.ones(1)).item()
            size = lognormal(median.log_size_at(at).item(), age_error / median.slowness_at(at).item())
            flights = float(np.interp(time, history.equivalent_flights, history.flights))
            fastest, trend = rate, Trend(flights, time, size, lognormal(np.log(usual * rate), rate_error / rate))
    return trend


def _runs(history: History) -> Iterator[tuple[list[Look], float]]:
    """Each size on record with the measurements after it, and the standard errors by which their trend must be faster.

    A run may start with a bound such as `<0.03`, since the crack has then grown at least as fast as from that size.
    """
    measured = history.measured
    for first in history.looks:
        later = [look for look in measured if look is not first and look.flights >= first.flights]
        if (first.size or first.at_most) and later and later[-1].flights > first.flights:
            yield [first, *later], ERRORS_OF_ALL if first.flights <= measured[0].flights else ERRORS_OF_LATEST


def _line(curves: Curves, looks: Sequence[Look]) -> tuple[Array, ...]:
    """Weighted least squares of age on time, for each curve.

    The mean time; the age then, and its error; the rate over the curve's own, and its error.
    """
    times = np.array([look.equivalent_flights for look in looks])
    ages = curves.age_at(np.exp([[look.log_size for look in looks]]))
    weights = np.maximum(curves.slowness_at(ages) * [look.sizing_error for look in looks], 1e-100) ** -2
    total = weights.sum(axis=1)
    time, age, speed = weights @ times / total, (weights * ages).sum(axis=1) / total, curves.speed[:, 0]
    since = times - time[:, None]
    leverage = np.maximum((weights * since**2).sum(axis=1), TINY)
    rate = (weights * since * (ages - age[:, None])).sum(axis=1) / leverage
    return time, age, total**-0.5, rate / speed, leverage**-0.5 / speed


def _scatter(population: Population, looks: Sequence[Look]) -> float:
    """The standard deviation, between parts, of ln(rate of growth) over the sizes measured."""
    rates = _line(population.whole.curves, looks)[3]
    growing = rates > 0  # not those whose critical size is below all the measurements
    if not growing.any():
        return 0.0
    logs, weights = (
        np.log(rates[growing]),
        np.repeat(population.sample.weights, len(rates) // len(population.sample.weights))[growing] + TINY,
    )
    return float(np.sqrt(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights)))
