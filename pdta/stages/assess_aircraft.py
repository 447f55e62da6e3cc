"""Gives each aircraft's risk at one location, given its own history."""

from pdta.analysis.tracking import assess_aircraft
from pdta.stages.context import Context


def run(context: Context) -> None:
    inputs, location = context.inputs, context.job.location
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    plans = {plan: context.arrays("assess_plan", plan=plan) for plan in inputs.config.locations[location].plans}
    context.save(assess_aircraft(inputs, location, posterior, stage1, plans))
