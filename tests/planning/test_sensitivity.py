"""Each row of "What if we are wrong?" is what a study with that change in its config gives."""

import copy

import numpy as np
import pytest

from pdta.stages.assess_plan import assess_plan
from pdta.stages.sample_histories import sample

REGULAR = {"inspections": [{"method": "eddy", "first": 200, "every": 100}]}
PARIS = {"model": "paris", "c": 2e-7, "n": 2, "stress_range": 12, "cycles_per_flight": 70}
CLOSE = 0.02  # each side is refined to 1%
ROUGH = 0.05  # where a number has a prior, the rows are refined only to 10%


def table_of(study):
    return study.sensitivity("hole").tables["summary"].set_index("assumption")


def changed(config, **values):
    """Keys are paths with __ for dots; they start at the location, or at `methods`."""
    config = copy.deepcopy(config)
    for path, value in values.items():
        *steps, last = path.split("__")
        node = config if path.startswith("methods") else config["locations"]["hole"]
        for step in steps:
            node = node[step]
        node[last] = value
    return config


def assert_alike(row, summary, close=CLOSE):
    summary = summary.iloc[0]
    for column in ("max_sfpof", "max_hazard", "cpof"):
        assert row[column] == pytest.approx(summary[column], rel=close)
    assert row["limit_flight"] == pytest.approx(summary["limit_flight"], abs=2, nan_ok=True)
    assert row["meets_limit"] == summary["meets_limit"]


def lognormal(median, sigma):
    return {"dist": "lognormal", "mu": float(np.log(median)), "sigma": sigma}


def gumbel(factor):
    return {"dist": "gumbel", "loc": 12 * factor, "scale": factor}


def test_each_row_with_repairs_by_size_a_replacement_and_a_limit_per_hour(make_study, hole):
    repairs = {
        "ream": {"up_to": 0.04, "initial_crack": lognormal(0.01, 0.5), "growth_factor": 1.2, "max_stress": gumbel(1.1)},
        "replace": {},
    }
    plan = REGULAR | {"replacements": [{"with": "replace", "at": [450]}]}
    limit = {"measure": "hazard", "value": 1e-5, "per": "hour"}
    config = hole({"none": {}, "flown": plan}, current_plan="flown", repairs=repairs, limit=limit, step=10)
    config["hours_per_flight"] = 4
    changes = {
        "none": {},
        "growth": {"growth_factor": 1.25, "repairs__ream__growth_factor": 1.5},
        "pod_size": {"methods__eddy__pod__a50": 0.045},
        "correlation": {"methods__eddy__correlation": 0.5},
        "peak_stress": {"max_stress": gumbel(1.05), "repairs__ream__max_stress": gumbel(1.1 * 1.05)},
    }
    table = table_of(make_study(config))
    for assumption, values in changes.items():
        summary = make_study(changed(config, **values)).plan("hole", "flown").tables["summary"]
        assert_alike(table.loc[assumption], summary)
    tried = table.loc[list(changes)]
    assert tried["risk_ratio"].tolist() == pytest.approx(tried["max_hazard"] / tried["max_hazard"]["none"])
    assert (tried["risk_ratio"].iloc[1:] > 1.1).all()
    assert table.index[table["matters_most"]].tolist() == [tried["max_hazard"].idxmax()]
    assert tried["overturns"].tolist() == (tried["meets_limit"] != tried["meets_limit"]["none"]).tolist()


@pytest.mark.slow
def test_a_growth_factor_and_a_pod_that_have_priors(make_study, hole):
    def config(growth=1.0, size=1.0):
        limit = {"measure": "sfpof", "value": 1e-5, "quantile": 0.9}
        made = hole({"flown": REGULAR}, growth_factor={"prior": lognormal(growth, 0.05)}, limit=limit, step=50)
        return changed(made, methods__eddy__pod__a50={"prior": lognormal(0.03 * size, 0.1)})

    table = table_of(make_study(config()))
    for assumption, other in (("growth", config(growth=1.25)), ("pod_size", config(size=1.5))):
        assert_alike(table.loc[assumption], make_study(other).plan("hole", "flown").tables["summary"], ROUGH)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_pod_from_a_trial(make_study, hole):
    rng = np.random.default_rng(1)
    sizes = np.geomspace(0.005, 0.2, 120)
    hits = (rng.logistic(size=len(sizes)) < np.log(sizes / 0.03) / 0.3).astype(int)
    config = changed(hole({"flown": REGULAR}, step=50), methods__eddy__pod={"model": "trial", "file": "trial.csv"})
    usual, coarser = (make_study(config, trial={"crack_size": sizes * factor, "hit": hits}) for factor in (1, 1.5))
    assert_alike(table_of(usual).loc["pod_size"], coarser.plan("hole", "flown").tables["summary"], ROUGH)


