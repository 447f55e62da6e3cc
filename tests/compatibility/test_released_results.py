"""The studies of the release give its files, columns and numbers, in a folder that the release has worked in."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from release_record import (
    HEADLINES,
    KEYS,
    RELEASED,
    STAGE1,
    contents,
    headlines,
    read_snapshot,
    run_pdta,
    stored_tables,
)

import pdta
from pdta.sampling.sample import Stage1

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")

CERTAIN = "door_frame"  # the one location with no uncertain parameter
TIGHT = 0.005  # besides three `_se`, for what is integrated rather than sampled
SAMPLED = 0.15  # another seed gives another posterior sample, which `_se` does not wholly count
TAIL_RULES = 1e-4  # a smaller mean can rest on the posterior's tail, which the release left out


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = shutil.copytree(RELEASED / "demo", tmp_path_factory.mktemp("released") / "demo")
    shutil.copytree(RELEASED / "demo-workdir", folder, dirs_exist_ok=True)
    run_pdta(folder, "run", "config.yaml", "--workdir", ".", "--cores", "2")
    return folder


def tables_in_memory(study):
    steps = {"locations/spar/eifs": study.regression("spar"), "locations/spar/posterior": study.posterior("spar")}
    steps |= {f"locations/spar/plans/{plan}": study.plan("spar", plan) for plan in study.plans("spar")}
    steps["fleet"] = study.fleet()
    return {f"{folder}/{name}": table for folder, step in steps.items() for name, table in step.tables.items()}


@pytest.fixture(scope="module", params=["demo", "init"])
def numbers(request):
    """Each headline table as a pair, released and present, with the same rows in the same order."""
    if request.param == "demo":
        present = headlines(stored_tables(request.getfixturevalue("demo")))
    else:
        present = headlines(tables_in_memory(pdta.load(RELEASED / "init/config.yaml")))
    pairs = {}
    for name in HEADLINES:
        old = pd.read_csv(RELEASED / f"{request.param}-results/{name}.csv")
        keys = [key for key in KEYS if key in old]
        pairs[name] = old, old[keys].merge(present[name], how="left", validate="1:1") if keys else present[name]
    return pairs


def assert_near(old, new, column, slack=0.0, rows=True):
    """An empty cell is near only another empty cell."""
    before, after = old[column].astype(float), new[column].astype(float)
    near = ((after - before).abs() <= slack) | (before.isna() & after.isna())
    wrong = old.filter(items=KEYS).assign(released=before, now=after)[~near & rows]
    assert wrong.empty, f"{column} has moved:\n{wrong.to_string()}"


def lost(study, folder):
    before, now = json.loads((RELEASED / f"{study}-results/contents.json").read_text("utf-8")), contents(folder)
    files = [file for file in before if file not in now]
    return files + [
        f"{file}: {name}" for file in before if file in now for name in before[file] if name not in now[file]
    ]


def test_the_demo_keeps_every_file_column_sheet_and_key(demo):
    assert lost("demo", demo) == []


@pytest.mark.slow
def test_the_init_study_keeps_every_file_column_sheet_and_key(tmp_path):
    folder = shutil.copytree(RELEASED / "init", tmp_path / "init")
    run_pdta(folder, "run")
    assert lost("init", folder) == []


def test_a_released_history_is_compared_with_and_left_as_it_is(demo):
    first = RELEASED / "demo-workdir/history/0001.json.gz"
    assert (demo / "history/0001.json.gz").read_bytes() == first.read_bytes()
    assert sorted(path.name for path in (demo / "history").iterdir()) == ["0001.json.gz", "0002.json.gz"]
    before = json.loads((RELEASED / "demo-results/changes.json").read_text("utf-8"))
    now = json.loads((demo / "results/changes.json").read_text("utf-8"))
    assert now["since"] == read_snapshot(first)["time"]
    assert (now["changed_inputs"], now["removed_findings"]) == (["findings.csv"], [])
    assert [{key: row[key] for key in before["new_findings"][0]} for row in now["new_findings"]] == before[
        "new_findings"
    ]
    assert [row["before"] for row in now["parameters"]] == [row["before"] for row in before["parameters"]]


def test_a_released_stage_1_gives_the_released_risk():
    model = pdta.load(RELEASED / "demo/config.yaml").model(CERTAIN)
    with np.load(RELEASED / "demo-workdir" / STAGE1 / "arrays.npz") as arrays:
        stage1 = Stage1.from_arrays(dict(arrays))
    risk = pd.read_csv(RELEASED / "demo-results/risk.csv").query("location == @CERTAIN and plan == 'uninspected'")
    risk = risk[risk["cpof"] > 1e-13]
    assessed = pdta.RiskModel(model.site, stage1, life=32000).assess(pdta.schedule_of([]), risk["flight"].to_numpy())
    assert_near(risk, risk.assign(cpof=assessed["cpof"]), "cpof", 3 * risk["cpof_se"] + TIGHT * risk["cpof"])


def test_the_teardown_fit_is_the_same(numbers):
    old, new = numbers["fit"]
    assert_near(old, new, "estimate", 0.01 * old["se"])
    assert_near(old, new, "chosen")


def test_the_posterior_is_the_same_within_its_sampling_error(numbers):
    old, new = numbers["parameters"]
    assert_near(old, new, "mean", SAMPLED * old["sd"])
    assert_near(old, new, "sd", SAMPLED * old["sd"])


@pytest.mark.parametrize("measure", ["sfpof", "hazard", "cpof"])
def test_the_risk_curves_are_the_same(numbers, measure):
    old, new = numbers["risk"]
    certain, error = old["location"] == CERTAIN, old[f"{measure}_se"]
    assert_near(old, new, measure, 3 * error + TIGHT * old[measure] + 1e-13, certain)
    # A searched plan at an uncertain location may rightly move an inspection, and its curve with it.
    fixed = ~certain & (old["plan"] != "just_in_time")
    slack = 4 * error + SAMPLED * old[measure]
    assert_near(old, new, measure, slack, fixed & (old["cpof"] > TAIL_RULES))
    # Counting the tail can raise a small mean many times over, but cannot lower it.
    capped = new.assign(**{measure: np.minimum(new[measure], old[measure])})
    assert_near(old, capped, measure, slack + 1e-13, fixed)


def test_the_plans_get_the_same_verdicts(numbers):
    old, new = numbers["plans"]
    certain, fixed = old["location"] == CERTAIN, old["kind"] != "keep_below"
    assert list(new["kind"]) == list(old["kind"])
    assert_near(old, new, "meets_limit")
    assert_near(old, new, "shown_to_hold", rows=certain | ~old["shown_to_hold"])
    assert_near(old, new, "limit_flight", np.where(certain, 0.001, 0.05) * old["limit_flight"])
    assert_near(old, new, "first_inspection", np.where(fixed, 0, 0.1) * old["first_inspection"])
    assert_near(old, new, "inspection_cost", rows=fixed)
    for column in ("expected_repairs", "expected_cost"):
        assert_near(old, new, column, np.where(certain, TIGHT, SAMPLED) * old[column], fixed)


def test_the_aircraft_have_the_same_risks_and_dates(numbers):
    old, new = numbers["aircraft"]
    for column in ("next_inspection", "overdue", "watched_crack"):
        assert_near(old, new, column)
    # The release did not refine the figures of a watched crack, so they are no standard.
    certain, unwatched = old["location"] == CERTAIN, ~old["watched_crack"]
    slack = 4 * old["pof_se"] + np.where(certain, 2 * TIGHT, SAMPLED) * old["pof"] + 1e-13
    assert_near(old, new, "pof", slack, unwatched & (certain | (old["pof"] > TAIL_RULES)))
    assert_near(old, new, "limit_flight", 0.002 * old["limit_flight"], unwatched & certain)
    both = old["limit_flight"].notna() & new["limit_flight"].notna()  # one near the end of the search may come or go
    assert_near(old, new, "limit_flight", 0.05 * old["limit_flight"], unwatched & both)


def test_the_fleet_has_the_same_totals(numbers):
    old, new = numbers["totals"]
    assert_near(old, new, "aircraft")
    assert_near(old, new, "expected_inspections", TIGHT * old["expected_inspections"])
    for column in ("expected_repairs", "expected_cost"):
        assert_near(old, new, column, SAMPLED * old[column])
    for column in ("expected_failures", "p_any_failure"):
        assert_near(old, new, column, 2 * SAMPLED * old[column], old[column] > TAIL_RULES)
