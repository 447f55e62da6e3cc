"""pdta beside damocles, OpenTURNS and its own direct simulator, and its times for plans and the posterior.

Times for pdta run from a loaded study to the table, with nothing cached.
"""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd

import pdta
from benchmarks.row import ABOUT, Row
from benchmarks.timing import best_of
from benchmarks.true_values import STUDIES, expected, worst_error
from pdta.analysis import build
from pdta.records.inputs import load_inputs
from pdta.risk.fineness import Fineness
from pdta.risk.simulator import simulate

# PROF's example is other people's data, so it is not part of this project.
PROF_CP7 = Path(os.environ.get("PROF_CP7", Path(__file__).parents[2] / "shared" / "cases" / "prof-cp7"))


def _timed_risk(study: Path, location: str, plan: str, **overrides: object) -> tuple[float, float, pd.DataFrame]:
    inputs = load_inputs(
        study / "config.yaml", {f"locations.{location}.{key}": value for key, value in overrides.items()}
    )
    seconds, table = best_of(7, lambda: pdta.Study(inputs).risk(location, plan))
    file = f"locations/{location}/plans/{plan}/risk.csv"
    return seconds, worst_error(table, study, file), table


def _root_mean_square(answers: list[float], true: float) -> float:
    return float(np.sqrt(np.mean((np.array(answers) / true - 1) ** 2)))


def beside_damocles() -> Row:
    from damocles import fracture, inspection, random_vars, study

    folder = STUDIES / "removed-on-detection"
    ours, error, _ = _timed_risk(folder, "plate", "inspected")
    variables = {
        "initial_flaw": random_vars.Lognormal(0.2e-3, 0.8),
        "stress_range": random_vars.Normal(120, 10),
        "toughness": random_vars.Normal(35, 3.1),
    }
    plan = inspection.InspectionPlan([5000, 10000, 15000], inspection.PODCurve.from_a50_a90(2e-3, 4e-3))

    def solve(seed: int) -> float:
        shape, law = fracture.ThroughCrack(), fracture.ParisLaw(2e-10, 3)
        peer = study.DamageToleranceStudy("", variables, shape, law, 20000, 0.0, plan, 2**18, "sobol", seed)
        return peer.run().inspection.pof_inspected

    runs = [best_of(1, lambda seed=seed: solve(seed)) for seed in range(5)]
    true = expected(folder, "locations/plate/plans/inspected/risk.csv")["value"].item()
    theirs, scatter = min(seconds for seconds, _ in runs), _root_mean_square([answer for _, answer in runs], true)
    work, beside = "`removed-on-detection`, inspected", "damocles, 262,144 Sobol samples"
    return Row(
        work, beside, ours, theirs, "20 times faster, within 1%", theirs >= 20 * ours and error < 0.01, error, scatter
    )


def beside_openturns() -> Row:
    import openturns as ot

    folder = STUDIES / "fastener-hole"
    ours, error, table = _timed_risk(folder, "hole", "uninspected", step=200, life=40_000)
    assert len(table) == 200
    rows = expected(folder, "locations/hole/plans/uninspected/risk.csv").set_index(["where", "column"])
    true = rows.loc[("flight=20000", "sfpof"), "value"]
    size = "min(a0 * exp(1.015e-4 * 20000), 0.396)"
    k = f"(0.6762 + 0.8734 / (0.3246 + {size} / 0.125)) * sqrt(pi_ * {size} / cos(pi_ * (0.125 + {size}) / 1.046))"

    def solve(seed: int) -> float:
        ot.RandomGenerator.SetSeed(seed)
        inputs = ot.JointDistribution([ot.WeibullMin(0.0061, 0.996), ot.Normal(35, 3.1), ot.Gumbel(1.31, 14.6)])
        margin = ot.SymbolicFunction(["a0", "kc", "s"], [f"kc / ({k}) - s"])
        event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(inputs)), ot.Less(), 0.0)
        solver = ot.Cobyla()
        solver.setStartingPoint(inputs.getMean())
        form = ot.FORM(solver, event)
        form.run()
        sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampling.setBlockSize(1000)
        sampling.setMaximumOuterSampling(10_000)
        sampling.setMaximumCoefficientOfVariation(0.01)
        sampling.run()
        return sampling.getResult().getProbabilityEstimate()

    runs = [best_of(1, lambda seed=seed: solve(seed)) for seed in range(7)]
    theirs, scatter = min(seconds for seconds, _ in runs), _root_mean_square([answer for _, answer in runs], true)
    work, beside = (
        "`fastener-hole`, uninspected, 200 rows of 3 measures",
        "OpenTURNS FORM and importance sampling, one value",
    )
    return Row(work, beside, ours, theirs, "no slower, within 1%", ours <= theirs and error < 0.01, error, scatter)


