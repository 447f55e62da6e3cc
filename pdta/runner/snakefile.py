"""What the Snakefile asks of pdta: the jobs of the study, and hooks for the start and the end of a run."""

from __future__ import annotations

import atexit
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, ClassVar

from pdta.errors import InputError
from pdta.runner import recovery
from pdta.runner.handoff import VARIABLE, Handoff
from pdta.runner.jobs import Job, JobName
from pdta.runner.session import Session, find_config, open_session, preview

_LOOKS_ONLY = re.compile(
    r"-[pkFfq]*n[pkFfq]*$|-[SDl]$|--(dry|lint|list|dag|d3dag|rulegraph|filegraph|(detailed-)?summary|unlock)"
)
# Snakemake and its executors paste wildcards and paths into the commands that they submit, not always quoted.
_SAFE_ON_A_CLUSTER = re.compile(r"[\w .+-]*")
_SHELL_QUOTING = re.compile(r"""['"`$\\]""")


def looks_only(arguments: Iterable[str]) -> bool:
    """Whether these arguments make Snakemake describe the workflow rather than run it."""
    return any(map(_LOOKS_ONLY.match, arguments))


@contextmanager
def _exit_on_wrong_input() -> Iterator[None]:
    """Snakemake would wrap any other exception in a traceback and exit with 1."""
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr)
        raise SystemExit(2) from error


class Run:
    """The Snakefile's view of a session."""

    prepared: ClassVar[Session | None] = None  # set by `pdta run`, which calls Snakemake in its own process

    def __init__(self, workflow: Any) -> None:
        self.workflow = workflow
        with _exit_on_wrong_input():
            self.session = self.prepared or self._open()
        os.environ.setdefault(VARIABLE, "")

    def _open(self) -> Session:
        workdir = Path.cwd().resolve()
        if not self.workflow.is_main_process:  # on a cluster node, Snakemake reads the Snakefile again
            return Session(workdir, *Handoff.inherited().study(), stale={})
        settings = self.workflow.config_settings
        if settings.config or len(settings.configfiles) > 1:
            raise InputError("a study is one config file; put the settings there and give it alone, with --configfile")
        config = find_config(settings.configfiles[0] if settings.configfiles else None)
        if self.workflow.output_settings.dryrun or looks_only(sys.argv[1:]):
            return preview(config, workdir)
        stack = ExitStack()
        atexit.register(stack.close)
        return stack.enter_context(open_session(config, workdir))

    def _job(self, stage: str, wildcards: Any) -> Job:
        return self.session.jobs[JobName(stage, **dict(wildcards.items()))]

    def upstream(self, stage: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: [name.receipt for name in self._job(stage, wildcards).upstream]

    def digest(self, stage: str) -> Callable[[Any], str]:
        return lambda wildcards: self._job(stage, wildcards).digest

    def start(self) -> None:
        if self.workflow.non_local_exec:
            with _exit_on_wrong_input():
                self._check_for_cluster()
        elif self.session.handoff:
            self.session.handoff.mark_local()
        self.session.clear_outdated()

    def _check_for_cluster(self) -> None:
        texts = dict.fromkeys(text for name in self.session.jobs for text in (name.location, name.plan))
        problems = [
            f"{self.session.inputs.path}: {text!r} cannot be handed to a cluster safely; "
            "name locations and plans with letters, digits, spaces and . _ + - only"
            for text in texts
            if not _SAFE_ON_A_CLUSTER.fullmatch(text)
        ]
        if _SHELL_QUOTING.search(self.session.workdir.as_posix()):
            problems.append(f"{self.session.workdir}: on a cluster, choose a --workdir with no quotes or $")
        if " " in sys.executable:
            problems.append(f"{sys.executable}: Snakemake cannot submit this; install pdta in a path with no space")
        if problems:
            raise InputError(problems)

    def fail(self) -> None:
        recovery.set_report_aside(self.session.workdir)
        with _exit_on_wrong_input():
            if problems := self.session.input_problems():
                raise InputError(problems)
