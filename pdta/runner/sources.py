"""The code that a stage runs: its module, whatever that imports from pdta, and the versions of the libraries."""

from __future__ import annotations

import ast
import hashlib
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path

import pdta

PACKAGE = Path(__file__).resolve().parents[1]
IS_CHECKOUT = (PACKAGE.parent / "Snakefile").exists()
NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas")
STAGE_LIBRARIES = {"update_posterior": ("emcee",), "write_report": ("plotly", "snakemake")}

# Picking out the import statements first is ten times as fast as parsing whole modules. Ruff bans relative imports.
_IMPORT = re.compile(rb"^[ \t]*(from pdta[\w.]* import (?:\([^)]*\)|.*)|import pdta\b.*)", re.MULTILINE)


def source_files(stage: str) -> list[Path]:
    """Imports inside functions count too, and the report's templates count with the modules beside them."""
    found: set[Path] = set()
    waiting = [PACKAGE / "stages" / f"{stage}.py"]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            # The readers behind inputs.py reach a stage only through parsed values, which have digests of their own.
            waiting += [] if path == PACKAGE / "records" / "inputs.py" else _imported(path)
    report = PACKAGE / "report"
    if any(path.parent == report for path in found):
        found |= {path for folder in ("templates", "static") for path in (report / folder).rglob("*") if path.is_file()}
    return sorted(found)


def source_digest(stage: str) -> str:
    digests = sorted(hashlib.sha256(_content(path)).digest() for path in source_files(stage))
    return hashlib.sha256(b"".join(digests)).hexdigest()


def library_versions(stage: str) -> dict[str, str]:
    return {name: _version(name) for name in NUMERICAL_LIBRARIES + STAGE_LIBRARIES.get(stage, ())}


def all_versions() -> dict[str, str]:
    """With that of ArviZ, for which the chains are stored."""
    versions = {"pdta": pdta.__version__, "python": platform.python_version(), "arviz": _version("arviz")}
    for stage in STAGE_LIBRARIES:
        versions |= library_versions(stage)
    return versions


_version = cache(version)
_content = cache(Path.read_bytes)


@cache
def _imported(path: Path) -> list[Path]:
    return [module for statement in _IMPORT.findall(_content(path)) for module in _modules(statement)]


@cache
def _modules(statement: bytes) -> list[Path]:
    node = ast.parse(statement).body[0]
    assert isinstance(node, ast.Import | ast.ImportFrom)
    names = [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        names = [str(node.module), *(f"{node.module}.{name}" for name in names)]
    # A package's own __init__.py does no work, so only plain modules are followed.
    return [_module_files()[name] for name in names if name in _module_files()]


@cache
def _module_files() -> dict[str, Path]:
    return {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
