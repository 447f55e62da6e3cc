import numpy as np
import pandas as pd
import pytest

import pdta
from benchmarks.true_values import STUDIES
from pdta.records.inputs import load_inputs
from pdta.stages.assess_plan import assess_with

SEARCH = {"methods": ["eddy", "visual"], "candidates": {"every": 75}, "cost_curve": []}


def summary(study, plan):
    return study.plan("hole", plan).tables["summary"].iloc[0]


def test_the_tables_of_a_fixed_plan(make_study, hole):
    looks = [{"method": "visual", "first": 210, "every": 195}, {"method": "eddy", "at": [405, 900]}]
    result = make_study(hole({"fixed": {"inspections": looks}}, step=250, repair_cost=10)).plan("hole", "fixed")
    risk, inspections, row = (result.tables[name] for name in ("risk", "inspections", "summary"))
    assert risk["flight"].tolist() == [210, 211, 250, 405, 406, 500, 600]
    assert inspections[["flight", "method", "cost"]].to_numpy().tolist() == [
        [210, "visual", 1],
        [405, "eddy+visual", 4],
        [600, "visual", 1],
    ]
    assert row["expected_cost"].item() == pytest.approx(6 + 10 * inspections["p_repair"].sum())
    assert row["max_sfpof"].item() == risk["sfpof"].max()
    assert result.arrays["flights"].tolist() == [210, 405, 405, 600]
    assert result.arrays["methods"].tolist() == ["visual", "eddy", "visual", "visual"]
    assert [note.topic for note in result.notes] == ["limit"]


def test_each_point_of_the_cost_curve_is_the_cheapest_plan_at_that_limit(make_study, hole):
    plans = {f"at {value}": {"cheapest": SEARCH, "limit": {"value": value}} for value in (1e-12, 1e-6, 1e-5, 1e-3)}
    study = make_study(hole(plans | {"curve": {"cheapest": SEARCH | {"cost_curve": [1e-7, 0.1, 100, 1e6]}}}))
    curve, alone = study.plan("hole", "curve").tables["cost_curve"], pd.DataFrame([summary(study, p) for p in plans])
    assert curve["limit"].tolist() == pytest.approx([1e-12, 1e-6, 1e-5, 1e-3])
    assert curve["meets_limit"].tolist() == alone["meets_limit"].tolist() == [False, True, True, True]
    assert np.isnan(curve["cost"][0])
    assert curve["cost"][1:].tolist() == alone["expected_cost"][1:].tolist()
    assert curve["cost"][1] > curve["cost"][3]
    assert "cost_curve" not in study.plan("hole", "at 0.001").tables


def test_a_plan_that_cannot_hold_says_where_it_is_lost(make_study, hole):
    study = make_study(hole({"gap": {"cheapest": SEARCH | {"candidates": [100, 150, 550]}}}))
    row, (note,) = summary(study, "gap"), study.plan("hole", "gap").notes
    assert not row["meets_limit"]
    assert np.isnan(row["optimality_gap"])
    assert 150 < row["limit_flight"] < 550
    assert f"at flight {row['limit_flight']}. No schedule of these methods and candidates holds it longer" in note.text


@pytest.mark.parametrize(("value", "holds"), [(0.9, True), (1e-5, False)])
def test_with_no_candidate_within_life_the_plan_is_uninspected(make_study, hole, value, holds):
    plans = {"best": {"cheapest": SEARCH | {"candidates": [600]}}, "none": {}}
    study = make_study(hole(plans, limit={"value": value}))
    assert summary(study, "best")["meets_limit"] == holds
    assert study.risk("hole", "best").equals(study.risk("hole", "none"))


def test_at_the_time_limit_the_best_schedule_so_far_is_returned(make_study, hole):
    study = make_study(hole({"rushed": {"cheapest": SEARCH | {"time_limit": 1e-9}}, "full": {"cheapest": SEARCH}}))
    with pytest.warns(pdta.DoubtWarning, match="time limit"):
        rushed = summary(study, "rushed")
    assert rushed["meets_limit"]
    assert rushed["optimality_gap"] > 0
    assert rushed["expected_cost"] * (1 - rushed["optimality_gap"]) <= summary(study, "full")["expected_cost"]


def test_the_search_reports_its_progress(make_study, hole, monkeypatch):
    monkeypatch.setattr("pdta.analysis.scheduling.SECONDS_BETWEEN_REPORTS", 0)
    study, lines = make_study(hole({"best": {"cheapest": SEARCH}})), []
    cost = assess_with(study.inputs, "hole", "best", study.model("hole"), lines.append).tables["summary"][
        "expected_cost"
    ]
    assert lines[-1].startswith(f"best cost {cost.item():g}, gap 0.0%")


def test_without_costs_the_fewest_inspections_win(make_study, hole):
    def with_cost(cost):
        config = hole({"best": {"cheapest": SEARCH}})
        config["methods"] = {name: method | {"cost": cost} for name, method in config["methods"].items()}
        return summary(make_study(config), "best")

    assert with_cost(0)["inspections"] == with_cost(1)["inspection_cost"]


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_point_draws_are_searched_too_and_an_unresolved_limit_is_flagged(make_study, hole):
    plans = {"best": {"cheapest": SEARCH}, "none": {"limit": {"measure": "cpof", "value": 1e-5}}}
    study = make_study(hole(plans, stage1={"method": "monte-carlo", "samples": 400}))
    assert summary(study, "best")["meets_limit"]
    assert not summary(study, "best")["shown_to_hold"]
    assert summary(study, "best")["optimality_gap"] == 0
    assert not study.risk("hole", "best")["resolved"].all()
    assert any("may break the limit" in note.text for note in study.plan("hole", "best").notes)


@pytest.mark.parametrize(
    ("name", "plan", "cost"),
    [("cheapest-schedule", "nine_slots", 8), ("cheapest-schedule", "many_slots", 8), ("mixed-methods", "best", 23)],
)
def test_costs_found_by_a_separate_solver(name, plan, cost):
    inputs = load_inputs(STUDIES / name / "config.yaml", {f"locations.hole.plans.{plan}.cheapest.cost_curve": []})
    row = summary(pdta.Study(inputs), plan)
    assert (row["meets_limit"], row["inspection_cost"], row["optimality_gap"]) == (True, cost, 0)
