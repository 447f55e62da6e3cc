"""Regresses a location's teardown cracks and fits their distribution."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.analysis.result import Result
from pdta.analysis.teardown_flaw import CLEAR_OF_THRESHOLD, curve_origin, fitted_name, fitted_variable, regression_of
from pdta.arrays import Array
from pdta.errors import InputError
from pdta.inference.fitting import PARAMETERS, Fit, fit, plotting_positions
from pdta.inference.placing import growing
from pdta.inference.regression import Regression
from pdta.notes import Note
from pdta.physics.families import Uncertain
from pdta.records.inputs import Inputs
from pdta.stages.context import Context

FEW_CRACKS = 10
CLEARLY_BETTER = 6.0  # in AIC


def run(context: Context) -> None:
    context.save(regress(context.inputs, context.job.location))


def regress(inputs: Inputs, location: str) -> Result:
    regression = regression_of(inputs, location)
    _refuse_impossible(inputs, location, regression)
    fits = [fit(regression, family) for family in PARAMETERS]
    best = min(fits, key=lambda one: one.aic)
    asked = getattr(getattr(inputs.config.locations[location], regression.detail.flaw), "dist", "")
    family = best.family if asked == "auto" else asked
    rows = [
        (one.family, name, estimate, one.errors[name], one.aic, one.family == family, fitted_name(regression))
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
    centred = ". A prior on growth counts at its median here; raise that" if growing(regression.detail).shared else ""
    if not reached.all():
        raise InputError(
            f"{given.file}: the crack of {row.crack_size:g} at {row.flights} flights is larger than the growth curve "
            f"of {location} can make one from {regression.target_size:g} in that time; check its size and flights, "
            f"the growth rate, and initiation_size or baseline_size{centred}"
            for row in table[~reached].itertuples()
        )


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
        age=np.maximum(age - curve.age_at(np.array([[curve_origin(regression)]])), 0)[0],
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
        few = f"Only {cracks} of {records} teardown records are measured cracks"
        text = f"{few if cracks < records else f'The teardown has only {cracks} cracks'}, so the fit is loose"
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
    for _, threshold in regression.detail.growth.resting if regression.target_size is None else ():
        grown = ~regression.censored & (regression.teardown.sizes > threshold)
        if count := int(np.count_nonzero(grown & (regression.values < CLEAR_OF_THRESHOLD * threshold))):
            text = (
                f"{count} of {records} teardown records regress to the threshold, {threshold:.3g}: at the median rate, "
                "any flaw above it would have grown larger. They crowd there and narrow the fitted flaws, which may "
                "understate the risk. Check the rate near the threshold, or give `growth_factor` scatter or a prior."
            )
            notes.append(Note("regression", text))
    knots = regression.detail.growth.knots
    if regression.target_size is None and len(knots) and (below := int(np.count_nonzero(regression.values < knots[0]))):
        text = f"{below} of {records} teardown records regress to below {knots[0]:g}, the growth table's first size."
        notes.append(Note("extrapolation", f"{text} The curve is continued there at the rate of its first two rows."))
    return notes
