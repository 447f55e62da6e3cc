"""Turns the parsed config into the objects of the physics."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit, ndtri

from pdta.analysis.fitted_pod import correlation_of, fitted_pod, trial_priors
from pdta.analysis.spectrum_growth import spectrum_growth
from pdta.arrays import Array, Real
from pdta.config import crack_model, maintenance, pod_curves
from pdta.config import quantities as given
from pdta.config.base import Model, TableOptions
from pdta.config.schema import Location
from pdta.config.spectrum import SpectrumGrowth, TableRate
from pdta.physics import detection, geometry, growth
from pdta.physics.detail import Detail, Site
from pdta.physics.distributions import Capped, Distribution, Fixed, Mixture, Positive, Tabulated, Weibull
from pdta.physics.exceedances import PeakOfExceedances
from pdta.physics.families import Uncertain, distribution, lognormal, must_be_positive
from pdta.physics.repairs import ONLY_REPAIR, Repair, RepairCosts
from pdta.physics.unknowns import OF_METHODS, OF_STRESS, Unknown
from pdta.records.bookable import bookable_methods
from pdta.records.inputs import Inputs

Quantity = float | given.Distribution | given.Prior
Variable = Distribution | Uncertain | Unknown
INCH = {"us": 1.0, "si": 25.4}
SIZE_CAP = 100  # inches
SIGNED = ("r_ratio", "gamma", "net_radius")
PER_PART = ("growth_factor", "toughness", "yield_strength", "critical_crack")
PATHS = {  # in the config, of the variables that are not keys of the location itself
    **{name: f"growth.{name}" for name in ("rate", "gamma", *crack_model.PowerLaw.model_fields)},
    **{name: f"geometry.{name}" for name in ("beta", "radius", "width")},
    **{f"net_{name}": f"net_section.{name}" for name in ("radius", "width")},
}


def known(inputs: Inputs, quantity: Quantity, positive: bool = True) -> Distribution:
    """A number or a distribution with no priors in it."""
    assert not isinstance(quantity, given.Prior)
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
    inputs: Inputs, name: str, quantity: Quantity, priors: Mapping[str, Distribution] | None = None
) -> Variable:
    """`priors` stand in for parameters that the config leaves out."""
    positive = name not in SIGNED
    if isinstance(quantity, given.Prior):
        return Unknown(PATHS.get(name, name), known(inputs, quantity.prior, positive))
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
    detail = detail.sharing(lambda key: key != name)
    if isinstance(value, Unknown):
        detail, value = replace(detail, shared={**detail.shared, name: value}), Fixed(value.prior.median)
    if isinstance(value, Uncertain):
        return replace(detail, variables=variables, uncertain=uncertain | {name: value})
    return replace(detail, variables=variables | {name: value}, uncertain=uncertain)


def _named(value: Variable, location: Location) -> Variable:
    if isinstance(value, Unknown) and value.name == "growth.c" and isinstance(location.growth, SpectrumGrowth):
        return replace(value, name="growth.rate.c")
    return value


def with_stress(inputs: Inputs, detail: Detail, quantity: Quantity | None) -> Detail:
    """The peak stress is drawn anew for each flight, so a prior in it is on a number that all parts share."""
    detail = detail.sharing(lambda key: not key.startswith(OF_STRESS))
    stress = None if quantity is None else variable(inputs, "max_stress", quantity)
    if isinstance(stress, Unknown):
        detail = replace(detail, shared={**detail.shared, f"{OF_STRESS}number": stress}, stress_given=Fixed)
    elif isinstance(stress, Uncertain):
        detail = replace(detail.with_unknowns(stress.parameters), stress_given=stress.make)
    else:
        return replace(detail, max_stress=stress, stress_given=None)
    return replace(detail, max_stress=detail.stress({key: one.prior.median for key, one in detail.shared.items()}))


def flawless(inputs: Inputs, name: str, curves: TableOptions | None = None, repair: str | None = None) -> Detail:
    """A location's part, as built or after a `repair`, still without its flaw. `curves` replaces its histories."""
    location = inputs.config.locations[name]
    location = location if repair is None else location.as_repaired(repair)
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
        residual_strength=strength,
        net_section=net_section if location.net_section else None,
        initiation_size=None if isinstance(law, growth.GrowthHistories) else location.initiation_size,
        size_cap=SIZE_CAP * INCH[inputs.config.units],
    )
    for key, quantity in quantities(location).items():
        if key not in in_file:
            detail = with_variable(detail, key, _named(variable(inputs, key, quantity), location))
    return with_stress(inputs, detail, location.max_stress)


