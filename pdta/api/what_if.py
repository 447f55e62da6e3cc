"""One aircraft's and the fleet's figures with and without a supposition, from stored results.

Given the uncertain parameters, aircraft are independent. So the one aircraft is assessed again by the workflow's own
stage, and its share of the fleet's totals is exchanged draw by draw. A finding also changes the weights of the draws.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pdta.analysis import model_doubt
from pdta.analysis.fleet_records import aircraft_at
from pdta.analysis.in_service import InService, Service
from pdta.analysis.posterior_site import prior_site
from pdta.analysis.result import Result, seed_for, unpack
from pdta.analysis.suppositions import Asker, Supposition, flying_tail, named
from pdta.api.stored_study import StoredStudy
from pdta.arrays import Values
from pdta.clock import Clock
from pdta.fleet.totals import Totals
from pdta.inference.attribution import parts_of
from pdta.inference.reweighting import reweighted
from pdta.notes import Note
from pdta.physics.posterior_draws import Draws
from pdta.records.inputs import Inputs
from pdta.report import trust
from pdta.report.results import Results
from pdta.report.what_if_answer import Figures, WhatIfAnswer
from pdta.sampling.auto import RISK_FLOOR
from pdta.sampling.sample import under
from pdta.stages.assess_aircraft import assess_aircraft
from pdta.stages.total_fleet import Located, summed

MOST_ERROR = 0.05  # of the location's expected failures under new weights; beyond it the chains run again


@dataclass(frozen=True, eq=False)
class _Place:
    """One location: the fleet's totals there, and arrays of `assess_aircraft` that hold the aircraft asked about."""

    located: Located
    arrays: Values
    notes: tuple[Note, ...] = ()


