"""Only what a change affects reruns, and what comes out is what a clean run gives."""

import os
import shutil

import pytest
from miniature import CHECKOUT, PROBE

from pdta.records.inputs import load_inputs
from pdta.runner.launch import preview
from pdta.runner.sources import PACKAGE, source_files

REPORT = {"report"}
TOTALS = {"fleet totals", "report"}
SPAR_FLOWN = {"spar: sensitivity", "spar: aircraft"} | TOTALS
SPAR_PLANS = {"spar: plan manual", "spar: plan just_in_time"} | SPAR_FLOWN
SPAR_FROM_STAGE1 = {"spar: stage 1", "spar: model curves"} | SPAR_PLANS
SPAR_FROM_POSTERIOR = {"spar: posterior"} | SPAR_FROM_STAGE1
SPAR = {"spar: regression"} | SPAR_FROM_POSTERIOR
RIB_PLAN = {"rib: plan basic", "rib: sensitivity", "rib: aircraft"} | TOTALS
RIB_CHECKED = {"rib: model check", "rib: aircraft"} | TOTALS
RIB = {"rib: model check", "rib: stage 1", "rib: model curves"} | RIB_PLAN
FLEET = {"spar: aircraft", "rib: aircraft"} | TOTALS
LOOKS = {"inspections": [{"method": "eddy_current", "first": 9000, "every": 3000}]}


def touch_everything(study):
    for path in study.path.glob("*.*"):
        os.utime(path, (2e9, 2e9))


def reorder(study):
    config = study.read_config()
    study.write_config(config, sort_keys=True)
    for path in study.path.glob("*.csv"):
        header, *rows = path.read_text().splitlines()
        path.write_text("\n".join([header, *reversed(rows)]) + "\n")


def rename_table(study):
    (study.path / "teardown.csv").rename(study.path / "wings.csv")
    study.set("locations.spar.teardown.file", "wings.csv")


def change_with_older_time(study):
    study.replace("teardown.csv", "0.067", "0.076")
    os.utime(study.path / "teardown.csv", (1e9, 1e9))


def setting(key, value):
    return lambda study: study.set(key, value)


def finding(row):
    return lambda study: study.append("findings.csv", row)


# The report records a digest of each input file, so it follows even a new comment.
CHANGES = {
    "touched": (touch_everything, set()),
    "comment": (lambda study: study.append("config.yaml", "# checked"), REPORT),
    "reordered": (reorder, REPORT),
    "renamed table": (rename_table, REPORT),
    "title": (setting("title", "Another"), REPORT),
    "unused method": (setting("methods.spare", PROBE), REPORT),
    "finding": (finding("A-06,spar,9900,eddy_current,crack,0.05"), SPAR_FROM_POSTERIOR),
    "first finding by a method": (finding("A-06,rib,9900,probe,clear,"), RIB),
    "failure retires the aircraft": (finding("A-07,spar,8300,,failure,"), SPAR_FROM_POSTERIOR | FLEET),
    "plan edited": (setting("locations.spar.plans.manual", LOOKS), {"spar: plan manual"} | SPAR_FLOWN),
    "plan added": (setting("locations.spar.plans.new", LOOKS), {"spar: plan new", "spar: aircraft"} | TOTALS),
    "plan removed": (setting("locations.spar.plans.just_in_time", None), {"spar: aircraft"} | TOTALS),
    "current plan": (setting("locations.spar.current_plan", "just_in_time"), SPAR_FLOWN),
    "teardown": (lambda study: study.append("teardown.csv", "R-03,18000,0.03"), SPAR),
    "teardown removed": (setting("locations.spar.teardown", None), SPAR_FROM_POSTERIOR),
    "older mtime": (change_with_older_time, SPAR),
    "growth": (setting("locations.rib.growth.rate", 1.6e-4), RIB),
    "stage 1": (setting("locations.spar.stage1", {"method": "monte-carlo", "samples": 200}), SPAR_FROM_STAGE1),
    "cost": (setting("methods.eddy_current.cost", 3), SPAR_PLANS),
    "sizing error": (setting("methods.eddy_current.sizing_error", 0.2), SPAR_FROM_POSTERIOR),
    "planned method": (setting("methods.probe.poi", 0.8), RIB_PLAN | {"rib: model curves"}),
    "repair cost": (setting("locations.rib.repair_cost", 9), RIB_PLAN),
    "limit": (setting("limit.value", 1e-6), SPAR_PLANS | RIB_PLAN),
    "utilisation": (lambda study: study.replace("aircraft.csv", "6400,900", "6400,500"), FLEET),
    "flights flown": (lambda study: study.replace("aircraft.csv", "6400", "6500"), SPAR_FROM_POSTERIOR | RIB_CHECKED),
    "date": (setting("fleet.as_of", "2026-07-31"), FLEET),
    "horizon": (setting("fleet.horizon_years", 3), FLEET),
    "location removed": (setting("locations.rib", None), TOTALS),
    "fleet removed": (setting("fleet", None), (SPAR_FROM_POSTERIOR | RIB) - FLEET | REPORT),
    "seed": (setting("seed", 5), SPAR | RIB),
}
QUICK = ["plan edited"]
SLOW = [
    "reordered",
    "finding",
    "flights flown",
    "failure retires the aircraft",
    "teardown removed",
    "cost",
    "fleet removed",
]


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_makes_only_its_own_jobs_stale(study, name):
    change, expected = CHANGES[name]
    change(study)
    assert study.stale() == expected


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_only_those_jobs_run_and_the_tables_equal_a_clean_run_on_one_core(study, name, tmp_path):
    change, expected = CHANGES[name]
    before = study.finish_times()
    change(study)
    clean = study.inputs_only(tmp_path / "clean")
    beside = clean.start("--cores", "1")
    study.run("--cores", "2")
    assert beside.wait() == 0, beside.stdout.read()
    assert study.rerun_since(before) == expected
    assert study.tables() == clean.tables()


