"""`pdta sweep`: a trade study over one input."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperCommand

from pdta.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SHOWN = ("max_sfpof", "max_hazard", "cpof", "shown_to_hold", "limit_flight", "inspections", "expected_cost", "failed")
IN_HOURS = {"max_hazard": ("max_hazard", "max_hazard_per_hour"), "limit_flight": ("limit_hours",)}
TIMES = ("threshold", "interval", "replacement", "life", "first", "every", "until", "at")


class Parser(TyperCommand):
    """A negative value is not an option."""

    ignore_unknown_options = True


def sweep(
    config: Annotated[Path, typer.Argument(help="The study, or its folder, as for `pdta run`.")],
    key: Annotated[
        str,
        typer.Argument(
            help="threshold, interval, replacement (its flight), severity, stress (a factor), a key of a location such "
            "as life or retirement.mean, or any key of the config such as methods.NAME.pod.a50."
        ),
    ],
    values: Annotated[
        list[str], typer.Argument(help="Its values, or ranges written FIRST:LAST:STEP. End either with h for hours.")
    ],
    location: Annotated[list[str] | None, typer.Option(help="Only this location. May be repeated.")] = None,
    plan: Annotated[list[str] | None, typer.Option(help="Only this plan. May be repeated.")] = None,
    output: Annotated[Path, typer.Option(file_okay=False, help="The folder for KEY.csv and KEY.html.")] = Path(
        "sweeps"
    ),
) -> None:
    """Score the plans for each value of one input, as a table and a plot."""
    from pdta.api.trade_study import MOST_VALUES
    from pdta.api.trade_study import sweep as run_sweep
    from pdta.files import write_csv
    from pdta.records.inputs import load_inputs
    from pdta.report.sweep_page import write_sweep_plot
    from pdta.runner.session import find_config

    parsed = list(dict.fromkeys(value for text in values for value in _values(text, MOST_VALUES)))
    path = find_config(config)
    in_hours = load_inputs(path).in_hours
    if in_hours and key.rpartition(".")[2] in TIMES and not all(isinstance(value, str) for value in parsed):
        typer.echo(f"Warning: a {key} with no unit counts flights. For hours, write 1500h or 1000:2000:250h.", err=True)
    table = run_sweep(path, key, parsed, location or (), plan or (), lambda text: typer.echo(text, err=True))
    name = re.sub(r"[^\w.-]", "_", key)[-100:]
    write_csv(output / f"{name}.csv", table)
    write_sweep_plot(table, key, output / f"{name}.html", in_hours)
    _print(table, key, in_hours)
    typer.echo(f"Table: {output / name}.csv\nPlots: {output / name}.html")


def _values(text: str, most: int) -> list[float | str]:
    if text.startswith("--"):
        raise InputError(f"{text} is not an option of pdta sweep; see pdta sweep --help")
    if re.fullmatch(r"[\d.eE+-]*(,[\d.eE+-]*)+", text):
        raise InputError(f"{text} is ambiguous; put spaces between values, and write decimals with a point")
    if ":" not in text:
        return [_value(text)]
    if text.endswith("h"):
        return [f"{value} h" for value in _values(re.sub(r"\s*h(?=:|$)", "", text), most)]
    ends = [number for number in map(_value, text.split(":")) if not isinstance(number, str)]
    if len(ends) != 3 or text.count(":") != 2 or not ends[2] or not 0 <= (ends[1] - ends[0]) / ends[2] < most:
        raise InputError(f"{text} is not a range of 1 to {most:,} values; write FIRST:LAST:STEP, such as 2000:8000:500")
    first, last, step = ends
    return [_value(f"{first + step * index:.12g}") for index in range(math.floor((last - first) / step + 1e-9) + 1)]


def _value(text: str) -> float | str:
    """What is not a number, such as `6000 h`, goes to the config as it is."""
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return int(number) if number.is_integer() else number
    return text


def _print(table: pd.DataFrame, key: str, in_hours: bool) -> None:
    columns = [name for one in SHOWN for name in (IN_HOURS if in_hours else {}).get(one, (one,))]
    for (location, plan), rows in table.groupby(["location", "plan"]):
        shown = rows[["value", *(column for column in columns if column in rows and rows[column].notna().any())]]
        text = shown.to_string(index=False, na_rep="-", float_format=_short)
        typer.echo(f"\n{location}: {plan}\n{text}")
        if len(rows) > 1 and len(rows.drop(columns="value").drop_duplicates()) == 1:
            typer.echo(f"{key} changes nothing in this plan.")
        for warning, runs in rows[rows["warnings"] != ""].groupby("warnings", sort=False):
            typer.echo(f"Warning, at {', '.join(map(str, runs['value']))}: {warning}")
    typer.echo()


def _short(number: float) -> str:
    return f"{number:.0f}" if abs(number) >= 1000 else f"{number:.3g}"
