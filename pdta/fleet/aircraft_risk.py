"""An aircraft's figures at one location, each with its error: under its own plan, and under each of the others."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.breaks import Breaks, limit_usage
from pdta.fleet.peak import SLIGHT, highest_hazard
from pdta.fleet.totals import Totals
from pdta.inference.parts import Installed
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.physics.repairs import RepairCosts
from pdta.risk.fineness import Fineness
from pdta.risk.limits import ZOOM, Limit, Probe
from pdta.risk.rpi import Renewal
from pdta.sampling.auto import RISK_FLOOR

KNOTS = 10  # even spans of the horizon, across each of which the failure rate is nearly exponential
STRAIGHT = 1.3  # a hazard that rises by less than this factor is log-linear to a part in a thousand
ROUNDING = 12**-0.5  # the standard error of a whole number of flights
DOUBTFUL_ERROR = 0.05  # of the integration; for `limit_flight`, as a share of the flights until then
DOUBTFUL_SCATTER, NOTICEABLE_HAZARD = 0.1, 1e-9  # of the draws, which matters only within a hundredth of usual limits


@dataclass(frozen=True)
class Flying:
    """All that an aircraft's figures depend on, so that like aircraft are worked out once.

    `flown` are the flights ahead of today at the end of each month. `schedule` is the work that is planned or booked
    until then, and `plans` that under each of the location's plans, all counted from today. The `limits`, which are
    on the hazard per flight, are looked for `search` flights ahead. Above `unacceptable` its status says so.
    """

    readings: tuple[Installed, ...]
    severity: float
    peak_factor: float
    flights: int
    flown: tuple[int, ...]
    search: int
    schedule: Schedule
    plans: tuple[tuple[str, Schedule], ...]
    limits: tuple[Limit, ...]
    unacceptable: tuple[Limit, ...] = ()


@dataclass(frozen=True, eq=False)
class AircraftRisk:
    """`figures` and `curves` are columns of the results. `pof` is by plain draw, for sums over locations.

    Under its own schedule, `costs` are of each inspection with its expected repairs, and `over` are flights ahead that
    were seen to break a limit. `breaking` names the plans under which it breaks one within the horizon.
    """

    figures: dict[str, float]
    curves: dict[str, Array]
    pof: Array
    doubts: set[str]
    fineness: Fineness
    costs: Array
    over: Array
    breaking: set[str]


def assess(
    aircraft: Flying,
    model: AircraftModel,
    draws: Draws,
    sites: int,
    repair_costs: RepairCosts,
) -> tuple[AircraftRisk, Totals, dict[str, Totals]]:
    """Its risk, its totals by month, and its totals at the horizon under each plan."""
    flown, until = np.array(aircraft.flown), aircraft.flown[-1]
    own = aircraft.schedule
    flights = knots(own, until)

    @cache
    def under(schedule: Schedule, fineness: Fineness) -> tuple[Renewal, Array]:
        at = flights if schedule in (own, ()) else _with_inspections(schedule, max(until, 1))
        return model.risk(schedule, at, fineness), at

    def figures(limit_flight: int | None, peak: int, fineness: Fineness) -> Array:
        at = _with_inspections(own, 1, peak, flights[-1])
        risk = model.risk(own, at, fineness, drawn=False)
        at_limit = model.risk((), np.array([limit_flight]), fineness, drawn=False).hazard[0] if limit_flight else 0.0
        return np.array(np.broadcast_arrays(risk.failing[0], risk.cpof[-1], risk.hazard[at == peak][0], at_limit))

    def mean_at(fineness: Fineness, wanted: Array) -> Renewal:
        at = _with_inspections(own, *wanted)
        risk, rows = model.risk(own, at, fineness).mean(draws), np.searchsorted(at, wanted)
        return Renewal(risk.sfpof[rows], risk.cpof[rows], risk.failing[rows], risk.repairs)

    fineness, searched = model.first_fineness, None
    while fineness != searched:  # a finer model may reach the limit at another flight, which must be judged in turn
        searched = fineness
        limit_flight, slope = _reaches_limit(aircraft, model, fineness, draws, *under((), fineness))
        peak, highest = highest_hazard(partial(mean_at, fineness), under(own, fineness)[0].mean(draws), flights)
        fineness, errors = model.refined(partial(figures, limit_flight, peak), fineness, own)

    def prices(schedule: Schedule) -> tuple[Array, Array]:
        costs = [sum(method.cost(aircraft.flights + one.flight) for method in one.methods) for one in schedule]
        return sites * np.array(costs), repair_costs.at([aircraft.flights + one.flight for one in schedule])

    def totals(schedule: Schedule, wanted: Array) -> Totals:
        return Totals.of_aircraft(*under(schedule, fineness), schedule, *prices(schedule), wanted, draws)

    monthly, planned, bare = totals(own, flown), under(own, fineness)[0], under((), fineness)[0]
    drawn = {"hazard": planned.failing[0], "pof": monthly.failures[-1]}
    row, doubts = _summary(drawn, errors, draws)
    near_peak = planned.failing[np.abs(flights - peak).argmin()]
    error = np.hypot(errors[2], draws.error(near_peak) / max(float(draws.mean(near_peak)), TINY))
    row |= {"max_hazard": max(highest, row["hazard"]), "max_hazard_flight": aircraft.flights + peak}
    row["max_hazard_se"] = error * highest if highest > RISK_FLOOR else RISK_FLOOR
    doubts |= {"max_hazard"} if errors[2] > DOUBTFUL_ERROR and highest > NOTICEABLE_HAZARD else set()
    now = bare.mean(draws).measures()[..., 0], bare.measures()
    row["unacceptable"] = any(limit.usage(*now, draws)[0] > 1 for limit in aircraft.unacceptable)
    row |= {"limit_flight": np.nan, "limit_flight_se": np.nan}
    if limit_flight:
        at_limit = model.risk((), np.array([limit_flight]), fineness).failing[0] if len(draws) > 1 else np.ones(1)
        error = np.hypot(errors[-1], draws.error(at_limit) / max(float(draws.mean(at_limit)), TINY)) / slope
        row |= {"limit_flight": aircraft.flights + limit_flight, "limit_flight_se": np.hypot(error, ROUNDING)}
        doubts |= {"limit_flight"} if error > max(DOUBTFUL_ERROR * limit_flight, 1) else set()
    hazards = {"hazard": planned, "hazard_uninspected": bare}
    curves = {"flight": aircraft.flights + flights} | {
        name: one.mean(draws).hazard[:, 0] for name, one in hazards.items()
    }
    breaks = Breaks(model, fineness, draws, aircraft.limits if until else ())
    over = _over(breaks, own, planned, flights, peak, limit_flight)
    row["passes_limit"] = bool(len(over))
    humped = bool(np.any(np.diff(curves["hazard_uninspected"]) < -SLIGHT * curves["hazard_uninspected"][1:]))
    breaking = {
        plan
        for plan, schedule in aircraft.plans
        if (
            len(over)
            if schedule == own
            else _breaks(breaks, schedule, *under(schedule, fineness), limit_flight, humped)
        )
    }
    looks, repairs = prices(own)
    costs = looks + (repairs * draws.mean(planned.repairs)).sum(axis=1)
    pof = draws.of_plain(drawn["pof"]).copy()
    risk = AircraftRisk(row, curves, pof, doubts | model.doubts, fineness, costs, over, breaking)
    return risk, monthly, {plan: totals(schedule, flown[-1:]) for plan, schedule in aircraft.plans}


def _over(
    breaks: Breaks, schedule: Schedule, risk: Renewal, flights: Array, peak: int, limit_flight: int | None
) -> Array:
    """Those that break a limit, of the `flights` at which the `risk` is known, its `peak` and the `limit_flight`."""
    if not breaks.limits:
        return flights[:0]
    over = flights[limit_usage(breaks.limits, risk, breaks.draws) > 1].tolist()
    if peak not in flights and breaks.usage(schedule, np.array([peak]))[0] > 1:
        over.append(peak)
    if limit_flight and limit_flight <= (schedule[0].flight if schedule else flights[-1]):
        over.append(limit_flight)
    return np.unique(over).astype(int)


def _breaks(
    breaks: Breaks, schedule: Schedule, risk: Renewal, flights: Array, limit_flight: int | None, humped: bool
) -> bool:
    """Whether a plan breaks a limit. The ends of its intervals tell, unless the hazard is `humped` without it."""
    peak = int(flights[-1])
    if humped and breaks.limits:
        risk = breaks.risk(schedule, flights := knots(schedule, peak))
        peak, _ = highest_hazard(
            lambda at: breaks.risk(schedule, at).mean(breaks.draws), risk.mean(breaks.draws), flights
        )
    return bool(len(_over(breaks, schedule, risk, flights, peak, limit_flight)))


def ahead(schedule: Schedule, flights: int, until: int, since: int = 1) -> Schedule:
    """The inspections from `since` to `until` flights ahead, counted from today."""
    return tuple(
        replace(one, flight=one.flight - flights) for one in schedule if since <= one.flight - flights <= until
    )


def knots(schedule: Schedule, until: int) -> Array:
    """The flights at which the risk is worked out."""
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    flights = np.concatenate([[1], np.linspace(0, until, KNOTS + 1).round().astype(int), looks, looks + 1])
    return np.unique(np.clip(flights, 1, max(until, 1)))


def _with_inspections(schedule: Schedule, *flights: int) -> Array:
    return np.unique([*flights, *(inspection.flight for inspection in schedule if inspection.flight)])


def _reaches_limit(
    aircraft: Flying, model: AircraftModel, fineness: Fineness, draws: Draws, known: Renewal, flights: Array
) -> tuple[int | None, float]:
    """The first flight whose uninspected hazard, `known` at `flights`, breaks a limit; and its log slope there."""
    if not aircraft.limits:
        return None, np.inf
    probe = Probe(partial(model.risk, (), fineness=fineness), aircraft.limits, draws)
    probe.record(flights, known.mean(draws).measures()[..., 0], known.measures())
    if probe.usage.max() <= 1 and aircraft.search > flights[-1]:
        probe.look_at(np.unique(np.linspace(flights[-1], aircraft.search, ZOOM + 1)[1:].round().astype(int)))
    grain = aircraft.search + 1
    while (first := probe.first_break(grain)) and first > 1:
        after = int(np.searchsorted(probe.flights, first))
        ends, logs = (
            probe.flights[after - 1 : after + 1],
            np.log(probe.usage[:, after - 1 : after + 1].max(axis=0) + TINY),
        )
        span, rise = ends[1] - ends[0], logs[1] - logs[0]
        if span == 1 or rise < np.log(STRAIGHT):
            return min(int(np.interp(0.0, logs, ends)) + 1, first), rise / span
        grain = max(int(span / min(2 * rise / np.log(STRAIGHT) + 2, ZOOM)), 1)
    return first, np.inf


def _summary(drawn: Mapping[str, Array], errors: Array, draws: Draws) -> tuple[dict[str, float], set[str]]:
    """Each figure's columns, from its values by draw and its relative numerical error; and those poorly resolved."""
    row: dict[str, float] = {}
    doubts = set()
    for (name, values), numerical in zip(drawn.items(), errors, strict=False):
        mean, (low, high) = float(draws.mean(values)), draws.quantile(values, [0.05, 0.95])
        error = float(np.hypot(numerical * mean, draws.error(values)))
        # Nothing is refined below the floor, so all that is known of such a risk is that it is that small.
        row |= {name: mean, f"{name}_se": error if mean > RISK_FLOOR else RISK_FLOOR}
        row |= {f"{name}_q05": low, f"{name}_q95": high}
        scattered = error > DOUBTFUL_SCATTER * mean and row["hazard"] > NOTICEABLE_HAZARD
        if scattered or (numerical > DOUBTFUL_ERROR and mean > RISK_FLOOR):
            doubts.add(name)
    return row, doubts