def beside_simulator(sites: int = 16_384) -> Row:
    work, beside, target = (
        "PROF's example CP7, inspected",
        "direct simulation, scaled to 10% error",
        "1,000 times faster, within 1%",
    )
    if not PROF_CP7.is_dir():
        return Row(work, "not run: set PROF_CP7 to the study's folder", np.nan, np.nan, target, False)
    ours, error, table = _timed_risk(PROF_CP7, "detail", "inspected")
    inputs = load_inputs(PROF_CP7 / "config.yaml")
    location = inputs.config.locations["detail"]
    schedule = build.schedule(inputs, location.plans["inspected"], location.life)
    seconds, _ = best_of(1, lambda: simulate(build.site(inputs, "detail"), schedule, location.life, sites))
    cpof = table["cpof"].iloc[-1]
    theirs = seconds * (1 - cpof) / (cpof * 0.1**2) / sites
    return Row(work, beside, ours, theirs, target, theirs >= 1000 * ours and error < 0.01, error, 0.1)


def further_plans() -> list[Row]:
    """Each plan has another method and other flights than the first. Its error is against cells eight times as fine."""

    def plan(method: str, first: int, every: int) -> dict:
        return {"inspections": [{"method": method, "first": first, "every": every}]}

    plans = {"first": plan("pod1", 3000, 3000), "ten": plan("pod3", 2250, 3000), "many": plan("pod3", 150, 150)}
    inputs = load_inputs(
        STUDIES / "fastener-hole" / "config.yaml", {"locations.hole.plans": plans, "locations.hole.step": 150}
    )
    times: dict[str, list[float]] = {name: [] for name in plans}
    for _ in range(5):
        study = pdta.Study(inputs)
        for name in plans:
            times[name].append(best_of(1, lambda name=name, study=study: study.risk("hole", name))[0])
    rows = []
    for name, looks, target in (("ten", 10, 0.02), ("many", 200, 2.0)):
        schedule, table = (
            build.schedule(inputs, inputs.config.locations["hole"].plans[name], 30_000),
            study.risk("hole", name),
        )
        assert len(schedule) == looks
        fine = (
            study.model("hole").pooled(schedule, table["flight"].to_numpy(), Fineness(3, ("toughness",) * 2)).measures()
        )
        error = float(np.abs(table[["sfpof", "hazard", "cpof"]].to_numpy().T / fine[..., 0] - 1).max())
        work, ours = f"One more plan, {looks} inspections", min(times[name])
        rows.append(
            Row(
                work,
                "the first plan, with its stage 1",
                ours,
                min(times["first"]),
                f"about {target:g} s",
                ours <= ABOUT * target,
                error,
            )
        )
    return rows


def posterior() -> Row:
    folder = STUDIES / "teardown-fleet"
    inputs = load_inputs(folder / "config.yaml")
    seconds, table = best_of(3, lambda: pdta.Study(inputs).posterior("spar").tables["summary"])
    error = worst_error(table, folder, "locations/spar/posterior/summary.csv")
    work = f"The posterior of `teardown-fleet`, to ESS {table['ess_bulk'].min():,.0f}"
    return Row(work, "", seconds, np.nan, "about 3 s", seconds <= 3 * ABOUT and table["converged"].all(), error)


def measure() -> list[Row]:
    return [beside_damocles(), beside_openturns(), beside_simulator(), *further_plans(), posterior()]
