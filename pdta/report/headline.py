"""The answer in a few plain sentences, for the terminal and the top of the report."""

from __future__ import annotations

from pathlib import Path

from pdta.notes import listing
from pdta.report import sensitivity, verdicts, words
from pdta.report.actions import Standings, Status
from pdta.report.programme import Programme
from pdta.report.results import Results
from pdta.report.verdicts import Verdict


def headline(results: Path) -> list[str]:
    run = Results(results)
    return lines(run, Standings(run) if run.has_fleet else None)


def warnings(results: Path) -> list[str]:
    """Every warning, except that a fixed schedule breaks its limit: plans are listed to be compared, and some will."""
    run = Results(results)
    on_plans = {remark for location in run.locations for plan in location.plans for remark in plan.warnings}
    return [str(remark) for remark in run.remarks if remark in on_plans or (remark.is_warning and not remark.plan)]


def lines(results: Results, standings: Standings | None) -> list[str]:
    answer = overall(results, standings)
    said = [answer.text, answer.detail]
    if standings and standings.worst:
        said += [_actions(standings), chance(results)]
    if programme := Programme.of(results, standings):
        said.append(f"{programme.verdict.text} {programme.verdict.detail}")
    for location in verdicts.by_concern(results.locations):
        verdict = verdicts.conclude(location)
        said.append(f"{location.name}: {verdict.text} {verdict.detail}".strip())
        if overturned := sensitivity.overturned(location):
            said.append(f"{location.name}, if we are wrong: {overturned}")
    return [line for line in said if line]


def overall(results: Results, standings: Standings | None) -> Verdict:
    return _plans(results) if standings is None else _fleet(results, standings)


def horizon(results: Results) -> str:
    return words.count(results.study["horizon_years"], "year")


def _fleet(results: Results, standings: Standings) -> Verdict:
    flying, counts = len(standings.worst), standings.counts
    if not flying:
        return Verdict("plain", "No aircraft is still flying.")
    places = [place for places in standings.by_tail.values() for place in places]
    unjudged = sorted({place.row["location"] for place in places if not place.row["limit"] > 0})
    failing = _failing_plans(results)
    overdue, beyond = len(standings.tails("overdue")), len(standings.tails("beyond_life"))
    ahead = counts[Status.DUE] + counts[Status.LATER]
    above, unacceptable, booked = (
        standings.tails(flag) for flag in ("over_limit", "unacceptable", "due_before_flight")
    )
    more = "more" if above or overdue else "aircraft"
    failures = results.fleet.table("findings")["result"].eq("failure").sum()
    doubted = [location.name for location in results.locations if location.in_doubt]
    concerns = [
        (unacceptable, f"The risk of {listing(unacceptable)} is unacceptable."),
        (booked, f"{listing(booked)} must not fly until the work booked for today is done."),
        (overdue, f"{_aircraft(overdue)} overdue for an inspection."),
        (ahead, f"On present plans, {ahead:,} {more} will pass the limit within {horizon(results)}."),
        (beyond, f"{_aircraft(beyond)} past the life analysed."),
        (failures, f"{words.count(failures, 'failure')} {_is(failures)} on record."),
        (doubted, f"The findings contradict the model at {listing(doubted)}, so the risks there are in doubt."),
        (failing, failing),
        (unjudged, f"No limit per flight is set at {listing(unjudged)}, so aircraft are not judged there."),
    ]
    detail = " ".join(sentence for present, sentence in concerns if present)
    if above:
        return Verdict(
            "bad", f"{len(above):,} of {flying:,} aircraft {_is(len(above))} above the risk limit now.", detail
        )
    if unresolved := counts[Status.UNRESOLVED]:
        return Verdict("bad", f"The risk of {unresolved:,} of {flying:,} aircraft could not be resolved.", detail)
    if len(unjudged) == len(results.locations):
        return Verdict("caution", "The aircraft cannot be judged against a limit.", detail)
    everyone = "The one aircraft is" if flying == 1 else f"All {flying:,} aircraft are"
    within = f"{everyone} within the risk limit now{' by the model' * bool(doubted)}."
    return Verdict("caution" if detail else "good", within, detail)


def _plans(results: Results) -> Verdict:
    """The answer of a study without a fleet."""
    assessed = [location for location in results.locations if location.plans]
    if not assessed:
        return Verdict("plain", "No plan was assessed.")
    if lost := [location.name for location in assessed if verdicts.cheapest(location) is None]:
        return Verdict("bad", f"No plan {verdicts.verb(assessed)} the risk limit at {listing(lost)}.")
    if failing := _failing_plans(results):
        return Verdict("bad", failing)
    plans = [verdicts.holds(location, plan) for location in assessed for plan in location.plans]
    verb = "holds" if sum(plans) == 1 else "hold"
    return Verdict("good", f"{sum(plans)} of {words.count(len(plans), 'plan')} {verb} the risk limit.")


def _failing_plans(results: Results) -> str:
    standings = {loc.name: verdicts.standing(loc, loc.current) for loc in results.locations if loc.current}
    return " ".join(
        f"The current plan {verb} the limit at {listing(names)}."
        for standing, verb in ((verdicts.DOES_NOT_HOLD, "does not hold"), (verdicts.NOT_SHOWN, "is not shown to hold"))
        if (names := [name for name in standings if standings[name] is standing])
    )


def _actions(standings: Standings) -> str:
    listed = [
        f"{place.row['tail']} ({place.row['location']}, {'now' if place.is_urgent else 'by ' + place.deadline})"
        for place in standings.needing_action
    ]
    return f"Action is needed on {listing(listed)}." if listed else ""


def chance(results: Results) -> str:
    band = words.band(results.totals, "p_any_failure")
    value = words.risk(results.totals["p_any_failure"]) + (f" (90% band {band})" if band else "")
    return f"The chance of any failure within {horizon(results)} is {value}."


def _aircraft(amount: int) -> str:
    return f"{amount:,} aircraft {_is(amount)}"


def _is(amount: int) -> str:
    return "is" if amount == 1 else "are"