def test_with_no_change_nothing_is_written_and_warnings_are_still_shown(study, first_run):
    before = study.finish_times()
    output = study.run()
    assert study.finish_times() == before
    assert "Nothing has changed" in output
    warnings = [line for line in first_run[1].splitlines() if line.startswith("Warning")]
    assert any("teardown" in line for line in warnings)
    assert [line for line in output.splitlines() if line.startswith("Warning")] == warnings
    assert output.endswith(f"Report: {study.report}\n")


def test_a_dry_run_explains_and_writes_nothing(study):
    study.append("findings.csv", "A-06,spar,9900,eddy_current,clear,")
    before = {path: path.stat().st_mtime_ns for path in study.path.rglob("*")}
    output = study.run("--dry-run")
    assert "  rib: everything\n" in output
    assert "because of a change in the findings:\n  spar: posterior\n" in output
    assert {path: path.stat().st_mtime_ns for path in study.path.rglob("*")} == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "reused", "edited"),
    [
        ("stages/assess_plan.py", "spar: regression, posterior, stage 1, model curves\n", "rib: plan basic\n"),
        ("report/page.py", "spar: everything\n  fleet totals\n", "report\n"),
    ],
)
def test_edited_source_reruns_the_stages_that_use_it(study, tmp_path, source, reused, edited):
    copy = shutil.copytree(CHECKOUT / "pdta", tmp_path / "code" / "pdta")
    shutil.copy(CHECKOUT / "Snakefile", copy.parent)
    shutil.copytree(CHECKOUT / "workflow", copy.parent / "workflow")
    with (copy / source).open("a") as file:
        file.write("EDITED = True\n")
    output = study.run("--dry-run", env={"PYTHONPATH": str(copy.parent)})
    assert f"{reused}To run, because of a change in the source code:\n  {edited}" in output


def test_a_key_or_column_that_no_rule_names_counts_from_the_posterior_on(study, monkeypatch):
    def stale_with(change):
        inputs = load_inputs(study.config)
        change(inputs)
        monkeypatch.setattr("pdta.runner.pipeline.load_inputs", lambda path: inputs)
        return study.stale()

    assert stale_with(lambda inputs: vars(inputs.config).update(new=1)) == SPAR | RIB
    assert stale_with(lambda inputs: vars(inputs.config.locations["rib"]).update(new=1)) == RIB
    assert stale_with(lambda inputs: vars(inputs.config.fleet).update(new=1)) == SPAR_FROM_POSTERIOR | RIB
    assert stale_with(lambda inputs: inputs.aircraft.insert(0, "new", 1)) == SPAR_FROM_POSTERIOR | RIB_CHECKED


def sources(stage):
    return {path.relative_to(PACKAGE).as_posix() for path in source_files(stage)}


def test_a_stage_does_not_depend_on_the_code_of_later_stages():
    for stage in ("regress_teardown", "update_posterior", "sample_histories"):
        assert not any(path.startswith(("planning/", "fleet/", "report/", "commands/")) for path in sources(stage))
    assert not any(path.startswith(("fleet/", "report/")) for path in sources("assess_plan"))
    assert any(path.startswith("report/templates/") for path in sources("write_report"))


def test_every_module_that_calculates_is_in_some_digest(study):
    covered = set().union(*(sources(job.stage) for job in preview(study.config, study.path).jobs))
    for module in ("physics/growth.py", "inference/mcmc.py", "sampling/auto.py", "risk/rpi.py", "report/headline.py"):
        assert module in covered
    assert any(path.startswith("planning/") for path in sources("assess_plan"))
    assert any(path.startswith("fleet/") for path in sources("assess_aircraft"))
