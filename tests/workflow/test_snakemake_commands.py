"""Snakemake's own commands work, and those that only look change no result."""

import os
import re
import shutil
import time

import pytest
from miniature import CHECKOUT, Folder, write_smallest

from pdta.runner.launch import preview

FINDING = "A-06,spar,9900,eddy_current,crack,0.05"


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def contents(study):
    """Every file but Snakemake's own records."""
    paths = (path for path in study.path.rglob("*") if path.is_file() and ".snakemake" not in path.parts)
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        (["-nR", "update_posterior"], "Because of a change in the findings"),
        slow(["--touch"], "(100%) done"),
        slow(["--summary"], "update pending"),
    ],
)
def test_looking_after_an_edit_changes_no_file_and_gives_no_verdict(study, arguments, shown):
    study.append("findings.csv", FINDING)
    before, stale = contents(study), study.stale()
    output = study.run("--", *arguments)
    assert shown in output
    assert "Report:" not in output
    assert contents(study) == before
    assert study.stale() == stale


def test_the_report_has_captions_and_deletes_nothing_after_an_edit(study, tmp_path):
    study.append("findings.csv", FINDING)
    before = contents(study)
    study.snakemake("--report", tmp_path / "snakemake.html")
    assert contents(study) == before
    assert "verdict of plan manual at spar" in (tmp_path / "snakemake.html").read_text("utf-8")


def test_the_dag_is_the_graph_that_the_digests_follow(study):
    dot = study.run("--", "--dag")
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)', dot))
    edges = sorted((rules[before], rules[after]) for before, after in re.findall(r"(\d+) -> (\d+)", dot))
    jobs = preview(study.config, study.path).jobs
    assert edges == sorted([("write_report", "all"), *((up.stage, job.stage) for job in jobs for up in job.upstream)])
    assert ("regress_teardown", "update_posterior") in edges


def test_deleting_all_output_leaves_only_logs_and_the_history(study):
    assert (study.results / "locations/spar/posterior/trace.csv").exists()  # an optional output
    study.snakemake("--delete-all-output")
    assert {path.suffix for path in study.results.rglob("*") if path.is_file()} == {".log"}
    assert (study.path / "history/0001.json.gz").exists()


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [(["--configfile", "other.yaml"], r"`pdta run .*other.yaml`"), (["--config", "seed=5"], "set the key there")],
)
def test_another_config_is_refused_and_nothing_is_lost(study, arguments, fix):
    shutil.copy(study.config, study.path / "other.yaml")
    before = contents(study)
    assert re.search(fix, study.run("--", *arguments, status=2))
    assert contents(study) == before


@pytest.mark.slow
def test_times_and_lost_records_decide_nothing(study, first_run):
    """Every input of a job is dated after its outputs, and all of them ahead of the clock."""
    shutil.rmtree(study.path / ".snakemake")
    for minutes, job in enumerate(reversed(preview(study.config, study.path).jobs), start=5):
        for path in (study.path / job.receipt, *job.files(study.path)):
            os.utime(path, (time.time() + 60 * minutes,) * 2)
    (study.results / "fleet/summary.csv").unlink()
    before = study.finish_times()
    assert f"Reusing {len(before) - 2} of {len(before)} results" in study.run()
    assert study.rerun_since(before) == {"fleet totals", "report"}
    assert study.tables() == first_run[0].tables()


@pytest.mark.slow
def test_a_forced_job_is_announced_and_reruns_what_follows(study):
    before = study.finish_times()
    assert "because Snakemake was told to:\n  fleet totals\n" in study.run("--", "--forcerun", "total_fleet")
    assert study.rerun_since(before) == {"fleet totals", "report"}


@pytest.mark.slow
def test_a_target_limits_the_run_and_leaves_no_old_verdict(study):
    study.set("methods.probe.poi", 0.8)
    output = study.run("--", study.results.name + "/locations/rib/plans/basic/risk.csv")
    assert "before the report" in output
    assert not study.report.exists()
    assert study.stale() == {"rib: model curves", "rib: sensitivity", "rib: aircraft", "fleet totals", "report"}


@pytest.mark.slow
def test_as_a_module_with_a_prefix_and_other_rule_names(tmp_path):
    study, host = write_smallest(tmp_path / "study"), Folder(tmp_path)
    host.append(
        "Snakefile",
        f"""
module pdta:
    snakefile: {str(CHECKOUT / "Snakefile")!r}
    config: {{"study": "study/config.yaml"}}
    prefix: "study"

use rule * from pdta as pdta_*

use rule assess_plan from pdta as pdta_assess_plan with:
    priority: 9

rule publish:
    default_target: True
    input: "study/results/report.html"
    output: "published.html"
    shell: "cp {{input}} {{output}}"
""",
    )
    host.snakemake("--cores", "1", snakefile="Snakefile")
    assert (tmp_path / "published.html").read_bytes() == study.report.read_bytes()
    assert not study.stale()
    study.set("methods.probe.cost", 2)
    planned = host.snakemake("--dry-run", snakefile="Snakefile")
    assert re.findall(r"^rule (\w+):", planned, re.MULTILINE) == [
        "pdta_assess_plan",
        "pdta_assess_sensitivity",
        "pdta_write_report",
        "publish",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [["--dry-run"], slow(["--", "--until", "update_posterior"])])
def test_an_unwritable_home_folder_is_no_obstacle(study, tmp_path, arguments):
    """A file stands for it, since root can write to any folder."""
    (tmp_path / "home").touch()
    (study.results / "locations/spar/posterior/summary.csv").unlink()
    output = study.run(*arguments, env={"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": ""})
    assert "summary.csv is missing or altered:\n  spar: posterior" in output
