"""Follows the jobs of a run as they post their status, and shows it."""

from __future__ import annotations

import threading
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager

from rich.text import Text

from pdta.runner.handoff import Handoff, Status
from pdta.runner.jobs import Job
from pdta.runner.terminal import Terminal, printable

POLL_SECONDS = 0.2
LOG_SECONDS = 5.0  # between two lines about the same running job, where lines cannot be redrawn


class _Progress:
    def __init__(self, handoff: Handoff, jobs: Collection[Job], terminal: Terminal, redraw: bool) -> None:
        self.handoff, self.jobs, self.terminal = handoff, jobs, terminal
        self.spinner = terminal.console.status("") if redraw else None
        self.finished: set[Job] = set()
        self.last_line: dict[Job, tuple[float, str]] = {}

    def update(self) -> None:
        statuses, total, running = self.handoff.statuses(), len(self.jobs), []
        for job in self.jobs:
            status = statuses.get(job.folder)
            if status is None or job in self.finished:
                continue
            if status.state == "running":
                running.append(self._running(job, status))
            else:
                self.finished.add(job)
                outcome = f"{status.seconds:.1f} s" if status.state == "done" else "failed"
                self.terminal.say(f"[{len(self.finished):{len(str(total))}}/{total}] {job.label} ({outcome})")
        if self.spinner:
            self.spinner.update(Text("\n".join(running)))

    def _running(self, job: Job, status: Status) -> str:
        line = printable(": ".join([job.label, *status.messages]))
        when, last = self.last_line.get(job, (-LOG_SECONDS, ""))
        if status.messages and not self.spinner and line != last and time.monotonic() - when > LOG_SECONDS:
            self.last_line[job] = time.monotonic(), line
            self.terminal.say(f"  {line}", "dim")
        return line


@contextmanager
def show_progress(handoff: Handoff, jobs: Collection[Job], terminal: Terminal, animate: bool) -> Iterator[None]:
    progress = _Progress(handoff, jobs, terminal, redraw=animate and terminal.console.is_terminal)
    ended = threading.Event()

    def follow() -> None:
        while not ended.wait(POLL_SECONDS):
            progress.update()

    thread = threading.Thread(target=follow, daemon=True)
    with ExitStack() as stack:
        if progress.spinner:
            stack.enter_context(progress.spinner)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()
            progress.update()
