"""Stage 1: stores a location's weighted crack histories, which every plan reuses."""

from pdta.analysis.histories import sample
from pdta.stages.context import Context


def run(context: Context) -> None:
    context.save(sample(context.inputs, context.job.location, context.arrays("update_posterior")))
