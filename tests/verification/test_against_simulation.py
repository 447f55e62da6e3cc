"""Every model of a location, solved by stage 1 and RPI, against plain flight-by-flight simulation with repairs."""

import numpy as np
import pytest

from pdta.analysis import build
from pdta.risk.simulator import binomial_error, simulate

LIFE = 120


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def lognormal(mean, sd):
    return {"dist": "lognormal", "mean": mean, "sd": sd}


def rows(*names, at):
    return [dict(zip(names, row, strict=True)) for row in at]


def histories():
    """Curves with corners. Some start at a size of 0, some after flight 0, and some rest before they grow."""
    shapes = [
        [(0, 0.02), (50, 0.05), (100, 0.4)],
        [(0, 0.0), (40, 0.06), (90, 0.4)],
        [(30, 0.03), (60, 0.08), (110, 0.4)],
        [(0, 0.0), (45, 0.0), (45.5, 0.05), (95, 0.4)],
        [(0, 0.04), (20, 0.07), (50, 0.07), (105, 0.4)],
    ]
    curves = [
        (f"{number}-{pace}", flights * pace, size, 1 + number, 26 + 2 * number)
        for number, shape in enumerate(shapes)
        for pace in (0.83, 1.27)
        for flights, size in shape
    ]
    return rows("history", "flights", "crack_size", "weight", "toughness", at=curves)


