"""`pdta run`: has Snakemake run the workflow in this process, and reports to the terminal in its place."""

from __future__ import annotations

import gc
import hashlib
import io
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stderr
from functools import cache
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, TextIO

from pdta.caches import ensure_writable_cache
from pdta.errors import InputError
from pdta.runner import cluster
from pdta.runner.jobs import LOGS
from pdta.runner.preloader import Preloader
from pdta.runner.progress import show_progress
from pdta.runner.session import Driver, Session
from pdta.runner.sources import IS_CHECKOUT, PACKAGE
from pdta.runner.terminal import Terminal

if TYPE_CHECKING:
    from pdta.runner.pipeline import Pipeline

# An editable install also holds a copy of the workflow, which would go stale.
WORKFLOW_HOME = PACKAGE.parent if IS_CHECKOUT else PACKAGE / "bundled"
SNAKEMAKE_LOG = f"{LOGS}/snakemake.log"


def snakemake_arguments(workdir: Path, profile: str, cores: int | None) -> list[str]:
    shipped = WORKFLOW_HOME / "workflow" / "profiles" / profile
    folder = shipped if shipped.is_dir() else Path(profile).absolute()
    if not folder.exists():
        raise InputError(f"--profile {profile}: no such profile; give `slurm`, or the folder of a Snakemake profile")
    options = {
        "snakefile": WORKFLOW_HOME / "Snakefile",
        "directory": workdir,
        "workflow-profile": folder,
        "cores": cores,
    }
    return [f"--{option}={value}" for option, value in options.items() if value]


def preview(config: Path, workdir: Path) -> Session:
    """What a run would do. Writes nothing."""
    return _read_rules().plan(config, workdir)


@cache
def _read_rules() -> Pipeline:
    from snakemake.api import SnakemakeApi
    from snakemake.settings.types import OutputSettings, ResourceSettings

    from pdta.runner.dag import pipelines

    with SnakemakeApi(OutputSettings(dryrun=True)) as api:
        workflow = api.workflow(ResourceSettings(cores=1), snakefile=WORKFLOW_HOME / "Snakefile")._workflow
    return pipelines(workflow)[Path()]


class _Transcript(io.StringIO):
    """Snakemake's own output. It is held back until we know whether it belongs in the log or on the terminal."""

    copy: TextIO | None = None

    def send_to(self, stream: TextIO) -> None:
        stream.write(self.getvalue())
        self.copy = stream

    def write(self, text: str) -> int:
        if self.copy and not self.copy.closed:
            self.copy.write(text)
        return super().write(text)


class _Run(Driver):
    def __init__(self, config: Path, verbose: bool) -> None:
        super().__init__(config.absolute())
        self.terminal, self.transcript = Terminal(), _Transcript()
        self.session: Session | None = None  # stays None if Snakemake only describes the workflow
        self.watching = ExitStack()
        if verbose:
            self.transcript.send_to(sys.stderr)

    def begin(self, session: Session, is_local: bool) -> None:
        super().begin(session, is_local)
        _resume_collecting()
        self.session, verbose = session, self.transcript.copy is not None
        self.terminal.intentions(session, session.running)
        if not (handoff := session.handoff):
            return

        def stop(number: int, frame: FrameType | None) -> None:
            """Snakemake would wait for running jobs, which only see Ctrl-C if it comes from their own terminal."""
            handoff.close()
            raise KeyboardInterrupt

        if not verbose:
            (log := session.workdir / SNAKEMAKE_LOG).parent.mkdir(parents=True, exist_ok=True)
            self.transcript.send_to(self.stack.enter_context(log.open("w", buffering=1, encoding="utf-8")))
        self.watching.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, stop))
        self.watching.enter_context(show_progress(handoff, session.running, self.terminal, animate=not verbose))

    def snakemake(self, arguments: list[str]) -> bool:
        """In this process, so that the scheduler cannot outlive the lock."""
        Driver.installed = self
        gc.disable()  # until the jobs begin: imports leave little to collect
        try:
            with self.watching, redirect_stderr(self.transcript):
                from snakemake.cli import main

                main(arguments)
        except SystemExit as stop:
            if isinstance(stop.__cause__, InputError):
                raise stop.__cause__ from None
            return not stop.code
        finally:
            _resume_collecting()
        return True


def _resume_collecting() -> None:
    """What exists by now is not searched for garbage again, not even at exit."""
    gc.freeze()
    gc.enable()


def launch(config: Path, workdir: Path, base: list[str], extra: Sequence[str], dry_run: bool, verbose: bool) -> bool:
    """Runs the study with Snakemake's `base` and the user's `extra` arguments. Says whether all went well."""
    ensure_writable_cache()
    run = _Run(config, verbose)
    if dry_run and not extra:
        planned = preview(config, workdir)
        run.terminal.intentions(planned, planned.stale)
        if not verbose:
            return True
    with run.stack:
        if not dry_run:
            run.preloader = run.stack.enter_context(Preloader())  # now, so that it imports while Snakemake starts
        succeeded = run.snakemake([*base, *extra, *["--dry-run"] * dry_run])
        session, output = run.session, run.transcript.getvalue()
        causes = [] if succeeded else cluster.diagnose(output)
        if session is None:
            print("\n".join(causes) or ("" if verbose else output.rstrip()), file=sys.stderr)
        elif session.handoff and not session.handoff.is_open:
            raise KeyboardInterrupt
        elif not succeeded:
            run.terminal.failure(session, causes, output, None if verbose else workdir / SNAKEMAKE_LOG)
        elif not session.stale or (session.handoff and (workdir / session.jobs[-1].receipt).exists()):
            run.terminal.conclusion(session, _edited_meanwhile(session))
        else:
            session.layout.set_pages_aside(workdir)
            run.terminal.say("Snakemake stopped where it was asked to, before the report.")
    return succeeded


def _edited_meanwhile(session: Session) -> list[Path]:
    return [
        path
        for path, sha256 in session.inputs.files
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != sha256
    ]
