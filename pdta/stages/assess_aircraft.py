"""Gives each aircraft's risk at one location, given its own history."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis import build, model_doubt
from pdta.analysis.fleet_models import fleet_models
from pdta.analysis.in_service import InService, Service
from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import Result, pack, unpack
from pdta.arrays import Array, Values
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.aircraft_risk import AircraftRisk, assess
from pdta.fleet.tally import Tally
from pdta.frames import rows_of
from pdta.inference.parts import Aircraft
from pdta.notes import Note, listing
from pdta.physics.detail import Site
from pdta.records.inputs import Inputs
from pdta.records.shares import share_count, share_of
from pdta.risk.prior_tail import prior_tail_notes
from pdta.stages.context import Context

SEVERITY_JUMP = 1.25  # of the latest usage over the severity to come: more than the scatter between years
MOST_NAMED = 10  # in one warning; the `doubts` column has them all
DOUBTS = {  # by the word in that column: the topic and the text of its warning
    "too_few_histories": (
        "accuracy",
        "None of the histories fails about now, so a hazard of 0 means only that it is too small for them to show",
    ),
    "beyond_life": ("beyond_life", "Past the analysed life of {life}, and assessed all the same"),
    "hazard": ("accuracy", "The hazard is poorly resolved (see hazard_se)"),
    "pof": ("accuracy", "The risk over the horizon, pof, is poorly resolved (see pof_se)"),
    "max_hazard": ("accuracy", "The highest hazard over the horizon is poorly resolved (see max_hazard_se)"),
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
    "repair": (
        "input",
        "A repair on record is not named, and its crack was not measured or was near an `up_to`. The aircraft gets the "
        "worst of the repairs that it may have had, and the posterior the likeliest. Name it in the `action` of",
    ),
    "severity": (
        "input",
        "Future flights are taken at the aircraft table's severity, well below that of the latest usage",
    ),
}


def run(context: Context) -> None:
    inputs, location, count = context.inputs, context.job.location, share_count(context.inputs)
    if count == 1:
        context.save(assess_aircraft(inputs, location, *stored_for(context)))
    else:
        shares = [context.arrays("assess_share", share=str(number + 1)) for number in range(count)]
        context.save(_gathered(inputs, location, context.arrays("update_posterior"), shares))


def stored_for(context: Context) -> tuple[Values, Values, dict[str, Values]]:
    """The arrays of the posterior, of stage 1, and of the plans whose schedules were searched for."""
    plans = context.inputs.config.locations[context.job.location].plans
    searched: dict[str, Values] = {
        name: context.arrays("assess_plan", plan=name) for name, plan in plans.items() if plan.is_searched
    }
    return context.arrays("update_posterior"), context.arrays("sample_histories"), searched


def assess_aircraft(
    inputs: Inputs, location: str, posterior: Values, stage1: Values, plans: Mapping[str, Values]
) -> Result:
    """`plans` holds the arrays of each plan's own step, from which come the schedules that were searched for."""
    shares = [assess_share(inputs, location, n + 1, posterior, stage1, plans) for n in range(share_count(inputs))]
    return _gathered(inputs, location, posterior, shares)


def assess_share(
    inputs: Inputs, location: str, number: int, posterior: Values, stage1: Values, plans: Mapping[str, Values]
) -> dict[str, Array]:
    """The arrays that have a row for each aircraft of the share, and the totals over those."""
    config, service = inputs.config.locations[location], Service(share_of(inputs, location, number), location, plans)
    fleet = service.aircraft()
    site, parts = fleet_models(service, posterior, stage1)
    prices = build.repair_costs(inputs, location, site)

    risks, totals = {}, Tally(len(service.years), len(site.repairs))
    alternatives = {plan: Tally(1, len(site.repairs)) for plan in config.plans}
    counts = Counter(one.flying for one in fleet.values()).items()
    for one, count in sorted(counts, key=lambda pair: pair[0].peak_factor):  # each factor has tables of its own
        model = AircraftModel(site, parts, one.readings, one.severity, one.peak_factor)
        risks[one], own, others = assess(one, model, site.draws, config.sites, prices)
        totals.add(own, count)
        for plan, tally in alternatives.items():
            tally.add(others[plan], count)

    by_aircraft = {tail: risks[one.flying] for tail, one in fleet.items()}
    rows = [_row(inputs, location, one, risks[one.flying]) for one in fleet.values()]
    pofs = np.broadcast_arrays(*(risk.pof for risk in by_aircraft.values())) or np.zeros((0, 1))
    breaking = [[plan in risk.breaking for risk in by_aircraft.values()] for plan in alternatives]
    arrays = {"pof": np.array(pofs), "breaking": np.array(breaking, bool).reshape(len(alternatives), len(fleet))}
    arrays["plans"] = np.array(list(alternatives), dtype=str)
    arrays |= pack("aircraft", pd.DataFrame(rows)) | pack("curves", _curves(location, by_aircraft))
    named = {"totals": totals} | {f"alternative{number}": total for number, total in enumerate(alternatives.values())}
    sums = {prefix: vars(tally.totals()) for prefix, tally in named.items()}
    return arrays | {f"{prefix}.{name}": one for prefix, total in sums.items() for name, one in total.items()}


def _gathered(inputs: Inputs, location: str, posterior: Values, shares: Sequence[Values]) -> Result:
    config, site = inputs.config.locations[location], posterior_site(inputs, location, posterior)
    shares = [share for share in shares if len(share["pof"])] or shares[:1]  # all of one may have been retired
    arrays = {name: _joined(name, [share[name] for share in shares]) for name in shares[0]}
    arrays["repairs"] = np.array(site.repairs.names, dtype=str)
    arrays |= site.draws.to_arrays()
    arrays |= model_doubt.handed_on(posterior)
    notes = _notes(location, inputs.clock.span(config.life), unpack("aircraft", arrays))
    notes += prior_tail_notes(f"The fleet's risk at {location} over the horizon", site, arrays["totals.failures"][-1])
    return Result(notes=notes + _unnamed_repairs(inputs, location, site), arrays=arrays)


