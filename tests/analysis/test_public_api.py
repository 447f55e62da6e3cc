import ast
import inspect
import re
import shutil
from pathlib import Path

import pytest

import pdta

ROOT = Path(__file__).parents[2]
LAYERS = [
    "cli",
    "commands",
    "api",
    "stages",
    "runner",
    "report",
    "analysis",
    "drafting",
    "records",
    "tables",
    "config",
    "programme",
    "fleet",
    "planning",
    "inference",
    "risk",
    "sampling",
    "physics",
]


def test_imports_point_down():
    upward = []
    for path in (ROOT / "pdta").rglob("*.py"):
        own = path.relative_to(ROOT / "pdta").parts[0].removesuffix(".py")
        rank = -1 if own.startswith("__") else LAYERS.index(own) if own in LAYERS else len(LAYERS)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pdta"):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                upward += [f"{path.name} imports {name}" for name in used if name in LAYERS[: max(rank, 0)]]
    assert upward == []


def test_the_manual_lists_every_public_name_and_its_examples_run(monkeypatch, tmp_path):
    page = (ROOT / "docs/reference/python.md").read_text(encoding="utf-8")
    assert [name for name in pdta.__all__ if f"`{name}" not in page or getattr(pdta, name) is None] == []
    shutil.copytree(ROOT / "tests/compatibility/released/demo", tmp_path / "config")  # quicker than today's demo
    monkeypatch.chdir(tmp_path)
    scope = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, scope)
    assert scope["assessment"]["cpof"][-1] == pytest.approx(
        scope["simulated"].value[2, -1], abs=4 * scope["simulated"].error[2, -1]
    )


def test_the_manual_names_arguments_as_the_code_does():
    calls = re.findall(r"`(\w+)\(([^`]+)\)`", (ROOT / "docs/reference/python.md").read_text(encoding="utf-8"))
    assert len(calls) > 20
    for name, arguments in calls:
        owner = next(one for one in (pdta.Study, pdta.RiskModel, pdta) if hasattr(one, name))
        real = [one for one in inspect.signature(getattr(owner, name)).parameters if one != "self"]
        listed = arguments.split(", ")
        by_position = [one for one in listed if one.isidentifier()]
        assert real[: len(by_position)] == by_position, name
        assert {one.strip("*").split("=")[0] for one in listed} <= set(real), name


def test_an_unknown_plan_is_named_with_the_nearest():
    with pytest.raises(pdta.InputError, match=r"no plan 'pod_1'.*pod1"):
        pdta.load(ROOT / "tests/studies/fastener-hole/config.yaml").risk("hole", "pod_1")
