"""What if we are wrong? One plan of a location, scored again with each of a few assumptions changed."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.assumptions import Assumptions, Variation
from pdta.analysis.result import Result
from pdta.analysis.scheduling import limits_of
from pdta.arrays import TINY, Values
from pdta.config.schema import Location
from pdta.physics.detection import Schedule, schedule_of, tasks_of
from pdta.physics.posterior_draws import Draws
from pdta.records.inputs import Inputs
from pdta.risk.limits import Limit, judge, round_step
from pdta.risk.refinement import TARGET_ERROR
from pdta.risk.resolution import scattered_rows, unresolved, unsure_flights
from pdta.risk.rpi import MEASURES
from pdta.sampling.auto import RISK_FLOOR
from pdta.sampling.sample import Stage1
from pdta.stages.context import Context
from pdta.stages.update_posterior import draws_for

PEAKS = {"sfpof": "max_sfpof", "hazard": "max_hazard", "cpof": "cpof"}
FIGURES = [*PEAKS.values(), "meets_limit", "shown_to_hold", "limit_flight"]
COLUMNS = ["assumption", "change", "plan", "applies", "posterior", *FIGURES, "resolved", "measure", "risk_ratio"]
COLUMNS += ["overturns", "matters_most", "remark"]
ROWS = 30  # in a life, besides the two at each inspection; a limit's flight is still found exactly
NO_CHANGE = 1.05  # a ratio of risks that the error of two integrations could make up


def run(context: Context) -> None:
    inputs, location = context.inputs, context.job.location
    config = inputs.config.locations[location]
    fits = context.table("regress_teardown", "fit") if config.teardown else None
    plans = {
        plan: Result(
            {"summary": context.table("assess_plan", "summary", plan=plan)},
            arrays=context.arrays("assess_plan", plan=plan),
        )
        for plan in candidates(config)
    }
    stored = context.arrays("update_posterior"), context.arrays("sample_histories")
    context.save(assess_sensitivity(inputs, location, fits, *stored, plans))


def candidates(config: Location) -> list[str]:
    """The plans of which one is tried."""
    return [config.current_plan] if config.current_plan else list(config.plans)


def assess_sensitivity(
    inputs: Inputs,
    location: str,
    fits: pd.DataFrame | None,
    posterior: Values,
    stage1: Values,
    plans: Mapping[str, Result],
) -> Result:
    """`fits` is the teardown's table of that name, and `plans` has the result of each of the `candidates`."""
    if not plans:
        return Result({"summary": pd.DataFrame(columns=COLUMNS)})
    stored = Stage1.from_arrays(stage1)
    summaries = {name: plan.tables["summary"].to_dict("records")[0] for name, plan in plans.items()}
    name = min(summaries, key=lambda name: _merit(inputs, location, name, summaries[name]))
    own, schedule = limits_of(inputs, location, name), _schedule(inputs, location, name, plans[name].arrays)
    limits = list(dict.fromkeys([*limits_of(inputs, location, None), *own]))
    draws, plain = Draws.from_arrays(posterior), any(limit.quantile for limit in limits)
    tried = Assumptions(inputs, location, str(posterior["family"]), draws, stored, schedule, plain)

    usual = {figure: summaries[name][figure] for figure in FIGURES} | {"resolved": True}
    if stored.method != tried.model.stage1.method or set(limits) != set(own):  # like is compared with like
        usual = _scored(Variation("", tried.model, schedule), limits)
    nearest = max(limits, key=lambda limit: usual[PEAKS[limit.measure]] / limit.value).measure
    rows = [{"assumption": "none", "change": "as assessed", "applies": True, "posterior": "held", **usual}]
    variations = {
        "growth": tried.growth,
        "pod_size": tried.pod_size,
        "correlation": tried.correlation,
        "peak_stress": tried.peak_stress,
        "flaw_family": lambda: tried.flaw_family(fits, draws_for),
    }
    for assumption, make in variations.items():
        one = make()
        rows.append({"assumption": assumption, "change": one.change, "applies": bool(one.model), "remark": one.remark})
        if one.model:
            rows[-1] |= {"posterior": one.posterior, **_scored(one, limits)}
    table = pd.DataFrame(rows).assign(plan=name, measure=nearest)
    if posterior.get("model_in_doubt", False) or posterior.get("unconverged", False):  # as for a plan
        table.loc[table["applies"], "shown_to_hold"] = False
    return Result({"summary": _compared(table)})