def test_a_peak_that_comes_from_the_growth_law_leaves_growth_alone(make_study, hole):
    toughness = {"dist": "normal", "mean": 12, "sd": 1.5}
    config = hole({"flown": REGULAR}, growth=PARIS, max_stress=None, toughness=toughness, step=10)
    summary = make_study(changed(config, max_stress=12 * 1.05)).plan("hole", "flown").tables["summary"]
    row = table_of(make_study(config)).loc["peak_stress"]
    assert_alike(row, summary)
    assert row["risk_ratio"] > 1.1


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.slow
def test_the_runner_up_has_its_own_posterior_and_the_other_rows_hold_the_first(make_study, hole):
    flaws = 0.006 * np.random.default_rng(2).weibull(1.0, 60)
    teardown = {"flights": 300, "crack_size": flaws * np.exp(0.0065 * 300)}
    config = hole({"flown": REGULAR}, initial_crack=None, teardown="teardown.csv", step=50)
    study = make_study(config, teardown=teardown)
    table = table_of(study)
    assert study.posterior("hole").arrays["family"] == "weibull"
    assert table["posterior"].tolist() == ["held"] * 5 + ["learnt again"]

    other = make_study(changed(config, initial_crack={"dist": "lognormal"}), teardown=teardown)
    assert_alike(table.loc["flaw_family"], other.plan("hole", "flown").tables["summary"], 0.03)
    assert table.loc["flaw_family", "risk_ratio"] > 10

    faster = make_study(changed(config, growth_factor=1.25), teardown=teardown).inputs
    held = study.posterior("hole").arrays
    result = assess_plan(faster, "hole", "flown", held, sample(faster, "hole", held).arrays)
    assert_alike(table.loc["growth"], result.tables["summary"])


def test_a_plan_that_was_searched_for_keeps_its_schedule(make_study, hole):
    study = make_study(hole({"flown": {"keep_below": {"method": "eddy", "resolution": 10}}}, step=10))
    flights = study.plan("hole", "flown").tables["inspections"]["flight"].tolist()
    fixed = hole({"flown": {"inspections": [{"method": "eddy", "at": flights}]}}, growth_factor=1.25, step=10)
    table = table_of(study)
    assert_alike(table.loc["growth"], make_study(fixed).plan("hole", "flown").tables["summary"])
    assert table.loc["none", "shown_to_hold"]
    assert table.loc["growth", "overturns"]


@pytest.mark.parametrize(
    ("values", "assumption", "why"),
    [
        ({"plans__flown": {}}, "pod_size", "no inspections"),
        ({"plans__flown": {"inspections": [{"method": "eddy", "at": 300}]}}, "correlation", "No method looks twice"),
        ({"methods__eddy__correlation": 0.6}, "correlation", "already"),
        ({"toughness": None, "max_stress": None, "geometry": None}, "peak_stress", "whatever the stress"),
        ({}, "flaw_family", "no teardown"),
    ],
)
def test_what_does_not_apply_has_no_numbers_and_says_why(make_study, hole, values, assumption, why):
    row = table_of(make_study(changed(hole({"flown": REGULAR}, step=50), **values))).loc[assumption]
    assert not (row["applies"] or row["overturns"] or row["matters_most"])
    assert row[["max_sfpof", "limit_flight", "risk_ratio"]].isna().all()
    assert why in row["remark"]


def test_with_no_current_plan_the_cheapest_that_holds_is_tried_against_the_location_s_limit(make_study, hole):
    def every(flights):
        return {"inspections": [{"method": "eddy", "every": flights}]}

    lax = {"limit": {"measure": "sfpof", "value": 0.9}}
    config = hole({"dear": every(25), "lax": lax, "none": {}, "thrifty": every(50)}, step=25)
    assert set(table_of(make_study(config))["plan"]) == {"thrifty"}
    assert not table_of(make_study(changed(config, current_plan="lax"))).loc["none", "meets_limit"]


def test_point_draws_are_not_stretched_to_another_model(make_study, hole):
    config = hole({"flown": REGULAR}, step=50)
    sampled = make_study(changed(config, stage1={"method": "monte-carlo", "samples": 50}))
    with pytest.warns(match="Not resolved"):
        table = table_of(sampled)
    usual = table_of(make_study(config))
    assert table["max_sfpof"].tolist() == pytest.approx(usual["max_sfpof"].tolist(), rel=CLOSE, nan_ok=True)