def _joined(name: str, pieces: Sequence[Array]) -> Array:
    if name == "plans":
        return pieces[0]
    if name.startswith(("totals.", "alternative")):
        return reduce(np.add, pieces)
    if name == "pof":  # by aircraft and draw; a share in which nothing is uncertain has one column
        pieces = [np.broadcast_to(one, (len(one), max(other.shape[1] for other in pieces))) for one in pieces]
    return np.concatenate(pieces, axis=int(name == "breaking"))


def _unnamed_repairs(inputs: Inputs, location: str, site: Site) -> list[Note]:
    assert inputs.findings is not None
    rows = inputs.findings[(inputs.findings["location"] == location) & (inputs.findings["action"] == "repair")]
    count = len(rows) - ("repair" in rows and int(rows["repair"].ne("").sum()))
    if not (count and site.repairs.sizes):
        return []
    text = (
        f"{count:,} of {len(rows):,} repairs on record at {location} are not named, so the crack's size selects each."
    )
    return [Note("input", f"{text} Write the repair's name as the `action` to say which it was.", "info")]


def _row(inputs: Inputs, location: str, aircraft: InService, risk: AircraftRisk) -> dict[str, Any]:
    one, coming, figures = aircraft.flying, aircraft.coming, dict(risk.figures)
    limit_flight, next_flight = figures.pop("limit_flight"), coming.flight if coming else np.nan
    later = {name: figures.pop(name) for name in list(figures) if not name.startswith(("hazard", "pof"))}
    flags = dict.fromkeys(risk.doubts, True) | {
        "too_few_histories": inputs.config.locations[location].growth.model == "histories" and not figures["hazard"],
        "beyond_life": aircraft.beyond_life,
        "severity": _eases(aircraft.carrier),
    }
    row = {
        "tail": aircraft.entry["tail"],
        "location": location,
        "flights": one.flights,
        **figures,
        "limit": min((limit.value for limit in one.limits), default=np.nan),
        "over_limit": limit_flight == one.flights + 1,
        "limit_flight": limit_flight,
        "limit_date": aircraft.date(limit_flight),
        "plan": aircraft.plan,
        "next_inspection": next_flight,
        "next_method": coming.label if coming else "",
        "next_inspection_date": aircraft.date(next_flight),
        "overdue": aircraft.overdue_since is not None,
        "overdue_since": np.nan if aircraft.overdue_since is None else aircraft.overdue_since,
        "passes_limit_before_inspection": limit_flight <= (coming.flight if coming else np.inf),
        "beyond_life": flags["beyond_life"],
        "watched_crack": any(look.found for parts in one.readings for history, _ in parts for look in history.looks),
        "limit_flight_se": later.pop("limit_flight_se"),
        "doubts": " ".join(doubt for doubt in DOUBTS if flags.get(doubt)),
        **later,
        "unacceptable_hazard": min((limit.value for limit in one.unacceptable), default=np.nan),
        "booked": aircraft.booked,
        "due_before_flight": next_flight == one.flights,
    }
    if inputs.components is not None:
        row["serial"] = aircraft.carrier.serial
    if inputs.aircraft is not None and inputs.aircraft["hours"].notna().any():
        row |= _in_hours(row, aircraft)
    return row


def _in_hours(row: Mapping[str, Any], aircraft: InService) -> dict[str, float]:
    per_flight = aircraft.entry["hours_per_flight"]
    return {
        "hours": aircraft.entry["hours"],
        "hours_per_flight": per_flight,
        **{f"{name}_per_hour": row[name] / per_flight for name in ("hazard", "max_hazard", "limit")},
        "limit_hours": aircraft.hours(row["limit_flight"]),
        "next_inspection_hours": aircraft.hours(aircraft.due),
        "overdue_since_hours": aircraft.hours(row["overdue_since"]),
    }


def _eases(aircraft: Aircraft) -> bool:
    usage = aircraft.usage
    flights, used = usage.flights[-2:], usage.equivalent_flights[-2:]
    here = len(flights) > 1 and flights[0] >= usage.stints[-1].start  # not what a component met on another aircraft
    return here and used[1] - used[0] > SEVERITY_JUMP * usage.severity * (flights[1] - flights[0])


def _curves(location: str, risks: Mapping[str, AircraftRisk]) -> pd.DataFrame:
    names, curves = ("flight", "hazard", "hazard_uninspected"), [risk.curves for risk in risks.values()]
    columns = {name: np.concatenate([curve[name] for curve in curves] or [np.zeros(0)]) for name in names}
    tail = np.repeat(np.array(list(risks), dtype=str), [len(curve["flight"]) for curve in curves])
    return pd.DataFrame({"tail": tail, "location": location, **columns})


def _notes(location: str, life: str, table: pd.DataFrame) -> list[Note]:
    notes, rows = [], rows_of(table.filter(["tail", "doubts", "limit"]))
    for doubt, (topic, text) in DOUBTS.items():
        if tails := [row["tail"] for row in rows if doubt in row["doubts"].split()]:
            rest = f" (`{doubt}` under `doubts` in fleet/aircraft.csv)" if len(tails) > MOST_NAMED else ""
            notes.append(Note(topic, f"{text.format(life=life)}: {listing(tails, MOST_NAMED)}{rest}."))
    if any(np.isnan(row["limit"]) for row in rows):
        text = f"{location} has no limit on sfpof or hazard, so its aircraft get no limit_flight."
        notes.append(Note("limit", text, "info"))
    return notes
