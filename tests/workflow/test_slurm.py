"""The Slurm profile: on a real one-node cluster, and what the terminal says when there is none to be had."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from miniature import CHECKOUT, Folder, write_smallest

from pdta.runner.cluster import diagnose

needs_plugin = pytest.mark.skipif(not find_spec("snakemake_executor_plugin_slurm"), reason="needs the slurm extra")

# Snakemake finds its plugins by listing the installed modules.
WITHOUT_PLUGIN = """
import pkgutil
from pdta.cli import main
listed = pkgutil.iter_modules
pkgutil.iter_modules = lambda *where: [module for module in listed(*where) if "slurm" not in module.name]
main()
"""


def test_a_missing_plugin_is_named_with_the_fix(tmp_path):
    command = [sys.executable, "-c", WITHOUT_PLUGIN, "run"]
    output = write_smallest(tmp_path).run("--profile", "slurm", command=command, status=1)
    assert output == 'The Slurm plugin is not installed. From the clone of pdta: pip install ".[slurm]"\n'


@pytest.mark.parametrize(
    ("output", "fix"),
    [
        ("sbatch: error: Batch job submission failed: Invalid account or account/partition", "slurm_account=NAME"),
        ("sbatch: error: Batch job submission failed: Unable to contact slurm controller", "login node"),
        ("SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'.", "mem_mb or runtime"),
        ("sbatch: error: QOSMaxSubmitJobPerUserLimit", "your site's rules"),
    ],
)
def test_slurms_words_are_passed_on_with_a_fix(output, fix):
    said, advice = diagnose(output)
    assert said.removeprefix("Slurm says: ") in output
    assert fix in advice


def test_another_failure_is_not_blamed_on_slurm():
    assert diagnose("usage: snakemake [--slurm-status-command] [--conda-timeout TIMEOUT]\nunrecognized: --x") == []


@pytest.mark.slow
@needs_plugin
def test_missing_slurm_is_named_with_the_fix(tmp_path):
    (tmp_path / "bin").mkdir()
    for program in ("bash", "which"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))
    output = write_smallest(tmp_path).run("--profile", "slurm", env={"PATH": str(tmp_path / "bin")}, status=1)
    assert "Slurm's commands are not on the PATH. Run this on a login node" in output


@pytest.mark.slow
@needs_plugin
class TestSlurm:
    @pytest.fixture(autouse=True)
    def needs_slurm(self):
        found = shutil.which("slurmctld", path="/usr/sbin") and os.geteuid() == 0
        if not found or subprocess.run(["unshare", "--net", "--mount", "--pid", "--fork", "true"]).returncode:
            pytest.skip("needs Debian's Slurm, and root with namespaces")

    def run(self, folder, config, *extra, **options):
        script = CHECKOUT / "workflow/scripts/one-node-slurm.sh"
        return folder.run(config, "on slurm", *extra, command=[script], env={"PYTHON": sys.executable}, **options)

    def test_the_demo_gives_the_same_tables_as_a_local_run(self, tmp_path):
        local, config = Folder(tmp_path), CHECKOUT / "config/config.yaml"
        local.run(config)
        jobs = len(list(local.results.rglob(".receipt.json")))
        assert f"Slurm completed {jobs} jobs." in self.run(local, config)
        assert Folder(tmp_path / "on slurm").tables() == local.tables()

    def test_a_name_with_a_comma_is_refused(self, tmp_path):
        study = write_smallest(tmp_path, plan="every 2,000")
        assert "'every 2,000' cannot be handed to a cluster" in self.run(study, study.config, status=2)

    @pytest.mark.parametrize(
        ("setting", "cause", "fix"),
        [
            (["--default-resources", "slurm_partition=nowhere"], "invalid partition", "slurm_partition=NAME"),
            (["--set-resources", "update_posterior:mem_mb=9000000"], "Memory specification", "mem_mb or runtime"),
        ],
    )
    def test_a_refused_job_shows_the_cause_and_the_fix(self, tmp_path, setting, cause, fix):
        study = write_smallest(tmp_path)
        output = self.run(study, study.config, *setting, status=1)
        assert f"Slurm says: sbatch: error: {cause}" in output
        assert fix in output
