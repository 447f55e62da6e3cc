"""`pdta run`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand


class Parser(TyperCommand):
    """Keeps what follows `--` for Snakemake; its first word would otherwise be taken for the config."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        cut = args.index("--") if "--" in args else len(args)
        ctx.meta["snakemake"] = args[cut + 1 :]
        return super().parse_args(ctx, args[:cut])


def run(
    context: typer.Context,
    config: Annotated[
        Path | None, typer.Argument(help="The study, or its folder. Default: config/config.yaml, else config.yaml.")
    ] = None,
    workdir: Annotated[Path, typer.Option(file_okay=False, help="Where results/ and history/ go.")] = Path(),
    cores: Annotated[int | None, typer.Option(min=1, help="How many cores to use. Default: all.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Only say what would run, and why.")] = False,
    profile: Annotated[str, typer.Option(help="`slurm`, or the folder of a Snakemake profile.")] = "default",
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show Snakemake's own output.")] = False,
) -> None:
    """Run the study, reusing whatever has not changed. Arguments after -- go to Snakemake."""
    try:
        from pdta.runner.launch import launch, snakemake_arguments
        from pdta.runner.session import find_config

        workdir = workdir.resolve()
        base = snakemake_arguments(workdir, profile, cores)
        succeeded = launch(find_config(config), workdir, base, context.meta["snakemake"], dry_run, verbose)
    except KeyboardInterrupt:
        typer.echo("Interrupted. Finished stages are kept for the next run.", err=True)
        succeeded = False
    if not succeeded:
        raise typer.Exit(1)
