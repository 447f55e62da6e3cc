"""`pdta whatif` against a full study that has the change."""

import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from pdta.api import what_if
from pdta.api.stored_study import StoredStudy
from pdta.api.what_if import WhatIf
from pdta.cli import app
from pdta.errors import InputError
from pdta.files import read_csv
from pdta.report.what_if_answer import answer
from pdta.runner.launch import preview
from pdta.runner.worker import execute

FILES = {
    "config.yaml": """
units: us
hours_per_flight: 2
limit: {measure: hazard, value: 1.0e-7}
methods:
  eddy: {pod: {model: lognormal, mean: 0.04, sd: 0.015}, poi: 0.95, sizing_error: 0.15, cost: 2}
locations:
  spar:
    life: 20000
    step: 5000
    sites: 2
    initial_crack: {dist: lognormal, mu: {prior: {dist: normal, mean: -6.6, sd: 0.3}}, sigma: 0.6}
    growth: {model: exponential, rate: 2.45e-4}
    critical_crack: 0.4
    repair_cost: 15
    current_plan: manual
    plans: {manual: {inspections: [{method: eddy, first: 10000, every: 3000}]}}
  lug:
    life: 20000
    step: 5000
    initial_crack: {dist: lognormal, mu: -7, sigma: 0.5}
    growth: {model: exponential, rate: 1.5e-4}
    critical_crack: 0.4
fleet: {aircraft: aircraft.csv, findings: findings.csv, bookings: bookings.csv, as_of: 2026-01-01, horizon_years: 5}
""",
    "aircraft.csv": "tail,flights,flights_per_year\nA,12000,1000\nB,11000,1000\nC,15500,600\n",
    "findings.csv": "tail,location,flights,method,result,crack_size\n"
    + "".join(f"{tail},spar,10000,eddy,clear,\n" for tail in "ABC"),
    "bookings.csv": "tail,location,flights,method\nB,lug,12000,eddy\n",
}
FIGURES = ["hazard", "max_hazard", "pof"]
TOTALS = ["p_any_failure", "expected_failures", "expected_inspections", "expected_repairs", "expected_cost"]


def run(folder, until="write_report"):
    session = preview(folder / "config.yaml", folder)
    for job in session.stale:
        if job.stage != "write_report" or until == job.stage:
            execute(job, session.inputs, folder, progress=print)
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("what_if")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return run(folder)


def question(study, tail="A", location="", progress=print):
    return WhatIf(StoredStudy(study / "config.yaml", study), tail, location, progress)


def in_full(study, tmp_path, name, rows):
    folder = shutil.copytree(study, tmp_path / "full")
    (folder / name).write_text(FILES[name] + rows)
    return run(folder, until="total_fleet") / "results/fleet"


def assert_alike(figures, fleet, rel):
    own = read_csv(fleet / "aircraft.csv").query("tail == 'A' and location == 'spar'").iloc[0]
    assert [figures.rows["spar"][name] for name in FIGURES] == pytest.approx(list(own[FIGURES]), rel=rel, abs=1e-13)
    assert figures.rows["spar"]["limit_flight"] == pytest.approx(
        own["limit_flight"], abs=3 * own["limit_flight_se"], nan_ok=True
    )
    totals = read_csv(fleet / "summary.csv").iloc[0]
    assert [figures.fleet[name] for name in TOTALS] == pytest.approx(list(totals[TOTALS]), rel=rel, abs=0)


def said(study, *arguments):
    result = CliRunner().invoke(
        app, ["whatif", str(study), "--workdir", str(study), *arguments], catch_exceptions=False
    )
    return result.stdout


def test_a_deferral_is_the_study_with_that_booking(study, tmp_path):
    asked = question(study)
    case = asked.compare(asked.ask.defer("1,000 h"))
    assert_alike(case.without, study / "results/fleet", 1e-9)
    assert_alike(case.with_it, in_full(study, tmp_path, "bookings.csv", "A,spar,13500,eddy\nA,spar,16000,eddy\n"), 1e-6)
    assert case.with_it.pof != pytest.approx(case.without.pof, rel=0.01)


def test_an_inspection_is_the_study_with_that_booking(study, tmp_path):
    asked = question(study)
    case = asked.compare(asked.ask.inspect("eddy", ""))
    rows = "".join(f"A,spar,{flights},eddy\n" for flights in (12000, 13000, 16000))
    assert_alike(case.with_it, in_full(study, tmp_path, "bookings.csv", rows), 1e-6)
    assert case.with_it.pof < case.without.pof


