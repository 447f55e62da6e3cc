"""Describes what users rely on, in the same way for the release and for the present code.

released/ holds the studies of commit 37913e4, and what `freeze` recorded with that commit on the PYTHONPATH:
`python tests/compatibility/release_record.py`. It is never recorded again to make a test pass.
"""

import gzip
import inspect
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import python_calamine
import typer

import pdta
from pdta.cli import app

RELEASED = Path(__file__).parent / "released"
CHECKOUT = Path(pdta.__file__).parents[1]
STAGE1 = "results/locations/door_frame/stage1"
METHODS = {
    "Study": ("plans", "risk", "regression", "posterior", "plan", "fleet", "tracked", "model"),
    "RiskModel": ("assess",),
}
MADE_BY_PDTA_ALONE = ("Study", "Assessment")
RISK_EVERY = 8000
KEYS = ("location", "plan", "flight", "tail", "dist", "parameter")
HEADLINES = {
    "fit": (r"locations/(?P<location>\w+)/eifs/fit", "dist|parameter|estimate|se|chosen"),
    "parameters": (r"locations/(?P<location>\w+)/posterior/summary", "parameter|mean|sd"),
    "plans": (r"locations/(?P<location>\w+)/plans/(?P<plan>\w+)/summary", ".*"),
    "risk": (r"locations/(?P<location>\w+)/plans/(?P<plan>\w+)/risk", "flight|(sfpof|hazard|cpof)(_se)?|cpof_q95"),
    "aircraft": ("fleet/aircraft", "tail|location|pof|pof_se|limit_flight|next_inspection|overdue|watched_crack"),
    "totals": ("fleet/summary", "aircraft|p_any_failure|expected_(failures|inspections|repairs|cost)"),
}


def run_pdta(folder, *arguments):
    command = [sys.executable, "-m", "pdta", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def signatures():
    named = {name: getattr(pdta, name) for name in pdta.__all__ if name not in MADE_BY_PDTA_ALONE}
    named |= {f"{owner}.{name}": getattr(getattr(pdta, owner), name) for owner in METHODS for name in METHODS[owner]}
    return {
        name: [_parameter(parameter) for parameter in inspect.signature(thing).parameters.values()]
        for name, thing in named.items()
        if inspect.isfunction(thing) or inspect.isfunction(getattr(thing, "__init__", None))
    }


def _parameter(parameter):
    """[name, kind, default]. A default that is no plain value is only noted as being there."""
    default = parameter.default
    plain = default is None or isinstance(default, int | float | str | tuple)
    return [
        parameter.name,
        parameter.kind.name,
        None if default is parameter.empty else repr(default) if plain else "?",
    ]


def commands():
    """Whether each flag takes a value and is required, and the same for each argument by its position."""
    main = typer.main.get_command(app)
    found = {}
    for name, command in {"": main, **main.commands}.items():
        arguments = [item for item in command.params if item.param_type_name == "argument"]
        for item in command.params:
            for word in [f"argument {arguments.index(item) + 1}"] if item in arguments else item.opts:
                takes = "nothing" if getattr(item, "is_flag", False) else "one"
                takes = "many" if item.multiple or item.nargs == -1 else takes
                found[" ".join(f"pdta {name} {word}".split())] = {"takes": takes, "required": item.required}
    return found


def config_keys():
    """Dotted keys, and `key=choice` for each choice. The families are spelt out once, under `initial_crack`."""
    schema = json.loads((CHECKOUT / "docs/config.schema.json").read_text("utf-8"))

    def walk(node, path):
        if not isinstance(node, dict):
            return
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for other in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ()), node.get("items")):
            yield from walk(other, path)
        for choice in [node["const"]] if "const" in node else node.get("enum", ()):
            yield f"{path}={choice}"
        keys = node.get("properties", {})
        if "dist" in keys and path != ".locations.*.initial_crack":
            yield f"{path}.dist"
            return
        for other in (node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
            yield from walk(other, f"{path}.*")
        for key, other in keys.items():
            yield f"{path}.{key}"
            yield from walk(other, f"{path}.{key}")

    return sorted({key.removeprefix(".") for key in walk(schema, "")})


def json_keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in json_keys(item, path)}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in {path + name} | json_keys(item, f"{path}{name}.")}
    return set()


