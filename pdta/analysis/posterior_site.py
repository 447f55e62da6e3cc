"""A location as the steps after the update see it: with its uncertain parameters at their posterior."""

from __future__ import annotations

from pdta.analysis import build
from pdta.arrays import Values
from pdta.physics.detail import Site
from pdta.physics.posterior_draws import Draws
from pdta.records.inputs import Inputs


def prior_site(inputs: Inputs, location: str, family: str) -> Site:
    """`family` is the one that the regression chose, if there is a teardown."""
    if inputs.config.locations[location].teardown is None:
        return build.site(inputs, location)
    from pdta.analysis.teardown_flaw import flaw_variable

    return build.site(inputs, location, flaw_variable(inputs, location, family))


def posterior_site(inputs: Inputs, location: str, posterior: Values) -> Site:
    return prior_site(inputs, location, str(posterior["family"])).given(Draws.from_arrays(posterior))
