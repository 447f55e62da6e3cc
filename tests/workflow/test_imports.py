"""What a run imports, which is most of what a small one costs."""

import subprocess
import sys


def imported_by(code):
    code += "; import sys; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_the_command_of_a_job_imports_next_to_nothing():
    assert not imported_by("import pdta.runner.delegation") & {"numpy", "dataclasses", "pdta.runner.handoff"}


def test_the_preloader_has_the_stages_and_none_of_the_slowest_libraries():
    modules = imported_by("from pdta.runner.preloader import _import_all; _import_all()")
    assert {"emcee", "h5py", "pdta.stages.write_report"} <= modules
    assert not modules & {"arviz", "plotly", "scipy.stats", "snakemake", "xarray"}
