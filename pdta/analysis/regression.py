"""The regression step, and the initial flaw that a teardown implies."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.result import Result
from pdta.arrays import Array, Real
from pdta.errors import InputError
from pdta.inference.fitting import PARAMETERS, Fit, fit, plotting_positions
from pdta.inference.regression import Regression, Teardown
from pdta.notes import Note
from pdta.physics.distributions import Distribution, Normal
from pdta.physics.families import Uncertain, lognormal, loguniform, prior_draws
from pdta.study.inputs import Inputs
from pdta.study.schema_distributions import Distribution as Given

FEW_CRACKS = 10
CLEARLY_BETTER = 6.0  # in AIC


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
    return build.variable(inputs, _label(regression), given, priors)


def flaw_variable(inputs: Inputs, location: str, family: str) -> build.Variable:
    regression = regression_of(inputs, location)
    fitted = fitted_variable(inputs, location, regression, family)
    if regression.teardown.baseline_size is None or not isinstance(fitted, Uncertain):
        return fitted

    def make(**parameters: Real) -> Distribution:
        return regression.flaw_from(fitted.make(**parameters))

    return replace(fitted, make=make)


def _label(regression: Regression) -> str:
    return regression.detail.flaw if regression.teardown.baseline_size is None else "baseline_life"


def regress(inputs: Inputs, location: str) -> Result:
    regression = regression_of(inputs, location)
    _refuse_impossible(inputs, location, regression)
    fits = [fit(regression, family) for family in PARAMETERS]
    best = min(fits, key=lambda one: one.aic)
    asked = getattr(getattr(inputs.config.locations[location], regression.detail.flaw), "dist", "")
    family = best.family if asked == "auto" else asked
    rows = [
        (one.family, name, estimate, one.errors[name], one.aic, one.family == family, _label(regression))
        for one in fits
        for name, estimate in one.estimates.items()
    ]
    tables = {
        "values": _values(inputs.teardown(location), regression),
        "fit": pd.DataFrame(rows, columns=["dist", "parameter", "estimate", "se", "aic", "chosen", "variable"]),
        "probability": _probability(regression, fits),
    }
    notes = _doubts(regression, fits, family)
    if not isinstance(fitted_variable(inputs, location, regression, family), Uncertain):
        text = f"The config fixes {regression.detail.flaw}, so this fit is for comparison only. Give priors, or leave "
        notes.append(Note("regression", text + "the parameters out, for the teardown to inform the risk."))
    return Result(tables, notes, {"family": np.array(family)})


def _refuse_impossible(inputs: Inputs, location: str, regression: Regression) -> None:
    table, given = inputs.teardown(location), inputs.config.locations[location].teardown
    assert given is not None
    reached = regression.likelihood.matrix.sum(axis=1).reshape(-1, len(table)).sum(axis=0) > 0
    if not reached.all():
        raise InputError(
            f"{given.file}: the crack of {row.crack_size:g} at {row.flights} flights is larger than the growth curve "
            f"of {location} can make one from {regression.target_size:g} in that time; check its size and flights, "
            "the growth rate, and initiation_size or baseline_size"
            for row in table[~reached].itertuples()
        )


def curve_origin(regression: Regression) -> float:
    """The size from which the report draws the master curve: small enough to show every record."""
    flaws = regression.values if regression.target_size is None else [regression.target_size]
    return float(min(np.min(flaws), regression.teardown.sizes.min()))


def _values(table: pd.DataFrame, regression: Regression) -> pd.DataFrame:
    curve, teardown = regression.median_curve, regression.teardown
    age = curve.age_at(teardown.sizes[None, :])
    sizes: Array | float = regression.values
    if regression.target_size is not None:
        sizes = np.nan if regression.detail.initiation_size else np.exp(curve.log_size_at(age - teardown.flights))[0]
    return table[["tail", "flights", "severity", "crack_size"]].assign(
        censored=regression.censored,
        equivalent_flights=teardown.flights,
        regressed_size=sizes,
        regressed_life=np.nan if regression.target_size is None else regression.values,
        age=(age - curve.age_at(np.array([[curve_origin(regression)]])))[0],
    )


def _probability(regression: Regression, fits: list[Fit]) -> pd.DataFrame:
    values, cdf = plotting_positions(regression.values, regression.censored, regression.target_size is not None)
    positive = regression.values[regression.values > 0]
    line = np.geomspace(positive.min(), positive.max(), 50)
    frames = [pd.DataFrame({"kind": "data", "value": values, "cdf": cdf}).sort_values("value")]
    frames += [pd.DataFrame({"kind": one.family, "value": line, "cdf": one.distribution.cdf(line)}) for one in fits]
    return pd.concat(frames, ignore_index=True)


def _doubts(regression: Regression, fits: list[Fit], family: str) -> list[Note]:
    notes = []
    records, cracks = len(regression.values), int(np.count_nonzero(~regression.censored))
    if cracks < FEW_CRACKS:
        text = f"Only {cracks} of {records} teardown records are measured cracks, so the fit is loose"
        notes.append(Note("regression", f"{text} and the priors weigh on the risk."))
    for one in fits:
        if one.family == family and np.isnan(list(one.errors.values())).any():
            text = f"The teardown does not pin down the {family} fit, which has no standard errors. Growth scatter or"
            notes.append(Note("regression", f"{text} sizing error may explain all of its spread."))
    aics = {one.family: one.aic for one in fits}
    best = min(aics, key=lambda name: aics[name])
    if aics.get(family, -np.inf) > aics[best] + CLEARLY_BETTER:
        text = f"The {best} family fits the teardown clearly better than the {family} that is used"
        notes.append(Note("regression", f"{text} (AIC {aics[best]:.1f} against {aics[family]:.1f})."))
    if off := int(np.count_nonzero(regression.off_curve & ~regression.teardown.censored)):
        text = f"{off} teardown cracks regress to before the start of the growth curve."
        notes.append(Note("extrapolation", f"{text} They count as flaws below {regression.smallest_flaw:.3g}."))
    knots = regression.detail.growth.knots
    if regression.target_size is None and len(knots) and (below := int(np.count_nonzero(regression.values < knots[0]))):
        text = f"{below} of {records} teardown records regress to below {knots[0]:g}, the growth table's first size."
        notes.append(Note("extrapolation", f"{text} The curve is continued there at the rate of its first two rows."))
    return notes
