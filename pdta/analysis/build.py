"""Turns the parsed config into the objects of the physics."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

from pdta.analysis.spectrum_growth import spectrum_growth
from pdta.arrays import Array
from pdta.config import crack_model, maintenance
from pdta.config import quantities as given
from pdta.config.base import TableOptions
from pdta.config.schema import Location
from pdta.config.spectrum import SpectrumGrowth, TableRate
from pdta.physics import detection, geometry, growth
from pdta.physics.detail import Detail, Site
from pdta.physics.distributions import Distribution, Fixed, Mixture, Positive, Tabulated, Weibull
from pdta.physics.exceedances import PeakOfExceedances
from pdta.physics.families import Uncertain, distribution, lognormal, must_be_positive
from pdta.records.inputs import Inputs
from pdta.records.pod_trial import trial_of

Variable = Distribution | Uncertain
INCH = {"us": 1.0, "si": 25.4}
SIZE_CAP = 100  # inches
SIGNED = ("r_ratio", "gamma", "net_radius")
PER_PART = ("growth_factor", "toughness", "yield_strength", "critical_crack")


def known(inputs: Inputs, quantity: float | given.Distribution, positive: bool = True) -> Distribution:
    """A number or a distribution with no priors in it."""
    if not isinstance(quantity, given.Distribution):
        return Fixed(float(quantity))
    if quantity.dist == "mixture":
        parts = quantity.components
        return Mixture(tuple(part.weight for part in parts), tuple(known(inputs, part, positive) for part in parts))
    if quantity.file:
        table = inputs.table(quantity)
        if "stress" in table:
            return PeakOfExceedances(table["stress"].to_numpy(float), table["exceedances_per_flight"].to_numpy(float))
        made = Tabulated(table["value"].to_numpy(float), table["exceedance"].to_numpy(float))
        return Positive(made) if positive and made.values[0] < 0 else made
    return distribution(quantity.dist, positive, **_numbers(quantity))


def _numbers(quantity: given.Distribution) -> dict[str, float]:
    return {name: value for name, value in quantity.params.items() if not isinstance(value, given.Prior)}


def variable(
    inputs: Inputs, name: str, quantity: float | given.Distribution, priors: Mapping[str, Distribution] | None = None
) -> Variable:
    """`priors` stand in for parameters that the config leaves out."""
    positive = name not in SIGNED
    if not isinstance(quantity, given.Distribution) or not (quantity.priors or priors):
        return known(inputs, quantity, positive)
    own = {key: known(inputs, prior, must_be_positive(quantity.dist, key)) for key, prior in quantity.priors.items()}
    return Uncertain(
        name, partial(distribution, quantity.dist, positive, **_numbers(quantity)), {**(priors or {}), **own}
    )


def quantities(location: Location) -> dict[str, Any]:
    """Every per-part quantity of the config by its name in the physics, apart from the flaws."""
    found = {name: getattr(location, name) for name in PER_PART}
    law = location.growth
    if isinstance(law, crack_model.ExponentialGrowth):
        found["rate"] = law.rate
    elif isinstance(law, crack_model.PowerLaw):
        found |= {name: getattr(law, name) for name in crack_model.PowerLaw.model_fields}
        found["gamma"] = getattr(law, "gamma", 1.0)
    elif isinstance(law, SpectrumGrowth) and not isinstance(law.rate, TableRate):
        found["c"] = law.rate.c
    found |= {name: getattr(location.geometry, name, None) for name in ("beta", "radius", "width")}
    if isinstance(location.net_section, crack_model.NetSection):
        found |= {"net_width": location.net_section.width, "net_radius": location.net_section.radius}
    return {name: quantity for name, quantity in found.items() if quantity is not None}


def with_variable(detail: Detail, name: str, value: Variable) -> Detail:
    variables = {key: kept for key, kept in detail.variables.items() if key != name}
    uncertain = {key: kept for key, kept in detail.uncertain.items() if key != name}
    if isinstance(value, Uncertain):
        return replace(detail, variables=variables, uncertain=uncertain | {name: value})
    return replace(detail, variables=variables | {name: value}, uncertain=uncertain)


def flawless(inputs: Inputs, name: str, curves: TableOptions | None = None) -> Detail:
    """A location's part, still without its initial flaw. `curves` replaces its file of histories."""
    location = inputs.config.locations[name]
    shape = _geometry(inputs, location)
    law = _growth(inputs, location, shape, curves)
    in_file = law.columns if isinstance(law, growth.GrowthHistories) else {}
    strength = None
    if location.residual_strength is not None:
        table = inputs.table(location.residual_strength)
        strength = table["crack_size"].to_numpy(float), table["strength"].to_numpy(float)
    net_section = ("width", "radius") if location.net_section is True else ("net_width", "net_radius")
    detail = Detail(
        variables={},
        growth=law,
        geometry=shape,
        max_stress=None if location.max_stress is None else known(inputs, location.max_stress),
        residual_strength=strength,
        net_section=net_section if location.net_section else None,
        initiation_size=None if isinstance(law, growth.GrowthHistories) else location.initiation_size,
        size_cap=SIZE_CAP * INCH[inputs.config.units],
    )
    for key, quantity in quantities(location).items():
        if key not in in_file:
            detail = with_variable(detail, key, variable(inputs, key, quantity))
    return detail


