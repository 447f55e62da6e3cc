"""`pdta draws`: writes weighted input draws for an outside crack growth code."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

MOST_DRAWS = 1_000_000


def draws(
    config: Annotated[Path | None, typer.Argument(help="The study's config file, or its folder.")] = None,
    *,
    location: Annotated[str, typer.Option(help="Needed if the study has more than one.")] = "",
    count: Annotated[int, typer.Option("--count", "--samples", min=1, max=MOST_DRAWS, help="Runs of the code.")] = 1280,
    plain: Annotated[bool, typer.Option("--plain", help="Equal weights, with no reach into the tails.")] = False,
    repair: Annotated[bool, typer.Option("--repair", help="Draw the repaired part, for growth.repair_file.")] = False,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A CSV file. Default: print.")] = None,
) -> None:
    """Write weighted draws of a location's inputs, to be grown by another code and read back as histories."""
    from pdta.api.input_draws import input_draws
    from pdta.errors import InputError
    from pdta.files import csv_text, write_csv
    from pdta.records.inputs import load_inputs
    from pdta.runner.session import find_config

    inputs = load_inputs(find_config(config), histories=False)
    names = list(inputs.config.locations)
    if not location and len(names) > 1:
        raise InputError(f"The study has several locations; choose one with --location: {', '.join(names)}")
    if output is not None and output.exists():
        raise InputError(f"{output} exists already, and may belong to runs that were made; remove it or name another")
    table = input_draws(inputs, location or names[0], count, plain, repair)
    if output is None:
        typer.echo(csv_text(table).encode("utf-8"), nl=False)
    else:
        write_csv(output, table)
        typer.echo(f"Wrote {count:,} draws to {output}. Keep `history` and `weight` beside each curve that you grow.")
