"""Gives each aircraft's risk at one location, given its own history."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.fleet_records import aircraft_at, flying, month_ends
from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import Result, pack, seed_for
from pdta.arrays import Array, Values
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.aircraft_risk import AircraftRisk, Flying, assess
from pdta.fleet.due import next_inspection, overdue_since
from pdta.fleet.totals import Totals
from pdta.inference.parts import Aircraft, readings_of
from pdta.notes import Note, listing
from pdta.physics.detail import Site
from pdta.physics.detection import Schedule, schedule_of
from pdta.records.inputs import Inputs
from pdta.risk.limits import Limit
from pdta.risk.part_model import PartModel
from pdta.risk.prior_tail import prior_tail_notes
from pdta.sampling.sample import Stage1
from pdta.stages.context import Context

SEVERITY_JUMP = 1.25  # of the latest usage over the severity to come: more than the scatter between years
DAYS_PER_YEAR = 365.25
MOST_NAMED = 10  # in one warning; the `doubts` column has them all
DOUBTS = {  # by the word in that column: the topic and the text of its warning
    "too_few_histories": (
        "accuracy",
        "None of the histories fails about now, so a hazard of 0 means only that it is too small for them to show",
    ),
    "beyond_life": ("beyond_life", "Past the analysed life of {life:,} flights, and assessed all the same"),
    "hazard": ("accuracy", "The hazard is poorly resolved (see hazard_se)"),
    "pof": ("accuracy", "The risk over the horizon, pof, is poorly resolved (see pof_se)"),
    "limit_flight": ("accuracy", "The limit_flight is poorly resolved (see limit_flight_se)"),
    "restarted": ("surprise", "A crack that was left in does not fit the model, so it is grown from its measured size"),
    "outruns": (
        "surprise",
        "A watched crack is measured to grow faster than the model allows, so its hazard, pof and limit_flight are the "
        "worse of the model's and those of its own trend",
    ),
    "impossible": (
        "surprise",
        "The risk is given as 1: by the model the part should have failed, or cannot have its unmeasured crack",
    ),
    "unnamed": (
        "input",
        "A finding with no site may or may not be about a crack that was left in. The reading with the higher risk is "
        "taken, so no such row removes a watched crack. Fill in the `site` of the findings of",
    ),
    "severity": (
        "input",
        "Future flights are taken at the aircraft table's severity, well below that of the latest usage",
    ),
}


def run(context: Context) -> None:
    inputs, location = context.inputs, context.job.location
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    plans = {plan: context.arrays("assess_plan", plan=plan) for plan in inputs.config.locations[location].plans}
    context.save(assess_aircraft(inputs, location, posterior, stage1, plans))


def assess_aircraft(
    inputs: Inputs, location: str, posterior: Values, stage1: Values, plans: Mapping[str, Values]
) -> Result:
    """`plans` holds the arrays of each plan's own step, from which come the schedules that were searched for."""
    config, years = inputs.config.locations[location], month_ends(inputs)
    by_tail = {aircraft.tail: aircraft for aircraft in aircraft_at(inputs, location)}
    entries = {entry["tail"]: entry for entry in flying(inputs).to_dict("records")}
    fleet = {tail: _flying(inputs, location, by_tail[tail], entry, years) for tail, entry in entries.items()}
    last = max((one.flights + max(one.search, one.flown[-1]) for one in fleet.values()), default=config.life)
    schedules = {plan: _schedule(inputs, location, plan, plans, last + config.life) for plan in config.plans}
    used = [by_tail[tail].usage.equivalent(one.flights + one.flown[-1]) for tail, one in fleet.items()]
    site, seed = posterior_site(inputs, location, posterior), seed_for(inputs.config.seed, location, "fleet")
    new, repaired = _part_models(site, Stage1.from_arrays(stage1), max([config.life, *used]), seed)

    risks, totals, alternatives = {}, Totals.zero(len(years)), dict.fromkeys(schedules, Totals.zero(1))
    for one, count in Counter(fleet.values()).items():
        model = AircraftModel(new, repaired, one.readings, one.severity)
        risks[one], own, others = assess(one, model, schedules, site.draws, config.sites, config.repair_cost)
        totals = totals.plus(own, count)
        alternatives = {plan: total.plus(others[plan], count) for plan, total in alternatives.items()}

    by_aircraft = {tail: risks[one] for tail, one in fleet.items()}
    rows = [
        _row(inputs, location, by_tail[tail], entries[tail], one, risks[one], schedules.get(one.plan, ()))
        for tail, one in fleet.items()
    ]
    pofs = np.broadcast_arrays(*(risk.pof for risk in by_aircraft.values())) or np.zeros((0, 1))
    arrays = {"pof": np.array(pofs), "plans": np.array(list(alternatives), dtype=str)} | site.draws.to_arrays()
    arrays |= pack("aircraft", pd.DataFrame(rows)) | pack("curves", _curves(location, by_aircraft))
    named = {"totals": totals} | {f"alternative{number}": total for number, total in enumerate(alternatives.values())}
    arrays |= {f"{prefix}.{name}": array for prefix, total in named.items() for name, array in vars(total).items()}
    notes = prior_tail_notes(f"The fleet's risk at {location} over the horizon", site, totals.failures[-1])
    return Result(notes=_notes(location, config.life, rows) + notes, arrays=arrays)


