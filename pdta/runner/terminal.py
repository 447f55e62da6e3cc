"""What `pdta run` says before and after the jobs."""

from __future__ import annotations

import datetime
import io
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from rich.console import Console

from pdta.clock import Clock
from pdta.files import read_json
from pdta.runner.jobs import RESULTS, Job
from pdta.runner.session import Session

LISTED = 8  # items of one kind; the rest are counted
NEARLY_FULL = 1 << 20
FLEET_WORDS = {"expected_failures": "expected failures", "p_any_failure": "chance of any failure"}


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() or (c.isspace() and c not in "\r\v\f") else "?" for c in text)


class Terminal:
    def __init__(self) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="replace")
        self.console = Console(file=sys.stdout, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def say(self, text: str = "", style: str | None = None) -> None:
        self.console.print(printable(text), style=style)

    def intentions(self, session: Session, running: Collection[Job]) -> None:
        self.say(session.inputs.config.title, "bold")
        reused = [job for job in session.jobs if job not in session.stale and job not in session.held]
        if not session.stale:
            self.say(f"Nothing has changed: reusing all {len(reused)} results.")
            return
        groups = defaultdict(list, {f"Reusing {len(reused)} of {len(session.jobs)} results:": reused} if reused else {})
        for job in session.jobs:
            if reason := session.stale.get(job):
                groups[f"To run, because {reason}:" if job in running else "Out of date, but not asked for:"].append(
                    job
                )
        if held := [job for job in session.jobs if job in session.held]:
            groups["Reusing, unless the model check changes its verdict:"] = held
        sizes = Counter(job.location for job in session.jobs)
        for heading, jobs in groups.items():
            self.say(heading)
            for location in sorted({job.location for job in jobs}, key=lambda name: (not name, name)):
                titles = [job.title for job in jobs if job.location == location]
                listed = "everything" if location and len(titles) == sizes[location] else ", ".join(titles)
                self.say(f"  {location}: {listed}" if location else f"  {listed}")

    def failure(self, session: Session, causes: list[str], output: str, log: Path | None) -> None:
        """`causes` are those that are known already, and `output` is Snakemake's."""
        statuses, lines = session.handoff.statuses() if session.handoff else {}, []
        for job in session.jobs:
            if (status := statuses.get(job.folder)) and status.state != "done":
                cause = (
                    status.messages[0] if status.state == "failed" else "stopped, perhaps for lack of memory or disk"
                )
                lines += [f"{job.label} failed: {cause}", f"  Log: {session.workdir / job.log}"]
        if log and not lines:
            causes = [*(causes or output.splitlines()[-LISTED:]), f"  Log: {log}"]
        lines += causes
        if shutil.disk_usage(session.workdir).free < NEARLY_FULL:
            lines.append("The disk is full.")
        lines.append("The run failed, and there is no current report. Finished stages are kept for the next run.")
        print(printable("\n".join(lines)), file=sys.stderr)

    def conclusion(self, session: Session, edited: list[Path]) -> None:
        from pdta.report.headline import headline, warnings
        from pdta.runner import history

        results = session.workdir / RESULTS
        if changes := read_json(results / "changes.json"):
            since = datetime.datetime.fromisoformat(changes["since"])
            self.say(f"\nSince the run of {since:%Y-%m-%d %H:%M}:", "bold")
            for line in account(changes):
                self.say(f"  {line}")
        self.say()
        for line in headline(results):
            self.say(line, "bold")
        unreadable = history.compare(session.inputs, session.workdir).unreadable
        for text in (
            *warnings(results),
            *(f"{path} cannot be read, so it was left out of the comparison." for path in unreadable),
            *(f"{path} changed during the run; these results are for it as it was. Run again." for path in edited),
        ):
            self.say(f"Warning: {text}", "yellow")
        self.say(f"\nBrief: {results / 'brief.html'}\nReport: {results / 'report.html'}")


def account(changes: dict[str, Any]) -> Iterator[str]:
    """changes.json in words."""
    yield f"Changed inputs: {', '.join(changes['changed_inputs'])}"
    clock = Clock(in_hours=changes.get("in_hours", False))
    for key, word in (("new_findings", "New"), ("removed_findings", "Removed")):
        yield from _at_most([f"{word} finding: {_finding(row, clock)}" for row in changes[key]])
    yield from _at_most([_shift(row) for row in changes["parameters"] if row["before"] != row["after"]], 4 * LISTED)
    for measure, words in FLEET_WORDS.items():
        if pair := changes["fleet"].get(measure):
            yield f"Fleet, {words}: {pair['before']:.3g} before, {pair['after']:.3g} now"
    yield from _at_most([_sooner(row, clock) for row in changes["due_sooner"]])


def _finding(row: dict[str, Any], clock: Clock) -> str:
    size = "" if row["crack_size"] is None else f" {'under' if row.get('below') else 'of'} {row['crack_size']:g}"
    method = f" ({row['method']})" if row["method"] else ""
    return (
        f"{row['tail']}, {row['location']}, {clock.at(row['flights'], row.get('hours'))}: {row['result']}{size}{method}"
    )


def _shift(row: dict[str, Any]) -> str:
    in_sd = f" ({(row['after'] - row['before']) / row['sd']:+.2f} sd)" if row["sd"] else ""
    return f"{row['location']}, {row['parameter']}: {row['before']:.4g} before, {row['after']:.4g} now{in_sd}"


def _sooner(row: dict[str, Any], clock: Clock) -> str:
    before = "never" if row["before"] is None else clock.count(row["before"], row.get("before_hours"))
    after = clock.at(row["after"], row.get("after_hours"))
    beyond = "" if row["within_horizon"] else ", beyond the horizon"
    return f"Due sooner: {row['tail']}, {row['location']}, at the limit by {after} (was {before}){beyond}"


def _at_most(lines: list[str], count: int = LISTED) -> list[str]:
    return (
        lines if len(lines) <= count + 1 else [*lines[:count], f"... and {len(lines) - count:,} more in changes.json"]
    )
