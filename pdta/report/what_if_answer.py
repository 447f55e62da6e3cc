"""The answer of `pdta whatif`: plain sentences, and the figures with and without what was supposed."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdta.analysis.suppositions import Supposition
from pdta.arrays import TINY, log_none
from pdta.clock import Clock
from pdta.notes import Note, listing
from pdta.report import words

CLOSE_CALL = 2.0  # standard errors of the limit flight within which no answer is a yes
Row = dict[Any, Any]


@dataclass(frozen=True, eq=False)
class Figures:
    """By location, the aircraft's `rows` of aircraft.csv and its `curves`, and the posterior `means`."""

    rows: dict[str, Row]
    curves: dict[str, pd.DataFrame]
    fleet: Row
    means: dict[str, dict[str, float]]

    @property
    def pof(self) -> float:
        return float(-np.expm1(log_none(np.array([row["pof"] for row in self.rows.values()])).sum()))

    def first_above(self, location: str) -> float:
        """The first flight above the limit with all its work done, or infinity. After a visit it is interpolated."""
        row, curve = self.rows[location], self.curves[location]
        if row["passes_limit_before_inspection"]:
            return row["limit_flight"]
        if not row["max_hazard"] > row["limit"]:
            return math.inf
        points = {row["max_hazard_flight"]: row["max_hazard"]} | dict(curve[["flight", "hazard"]].to_numpy())
        flights = sorted(points)
        logs = np.log([max(points[flight], TINY) / row["limit"] for flight in flights])
        if not (after := int(np.argmax(logs > 0))):
            return flights[0]
        return math.floor(np.interp(0.0, logs[after - 1 : after + 1], flights[after - 1 : after + 1])) + 1


@dataclass(frozen=True, eq=False)
class WhatIfAnswer:
    """`date` gives the day on which the aircraft reaches a flight. `notes` are on the figures `with_it`."""

    tail: str
    supposed: Supposition
    without: Figures
    with_it: Figures
    clock: Clock
    date: Callable[[float], str]
    notes: list[Note]
    in_doubt: list[str]  # the locations whose findings speak against their model
    unconverged: list[str]
    horizon_flight: int

    @property
    def horizon(self) -> str:
        assert self.supposed.inputs.config.fleet is not None
        return words.count(self.supposed.inputs.config.fleet.horizon_years, "year")

    @property
    def now(self) -> int:
        return next(iter(self.without.rows.values()))["flights"]

    def when(self, flight: float) -> str:
        return self.clock.at(flight) + (f" ({words.day(day)})" if (day := self.date(flight)) else "")


def answer(case: WhatIfAnswer) -> list[str]:
    """The first sentence is the verdict."""
    said = [_outlook(case), _fleet(case)]
    if case.supposed.deferred_to is not None:
        verdict, allowed = _may_fly(case, case.supposed.deferred_to)
        said = [verdict, *said[not allowed :]]
    if case.in_doubt:
        said.append(f"No figure at {listing(case.in_doubt)} is shown to hold, since the model is in doubt there.")
    for name, row in case.without.rows.items():
        if row["overdue"]:
            owed = case.clock.at(row["overdue_since"], row.get("overdue_since_hours"))
            said.append(f"It is overdue at {name}: there is no record of the work at {owed}, and no figure counts it.")
    if case.supposed.has_finding and case.without.means != case.with_it.means:
        said.append("The other aircraft's limits move too. `pdta record` and `pdta run` give each of them.")
    return said


def _may_fly(case: WhatIfAnswer, until: int) -> tuple[str, bool]:
    """Every location counts, asked about or not: it is the aircraft that flies."""
    rows, tail, clock = case.with_it.rows, case.tail, case.clock
    if booked := [name for name, row in rows.items() if row["due_before_flight"]]:
        return f"No. {tail} must not fly until its booking at {listing(booked)} is done.", False
    first, place = min((case.with_it.first_above(name), name) for name in rows)
    if first <= case.now + 1:
        return f"No. {tail} is above the limit at {place} now.", False
    # What work leaves behind is followed only as far as the horizon.
    reach = min(first - 1, until)
    unseen = [name for name, row in rows.items() if row["next_inspection"] < reach and case.horizon_flight < reach]
    beyond = (
        f"The risk after its work at {listing(unseen)} is known only to the horizon, {clock.at(case.horizon_flight)}"
    )
    if first <= until:
        left = beyond if unseen else f"It may fly {clock.span(first - 1 - case.now)} more from today"
        return f"No. {tail} passes the limit at {place} at {case.when(first)}, before {clock.at(until)}. {left}.", False
    if unjudged := [name for name, row in rows.items() if not (row["limit"] > 0 and row["hazard"] >= 0)]:
        return f"Cannot tell. {tail} has no limit per flight, or no resolved risk, at {listing(unjudged)}.", False
    if case.in_doubt:
        where = listing(case.in_doubt)
        return f"Cannot tell. By the model it may, but the findings at {where} speak against the model.", False
    if case.unconverged:
        return f"Cannot tell. The chains did not converge at {listing(case.unconverged)}.", False
    if unseen:
        return f"Cannot tell. {beyond}; raise `horizon_years` and run the study again.", False
    bare = {name: row for name, row in rows.items() if not row["next_inspection"] < until and row["limit_flight"] > 0}
    for name, row in bare.items():
        if row["limit_flight"] - CLOSE_CALL * row["limit_flight_se"] <= until:
            reached = f"{clock.at(row['limit_flight'])}, give or take {clock.span(CLOSE_CALL * row['limit_flight_se'])}"
            return f"Too close to call. {tail} reaches the limit at {name} at {reached}.", False
    verdict = f"Yes. {tail} stays within the limit until {case.when(until)}."
    if bare:
        name = min(bare, key=lambda name: bare[name]["limit_flight"])
        verdict += f" With nothing done, it passes that of {name} at {case.when(bare[name]['limit_flight'])}."
    return verdict, True


