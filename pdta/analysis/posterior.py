"""A location as the steps after the update see it: with its uncertain parameters at their posterior."""

from __future__ import annotations

from pdta.analysis import build
from pdta.arrays import Values
from pdta.physics.detail import Site
from pdta.risk.model import RiskModel
from pdta.sampling.sample import Stage1, under
from pdta.study.inputs import Inputs


def prior_site(inputs: Inputs, location: str, family: str) -> Site:
    """`family` is the one that the regression chose, if there is a teardown."""
    if inputs.config.locations[location].teardown is None:
        return build.site(inputs, location)
    from pdta.analysis.regression import flaw_variable

    return build.site(inputs, location, flaw_variable(inputs, location, family))


def posterior_site(inputs: Inputs, location: str, posterior: Values) -> Site:
    return prior_site(inputs, location, str(posterior["family"])).given(under(posterior, "draws"))


def draw_count(posterior: Values) -> int:
    return max(map(len, under(posterior, "draws").values()), default=1)


def risk_model(inputs: Inputs, location: str, posterior: Values, stage1: Values) -> RiskModel:
    site, life = posterior_site(inputs, location, posterior), inputs.config.locations[location].life
    return RiskModel(site, Stage1.from_arrays(stage1), life, draw_count(posterior))
