"""A location that fails within a few hundred flights, and a flight-by-flight simulation of one of its sites."""

import numpy as np
from scipy.special import expit

RATE, CRITICAL, POI = 0.012, 0.6, 0.9
METHODS = {"eddy": {"pod": {"model": "loglogistic", "a50": 0.1, "q": 0.7}, "poi": POI, "cost": 3}}
SPAR = {
    "life": 400,
    "initial_crack": {"dist": "lognormal", "mu": -4.5, "sigma": 0.7},
    "repair_crack": {"dist": "weibull", "shape": 1, "scale": 0.12},
    "growth": {"model": "exponential", "rate": RATE},
    "geometry": {"model": "constant"},
    "toughness": {"dist": "normal", "mean": 25, "sd": 3},
    "max_stress": {"dist": "gumbel", "loc": 12, "scale": 1.5},
    "critical_crack": CRITICAL,
    "limit": {"measure": "hazard", "value": 1e-4},
    "plans": {"regular": {"inspections": [{"method": "eddy", "every": 100}]}},
    "current_plan": "regular",
}
RISKS = ["hazard", "pof", "max_hazard"]


def study_of(make_study, aircraft, spar=(), top=(), **tables):
    files = {name: f"{name}.csv" for name in tables}
    config = {"methods": METHODS, "locations": {"spar": SPAR | dict(spar)}, "fleet": {"horizon_years": 1, **files}}
    return make_study(config | dict(top), aircraft=aircraft, **tables)


def risks_of(*arguments, **keywords):
    return study_of(*arguments, **keywords).fleet().tables["aircraft"].set_index("tail").sort_index()


def plane(tail, flights=160, **columns):
    return {"tail": tail, "flights": flights, "flights_per_year": 90, **columns}


def look(tail, flights, result="clear", **columns):
    return {"tail": tail, "flights": flights, "method": "eddy", "result": result, **columns}


def simulated(now, until, peak, severity, clear_at=(), look_at=(), steady=False, parts=200_000):
    """The chance of failing by `until`, and its error. `peak` and `severity` are functions of the flight."""
    rng = np.random.default_rng(5)
    size, toughness = rng.lognormal(-4.5, 0.7, parts), rng.normal(25, 3, parts)
    weight, failed_at = np.ones(parts), np.full(parts, np.inf)
    for flight in range(1, until + 1):
        size *= np.exp(RATE * severity(flight))
        stress = peak(flight) * (18 if steady else 12 - 1.5 * np.log(rng.standard_exponential(parts)))
        failed_at[((stress * np.sqrt(np.pi * size) > toughness) | (size >= CRITICAL)) & (failed_at > flight)] = flight
        if flight in (*clear_at, *look_at):
            pod = POI * expit(np.pi / np.sqrt(3) / 0.7 * np.log(size / 0.1))
            if flight in clear_at:
                weight *= 1 - pod
            else:
                found = rng.random(parts) < pod
                size[found], toughness[found] = rng.exponential(0.12, found.sum()), rng.normal(25, 3, found.sum())
    weight *= (failed_at > now) / np.sum(weight * (failed_at > now))
    chance = (failed_at <= until) @ weight
    return chance, np.sqrt(((failed_at <= until) - chance) ** 2 @ weight**2)
