"""Cracks that are left in and measured again, against integration and simulation that share no code with pdta."""

import numpy as np
import pytest
from scipy import stats

import pdta
from benchmarks import aircraft_histories
from benchmarks.aircraft_histories import Case
from benchmarks.aircraft_reference import Physics, Site
from pdta.analysis.fleet_records import aircraft_at
from pdta.analysis.posterior_site import prior_site
from pdta.inference.attribution import parts_of
from pdta.inference.evidence import evidence_of
from pdta.inference.likelihood import FindingsLikelihood, populations_of, row_of
from pdta.physics.repairs import AS_BUILT

SLOW = pytest.mark.slow
RATE, CRITICAL = 1.6e-4, 0.6
FLAW = {"dist": "lognormal", "mu": -5.5, "sigma": 0.7}
SCATTER = {"dist": "lognormal", "mu": 0, "sigma": 0.3}
LOCATION = {
    "life": 45_000,
    "initial_crack": FLAW,
    "growth": {"model": "exponential", "rate": RATE},
    "growth_factor": SCATTER,
    "critical_crack": CRITICAL,
}
POD = {"model": "lognormal", "mu": -3, "sigma": 0.5}
THREE = {6743: 0.0424, 8610: 0.0691, 10477: 0.1115}


def watching(make_study, sizes, error, horizon, tables=None, **keys):
    config = {
        "methods": {"eddy": {"pod": POD, "sizing_error": error}},
        "locations": {"spar": LOCATION | keys},
        "fleet": {"horizon_years": 1},
    }
    row = {"tail": "A", "method": "eddy", "result": "crack", "action": "none"}
    findings = [row | {"flights": flights, "crack_size": size} for flights, size in sizes.items()]
    aircraft = [{"tail": "A", "flights": max(sizes), "flights_per_year": horizon}]
    return make_study(config, aircraft=aircraft, findings=findings, **tables or {})


def figures(study):
    return study.fleet().tables["aircraft"].iloc[0]


@pytest.mark.parametrize("seed", [2, 5, 8, 16, 24, *(pytest.param(n, marks=SLOW) for n in range(185, 200))])
def test_random_histories_against_independent_integration(seed):
    assert [row for row in aircraft_histories.compare(seed) if row["wrong"]] == []


def test_three_precise_measurements_give_the_flight_at_which_the_limit_is_reached(make_study):
    found = figures(watching(make_study, THREE, 0.03, 600))
    assert abs(found["limit_flight"] - 15_658) < 3 * found["limit_flight_se"] + 1 < 10
    assert found["doubts"] == ""


def simulated(draw, sizes, error, horizon, count=1_000_000):
    """`draw` gives parts' log sizes against flights, and their critical log sizes."""
    log_size, critical = draw(np.random.default_rng(0), count)
    weight = 1.0 * (log_size(max(sizes)) < critical)
    for flights, size in sizes.items():
        true = log_size(flights)
        weight = weight * stats.norm.cdf(true, -3, 0.5) * stats.norm.pdf(np.log(size), true, error)
    weight /= weight.sum()
    fails = log_size(max(sizes) + horizon) >= critical
    return weight @ fails, np.sqrt(weight**2 @ (fails - weight @ fails) ** 2)


def fixed_flaw(rng, count):
    rate = RATE * rng.lognormal(0, 0.3, count)
    return lambda flights: np.log(0.007) + rate * flights, np.log(CRITICAL)


def initiation(rng, count):
    rate, start = RATE * rng.lognormal(0, 0.3, count), 4000 * rng.weibull(3, count)
    return lambda flights: np.where(flights > start, np.log(0.02) + rate * (flights - start), -99), np.log(CRITICAL)


def scattered(critical):
    def draw(rng, count):
        rate, start = RATE * rng.lognormal(0, 0.3, count), rng.normal(-5.5, 0.7, count)
        return lambda flights: start + rate * flights, critical(rng, count)

    return draw


def on_a_table(rng, count):
    flights, sizes = TABLE["flights"], np.log(TABLE["crack_size"])
    factor, start = rng.lognormal(0, 0.3, count), np.interp(rng.normal(-5.5, 0.7, count), sizes, flights)
    return lambda flown: np.interp(start + factor * flown, flights, sizes), np.log(CRITICAL)