def site(inputs: Inputs, name: str, flaw: Variable | None = None) -> Site:
    """A location's part as built and after each repair. `flaw` replaces the initial flaw of the config.

    All know the unknowns of every method in its plans, findings and bookings, and that the programme may book.
    """
    names = {method for plan in inputs.config.locations[name].plans.values() for method in plan.methods}
    names |= bookable_methods(inputs, name)
    if inputs.findings is not None:
        names |= set(inputs.findings.loc[inputs.findings["location"] == name, "method"]) - {""}
    priors = {path: prior for method in methods(inputs, names).values() for path, prior in method.unknowns.items()}
    return _site(inputs, name, flaw).changed(lambda detail: detail.with_unknowns(priors))


def _site(inputs: Inputs, name: str, flaw: Variable | None) -> Site:
    location = inputs.config.locations[name]
    new = _flawed(inputs, flawless(inputs, name), location, flaw)
    repairs = [
        Repair(key, _repaired(inputs, name, key, new, flaw), repair.up_to or np.inf, repair.scheduled)
        for key, repair in location.repairs.items()
    ]
    if not all(repair.scheduled for repair in repairs):
        return Site(new, repairs)
    only = _only_repair(inputs, name, new)
    return Site(new, [Repair(ONLY_REPAIR, only), *repairs] if repairs else only)


def _flawed(inputs: Inputs, detail: Detail, location: Location, flaw: Variable | None) -> Detail:
    if isinstance(location.growth, crack_model.HistoriesGrowth):
        return detail
    return with_variable(detail, detail.flaw, flaw or variable(inputs, detail.flaw, getattr(location, detail.flaw)))


def _only_repair(inputs: Inputs, name: str, new: Detail) -> Detail | None:
    location = inputs.config.locations[name]
    if isinstance(location.growth, crack_model.HistoriesGrowth) and location.growth.repair_file is not None:
        return flawless(inputs, name, location.growth.repair_file)
    if location.repair_crack is None or isinstance(location.repair_crack, str):
        return None if location.repair_crack else new
    flaw = variable(inputs, "repair_crack", location.repair_crack)
    return with_variable(replace(flawless(inputs, name), initiation_size=None), "initial_crack", flaw)


def _repaired(inputs: Inputs, name: str, key: str, new: Detail, flaw: Variable | None) -> Detail | None:
    """A prior that a repair takes over is the one of the part as built. One that it gives is its own."""
    location = inputs.config.locations[name]
    repair = location.repairs[key]
    if repair.is_ideal or not repair.changes:
        return None if repair.is_ideal else new
    detail = flawless(inputs, name, repair=key)
    detail = _flawed(inputs, detail, location.as_repaired(key), None if repair.has_own_flaw else flaw)

    def own(label: str) -> str:
        path = PATHS.get(label, label)
        return f"repairs.{key}.{path}" if path.partition(".")[0] in repair.changes else label

    return replace(
        detail,
        uncertain={name: replace(one, label=own(one.label)) for name, one in detail.uncertain.items()},
        shared={name: replace(one, name=own(one.name)) for name, one in detail.shared.items()},
    )


