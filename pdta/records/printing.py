"""Shows the user how a study was understood."""

from __future__ import annotations

import pandas as pd

from pdta.config.base import as_name, table_refs
from pdta.errors import InputError
from pdta.records.inputs import Inputs
from pdta.spelling import quote, suggest


def summary(inputs: Inputs) -> str:
    locations = inputs.config.locations.values()
    counts = {"location": len(locations), "plan": sum(len(location.plans) for location in locations)}
    parts = [f"{count} {word}{'s' * (count != 1)}" for word, count in counts.items()]
    if inputs.aircraft is not None and inputs.findings is not None:
        parts += [
            f"{len(inputs.aircraft)} aircraft",
            f"{len(inputs.findings)} finding{'s' * (len(inputs.findings) != 1)}",
        ]
    return f"{inputs.path.name} is valid: {', '.join(parts)}."


def as_understood(inputs: Inputs, name: str) -> pd.DataFrame:
    """A table in a form that reads back to the same table."""
    tables = {key.partition(".")[2]: inputs.table(ref) for key, ref in table_refs(inputs.config)}
    if inputs.findings is not None and inputs.usage is not None:
        findings = inputs.findings.drop(columns="below")
        findings["action"] = findings["action"].replace("replace", "new part")  # which can mean nothing else
        if "repair" in findings:
            named = findings.pop("repair")
            findings["action"] = named.where(named != "", findings["action"])
        if inputs.findings["below"].any():
            sizes = findings["crack_size"].map("{:.12g}".format, na_action="ignore").fillna("").astype(str)
            findings["crack_size"] = sizes.mask(inputs.findings["below"], "<" + sizes)
        tables |= {"findings": findings, "usage": inputs.usage}
    for key, location in inputs.config.locations.items():
        if location.teardown:
            rows = inputs.teardown(key)
            shown = [
                "<" * below + f"{size:.12g}" for size, below in zip(rows["crack_size"], rows["censored"], strict=True)
            ]
            tables[f"{key}.teardown"] = rows.assign(crack_size=shown)[["tail", "flights", "severity", "crack_size"]]
    if as_name(name) not in tables:
        raise InputError(f"--print: this study has no table {quote(name)}; {suggest(name, sorted(tables))}")
    return tables[as_name(name)]
