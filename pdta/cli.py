"""The `pdta` command. Each module of `pdta.commands` holds one subcommand, as a function of the same name."""

from __future__ import annotations

import importlib
import pkgutil
import sys
from typing import Annotated

import typer

import pdta
from pdta import commands
from pdta.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

for _module in pkgutil.iter_modules(commands.__path__):
    _command = importlib.import_module(f"{commands.__name__}.{_module.name}")
    app.command(cls=getattr(_command, "Parser", None))(getattr(_command, _module.name))


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"pdta {pdta.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Probabilistic damage tolerance analysis, from teardown cracks to a fleet risk report."""


def main() -> None:
    """Exit status: 0 when done, 2 when the input is wrong, 1 for anything else."""
    try:
        app(prog_name="pdta")
    except InputError as error:
        typer.echo(str(error), err=True)
        sys.exit(2)
    except OSError as error:
        typer.echo(f"pdta: {error}", err=True)
        sys.exit(1)
