"""`pdta run`: opens a session, has Snakemake run what is stale, and reports to the terminal."""

from __future__ import annotations

import hashlib
import signal
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from types import FrameType

from pdta.errors import InputError
from pdta.runner.handoff import Handoff
from pdta.runner.jobs import LOGS, REPORT
from pdta.runner.progress import show_progress
from pdta.runner.session import Session, open_session, preview
from pdta.runner.snakefile import Run, looks_only
from pdta.runner.sources import IS_CHECKOUT, PACKAGE
from pdta.runner.terminal import Terminal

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


def launch(config: Path, workdir: Path, base: list[str], extra: Sequence[str], dry_run: bool, verbose: bool) -> bool:
    """Runs the study with Snakemake's `base` and the user's `extra` arguments. Says whether all went well."""
    terminal = Terminal()
    if dry_run or looks_only(extra):
        session = preview(config, workdir)
        if dry_run:
            terminal.intentions(session)
        return not (extra or verbose) or _snakemake(session, [*base, *extra, *["--dry-run"] * dry_run], log=None)
    with open_session(config, workdir) as session:
        assert session.handoff is not None
        terminal.intentions(session)
        if extra:
            terminal.say("The arguments for Snakemake may add to this, or limit it.")
        if session.stale or extra:
            log = None if verbose else workdir / SNAKEMAKE_LOG
            with _stop_jobs_on_signal(session.handoff), show_progress(session, terminal, animate=not verbose):
                succeeded = _snakemake(session, [*base, *extra], log)
            if not session.handoff.is_open:
                raise KeyboardInterrupt
            if not succeeded:
                terminal.failure(session, log)
                return False
        if all((workdir / path).exists() for path in (REPORT.receipt, f"{REPORT.folder}/report.html")):
            terminal.conclusion(session, _edited_meanwhile(session))
        else:
            terminal.say("Snakemake stopped where it was asked to, before the report.")
    return True


def _snakemake(session: Session, arguments: list[str], log: Path | None) -> bool:
    """In this process, so that the scheduler cannot outlive the lock."""
    Run.prepared = session
    with ExitStack() as stack:
        if log:
            log.parent.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context(log.open("w", buffering=1, encoding="utf-8"))
            stack.enter_context(redirect_stdout(file))
            stack.enter_context(redirect_stderr(file))
        from snakemake.cli import main

        try:
            main(arguments)
        except SystemExit as stop:
            if isinstance(stop.__cause__, InputError):
                raise stop.__cause__ from None
            return not stop.code
    return True


@contextmanager
def _stop_jobs_on_signal(handoff: Handoff) -> Iterator[None]:
    """Snakemake would wait for running jobs, which only see Ctrl-C if it comes from their own terminal."""

    def stop(number: int, frame: FrameType | None) -> None:
        handoff.close()
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _edited_meanwhile(session: Session) -> list[Path]:
    return [
        path
        for path, sha256 in session.inputs.files
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != sha256
    ]
