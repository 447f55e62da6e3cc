"""The initial flaw that a teardown implies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdta.analysis import build
from pdta.arrays import Real
from pdta.config.quantities import Distribution as Given
from pdta.inference.regression import Regression, Teardown
from pdta.physics.detail import Detail
from pdta.physics.distributions import Distribution, Normal
from pdta.physics.families import Uncertain, lognormal, loguniform, prior_draws
from pdta.records.inputs import Inputs

CLEAR_OF_THRESHOLD = 1.01  # nearer, a crack takes so long that a plot would show nothing else


def regression_of(inputs: Inputs, location: str) -> Regression:
    given, table = inputs.config.locations[location].teardown, inputs.teardown(location)
    assert given is not None
    detail = build.flawless(inputs, location)
    priors = {name: prior for variable in detail.uncertain.values() for name, prior in variable.parameters.items()}
    sizes, censored = table["crack_size"].to_numpy(float), table["censored"].to_numpy(bool)
    baseline = None
    if given.regression == "life" and detail.initiation_size is None:
        baseline = given.baseline_size or float(np.mean(sizes if censored.all() else sizes[~censored]))
    flights = (table["flights"] * table["severity"]).to_numpy(float)
    return Regression(
        detail.given(prior_draws(priors)), Teardown(flights, sizes, censored, given.sizing_error, baseline)
    )


def fitted_variable(inputs: Inputs, location: str, regression: Regression, family: str) -> build.Variable:
    """What the teardown informs, with a weak prior for each parameter that the config leaves out."""
    config = inputs.config.locations[location]
    given = getattr(config, regression.detail.flaw)
    if isinstance(given, Given) and given.dist == "auto":
        given = Given(dist=family)
    typical = config.life if regression.target_size else 0.001 * build.INCH[inputs.config.units]
    magnitude = lognormal(np.log(typical), 10.0)
    weak = {"mu": Normal(np.log(typical), 10.0), "sigma": loguniform(0.01, 10), "shape": loguniform(0.1, 100)}
    priors = {name: weak.get(name, magnitude) for name in given.missing} if isinstance(given, Given) else {}
    return build.variable(inputs, fitted_name(regression), given, priors)


def flaw_variable(inputs: Inputs, location: str, family: str) -> build.Variable:
    regression = regression_of(inputs, location)
    fitted = fitted_variable(inputs, location, regression, family)
    if regression.teardown.baseline_size is None or not isinstance(fitted, Uncertain):
        return fitted

    def make(**parameters: Real) -> Distribution:
        return regression.flaw_from(fitted.make(**parameters))

    return replace(fitted, make=make)


def fitted_name(regression: Regression) -> str:
    return regression.detail.flaw if regression.teardown.baseline_size is None else "baseline_life"


def curve_origin(regression: Regression) -> float:
    """The size from which the report draws the master curve: small enough to show every record."""
    flaws = regression.values if regression.target_size is None else [regression.target_size]
    return growing_from(regression.detail, float(min(np.min(flaws), regression.teardown.sizes.min())))


def growing_from(detail: Detail, size: float) -> float:
    """This size, or a little above the threshold if a crack of this size would never fail."""
    ends = detail.growth.resting[:, 1]
    return float(np.max(CLEAR_OF_THRESHOLD * ends[ends < np.max(detail.critical_size(detail.medians))], initial=size))
