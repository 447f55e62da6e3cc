"""Where nothing is uncertain, new evidence reruns the plans only if it changes the verdict of the model check."""

import shutil

import pandas as pd
import pytest
from miniature import Folder, write_smallest

from pdta.runner.launch import preview
from pdta.runner.worker import execute

CHECKED = {"rib: model check", "rib: aircraft", "fleet totals", "report"}
HELD = {"rib: stage 1", "rib: plan basic", "rib: sensitivity", "rib: model curves"}
BEYOND_BELIEF = "90000"  # flights, which the model lets no part survive


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    study = write_smallest(tmp_path_factory.mktemp("certain"))
    study.set("limit", {"measure": "hazard", "value": 1e-3})
    study.set("fleet", {"aircraft": "aircraft.csv", "findings": "findings.csv", "as_of": "2030-01-01"})
    study.append("aircraft.csv", "tail,flights,flights_per_year\nA,9000,500\nB,7000,500")
    study.append("findings.csv", "tail,location,flights,method,result\nA,rib,8000,probe,clear")
    study.run_in_process()
    assert is_shown_to_hold(study)
    return study


@pytest.fixture
def study(first, tmp_path):
    return Folder(shutil.copytree(first.path, tmp_path / "study"))


def is_shown_to_hold(study):
    return pd.read_csv(study.results / "locations/rib/plans/basic/summary.csv")["shown_to_hold"].item()


def rerun(study, tmp_path, *arguments):
    """The jobs that ran, and what was printed. The tables must be those of a clean run."""
    before, clean = study.finish_times(), study.inputs_only(tmp_path / "clean")
    output = study.run(*arguments)
    clean.run_in_process()
    assert study.tables() == clean.tables()
    assert not study.stale()
    return study.rerun_since(before), output


def test_new_flights_and_findings_rerun_only_the_check_and_the_aircraft(study, tmp_path):
    study.replace("aircraft.csv", "000,500", "400,500")
    study.append("findings.csv", "B,rib,7200,probe,clear")
    ran, output = rerun(study, tmp_path)
    assert ran == CHECKED
    assert "unless the model check changes its verdict:\n  rib: stage 1, plan basic" in output
    assert "[4/4] report" in output


@pytest.mark.slow
def test_flights_that_contradict_the_model_reach_the_plans_in_the_same_run(study, tmp_path):
    study.replace("aircraft.csv", "7000", BEYOND_BELIEF)
    assert study.stale() == CHECKED
    ran, output = rerun(study, tmp_path)
    assert ran == CHECKED | HELD
    assert "[8/8] report" in output
    assert not is_shown_to_hold(study)


def test_a_verdict_that_changed_in_an_interrupted_run_is_not_forgotten(study):
    study.replace("aircraft.csv", "7000", BEYOND_BELIEF)
    session = preview(study.config, study.path)
    execute(session.jobs[0], session.inputs, study.path, print)
    assert study.stale() == (CHECKED | HELD) - {"rib: model check"}


@pytest.mark.slow
def test_a_run_that_stops_at_the_check_leaves_no_old_verdict(study):
    study.replace("aircraft.csv", "7000", BEYOND_BELIEF)
    study.snakemake("--cores", "1", "--until", "update_posterior")
    assert not list(study.results.glob("locations/rib/plans/*/*.csv"))


@pytest.mark.slow
def test_a_held_job_can_be_forced(study, tmp_path):
    study.replace("aircraft.csv", "7000", "7400")
    ran, _ = rerun(study, tmp_path, "--", "--forcerun", "assess_plan")
    assert ran == CHECKED | {"rib: plan basic", "rib: sensitivity"}
