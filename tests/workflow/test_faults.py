"""Whatever happens to one run, the next gives a clean run's results."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import pytest
from miniature import wait_for, write_miniature, write_smallest

from pdta.runner.delegation import RUNS
from pdta.runner.launch import preview
from pdta.runner.session import locked

posix = pytest.mark.skipif(sys.platform == "win32", reason="the test itself sends POSIX signals or sets limits")


def lose_plan(study):
    """Leaves a few quick jobs to do."""
    shutil.rmtree(study.results / "locations/rib/plans")


def a_job_is_running(study):
    return lambda: any((study.path / RUNS).glob("*/*.status"))


@pytest.mark.parametrize(
    ("file", "job"),
    [
        ("locations/rib/stage1/arrays.npz", "rib: stage 1"),
        ("locations/spar/posterior/posterior.nc", "spar: posterior"),
        ("locations/spar/plans/manual/risk.csv", "spar: plan manual"),
        ("locations/spar/eifs/.receipt.json", "spar: regression"),
        ("report.html", "report"),
    ],
)
@pytest.mark.parametrize("damage", ["flipped", "emptied", "deleted"])
def test_damage_is_found_even_with_the_old_size_and_time(study, file, job, damage):
    path = study.results / file
    content, stat = bytearray(path.read_bytes()), path.stat()
    content[len(content) // 2] ^= 0x80
    path.write_bytes(content if damage == "flipped" else b"")
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    if damage == "deleted":
        path.unlink()
    assert next(iter(preview(study.config, study.path).stale)).label == job


@pytest.mark.slow
@posix
def test_recovery_from_kill_and_from_damaged_files(study, first_run):
    (study.results / "locations/rib/plans/basic/risk.csv").write_text("flight\n1\n")
    process = study.start()
    wait_for(a_job_is_running(study), process)
    process.kill()
    process.wait()
    assert not study.report.exists()
    for record in (study.path / ".snakemake/metadata").iterdir():
        record.write_bytes(b"\xff\x00")
    study.run()
    assert study.tables() == first_run[0].tables()
    assert study.report.exists()
    assert not [*study.path.rglob("*.partial"), *study.results.glob("*outdated*")]
    for name in ("config.yaml", "findings.csv", "aircraft.csv", "teardown.csv"):
        assert (study.path / name).read_bytes() == (first_run[0].path / name).read_bytes()


@pytest.mark.slow
@posix
def test_ctrl_c_ends_the_run_without_a_report(study):
    lose_plan(study)
    process = study.start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler))
    wait_for(a_job_is_running(study), process)
    process.send_signal(signal.SIGINT)
    output = process.communicate()[0]
    assert process.returncode == 1
    assert "Interrupted" in output
    assert "Traceback" not in output
    assert not study.report.exists()


@posix
@pytest.mark.slow
def test_twenty_kills_at_random_moments(first_run, tmp_path):
    """Half of them kill `pdta` alone and leave its jobs running. Each is recovered from at once, to the end."""
    rng = random.Random(1)
    study = write_miniature(tmp_path / "study")
    began = time.monotonic()
    study.run()
    duration, kills = time.monotonic() - began, 0
    while kills < 20:
        shutil.rmtree(study.results)
        process = study.start(start_new_session=True)
        try:
            process.wait(rng.uniform(0, duration))
        except subprocess.TimeoutExpired:
            (os.killpg if kills % 2 else os.kill)(process.pid, signal.SIGKILL)
            kills += 1
            study.run()
            process.communicate()
        assert study.tables() == first_run[0].tables()
    assert len(list((study.path / "history").iterdir())) == 1


@posix
@pytest.mark.slow
def test_recovery_when_files_cannot_be_written_whole(study, first_run):
    import resource

    lose_plan(study)
    output = study.run(status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)))
    assert "File too large" in output
    assert not study.report.exists()
    study.run()
    assert study.tables() == first_run[0].tables()


@pytest.mark.slow
def test_a_second_run_waits_for_the_first(study):
    with locked(study.path):
        second = study.start()
        assert "waiting" in second.stdout.readline()
        assert second.poll() is None
    assert "Nothing has changed" in second.stdout.read()
    assert second.wait() == 0


@pytest.mark.slow
def test_pdta_and_bare_snakemake_at_once(study, first_run):
    shutil.rmtree(study.results)
    process = study.start()
    study.snakemake("--cores", "2")
    assert process.wait() == 0
    assert study.tables() == first_run[0].tables()


@pytest.mark.slow
def test_an_input_edited_during_the_run_is_not_mixed_in(study, first_run):
    lose_plan(study)
    process = study.start()
    wait_for(lambda: any((study.path / RUNS).glob("*/study.pickle")), process)
    study.set("methods.probe.poi", 0.5)
    assert "config.yaml changed during the run" in process.communicate()[0]
    assert study.tables() == first_run[0].tables()
    assert "rib: plan basic" in study.stale()


@pytest.mark.parametrize(
    ("key", "value", "named"), [("locations.rib.lief", 9, "lief"), ("fleet.findings", "gone.csv", "gone.csv")]
)
def test_wrong_input_is_named_and_the_old_report_set_aside(study, key, value, named):
    study.set(key, value)
    assert named in study.run(status=2)
    assert not study.report.exists()
    assert (study.results / "report.outdated.html").exists()


def test_wrong_input_that_only_a_stage_can_see_exits_with_2(tmp_path):
    study = write_smallest(tmp_path)
    study.set("locations.rib.initial_crack", None)
    study.set("locations.rib.initiation_size", 0.01)
    study.set("locations.rib.teardown", "teardown.csv")
    study.append("teardown.csv", "flights,crack_size\n10,0.25\n19000,0.02\n18000,0.03")
    assert "teardown.csv: the crack of 0.25" in study.run(status=2)


def test_an_input_among_the_results_is_refused_and_kept(study):
    moved = study.results / "fleet" / "aircraft.csv"
    shutil.copy(study.path / "aircraft.csv", moved)
    study.set("fleet.aircraft", "results/fleet/aircraft.csv")
    assert "where the run writes" in study.run(status=2)
    assert moved.read_bytes() == (study.path / "aircraft.csv").read_bytes()


def test_results_of_what_the_study_no_longer_has_are_removed(study):
    (study.results / "notes.txt").write_text("mine")
    for key in ("locations.rib", "locations.spar.plans.just_in_time", "locations.spar.teardown", "fleet"):
        study.set(key, None)
    preview(study.config, study.path).clear_outdated()
    for gone in ("fleet", "locations/rib", "locations/spar/eifs", "locations/spar/plans/just_in_time"):
        assert not (study.results / gone).exists()
    assert not list(study.results.rglob("*.csv"))
    assert (study.results / "notes.txt").exists()


def test_names_stay_text(tmp_path):
    location, plan = "aile d'été $(touch a) `touch b`", "-x, y=1; touch c & [red]50% #2"
    study = write_smallest(tmp_path / "it's $HOME {x}", location, plan)
    assert f"{location}: plan {plan}" in study.run()
    assert (study.results / "locations" / location / "plans" / plan / "risk.csv").exists()
    assert {path.name for path in study.path.iterdir()} == {"config.yaml", "results", "history", ".pdta", ".snakemake"}