def site(inputs: Inputs, name: str, flaw: Variable | None = None) -> Site:
    """A location's part as built and as repaired. `flaw` replaces the initial flaw of the config."""
    location = inputs.config.locations[name]
    new = flawless(inputs, name)
    if isinstance(location.growth, crack_model.HistoriesGrowth):
        if location.growth.repair_file is not None:
            return Site(new, flawless(inputs, name, location.growth.repair_file))
    else:
        new = with_variable(new, new.flaw, flaw or variable(inputs, new.flaw, getattr(location, new.flaw)))
    if location.repair_crack is None:
        return Site(new, new)
    if isinstance(location.repair_crack, str):
        return Site(new, None)
    repair = variable(inputs, "repair_crack", location.repair_crack)
    return Site(new, with_variable(replace(flawless(inputs, name), initiation_size=None), "initial_crack", repair))


def _geometry(inputs: Inputs, location: Location) -> geometry.Geometry | None:
    metres = 1e-3 if inputs.config.units == "si" else 1.0
    if isinstance(location.geometry, crack_model.TableGeometry):
        table = inputs.table(location.geometry)
        column = "beta" if "beta" in table else "k_per_stress"
        sizes, factors = table["crack_size"].to_numpy(float), table[column].to_numpy(float)
        return geometry.GeometryTable(sizes, factors, column == "beta", metres=metres)
    models = {"constant": geometry.ConstantBeta, "hole": geometry.Hole}
    return None if location.geometry is None else models[location.geometry.model](metres=metres)


def _growth(
    inputs: Inputs, location: Location, shape: geometry.Geometry | None, curves: TableOptions | None
) -> growth.GrowthLaw:
    law = location.growth
    if isinstance(law, crack_model.TableGrowth):
        table = inputs.table(law)
        return growth.GrowthTable(table["flights"].to_numpy(float), table["crack_size"].to_numpy(float))
    if isinstance(law, crack_model.HistoriesGrowth):
        return _histories(inputs.table(curves or law))
    if isinstance(law, crack_model.PowerLaw):
        assert shape is not None
        return growth.Walker(shape)
    if isinstance(law, SpectrumGrowth):
        assert shape is not None
        own = {key: one for key, one in quantities(location).items() if key in ("c", *shape.variables)}
        typical = {key: _typical(variable(inputs, key, one)) for key, one in own.items()}
        return spectrum_growth(inputs, law, shape, typical, SIZE_CAP * INCH[inputs.config.units])
    return growth.Exponential()


def _typical(value: Variable) -> Array:
    """The median, with every prior at its own."""
    if isinstance(value, Uncertain):
        value = value.make(**{key: prior.median for key, prior in value.priors.items()})
    return np.array([value.median])