def _merit(inputs: Inputs, location: str, name: str, summary: Mapping[Any, Any]) -> tuple[float, ...]:
    """Least for the cheapest plan that holds the location's limits, or else for the one that holds longest."""
    looser = any(summary[PEAKS[limit.measure]] > limit.value for limit in limits_of(inputs, location, None))
    lost = np.nan_to_num(summary["limit_flight"], nan=math.inf)
    return looser or not summary["shown_to_hold"], -lost, summary["expected_cost"], summary["inspections"]


def _schedule(inputs: Inputs, location: str, name: str, found: Values) -> Schedule:
    """A plan that was searched for keeps its schedule, as the fleet would until someone noticed."""
    config = inputs.config.locations[location]
    fixed = build.schedule(inputs, config.plans[name], config.life)
    if config.plans[name].inspections:
        return fixed
    methods = build.methods(inputs, config.plans[name].methods)
    looks = zip(found["flights"], (methods[method] for method in found["methods"]), strict=True)
    return schedule_of([*looks, *tasks_of(fixed)])


def _scored(variation: Variation, limits: Sequence[Limit]) -> dict[str, Any]:
    assert variation.model is not None
    step = round_step(variation.model.life, ROWS)
    verdict = judge(variation.model, variation.schedule, limits, step, variation.first_fineness, ROWS)
    assessment = verdict.assessment
    (doubtful, error), scattered = unresolved(variation.model, assessment), scattered_rows(assessment)
    shaky = doubtful | scattered
    resolved = np.asarray(~(shaky | (assessment.relative_error > 2 * TARGET_ERROR)).any(axis=0))
    unsure = any(len(unsure_flights(limit, verdict, error, resolved, scattered)) for limit in limits)
    peaks = [(row, assessment.value[row].argmax()) for row in {MEASURES.index(limit.measure) for limit in limits}]
    return {PEAKS[measure]: verdict.peaks[measure] for measure in MEASURES} | {
        "meets_limit": verdict.holds,
        "shown_to_hold": verdict.holds and variation.sound and not unsure,
        "limit_flight": verdict.limit_flight or np.nan,
        "resolved": variation.sound and not unsure and not any(shaky[peak] for peak in peaks),
    }


def _compared(table: pd.DataFrame) -> pd.DataFrame:
    """Each row against the first. Risks under the floor are not refined, so they count as at it."""
    usual, peaks = table.iloc[0], table[PEAKS[table["measure"][0]]].clip(lower=RISK_FLOOR)
    table["risk_ratio"] = peaks / max(peaks[0], TINY)
    flipped = table["meets_limit"].ne(usual["meets_limit"]) & (usual["meets_limit"] | table["shown_to_hold"].eq(True))
    table["overturns"] = table["applies"] & (flipped | (usual["shown_to_hold"] & table["shown_to_hold"].eq(False)))
    # Where failure is certain either way the ratios are alike, and the earlier limit flight decides.
    order = pd.DataFrame(
        {
            "lost": table["overturns"] & usual["meets_limit"],
            "rise": (np.log(table["risk_ratio"]) / np.log(NO_CHANGE)).round(),
            "sooner": (usual["limit_flight"] - table["limit_flight"]).fillna(-table["limit_flight"]),
        }
    )
    worse = order[order["lost"] | (order["rise"] > 0) | (order["sooner"] > 0)]
    table["matters_most"] = table.index.isin(worse.sort_values(list(order), na_position="first").index[-1:])
    return table.reindex(columns=COLUMNS).fillna({"posterior": "", "remark": ""})
