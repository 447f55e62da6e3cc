"""Checks that the keys of a location and its plans fit together."""

from __future__ import annotations

from collections.abc import Collection

from pdta import maxima
from pdta.config.base import Model
from pdta.config.crack_model import HistoriesGrowth, HoleGeometry, PowerLaw, TableGrowth
from pdta.config.maintenance import Plan
from pdta.config.names import Names
from pdta.config.quantities import FITTED_FAMILIES, Distribution, Prior, has_priors
from pdta.config.repair_checks import Refuse, check_repairs
from pdta.config.schema import Location
from pdta.config.spectrum import NasgroRate, SpectrumGrowth
from pdta.spelling import quote, suggest


def check_location(
    name: str, location: Location, names: Names, columns: Collection[str] | None, refuse: Refuse
) -> None:
    """`columns` are the variables that a table of histories supplies; None if that table was not read."""
    if isinstance(location.growth, HistoriesGrowth):
        _check_histories(location, location.growth, refuse)
    check_part(location, columns, refuse)
    check_repairs(location, names.methods, refuse)
    if location.life > maxima.LIFE:
        refuse(("life",), f"it is over the limit of {maxima.LIFE:,} flights; let one flight stand for several cycles")
    elif location.step and location.life // location.step > maxima.RESULT_ROWS:
        refuse(("step",), f"it gives more than the limit of {maxima.RESULT_ROWS:,} result rows; use a longer step")
    _check_plan_names(location, names.plans[name], refuse)
    for plan_name, plan in location.plans.items():
        for method in plan.methods:
            if method not in names.methods:
                refuse(
                    ("plans", plan_name), f"{quote(method)} is not under `methods`; {suggest(method, names.methods)}"
                )
        if location.life <= maxima.LIFE and (cause := _plan_size_fault(plan, location.life)):
            refuse(("plans", plan_name), cause)


def check_part(location: Location, columns: Collection[str] | None, refuse: Refuse) -> None:
    """The crack model of a location, or of one `as_repaired`."""
    if (
        location.initial_crack is None
        and location.initiation is None
        and not isinstance(location.growth, HistoriesGrowth)
    ):
        refuse((), "there is no flaw to grow; give initial_crack, or initiation with initiation_size, or a teardown")
    _check_flaw(location, refuse)
    if isinstance(location.growth, SpectrumGrowth):
        _check_spectrum(location, refuse)
    _check_sampler(location, refuse)
    if columns is not None:
        _check_failure(location, columns, refuse)


def _check_flaw(location: Location, refuse: Refuse) -> None:
    if location.initial_crack is not None and location.initiation is not None:
        refuse(("initiation",), "give initial_crack or initiation, not both")
    if (location.initiation is None) != (location.initiation_size is None):
        refuse(("initiation_size",), "initiation and initiation_size go together; give both or neither")
    key = "initial_crack" if location.initiation is None else "initiation"
    flaw, teardown = getattr(location, key), location.teardown
    if isinstance(flaw, Distribution) and (flaw.missing or flaw.dist == "auto"):
        lack = " and ".join(flaw.missing)
        if teardown is None:
            fix = f"give {lack}" if lack else "name a family with its parameters"
            refuse((key,), f"only a teardown can supply what is left out; {fix}, or add a teardown")
        elif flaw.dist not in FITTED_FAMILIES:
            refuse((key,), f"a teardown fits lognormal and weibull only; use one of those, or give {lack}")
    if teardown is None:
        return
    if not isinstance(flaw, Distribution):
        refuse((key,), "a teardown cannot inform a fixed number; give a distribution, or leave the key out")
    elif teardown.regression == "life" and key == "initial_crack" and (flaw.params or flaw.dist not in FITTED_FAMILIES):
        refuse(
            (key,),
            "with `regression: life` the family describes the life to a baseline size; "
            "give only `dist`, as lognormal, weibull or auto",
        )
    if teardown.baseline_size and teardown.regression != "life":
        refuse(("teardown", "baseline_size"), "it has a use only with `regression: life`; add that, or remove it")


