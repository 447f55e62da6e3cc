"""What a reviewer needs to repeat the run."""

from __future__ import annotations

import hashlib
from typing import Any

from pdta.report import words
from pdta.report.html_tables import Table
from pdta.report.results import Results

ASSUMPTIONS = [
    "Sites and locations fail independently, given the uncertain parameters that all aircraft share.",
    "A crack that is found is repaired at once, unless its record says otherwise. Inspections miss independently.",
    "A past inspection counts only if it is in the findings. Future inspections are taken to be done as planned.",
    "Credible bands cover the uncertain parameters only. They do not cover an error in the model or in a fixed input.",
]


def run_table(results: Results) -> Table:
    study, manifest = results.study, results.manifest
    rows = [
        ["Command", manifest["command"]],
        ["Seed", str(manifest["seed"])],
        ["Units", ", ".join(words.UNITS[study["units"]].values())],
        ["Hours per flight", words.text(study["hours_per_flight"])],
        ["Flight counts as of", words.day(study["as_of"]) if results.has_fleet else ""],
        ["Versions", ", ".join(f"{package} {version}" for package, version in manifest["versions"].items())],
    ]
    return Table("The run", ["Item", "Value"], [row for row in rows if row[1]])


def input_digest(results: Results) -> str:
    """One for all the input files: the SHA-256 of theirs, sorted, each on a line. Their names play no part."""
    lines = sorted(f"{entry['sha256']}\n" for entry in results.manifest["inputs"])
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def input_table(results: Results) -> Table:
    rows = [[entry["path"], entry["sha256"]] for entry in results.manifest["inputs"]]
    return Table("Input files", ["File", "SHA-256"], [*rows, ["All together", input_digest(results)]])


def assumptions(results: Results) -> list[str]:
    return ASSUMPTIONS + [str(remark) for remark in results.remarks if not remark.is_warning]


def settings(results: Results) -> list[Table]:
    """The config as it was understood, defaults included."""
    groups = {"Inspection methods": results.study["methods"]}
    for location in results.locations:
        config = dict(location.config)
        plans = {f"plans.{name}": plan for name, plan in config.pop("plans").items()}
        groups[f"Settings of {location.name}"] = config | plans
    return [
        Table(title, ["Key", "Value"], [[key, _inline(value)] for key, value in group.items()])
        for title, group in groups.items()
        if group
    ]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(item)}" for key, item in value.items() if item not in ({}, [])) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return str(value)