TABLES = {
    "growth": rows("flights", "crack_size", at=[(0, 0.015), (40, 0.03), (90, 0.09), (120, 0.25), (130, 0.4)]),
    "from_zero": rows("flights", "crack_size", at=[(0, 0.0), (50, 0.04), (110, 0.15), (140, 0.4)]),
    "beta": rows("crack_size", "beta", at=[(0.0, 2.6), (0.08, 2.2), (0.15, 1.1), (0.3, 1.6), (0.4, 2.4)]),
    "k": rows("crack_size", "k_per_stress", at=[(0.01, 0.4), (0.1, 1.2), (0.25, 1.5), (0.4, 2.4)]),
    "strength": rows("crack_size", "strength", at=[(0, 40), (0.1, 22), (0.11, 35), (0.2, 24), (0.21, 18), (0.4, 12)]),
    "exceedance": rows("value", "exceedance", at=[(12, 1.0), (15, 0.3), (18, 0.02), (21, 0.002)]),
    # The hazard is a density at mid-flight, so the largest flaw is one that turns critical between two flights.
    "flaws": rows("value", "cdf", at=[(0.005, 0.0), (0.02, 0.5), (0.05, 0.9), (0.4 / np.exp(0.022 * 55), 1.0)]),
    "pod": rows("crack_size", "pod", at=[(0.04, 0.1), (0.1, 0.3), (0.2, 0.5)]),
    "histories": histories(),
}
METHODS = {
    "loglogistic": {"pod": {"model": "loglogistic", "a50": 0.1, "q": 0.6, "a_min": 0.02}, "poi": 0.7},
    "lognormal": {"pod": {"model": "lognormal", "mean": 0.1, "sd": 0.05, "a_min": 0.01}, "poi": 0.5},
    "weibull": {"pod": {"model": "weibull", "shape": 1.5, "scale": 0.15, "a_min": 0.05}},
    "step": {"pod": {"model": "step", "size": 0.08}, "poi": 0.3},
    "table": {"pod": {"model": "table", "file": "pod.csv"}},
}
LOOKS = {"loglogistic": [25, 100], "lognormal": [50], "weibull": [70], "step": [70], "table": [85]}
GUSTS = {"dist": "gumbel", "loc": 14.6, "scale": 1.5}
HOLE = {"model": "hole", "radius": 0.125, "width": 1.2}
PARIS = {"model": "paris", "c": 3e-7, "n": 3, "stress_range": 14, "cycles_per_flight": 2}
BY_SIZE = {
    "initial_crack": {"dist": "weibull", "shape": 1.2, "scale": 0.04},
    "growth": {"model": "exponential", "rate": 0.022},
    "critical_crack": 0.4,
}
STEADY = BY_SIZE | {"geometry": HOLE, "growth": PARIS, "toughness": normal(20, 2)}
OVERLOAD = BY_SIZE | {"geometry": HOLE, "toughness": normal(28, 3), "max_stress": GUSTS}
INITIATION = {"initial_crack": None, "initiation": {"dist": "weibull", "shape": 2, "scale": 45}, "initiation_size": 0.1}
BY_HISTORIES = {"growth": {"model": "histories", "file": "histories.csv"}, "geometry": HOLE, "max_stress": GUSTS}
EIGHT = STEADY | {
    "growth": {
        "model": "walker",
        "c": lognormal(3e-7, 3e-8),
        "n": normal(3, 0.05),
        "stress_range": {"dist": "gumbel", "loc": 13, "scale": 0.7},
        "r_ratio": {"dist": "uniform", "low": 0.0, "high": 0.2},
        "cycles_per_flight": 2.2,
    },
    "geometry": HOLE | {"radius": normal(0.125, 0.005)},
    "toughness": normal(26, 2.5),
    "critical_crack": lognormal(0.35, 0.03),
}
MODELS = {
    "overload": OVERLOAD,
    "critical size": BY_SIZE | {"critical_crack": lognormal(0.35, 0.05), "growth_factor": lognormal(1, 0.2)},
    "paris": STEADY | {"growth": PARIS | {"c": lognormal(3e-7, 4e-8), "stress_range": normal(14, 1)}},
    "walker": OVERLOAD | {"growth": PARIS | {"model": "walker", "r_ratio": 0.3, "gamma": 0.6, "c": 2e-7}},
    "random exponent": BY_SIZE | {"geometry": HOLE, "growth": PARIS | {"n": normal(3.15, 0.1)}},
    "growth table": OVERLOAD | {"growth": {"model": "table", "file": "growth.csv"}, "critical_crack": None},
    "first size 0": BY_SIZE | {"growth": {"model": "table", "file": "from_zero.csv"}},
    "beta table": STEADY | {"geometry": {"model": "table", "file": "beta.csv"}, "toughness": normal(17, 2)},
    "k table": OVERLOAD | {"geometry": {"model": "table", "file": "k.csv"}},
    "yield": OVERLOAD | {"yield_strength": normal(27, 2)},
    "net section": OVERLOAD | {"toughness": None, "yield_strength": normal(36, 3), "net_section": True},
    "steady net section": STEADY | {"yield_strength": normal(24, 2), "net_section": {"width": 1.0, "radius": 0.1}},
    "residual strength": BY_SIZE | {"residual_strength": "strength.csv", "max_stress": GUSTS},
    "fixed stress": OVERLOAD | {"max_stress": 19},
    "exceedance table": OVERLOAD | {"max_stress": {"dist": "table", "file": "exceedance.csv"}},
    "flaw table": BY_SIZE | {"initial_crack": {"dist": "table", "file": "flaws.csv"}},
    "mixtures": OVERLOAD
    | {
        "initial_crack": {
            "dist": "mixture",
            "components": [lognormal(0.02, 0.01) | {"weight": 0.9}, normal(0.15, 0.03) | {"weight": 0.1}],
        },
        "toughness": {
            "dist": "mixture",
            "components": [normal(30, 2) | {"weight": 0.8}, normal(20, 1) | {"weight": 0.2}],
        },
    },
    "scipy": OVERLOAD
    | {
        "initial_crack": {"dist": "scipy.gamma", "a": 2, "scale": 0.02},
        "max_stress": {"dist": "scipy.logistic", "loc": 15, "scale": 1},
    },
    "initiation": OVERLOAD | INITIATION | {"yield_strength": 26, "growth_factor": lognormal(1, 0.2)},
    "steady initiation": STEADY | INITIATION | {"repair_crack": lognormal(0.05, 0.03)},
    "fixed flaw": OVERLOAD | {"initial_crack": 0.05},
    "fixed flaw and scatter": BY_SIZE | {"initial_crack": 0.05, "growth_factor": lognormal(1, 0.3)},
    "fixed repair": OVERLOAD | {"repair_crack": 0.12},
    "ideal repair": OVERLOAD | {"repair_crack": "ideal"},
    "nothing random": BY_SIZE | {"initial_crack": 0.1},
    "histories": BY_HISTORIES,
    "si": {
        "initial_crack": {"dist": "loguniform", "low": 0.01, "high": 0.2},
        "growth": {"model": "paris", "c": 1e-5, "n": 2.5, "stress_range": 300},
        "geometry": {"model": "constant", "beta": normal(1.12, 0.05)},
        "toughness": normal(15, 1.5),
        "max_stress": {"dist": "gev", "loc": 300, "scale": 20, "shape": 0.1},
        "critical_crack": 1.0,
    },
}


