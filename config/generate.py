"""Write the demo's tables by simulating a synthetic fleet from a known truth.

Usage: python config/generate.py [FOLDER]

The truth is config.yaml with its uncertain parameters set to SPAR_MU, SPAR_SIGMA, DOOR_GROWTH and LUG_SCALE. Nothing
is imported from pdta, so recovering them is an independent check. Only `random.random` is used: its stream is the same
in every version of Python.
"""

from __future__ import annotations

import csv
import random
import sys
from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from math import cos, exp, log, pi, sqrt
from pathlib import Path
from statistics import NormalDist

SPAR_MU, SPAR_SIGMA = -6.8, 0.7
DOOR_GROWTH = 1.05
LUG_SCALE = 32_000

SEED = 4
AS_OF = date(2026, 6, 30)
RETIRE_AT = 28_000
TEARDOWN_FLOOR = 0.015  # the smallest crack that the laboratory reports
OVERDUE = ("T-104", "wing_spar")  # only its first inspection here was ever done
BASES = {"Northfield": (0.9, 750), "Port Ellis": (1.0, 900), "Red Mesa": (1.1, 600)}  # severity, flights a year
LOW_LEVEL_SEVERITY = 1.4
REAM_UP_TO = 0.05  # the largest true crack that reaming takes out of a spar

Row = list[object]
random_number = random.Random(SEED).random


def normal() -> float:
    return NormalDist().inv_cdf(random_number())


def weibull(shape: float, scale: float) -> float:
    return scale * (-log(1 - random_number())) ** (1 / shape)


def lognormal_cdf(size: float, mean: float, sd: float) -> float:
    variance = log(1 + (sd / mean) ** 2)
    return NormalDist(log(mean) - variance / 2, sqrt(variance)).cdf(log(size))


@dataclass(frozen=True)
class Method:
    pod: Callable[[float], float]
    poi: float
    sizing_error: float
    correlation: float = 0.0

    def finds(self, size: float, score: float) -> bool:
        """`score` is how easy this part's cracks are for this method, and is the same at every look."""
        ease = sqrt(self.correlation) * score + sqrt(1 - self.correlation) * normal()
        return random_number() < self.poi and size > 0 and NormalDist().cdf(-ease) < self.pod(size)


METHODS = {
    "surface_eddy": Method(lambda a: lognormal_cdf(a, 0.075, 0.03), 0.95, 0.2, correlation=0.5),
    "bolt_hole_eddy": Method(lambda a: lognormal_cdf(a, 0.035, 0.015), 0.98, 0.12),
    "ultrasonic": Method(lambda a: 1 - exp(-((max(a - 0.02, 0) / 0.05) ** 2)), 0.97, 0.15),
}

# The spar's crack speeds up a little as it grows.
SPAR_SIZES = [float(f"{0.0001 * 4000 ** (row / 24):.4g}") for row in range(25)]
SPAR_FLIGHTS = [round(log(a / 0.0001) / 1.3e-4 - 9000 * (a - 0.0001)) for a in SPAR_SIZES]


def interpolate(x: float, xs: list[float], ys: list[float]) -> float:
    row = min(max(bisect(xs, x), 1), len(xs) - 1)
    return ys[row - 1] + (ys[row] - ys[row - 1]) * (x - xs[row - 1]) / (xs[row] - xs[row - 1])


# A part is a function from the baseline flights since it was fitted to its crack size, 0 for no crack.
Part = Callable[[float], float]


def spar_hole(repair: str) -> Part:
    flaw = weibull(1.5, 0.002) if repair == "ream" else exp(SPAR_MU + SPAR_SIGMA * normal())
    log_sizes, flights = [log(a) for a in SPAR_SIZES], [float(n) for n in SPAR_FLIGHTS]
    start = interpolate(log(flaw), log_sizes, flights)
    return lambda flown: exp(interpolate(start + flown, flights, log_sizes))


def door_hole(repair: str) -> Part:
    flaw = weibull(0.7, 0.0003)

    def size(flown: float) -> float:
        a = flaw
        for _ in range(round(DOOR_GROWTH * flown / 10)):
            beta = (0.6762 + 0.8734 / (0.3246 + a / 0.125)) / sqrt(cos(pi * (0.125 + a) / 4))
            a += 10 * 30 * 1e-9 * (10 * beta * sqrt(pi * a)) ** 3
        return a

    return size


def lug(repair: str) -> Part:
    initiation = weibull(4, LUG_SCALE)
    return lambda flown: 0.02 * exp(2.6e-4 * (flown - initiation)) if flown >= initiation else 0.0


@dataclass(frozen=True)
class Location:
    new_part: Callable[[str], Part]  # by the repair that fits it; "" as built
    sites: int
    inspections: dict[int, str]
    safe_size: float  # below it a failure is too rare to simulate
    repair_for: Callable[[float], str] = lambda size: "repair"

    def fit(self, repair: str, flown: float) -> tuple[Part, float, dict[str, float]]:
        """A part, when it was fitted, and its score for each method."""
        return self.new_part(repair), flown, {method: normal() for method in METHODS}


