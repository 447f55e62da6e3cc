"""Stage 2: finds one plan's schedule, where it is not given, and its risk."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.plan_hours import with_plan_hours
from pdta.analysis.result import Result
from pdta.analysis.scheduling import Scheduled, costs, inspections_in, limits_of, schedule_plan
from pdta.analysis.stored_model import risk_model
from pdta.arrays import Array, Values
from pdta.clock import Clock
from pdta.notes import Note
from pdta.physics.detection import Schedule, schedule_of, tasks_of
from pdta.physics.repairs import RepairCosts, Repairs
from pdta.planning.cheapest import Progress
from pdta.records.inputs import Inputs
from pdta.risk.assessment import Assessment
from pdta.risk.crack_sizes import QUANTILES, crack_sizes
from pdta.risk.limits import Limit, Verdict, result_flights
from pdta.risk.model import RiskModel
from pdta.risk.outcomes import LONGEST, OUTCOMES, outcomes
from pdta.risk.prior_tail import prior_tail_notes
from pdta.risk.refinement import TARGET_ERROR
from pdta.risk.resolution import (
    FAR_UNDER,
    WIDEST_ERROR,
    accuracy_notes,
    scatter_notes,
    scattered_rows,
    unresolved,
    unsure_flights,
)
from pdta.risk.rpi import MEASURES
from pdta.stages.context import Context

NOTICEABLE_SHARE = 1e-4  # of aircraft, in an outcome that does no harm
WORTH_A_NOTE = 0.001  # share of aircraft


def run(context: Context) -> None:
    job = context.job
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    context.save(assess_plan(context.inputs, job.location, job.plan, posterior, stage1, progress=context.progress))


def assess_plan(
    inputs: Inputs, location: str, plan: str, posterior: Values, stage1: Values, progress: Progress | None = None
) -> Result:
    return assess_with(inputs, location, plan, risk_model(inputs, location, posterior, stage1), progress)


def assess_with(inputs: Inputs, location: str, plan: str, model: RiskModel, progress: Progress | None = None) -> Result:
    """As `assess_plan`, on a model that is already in memory and keeps its histories from plan to plan."""
    config = inputs.config.locations[location]
    found = schedule_plan(inputs, location, plan, model, progress)
    assessment, schedule = found.verdict.assessment, found.verdict.assessment.schedule
    doubtful, error = unresolved(model, assessment)
    scattered = scattered_rows(assessment)
    resolved = np.asarray(~(doubtful | scattered).any(axis=0))
    unsure = _unsure_limits(inputs, location, plan, found.verdict, error, resolved, scattered)
    prices, repairs = build.repair_costs(inputs, location, model.site), model.site.repairs
    if model.in_doubt and found.verdict.holds:
        text = f"Plan {plan} at {location} meets its limit only on a model that the findings contradict"
        unsure.append(Note("model_check", f"{text}, so it is not shown to hold."))
    if model.unconverged and found.verdict.holds:
        text = f"Plan {plan} at {location} meets its limit on chains that did not converge"
        unsure.append(Note("convergence", f"{text}, so it is not shown to hold."))
    tables = {
        "risk": _risk(assessment, error, resolved, result_flights(schedule, config.life, config.step)),
        "inspections": _inspections(assessment),
        "summary": _summary(found, config.plans[plan].kind, prices, bool(unsure)),
        "repairs": _repairs(assessment, repairs, prices),
        "cracks": _cracks(model, assessment),
        **found.tables,
    }
    if any(inspection.replacement for inspection in schedule):
        tables["replacements"] = _replacements(assessment, prices)
    tables["summary"]["model_in_doubt"] = model.in_doubt
    notes = [*found.notes, *accuracy_notes(model, assessment, doubtful, inputs.clock), *unsure]
    notes += scatter_notes(assessment, doubtful, limits_of(inputs, location, plan), inputs.clock)
    notes += _prior_tail(
        f"plan {plan} at {location}", model, found.verdict, limits_of(inputs, location, plan), inputs.clock
    )
    if config.retirement is not None:
        tables["outcomes"], remarks = _outcomes(inputs, location, plan, model, schedule)
        notes += remarks
    looks = [(inspection.flight, method.name) for inspection in schedule for method in inspection.methods]
    arrays = {
        "flights": np.array([flight for flight, _ in looks], dtype=int),
        "methods": np.array([name for _, name in looks], dtype=str),
    }
    tables = with_plan_hours(tables, config.plans[plan], config.life, inputs.config.hours_per_flight)
    return Result(tables, notes, arrays)


def _risk(assessment: Assessment, error: Array, resolved: Array, flights: Array) -> pd.DataFrame:
    rows = np.searchsorted(assessment.flights, flights)
    low, high = assessment.draws.quantile(assessment.drawn, [0.05, 0.95])
    parts = {"": assessment.value, "_se": error, "_q05": low, "_q95": high}
    columns = {
        measure + suffix: part[index, rows] for index, measure in enumerate(MEASURES) for suffix, part in parts.items()
    }
    return pd.DataFrame({"flight": flights, **columns, "resolved": resolved[rows]})


def _inspections(assessment: Assessment) -> pd.DataFrame:
    rows = [i for i, inspection in enumerate(assessment.schedule) if inspection.methods]
    schedule = [assessment.schedule[i] for i in rows]
    return pd.DataFrame(
        {
            "flight": np.array([inspection.flight for inspection in schedule], dtype=int),
            "method": np.array([replace(one, replacement=None).label for one in schedule], dtype=object),
            "p_repair": assessment.repairs[rows] * [inspection.replacement is None for inspection in schedule],
            "cost": np.array([inspection.cost for inspection in schedule], dtype=float),
        }
    )


def _replacements(assessment: Assessment, prices: RepairCosts) -> pd.DataFrame:
    rows = [
        (one.flight, one.replacement, chances.sum(), prices.at([one.flight])[0] @ chances)
        for one, chances in zip(assessment.schedule, assessment.by_repair, strict=True)
        if one.replacement
    ]
    return pd.DataFrame(rows, columns=["flight", "repair", "expected", "cost"])


def _repairs(assessment: Assessment, repairs: Repairs, prices: RepairCosts) -> pd.DataFrame:
    expected, cost = assessment.by_repair.sum(axis=0), costs(assessment, prices)[1]
    return pd.DataFrame({"repair": np.array(repairs.names, dtype=object), "expected": expected, "cost": cost})


def _cracks(model: RiskModel, assessment: Assessment) -> pd.DataFrame:
    flights = np.array([inspection.flight for inspection in assessment.schedule], dtype=int)
    sizes = crack_sizes(model, assessment).reshape(-1, len(QUANTILES))
    moments = {"flight": np.repeat(flights, 2), "when": np.array(["before", "after"] * len(flights), dtype=object)}
    return pd.DataFrame(moments | dict(zip(QUANTILES, sizes.T, strict=True)))


def _summary(found: Scheduled, kind: str, prices: RepairCosts, unsure: bool) -> pd.DataFrame:
    verdict, schedule = found.verdict, inspections_in(found.verdict.assessment.schedule)
    inspection_cost, repair_costs = costs(verdict.assessment, prices)
    row = {
        "max_sfpof": verdict.peaks["sfpof"],
        "max_hazard": verdict.peaks["hazard"],
        "cpof": verdict.assessment["cpof"][-1],
        "meets_limit": verdict.holds,
        "limit_flight": verdict.limit_flight or np.nan,
        "first_inspection": schedule[0].flight if schedule else np.nan,
        "inspections": len(schedule),
        "inspection_cost": inspection_cost,
        "expected_repairs": float(verdict.assessment.repairs.sum()),
        "expected_cost": inspection_cost + repair_costs.sum(),
        "optimality_gap": found.gap,
        "kind": kind,
        "shown_to_hold": verdict.holds and not unsure,
    }
    return pd.DataFrame([row])


def _unsure_limits(
    inputs: Inputs, location: str, plan: str, verdict: Verdict, error: Array, resolved: Array, scattered: Array
) -> list[Note]:
    """Where a limit seems to hold only on the strength of a row that is not resolved."""
    notes = []
    for limit in limits_of(inputs, location, plan):
        if len(unsure := unsure_flights(limit, verdict, error, resolved, scattered)):
            text = (
                f"Plan {plan} at {location} may break the limit of {limit} from {inputs.clock.at(unsure[0])} on: "
                "the risk there is not resolved well enough to tell."
            )
            notes.append(Note("accuracy", text))
    return notes


def _prior_tail(plan: str, model: RiskModel, verdict: Verdict, limits: list[Limit], clock: Clock) -> list[Note]:
    """For the risk that decides the verdict: where a limit on a mean first breaks, or else comes nearest to it."""
    assessment, means = verdict.assessment, [limit for limit in limits if limit.quantile is None]
    if not means:
        return []
    usage = np.array([limit.usage(assessment.value, assessment.drawn, assessment.draws) for limit in means])
    row = int(np.minimum(usage.max(axis=0), 1).argmax())
    measure = means[usage[:, row].argmax()].measure
    subject = f"The {measure} of {plan} near {clock.at(assessment.flights[row])}"
    notes = prior_tail_notes(subject, model.site, assessment.drawn[MEASURES.index(measure), row])
    return notes if usage.max() > FAR_UNDER else [replace(note, level="info") for note in notes]


def _outcomes(
    inputs: Inputs, location: str, name: str, model: RiskModel, within_life: Schedule
) -> tuple[pd.DataFrame, list[Note]]:
    config, subject, notes = inputs.config.locations[location], f"The outcomes of plan {name} at {location}", []
    assert config.retirement is not None
    plan, retirement = config.plans[name], build.known(inputs, config.retirement)

    def schedule_until(last: int) -> Schedule:
        searched = tuple(one for one in within_life if one.flight <= last and not plan.inspections)
        return schedule_of(tasks_of(searched + build.schedule(inputs, plan, last)))

    found = outcomes(model, schedule_until, retirement, config.large_crack, config.sites)
    if (plan.keep_below or plan.cheapest) and (share := float(retirement.sf(config.life + 0.5))) > WORTH_A_NOTE:
        text = f"{subject} have {share:.1%} of aircraft fly beyond `life`, where the plan has no inspections."
        notes.append(Note("beyond_life", text, "info"))
    if (share := float(retirement.sf(LONGEST * retirement.median))) > WORTH_A_NOTE:
        notes.append(Note("accuracy", f"{subject} retire {share:.1%} of aircraft early, at {LONGEST} median lives."))
    integrated = model.stage1.method == "auto"
    doubtful = found.relative_error > (2 * TARGET_ERROR if integrated else WIDEST_ERROR)
    doubtful[OUTCOMES.index("failed")] |= not integrated and found.value[OUTCOMES.index("failed")] == 0
    uncracked = OUTCOMES.index("retired_uncracked")  # what is left of 1, so a true 0 comes out as noise
    doubtful[uncracked] &= found.error[uncracked] > NOTICEABLE_SHARE
    if doubtful.any():
        notes.append(Note("accuracy", f"{subject} are not well resolved in {', '.join(np.array(OUTCOMES)[doubtful])}."))
    columns = [*OUTCOMES, *(f"{outcome}_se" for outcome in OUTCOMES)]
    return pd.DataFrame([np.append(found.value, found.error)], columns=columns), notes
