"""Writes the config's reference page and its JSON schema from the models: `python -m pdta.config.reference docs`."""

from __future__ import annotations

import inspect
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic.json_schema import GenerateJsonSchema

from pdta.config import crack_model as physics
from pdta.config import maintenance as plans
from pdta.config import pod_curves, programme, repairs, schema, spectrum
from pdta.config import quantities as random
from pdta.config.base import TableOptions

INTRODUCTION = """\
# The config file

<!-- Generated from pdta/config/ by `python -m pdta.config.reference docs`. Edit the descriptions there. -->

A study is one YAML file. `pdta init DIR` writes a commented example, and `pdta check CONFIG` lists every problem in it.
The files that it names are described in [Tables](tables.md).

- Paths are relative to the config file.
- `1e-7` is a number. Numbers have a decimal point and no thousands separator.
- With `hours_per_flight`, any count of flights may be written as hours: `6000 h`. That includes the `mean`, `sd`,
  `loc`, `scale`, `low` and `high` of `initiation` and `retirement`, if all that are given have the `h`.
- Anchors and merge keys work. `null` undoes a merged key. Top-level keys that start with `x-` only hold anchors.
- A duplicate or unknown key is an error.
- Names of locations and plans become folders. Spaces and accents are fine. Refused are `< > : " / \\ | ? * { }`, a dot
  at either end, Windows device names such as `CON`, and names that differ only by letter case.
- Keys marked ~ take a number or a [distribution](#distributions). A distribution is scatter between parts.
- `{prior: DISTRIBUTION}` is one unknown value for all aircraft, which each location updates from its own data. It may
  stand for a key marked ~, for a parameter of its distribution, or for a key marked ?. It is cut off at the ends of the
  number's range. It is refused in `retirement`, inside a mixture or a prior, and in a location with histories. In
  place of a key marked ~, or in `max_stress`, it needs `stage1.method: auto`.

For completion in an editor that uses the YAML language server, copy [config.schema.json](../config.schema.json) beside
the config and start the config with `# yaml-language-server: $schema=config.schema.json`.
"""

SECTIONS: dict[str, dict[str, type[BaseModel]]] = {
    "Study": {
        "": schema.Config,
        "`limit`": plans.Limit,
        "`fleet`": schema.Fleet,
        "`fleet.findings`": schema.FindingsFile,
        "`fleet.programme`": programme.Programme,
    },
    "Locations": {
        "": schema.Location,
        "`teardown`": physics.Teardown,
        "`repairs`": repairs.Repair,
        "`net_section`": physics.NetSection,
        "`stage1`": schema.Stage1,
        "`inference`": schema.Inference,
    },
    "Growth": {
        "`model: exponential`": physics.ExponentialGrowth,
        "`model: paris`": physics.ParisGrowth,
        "`model: walker`": physics.WalkerGrowth,
        "`model: spectrum`": spectrum.SpectrumGrowth,
        "`rate.model: walker`": spectrum.WalkerRate,
        "`rate.model: nasgro`": spectrum.NasgroRate,
        "`rate.model: table`": spectrum.TableRate,
        "`model: table`": physics.TableGrowth,
        "`model: histories`": physics.HistoriesGrowth,
    },
    "Geometry": {
        "`model: constant`": physics.ConstantGeometry,
        "`model: hole`": physics.HoleGeometry,
        "`model: table`": physics.TableGeometry,
    },
    "Distributions": {"": random.Distribution, "A prior": random.Prior},
    "Methods": {
        "": plans.Method,
        "`pod.model: loglogistic`": pod_curves.LogLogisticPod,
        "`pod.model: lognormal`": pod_curves.LognormalPod,
        "`pod.model: weibull`": pod_curves.WeibullPod,
        "`pod.model: step`": pod_curves.StepPod,
        "`pod.model: table`": pod_curves.TablePod,
        "`pod.model: trial`": pod_curves.TrialPod,
    },
    "Plans": {
        "": plans.Plan,
        "`inspections`": plans.Inspection,
        "`replacements`": plans.Replacement,
        "`keep_below`": plans.KeepBelow,
        "`cheapest`": plans.Cheapest,
    },
    "File options": {"": TableOptions},
}


def _mentions(annotation: Any, model: type) -> bool:
    return annotation is model or any(_mentions(inner, model) for inner in get_args(annotation))


def _choices(annotation: Any) -> tuple[Any, ...]:
    for option in (annotation, *get_args(annotation)):
        if get_origin(option) is Literal and len(get_args(option)) > 1:
            return get_args(option)
    return ()


def _row(name: str, field: FieldInfo) -> str:
    default = "required" if field.is_required() else ""
    if isinstance(field.default, bool | int | float | str | tuple) and field.default != ():
        default = (
            "`" + json.dumps(field.default).strip('"').replace(".0,", ",").replace(".0]", "]").removesuffix(".0") + "`"
        )
    mark = " ~" if _mentions(field.annotation, random.Distribution) and name != "prior" else ""
    mark = mark or (" ?" if _mentions(field.annotation, random.Prior) else "")
    choices = ", ".join(f"`{choice}`" for choice in _choices(field.annotation))
    listed = f" One of {choices}." if choices and name != "units" else ""
    return f"| `{field.alias or name}`{mark} | {default} | {field.description}{listed} |"


def _describe(model: type[BaseModel]) -> Iterator[str]:
    has_options = issubclass(model, TableOptions) and model is not TableOptions
    yield inspect.cleandoc(model.__doc__ or "") + (" A `file` takes the [file options](#file-options)." * has_options)
    hidden = {"model", *(TableOptions.model_fields if has_options else ())}
    rows = [_row(name, field) for name, field in model.model_fields.items() if name not in hidden]
    yield "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])


def page() -> str:
    blocks = [INTRODUCTION.rstrip()]
    for section, models in SECTIONS.items():
        blocks.append(f"## {section}")
        for heading, model in models.items():
            blocks += [f"### {heading}"] * bool(heading) + list(_describe(model))
    return "\n\n".join(blocks) + "\n"


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        # The short forms of a key may overlap, which `oneOf` forbids.
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}


def json_schema() -> dict[str, Any]:
    top = schema.Config.model_json_schema(schema_generator=_ForEditors)
    return top | {"$schema": _ForEditors.schema_dialect, "title": "pdta study", "patternProperties": {"^x-": {}}}


def write(folder: Path) -> None:
    (folder / "reference").mkdir(exist_ok=True)
    (folder / "reference/config.md").write_text(page(), encoding="utf-8", newline="\n")
    text = json.dumps(json_schema(), indent=1, ensure_ascii=False, sort_keys=True) + "\n"
    (folder / "config.schema.json").write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
