"""Synthetic fleets from a plain simulation that shares no code with pdta."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.special import ndtr

RATE, CRITICAL, LIFE = 1.5e-4, 0.39, 32_000
POD_MU, POD_SIGMA, POI, SIZING_ERROR = float(np.log(0.04)), 0.5, 0.95, 0.15
TEARDOWN_FLIGHTS, TEARDOWN_FLOOR = 18_000, 0.015


@dataclass(frozen=True)
class Truth:
    """Lognormal flaws as built, lognormal growth scatter, and exponential flaws after a repair.

    `growth` multiplies the rate of every part, and `pod_mu` is the true ln(a50).
    """

    mu: float = -6.3
    sigma: float = 0.7
    scatter: float = 0.0
    repair_scale: float = 0.003
    growth: float = 1.0
    pod_mu: float = POD_MU


@dataclass(frozen=True)
class Fleet:
    """`next_cracks` is how many the next inspection of every flying aircraft finds."""

    tables: dict[str, pd.DataFrame]
    interval: int
    sites: int
    next_cracks: int

    def write(self, folder: Path, location: dict, horizon_years: float, pod_mu: object = POD_MU) -> Path:
        """The study of this fleet. `location` gives the flaws and whatever else the model should have."""
        for name, table in self.tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        pod = {"model": "lognormal", "mu": pod_mu, "sigma": POD_SIGMA}
        common = {
            "life": LIFE,
            "sites": self.sites,
            "teardown": "teardown.csv",
            "growth": {"model": "exponential", "rate": RATE},
            "critical_crack": CRITICAL,
            "current_plan": "regular",
            "plans": {"regular": {"inspections": [{"method": "eddy", "every": self.interval}]}},
        }
        config = {
            "units": "us",
            "methods": {"eddy": {"pod": pod, "poi": POI, "sizing_error": SIZING_ERROR}},
            "locations": {"spar": common | location},
            "fleet": {"aircraft": "aircraft.csv", "findings": "findings.csv", "horizon_years": horizon_years},
        }
        (folder / "config.yaml").write_text(yaml.safe_dump(config))
        return folder / "config.yaml"


def simulate(
    truth: Truth, rng: np.random.Generator, aircraft: int, looks: range, interval: int, sites: int = 1
) -> Fleet:
    """Each aircraft has had a number of inspections from `looks`. It flies `interval` flights a year."""
    fleet, findings, next_cracks = [], [], 0
    for number in range(aircraft):
        tail, severity = f"A{number:05}", round(rng.uniform(0.85, 1.15), 3)
        done = int(rng.choice(looks))
        flights = done * interval + int(rng.integers(interval // 2))
        size, speed = rng.lognormal(truth.mu, truth.sigma, sites), rng.lognormal(0, truth.scatter, sites)
        for look in range(1, done + 2):
            rates = RATE * truth.growth * severity * speed
            fails_at = (look - 1) * interval + np.maximum(np.ceil(np.log(CRITICAL / size) / rates), 1)
            if fails_at.min() <= min(flights, look * interval):
                flights = int(fails_at.min())
                findings.append((tail, flights, "", "failure", np.nan, fails_at.argmin()))
                break
            size = size * np.exp(rates * interval)
            found = (rng.random(sites) < POI * ndtr((np.log(size) - truth.pod_mu) / POD_SIGMA)) & (size < CRITICAL)
            if look > done:
                next_cracks += int(found.sum())
                break
            for site in np.flatnonzero(found):
                measured = size[site] * rng.lognormal(0, SIZING_ERROR)
                findings.append((tail, look * interval, "eddy", "crack", measured, site))
                size[site], speed[site] = rng.exponential(truth.repair_scale), rng.lognormal(0, truth.scatter)
            if not found.all():
                findings.append((tail, look * interval, "eddy", "clear", np.nan, ""))
        fleet.append((tail, flights, interval, severity))
    tables = {
        "aircraft": pd.DataFrame(fleet, columns=["tail", "flights", "flights_per_year", "severity"]),
        "findings": pd.DataFrame(findings, columns=["tail", "flights", "method", "result", "crack_size", "site"]),
        "teardown": _teardown(truth, rng),
    }
    tables["findings"]["location"] = "spar"
    return Fleet(tables, interval, sites, next_cracks)


def _teardown(truth: Truth, rng: np.random.Generator, holes: int = 20) -> pd.DataFrame:
    growth = RATE * truth.growth * TEARDOWN_FLIGHTS * rng.lognormal(0, truth.scatter, holes)
    sizes = np.minimum(rng.lognormal(truth.mu, truth.sigma, holes) * np.exp(growth), CRITICAL * 0.999)
    written = [f"{size:.5f}" if size >= TEARDOWN_FLOOR else f"<{TEARDOWN_FLOOR}" for size in sizes]
    return pd.DataFrame({"flights": TEARDOWN_FLIGHTS, "crack_size": written})
