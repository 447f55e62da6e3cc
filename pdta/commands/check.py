"""`pdta check`: validates a study without running it."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def check(
    config: Annotated[Path | None, typer.Argument(help="The study, or its folder, as for `pdta run`.")] = None,
    table: Annotated[
        str | None,
        typer.Option(
            "--print",
            metavar="TABLE",
            help="Write a table as understood, as clean CSV: findings, aircraft, usage, LOCATION.teardown, "
            "LOCATION.growth, LOCATION.geometry, or the key of any other.",
        ),
    ] = None,
) -> None:
    """Validate the config and every table, and say what was understood, or list all problems at once."""
    from pdta.files import csv_text
    from pdta.records.inputs import load_inputs
    from pdta.records.printing import as_understood, summary
    from pdta.records.understanding import understood
    from pdta.runner.session import find_config
    from pdta.runner.terminal import printable

    inputs = load_inputs(find_config(config))
    if table is None:
        typer.echo(printable("\n".join([summary(inputs), *understood(inputs)])))
    for note in inputs.notes:
        typer.echo(f"{'Warning' if note.level == 'warning' else 'Note'}: {note.text}", err=True)
    if table is not None:
        typer.echo(csv_text(as_understood(inputs, table)).encode("utf-8"), nl=False)