def _outlook(case: WhatIfAnswer) -> str:
    """Over the horizon, at every location."""
    (before, old_place), (after, place) = (_first_in_horizon(figures) for figures in (case.without, case.with_it))
    if not all(row["limit"] > 0 for row in case.with_it.rows.values()) and math.isinf(after):
        return f"{case.tail} cannot be judged at every location, since one has no limit per flight."

    def passes(flight: float, where: str) -> str:
        if flight <= case.now + 1:
            return f"is above the limit at {where} now"
        return f"passes the limit at {where} at about {case.when(flight)}"

    stays = f"stays within the limit for {case.horizon}"
    with_it, without = (
        stays if math.isinf(one) else passes(one, at) for one, at in ((after, place), (before, old_place))
    )
    if with_it == without:
        return f"With it or without, {case.tail} {with_it}."
    return f"With it, {case.tail} {with_it}. Without it, it {without}."


def _first_in_horizon(figures: Figures) -> tuple[float, str]:
    firsts = {name: figures.first_above(name) for name in figures.rows}
    return min((one if one <= figures.curves[name]["flight"].max() else math.inf, name) for name, one in firsts.items())


def _fleet(case: WhatIfAnswer) -> str:
    own = _move(case.without.pof, case.with_it.pof)
    fleet = _move(case.without.fleet["p_any_failure"], case.with_it.fleet["p_any_failure"])
    return f"Its chance of a failure within {case.horizon} {own}, and the fleet's {fleet}."


def _move(before: float, after: float) -> str:
    old, new = words.risk(before), words.risk(after)
    return f"stays at {new}" if old == new else f"{'rises' if after > before else 'falls'} from {old} to {new}"


def table(case: WhatIfAnswer) -> list[tuple[str, str, str]]:
    """Each figure's name, and its value without and with it. A row with no values is a heading."""
    clock, both = case.clock, (case.without, case.with_it)
    shown: dict[str, Callable[[Row], str]] = {
        "Next work": lambda row: (
            f"{row['next_method']} at {clock.count(row['next_inspection'], row.get('next_inspection_hours'))}"
            if row["next_method"]
            else "none"
        ),
        f"Hazard {clock.per}, next flight": lambda row: words.risk(clock.rate(row["hazard"]), 3),
        f"Hazard {clock.per}, highest in {case.horizon}": lambda row: words.risk(clock.rate(row["max_hazard"]), 3),
        "Reaches the limit if not inspected": lambda row: (
            clock.at(row["limit_flight"]) if row["limit_flight"] > 0 else "not in its life" * (row["limit"] > 0) or "-"
        ),
        f"Chance of failure in {case.horizon}": lambda row: words.risk(row["pof"], 3),
    }
    rows = []
    for name in case.supposed.locations or [_first_in_horizon(case.without)[1]]:
        old, new = (figures.rows[name] for figures in both)
        limit = f", limit {words.threshold(clock.rate(old['limit']))}" if old["limit"] > 0 else ""
        rows.append((f"{case.tail} at {name}{limit}", "", ""))
        rows += [(f"  {title}", value(old), value(new)) for title, value in shown.items()]
    rows.append((f"The fleet over {case.horizon}", "", ""))
    rows += [
        (f"  {title}", words.number(both[0].fleet[column]), words.number(both[1].fleet[column]))
        for column, title in words.TOTALS.items()
    ]
    for name in case.supposed.locations if case.supposed.has_finding else ():
        if means := case.without.means[name]:
            rows.append((f"Posterior means at {name}", "", ""))
            rows += [
                (f"  {one}", words.number(mean, 4), words.number(case.with_it.means[name][one], 4))
                for one, mean in means.items()
            ]
    return rows
