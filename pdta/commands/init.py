"""`pdta init`."""

from __future__ import annotations

import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from pdta.errors import InputError
from pdta.files import write_bytes


class Parser(TyperCommand):
    """Lets one `--from` take several files, as a shell's `*.csv` gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        for position, word in enumerate(args):
            follows_file = spread[-2:-1] == ["--from"] and not word.startswith("-")
            is_folder = args[0] == "--from" and position == len(args) - 1 and not Path(word).is_file()
            spread += ["--from", word] if follows_file and not is_folder else [word]
        return super().parse_args(ctx, spread)


def init(
    folder: Annotated[Path, typer.Argument(file_okay=False, help="Created if need be.")],
    sources: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE...", help="Your own workbook or CSV files, which are only read."),
    ] = None,
) -> None:
    """Write a config for your own tables, or a small, commented example study to start from."""
    if sources:
        from pdta.drafting.start import start_study
        from pdta.runner.terminal import printable

        typer.echo(printable("\n".join(start_study(folder, sources))))
        return
    example = sorted(files("pdta").joinpath("example").iterdir(), key=lambda file: file.name)
    if taken := [file.name for file in example if (folder / file.name).exists()]:
        raise InputError(f"{folder} already holds {', '.join(taken)}; choose another folder, or move those files away")
    for file in example:
        write_bytes(folder / file.name, file.read_bytes())
    typer.echo(f"Wrote a synthetic study to {folder}: {', '.join(file.name for file in example)}")
    typer.echo(f"Next: cd {shlex.quote(str(folder))}, then pdta run")
