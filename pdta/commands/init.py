"""`pdta init`."""

from __future__ import annotations

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from pdta.errors import InputError
from pdta.files import write_bytes


def init(folder: Annotated[Path, typer.Argument(file_okay=False, help="Created if need be.")]) -> None:
    """Write a small, commented example study to start from."""
    example = sorted(files("pdta").joinpath("example").iterdir(), key=lambda file: file.name)
    if taken := [file.name for file in example if (folder / file.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder, or move those files away")
    for file in example:
        write_bytes(folder / file.name, file.read_bytes())
    typer.echo(f"Wrote a synthetic study to {folder}: {', '.join(file.name for file in example)}")
    typer.echo(f"Next: cd {shlex.quote(str(folder))}, then pdta run")
