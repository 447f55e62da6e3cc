"""The workflow as Snakemake's own users run it."""

import pytest
from miniature import Folder, write_smallest


def test_lint_asks_only_for_conda_and_leaves_no_trace(tmp_path):
    """Jobs run in the Python that started the run, so a conda environment for each rule would go unused."""
    output = Folder(tmp_path).snakemake("--lint", status=1)
    lints = {line.strip() for line in output.splitlines() if line.strip().startswith("* ")}
    assert lints == {"* Specify a conda environment or container for each rule.:"}
    assert not (tmp_path / ".pdta").exists()


@pytest.mark.slow
def test_bare_snakemake_shares_results_with_pdta_run_and_sees_damage(study, first_run):
    (study.results / "fleet/summary.csv").write_text("damaged")
    before = study.finish_times()
    study.snakemake("--cores", "2", "--configfile", study.config, fresh=True)
    assert study.rerun_since(before) == {"fleet totals", "report"}
    assert study.tables() == first_run[0].tables()
    assert not study.stale()


def test_bare_snakemake_gives_the_same_message_for_wrong_input(tmp_path):
    study = write_smallest(tmp_path)
    study.set("locations.rib.lief", 9)
    assert study.run(study.config, status=2) in study.snakemake("--cores", "1", "--configfile", study.config, status=2)


def test_arguments_after_two_dashes_reach_snakemake(study):
    output = study.run("--", "--forcerun", "total_fleet", "--dry-run")
    assert "rule total_fleet:" in output
    assert "rule assess_plan:" not in output
