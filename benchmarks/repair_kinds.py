"""One plan with three kinds of repair against the same plan with one repair."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from typing import Any

import yaml

import pdta
from benchmarks.row import Row

REPEATS = 5
HOLE = {"model": "hole", "radius": 0.125, "width": 1.1}
LOCATION = {
    "life": 40_000,
    "initial_crack": {"dist": "lognormal", "mu": -6.0, "sigma": 0.8},
    "growth": {"model": "exponential", "rate": 1.8e-4},
    "geometry": HOLE,
    "toughness": {"dist": "normal", "mean": 35, "sd": 3.1},
    "max_stress": {"dist": "gumbel", "loc": 14.6, "scale": 1.31},
    "critical_crack": 0.4,
    "limit": {"measure": "cpof", "value": 0.5},
    "plans": {"plan": {"inspections": {"method": "probe", "first": 10_000, "every": 2500}}},
}
REAM = {"initial_crack": {"dist": "weibull", "shape": 1.0, "scale": 0.006}, "growth_factor": 1.15}
THREE = {
    "ream": REAM | {"up_to": 0.03},
    "bush": {"up_to": 0.08, "geometry": HOLE | {"radius": 0.16}, "critical_crack": 0.37},
    "splice": {"initial_crack": {"dist": "lognormal", "mu": -5.5, "sigma": 0.6}},
}


def _seconds(repairs: dict[str, Any]) -> float:
    """The least CPU time of stage 1 and the plan, from nothing."""
    probe = {"pod": {"model": "lognormal", "mean": 0.035, "sd": 0.018}, "poi": 0.95}
    config = {"units": "us", "methods": {"probe": probe}, "locations": {"hole": LOCATION | {"repairs": repairs}}}
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "config.yaml")
        path.write_text(yaml.safe_dump(config))
        for _ in range(REPEATS):
            study, began = pdta.load(path), time.process_time()
            study.plan("hole", "plan")
            times.append(time.process_time() - began)
    return min(times)


def measure() -> list[Row]:
    one, three = _seconds({"ream": REAM}), _seconds(THREE)
    return [
        Row("A plan with three kinds of repair", "one kind", three, one, "at most 4 times the time", three <= 4 * one)
    ]