def read_snapshot(path):
    return json.loads(gzip.decompress(path.read_bytes()))


def contents(workdir):
    """Each result file with its columns, keys or sheets, and the keys of the newest snapshot."""
    found = {"history": sorted(json_keys(read_snapshot(max((workdir / "history").glob("*.json.gz")))))}
    for path in sorted((workdir / "results").rglob("[!.]*.*")):
        name = path.relative_to(workdir / "results").as_posix()
        if path.suffix == ".csv":
            found[name] = list(pd.read_csv(path, nrows=0))
        elif path.suffix == ".xlsx":
            found[name] = python_calamine.CalamineWorkbook.from_path(str(path)).sheet_names
        elif path.suffix == ".json" and path.name != "notes.json":  # notes come and go with the numbers
            found[name] = sorted(json_keys(json.loads(path.read_text("utf-8"))))
        elif path.suffix in (".json", ".html", ".nc") or name.endswith("stage1/arrays.npz"):
            found[name] = []
    return found


def stored_tables(workdir):
    results = workdir / "results"
    return {path.relative_to(results).with_suffix("").as_posix(): pd.read_csv(path) for path in results.rglob("*.csv")}


def headlines(tables):
    """The main numbers of a study's tables, gathered over its locations and plans."""
    found = {}
    for name, (pattern, columns) in HEADLINES.items():
        parts = [
            table.filter(regex=f"^({columns})$").assign(**match.groupdict())
            for file, table in sorted(tables.items())
            if (match := re.fullmatch(pattern, file)) and len(table)
        ]
        table = pd.concat(parts, ignore_index=True)
        found[name] = table[table["flight"] % RISK_EVERY == 0] if name == "risk" else table
    return found


def _write_lines(path, mapping):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in mapping.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def freeze_interface():
    _write_lines(RELEASED / "signatures.json", signatures())
    _write_lines(RELEASED / "commands.json", commands())
    (RELEASED / "public_names.txt").write_text("\n".join(pdta.__all__) + "\n", "utf-8")
    (RELEASED / "config_keys.txt").write_text("\n".join(config_keys()) + "\n", "utf-8")
    programs = re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    (RELEASED / "python_programs.txt").write_text("\n".join(programs), "utf-8")


def freeze_results(study, scratch):
    folder, record = shutil.copytree(RELEASED / study, scratch / study), RELEASED / f"{study}-results"
    record.mkdir(exist_ok=True)
    if study == "demo":  # its history is of the day before the last finding at door_frame came in
        rows = (folder / "findings.csv").read_bytes().splitlines(keepends=True)
        rows.remove([row for row in rows if b"door_frame" in row][-1])
        (folder / "findings.csv").write_bytes(b"".join(rows))
        run_pdta(folder, "run", "--cores", "1")
        shutil.copytree(folder / "history", RELEASED / "demo-workdir/history", dirs_exist_ok=True)
        shutil.copy(RELEASED / "demo/findings.csv", folder)
    run_pdta(folder, "run", "--cores", "1")
    if study == "demo":
        shutil.copytree(folder / STAGE1, RELEASED / "demo-workdir" / STAGE1, dirs_exist_ok=True)
        shutil.copy(folder / "results/changes.json", record)
    _write_lines(record / "contents.json", contents(folder))
    for name, table in headlines(stored_tables(folder)).items():
        table.to_csv(record / f"{name}.csv", index=False, float_format="%.6g")


def freeze():
    freeze_interface()
    with tempfile.TemporaryDirectory() as scratch:
        for study in ("demo", "init"):
            freeze_results(study, Path(scratch))


if __name__ == "__main__":
    freeze()