@pytest.mark.slow
def test_a_find_is_the_study_with_that_finding_whether_by_weights_or_by_new_chains(study, tmp_path, monkeypatch):
    fleet, slow = in_full(study, tmp_path, "findings.csv", "A,spar,12000,eddy,crack,0.1\n"), []
    asked = question(study, location="spar", progress=slow.append)
    case = asked.compare(asked.ask.find("2.54 mm", "", False, ""))
    assert_alike(case.with_it, fleet, 0.03)
    assert case.with_it.fleet["expected_failures"] > 2 * case.without.fleet["expected_failures"] and not slow
    monkeypatch.setattr(what_if, "MOST_ERROR", 0.0)
    assert_alike(asked.compare(case.supposed).with_it, fleet, 1e-6)
    assert slow


def test_yes_turns_to_no_at_the_limit(study):
    asked = question(study)
    row = read_csv(study / "results/fleet/aircraft.csv").query("tail == 'A' and location == 'spar'").iloc[0]
    room, margin = int(row["limit_flight"]) - 1 - 13000, int(2 * row["limit_flight_se"]) + 1
    verdicts = [answer(asked.compare(asked.ask.defer(str(room + more))))[0] for more in (-margin, 0, 1)]
    assert verdicts[0].startswith("Yes.") and verdicts[1].startswith("Too close") and verdicts[2].startswith("No.")
    assert answer(replace(asked.compare(asked.ask.defer("1")), in_doubt=["lug"]))[0].startswith("Cannot tell.")
    assert f"It may fly {room + 1000:,} flights more from today." in verdicts[2]


def test_no_yes_reaches_past_the_horizon_at_a_location_that_has_had_work(study):
    asked = question(study, "B", "lug")
    inside, beyond = (asked.compare(asked.ask.defer(f"{flights} flights")) for flights in (4000, 4001))
    assert inside.supposed.deferred_to == inside.horizon_flight == 16_000
    # With spar under a limit that it never reaches, the horizon alone decides.
    for case in (inside, beyond):
        case.with_it.rows["spar"] |= {"limit": 1.0, "passes_limit_before_inspection": False}
    assert answer(inside)[0].startswith("Yes.")
    assert answer(beyond)[0].startswith("Cannot tell. The risk after its work at spar is known only to the horizon")
    assert answer(replace(inside, unconverged=["spar"]))[0] == "Cannot tell. The chains did not converge at spar."


def test_another_location_can_forbid_it_and_nothing_is_written(study):
    def contents():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in study.rglob("*") if path.is_file()}

    before = contents()
    text = said(study, "--tail", "c", "--location", "lug", "--defer", "3 months")
    assert "C flies 150 flights (3 months) more from today" in text
    assert "No. C is above the limit at spar now." in text and "It is overdue at spar" in text
    assert contents() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--tail A", "Ask one question"),
        ("--tail A --defer 5 --at 3", "--at goes with --inspect"),
        ("--tail Z --defer 5", "--tail: 'Z' is not in the aircraft table; choose from A, B, C"),
        ("--tail A --location spr --defer 5", "did you mean 'spar'"),
        ("--tail A --defer 5weeks", "no known unit"),
        ("--tail A --defer -5", "is not an amount"),
        ("--tail A --defer 9000", "past its retirement or the life that was analysed, flight 20,000"),
        ("--tail A --inspect edy", "did you mean 'eddy'"),
        ("--tail A --inspect eddy --at 200h", "not between today, flight 12,000, and the horizon, flight 17,000"),
        ("--tail A --inspect eddy --at 12months", "is due for eddy at spar then already"),
        ("--tail A --find 0.05", "say where the crack is with --location: lug, spar"),
        ("--tail A --location spar --find 5ksi", "is not a crack size"),
    ],
)
def test_a_wrong_question_is_refused_with_the_fix(study, arguments, message):
    with pytest.raises(InputError, match=message):
        said(study, *arguments.split())


@pytest.mark.slow
def test_stale_or_missing_results_are_refused_with_the_fix(study, tmp_path):
    folder, arguments = shutil.copytree(study, tmp_path / "copy"), ("--tail", "A", "--defer", "5")
    (folder / "findings.csv").write_text(FILES["findings.csv"] + "C,spar,13000,eddy,clear,\n")
    command = [sys.executable, "-m", "pdta", "whatif", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert "because of a change in the findings (spar: posterior); run `pdta run config.yaml` first" in done.stderr
    shutil.rmtree(folder / "results")
    with pytest.raises(InputError, match="there are no results"):
        said(folder, *arguments)
