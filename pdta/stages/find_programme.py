"""Finds the cheapest bookings that keep every aircraft within its limits."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pdta.analysis import model_doubt
from pdta.analysis.fleet_models import fleet_models
from pdta.analysis.fleet_records import month_ends
from pdta.analysis.in_service import Service
from pdta.analysis.programme_location import ProgrammeLocation, is_free
from pdta.analysis.programme_results import MOST_NAMED, ProgrammeResults
from pdta.analysis.result import Result, unpack
from pdta.arrays import Array, Values
from pdta.config.programme import Programme
from pdta.notes import Note, listing
from pdta.physics.detection import tasks_of
from pdta.programme.flat_tables import Work
from pdta.programme.fleet_search import FleetSearch, Gap
from pdta.programme.pricing import Candidate, Works
from pdta.programme.settling import Earlier, settle
from pdta.records.inputs import Inputs
from pdta.runner import history
from pdta.stages.context import Context

Progress = Callable[[str], None]
Booked = Mapping[tuple[str, str], Sequence[tuple[int, str]]]  # by tail and location: its flights and the task's name


class Stored(NamedTuple):
    """The arrays of one location's earlier steps."""

    posterior: Values
    stage1: Values
    plans: Mapping[str, Values]


def run(context: Context) -> None:
    inputs, locations = context.inputs, {}
    for name, location in inputs.config.locations.items():
        plans = {plan: context.arrays("assess_plan", location=name, plan=plan) for plan in location.plans}
        posterior, stage1 = (context.arrays(rule, location=name) for rule in ("update_posterior", "sample_histories"))
        locations[name] = Stored(posterior, stage1, plans)
    last = history.last_programme(inputs, context.workdir)
    context.save(find_programme(inputs, locations, context.arrays("total_fleet"), last, context.progress))


def find_programme(
    inputs: Inputs,
    stored: Mapping[str, Stored],
    fleet: Values,
    last: Iterable[Mapping[Any, Any]] = (),
    progress: Progress = lambda text: None,
) -> Result:
    """`fleet` holds the arrays of `total_fleet`, and `last` the booked rows of the last programme."""
    assert inputs.config.fleet is not None and inputs.config.fleet.programme is not None
    settings, locations = inputs.config.fleet.programme, []
    starts = np.arange(0, len(month_ends(inputs)), settings.every_months)
    for name, (posterior, stage1, plans) in sorted(stored.items()):
        service = Service(inputs, name, plans)
        locations.append(ProgrammeLocation(service, *fleet_models(service, posterior, stage1), starts))
    free, booked = is_free(locations) and not settings.visit_cost, _booked(locations, last)
    bases = sorted(settings.capacity) if isinstance(settings.capacity, dict) else []
    needs, candidates = _candidates(settings, locations, bases, free, progress)

    works: dict[tuple[str, str], Work] = {}
    gap, timed_out = Gap(0, 0.0, 0.0), False
    if candidates:
        tails, deadline = list(needs), time.monotonic() + settings.time_limit

        def check(number: int, works: Works) -> list[Array]:
            return [one.over(tails[number], work) for one, work in zip(needs[tails[number]], works, strict=True)]

        search = FleetSearch(
            candidates, _capacity(settings, bases, len(starts)), settings.tolerance, deadline, progress
        )
        chosen = settle(search, check, [_earlier(tail, needs[tail], booked) for tail in tails] if booked else None)
        gap, timed_out = search.gap(chosen), search.timed_out
        for tail, option in zip(tails, chosen, strict=True):
            works |= {(tail, one.name): work for one, work in zip(needs[tail], option.works, strict=True)}
    progress("working out how far each booking may slip")
    results = ProgrammeResults(inputs, settings, locations, starts, works)
    summary = _summary(results, gap, free) | {"timed_out": timed_out, "moved": _moved(results, booked)}
    posteriors = {name: one.posterior for name, one in stored.items()}
    in_doubt, _ = model_doubt.over_locations(posteriors)
    doubt = _doubt(results, in_doubt, model_doubt.unconverged(posteriors))
    summary |= {"model_in_doubt": bool(in_doubt), "shown_to_hold": summary["holds"] and not doubt, "doubt": doubt}
    tables = {name: getattr(results, name) for name in ("bookings", "hangar", "stops", "aircraft")}
    tables["comparison"] = results.comparison(dict(unpack("summary", fleet).iloc[0]))
    notes = results.notes() + _search_notes(settings, summary, gap, free and bool(candidates))
    if in_doubt:
        text = f"The findings put the model of {listing(in_doubt)} in doubt, so the programme is not shown to hold."
        notes.append(Note("model_check", text))
    return Result(tables | {"summary": pd.DataFrame([summary])}, notes)


def _candidates(
    settings: Programme, locations: Sequence[ProgrammeLocation], bases: list[str], free: bool, progress: Progress
) -> tuple[dict[str, list[ProgrammeLocation]], list[Candidate]]:
    """The aircraft that pass a limit if nothing is done, with the locations at which they do."""
    needs, trees, fleet = defaultdict(list), defaultdict(list), locations[0].fleet
    for location in locations:
        for number, tail in enumerate(sorted(fleet), 1):
            progress(f"tables of {location.name}: aircraft {number:,} of {len(fleet):,}")
            if location.score(tail, ()).spells:
                needs[tail].append(location)
                trees[tail].append(location.tree(tail, free))
    hangars = {tail: bases.index(fleet[tail].entry["base"]) if bases else 0 for tail in needs}
    return dict(needs), [Candidate(trees[tail], settings.visit_cost, hangars[tail]) for tail in needs]