def repair_costs(inputs: Inputs, name: str, site: Site) -> RepairCosts:
    location = inputs.config.locations[name]
    costs = [
        location.repairs[key].cost if key in location.repairs else location.repair_cost for key in site.repairs.names
    ]
    return RepairCosts(tuple(inputs.cost_rows(cost) for cost in costs))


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
    if isinstance(value, Unknown):
        value = value.prior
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
        method, rows = inputs.config.methods[name], inputs.cost_rows(inputs.config.methods[name].cost)
        unknowns = _priors(inputs, method, f"{OF_METHODS}{name}.") | _priors(
            inputs, method.pod, f"{OF_METHODS}{name}.pod."
        )
        unknowns |= trial_priors(inputs, method.pod, f"{OF_METHODS}{name}.pod.")
        make = partial(_method_at, inputs, name)
        typical = make({path: prior.median for path, prior in unknowns.items()})
        made[name] = detection.Method(name, costs=rows, unknowns=unknowns, make=make if unknowns else None, **typical)
    return made


def _priors(inputs: Inputs, part: Model, path: str) -> dict[str, Distribution]:
    """Those of a part's own numbers, by path, and cut off at the ends of their ranges."""
    priors = {key: known(inputs, one.prior, key != "mu") for key, one in part if isinstance(one, given.Prior)}
    return {path + key: Capped(prior, 1.0) if key in ("poi", "false_call") else prior for key, prior in priors.items()}


def _with_values(part: Model, path: str, values: Mapping[str, Real]) -> Any:
    """A copy with these values, which may be arrays, in place of its priors."""
    return part.model_copy(update={key: values[path + key] for key, one in part if isinstance(one, given.Prior)})


def _method_at(inputs: Inputs, name: str, values: Mapping[str, Real]) -> dict[str, Any]:
    """The fields of a method that may depend on unknowns."""
    method = _with_values(inputs.config.methods[name], f"{OF_METHODS}{name}.", values)
    pod = _pod(inputs, inputs.config.methods[name].pod, f"{OF_METHODS}{name}.pod.", values)
    return {"pod": pod, "correlation": correlation_of(inputs, method)} | {
        key: getattr(method, key) for key in ("poi", "sizing_error", "false_call")
    }


def _pod(inputs: Inputs, curve: pod_curves.PodCurve, path: str, values: Mapping[str, Real]) -> detection.Pod:
    pod = _with_values(curve, path, values)
    if isinstance(curve, pod_curves.LogLogisticPod):
        q = np.pi / np.sqrt(3) * _log_spread(pod) / logit(0.9) if pod.q is None else pod.q
        return detection.LogLogisticPod(pod.a50, q, a_min=pod.a_min)
    if isinstance(curve, pod_curves.LognormalPod):
        if pod.a50 is None:
            return detection.CdfPod(lognormal(**pod.params), a_min=pod.a_min)
        return detection.CdfPod(lognormal(_log_excess(pod, pod.a50), _log_spread(pod) / ndtri(0.9)), a_min=pod.a_min)
    if isinstance(curve, pod_curves.WeibullPod):
        return detection.CdfPod(Weibull(pod.shape, pod.scale), a_min=pod.a_min)
    if isinstance(curve, pod_curves.StepPod):
        return detection.TablePod(np.zeros(1), np.ones(1), a_min=np.maximum(pod.size, pod.a_min))
    if isinstance(curve, pod_curves.TrialPod):
        return fitted_pod(inputs, curve, path, values, pod.a_min)
    assert isinstance(curve, pod_curves.TablePod)
    table = inputs.table(curve)
    return detection.TablePod(table["crack_size"].to_numpy(float), table["pod"].to_numpy(float), a_min=pod.a_min)


def _log_excess(pod: Any, size: Real) -> Real:
    return np.log(np.maximum(size - pod.a_min, 1e-100))


def _log_spread(pod: Any) -> Real:
    """Where a prior lets a50 reach a90, the curve becomes a step."""
    return np.maximum(_log_excess(pod, pod.a90) - _log_excess(pod, pod.a50), 1e-6)


def schedule(inputs: Inputs, plan: maintenance.Plan, last: int) -> detection.Schedule:
    """A plan's fixed inspections and its replacements, up to flight `last`."""
    by_name = methods(inputs, plan.methods)
    looks = [(flight, by_name[series.method]) for series in plan.inspections for flight in series.flights(last)]
    fitted = [(flight, series.repair) for series in plan.replacements for flight in series.flights(last)]
    return detection.schedule_of([*looks, *fitted])
