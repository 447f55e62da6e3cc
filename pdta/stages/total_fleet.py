"""Sums the fleet over its aircraft and locations."""

from pdta.analysis.totals import total_fleet
from pdta.stages.context import Context


def run(context: Context) -> None:
    locations = {name: context.arrays("assess_aircraft", location=name) for name in context.inputs.config.locations}
    context.save(total_fleet(context.inputs, locations))
