"""Brot's outcomes against a simulation of aircraft that shares no code with pdta."""

import numpy as np
import pytest

AIRCRAFT = 300_000
RATE, START, CRITICAL, LARGE = 0.004, 0.02, 1.0, 0.3
FIVE = ["retired_uncracked", "retired_cracked", "found_small", "found_large", "failed"]

# Six methods: (scale of a Weibull POD, a_min, poi). The plan has a threshold, stepped intervals and supplements.
METHODS = {f"m{n}": (0.1 + 0.07 * n, 0.015 * n, 1 - 0.08 * n) for n in range(6)}
SERIES = [
    {"method": "m5", "first": 600, "every": 400, "until": 1400},
    {"method": "m4", "first": 1700, "every": 300},
    {"method": "m3", "first": 1000, "every": 1000},
    *({"method": f"m{n}", "at": [at]} for n, at in enumerate((1000, 1850, 2450))),
]


def config(retirement, sites=1, scale=3000, **keys):
    methods = {
        name: {"pod": {"model": "weibull", "shape": 1.5, "scale": scale, "a_min": a_min}, "poi": poi}
        for name, (scale, a_min, poi) in METHODS.items()
    }
    location = {
        "life": 1500,
        "step": 1500,
        "sites": sites,
        "initiation": {"dist": "weibull", "shape": 2.5, "scale": scale},
        "initiation_size": START,
        "growth": {"model": "exponential", "rate": RATE},
        "growth_factor": {"dist": "lognormal", "mu": 0, "sigma": 0.15},
        "critical_crack": CRITICAL,
        "retirement": retirement,
        "large_crack": LARGE,
        "plans": {"custom": {"inspections": SERIES}},
    }
    return {"methods": methods, "locations": {"plate": location | keys}}


def simulate(rng, last_flight, sites, scale):
    """The share of aircraft with each outcome, and the inspections of each aircraft."""
    onset = scale * rng.weibull(2.5, (AIRCRAFT, sites))
    rate = RATE * rng.lognormal(0, 0.15, onset.shape)
    failure = np.ceil(onset + np.log(CRITICAL / START) / rate).min(axis=1)
    outcome = np.where(failure <= last_flight, 4, (onset.min(axis=1) <= last_flight).astype(int))
    looks, due = np.zeros(AIRCRAFT), {}
    for series in SERIES:
        for at in series.get("at") or range(series["first"], series.get("until", 6000) + 1, series["every"]):
            due.setdefault(at, []).append(METHODS[series["method"]])
    flying = np.arange(AIRCRAFT)
    for at in sorted(due):
        flying = flying[(last_flight[flying] >= at) & (failure[flying] > at)]
        looks[flying] += 1
        size = np.where(onset[flying] <= at, START * np.exp(rate[flying] * (at - onset[flying])), 0)
        found = np.zeros(size.shape, dtype=bool)
        for pod_scale, a_min, poi in due[at]:
            found |= rng.random(size.shape) < poi * -np.expm1(-((np.maximum(size - a_min, 0) / pod_scale) ** 1.5))
        hit = found.any(axis=1)
        outcome[flying[hit]] = 2 + (found & (size >= LARGE)).any(axis=1)[hit]
        flying = flying[~hit]
    return np.bincount(outcome, minlength=5) / AIRCRAFT, looks


def assert_agrees(study, shares, looks):
    row = study.plan("plate", "custom").tables["outcomes"].iloc[0]
    assert shares.min() > 1e-3
    assert row[FIVE].sum() == pytest.approx(1, abs=1e-9)
    assert np.abs((row[FIVE] - shares) / np.sqrt(shares * (1 - shares) / AIRCRAFT)).max() < 4
    assert row["inspections"] == pytest.approx(looks.mean(), abs=4 * looks.std() / np.sqrt(AIRCRAFT))


@pytest.mark.slow
@pytest.mark.parametrize("sites", [1, 3])
def test_a_random_service_life_that_reaches_past_life(make_study, sites):
    rng = np.random.default_rng(sites)
    study = make_study(config({"dist": "normal", "mean": 2200, "sd": 400}, sites))
    assert_agrees(study, *simulate(rng, np.rint(rng.normal(2200, 400, AIRCRAFT)), sites, 3000))


def test_a_fixed_service_life_that_ends_with_an_inspection(make_study):
    assert_agrees(make_study(config(2000)), *simulate(np.random.default_rng(0), np.full(AIRCRAFT, 2000), 1, 3000))


def test_the_sites_of_an_aircraft_share_the_uncertain_parameters(make_study):
    study = make_study(config(2100, sites=4, scale={"prior": {"dist": "lognormal", "mean": 4000, "sd": 2000}}))
    rng, variance = np.random.default_rng(0), np.log(1 + (2000 / 4000) ** 2)
    scale = rng.lognormal(np.log(4000) - variance / 2, np.sqrt(variance), (AIRCRAFT, 1))
    assert_agrees(study, *simulate(rng, np.full(AIRCRAFT, 2100), 4, scale))


@pytest.mark.slow
def test_a_service_life_changes_no_other_table(make_study):
    with_it, without = (
        make_study(config(life, large_crack=None)).plan("plate", "custom").tables for life in (9000, None)
    )
    assert with_it.pop("outcomes")["found_large"].item() == 0
    assert with_it.keys() == without.keys()
    assert all(with_it[name].equals(without[name]) for name in without)
