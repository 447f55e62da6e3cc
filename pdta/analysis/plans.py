"""The step that scores one plan, after finding its schedule where the plan only states a rule."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.posterior import risk_model
from pdta.analysis.result import Result
from pdta.arrays import Array, Values
from pdta.notes import Note
from pdta.risk.limits import Limit, Verdict, judge, result_flights
from pdta.risk.model import Assessment, RiskModel
from pdta.risk.rpi import MEASURES
from pdta.study.inputs import Inputs

Progress = Callable[[str], None]


def assess_plan(
    inputs: Inputs, location: str, plan: str, posterior: Values, stage1: Values, progress: Progress | None = None
) -> Result:
    return assess_with(inputs, location, plan, risk_model(inputs, location, posterior, stage1), progress)


def assess_with(inputs: Inputs, location: str, plan: str, model: RiskModel, progress: Progress | None = None) -> Result:
    """As `assess_plan`, on a model that is already in memory and keeps its histories from plan to plan."""
    config = inputs.config.locations[location]
    limits = [Limit(limit.measure, limit.value, limit.quantile) for limit in inputs.config.limits(location, plan)]
    verdict = judge(model, build.schedule(inputs, config.plans[plan], config.life), limits, config.step)
    schedule = verdict.assessment.schedule
    tables = {
        "risk": _risk(verdict.assessment, result_flights(schedule, config.life, config.step)),
        "inspections": _inspections(verdict.assessment),
        "summary": _summary(verdict, config.plans[plan].kind, config.repair_cost, np.nan),
    }
    notes = []
    if not verdict.holds:
        notes.append(
            Note(
                "limit",
                f"Plan {plan} at {location} breaks the limit of {verdict.broken} at flight {verdict.limit_flight:,}.",
            )
        )
    looks = [(inspection.flight, method.name) for inspection in schedule for method in inspection.methods]
    arrays = {
        "flights": np.array([flight for flight, _ in looks], dtype=int),
        "methods": np.array([name for _, name in looks], dtype=str),
    }
    return Result(tables, notes, arrays)


def _risk(assessment: Assessment, flights: Array) -> pd.DataFrame:
    rows = np.searchsorted(assessment.flights, flights)
    low, high = np.quantile(assessment.drawn, [0.05, 0.95], axis=-1)
    parts = {"": assessment.value, "_se": assessment.error, "_q05": low, "_q95": high}
    columns = {
        measure + suffix: part[index, rows] for index, measure in enumerate(MEASURES) for suffix, part in parts.items()
    }
    return pd.DataFrame({"flight": flights} | columns)


def _inspections(assessment: Assessment) -> pd.DataFrame:
    schedule = assessment.schedule
    return pd.DataFrame(
        {
            "flight": np.array([inspection.flight for inspection in schedule], dtype=int),
            "method": np.array([inspection.label for inspection in schedule], dtype=object),
            "p_repair": assessment.repairs,
            "cost": np.array([inspection.cost for inspection in schedule], dtype=float),
        }
    )


def _summary(verdict: Verdict, kind: str, repair_cost: float, gap: float) -> pd.DataFrame:
    schedule, repairs = verdict.assessment.schedule, float(verdict.assessment.repairs.sum())
    cost = float(sum(inspection.cost for inspection in schedule))
    row = {
        "max_sfpof": verdict.peaks["sfpof"],
        "max_hazard": verdict.peaks["hazard"],
        "cpof": verdict.assessment["cpof"][-1],
        "meets_limit": verdict.holds,
        "limit_flight": verdict.limit_flight or np.nan,
        "first_inspection": schedule[0].flight if schedule else np.nan,
        "inspections": len(schedule),
        "inspection_cost": cost,
        "expected_repairs": repairs,
        "expected_cost": cost + repair_cost * repairs,
        "optimality_gap": gap,
        "kind": kind,
    }
    return pd.DataFrame([row])
