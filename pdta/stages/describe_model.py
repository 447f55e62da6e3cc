"""Tabulates a location's growth, strength, stress and POD curves, and what drives its risk."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.result import Result
from pdta.analysis.spectrum_growth import cycles_of
from pdta.analysis.stored_model import risk_model
from pdta.analysis.teardown_flaw import curve_origin, growing_from, regression_of
from pdta.arrays import Array, Values
from pdta.config.spectrum import SpectrumGrowth
from pdta.inference.regression import master_curves
from pdta.physics.curves import Curves
from pdta.physics.cycles import Cycles
from pdta.physics.detail import STRENGTH_VARIABLES, Detail
from pdta.records.inputs import Inputs
from pdta.risk.drivers import drivers
from pdta.stages.context import Context

POINTS = 120


def run(context: Context) -> None:
    posterior, stage1 = context.arrays("update_posterior"), context.arrays("sample_histories")
    context.save(describe(context.inputs, context.job.location, posterior, stage1))


def describe(inputs: Inputs, location: str, posterior: Values, stage1: Values) -> Result:
    config, model = inputs.config.locations[location], risk_model(inputs, location, posterior, stage1)
    detail = model.site.new
    curve = master_curves(detail, {})
    origin = curve_origin(regression_of(inputs, location)) if config.teardown else _typical_start(detail)
    sizes = np.geomspace(min(origin, np.exp(curve.log_critical.item()) / 2), np.exp(curve.log_critical.item()), POINTS)
    tables = {"growth": _growth(curve, sizes)}
    if detail.checks_strength:
        tables["strength"] = _strength(detail, sizes)
    if detail.max_stress is not None and detail.has_random_stress:
        stress = detail.max_stress.value(np.linspace(-3, 6.4, POINTS))
        tables["exceedance"] = pd.DataFrame({"stress": stress, "exceedance": detail.max_stress.sf(stress)})
    if isinstance(config.growth, SpectrumGrowth):
        tables["sequence"] = _sequence(cycles_of(inputs, config.growth))
    names = {name for plan in config.plans.values() for name in plan.methods}
    if inputs.findings is not None:
        names |= set(inputs.findings.loc[inputs.findings["location"] == location, "method"].unique()) - {""}
    if names:
        wide = np.geomspace(sizes[-1] / 1000, sizes[-1], POINTS)
        pods = [
            {"method": name, "crack_size": wide, "pod": one.pod(wide)}
            for name, one in build.methods(inputs, names).items()
        ]
        tables["pod"] = pd.concat(map(pd.DataFrame, pods), ignore_index=True)
    if shifts := drivers(model):
        table = pd.DataFrame({"variable": list(shifts), "shift": list(shifts.values())})
        table["share"] = table["shift"] ** 2 / max((table["shift"] ** 2).sum(), 1e-300)
        tables["drivers"] = table.sort_values("share", ascending=False, ignore_index=True)
    return Result(tables)


def _typical_start(detail: Detail) -> float:
    if detail.flaw in detail.medians:
        return growing_from(detail, detail.initiation_size or float(detail.medians[detail.flaw].item()))
    return float(detail.growth.curves[int(detail.medians["history"].item())].sizes[0])  # type: ignore[attr-defined]


def _growth(curve: Curves, sizes: Array) -> pd.DataFrame:
    ages = curve.age_at(sizes[None, :])[0]
    return pd.DataFrame({"flights": ages - ages[0], "crack_size": sizes})


def _sequence(cycles: Cycles) -> pd.DataFrame:
    """How often in a block the peaks reach each stress or more, and the valleys that stress or less."""
    sides = []
    for side, sign, stresses in (("peak", 1, cycles.peak), ("valley", -1, cycles.valley)):
        levels, which = np.unique(-sign * stresses, return_inverse=True)
        reached = np.cumsum(np.bincount(which, cycles.count))
        shown = np.unique(np.searchsorted(levels, np.linspace(levels[0], levels[-1], 2 * POINTS)))
        sides.append(pd.DataFrame({"side": side, "stress": -sign * levels[shown] + 0.0, "per_block": reached[shown]}))
    return pd.concat(sides, ignore_index=True)


def _strength(detail: Detail, sizes: Array) -> pd.DataFrame:
    """The band is that of toughness and yield together, with the geometry at its median."""
    rng = np.random.default_rng(0)
    drawn = {
        name: detail.variables[name].value(rng.standard_normal((2000, 1)))
        for name in STRENGTH_VARIABLES
        if name in detail.random
    }
    low, median, high = np.quantile(detail.strength(sizes[None, :], detail.medians | drawn), [0.05, 0.5, 0.95], axis=0)
    return pd.DataFrame({"crack_size": sizes, "strength": median, "strength_q05": low, "strength_q95": high})
