"""pdta works away from the checkout."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from miniature import CHECKOUT, PDTA, Folder


def call(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True, **options).stdout


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "findings.csv").write_text("mine")
    assert "already holds findings.csv" in Folder(tmp_path).run(".", command=[*PDTA, "init"], status=2)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_its_example(tmp_path, source):
    if source == "wheel":
        call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", CHECKOUT)
        package = next((tmp_path / "dist").glob("*.whl"))
    elif shutil.which("git") and (CHECKOUT / ".git").exists():
        package = f"git+{CHECKOUT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    venv = tmp_path / "an environment"
    call(sys.executable, "-m", "venv", venv)
    scripts = Path(sysconfig.get_path("scripts", "venv", {"base": venv}))
    call(scripts / "python", "-m", "pip", "install", "--constraint", CHECKOUT / "constraints.txt", package)
    Folder(tmp_path).run("init", "study", command=[scripts / "pdta"], env={"PYTHONPATH": ""})
    study = Folder(tmp_path / "study")
    study.run("run", command=[scripts / "pdta"], env={"PYTHONPATH": ""})
    assert study.report.exists()
    assert str(CHECKOUT) not in (study.results / "logs/snakemake.log").read_text("utf-8")
