"""Whether each plan holds its limit, and which is the cheapest that does."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from pdta.report import words
from pdta.report.results import Location, Plan

Tone = Literal["good", "caution", "bad", "plain"]


@dataclass(frozen=True)
class Verdict:
    tone: Tone
    text: str
    detail: str = ""


HOLDS = Verdict("good", "Holds")
NOT_SHOWN = Verdict("caution", "Not shown to hold")
DOES_NOT_HOLD = Verdict("bad", "Does not hold")
MODEL_IN_DOUBT = "The findings contradict the model."


def on_own_limits(summary: dict) -> Verdict:
    """What a row of summary.csv says of the limits that its plan was judged by."""
    if not summary["meets_limit"]:
        return DOES_NOT_HOLD
    return HOLDS if summary["shown_to_hold"] else NOT_SHOWN


def holds(location: Location, plan: Plan) -> bool:
    """Whether the plan holds the location's limits as well as its own, which may be looser."""
    others = [limit for limit in location.limits if limit not in plan.limits]
    return on_own_limits(plan.summary) is HOLDS and all(_peak(plan, limit) <= limit["value"] for limit in others)


def is_unsure(plan: Plan) -> bool:
    return on_own_limits(plan.summary) is NOT_SHOWN


def standing(location: Location, plan: Plan) -> Verdict:
    return HOLDS if holds(location, plan) else NOT_SHOWN if is_unsure(plan) else DOES_NOT_HOLD


def judge(location: Location, plan: Plan) -> Verdict:
    own = f"Its own limit is {words.limits(plan.limits)}." if plan.limits != location.limits else ""
    if holds(location, plan):
        if _band_passes_limit(location, plan):
            return Verdict("good", "Holds the limit", f"The top of its 90% band does not. {own}".strip())
        return Verdict("good", "Holds the limit", own)
    if is_unsure(plan):
        cause = MODEL_IN_DOUBT if plan.summary.get("model_in_doubt") else "The risk is not resolved."
        return replace(NOT_SHOWN, detail=f"{cause} {own}".strip())
    if plan.summary["meets_limit"] is True:
        return Verdict("caution", "Holds only its own limit", own)
    lost = plan.summary["limit_flight"]
    if plan.is_searched:
        return Verdict("bad", "No schedule found that holds", f"Lost at {location.clock.at(lost)}. {own}".strip())
    return Verdict("bad", "Breaks the limit", f"From {location.clock.at(lost)}. {own}".strip())


def cheapest(location: Location) -> Plan | None:
    """Among plans of equal cost, as when no costs are given, the one with the fewest inspections."""
    holding = [plan for plan in location.plans if holds(location, plan)]
    return min(holding, key=lambda plan: (plan.summary["expected_cost"], plan.summary["inspections"]), default=None)


def verb(locations: list[Location]) -> str:
    """To follow "No plan": an unresolved risk is not known to break the limit either."""
    unsure = any(is_unsure(plan) for location in locations for plan in location.plans)
    return "is shown to hold" if unsure else "holds"


def by_concern(locations: list[Location]) -> list[Location]:
    """Locations whose answer is bad come first."""
    return sorted(locations, key=lambda location: conclude(location).tone != "bad")


def conclude(location: Location) -> Verdict:
    """The location's answer: how its current plan stands, then the best plan to fly."""
    current, best = location.current, cheapest(location)
    if best is None:
        advice = f"No plan here {verb([location])} the limit." if location.plans else "No plan was assessed."
    elif best is current:
        advice = "No cheaper plan here holds it." if len(location.plans) > 1 else ""
    else:
        advice = f"The cheapest plan that holds the limit is {best.name}."
        advice += f" It leaves {left_over(location, best)}." * bool(left_over(location, best))
    if current is None:
        tone: Tone = "bad" if location.plans else "plain"
        return Verdict(_tone(location, best) if best else tone, advice)
    subject = f"The current plan, {current.name},"
    if holds(location, current):
        left = f" It leaves {left_over(location, current)}." * bool(left_over(location, current))
        return Verdict(_tone(location, current), f"{subject} holds the limit.{left}", advice)
    lost = current.summary["limit_flight"]
    if pd.isna(lost):
        cause = MODEL_IN_DOUBT if current.summary.get("model_in_doubt") else advice
        return Verdict("bad", f"{subject} is not shown to hold the location's limit.", cause)
    return Verdict("bad", f"{subject} breaks the limit at {location.clock.both(lost)}.", advice)


def left_over(location: Location, plan: Plan) -> str:
    """To go with any word for a plan: one that holds for a new part may come too late for an aircraft in service."""
    count = location.left_over_limit(plan)
    return "" if count is None else f"{f'{count:,}' if count else 'none'} of today's aircraft over the limit"


def _tone(location: Location, holding: Plan) -> Tone:
    return "caution" if location.left_over_limit(holding) else "good"


def _peak(plan: Plan, limit: dict) -> float:
    """The highest risk under a limit that the plan was not judged by. The band bounds a quantile up to 0.95."""
    measure, quantile = limit["measure"], limit.get("quantile")
    if quantile is not None and quantile > 0.95:
        return float("nan")
    peak = plan.summary[words.PEAKS[measure]] if quantile is None else plan.table("risk")[f"{measure}_q95"].max()
    return max([peak, *plan.unresolved_bound(measure)])


def _band_passes_limit(location: Location, plan: Plan) -> bool:
    curve = plan.table("risk")
    return any(curve[f"{limit['measure']}_q95"].max() > limit["value"] for limit in location.limits)
