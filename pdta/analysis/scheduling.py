"""Finds the schedule of a plan that only states a rule, and says what came of the search."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pdta.analysis import build
from pdta.arrays import Array
from pdta.clock import Clock
from pdta.config.maintenance import Cheapest, KeepBelow
from pdta.config.schema import Location
from pdta.maxima import INSPECTIONS
from pdta.notes import Note
from pdta.physics.detection import Method, Schedule
from pdta.physics.repairs import RepairCosts
from pdta.planning.cheapest import Progress, cheapest
from pdta.planning.keep_below import keep_below
from pdta.planning.problem import Allowance, Problem
from pdta.planning.proposal import Proposal, confirmed, to_the_flight
from pdta.records.inputs import Inputs
from pdta.risk.assessment import Assessment
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit, Verdict, judge
from pdta.risk.model import RiskModel

SEARCHING_SHARE = 0.95  # of the time limit; the rest is for confirming the winner
CURVE_WORK = 8e5  # for each point of the cost curve and each second of the time limit; about a fiftieth of a second
SECONDS_BETWEEN_REPORTS = 2.0


@dataclass(frozen=True, eq=False)
class Scheduled:
    verdict: Verdict
    notes: list[Note]
    gap: float = math.nan
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def costs(assessment: Assessment, repair_costs: RepairCosts) -> tuple[float, Array]:
    """That of the inspections, and the expected cost of each kind of repair."""
    prices = repair_costs.at([inspection.flight for inspection in assessment.schedule])
    inspections = float(sum(inspection.cost for inspection in assessment.schedule))
    return inspections, (prices * assessment.by_repair).sum(axis=0)


def inspections_in(schedule: Schedule) -> Schedule:
    """Without the flights that have only a replacement."""
    return tuple(inspection for inspection in schedule if inspection.methods)


def limits_of(inputs: Inputs, location: str, plan: str | None) -> list[Limit]:
    """Per baseline flight and per site."""
    sites = inputs.config.locations[location].sites
    hours_per_flight, limits = inputs.config.hours_per_flight, inputs.config.limits(location, plan)
    return [
        Limit(
            one.measure,
            one.per_site(hours_per_flight, sites),
            one.quantile,
            hours=hours_per_flight if one.per == "hour" else None,
        )
        for one in limits
    ]


def schedule_plan(inputs: Inputs, location: str, name: str, model: RiskModel, progress: Progress | None) -> Scheduled:
    config, subject = inputs.config.locations[location], f"Plan {name} at {location}"
    plan, methods = config.plans[name], tuple(build.methods(inputs, config.plans[name].methods).values())
    limits, clock = limits_of(inputs, location, name), inputs.clock
    fixed = build.schedule(inputs, plan, config.life)  # of a plan that states a rule, its replacements
    if plan.keep_below:
        return _just_in_time(subject, clock, plan.keep_below, config, model, limits, methods[0], fixed)
    if plan.cheapest:
        prices, progress = build.repair_costs(inputs, location, model.site), _now_and_then(progress)
        return _LeastCost(subject, clock, plan.cheapest, config, model, limits, methods, fixed, prices, progress).find()
    verdict = judge(model, fixed, limits, config.step)
    return Scheduled(verdict, [] if verdict.holds else [Note("limit", _breaks(subject, verdict, clock))])


def _breaks(subject: str, verdict: Verdict, clock: Clock) -> str:
    return f"{subject} breaks the limit of {verdict.broken} at {clock.at(verdict.limit_flight or 0)}."


def _just_in_time(
    subject: str,
    clock: Clock,
    rule: KeepBelow,
    config: Location,
    model: RiskModel,
    limits: Sequence[Limit],
    method: Method,
    replacements: Schedule,
) -> Scheduled:
    _, verdict = confirmed(
        lambda setting: keep_below(setting, method, rule.resolution, INSPECTIONS),
        model,
        limits,
        config.step,
        to_the_flight(model, [method]),
        replacements,
    )
    if verdict.broken is None:
        return Scheduled(verdict, [])
    if len(inspections_in(verdict.assessment.schedule)) == INSPECTIONS:
        cause = f"It would need more than {INSPECTIONS:,} inspections"
    elif verdict.broken.measure == "cpof":
        cause = "No inspection lowers cpof, so the last moment is too late"
    else:
        cause = f"A last-moment look with {method.name} cannot hold it for another {clock.span(rule.resolution)}"
    advice = "A better method, a finer resolution, or a `cheapest` plan, which may inspect sooner, may hold it longer."
    return Scheduled(
        verdict, [Note("limit", f"{_breaks(subject, verdict, clock)} {cause}; the schedule ends there. {advice}")]
    )


@dataclass
class _LeastCost:
    subject: str
    clock: Clock
    rule: Cheapest
    config: Location
    model: RiskModel
    limits: Sequence[Limit]
    methods: tuple[Method, ...]
    replacements: Schedule
    repair_costs: RepairCosts
    progress: Progress

    def find(self) -> Scheduled:
        allowance = Allowance(time.monotonic() + SEARCHING_SHARE * self.rule.time_limit)
        proposal, verdict = self._solve(1.0, allowance, to_the_flight(self.model, self.methods))
        notes, rows, cut_short = (
            self._notes(proposal, verdict, allowance),
            {1.0: self._row(1.0, proposal, verdict)},
            False,
        )
        for factor in sorted(set(self.rule.cost_curve) - {1.0}, reverse=True):
            if all(limit.value * factor < 1 for limit in self.limits):
                side = Allowance(allowance.deadline, CURVE_WORK * self.rule.time_limit)
                rows[factor] = self._row(factor, *self._solve(factor, side, verdict.assessment.fineness))
                cut_short |= side.timed_out
        if cut_short and not allowance.timed_out:
            text = f"{self.subject} reached its time limit in the cost curve, so another run may give another curve."
            notes.append(Note("search", text, "info"))
        curve = {"cost_curve": pd.DataFrame([rows[factor] for factor in sorted(rows)])} if len(rows) > 1 else {}
        return Scheduled(verdict, notes, rows[1.0]["optimality_gap"], curve)

    def _solve(self, factor: float, allowance: Allowance, start: Fineness) -> tuple[Proposal, Verdict]:
        life, limits = self.config.life, [limit.scaled(factor) for limit in self.limits]
        rule = self.methods, tuple(self.rule.candidates.flights(life - 1)), self.repair_costs, life

        def progress(text: str) -> None:
            self.progress(text if factor == 1 else f"cost curve at {limits[0].value:.3g}: {text}")

        return confirmed(
            lambda setting: cheapest(Problem(setting, *rule), allowance, progress, longest=factor == 1),
            self.model,
            limits,
            self.config.step,
            start,
            self.replacements,
        )

    def _row(self, factor: float, proposal: Proposal, verdict: Verdict) -> dict[str, Any]:
        """With several limits all are scaled, and the row names the first."""
        inspections, repairs = costs(verdict.assessment, self.repair_costs)
        return {
            "measure": self.limits[0].measure,
            "limit": self.limits[0].value * factor,
            "cost": inspections + repairs.sum() if verdict.holds else math.nan,
            "inspections": len(inspections_in(verdict.assessment.schedule)) if verdict.holds else math.nan,
            "meets_limit": verdict.holds,
            "optimality_gap": proposal.gap if verdict.holds and proposal.gap is not None else math.nan,
        }

    def _notes(self, proposal: Proposal, verdict: Verdict, allowance: Allowance) -> list[Note]:
        notes = []
        if verdict.limit_flight is not None:
            if proposal.out_of_reach is None:
                reach = "No schedule that holds it was found, but it is not proven that there is none."
            elif proposal.out_of_reach <= verdict.limit_flight:
                reach = "No schedule of these methods and candidates holds it longer."
            else:
                reach = (
                    f"No schedule of these methods and candidates holds it up to "
                    f"{self.clock.at(proposal.out_of_reach)}, and none was found that holds it longer than this one."
                )
            notes.append(Note("limit", f"{_breaks(self.subject, verdict, self.clock)} {reach}"))
        if allowance.timed_out:
            saving = f" Another schedule may cost up to {proposal.gap:.1%} less." if proposal.gap else ""
            text = (
                f"{self.subject} reached its time limit of {self.rule.time_limit:g} s, so another run may give another "
                f"schedule.{saving} Raise `time_limit`, or give fewer candidates."
            )
            notes.append(Note("search", text))
        if not self.repair_costs and not any(cost for method in self.methods for _, cost in method.costs):
            text = f"{self.subject} has no costs to go by, so it takes the fewest inspections."
            notes.append(Note("search", text, "info"))
        return notes


def _now_and_then(progress: Progress | None) -> Progress:
    due = time.monotonic() + SECONDS_BETWEEN_REPORTS

    def report(text: str) -> None:
        nonlocal due
        if progress and time.monotonic() >= due:
            due = time.monotonic() + SECONDS_BETWEEN_REPORTS
            progress(text)

    return report
