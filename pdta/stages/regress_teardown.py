"""Regresses a location's teardown cracks and fits their distribution."""

from pdta.analysis.regression import regress
from pdta.stages.context import Context


def run(context: Context) -> None:
    context.save(regress(context.inputs, context.job.location))
