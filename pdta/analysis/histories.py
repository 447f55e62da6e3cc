"""The stage-1 step."""

from __future__ import annotations

from pdta.analysis.posterior import posterior_site
from pdta.analysis.result import Result, seed_for
from pdta.arrays import Values
from pdta.sampling.auto import auto_stage1
from pdta.study.inputs import Inputs


def sample(inputs: Inputs, location: str, posterior: Values) -> Result:
    config = inputs.config.locations[location]
    site, seed = posterior_site(inputs, location, posterior), seed_for(inputs.config.seed, location, "stage1")
    return Result(arrays=auto_stage1(site, config.life, seed).to_arrays())
