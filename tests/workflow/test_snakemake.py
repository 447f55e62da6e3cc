"""The workflow as Snakemake's own users run it."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from miniature import CHECKOUT, Folder, write_smallest


def test_lint_is_clean_and_leaves_no_trace(tmp_path):
    study = write_smallest(tmp_path)
    assert "good condition" in study.snakemake("--lint")
    assert not (study.path / ".pdta").exists()


def test_bare_snakemake_shares_results_with_pdta_run_and_sees_damage(study, first_run):
    (study.results / "fleet/summary.csv").write_text("damaged")
    before = study.finish_times()
    study.snakemake("--cores", "2", "--configfile", study.config)
    assert {label for label, time in study.finish_times().items() if time != before[label]} == {
        "fleet totals",
        "report",
    }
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


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("snakemake_executor_plugin_slurm"), reason="needs the slurm extra")
class TestSlurm:
    @pytest.fixture(autouse=True)
    def needs_slurm(self):
        found = shutil.which("slurmctld", path="/usr/sbin") and os.geteuid() == 0
        if not found or subprocess.run(["unshare", "--net", "--mount", "--pid", "--fork", "true"]).returncode:
            pytest.skip("needs Debian's Slurm, and root with namespaces")

    def run(self, folder, config, **options):
        script = CHECKOUT / "workflow/scripts/one-node-slurm.sh"
        return folder.run(config, "on slurm", command=[script], env={"PYTHON": sys.executable}, **options)

    def test_the_demo_gives_the_same_tables_as_a_local_run(self, tmp_path):
        local, config = Folder(tmp_path), CHECKOUT / "config/config.yaml"
        local.run(config)
        jobs = len(list(local.results.rglob(".receipt.json")))
        assert f"Slurm completed {jobs} jobs." in self.run(local, config)
        assert Folder(tmp_path / "on slurm").tables() == local.tables()

    def test_a_name_with_a_comma_is_refused(self, tmp_path):
        study = write_smallest(tmp_path, plan="every 2,000")
        assert "'every 2,000' cannot be handed to a cluster" in self.run(study, study.config, status=2)
