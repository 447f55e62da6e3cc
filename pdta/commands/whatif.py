"""`pdta whatif`: what a deferral, an inspection or a crack would mean for one aircraft and the fleet."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from pdta.errors import InputError


def whatif(
    config: Annotated[Path | None, typer.Argument(help="The study, or its folder, as for `pdta run`.")] = None,
    *,
    tail: Annotated[str, typer.Option(help="The aircraft.")],
    location: Annotated[str, typer.Option(help="Only here. --find needs it if the study has more than one.")] = "",
    defer: Annotated[
        str, typer.Option(metavar="AMOUNT", help="Put off its next visit by '150 flights', '200 h' or '3 months'.")
    ] = "",
    inspect: Annotated[str, typer.Option(metavar="METHOD", help="Add an inspection, or a repair of that name.")] = "",
    at: Annotated[
        str, typer.Option(metavar="COUNT", help="With --inspect: its flights or hours then, or months. Default: now.")
    ] = "",
    find: Annotated[
        str, typer.Option(metavar="SIZE", help="A crack found today, in the study's unit or with one: '1.2 mm'.")
    ] = "",
    method: Annotated[str, typer.Option(help="With --find. Default: that of its next inspection there.")] = "",
    site: Annotated[str, typer.Option(help="With --find: a site that its findings name.")] = "",
    left_in: Annotated[bool, typer.Option("--left-in", help="With --find: the crack is not repaired.")] = False,
    workdir: Annotated[Path, typer.Option(file_okay=False, help="Where results/ is.")] = Path(),
) -> None:
    """Give one aircraft's and the fleet's figures with and without a change, from stored results. Writes nothing."""
    if sum(map(bool, (defer, inspect, find))) != 1:
        raise InputError("Ask one question: --defer AMOUNT, --inspect METHOD or --find SIZE.")
    if at and not inspect:
        raise InputError("--at goes with --inspect. A crack is found today, and --defer takes its own amount.")
    if (method or site or left_in) and not find:
        raise InputError("--method, --site and --left-in go with --find.")

    from pdta.runner.worker import use_one_blas_thread

    use_one_blas_thread()
    from pdta.api.stored_study import StoredStudy
    from pdta.runner.session import find_config

    with StoredStudy(find_config(config), workdir) as study:
        from pdta.api.what_if import WhatIf
        from pdta.report import what_if_answer
        from pdta.runner.terminal import Terminal

        question = WhatIf(study, tail, location, lambda text: typer.echo(text, err=True))
        if find:
            supposed = question.ask.find(find, method, left_in, site)
        else:
            supposed = question.ask.defer(defer) if defer else question.ask.inspect(inspect, at)
        case, terminal = question.compare(supposed), Terminal()
    verdict, *more = what_if_answer.answer(case)
    terminal.say(f"Suppose that {supposed.text}\n")
    terminal.say(verdict, "bold")
    terminal.say("\n".join([*more, ""]))
    rows = [("", "Without", "With"), *what_if_answer.table(case)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, without, with_it in rows:
        terminal.say(f"{name:<{widths[0]}}   {without:>{widths[1]}}   {with_it:>{widths[2]}}".rstrip())
    for warning in question.warnings(case):
        terminal.say(f"Warning: {warning}", "yellow")
