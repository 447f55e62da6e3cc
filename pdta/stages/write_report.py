"""Writes the record of the run, what changed since the one before, and the report."""

from __future__ import annotations

import shlex
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel

from pdta.config.maintenance import Limit, Method
from pdta.config.schema import Config, Location
from pdta.files import write_json
from pdta.records.inputs import Inputs
from pdta.report.page import write_report
from pdta.report.render import compile_templates
from pdta.runner import history, recovery, snapshots
from pdta.runner.sources import all_versions
from pdta.stages.context import Context

MANIFEST_FORMAT = 1


def warm_up() -> None:
    """What is the same for every study, so that the preloader can do it while Snakemake starts."""
    compile_templates()
    for model in (Location, Method, Limit):
        model.model_rebuild()


def run(context: Context) -> None:
    inputs, workdir, results = context.inputs, context.workdir, context.folder
    comparison, snapshot = history.compare(inputs, workdir), snapshots.take_snapshot(inputs, workdir)
    manifest = {
        "format": MANIFEST_FORMAT,
        "versions": all_versions(),
        "seed": inputs.config.seed,
        "inputs": snapshot["inputs"],
        "command": shlex.join(["pdta", "run", snapshot["config"]]),
    }
    write_json(results / "study.json", _study(inputs))
    write_json(results / "manifest.json", manifest)
    write_json(results / "changes.json", comparison.earlier and snapshots.difference(comparison.earlier, snapshot))
    is_recorded = comparison.is_recorded
    del comparison  # a large fleet's earlier findings take hundreds of megabytes
    write_report(results)
    if not is_recorded:
        history.append(snapshot, workdir)
    for page in context.job.files(workdir):
        if page.suffix in recovery.PAGES:
            recovery.outdated(page).unlink(missing_ok=True)


def _study(inputs: Inputs) -> dict[str, Any]:
    config = inputs.config
    return {
        "title": config.title,
        "units": config.units,
        "hours_per_flight": config.hours_per_flight,
        "in_hours": inputs.in_hours,
        "as_of": inputs.as_of.isoformat(),
        "horizon_years": config.fleet.horizon_years if config.fleet else None,
        "seed": config.seed,
        "notes": [asdict(note) for note in inputs.notes],
        "methods": {name: _dump(method) for name, method in config.methods.items()},
        "locations": {
            name: {
                "life": detail.life,
                "sites": detail.sites,
                "current_plan": detail.current_plan,
                "limits": _limits(config, name),
                "config": _dump(detail),
                "plans": {plan: {"limits": _limits(config, name, plan)} for plan in detail.plans},
            }
            for name, detail in config.locations.items()
        },
    }


def _dump(model: BaseModel) -> dict[str, Any]:
    return model.model_dump(mode="json", exclude_none=True)


def _limits(config: Config, location: str, plan: str | None = None) -> list[dict[str, Any]]:
    """`value` is per baseline flight and per site, as the plans' risks are."""
    sites = config.locations[location].sites
    return [
        limit.model_dump(mode="json", exclude_none=True, exclude={"per", "scope"})
        | {"value": limit.per_site(config.hours_per_flight, sites)}
        | ({"shared_by": sites} if limit.scope == "aircraft" and sites > 1 else {})
        | ({"value_per_hour": limit.value} if limit.per == "hour" else {})
        for limit in config.limits(location, plan)
    ]