def _check_sampler(location: Location, refuse: Refuse) -> None:
    parts = [location, location.growth, getattr(location.growth, "rate", None), location.geometry, location.net_section]
    numbers = [value for part in parts if isinstance(part, Model) for _, value in part]
    unknown = has_priors(location.max_stress) or any(isinstance(value, Prior) for value in numbers)
    if unknown and location.stage1.method != "auto":
        refuse(
            ("stage1", "method"),
            f"{location.stage1.method} aims its draws at one crack model, so it cannot follow a number of that model "
            "that has a prior; use `auto`, or give the number",
        )


def _check_histories(location: Location, growth: HistoriesGrowth, refuse: Refuse) -> None:
    if location.teardown:
        refuse(("teardown",), "histories have no master curve to regress along; use a growth table or law")
    if has_priors(location):
        refuse((), "ready-made histories cannot be updated, so they take no priors; give the parameters as numbers")
    if location.repair_crack not in (None, "ideal"):
        refuse(("repair_crack",), "with histories a repair is as new or `ideal`; for another, give growth.repair_file")
    elif location.repair_crack and growth.repair_file:
        refuse(("repair_crack",), "give `repair_crack: ideal` or growth.repair_file, not both")


def _check_spectrum(location: Location, refuse: Refuse) -> None:
    for key in ("beta", "radius", "width"):
        if not isinstance(getattr(location.geometry, key, 0.0), float):
            refuse(
                ("geometry", key),
                "a load sequence makes one master curve for all parts, so the geometry must be in plain numbers; "
                "put the scatter on growth_factor, or make `model: histories` with a crack growth code",
            )


def _check_failure(location: Location, columns: Collection[str], refuse: Refuse) -> None:
    def has(key: str) -> bool:
        return getattr(location, key) is not None or key in columns

    by_stress = isinstance(location.growth, PowerLaw | SpectrumGrowth)
    strengths = [key for key in ("toughness", "yield_strength", "residual_strength") if has(key)]
    if location.geometry is None and (by_stress or has("toughness")):
        needs = f"{location.growth.model} growth" if by_stress else "toughness"
        refuse(("geometry",), f"{needs} needs a geometry; for β = 1 write geometry: {{model: constant, beta: 1}}")
    if strengths and not (has("max_stress") or by_stress):
        refuse((strengths[0],), "there is no stress to hold it against; give max_stress")
    if has("max_stress") and not strengths:
        refuse(("max_stress",), "nothing resists it; give toughness, yield_strength or residual_strength, or remove it")
    if location.net_section and not has("yield_strength"):
        refuse(("net_section",), "it needs yield_strength; add that")
    if location.net_section is True and not isinstance(location.geometry, HoleGeometry):
        refuse(("net_section",), "`true` takes its sizes from a hole geometry; without one, give {width, radius}")
    by_size = set(strengths) - {"yield_strength"} or location.net_section or has("critical_crack")
    has_kc = isinstance(getattr(location.growth, "rate", None), NasgroRate)
    if not by_size and not has_kc and not isinstance(location.growth, TableGrowth | HistoriesGrowth):
        refuse((), "no crack can ever fail; give critical_crack, toughness, residual_strength or net_section")


def _check_plan_names(location: Location, plans: list[str], refuse: Refuse) -> None:
    stage1 = location.stage1
    for key, plan in ((("current_plan",), location.current_plan), (("stage1", "plan"), stage1.plan)):
        if plan is not None and plan not in plans:
            refuse(key, f"{quote(plan)} is not a plan of this location; {suggest(plan, plans)}")
    if stage1.method == "scis-hstar":
        aimed_at = location.plans.get(stage1.plan or "")
        if stage1.plan is None or (aimed_at and aimed_at.kind not in ("inspections", "none")):
            refuse(("stage1", "plan"), "scis-hstar aims at a plan of fixed `inspections`; name one")


def _plan_size_fault(plan: Plan, life: int) -> str | None:
    schedules = [plan.cheapest.candidates] if plan.cheapest else plan.inspections
    count = sum(len(schedule.flights(life)) for schedule in (*schedules, *plan.replacements))
    if count > maxima.INSPECTIONS:
        return f"{count:,} inspections are over the limit of {maxima.INSPECTIONS:,} in one plan; lengthen the interval"
    if plan.cheapest and not plan.cheapest.candidates.flights(life):
        return f"no candidate lies within the life of {life} flights; give earlier ones"
    return None
