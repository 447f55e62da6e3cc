"""An aircraft's findings at one location, sorted into the history of each part that was ever fitted there."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import groupby, product

import numpy as np

from pdta.inference.parts import Aircraft, Finding, History, Installed, Look, Part
from pdta.physics.repairs import AS_BUILT

MOST_SITES_FILLED_IN = 8  # each is one more integration of the aircraft, and the slower cracks decide nothing
FITTINGS = frozenset({"repair", "replace"})  # the actions after which another part is in place


class Reading(Enum):
    """Which of the rows with no site are about a crack that was left in before. The others are about another site."""

    LIKELIEST = ("left in", "removed", "clear")
    STILL_IN = ("left in",)
    APART = ()


@dataclass(eq=False)
class _Sites:
    """Sites that have had the same history so far."""

    name: str
    count: int
    fitted: int = 0
    kinds: tuple[str, ...] = (AS_BUILT,)
    replaced: int = 0
    seen: list[Finding] = field(default_factory=list)
    inspected: dict[str, int] = field(default_factory=dict)

    @property
    def known_size(self) -> float | None:
        """The size of a crack that was found here and is still in, 0 if unmeasured; None if there is none."""
        cracks = [finding.size or finding.at_most or 0.0 for finding in self.seen if finding.result == "crack"]
        return cracks[-1] if cracks else None


def parts_of(aircraft: Aircraft, sites: int, reading: Reading = Reading.LIKELIEST) -> list[Part]:
    names = sorted({finding.site for finding in aircraft.findings} - {""}) if sites > 1 else []
    groups = [_Sites(name, 1) for name in names]
    if sites > len(names):
        groups.append(_Sites("", sites - len(names)))
    parts = []
    for flights, same_flight in groupby(sorted(aircraft.findings, key=_order), key=lambda finding: finding.flights):
        rows = list(same_flight)
        if len(rows) == 1 and _is_clear_of_all(row := rows[0]) and (sites == 1 or reading is Reading.LIKELIEST):
            _add(row, groups)  # as most rows are
            continue
        for _, inspection in groupby(rows, key=lambda finding: finding.method):
            _assign(list(inspection), groups, reading if sites > 1 else Reading.LIKELIEST, aircraft.findings)
        for group in groups:
            today = [finding for finding in group.seen if finding.flights == flights]
            failed = any(finding.result == "failure" for finding in today)
            actions = {finding.action for finding in today}
            if failed or actions & FITTINGS:
                parts.append(_part(aircraft, group, flights, failed, in_place=False))
                group.fitted, group.kinds, group.seen = flights, _kinds_fitted(today), []
                if "replace" in actions or any(finding.result == "replace" for finding in today):
                    group.replaced = flights
                if len(group.kinds) == 1:
                    group.inspected[group.kinds[0]] = flights
    return parts + [_part(aircraft, group, aircraft.flights, False, in_place=True) for group in groups]


def _kinds_fitted(today: Sequence[Finding]) -> tuple[str, ...]:
    """Of several rows about one site on one flight, a replacement overrides the rest, and a sure repair a guess."""
    fittings = [finding for finding in today if finding.action in FITTINGS or finding.result == "failure"]
    fittings = [finding for finding in fittings if finding.result == "replace"] or fittings
    if any(finding.action == "replace" for finding in fittings):
        return (AS_BUILT,)
    fittings = [finding for finding in fittings if len(finding.repairs) == 1] or fittings
    return tuple(dict.fromkeys(name for finding in fittings for name in finding.repairs))


def readings_of(aircraft: Aircraft, sites: int) -> tuple[Installed, ...]:
    """What may be on the aircraft today. There is more than one answer where a row should have named its site."""
    watched = any(finding.result == "crack" and finding.action == "none" for finding in aircraft.findings)
    ways = [(aircraft, reading) for reading in (Reading if watched else [Reading.LIKELIEST])]
    if watched and sites > 1:
        ways += [(named, Reading.STILL_IN) for named in _with_a_site_filled_in(aircraft)]
    readings: dict[frozenset, Installed] = {}
    for records, reading in ways:
        counts: Counter[History] = Counter()
        for part in parts_of(records, sites, reading):
            if part.in_place:
                counts[part.history] += part.count
        readings.setdefault(frozenset(counts.items()), tuple(counts.items()))
    return tuple(readings.values())


def _with_a_site_filled_in(aircraft: Aircraft) -> list[Aircraft]:
    """A watched crack with no site may be one that is named before or after. Those that grew fastest come first."""
    rows = aircraft.findings
    cracks = [row for row in rows if row.result == "crack" and row.action == "none"]
    fittings = [row for row in rows if row.action in FITTINGS]
    taken = {(row.site, row.flights, row.method) for row in rows}
    rates: dict[tuple[Finding, str], float] = {}
    for unnamed, named in product((row for row in cracks if not row.site), (row for row in cracks if row.site)):
        first = min(unnamed.flights, named.flights)
        gone = any(row.flights >= first and (row.site == named.site or _of_all(row)) for row in fittings)
        if not gone and (named.site, unnamed.flights, unnamed.method) not in taken:
            span, sizes = named.flights - unnamed.flights, [row.size or row.at_most for row in (unnamed, named)]
            rate = np.log(sizes[1] / sizes[0]) / span if span and sizes[0] and sizes[1] else 0.0
            rates[unnamed, named.site] = max(rate, rates.get((unnamed, named.site), -np.inf))
    pairs = sorted(rates, key=lambda pair: -rates[pair])
    fillings = [(site, [unnamed]) for unnamed, site in pairs[:MOST_SITES_FILLED_IN]]
    for site in dict(fillings):  # and every such row at once, the fastest of each inspection
        fillings.append((site, [*{(row.flights, row.method): row for row, own in pairs[::-1] if own == site}.values()]))

    def filled(site: str, chosen: list[Finding]) -> tuple[Finding, ...]:
        places = set(map(rows.index, chosen))  # of two cracks that are alike, only one
        return tuple(replace(row, site=site) if place in places else row for place, row in enumerate(rows))

    return [replace(aircraft, findings=filled(*filling)) for filling in fillings]


def _of_all(row: Finding) -> bool:
    return row.result == "replace" and not row.site


def _order(finding: Finding) -> tuple[int, str, bool, bool, float]:
    """Within one inspection: named sites, then unnamed cracks from the largest down, and last a clear for the rest."""
    method = finding.method.name if finding.method else ""
    return (
        finding.flights,
        method,
        not finding.site,
        finding.result == "clear",
        -(finding.size or finding.at_most or 0.0),
    )


def _assign(inspection: Sequence[Finding], groups: list[_Sites], reading: Reading, every: Sequence[Finding]) -> None:
    covered: list[_Sites] = []
    for finding in inspection:
        left = [group for group in groups if group not in covered]
        if named := [group for group in groups if finding.site and group.name == finding.site]:
            chosen = named
        elif finding.result == "replace":
            for group in groups:
                group.seen.append(finding)
            continue
        elif finding.result == "clear":
            chosen = [group for group in left if group.known_size is None or "clear" in reading.value]
        else:
            chosen = [_one_of(_site_of(finding, left or groups, reading, every), groups)]
        _add(finding, chosen)
        covered += chosen


def _add(finding: Finding, groups: list[_Sites]) -> None:
    for group in groups:
        group.seen.append(finding)
        if finding.method is not None:
            group.inspected[finding.method.name] = finding.flights


def _is_clear_of_all(row: Finding) -> bool:
    return row.result == "clear" and not row.site and row.action not in FITTINGS


def _site_of(crack: Finding, left: list[_Sites], reading: Reading, every: Sequence[Finding]) -> _Sites:
    """Where a crack with no site is taken to be: at the largest crack left in, or else as far from any as can be."""
    stays = crack.result == "crack" and crack.action == "none"
    watched, sound = ([one for one in left if (one.known_size is None) == unseen] for unseen in (False, True))
    if watched and ("left in" if stays else "removed") in reading.value:
        return max(watched, key=lambda one: (not one.name, one.known_size or 0.0, -one.fitted))
    if not sound:
        return min(watched, key=lambda one: one.known_size or 0.0)

    def undisturbed(one: _Sites) -> tuple[float, int]:
        """A later row that names the site would repair this crack, or argue it away."""
        later = [row for row in every if one.name and row.site == one.name and row.flights > crack.flights]
        return min((row.flights for row in later if row.action in FITTINGS), default=np.inf), -len(later)

    cautious = stays and reading is not Reading.LIKELIEST
    return max(sound, key=lambda one: (not one.name, undisturbed(one) if cautious else (), -one.fitted))


def _one_of(group: _Sites, groups: list[_Sites]) -> _Sites:
    if group.count > 1:
        group.count -= 1
        group = replace(group, count=1, seen=list(group.seen), inspected=dict(group.inspected))
        groups.append(group)
    return group


def _part(aircraft: Aircraft, group: _Sites, end: int, failed: bool, in_place: bool) -> Part:
    usage, fitted = aircraft.usage, group.fitted
    sound = max(end - failed, fitted)
    origin = usage.equivalent(fitted)
    corners = sorted({fitted, sound, *(flights for flights in usage.flights if fitted < flights < sound)})
    looks = tuple(
        Look(
            seen.flights - fitted,
            usage.equivalent(seen.flights) - origin,
            seen.method,
            seen.result == "crack",
            seen.size,
            seen.at_most,
        )
        for seen in group.seen
        if seen.flights <= sound and seen.result in ("clear", "crack")
    )
    history = History(
        group.kinds[0],
        tuple(flights - fitted for flights in corners),
        tuple(usage.equivalent(flights) - origin for flights in corners),
        looks,
        usage.equivalent(sound + 1) - usage.equivalent(sound) if failed else None,
        *usage.peaks(fitted, sound),
        other_kinds=group.kinds[1:],
    )
    return Part(
        aircraft.tail, group.name, fitted, group.count, in_place, history, dict(group.inspected), group.replaced, usage
    )
