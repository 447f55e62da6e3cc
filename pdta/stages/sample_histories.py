"""Stage 1: stores a location's weighted crack histories, which every plan reuses."""

from __future__ import annotations

from pdta.analysis import build
from pdta.analysis.extrapolation import extrapolation_notes
from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import Result, seed_for
from pdta.analysis.spectrum_growth import unit_notes
from pdta.arrays import Values
from pdta.notes import Note
from pdta.physics.detail import Site
from pdta.records.inputs import Inputs
from pdta.sampling.methods import stage1
from pdta.stages.context import Context


def run(context: Context) -> None:
    context.save(sample(context.inputs, context.job.location, context.arrays("update_posterior")))


def sample(inputs: Inputs, location: str, posterior: Values) -> Result:
    return sample_site(inputs, location, posterior_site(inputs, location, posterior))


def sample_site(inputs: Inputs, location: str, site: Site) -> Result:
    config, seed = inputs.config.locations[location], seed_for(inputs.config.seed, location, "stage1")
    asked = config.stage1
    aim = build.schedule(inputs, config.plans[asked.plan], config.life) if asked.plan else ()
    made = stage1(site, config.life, asked.method, asked.samples, aim, seed)
    notes = [*extrapolation_notes(site, config.life), *unit_notes(site.new.growth, inputs.config.units)]
    if made.method != asked.method:
        text = f"Ready-made histories are a sample already, so every one is used and `{asked.method}` has no effect."
        notes.append(Note("accuracy", text, "info"))
    return Result(notes=notes, arrays=made.to_arrays())
