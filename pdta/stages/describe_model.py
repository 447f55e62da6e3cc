"""Tabulates a location's growth, strength, stress and POD curves, and what drives its risk."""

from pdta.analysis.evidence import describe
from pdta.stages.context import Context


def run(context: Context) -> None:
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    context.save(describe(context.inputs, context.job.location, posterior, stage1))
