"""How far the numbers can be trusted."""

from __future__ import annotations

import pandas as pd

from pdta.notes import listing
from pdta.report import words
from pdta.report.results import Plan, Remark, Results

# Of warnings, by topic: first what may make every figure wrong, and last what only makes one rough.
GRAVEST = ("convergence", "input", "model_check", "surprise")
SLIGHTEST = ("accuracy", "search")


def gravity(remark: Remark) -> int:
    """To sort by where there is room for only a few."""
    topic = "input" if remark.stage == "input" else remark.note.topic
    return GRAVEST.index(topic) if topic in GRAVEST else len(GRAVEST) + (topic in SLIGHTEST)


def doubts(results: Results) -> list[Remark]:
    return [remark for remark in results.remarks if remark.is_doubt]


def fleet_doubts(results: Results) -> list[Remark]:
    """The doubts that reach the fleet's numbers: not those on the programme, nor on plans that none flies."""
    aircraft = results.fleet.table("aircraft")
    flown = set(zip(aircraft["location"], aircraft["plan"], strict=True))
    return [
        remark
        for remark in doubts(results)
        if remark.stage != "programme"
        and (remark.plan is None or any((location, remark.plan) in flown for location in remark.locations))
    ]


def sentences(results: Results) -> list[str]:
    return [sentence for sentence in (_chains(results), _cracks(results), _accuracy(results)) if sentence]


def _chains(results: Results) -> str:
    summaries = {location.name: location.posterior.table("summary") for location in results.locations}
    uncertain = {name: summary for name, summary in summaries.items() if not summary.empty}
    if not uncertain:
        return "Every parameter is taken as known, so there are no credible bands."
    if failed := [name for name, summary in uncertain.items() if not summary["converged"].all()]:
        return f"The posterior did NOT converge at {listing(failed)}; do not rely on the risks there."
    worst = max(summary["r_hat"].max() for summary in uncertain.values())
    return f"The chains converged (R-hat at most {worst:.3f})."


def _cracks(results: Results) -> str:
    checks = [table for location in results.locations if not (table := location.posterior.optional("predicted")).empty]
    if not checks:
        return ""
    found, predicted = pd.concat(checks)[["found", "predicted"]].sum()
    return f"Inspections found {words.count(found, 'crack')} where the model predicts {words.number(predicted, 2)}."


def _accuracy(results: Results) -> str:
    errors = pd.Series([_peak_error(plan) for location in results.locations for plan in location.plans], dtype=float)
    if errors.empty:
        return ""
    if errors.isna().any():
        return "Some plans' risks are too small for the sampling method to resolve."
    percent = 100 * errors.max()
    size = "under 0.1%" if percent < 0.1 else f"at most {words.number(percent, 2)}%"
    return f"The numerical error of each plan's peak risk is {size}."


def _peak_error(plan: Plan) -> float:
    """The relative error where the plan's first limited measure is highest."""
    curve, measure = plan.table("risk"), plan.limits[0]["measure"]
    peak = curve.sort_values(measure, na_position="first").iloc[-1]
    value, error = peak[measure], peak[f"{measure}_se"]
    if value > 0:
        return error / value
    return 0.0 if error == 0 else float("nan")