class WhatIf:
    """Questions about one aircraft, at one location or at all. `progress` is told of anything slow."""

    def __init__(self, study: StoredStudy, tail: str, location: str, progress: Callable[[str], None]) -> None:
        self.study, self.inputs, self.progress = study, study.inputs, progress
        self.tail, config = flying_tail(self.inputs, tail), self.inputs.config
        asked = [named("--location", location, config.locations, "a location")] if location else list(config.locations)
        everywhere = {name: self._in_service(name) for name in config.locations}
        places, searched = (
            {name: everywhere[name] for name in asked},
            min(one.flying.search for one in everywhere.values()),
        )
        per_hour = any(limit.per == "hour" for name in config.locations for limit in config.limits(name))
        self.clock = Clock(config.hours_per_flight, self.inputs.in_hours, per_hour).of(dict(places[asked[0]].entry))
        self.ask, self._date = Asker(self.inputs, places, self.clock, searched), places[asked[0]].date

    def compare(self, supposed: Supposition) -> WhatIfAnswer:
        stored = {name: self.study.arrays("assess_aircraft", location=name) for name in self.inputs.config.locations}
        without = {name: _Place(Located.of(arrays), arrays) for name, arrays in stored.items()}
        change = self._with_finding if supposed.has_finding else self._with_work
        changed = {name: change(supposed.inputs, name, without[name]) for name in supposed.locations}
        notes = [replace(note, text=f"{name}: {note.text}") for name, place in changed.items() for note in place.notes]
        before, after = self._figures(without), self._figures(without | changed)
        for name in () if supposed.has_finding else changed:
            # Work ahead does not move the uninspected limit, so it must not seem to, even within its error.
            row = after.rows[name]
            row |= {column: before.rows[name][column] for column in ("limit_flight", "limit_flight_se")}
            row["passes_limit_before_inspection"] = row["limit_flight"] <= np.fmin(row["next_inspection"], np.inf)
        posteriors = {name: self.study.arrays("update_posterior", location=name) for name in stored}
        in_doubt, _ = model_doubt.over_locations(posteriors)
        unconverged, horizon = model_doubt.unconverged(posteriors), self.ask.horizon
        return WhatIfAnswer(
            self.tail, supposed, before, after, self.clock, self._date, notes, in_doubt, unconverged, horizon
        )

    def warnings(self, case: WhatIfAnswer) -> list[str]:
        """Those of the run that reach the fleet's figures, and what the supposition adds to them."""
        said = [str(remark) for remark in trust.fleet_doubts(Results(self.study.results))]
        return said + [note.text for note in case.notes if note.is_doubt]

    def _in_service(self, location: str) -> InService:
        return Service(self._alone(self.inputs), location, self.study.plans(location)).aircraft()[self.tail]

    def _alone(self, inputs: Inputs) -> Inputs:
        """The others stay in the records, since a component may have come from one."""
        assert inputs.aircraft is not None
        status = inputs.aircraft["status"].where(inputs.aircraft["tail"] == self.tail, "retired")
        return replace(inputs, aircraft=inputs.aircraft.assign(status=status))

    def _assess(self, inputs: Inputs, location: str, posterior: Values) -> Result:
        stage1 = self.study.arrays("sample_histories", location=location)
        return assess_aircraft(self._alone(inputs), location, posterior, stage1, self.study.plans(location))

    def _with_work(self, inputs: Inputs, location: str, stored: _Place, posterior: Values | None = None) -> _Place:
        before = self._assess(self.inputs, location, self.study.arrays("update_posterior", location=location))
        after = self._assess(inputs, location, posterior or self.study.arrays("update_posterior", location=location))
        old, new = (Totals(**under(one.arrays, "totals")) for one in (before, after))
        located = Located(stored.located.totals.plus(old, -1).plus(new), Draws.from_arrays(after.arrays), 0.0)
        return _Place(located, after.arrays, tuple(note for note in after.notes if note not in before.notes))

    def _with_finding(self, inputs: Inputs, location: str, stored: _Place) -> _Place:
        posterior, config = self.study.arrays("update_posterior", location=location), inputs.config.locations[location]
        before, after = (
            [
                part
                for one in aircraft_at(study, location)
                if one.tail == self.tail
                for part in parts_of(one, config.sites)
            ]
            for study in (self.inputs, inputs)
        )
        site, seed = prior_site(inputs, location, str(posterior["family"])), seed_for(inputs.config.seed, "what if")
        draws = reweighted(site, stored.located.draws, before, after, seed)
        if draws is not None and _resolves(draws, stored.located.totals):
            place = self._with_work(inputs, location, stored, posterior | draws.to_arrays())
        else:
            self.study.require_current()
            self.progress("The stored posterior does not reach that far, so the location is worked out again.")
            place = self._worked_again(inputs, location)
        flown = {config.plans[plan].kind for plan in unpack("aircraft", stored.arrays)["plan"] if plan}
        if site.parameters and flown - {"none", "inspections"}:
            text = "The schedules that were searched for are kept as they are; a run would search again."
            place = replace(place, notes=(*place.notes, Note("accuracy", text)))
        return place

    def _worked_again(self, inputs: Inputs, location: str) -> _Place:
        from pdta.stages.sample_histories import sample
        from pdta.stages.update_posterior import update

        has_teardown = inputs.config.locations[location].teardown is not None
        regression = self.study.arrays("regress_teardown", location=location) if has_teardown else None
        posterior = update(inputs, location, regression)
        stage1 = sample(inputs, location, posterior.arrays)
        fleet = assess_aircraft(inputs, location, posterior.arrays, stage1.arrays, self.study.plans(location))
        return _Place(Located.of(fleet.arrays), fleet.arrays, (*posterior.notes, *stage1.notes, *fleet.notes))

    def _figures(self, places: dict[str, _Place]) -> Figures:
        rows, curves, means = {}, {}, {}
        for name, place in places.items():
            (rows[name],) = unpack("aircraft", place.arrays).query("tail == @self.tail").to_dict("records")
            curves[name] = unpack("curves", place.arrays).query("tail == @self.tail")
            draws = place.located.draws
            means[name] = {parameter: float(draws.mean(values)) for parameter, values in draws.values.items()}
        totals = summed([replace(place.located, totals=place.located.totals.last()) for place in places.values()])
        return Figures(rows, curves, totals.iloc[0].to_dict(), means)


def _resolves(draws: Draws, totals: Totals) -> bool:
    """The stored totals are by the old plain draws, so only the weighted ones can judge."""
    failures = totals.failures[-1]
    if len(draws) == 1 or len(failures) == 1:
        return True
    weighted, failures = draws.for_means(), failures[draws.weighted]
    return bool(weighted.error(failures) <= MOST_ERROR * np.maximum(weighted.mean(failures), RISK_FLOOR))
