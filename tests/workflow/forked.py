"""`python -m MODULE` in a process of its own, forked from one that has already spent the seconds of importing."""

import atexit
import multiprocessing
import os
import runpy
import sys
import tempfile
from pathlib import Path

AVAILABLE = sys.platform == "linux"
IMPORTED = ["snakemake.cli", "snakemake.report", "pdta.cli", "pdta.runner.launch", "pdta.runner.pipeline"]


def run(module, arguments, folder, timeout):
    """Returns the exit status and what was printed."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(IMPORTED)
    with tempfile.NamedTemporaryFile() as printed:
        process = context.Process(target=_main, args=[module, arguments, folder, dict(os.environ), printed.name])
        process.start()
        process.join(timeout)
        process.kill()
        return process.exitcode, Path(printed.name).read_text("utf-8")


def _main(module, arguments, folder, environment, printed):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(printed, os.O_WRONLY | os.O_APPEND), stream.fileno())
        stream.reconfigure(encoding="utf-8")
    sys.argv[1:] = arguments
    try:
        runpy.run_module(module, run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # which multiprocessing leaves out