def _histories(table: pd.DataFrame) -> growth.GrowthHistories:
    starts = np.flatnonzero(table["history"].ne(table["history"].shift()))
    flights, sizes = (np.split(table[column].to_numpy(float), starts[1:]) for column in ("flights", "crack_size"))
    curves = [_history(own, size) for own, size in zip(flights, sizes, strict=True)]
    firsts = table.iloc[starts].drop(columns=["history", "flights", "crack_size"])
    columns = {str(name): firsts[name].to_numpy(float) for name in firsts.select_dtypes("number")}
    return growth.GrowthHistories(tuple(curves), columns.pop("weight"), columns)


def _history(flights: Array, sizes: Array) -> growth.GrowthTable:
    """As a growth table: linear from a first size of 0, and continued back to flight 0 if it starts later."""
    least = 1e-12 * sizes[-1]
    if flights[0] > 0:
        start = sizes[0] * (sizes[0] / max(sizes[1], least)) ** (flights[0] / (flights[1] - flights[0]))
        flights, sizes = np.append(0.0, flights), np.append(max(start, least), sizes)
    # A crack that rests must still rise a little, for its age to follow from its size.
    rising = np.maximum(sizes, least) * (1 + 1e-8 * np.cumsum(np.diff(np.maximum(sizes, least), prepend=-1) <= 0))
    return growth.GrowthTable(flights, np.append(0.0, rising[1:]) if sizes[0] == 0 < sizes[1] else rising)


def methods(inputs: Inputs, names: Iterable[str]) -> dict[str, detection.Method]:
    made = {}
    for name in sorted(set(names)):
        method, costs = inputs.config.methods[name], inputs.cost(name)
        rows = tuple(zip(costs["flights"], costs["cost"], strict=True))
        made[name] = detection.Method(name, _pod(inputs, method.pod), method.poi, method.sizing_error, rows)
    return made


def _pod(inputs: Inputs, pod: maintenance.PodCurve) -> detection.Pod:
    if isinstance(pod, maintenance.LogLogisticPod):
        q = pod.q or np.pi / np.sqrt(3) * _log_spread(pod) / logit(0.9)
        return detection.LogLogisticPod(pod.a50, q, a_min=pod.a_min)
    if isinstance(pod, maintenance.LognormalPod):
        given = {"mu": np.log(pod.a50 - pod.a_min), "sigma": _log_spread(pod) / ndtri(0.9)} if pod.a50 else pod.params
        return detection.CdfPod(lognormal(**given), a_min=pod.a_min)
    if isinstance(pod, maintenance.WeibullPod):
        return detection.CdfPod(Weibull(pod.shape, pod.scale), a_min=pod.a_min)
    if isinstance(pod, maintenance.StepPod):
        return detection.TablePod(np.array([pod.size]), np.ones(1), a_min=pod.a_min)
    if isinstance(pod, maintenance.TrialPod):
        fit = trial_of(inputs.table(pod), pod).fit
        return detection.FittedPod(fit.mu, fit.sigma, fit.link.cdf, pod.size_scale == "log", a_min=pod.a_min)
    assert isinstance(pod, maintenance.TablePod)
    table = inputs.table(pod)
    return detection.TablePod(table["crack_size"].to_numpy(float), table["pod"].to_numpy(float), a_min=pod.a_min)


def _log_spread(pod: maintenance.LogLogisticPod | maintenance.LognormalPod) -> float:
    assert pod.a50 is not None and pod.a90 is not None
    return float(np.log((pod.a90 - pod.a_min) / (pod.a50 - pod.a_min)))


def schedule(inputs: Inputs, plan: maintenance.Plan, last: int) -> detection.Schedule:
    """A plan's fixed inspections up to flight `last`."""
    by_name = methods(inputs, plan.methods)
    return detection.schedule_of(
        (flight, by_name[series.method]) for series in plan.inspections for flight in series.flights(last)
    )