LOCATIONS = {
    # The bolt-hole look at 18,000 flights was a one-off survey of the oldest wings.
    "wing_spar": Location(
        spar_hole,
        6,
        {10_000: "surface_eddy", 16_000: "surface_eddy", 18_000: "bolt_hole_eddy"},
        0.2,
        lambda size: "ream" if size <= REAM_UP_TO else "new_cap",
    ),
    "door_frame": Location(door_hole, 1, dict.fromkeys((13_000, 18_000), "bolt_hole_eddy"), 0.2),
    "gear_lug": Location(lug, 2, dict.fromkeys(range(9000, 22_000, 3000), "ultrasonic"), 0.8),
}


@dataclass(frozen=True)
class Aircraft:
    tail: str
    base: str
    flights: int
    flights_per_year: int
    severity: float
    low_level_from: int | None

    def baseline_flights(self, flights: int) -> float:
        low_level = 0 if self.low_level_from is None else max(flights - self.low_level_from, 0)
        return (flights - low_level) * self.severity + low_level * LOW_LEVEL_SEVERITY

    def date_of(self, flights: int) -> date:
        return AS_OF - timedelta(days=round(365.25 * (self.flights - flights) / self.flights_per_year))


def draw_fleet() -> Iterator[Aircraft]:
    """Sixty aircraft, oldest first. Every tenth has been moved to harder, low-level flying."""
    for number in range(1, 61):
        base = list(BASES)[int(3 * random_number())]
        severity, pace = BASES[base]
        flights = round(20_200 - 190 * number + 700 * normal())
        moved = round(flights - 1000 - 1500 * random_number(), -2) if number % 10 == 4 else None
        pace = int(round(pace + 60 * normal(), -1))
        yield Aircraft(f"T-{100 + number}", base, flights, pace, severity, None if moved is None else int(moved))


def inspect(aircraft: Aircraft, name: str) -> Iterator[Row]:
    """Fly one location of one aircraft to the present, and record what each inspection saw."""
    location = LOCATIONS[name]
    parts = [location.fit("", 0.0) for _ in range(location.sites)]
    done = [(planned, method) for planned, method in location.inspections.items() if planned <= aircraft.flights]
    if (aircraft.tail, name) == OVERDUE:
        done = done[:1]
    for planned, method in done:
        flights = planned - int(120 * random_number())  # shops take an aircraft a little early
        flown, look = aircraft.baseline_flights(flights), METHODS[method]
        head: Row = [aircraft.tail, name, aircraft.date_of(flights), flights, method]
        cracked = 0
        for site, (part, fitted, scores) in enumerate(parts):
            size = part(flown - fitted)
            if size > location.safe_size:
                raise RuntimeError(f"{aircraft.tail} might have failed at {name}; choose another seed")
            if look.finds(size, scores[method]):
                cracked += 1
                measured = round(size * exp(look.sizing_error * normal()), 3)
                watched = name == "wing_spar" and measured < 0.05 and aircraft.flights - flights < 1000
                action = ["none", "left in until the depot visit"] if watched else [location.repair_for(size), ""]
                yield [*head, site + 1 if location.sites > 1 else "", "crack", measured, *action]
                if not watched:
                    parts[site] = location.fit(location.repair_for(size), flown)
        if cracked < location.sites:
            yield [*head, "", "clear", "", "", ""]


def tear_down() -> Iterator[Row]:
    """Open thirty like holes in each of three retired wings."""
    for tail, flights, severity in [("R-01", 24_310, 1.0), ("R-02", 27_150, 0.9), ("R-03", 25_480, 1.1)]:
        for _ in range(30):
            size = spar_hole("")(flights * severity)
            yield [tail, flights, severity, f"{size:.3f}" if size >= TEARDOWN_FLOOR else f"<{TEARDOWN_FLOOR}"]


def write(path: Path, header: str, rows: list[Row]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def main(folder: Path) -> None:
    fleet = list(draw_fleet())
    write(
        folder / "aircraft.csv",
        "tail base flights flights_per_year severity retire_at",
        [
            [
                a.tail,
                a.base,
                a.flights,
                a.flights_per_year,
                LOW_LEVEL_SEVERITY if a.low_level_from else a.severity,
                RETIRE_AT,
            ]
            for a in fleet
        ],
    )
    write(
        folder / "usage.csv",
        "tail flights equivalent_flights",
        [
            [a.tail, n, round(a.baseline_flights(n))]
            for a in fleet
            if a.low_level_from
            for n in (a.low_level_from, a.flights)
        ],
    )
    write(
        folder / "findings.csv",
        "tail location date flights method site result crack_size action note",
        [row for aircraft in fleet for name in LOCATIONS for row in inspect(aircraft, name)],
    )
    write(folder / "teardown.csv", "tail flights severity crack_size", list(tear_down()))
    write(
        folder / "spar_growth.csv", "flights crack_size", [[*row] for row in zip(SPAR_FLIGHTS, SPAR_SIZES, strict=True)]
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
