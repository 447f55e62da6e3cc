"""The config for a user's files. It holds what they say, and marks every number of the physics that they do not."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pdta.drafting.draft import Explained, Mark, in_line, tried
from pdta.drafting.survey import Survey, Use, size_found, sizes_by_method
from pdta.maxima import SITES
from pdta.notes import listing
from pdta.spelling import fold, quote
from pdta.tables import clues
from pdta.tables.log_headers import LogVocabulary, is_site, split_location
from pdta.tables.numerals import read_numeral
from pdta.tables.units import MILLIMETRES, Units, unit_word

_SIZE_UNITS = {MILLIMETRES[word]: word for word in ("in", "mil", "mm", "cm", "m", "um")}
NEAR = 2  # folders up: a file that near is likely to be moved along with the study
_ANY_POD = {"model": "step", "size": 1}
_POD = "its POD, as {model: lognormal, a50: SIZE, a90: SIZE}"


class FirstConfig:
    """`folder` is where the config will be, and `refs` holds each table's entry in it."""

    def __init__(self, survey: Survey, folder: Path, title: str) -> None:
        self.survey, self.folder, self.title = survey, folder, title
        self.refs: list[tuple[Use, dict[str, Any]]] = []
        uses = [use for some in survey.uses.values() for use in some]
        sheets = [*(use.sheet for use in uses), *survey.capabilities]
        named = {_SIZE_UNITS[MILLIMETRES[word]] for one in sheets for some in one.size_units.values() for word in some}
        systems = {"us" if word in ("in", "mil") else "si" for word in named}
        self.units = Units(systems.pop()) if len(systems) == 1 else None
        times = [header for use in uses for header in use.found.values()]
        self.has_hours = any(clues.clock_of(header) == "hours" for header in times)
        self.has_equivalent = any(
            "equivalent_flights" in use.found for use in survey.uses["aircraft"] + survey.uses["usage"]
        )
        self.time = "hours, such as 6000 h" if self.has_hours else "flights"

    def values(self) -> dict[str, Any]:
        survey = self.survey
        units = Mark("us (in, ksi, ksi√in) or si (mm, MPa, MPa√m); sizes with no unit are read in it", "us")
        config: dict[str, Any] = {"format": 1, "title": self.title}
        config["units"] = (
            Explained(
                self.units.system,
                f"the tables' sizes are in {'inches' if self.units.system == 'us' else 'metric units'}",
            )
            if self.units
            else units
        )
        if self.has_hours:
            config["hours_per_flight"] = Mark("the hours of one flight of the baseline spectrum", 1.0)
        per = "; add per: hour if it is per flight hour" if self.has_hours else ""
        config["limit"] = Mark(f"the risk that must not be passed, as {{measure: hazard, value: RISK}}{per}")
        config["methods"] = {name: self._method(name) for name in survey.methods()} or Mark(
            "each method of inspection, as {NAME: {pod: {model: lognormal, a50: SIZE, a90: SIZE}, poi: CHANCE}}",
            {"any": {"pod": _ANY_POD}},
        )
        config["locations"] = {name: dict(self._location(name)) for name in survey.locations}
        if survey.uses["aircraft"]:
            config["fleet"] = dict(self._fleet())
        elif survey.log:
            aircraft = Mark("the file that lists each tail with its time so far and its flying in a year")
            config["fleet"] = {"aircraft": aircraft, **dict(self._fleet())}
        return config

    def _ref(self, use: Use, **first: str) -> dict[str, Any]:
        sheet, ref = use.sheet, self._where(use, **first)
        chosen: dict[str, Any] = {
            key: headers[0] if len(headers) == 1 else Mark(f"one of {listing(map(quote, headers))}", headers[0])
            for key, headers in use.guesses.items()
        }
        found = {*use.found, *["result"] * bool(use.wide), *["flights"] * (use.kind.age in use.found)}
        for name in use.kind.required:
            if name not in found:
                hours = f"; write {name.replace('flights', 'hours')} for {name} if it counts hours" * (
                    "flights" in name
                )
                chosen[name] = Mark(f"its header among {listing(map(quote, filter(None, sheet.headers)), 12)}{hours}")
        places = LogVocabulary({}, "", (), self.survey.locations).places(sheet.headers) if use.wide else []
        for place in places:  # in a location's only column, the other words describe it and name no site
            if place.site and not is_site(place.site) and sum(one.location == place.location for one in places) == 1:
                chosen[place.location] = place.header
        if chosen:
            ref["columns"] = chosen
        title, sizes = sheet.size_units["title"], "crack_size" in use.found or use.kind.name == "findings"
        if sizes and len(title) == 1 and not sheet.size_units["headers"]:
            ref["size_unit"] = _SIZE_UNITS[MILLIMETRES[min(title)]]
        self.refs.append((use, ref))
        return ref

    def _where(self, use: Use, **first: str) -> dict[str, Any]:
        path, folder = use.sheet.path.resolve(), self.folder.resolve()
        is_near = any(path.is_relative_to(above) for above in (folder, *folder.parents[:NEAR]) if above.name)
        file = Path(os.path.relpath(path, folder) if is_near else path).as_posix()
        return {**first, "file": file} | ({"sheet": use.sheet.title} if use.sheet.title else {})

    def _fleet(self) -> Iterator[tuple[str, Any]]:
        for kind in ("aircraft", "findings", "usage", "components"):
            uses = self.survey.uses[kind]
            if len(uses) == 1:
                yield kind, self._ref(uses[0])
            elif uses:
                refs = [tried(self._ref(use)) for use in uses]
                yield kind, Mark(f"the one that holds them all: {' or '.join(map(in_line, refs))}", refs[0])
        yield "horizon_years", Explained(5, "the length of the forecast, from today or from `as_of: YYYY-MM-DD`")

    def _method(self, name: str) -> dict[str, Any]:
        tables = [use for use in self.survey.uses["pod"] if split_location(use.sheet.name, [name])]
        pod = self._ref(tables[0], model="table") if len(tables) == 1 else self._pod_sizes(name) or Mark(_POD, _ANY_POD)
        return {"pod": pod, "poi": Mark("the chance that a planned look is really done, from 0 to 1")}

    def _pod_sizes(self, method: str) -> dict[str, Any] | None:
        for sheet in self.survey.capabilities if self.units else ():
            written = {fold(name): sizes for name, sizes in sizes_by_method(sheet).items()}.get(fold(method), {})
            pod: dict[str, Any] = {
                "model": Mark("lognormal or loglogistic: the curve through a50 and a90", "lognormal")
            }
            for name, cell in written.items():
                numeral, header = read_numeral(cell), re.search(r"[(\[](.*)[)\]]$", size_found(sheet, name))
                unit = unit_word((numeral.unit if numeral else "") or (header[1] if header else ""))
                if numeral and not numeral.ambiguous and self.units and unit in MILLIMETRES:
                    size = numeral.value(None) * self.units.factors("size")[unit]
                    pod[name] = Explained(float(f"{size:.6g}"), f"from {sheet.label}")
            if len(pod) == 3:
                return pod
        return None

    def _table(self, location: str, kind: str, wanted: str, stand_in: Any = None, **first: str) -> Any:
        """A location's own table; or else a mark, which offers those that are nobody's."""
        if use := self.survey.at(location, kind):
            return self._ref(use, **first)
        taken = [self.survey.at(other, kind) for other in self.survey.locations]
        free = [use for use in self.survey.uses[kind] if not any(use is other for other in taken)]
        offers = [f"{in_line(tried(self._ref(use, **first)))} if that holds here; or " for use in free[:3]]
        return Mark("".join(offers) + wanted, stand_in)

    def _location(self, name: str) -> Iterator[tuple[str, Any]]:
        survey, entries = self.survey, self.survey.entries(name)
        yield "life", Mark(f"the life to analyse, in {self.time}", 1000)
        sides = {clues.side_of(entry["site"]) for entry in entries} - {"both"}
        if sides == {"LH", "RH"}:
            yield "sites", Explained(2, "the log has a left and a right one")
        else:
            yield "sites", Mark("the number of like details on one aircraft", SITES)
        if survey.uses["components"]:
            parts = survey.uses["components"][0].names("component") or ["wing"]
            yield "component", Mark(f"the serialised part that carries it, such as {parts[0]}; null if none", parts[0])
        teardown = survey.at(name, "teardown")
        flaw = "the initial flaw size, as {dist: lognormal, mu: MU, sigma: SIGMA}"
        yield (
            "initial_crack",
            Mark(
                flaw + "; leave out what the teardown is to supply" * bool(teardown),
                {"dist": "lognormal", "mu": -20, "sigma": 1},
            ),
        )
        if teardown:
            yield "teardown", self._ref(teardown)
        yield "repair_crack", Mark("the flaw size after a repair, as a distribution; null if it is as new")
        law = "the growth law, as {model: table, file: FILE} or {model: exponential, rate: RATE}"
        yield "growth", self._table(name, "growth", law, {"model": "exponential", "rate": 1}, model="table")
        end = "; null for the end of the growth table" * bool(survey.at(name, "growth"))
        yield "critical_crack", Mark(f"the crack size at which the part fails{end}", None if end else 1e6)
        shape = "β, as {model: hole, radius: R, width: W} or {model: constant, beta: B}; null with no toughness"
        yield "geometry", self._table(name, "geometry", shape, model="table")
        if strength := survey.at(name, "residual strength"):
            yield "residual_strength", self._ref(strength)
        yield "toughness", Mark("the fracture toughness, as {dist: normal, mean: K, sd: SD}; null for no such check")
        peak = "the peak stress of a flight, as {dist: gumbel, loc: S, scale: B}; null if size alone decides"
        yield "max_stress", self._table(name, "exceedances", peak, dist="exceedances")
        yield "current_plan", "schedule"
        yield "plans", {"schedule": self._plan({fold(entry["method"]) for entry in entries})}

    def _plan(self, used: set[str]) -> dict[str, Any]:
        known = self.survey.methods()
        methods: list[Any] = [name for name in known if fold(name) in used or len(known) == 1]
        methods = methods or [Mark("the name of its method under `methods`", next(iter(known), "any"))]
        first, every = Mark(f"the first inspection, in {self.time}", 1000), Mark(f"the interval, in {self.time}", 1000)
        plan: dict[str, Any] = {"inspections": [{"method": name, "first": first, "every": every} for name in methods]}
        clock = Mark("flights, hours or equivalent: the count on which each aircraft comes due")
        return {"clock": clock} | plan if self.has_equivalent else plan
