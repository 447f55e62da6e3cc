"""The jobs of a study, each with digests of exactly what it depends on.

A job's digest covers those of the jobs before it, so each stage lists only what it is the first to read.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from pdta.config.base import without
from pdta.config.schema import PLAN_SETTINGS
from pdta.records.inputs import Inputs
from pdta.runner import history, sources
from pdta.runner.digests import digest
from pdta.runner.jobs import REPORT, Job, JobName

NOT_PHYSICS = (*PLAN_SETTINGS, "plans", "current_plan", "limit", "stage1", "sites", "inference", "teardown")


def study_jobs(inputs: Inputs, workdir: Path) -> dict[JobName, Job]:
    """Every job, each after those that it needs."""
    graph = _Graph(inputs)
    for location in inputs.config.locations:
        graph.add_location(location)
    if inputs.config.fleet:
        graph.add_fleet()
    graph.add_report(workdir)
    return graph.jobs


class _Graph:
    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.config = inputs.config
        self.jobs: dict[JobName, Job] = {}
        self.source_digest = cache(sources.source_digest)

    def add(self, name: JobName, upstream: Iterable[JobName], **reads: object) -> JobName:
        upstream = tuple(upstream)
        reads |= {
            "source code": self.source_digest(name.stage),
            "library versions": sources.library_versions(name.stage),
            "earlier results": [(other, self.jobs[other].digest) for other in upstream],
        }
        parts = {key.replace("_", " "): digest(value, self.inputs) for key, value in reads.items()}
        self.jobs[name] = Job(name, parts, upstream)
        return name

    def add_location(self, location: str) -> None:
        detail = self.config.locations[location]
        posterior = self.add_posterior(location)
        aim = detail.plans[detail.stage1.plan] if detail.stage1.plan else None
        stage1 = self.add(
            JobName("sample_histories", location),
            [posterior],
            settings=detail.stage1,
            plan=aim and without(aim, "limit"),
            methods=self.methods(aim.methods if aim else (), "cost", "sizing_error"),
        )
        for name, plan in detail.plans.items():
            self.add(
                JobName("assess_plan", location, name),
                [posterior, stage1],
                plan=without(plan, "limit"),
                limit=self.config.limits(location, name),
                methods=self.methods(plan.methods, "sizing_error"),
                settings={key: getattr(detail, key) for key in PLAN_SETTINGS},
            )
        planned = [method for plan in detail.plans.values() for method in plan.methods]
        methods = self.methods([*planned, *self.recorded_methods(location)], "cost", "sizing_error")
        self.add(JobName("describe_model", location), [posterior, stage1], methods=methods)

    def add_posterior(self, location: str) -> JobName:
        detail, aircraft = self.config.locations[location], self.inputs.aircraft
        basis = {"seed": self.config.seed, "units": self.config.units, "crack_model": without(detail, *NOT_PHYSICS)}
        regression = []
        if detail.teardown:
            # One file may hold the teardowns of several locations.
            teardown = [without(detail.teardown, "file"), self.inputs.teardown(location)]
            regression = [self.add(JobName("regress_teardown", location), [], **basis, teardown=teardown)]
        return self.add(
            JobName("update_posterior", location),
            regression,
            **basis,
            settings=[detail.sites, detail.inference],
            findings=_rows_at(self.inputs.findings, location),
            methods=self.methods(self.recorded_methods(location), "cost"),
            aircraft=None if aircraft is None else aircraft[["tail", "flights", "severity"]],
            usage=_rows_at(self.inputs.usage, location),
        )

    def add_fleet(self) -> None:
        findings, fleet = self.inputs.findings, self.config.fleet
        assert findings is not None and fleet is not None
        forecast = {
            "aircraft": self.inputs.aircraft,
            "settings": without(fleet, "aircraft", "findings", "usage", "as_of"),
            "date": self.inputs.as_of,
            "retirements": sorted(set(findings["tail"][findings["action"] == "retire"])),
        }
        needed = ("update_posterior", "sample_histories", "assess_plan")
        locations = [
            self.add(
                JobName("assess_aircraft", location),
                [name for name in self.jobs if name.location == location and name.stage in needed],
                **forecast,
                current_plan=detail.current_plan,
                limit=self.config.limits(location),
            )
            for location, detail in self.config.locations.items()
        ]
        self.add(JobName("total_fleet"), locations, findings=findings)

    def add_report(self, workdir: Path) -> None:
        self.add(
            REPORT,
            self.jobs,
            input_files=history.input_files(self.inputs),
            remarks=self.inputs.notes,
            paths=history.config_path(self.inputs, workdir),
            date=self.inputs.as_of,
            history=history.compare(self.inputs, workdir).earlier_time,
            versions=sources.all_versions(),
        )

    def methods(self, names: Iterable[str], *unread: str) -> dict[str, object]:
        return {name: without(self.config.methods[name], *unread) for name in names}

    def recorded_methods(self, location: str) -> set[str]:
        findings = _rows_at(self.inputs.findings, location)
        return set() if findings is None else set(findings["method"].unique()) & set(self.config.methods)


def _rows_at(table: pd.DataFrame | None, location: str) -> pd.DataFrame | None:
    """Dates and notes are for people; no calculation reads them."""
    if table is None:
        return None
    return table[table["location"].isin(["", location])].drop(columns=["date", "note"], errors="ignore")
