"""A study in memory: the same steps as the workflow, each run when first needed and then kept."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import TypeVar

import pandas as pd

from pdta.analysis.result import Result
from pdta.analysis.stored_model import risk_model
from pdta.errors import InputError
from pdta.notes import DoubtWarning, Note
from pdta.records.inputs import Inputs, load_inputs
from pdta.risk.model import RiskModel
from pdta.spelling import suggest
from pdta.stages import (
    assess_aircraft,
    assess_plan,
    assess_sensitivity,
    find_programme,
    fit_pod,
    regress_teardown,
    sample_histories,
    total_fleet,
    update_posterior,
)

Kept = TypeVar("Kept")


class Study:
    """Made by `pdta.load`. Nothing is written to disk. Every doubt about a number is raised as a `DoubtWarning`."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self._kept: dict[Hashable, object] = {}

    @property
    def locations(self) -> list[str]:
        return list(self.inputs.config.locations)

    def plans(self, location: str) -> list[str]:
        return list(self.inputs.config.locations[self._known(location)].plans)

    @property
    def notes(self) -> list[Note]:
        """The notes of the inputs and of every step run so far."""
        results = (result for result in self._kept.values() if isinstance(result, Result))
        return [*self.inputs.notes, *(note for result in results for note in result.notes)]

    def risk(self, location: str, plan: str) -> pd.DataFrame:
        """The contents of that plan's `risk.csv`."""
        return self.plan(location, plan).tables["risk"].copy()

    def pod(self, method: str) -> Result:
        """The tables under `methods/M/`, for a method whose POD is fitted to a trial."""
        trials = self.inputs.config.trials
        if method not in trials:
            fix = suggest(method, trials) if trials else "give it `pod: {model: trial, file: FILE}`"
            raise InputError(f"the study has no method {method!r} with a POD trial; {fix}")
        return self._once(("pod", method), lambda: fit_pod.fit(self.inputs, method))

    def regression(self, location: str) -> Result:
        """The tables under `locations/L/eifs/`."""
        if self.inputs.config.locations[self._known(location)].teardown is None:
            raise InputError(f"{location} has no teardown to regress; give it one in the config")
        return self._once(("regression", location), lambda: regress_teardown.regress(self.inputs, location))

    def posterior(self, location: str) -> Result:
        """The tables under `locations/L/posterior/`. The arrays `draws.PARAMETER` are draws from the posterior."""
        has_teardown = self.inputs.config.locations[self._known(location)].teardown is not None
        fit = self.regression(location).arrays if has_teardown else None
        return self._once(("posterior", location), lambda: update_posterior.update(self.inputs, location, fit))

    def model(self, location: str) -> RiskModel:
        """Stage 1, ready for `assess` on any schedule."""
        stored = self.posterior(location).arrays, self._stage1(location).arrays
        return self._once(("model", location), lambda: risk_model(self.inputs, location, *stored))

    def plan(self, location: str, plan: str) -> Result:
        """The tables under `locations/L/plans/P/`."""
        if plan not in self.plans(location):
            raise InputError(f"{location} has no plan {plan!r}; {suggest(plan, self.plans(location))}")
        model = self.model(location)
        return self._once(("plan", location, plan), lambda: assess_plan.assess_with(self.inputs, location, plan, model))

    def sensitivity(self, location: str) -> Result:
        """The table under `locations/L/sensitivity/`: the current plan with each of a few assumptions changed."""
        config = self.inputs.config.locations[self._known(location)]
        fits = self.regression(location).tables["fit"] if config.teardown else None
        stored = self.posterior(location).arrays, self._stage1(location).arrays
        plans = {name: self.plan(location, name) for name in assess_sensitivity.candidates(config)}
        return self._once(
            ("sensitivity", location),
            lambda: assess_sensitivity.assess_sensitivity(self.inputs, location, fits, *stored, plans),
        )

    def fleet(self) -> Result:
        """The tables under `fleet/`."""
        if self.inputs.config.fleet is None:
            raise InputError("the study has no fleet; give one in the config")
        tracked = {location: self.tracked(location).arrays for location in self.locations}
        return self._once(("fleet",), lambda: total_fleet.total_fleet(self.inputs, tracked))

    def programme(self, last: pd.DataFrame | None = None) -> Result:
        """The tables under `fleet/programme/`. Among equal costs it stays nearest to `last`, an earlier `bookings`."""
        if self.inputs.config.fleet is None or self.inputs.config.fleet.programme is None:
            raise InputError("the study has no programme; add `programme: {}` under `fleet` in the config")
        fleet, stored = self.fleet().arrays, {location: self._stored(location) for location in self.locations}
        rows = [] if last is None else last.dropna(subset="flights").to_dict("records")
        key = ("programme",) if last is None else ("programme", f"after {hash(repr(rows)):x}")
        return self._once(key, lambda: find_programme.find_programme(self.inputs, stored, fleet, rows))

    def _stage1(self, location: str) -> Result:
        posterior = self.posterior(location).arrays
        return self._once(("stage1", location), lambda: sample_histories.sample(self.inputs, location, posterior))

    def tracked(self, location: str) -> Result:
        """The aircraft at one location. Its arrays hold results for each posterior draw."""
        stored = self._stored(location)
        return self._once(
            ("aircraft", location), lambda: assess_aircraft.assess_aircraft(self.inputs, location, *stored)
        )

    def _stored(self, location: str) -> find_programme.Stored:
        searched = [
            name for name, plan in self.inputs.config.locations[self._known(location)].plans.items() if plan.is_searched
        ]
        stored = self.posterior(location).arrays, self._stage1(location).arrays
        return find_programme.Stored(*stored, {name: self.plan(location, name).arrays for name in searched})

    def _known(self, location: str) -> str:
        if location not in self.inputs.config.locations:
            raise InputError(f"the study has no location {location!r}; {suggest(location, self.locations)}")
        return location

    def _once(self, key: tuple[str, ...], step: Callable[[], Kept]) -> Kept:
        if key not in self._kept:
            self._kept[key] = result = step()
            for note in result.notes if isinstance(result, Result) else ():
                if note.is_doubt:
                    warnings.warn(f"{' '.join(key)}: {note.text}", DoubtWarning, stacklevel=3)
        return self._kept[key]  # type: ignore[return-value]


def load(path: str | Path) -> Study:
    """Read and check a study's config and tables. Raises `InputError` with every problem that they have."""
    return Study(load_inputs(path))
