"""Random aircraft histories, synthetic, against independent integration: is any figure wrong with no warning?

python -m benchmarks.aircraft_histories [COUNT [FIRST_SEED]]
"""

from __future__ import annotations

import sys
import tempfile
import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

import pdta
from benchmarks import aircraft_reference as reference
from benchmarks.aircraft_reference import CRITICAL, Physics, Site

FLAW, REPAIR = (-5.5, 0.7), (-5.0, 0.6)
LIFE, LIMITS = 90_000, (1e-7, 1e-6, 3e-5)
TOLERANCE, ERRORS = 0.02, 3
FIGURES = ("hazard", "pof", "limit_flight")
RAISING = {"outruns", "restarted", "impossible"}  # doubts that name all three figures, and may only make them worse


@dataclass(frozen=True)
class Case:
    """`sites` have their counts. The first is watched if anything is; `repaired` is when the last one was, or 0."""

    physics: Physics
    severity: float
    sites: list[tuple[Site, int]]
    repaired: int
    horizon: int
    inspection: int
    limit: float = LIMITS[0]


def draw(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    power, severity = rng.choice([0, 0, -0.25]), rng.choice([1, rng.uniform(0.7, 1.4)])
    scatter = rng.choice([0, rng.uniform(0.05, 0.4)], p=[0.1, 0.9])
    error = np.exp(rng.uniform(np.log(0.01), np.log(0.3)))
    physics = Physics(severity * (4e-4 if power else 1.6e-4), power, scatter, error, rng.random() < 0.4)
    start, step = physics.u(rng.normal(*FLAW)), physics.rate * np.exp(scatter * rng.normal())

    def flights_to(size: float) -> int:
        return int(np.clip((physics.u(np.log(size)) - start) / step, 100, 0.7 * LIFE))

    measurements = rng.choice(7, p=[0.1, *[0.15] * 6])
    last = flights_to(np.exp(rng.uniform(np.log(0.07), np.log(0.35))))
    times = np.unique(np.linspace(last, min(flights_to(0.045), last), measurements).astype(int)).tolist()
    clears = sorted({int(share * min(times, default=last)) for share in rng.uniform(0.3, 0.95, rng.integers(3))})
    sizes = [round(float(np.exp(physics.log_size(start + step * at) + error * rng.normal())), 5) for at in times]
    age = last + int(rng.choice([0, rng.uniform(0, 0.4) * (flights_to(CRITICAL) - last)]))
    every, horizon = [*clears, *times], int(rng.uniform(0.2, 1.3) * max(flights_to(CRITICAL) - age, 1000))
    sites = [(Site(physics, FLAW, age, (*((at, None) for at in clears), *zip(times, sizes, strict=True))), 1)]
    if others := int(rng.choice([0, 1, 7])):
        sites.append((Site(physics, FLAW, age, tuple((at, None) for at in every)), others))
    repaired = int(rng.choice(every)) if every and rng.random() < 0.3 else 0
    if repaired:
        later = tuple((at - repaired, None) for at in every if at > repaired)
        sites.append((Site(physics, REPAIR, age - repaired, later), 1))
    inspection = int(rng.choice([0, rng.uniform(0.1, 0.9) * horizon]))
    return Case(physics, severity, sites, repaired, horizon, inspection, float(rng.choice(LIMITS)))


def write(case: Case, folder: Path, **keys: object) -> Path:
    """The case as a study. `keys` replace those of its location."""
    physics, first = case.physics, case.sites[0][0]
    rate, exponent = float(physics.rate / case.severity), float(2 - 2 * physics.power)
    paris = {"model": "paris", "c": rate / np.pi ** (exponent / 2), "n": exponent, "stress_range": 1}
    location = {
        "life": LIFE,
        "sites": sum(count for _, count in case.sites),
        "initial_crack": {"dist": "lognormal", "mu": FLAW[0], "sigma": FLAW[1]},
        "repair_crack": {"dist": "lognormal", "mu": REPAIR[0], "sigma": REPAIR[1]},
        "growth": paris | {"cycles_per_flight": 1} if physics.power else {"model": "exponential", "rate": rate},
        "critical_crack": CRITICAL,
        "limit": {"measure": "hazard", "value": case.limit},
    }
    if physics.power or physics.random_stress:
        location["geometry"] = {"model": "constant"}
    if physics.scatter:
        location["growth_factor"] = {"dist": "lognormal", "mu": 0, "sigma": float(physics.scatter)}
    if physics.random_stress:
        location["toughness"] = {"dist": "normal", "mean": reference.TOUGHNESS[0], "sd": reference.TOUGHNESS[1]}
        location["max_stress"] = {"dist": "gumbel", "loc": reference.PEAK[0], "scale": reference.PEAK[1]}
    if case.inspection:
        plan = {"inspections": [{"method": "eddy", "at": [first.age + case.inspection]}]}
        location |= {"plans": {"once": plan}, "current_plan": "once"}
    pod = {"model": "lognormal", "mu": reference.POD[0], "sigma": reference.POD[1]}
    config = {
        "units": "us",
        "methods": {"eddy": {"pod": pod, "poi": reference.POI, "sizing_error": float(physics.sizing_error)}},
        "locations": {"spar": location | keys},
        "fleet": {"aircraft": "aircraft.csv", "findings": "findings.csv", "horizon_years": 1, "as_of": "2030-01-01"},
    }
    rows = [(at, "crack", size, "none", "W") for at, size in first.looks if size]
    rows += [(at, "clear", None, "", "") for at, size in first.looks if not size or len(case.sites) > 1]
    if case.repaired:
        rows.append((case.repaired, "crack", None, "repair", "R"))
    findings = pd.DataFrame(rows, columns=["flights", "result", "crack_size", "action", "site"])
    findings.assign(tail="A", method="eddy").to_csv(folder / "findings.csv", index=False)
    aircraft = {"tail": "A", "flights": first.age, "flights_per_year": case.horizon, "severity": case.severity}
    pd.DataFrame([aircraft]).to_csv(folder / "aircraft.csv", index=False)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return folder / "config.yaml"


def truth(case: Case, fineness: int = 1) -> dict[str, float]:
    """The `limit_flight` counts from today, which is the stricter test."""
    sites = [(replace(site, fineness=fineness), count) for site, count in case.sites]
    return {
        "hazard": reference.any_site(sites, lambda site: site.hazard(1)),
        "pof": reference.any_site(sites, lambda site: site.pof(case.horizon, case.inspection, REPAIR)),
        "limit_flight": reference.flights_to_limit(sites, case.limit, max(LIFE - sites[0][0].age, case.horizon)),
    }


def compare(seed: int) -> list[dict[str, object]]:
    """One row for each figure. It is `wrong` if it is `off` with no warning that names it, or is lowered by one."""
    case, started = draw(seed), time.process_time()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pdta.DoubtWarning)
        found = pdta.load(write(case, Path(folder))).fleet().tables["aircraft"].astype({"limit_flight": float}).iloc[0]
    seconds, doubts, rows = time.process_time() - started, set(found["doubts"].split()), []
    for name, true in truth(case).items():
        value, error = found[name] - found["flights"] * (name == "limit_flight"), found[f"{name}_se"]
        gap = 0.0 if np.isnan(value) and np.isnan(true) else abs(value - true)
        off = gap != 0 and not gap <= max(TOLERANCE * true, ERRORS * error, name == "limit_flight")
        worse = value < true if name == "limit_flight" else value > true
        warned = name in doubts or bool(doubts & RAISING and worse)
        row = {"seed": seed, "figure": name, "value": value, "true": true, "se": error, "doubts": found["doubts"]}
        rows.append(row | {"gap": gap, "off": off, "wrong": off and not warned, "seconds": seconds})
    return rows


def main(count: int = 200, first: int = 0) -> None:
    with threadpool_limits(1):
        table = pd.DataFrame([row for seed in range(first, first + count) for row in compare(seed)])
    plain = table[(table["doubts"] == "") & (table["true"] > 1e-13)]
    shares = (plain["gap"] / plain["true"]).groupby(plain["figure"])
    summary = table.groupby("figure")[["off", "wrong"]].sum()
    print(summary.assign(compared=shares.size(), median_error=shares.median(), worst_error=shares.max()))
    print(table.drop_duplicates("seed")["doubts"].replace("", "no doubts").value_counts().to_string())
    print(f"{table['seconds'].mean():.2f} s of CPU for each study")
    if table["off"].any():
        print(table[table["off"]].to_string())
    sys.exit("some figures are wrong with no warning" if table["wrong"].any() else 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