def _capacity(settings: Programme, bases: list[str], slots: int) -> Array:
    given = settings.capacity
    most = [given[base] for base in bases] if isinstance(given, dict) else [np.inf if given is None else given]
    return np.repeat(np.array(most, float)[:, None], slots, axis=1)


def _booked(locations: Sequence[ProgrammeLocation], last: Iterable[Mapping[Any, Any]]) -> Booked:
    """What the new programme should stay near: an aircraft's bookings at a location, else the last programme."""
    booked = defaultdict(list)
    for row in last:
        booked[row["tail"], row["location"]].append((int(row["flights"]), row["method"]))
    for location in locations:
        for tail, aircraft in location.fleet.items():
            if aircraft.booked:
                booked[tail, location.name] = [
                    (aircraft.flying.flights + flight, task if isinstance(task, str) else task.name)
                    for flight, task in tasks_of(aircraft.flying.schedule)
                ]
    return booked


def _kept(tail: str, location: ProgrammeLocation, booked: Booked) -> dict[int, int]:
    """By slot, the task that was booked nearest to it and is still to come."""
    slots, now = location.slots(tail), location.fleet[tail].flying.flights
    kept = {
        int(np.abs(slots + now - flights).argmin()): location.task_names.index(name)
        for flights, name in booked.get((tail, location.name), ())
        if len(slots) and now <= flights < now + location.months(tail)[-1] and name in location.task_names
    }
    return {slot: task for slot, task in kept.items() if location.bookable(tail)[task, slot]}


def _earlier(tail: str, locations: Sequence[ProgrammeLocation], booked: Booked) -> Earlier:
    """A task that differs counts 1, and up to 1 more by how far it lies from any that was booked there."""
    works, moves = [], []
    for location in locations:
        kept, slots = _kept(tail, location, booked), np.arange(len(location.slots(tail)))
        away = np.abs(slots - np.array(list(kept))[:, None]).min(axis=0) / len(slots) if kept else 0.0 * slots
        moves.append(np.tile(1 + away, (len(location.tasks), 1)))
        moves[-1][list(kept.values()), list(kept)] = 0.0
        works.append(tuple(sorted(kept.items())))
    return Earlier(tuple(works), moves)


def _moved(results: ProgrammeResults, booked: Booked) -> float:
    """How many bookings were not there before; NaN if there was no programme and no booking."""
    locations = {location.name: location for location in results.locations}
    moved = sum(
        len(set(work) - set(_kept(tail, locations[name], booked).items()))
        for (tail, name), work in results.works.items()
    )
    return moved if booked else np.nan


def _summary(results: ProgrammeResults, gap: Gap, free: bool) -> dict[str, Any]:
    totals = dict(results.totals)
    # The gap is the search's own, unless the confirmed cost is further from the bound than that.
    share = gap.share if free or not totals["cost"] else max(gap.share, 1 - gap.cost / totals["cost"])
    return totals | {
        "optimality_gap": share,
        "lower_bound": totals["cost"] * (1 - share),
        "replacements": len(results.booked) - totals["inspections"],
        "aircraft_months_over_limit": results.months_over,
        "least_months_over_limit": gap.months,
        "holds": results.stops.empty,
    }


def _doubt(results: ProgrammeResults, in_doubt: Sequence[str], unconverged: Sequence[str]) -> str:
    """Why a programme that holds is not shown to, if anything is. Every verdict takes it from the summary."""
    causes = {
        "It does so by the model, but the model is in doubt at {}.": in_doubt,
        "The chains did not converge at {}.": unconverged,
        "No limit per flight is set at {}.": results.unjudged,
        "The risk of {} is poorly resolved.": results.unresolved,
        "Nothing is booked for {}, over the limit today with no flights planned.": results.parked_over_limit,
    }
    return " ".join(sentence.format(listing(names, MOST_NAMED)) for sentence, names in causes.items() if names)


def _search_notes(settings: Programme, summary: Mapping[str, Any], gap: Gap, free: bool) -> list[Note]:
    notes, months = [], summary["aircraft_months_over_limit"]
    if gap.months < months:
        saving = f"It has {months:,} aircraft-months over the limit, and another may have as few as {gap.months:,}."
    else:
        saving = f"Another may cost up to {summary['optimality_gap']:.1%} less."
    if summary["timed_out"]:
        text = f"The programme reached its time limit of {settings.time_limit:g} s, so another run may give another."
        notes.append(Note("search", f"{text} {saving} Raise `time_limit` or `every_months`."))
    elif gap.share > settings.tolerance:
        notes.append(Note("search", f"The programme is not proven to be the best. {saving}"))
    if free:
        notes.append(Note("search", "The programme has no costs to go by, so it books the fewest tasks.", "info"))
    return notes
