"""Follows the jobs of a run as they post their status, and shows it."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from rich.text import Text

from pdta.runner.handoff import Status
from pdta.runner.jobs import JobName
from pdta.runner.session import Session
from pdta.runner.terminal import Terminal, printable

POLL_SECONDS = 0.2
LOG_SECONDS = 5.0  # between two lines about the same running job, where lines cannot be redrawn


class _Progress:
    def __init__(self, session: Session, terminal: Terminal, redraw: bool) -> None:
        self.session, self.terminal = session, terminal
        self.spinner = terminal.console.status("") if redraw else None
        self.finished: set[JobName] = set()
        self.last_line: dict[JobName, tuple[float, str]] = {}

    def update(self) -> None:
        assert self.session.handoff is not None
        statuses = self.session.handoff.statuses()
        total = len(statuses.keys() | self.session.stale.keys())
        running = []
        for name in self.session.jobs:
            status = statuses.get(name)
            if status is None or name in self.finished:
                continue
            if status.state == "running":
                running.append(self._running(name, status))
            else:
                self.finished.add(name)
                outcome = f"{status.seconds:.1f} s" if status.state == "done" else "failed"
                self.terminal.say(f"[{len(self.finished):{len(str(total))}}/{total}] {name.label} ({outcome})")
        if self.spinner:
            self.spinner.update(Text("\n".join(running)))

    def _running(self, name: JobName, status: Status) -> str:
        line = printable(": ".join([name.label, *status.messages]))
        when, last = self.last_line.get(name, (-LOG_SECONDS, ""))
        if status.messages and not self.spinner and line != last and time.monotonic() - when > LOG_SECONDS:
            self.last_line[name] = time.monotonic(), line
            self.terminal.say(f"  {line}", "dim")
        return line


@contextmanager
def show_progress(session: Session, terminal: Terminal, animate: bool) -> Iterator[None]:
    progress = _Progress(session, terminal, redraw=animate and terminal.console.is_terminal)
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
