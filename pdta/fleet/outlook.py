"""One aircraft's risk at one location, over all its sites, from today on. Flights count from today."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY, Array, log_none
from pdta.fleet.condition import Ladder, State, Stock
from pdta.inference.parts import History
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.limits import Limit
from pdta.risk.refinement import jackknife
from pdta.risk.rpi import Renewal, integrate
from pdta.sampling.auto import RISK_FLOOR
from pdta.sampling.population import Weights

TARGET_ERROR = 0.02
MOST_STEPS = 4
MOST_HISTORIES = 300_000
KNOTS = 10
SEARCH_POINTS = 8


@dataclass(frozen=True)
class Standing:
    """What sets an aircraft apart at a location: the histories of its parts with their counts, and its severity."""

    parts: tuple[tuple[History, int], ...]
    severity: float


def ahead(schedule: Schedule, flights: int, until: int) -> Schedule:
    """The inspections within the next `until` flights, counted from today."""
    return tuple(replace(one, flight=one.flight - flights) for one in schedule if 0 < one.flight - flights <= until)


def knots(schedule: Schedule, until: int) -> Array:
    """The flights at which the risk is worked out."""
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    flights = np.concatenate([[1], np.linspace(0, until, KNOTS + 1).round().astype(int), looks, looks + 1])
    return np.unique(np.clip(flights, 1, max(until, 1)))


def cumulative_at(risk: Renewal, flights: Array, wanted: Array, draws: Draws) -> Array:
    """`cpof` between the flights at which it is known, taking the failure rate as exponential there."""
    ends = np.append(0, flights)
    log_rate = np.log(np.maximum(draws.mean(risk.failing), TINY))
    rise = np.clip(np.diff(log_rate, prepend=log_rate[0]), -8, 8) + 1e-9
    along = np.clip((wanted[:, None] - ends[:-1]) / np.diff(ends), 0, 1)
    return np.expm1(rise * along) / np.expm1(rise) @ np.diff(risk.cpof, axis=0, prepend=0.0)


@dataclass(frozen=True, eq=False)
class Outlook:
    """Results have the rows of `Stock.weights`, or with `pooled` those of `Stock.replicated`."""

    new: Ladder
    repaired: Ladder | None
    standing: Standing
    step: int = 0
    pooled: bool = False

    @cached_property
    def states(self) -> list[tuple[State | None, int]]:
        """None stands for a part of which the model can tell nothing, and which counts as failing at once."""
        states, severity = [], self.standing.severity
        for history, count in self.standing.parts:
            if (ladder := self.repaired if history.repaired else self.new) is not None:
                stock = ladder[self.step]
                states.append((stock.given(history, severity, self._weights(stock)), count))
            elif any(look.found for look in history.looks):  # a crack in a repair that was meant to be ideal
                states.append((self.new[self.step].restarted(history, severity), count))
        return states

    def _weights(self, stock: Stock) -> Weights:
        return stock.replicated if self.pooled else stock.weights

    @cached_property
    def _replacement(self) -> State | None:
        if self.repaired is None:
            return None
        stock = self.repaired[self.step]
        return stock.fresh(self.standing.severity, self._weights(stock))

    def risk(self, schedule: Schedule, flights: Array) -> Renewal:
        """`cpof` and `failing` are of the first failure at any site, and `repairs` the expected number at all sites."""
        log_sound, log_passing, repairs = (
            np.zeros((len(flights), 1)),
            np.zeros((len(flights), 1)),
            np.zeros((len(schedule), 1)),
        )
        spare = self._replacement if schedule else None
        spares = [(spare.cohort, spare.weights)] if spare else None
        for state, count in self.states:
            if state is None:
                certain = np.ones((len(flights), 1))
                site = Renewal(certain, certain, certain * (flights == 1)[:, None], np.zeros((len(schedule), 1)))
            else:
                site = integrate([(state.cohort, state.weights)], spares, schedule, flights)
            log_sound = log_sound + count * log_none(site.cpof)
            log_passing = log_passing + count * log_none(site.hazard)
            repairs = repairs + count * site.repairs
        hazard = -np.expm1(log_passing)
        failing = hazard * np.exp(np.minimum(log_sound - log_passing, 0))
        return Renewal(hazard, -np.expm1(log_sound), failing, repairs)

    def settled(self, schedule: Schedule, flights: Array) -> tuple[Outlook, Renewal, Array]:
        """This outlook refined as needed, its risk, and the relative errors of today's hazard and the last `cpof`."""
        few = np.unique([1, flights[-1], *(inspection.flight for inspection in schedule)])
        outlook = self
        while True:
            risk = outlook.risk(schedule, flights)
            fine = _headline(risk)[:, -1]
            coarse = _headline(replace(outlook, step=outlook.step - 1, pooled=True).risk(schedule, few))
            error = np.hypot((fine - coarse[:, 0]) * [1.0, 0.5], jackknife(coarse)) / np.maximum(fine, RISK_FLOOR)
            large = 4 * self.new[outlook.step].population.histories > MOST_HISTORIES
            if error.max() <= TARGET_ERROR or outlook.step >= MOST_STEPS or large:
                return outlook, risk, error
            outlook = replace(outlook, step=outlook.step + 1)

    def first_above(self, limits: Sequence[Limit], known: Renewal, flights: Array, until: int) -> int | None:
        """The first flight, up to `until`, whose uninspected hazard breaks a limit. It is `known` at `flights`."""

        def usage(risk: Renewal) -> Array:
            draws = self.new.draws
            mean = risk.mean(draws).measures()[..., 0]
            return np.max([limit.usage(mean, risk.measures(), draws) for limit in limits], axis=0)

        used = usage(known)
        if used.max() <= 1 and until > flights[-1]:
            flights = np.unique(np.linspace(flights[-1], until, 2 * SEARCH_POINTS + 1).round().astype(int))
            used = usage(of_draws(self.risk((), flights)))
        while used.max() > 1:
            first = int(np.argmax(used > 1))
            if first == 0 or flights[first] == flights[first - 1] + 1:
                return int(flights[first])
            ends, values = flights[first - 1 : first + 1], used[first - 1 : first + 1]
            if values[1] < 1.2 * values[0]:
                return int(np.interp(0.0, np.log(values), ends)) + 1
            inside = np.unique(np.linspace(ends[0], ends[1], SEARCH_POINTS + 1).round().astype(int))[1:-1]
            flights, used = np.insert(ends, 1, inside), np.insert(values, 1, usage(of_draws(self.risk((), inside))))
        return None


def of_draws(risk: Renewal) -> Renewal:
    """Without the pooled row, unless that is the only one."""
    return Renewal(*(array[:, :-1] if array.shape[1] > 1 else array for array in vars(risk).values()))


def _headline(risk: Renewal) -> Array:
    return np.array([risk.failing[0], risk.cpof[-1]])