TABLE = {"flights": [0, 35_000, 47_000, 53_000, 56_000], "crack_size": [1e-4, 0.02, 0.15, 0.5, 1.2]}
STEADY = {"geometry": {"model": "constant"}, "max_stress": 20, "toughness": {"dist": "normal", "mean": 25, "sd": 2}}
OTHER_MODELS = {
    "a fixed flaw": ({"initial_crack": 0.007}, fixed_flaw),
    "initiation": (
        {"initial_crack": None, "initiation": {"dist": "weibull", "shape": 3, "scale": 4000}, "initiation_size": 0.02},
        initiation,
    ),
    "a random critical size": (
        {"critical_crack": {"dist": "lognormal", "mu": -0.6, "sigma": 0.15}},
        scattered(lambda rng, count: rng.normal(-0.6, 0.15, count)),
    ),
    "a steady stress": (
        STEADY,
        scattered(lambda rng, count: np.log(np.minimum((rng.normal(25, 2, count) / 20) ** 2 / np.pi, CRITICAL))),
    ),
    "a growth table": ({"growth": {"model": "table", "file": "curve.csv"}}, on_a_table),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=SLOW) if "critical" in name else name for name in OTHER_MODELS]
)
def test_other_crack_models_against_a_weighted_simulation(make_study, name):
    keys, draw = OTHER_MODELS[name]
    found = figures(watching(make_study, THREE, 0.08, 6000, {"curve": TABLE}, **keys))
    pof, error = simulated(draw, THREE, 0.08, 6000)
    assert error < 0.05 * pof < 0.049
    assert found["pof"] == pytest.approx(pof, abs=3 * np.hypot(error, found["pof_se"]))
    assert found["pof_se"] < 0.015 * pof


def test_the_far_tail_of_a_fixed_flaw(make_study):
    found = figures(watching(make_study, {10_000: 0.1}, 0.05, 1000, initial_crack=0.02))
    rates = np.linspace(0.8, 1.3, 200_001) * RATE
    true = np.log(0.02) + rates * 10_000
    density = stats.lognorm(0.3, scale=RATE).pdf(rates) * stats.norm.cdf(true, -3, 0.5)
    density *= stats.norm.pdf(np.log(0.1), true, 0.05)
    flights = np.log(CRITICAL / 0.02) / rates
    hazard = density / np.abs(np.gradient(flights)) / np.cumsum(density)
    assert found["limit_flight"] == pytest.approx(flights[hazard > 1e-7].min(), abs=3 * found["limit_flight_se"] + 1)
    assert found["limit_flight_se"] < 5


UNCERTAIN = {
    "initial_crack": FLAW | {"mu": {"prior": {"dist": "normal", "mean": -5.5, "sd": 0.4}}},
    "growth_factor": SCATTER | {"sigma": {"prior": {"dist": "uniform", "low": 0.1, "high": 0.4}}},
}


def reference_site(mu, sigma):
    return Site(Physics(RATE, 0, sigma, 0.03, False), (mu, 0.7), max(THREE), tuple(THREE.items()))


def uncertain_study(folder):
    case = Case(reference_site(-5.5, 0.3).physics, 1.0, [(reference_site(-5.5, 0.3), 1)], 0, 6000, 0)
    return pdta.load(aircraft_histories.write(case, folder, **UNCERTAIN))


def test_the_likelihood_of_a_watched_crack_against_integration(tmp_path):
    inputs, rng = uncertain_study(tmp_path).inputs, np.random.default_rng(0)
    mus, sigmas = rng.normal(-5.5, 0.4, 200), rng.uniform(0.1, 0.4, 200)
    draws = {"initial_crack.mu": mus, "growth_factor.sigma": sigmas}
    kind = populations_of(prior_site(inputs, "spar", "").given(draws), 11_000, 0)[AS_BUILT]
    evidence = evidence_of(kind, parts_of(aircraft_at(inputs, "spar")[0], 1)[0].history)
    found = FindingsLikelihood([(kind, row_of(evidence.population, evidence.likelihood), 1)])(draws)[:12]
    true = np.log([reference_site(*pair).likelihood for pair in zip(mus[:12], sigmas[:12], strict=True)])
    assert np.ptp(true) > 2
    assert found == pytest.approx(true, abs=0.03)


@SLOW
def test_a_watched_crack_with_uncertain_parameters_against_integration(tmp_path):
    study = uncertain_study(tmp_path)
    grid = [(mu, sigma) for mu in np.linspace(-7.1, -3.9, 17) for sigma in np.linspace(0.1, 0.4, 25)[1::2]]
    sites = [reference_site(*pair) for pair in grid]
    weights = stats.norm(-5.5, 0.4).pdf([mu for mu, _ in grid]) * [site.likelihood for site in sites]
    weights /= weights.sum()
    summary, found = study.posterior("spar").tables["summary"].set_index("parameter"), figures(study)
    means = summary.loc[["initial_crack.mu", "growth_factor.sigma"]]
    assert np.all(np.abs(means["mean"] - weights @ grid) < 0.1 * means["sd"])
    assert found["pof"] == pytest.approx(weights @ [site.pof(6000, 0, None) for site in sites], rel=0.02)


