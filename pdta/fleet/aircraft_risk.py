"""An aircraft's figures at one location, each with its error: under its own plan, and under each of the others."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.breaks import Breaks, limit_usage, needs_draws, risk_at
from pdta.fleet.errors import Figures, stacked, with_inspections
from pdta.fleet.peak import SLIGHT, highest_hazard
from pdta.fleet.tally import Outlook, cumulative_at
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
    aircraft: Flying, model: AircraftModel, draws: Draws, sites: int, repair_costs: RepairCosts
) -> tuple[AircraftRisk, Outlook, dict[str, Outlook]]:
    """Its risk, its outlook by month, and its outlook to the horizon under each plan."""
    flown, until = np.array(aircraft.flown), aircraft.flown[-1]
    own = aircraft.schedule
    flights = knots(own, until)

    @cache
    def under(schedule: Schedule, fineness: Fineness) -> tuple[Renewal, Array]:
        at = flights if schedule == own else with_inspections(schedule, max(until, 1))
        return model.risk(schedule, at, fineness), at

    fineness, searched = model.first_fineness, None
    while fineness != searched:  # a finer model may reach the limit at another flight, which must be judged in turn
        searched, planned = fineness, under(own, fineness)[0]
        mean, judge = planned.mean(draws), Breaks(model, fineness, draws, aircraft.limits + aircraft.unacceptable)
        bare = judge.risk((), flights) if own else planned if needs_draws(judge.limits) else mean
        limit_flight, slope = _reaches_limit(aircraft, judge, bare, flights)
        peak, highest = highest_hazard(partial(risk_at, model.mean_risk, own, fineness=fineness), mean, flights)
        fineness, errors = Figures(model, own, flights, mean, peak, limit_flight).refined(fineness)

    @cache
    def costs(schedule: Schedule) -> Array:
        at = [aircraft.flights + one.flight for one in schedule]
        looks = [sum(m.cost(flight) for m in one.methods) for one, flight in zip(schedule, at, strict=True)]
        repairs = repair_costs.at(at)[:, None] @ under(schedule, fineness)[0].repairs
        return sites * np.array(looks)[:, None] + repairs[:, 0]

    def outlook(schedule: Schedule, wanted: Array) -> Outlook:
        risk, at = under(schedule, fineness)
        return Outlook(wanted, cumulative_at(risk, at, wanted, draws), schedule, risk.repairs, costs(schedule))

    monthly, near_peak = outlook(own, flown), planned.failing[np.abs(flights - peak).argmin()]
    at_limit = model.risk((), np.array([limit_flight]), fineness).failing[0] if limit_flight and len(draws) > 1 else 1.0
    drawn = stacked(planned.failing[0], monthly.failures[-1], near_peak, at_limit)
    means, scatters = draws.mean(drawn), draws.error(drawn)
    row, doubts = _summary(means, scatters, errors, draws.quantile(drawn[:2], [0.05, 0.95]))
    _, _, of_peak, of_limit = np.hypot(errors, scatters / np.maximum(means, TINY))
    row |= {"max_hazard": max(highest, row["hazard"]), "max_hazard_flight": aircraft.flights + peak}
    row["max_hazard_se"] = of_peak * highest if highest > RISK_FLOOR else RISK_FLOOR
    if highest > NOTICEABLE_HAZARD and (errors[2] > DOUBTFUL_ERROR or of_peak > DOUBTFUL_SCATTER):
        doubts.add("max_hazard")
    row["unacceptable"] = bool(aircraft.unacceptable and limit_usage(aircraft.unacceptable, bare, draws)[0] > 1)
    row |= {"limit_flight": np.nan, "limit_flight_se": np.nan}
    if limit_flight:
        error = of_limit / slope
        row |= {"limit_flight": aircraft.flights + limit_flight, "limit_flight_se": np.hypot(error, ROUNDING)}
        doubts |= {"limit_flight"} if error > max(DOUBTFUL_ERROR * limit_flight, 1) else set()
    uninspected = bare.mean(draws).hazard[:, 0]
    curves = {"flight": aircraft.flights + flights, "hazard": mean.hazard[:, 0], "hazard_uninspected": uninspected}
    breaks = Breaks(model, fineness, draws, aircraft.limits if until else ())
    over = _over(breaks, own, planned if needs_draws(breaks.limits) else mean, flights, peak, limit_flight)
    row["passes_limit"] = bool(len(over))
    humped = bool((uninspected[:-1] > (1 + SLIGHT) * uninspected[1:]).any())
    breaking = {
        plan
        for plan, schedule in aircraft.plans
        if (
            len(over)
            if schedule == own
            else _breaks(breaks, schedule, *under(schedule, fineness), limit_flight, humped)
        )
    }
    pof = draws.of_plain(monthly.failures[-1]).copy()
    risk = AircraftRisk(row, curves, pof, doubts | model.doubts, fineness, draws.mean(monthly.costs), over, breaking)
    return risk, monthly, {plan: outlook(schedule, flown[-1:]) for plan, schedule in aircraft.plans}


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
    return np.array(sorted(set(over)), dtype=int)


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
    even = (np.arange(KNOTS + 1) * (until / KNOTS)).round().astype(int).tolist()
    flights = [*even, *(inspection.flight + after for inspection in schedule for after in (0, 1))]
    return np.array(sorted({max(min(flight, until), 1) for flight in flights}))


def _reaches_limit(aircraft: Flying, judge: Breaks, known: Renewal, flights: Array) -> tuple[int | None, float]:
    """The first flight whose uninspected hazard, `known` at `flights`, breaks a limit; and its log slope there."""
    if not aircraft.limits:
        return None, np.inf
    probe = Probe(partial(judge.risk, ()), aircraft.limits, judge.draws)
    probe.record(flights, known.mean(judge.draws).measures()[..., 0], known.measures())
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


def _summary(means: Array, scatters: Array, errors: Array, bands: Array) -> tuple[dict[str, float], set[str]]:
    """The columns of the hazard and the pof, and those poorly resolved. Their numerical `errors` are relative."""
    row: dict[str, float] = {}
    doubts = set()
    figures = zip(("hazard", "pof"), means.tolist(), scatters, errors, *bands, strict=False)
    for name, mean, scatter, numerical, low, high in figures:
        error = float(np.hypot(numerical * mean, scatter))
        # Nothing is refined below the floor, so all that is known of such a risk is that it is that small.
        row |= {name: mean, f"{name}_se": error if mean > RISK_FLOOR else RISK_FLOOR}
        row |= {f"{name}_q05": low, f"{name}_q95": high}
        scattered = error > DOUBTFUL_SCATTER * mean and row["hazard"] > NOTICEABLE_HAZARD
        if scattered or (numerical > DOUBTFUL_ERROR and mean > RISK_FLOOR):
            doubts.add(name)
    return row, doubts
