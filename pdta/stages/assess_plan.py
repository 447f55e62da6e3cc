"""Stage 2: finds one plan's schedule, where it is not given, and its risk."""

from pdta.analysis.plans import assess_plan
from pdta.stages.context import Context


def run(context: Context) -> None:
    job = context.job
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    context.save(assess_plan(context.inputs, job.location, job.plan, posterior, stage1, progress=context.progress))