def measured_at(times_the_curve, flights=range(15_000, 20_001, 1000)):
    return {at: 0.2 * np.exp(times_the_curve * RATE * (at - 20_000)) for at in flights}


def test_a_crack_that_outruns_the_master_curve_follows_its_own_trend(make_study):
    with pytest.warns(pdta.DoubtWarning) as caught:
        found = figures(watching(make_study, measured_at(2), 0.02, 3400, growth_factor=None))
    assert any(str(warning.message).endswith("those of its own trend: A.") for warning in caught)
    critical_in = np.log(CRITICAL / 0.2) / (2 * RATE)
    spread = 0.02 * np.sqrt(1 / 6 + (2.5 + 3.4) ** 2 / 17.5)  # of a straight line's forecast
    assert found["pof"] == pytest.approx(stats.norm.sf((critical_in - 3400) * 2 * RATE / spread), rel=0.02)


def after_each(make_study, earlier, pod=POD):
    """One aircraft for each record at 17,000 flights. Each then has a crack of 0.1, which the curve has at 0.062."""
    config = {
        "methods": {"eddy": {"pod": pod}},
        "locations": {"spar": LOCATION | {"growth_factor": 1}},
        "fleet": {"horizon_years": 1},
    }
    crack = {"method": "eddy", "result": "crack", "action": "none"}
    findings = [crack | {"tail": tail, "flights": 17_000} | row for tail, row in earlier.items()]
    findings += [crack | {"tail": tail, "flights": 20_000, "crack_size": 0.1} for tail in earlier]
    aircraft = [{"tail": tail, "flights": 20_000, "flights_per_year": 10_000} for tail in earlier]
    return make_study(config, aircraft=aircraft, findings=findings).fleet().tables["aircraft"].set_index("tail")


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_crack_that_was_below_a_size_has_grown_at_least_as_fast_as_from_that_size(make_study):
    sizes = {"measured": "0.035", "bounded": "<0.035", "loose": "<0.2"}
    found = after_each(make_study, {tail: {"crack_size": size} for tail, size in sizes.items()})
    assert found["doubts"].to_dict() == {"measured": "outruns", "bounded": "outruns", "loose": ""}
    assert found["pof"]["bounded"] == pytest.approx(found["pof"]["measured"], rel=0.01)
    assert found["limit_flight"]["bounded"] == pytest.approx(found["limit_flight"]["measured"], abs=20)


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_an_unlikely_miss_does_not_shrink_the_crack_that_is_measured_next(make_study):
    keen = {"model": "lognormal", "a50": 0.03, "a90": 0.036}
    missed = {"result": "clear"}
    found = after_each(make_study, {"lately": missed, "long ago": missed | {"flights": 5000}}, keen)
    assert found["doubts"].to_dict() == {"lately": "restarted", "long ago": ""}
    assert found["pof"]["lately"] == pytest.approx(stats.norm.sf(np.log(CRITICAL / 0.1), RATE * 10_000, 0.1), rel=0.02)


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.parametrize(
    ("error", "scatter"),
    [(0.2, None), pytest.param(0.02, None, marks=SLOW), pytest.param(0.2, SCATTER | {"sigma": 0.1}, marks=SLOW)],
)
def test_faster_growth_to_the_same_size_is_never_safer(make_study, error, scatter):
    studies = [watching(make_study, measured_at(n), error, 4000, growth_factor=scatter) for n in (1, 2, 3, 5)]
    found = [figures(study) for study in studies]
    assert found[0]["doubts"] == ""
    assert np.all(np.diff([one["pof"] for one in found]) > -1e-6)
    assert np.all(np.diff([one["limit_flight"] for one in found]) < 0)


def test_a_crack_that_has_lately_sped_up_follows_its_latest_trend(make_study):
    sizes = measured_at(0.6, range(8000, 20_001, 2000)) | {21_000: 0.32}
    with pytest.warns(pdta.DoubtWarning) as caught:
        found = figures(watching(make_study, sizes, 0.08, 2000, growth_factor=None))
    assert any("faster than the model allows" in str(warning.message) for warning in caught)
    assert found["pof"] > 0.5


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_last_measurement_that_is_impossibly_small_does_not_shrink_the_crack(make_study):
    sound = figures(watching(make_study, measured_at(1), 0.05, 7000, growth_factor=None))
    typo = figures(watching(make_study, measured_at(1) | {20_001: 0.02}, 0.05, 7000, growth_factor=None))
    assert typo["pof"] > 0.99 * sound["pof"] > 0.5
