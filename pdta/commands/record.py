"""`pdta record`: adds one finding to the findings file."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer


def record(
    config: Annotated[Path | None, typer.Argument(help="The study, or its folder, as for `pdta run`.")] = None,
    *,
    tail: Annotated[str, typer.Option(help="The aircraft.")],
    location: Annotated[str, typer.Option(help="Needed if the study has more than one.")] = "",
    flights: Annotated[str, typer.Option(help="The aircraft's flights at the time.")] = "",
    hours: Annotated[str, typer.Option(help="Its flight hours, in place of --flights.")] = "",
    method: Annotated[str, typer.Option(help="Leave out for a failure, or a crack found outside an inspection.")] = "",
    result: Annotated[str, typer.Option(help="clear, crack or failure.")],
    crack_size: Annotated[
        str,
        typer.Option("--crack-size", "--size", help="In the study's unit, or with one: '1.2 mm'. '<0.03' is a bound."),
    ] = "",
    action: Annotated[
        str, typer.Option(help="repair (default for a crack) or a repair's name, none, or retire (for a failure).")
    ] = "",
    site: Annotated[str, typer.Option(help="Which of the location's sites.")] = "",
    date: Annotated[str, typer.Option(help="As YYYY-MM-DD.")] = "",
    note: Annotated[str, typer.Option(help="Free text.")] = "",
) -> None:
    """Check one finding and add it to the findings file, in that file's own format."""
    from pdta.errors import InputError
    from pdta.records.recording import record_finding
    from pdta.runner.session import find_config

    if bool(flights) == bool(hours):
        raise InputError("Give the aircraft's age at the finding with either --flights or --hours.")
    finding = {
        "tail": tail,
        "location": location,
        "flights": flights or f"{hours} h",
        "method": method,
        "result": result,
        "crack_size": crack_size,
        "action": action,
        "site": site,
        "date": date,
        "note": note,
    }
    typer.echo(record_finding(find_config(config), finding))