@pytest.fixture
def compare(make_study):
    def run(model, sites, looks=LOOKS, **study_keys):
        plan = {"inspections": [{"method": method, "at": at} for method, at in looks.items()]}
        location = {key: value for key, value in model.items() if value is not None}
        location |= {"life": LIFE, "plans": {"plan": plan}}
        study = make_study({"methods": METHODS, "locations": {"part": location}, **study_keys}, **TABLES)
        schedule = build.schedule(study.inputs, study.inputs.config.locations["part"].plans["plan"], LIFE)
        solver = study.model("part")
        if "step" in looks:  # a step POD would keep the hazard refining far beyond what the simulation can tell
            solver.most_work = 30 * sites
        solved = solver.assess(schedule, np.arange(1, LIFE + 1))
        assert_agree(solved, simulate(solver.site, schedule, LIFE, sites, seed=1))
        return solved

    return run


def assert_agree(solved, simulated):
    sites = simulated.sites
    assert simulated.failures.sum() > 0.01 * sites, "too few failures to compare"
    assert simulated.repaired.sum() > 0.05 * sites, "too few repairs to compare"

    def close(name, value, error, counts):
        # Five errors, since some thousands of values are compared. A few counts more allow for the skew of small ones.
        scores = (value - counts / sites) / (np.hypot(error, binomial_error(value, sites)) + 1 / sites)
        assert np.abs(scores).max() < 5, f"{name} at row {np.abs(scores).argmax()}: {scores.round(1)}"

    close("sfpof", solved["sfpof"], solved.error[0], simulated.overloaded)
    close("cpof", solved["cpof"], solved.error[2], simulated.failures.cumsum())
    close("repairs", solved.repairs, 0.003 * solved.repairs, simulated.repaired)
    reaching = 1 - (simulated.failures.cumsum() - simulated.failures) / sites
    by_fives = [
        own.reshape(-1, 5).sum(axis=1)
        for own in (solved["hazard"] * reaching, solved.error[1] * reaching, simulated.failures)
    ]
    close("hazard", *by_fives)


pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")


@pytest.mark.parametrize("sites", [10_000, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name == "steady initiation")) for name in MODELS]
)
def test_auto_agrees_with_simulation(compare, name, sites):
    compare(MODELS[name], sites, units="si" if name == "si" else "us")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["steady", "gusts"])
def test_auto_with_eight_random_variables_agrees_with_a_long_simulation(compare, name):
    solved = compare(EIGHT | ({"max_stress": GUSTS} if name == "gusts" else {}), 1_000_000, {"loglogistic": [40, 80]})
    assert solved.relative_error.max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "model"),
    [
        ("monte-carlo", EIGHT),
        ("scis-h1", MODELS["steady initiation"]),
        ("scis-h2", MODELS["fixed repair"]),
        ("scis-hstar", STEADY | {"repair_crack": lognormal(0.08, 0.04)}),
        ("cross-entropy", MODELS["initiation"]),
        ("scis-h2", MODELS["nothing random"]),
        ("monte-carlo", BY_HISTORIES),
    ],
)
def test_every_method_agrees_with_simulation(compare, method, model):
    compare(model | {"stage1": {"method": method, "samples": 4000, "plan": "plan"}}, 10_000)
