"""The stored posterior and stage 1 of a location, made ready for stage 2."""

from __future__ import annotations

from pdta.analysis.posterior_site import posterior_site
from pdta.arrays import Values
from pdta.records.inputs import Inputs
from pdta.risk.model import RiskModel
from pdta.sampling.sample import Stage1


def risk_model(inputs: Inputs, location: str, posterior: Values, stage1: Values) -> RiskModel:
    site, life = posterior_site(inputs, location, posterior), inputs.config.locations[location].life
    model = RiskModel(site, Stage1.from_arrays(stage1), life, site.draws)
    model.in_doubt = bool(posterior.get("model_in_doubt", False))
    model.unconverged = bool(posterior.get("unconverged", False))
    return model