def _flying(inputs: Inputs, location: str, aircraft: Aircraft, entry: dict[Any, Any], years: Array) -> Flying:
    config = inputs.config.locations[location]
    plan = entry["plan"] if entry["plan"] in config.plans else config.current_plan or ""
    left = entry["retire_at"] - aircraft.flights
    flown = np.minimum(np.round(entry["flights_per_year"] * years), left).astype(int)
    search = int(left) if np.isfinite(left) else max(config.life - aircraft.flights, int(flown[-1]))
    in_force = inputs.config.limits(location, plan or None)
    limits = tuple(Limit("hazard", limit.value, limit.quantile) for limit in in_force if limit.measure != "cpof")
    readings = readings_of(aircraft, config.sites)
    return Flying(readings, aircraft.usage.severity, aircraft.flights, tuple(flown.tolist()), search, plan, limits)


def _schedule(inputs: Inputs, location: str, name: str, plans: Mapping[str, Values], last: int) -> Schedule:
    plan = inputs.config.locations[location].plans[name]
    if plan.kind in ("none", "inspections"):
        return build.schedule(inputs, plan, last)
    methods = build.methods(inputs, plan.methods)
    return schedule_of(zip(plans[name]["flights"], (methods[method] for method in plans[name]["methods"]), strict=True))


def _part_models(site: Site, stored: Stage1, span: float, seed: int) -> tuple[PartModel, PartModel | None]:
    """A history tells cells apart that point draws would miss, so aircraft always use the `auto` method."""
    samples = (stored.new, stored.repaired) if stored.method == "auto" else (None, None)
    new = PartModel.for_evidence(site.new, span, seed, samples[0])
    if site.repaired is None or site.repaired is site.new:
        return new, new if site.repaired else None
    return new, PartModel.for_evidence(site.repaired, span, seed, samples[1])


def _row(
    inputs: Inputs,
    location: str,
    aircraft: Aircraft,
    entry: dict[Any, Any],
    one: Flying,
    risk: AircraftRisk,
    schedule: Schedule,
) -> dict[str, Any]:
    def date(flight: float) -> str:
        if np.isnan(flight) or not entry["flights_per_year"]:
            return ""
        days = (flight - aircraft.flights) / entry["flights_per_year"] * DAYS_PER_YEAR
        return (inputs.as_of + datetime.timedelta(days=int(min(days, 1000 * DAYS_PER_YEAR)))).isoformat()

    config, figures = inputs.config.locations[location], risk.figures
    coming = next_inspection(schedule, aircraft.flights, entry["retire_at"])
    overdue, limit_flight = overdue_since(schedule, aircraft, config.sites), figures["limit_flight"]
    flags = dict.fromkeys(risk.doubts, True) | {
        "too_few_histories": config.growth.model == "histories" and not figures["hazard"],
        "beyond_life": aircraft.flights > config.life,
        "severity": _eases(aircraft),
    }
    return {
        "tail": aircraft.tail,
        "location": location,
        "flights": aircraft.flights,
        **{name: value for name, value in figures.items() if not name.startswith("limit")},
        "limit": min((limit.value for limit in one.limits), default=np.nan),
        "over_limit": limit_flight == aircraft.flights + 1,
        "limit_flight": limit_flight,
        "limit_date": date(limit_flight),
        "plan": one.plan,
        "next_inspection": coming.flight if coming else np.nan,
        "next_method": coming.label if coming else "",
        "next_inspection_date": date(coming.flight if coming else np.nan),
        "overdue": overdue is not None,
        "overdue_since": overdue or np.nan,
        "passes_limit_before_inspection": limit_flight <= (coming.flight if coming else np.inf),
        "beyond_life": flags["beyond_life"],
        "watched_crack": any(look.found for parts in one.readings for history, _ in parts for look in history.looks),
        "limit_flight_se": figures["limit_flight_se"],
        "doubts": " ".join(doubt for doubt in DOUBTS if flags.get(doubt)),
    }


def _eases(aircraft: Aircraft) -> bool:
    usage = aircraft.usage
    flights, used = usage.flights[-2:], usage.equivalent_flights[-2:]
    return len(flights) > 1 and used[1] - used[0] > SEVERITY_JUMP * usage.severity * (flights[1] - flights[0])


def _curves(location: str, risks: Mapping[str, AircraftRisk]) -> pd.DataFrame:
    names, curves = ("flight", "hazard", "hazard_uninspected"), [risk.curves for risk in risks.values()]
    columns = {name: np.concatenate([curve[name] for curve in curves] or [np.zeros(0)]) for name in names}
    tail = np.repeat(np.array(list(risks), dtype=str), [len(curve["flight"]) for curve in curves])
    return pd.DataFrame({"tail": tail, "location": location, **columns})


def _notes(location: str, life: int, rows: list[dict[str, Any]]) -> list[Note]:
    notes = []
    for doubt, (topic, text) in DOUBTS.items():
        if tails := [row["tail"] for row in rows if doubt in row["doubts"].split()]:
            rest = f" (`{doubt}` under `doubts` in fleet/aircraft.csv)" if len(tails) > MOST_NAMED else ""
            notes.append(Note(topic, f"{text.format(life=life)}: {listing(tails, MOST_NAMED)}{rest}."))
    if any(np.isnan(row["limit"]) for row in rows):
        text = f"{location} has no limit on sfpof or hazard, so its aircraft get no limit_flight."
        notes.append(Note("limit", text, "info"))
    return notes
