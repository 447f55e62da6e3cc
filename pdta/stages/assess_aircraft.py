"""Gives each aircraft's risk at one location, given its own history."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.fleet_records import aircraft_at, flying, month_ends
from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import Result, pack, seed_for
from pdta.arrays import Values
from pdta.fleet.condition import Ladder
from pdta.fleet.due import next_inspection, overdue_since
from pdta.fleet.outlook import Standing
from pdta.fleet.tracking import Flying, Track, Tracker
from pdta.inference.parts import Aircraft, parts_of
from pdta.notes import Note, listing
from pdta.physics.detection import Schedule, schedule_of
from pdta.physics.posterior_draws import Draws
from pdta.records.inputs import Inputs
from pdta.risk.limits import Limit
from pdta.sampling.auto import RISK_FLOOR
from pdta.sampling.sample import Stage1
from pdta.stages.context import Context

DOUBTFUL_ERROR = 0.05
DOUBTFUL_SCATTER, NOTICEABLE_HAZARD = 0.1, 1e-9
SEVERITY_JUMP = 1.25
DAYS_PER_YEAR = 365.25


def run(context: Context) -> None:
    inputs, location = context.inputs, context.job.location
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    plans = {plan: context.arrays("assess_plan", plan=plan) for plan in inputs.config.locations[location].plans}
    context.save(assess_aircraft(inputs, location, posterior, stage1, plans))


def assess_aircraft(
    inputs: Inputs, location: str, posterior: Values, stage1: Values, plans: Mapping[str, Values]
) -> Result:
    """`plans` holds the arrays of each plan's own step, from which come the schedules that were searched for."""
    config, table, years = inputs.config.locations[location], flying(inputs), month_ends(inputs)
    by_tail = {aircraft.tail: aircraft for aircraft in aircraft_at(inputs, location)}
    entries = [(by_tail[entry["tail"]], entry) for entry in table.to_dict("records")]
    fleet = [_flying(inputs, location, aircraft, entry, years) for aircraft, entry in entries]
    last = max((one.flights + max(one.search, one.flown[-1]) for one in fleet), default=config.life)
    schedules = {plan: _schedule(inputs, location, plan, plans, last + config.life) for plan in config.plans}

    span = max(
        [
            config.life,
            *(
                aircraft.usage.equivalent(one.flights + one.flown[-1])
                for (aircraft, _), one in zip(entries, fleet, strict=True)
            ),
        ]
    )
    tracker = Tracker(*_ladders(inputs, location, posterior, stage1, span), schedules, config.sites, config.repair_cost)
    draws = tracker.new.draws
    tracks, totals, alternatives = tracker.run(fleet, len(years))

    rows = pd.DataFrame(
        [
            _row(inputs, location, aircraft, entry, one, track, schedules.get(one.plan, ()), draws)
            for (aircraft, entry), one, track in zip(entries, fleet, tracks, strict=True)
        ]
    )
    pofs = [draws.of_plain(track.pof) for track in tracks]
    count = max(map(len, pofs), default=1)
    arrays = {"pof": np.array([np.broadcast_to(pof, count) for pof in pofs]).reshape(-1, count)} | draws.to_arrays()
    arrays |= pack("aircraft", rows) | pack("curves", _curves(location, table["tail"].tolist(), tracks))
    arrays |= {f"totals.{name}": array for name, array in vars(totals).items()}
    for number, total in enumerate(alternatives.values()):
        arrays |= {f"alternative{number}.{name}": array for name, array in vars(total).items()}
    arrays["plans"] = np.array(list(alternatives), dtype=str)
    return Result(
        notes=_doubts(inputs, location, [aircraft for aircraft, _ in entries], tracks, fleet, draws), arrays=arrays
    )


def _flying(inputs: Inputs, location: str, aircraft: Aircraft, entry: dict[Any, Any], years: np.ndarray) -> Flying:
    config = inputs.config.locations[location]
    plan = entry["plan"] if entry["plan"] in config.plans else config.current_plan or ""
    left = entry["retire_at"] - aircraft.flights
    flown = np.minimum(np.round(entry["flights_per_year"] * years), left).astype(int)
    search = int(left) if np.isfinite(left) else max(config.life - aircraft.flights, int(flown[-1]))
    in_force = inputs.config.limits(location, plan or None)
    limits = tuple(Limit("hazard", limit.value, limit.quantile) for limit in in_force if limit.measure != "cpof")
    parts = tuple((part.history, part.count) for part in parts_of(aircraft, config.sites) if part.in_place)
    standing = Standing(parts, aircraft.usage.severity)
    return Flying(standing, aircraft.flights, tuple(flown.tolist()), search, plan, limits)


def _schedule(inputs: Inputs, location: str, name: str, plans: Mapping[str, Values], last: int) -> Schedule:
    plan = inputs.config.locations[location].plans[name]
    if plan.kind in ("none", "inspections"):
        return build.schedule(inputs, plan, last)
    methods = build.methods(inputs, plan.methods)
    return schedule_of(zip(plans[name]["flights"], (methods[method] for method in plans[name]["methods"]), strict=True))


def _ladders(
    inputs: Inputs, location: str, posterior: Values, stage1: Values, span: float
) -> tuple[Ladder, Ladder | None]:
    """A history tells cells apart that point draws would miss, so aircraft always use the `auto` method."""
    site, stored = posterior_site(inputs, location, posterior), Stage1.from_arrays(stage1)
    samples = (stored.new, stored.repaired) if stored.method == "auto" else (None, None)
    shared = (site.draws, span, seed_for(inputs.config.seed, location, "fleet"))
    new = Ladder(site.new, samples[0], *shared)
    if site.repaired is None or site.repaired is site.new:
        return new, new if site.repaired else None
    return new, Ladder(site.repaired, samples[1], *shared)


