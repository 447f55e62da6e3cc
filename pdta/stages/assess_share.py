"""Gives the risks of one share of a large fleet's aircraft at one location."""

from __future__ import annotations

from pdta.analysis.result import Result
from pdta.stages.assess_aircraft import assess_share, stored_for
from pdta.stages.context import Context


def run(context: Context) -> None:
    number = int(context.job.wildcards["share"])
    context.save(Result(arrays=assess_share(context.inputs, context.job.location, number, *stored_for(context))))
