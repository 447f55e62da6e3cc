"""Turning a template into one HTML file that holds its own styles, scripts and data."""

from __future__ import annotations

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from pdta.files import write_text
from pdta.report import words

HERE = Path(__file__).parent


def write_page(template: str, path: Path, **context: Any) -> None:
    write_text(path, _environment().get_template(template).render(context))


def compile_templates() -> None:
    for name in _environment().list_templates():
        _environment().get_template(name)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data"] = _data
    environment.filters["about"] = lambda remarks, location: [one for one in remarks if location in one.locations]
    environment.globals.update(words=words, static=_static, plotly=_plotly)
    return environment


def _data(value: Any) -> Markup:
    """JSON for a script element, which no name in it can close."""
    return Markup(json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))


def _static(name: str) -> Markup:
    return Markup((HERE / "static" / name).read_text(encoding="utf-8"))


def _plotly() -> Markup:
    """The library from the plotly package, which is found but not imported."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs plotly. Install it with `pip install plotly`.")
    return Markup((Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8"))