def _row(
    inputs: Inputs,
    location: str,
    aircraft: Aircraft,
    entry: dict[Any, Any],
    one: Flying,
    track: Track,
    schedule: Schedule,
    draws: Draws,
) -> dict[str, Any]:
    def date(flight: int | None) -> str:
        if flight is None or not entry["flights_per_year"]:
            return ""
        days = (flight - aircraft.flights) / entry["flights_per_year"] * DAYS_PER_YEAR
        return (inputs.as_of + datetime.timedelta(days=int(min(days, 1000 * DAYS_PER_YEAR)))).isoformat()

    coming, overdue = next_inspection(schedule, aircraft.flights, entry["retire_at"]), overdue_since(schedule, aircraft)
    errors = _errors(track, draws)
    return {
        "tail": aircraft.tail,
        "location": location,
        "flights": aircraft.flights,
        "hazard": float(draws.mean(track.hazard)),
        "hazard_se": errors[0],
        **dict(zip(("hazard_q05", "hazard_q95"), draws.quantile(track.hazard, [0.05, 0.95]), strict=True)),
        "pof": float(draws.mean(track.pof)),
        "pof_se": errors[1],
        **dict(zip(("pof_q05", "pof_q95"), draws.quantile(track.pof, [0.05, 0.95]), strict=True)),
        "limit": min((limit.value for limit in one.limits), default=np.nan),
        "over_limit": track.limit_flight == aircraft.flights + 1,
        "limit_flight": track.limit_flight or np.nan,
        "limit_date": date(track.limit_flight),
        "plan": one.plan,
        "next_inspection": coming.flight if coming else np.nan,
        "next_method": coming.label if coming else "",
        "next_inspection_date": date(coming.flight if coming else None),
        "overdue": overdue is not None,
        "overdue_since": overdue or np.nan,
        "passes_limit_before_inspection": (track.limit_flight or np.nan) <= (coming.flight if coming else np.inf),
        "beyond_life": aircraft.flights > inputs.config.locations[location].life,
        "watched_crack": any(look.found for history, _ in one.standing.parts for look in history.looks),
    }


def _errors(track: Track, draws: Draws) -> list[float]:
    """Of the hazard and of `pof`: the numerical error, with that of a mean over finitely many posterior draws."""
    pairs = zip(track.errors, (track.hazard, track.pof), strict=True)
    return [np.hypot(error * draws.mean(drawn), draws.error(drawn)) for error, drawn in pairs]


def _curves(location: str, tails: list[str], tracks: list[Track]) -> pd.DataFrame:
    names = {"flight": "flights", "hazard": "planned", "hazard_uninspected": "uninspected"}
    columns = {name: np.concatenate([getattr(track, own) for track in tracks] or [[]]) for name, own in names.items()}
    tail = np.repeat(np.array(tails, dtype=str), [len(track.flights) for track in tracks])
    return pd.DataFrame({"tail": tail, "location": location, **columns})


def _doubts(
    inputs: Inputs, location: str, aircraft: list[Aircraft], tracks: list[Track], fleet: list[Flying], draws: Draws
) -> list[Note]:
    config = inputs.config.locations[location]
    life, few_curves = config.life, config.growth.model == "histories"

    def unresolved(track: Track) -> bool:
        values = np.array([float(draws.mean(track.hazard)), float(draws.mean(track.pof))])
        numerical = (track.errors > DOUBTFUL_ERROR) & (values > RISK_FLOOR)
        scattered = (_errors(track, draws) > DOUBTFUL_SCATTER * values) & (values[0] > NOTICEABLE_HAZARD)
        return bool(np.any(numerical | scattered))

    def eases(one: Aircraft) -> bool:
        flights, used = one.usage.flights[-2:], one.usage.equivalent_flights[-2:]
        return len(flights) > 1 and used[1] - used[0] > SEVERITY_JUMP * one.usage.severity * (flights[1] - flights[0])

    doubts = [
        (
            "accuracy",
            [few_curves and not track.hazard.any() for track in tracks],
            "None of the histories fails about now, so a hazard of 0 means only that it is too small for them to show",
        ),
        (
            "beyond_life",
            [one.flights > life for one in aircraft],
            f"Past the analysed life of {life:,} flights, and assessed all the same",
        ),
        (
            "accuracy",
            list(map(unresolved, tracks)),
            "The risk is poorly resolved (see hazard_se and pof_se)",
        ),
        (
            "surprise",
            [track.restarted for track in tracks],
            "A crack that was left in does not fit the model, so it is grown from its measured size",
        ),
        (
            "surprise",
            [track.impossible for track in tracks],
            "The risk is given as 1: by the model the part should have failed, or cannot have its unmeasured crack",
        ),
        (
            "input",
            list(map(eases, aircraft)),
            "Future flights are taken at the aircraft table's severity, well below that of the latest usage",
        ),
    ]
    notes = []
    for topic, flags, text in doubts:
        if tails := [one.tail for one, flag in zip(aircraft, flags, strict=True) if flag]:
            notes.append(Note(topic, f"{text}: {listing(tails)}."))
    if any(not one.limits for one in fleet):
        notes.append(
            Note("limit", f"{location} has no limit on sfpof or hazard, so its aircraft get no limit_flight.", "info")
        )
    return notes
