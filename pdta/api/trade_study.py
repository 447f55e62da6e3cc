"""Trade studies: the plans of a study scored again for each value of one input."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import Result
from pdta.analysis.stored_model import risk_model
from pdta.config.base import without
from pdta.config.maintenance import Plan
from pdta.config.quantities import has_priors
from pdta.config.schema import PLAN_SETTINGS, Config, Location
from pdta.errors import InputError
from pdta.notes import Note, listing
from pdta.physics import variations
from pdta.physics.detail import Site
from pdta.planning.cheapest import Progress
from pdta.records.inputs import Inputs, load_inputs
from pdta.risk.model import RiskModel
from pdta.spelling import suggest
from pdta.stages import regress_teardown, sample_histories, update_posterior
from pdta.stages.assess_plan import assess_with

SEVERITY, STRESS, REPLACEMENT = "severity", "stress", "replacement"
SERIES_KEYS = {"threshold": "first", "interval": "every"}
FACTORS = {SEVERITY: (0.01, 100.0), STRESS: (0.2, 5.0)}  # on how the part is used, with the range of each
MOST_VALUES = 1_000
AFTER_STAGE1 = (*PLAN_SETTINGS, "plans", "current_plan", "limit")

Kept = TypeVar("Kept")
Chosen = list[tuple[str, str]]


def sweep(
    path: str | Path,
    key: str,
    values: Sequence[Any],
    locations: Sequence[str] = (),
    plans: Sequence[str] = (),
    progress: Progress = lambda text: None,
) -> pd.DataFrame:
    """One row for each location, plan and value: the plan's summary, any outcomes, and warnings about its numbers.

    `key` is a dotted key of the config or of a location, or `threshold`, `interval`, `replacement`, `severity` or
    `stress`.
    """
    if not 0 < len(values) <= MOST_VALUES:
        raise InputError(f"give from 1 to {MOST_VALUES:,} values of {key}, not {len(values):,}")
    config = load_inputs(path).config
    chosen, keys = _targets(config, key, _choose(config, locations, plans))
    # Nothing here shows a cost curve, so none is searched for.
    searched = [pair for pair in chosen if config.locations[pair[0]].plans[pair[1]].cheapest]
    fixed: dict[str, Any] = {f"locations.{name}.plans.{plan}.cheapest.cost_curve": [] for name, plan in searched}

    def load(value: Any) -> Inputs:
        try:
            if key in FACTORS:
                _check_factor(key, value)
            return load_inputs(path, fixed | dict.fromkeys(keys, value))
        except InputError as error:
            raise InputError(f"with {key} = {value}: {problem}" for problem in error.problems) from None

    for value in values:  # a wrong value is named before any time is spent
        load(value)
    steps, rows = {location: _Steps(location, progress) for location, _ in chosen}, []
    for value in values:
        inputs = load(value)
        progress(f"{key} = {value}")
        for location, plan in chosen:
            row = steps[location].row(inputs, plan, **({key: value} if key in FACTORS else {}))
            rows.append({"value": value, "location": location, "plan": plan} | row)
    table = pd.DataFrame(rows).sort_values(["location", "plan"], kind="stable", ignore_index=True)
    return table[[*table.columns.drop("warnings"), "warnings"]]


def _check_factor(key: str, value: Any) -> None:
    low, high = FACTORS[key]
    if not (isinstance(value, int | float) and low <= value <= high):
        meaning = "; it multiplies the stresses of the config, so 1.1 is 10% more" if key == STRESS else ""
        raise InputError(f"a {key} is a number from {low:g} to {high:g}{meaning}")


def _choose(config: Config, locations: Sequence[str] = (), plans: Sequence[str] = ()) -> Chosen:
    for name in locations:
        if name not in config.locations:
            raise InputError(f"the study has no location {name!r}; {suggest(name, list(config.locations))}")
    pairs = [
        (name, plan) for name in sorted(set(locations or config.locations)) for plan in config.locations[name].plans
    ]
    known = sorted({plan for _, plan in pairs})
    for name in plans:
        if name not in known:
            raise InputError(f"there is no plan {name!r} to sweep; {suggest(name, known)}")
    return [pair for pair in pairs if not plans or pair[1] in plans]


def _targets(config: Config, key: str, chosen: Chosen) -> tuple[Chosen, list[str]]:
    """Those of the chosen plans that the key can concern, and the full keys that it stands for."""
    if key in FACTORS:
        return chosen, []
    if key == REPLACEMENT:
        return _replacements(config, chosen)
    if key in SERIES_KEYS:
        return _series(config, key, chosen)
    head = key.partition(".")[0]
    if head in Config.model_fields:
        keys = [key]
    elif head in Location.model_fields:
        holders = [pair for pair in chosen if head != "plans" or key.startswith(f"plans.{pair[1]}.")]
        keys = [f"locations.{location}.{key}" for location in dict(holders)]
    else:
        known = [*FACTORS, REPLACEMENT, *SERIES_KEYS, *Config.model_fields, *Location.model_fields]
        raise InputError(f"cannot sweep {key!r}, since the config has no key {head!r}; {suggest(head, known)}")
    for folder in ("locations.{0}.", "locations.{0}.plans.{1}."):
        within = [pair for pair in _choose(config) if any(full.startswith(folder.format(*pair)) for full in keys)]
        chosen = [pair for pair in chosen if pair in within or not within]
    if not chosen or not keys:
        raise InputError(f"{key} belongs to none of the locations and plans swept; check its names and the options")
    return chosen, keys


def _series(config: Config, key: str, chosen: Chosen) -> tuple[Chosen, list[str]]:
    """The plans with one series of inspections, which is then beyond doubt the one that is meant."""
    keys = {}
    for location, plan in chosen:
        series = [index for index, one in enumerate(config.locations[location].plans[plan].inspections) if one.every]
        if len(series) == 1:
            keys[location, plan] = f"locations.{location}.plans.{plan}.inspections.{series[0]}.{SERIES_KEYS[key]}"
    if not keys:
        raise InputError(
            f"{key} needs a plan with exactly one series of inspections; for any other, name the series, "
            f"as in plans.PLAN.inspections.0.{SERIES_KEYS[key]}"
        )
    return list(keys), list(keys.values())


def _replacements(config: Config, chosen: Chosen) -> tuple[Chosen, list[str]]:
    """The plans with one replacement, or one series of them, whose first flight is then the one that is meant."""
    keys = {}
    for location, plan in chosen:
        series = config.locations[location].plans[plan].replacements
        if len(series) == 1 and len(series[0].at or ()) <= 1:
            flight = "first" if series[0].every else "at"
            keys[location, plan] = f"locations.{location}.plans.{plan}.replacements.0.{flight}"
    if not keys:
        raise InputError(
            "replacement needs a plan with exactly one replacement or series of them, such as `replacements: "
            "[{with: REPAIR, at: 10000}]`; for any other, name it, as in plans.PLAN.replacements.0.at"
        )
    return list(keys), list(keys.values())


def _stress_notes(site: Site) -> list[Note]:
    """What a higher stress would really change, and the model has no stress for."""
    left = {
        "growth rate": not all(map(variations.grows_by_stress, site.details)),
        "time to initiation": any(detail.initiation_size for detail in site.details),
        "size at which a part fails": not all(map(variations.feels_peak, site.details)),
    }
    if not any(left.values()):
        return []
    text = f"The model has no stress in the {listing(name for name in left if left[name])}, so `stress` leaves that"
    return [Note("stress", f"{text} as it is, and understates the change in risk. `severity` speeds up time.")]


class _Steps:
    """The steps of one location. Each keeps its latest result for as long as what it reads stays the same."""

    def __init__(self, location: str, progress: Progress) -> None:
        self.location, self.progress = location, progress
        self._latest: dict[Hashable, tuple[object, Any]] = {}

    def row(self, inputs: Inputs, plan: str, severity: float = 1.0, stress: float = 1.0) -> dict[str, Any]:
        config, location = inputs.config, self.location
        detail = config.locations[location]
        physics = [
            config.seed,
            config.units,
            config.hours_per_flight,
            without(detail, *AFTER_STAGE1, "stage1", "sites"),
        ]

        findings = inputs.findings
        seen = set() if findings is None else set(findings["method"][findings["location"] == location])
        evidence = [config.fleet, detail.sites, _methods(config, seen, "cost")] if config.fleet else []
        planned = {name for own in detail.plans.values() for name in own.methods if has_priors(config.methods[name])}
        evidence.append(_methods(config, planned, "cost"))
        posterior = self._keep("posterior", [physics, evidence], lambda: self._posterior(inputs))

        aim = detail.plans[detail.stage1.plan] if detail.stage1.plan else Plan()
        drawn = {name: array.tobytes() for name, array in posterior.arrays.items()}
        sampled = [
            physics,
            drawn,
            stress,
            detail.stage1,
            aim.inspections,
            aim.replacements,
            _methods(config, aim.methods, "cost", "sizing_error"),
        ]
        site, stage1 = self._keep("stage 1", sampled, lambda: self._stage1(inputs, posterior, stress))

        def make_model() -> RiskModel:
            usual = risk_model(inputs, location, posterior.arrays, stage1.arrays)
            model = RiskModel(site, usual.stage1, usual.life, usual.draws, severity)
            model.in_doubt, model.unconverged = usual.in_doubt, usual.unconverged
            return model

        def score() -> Result:
            model = self._keep("model", [sampled, severity], make_model)
            return assess_with(inputs, location, plan, model, self.progress)

        own = detail.plans[plan]
        reads = [sampled, severity, without(detail, "plans"), own, config.limit, _methods(config, own.methods)]
        result = self._keep(("plan", plan), reads, score)
        notes = [*posterior.notes, *stage1.notes, *result.notes]
        row = {str(name): cell for name, cell in result.tables["summary"].iloc[0].items()}
        if "outcomes" in result.tables:
            outcomes = result.tables["outcomes"].rename(columns={"inspections": "inspections_flown"})
            row |= {str(name): cell for name, cell in outcomes.iloc[0].items() if not str(name).endswith("_se")}
        return row | {"warnings": " ".join(n.text for n in notes if n.is_doubt)}

    def _posterior(self, inputs: Inputs) -> Result:
        self.progress(f"  {self.location}: posterior")
        has_teardown = inputs.config.locations[self.location].teardown is not None
        fit = regress_teardown.regress(inputs, self.location) if has_teardown else None
        posterior = update_posterior.update(inputs, self.location, fit.arrays if fit else None)
        return replace(posterior, notes=[*(fit.notes if fit else ()), *posterior.notes])

    def _stage1(self, inputs: Inputs, posterior: Result, stress: float) -> tuple[Site, Result]:
        """The posterior stays that of the stresses in the config, under which the evidence was gathered."""
        self.progress(f"  {self.location}: stage 1")
        site, notes = posterior_site(inputs, self.location, posterior.arrays), []
        if stress != 1:
            site, notes = variations.with_stress(site, stress), _stress_notes(site)
        result = sample_histories.sample_site(inputs, self.location, site)
        return site, replace(result, notes=notes + result.notes)

    def _keep(self, step: Hashable, reads: object, run: Callable[[], Kept]) -> Kept:
        if step not in self._latest or self._latest[step][0] != reads:
            self._latest[step] = reads, run()
        return self._latest[step][1]


def _methods(config: Config, names: Collection[str], *unread: str) -> dict[str, Any]:
    return {name: without(method, *unread) for name, method in config.methods.items() if name in names}
