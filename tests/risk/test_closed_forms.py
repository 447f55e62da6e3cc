import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pdta

FLIGHTS = np.arange(500, 20_001, 500)


def model_of(variables, repaired="as new", life=20_000, growth=None, **keys):
    variables = {name: pdta.Fixed(value) if np.isscalar(value) else value for name, value in variables.items()}
    new = pdta.Detail(variables, growth or pdta.Exponential(), **keys)
    site = pdta.Site(new, new if repaired == "as new" else repaired)
    return pdta.RiskModel(site, pdta.stage1(site, life), life)


def assert_within_estimate(assessment, measure, true):
    row = ("sfpof", "hazard", "cpof").index(measure)
    matters = true > 1e-13
    error, estimate = np.abs(assessment.value[row] - true)[matters], assessment.error[row][matters]
    assert np.all(estimate < 0.01 * assessment.value[row][matters])
    assert np.all(error <= 2 * estimate + 5e-4 * true[matters])


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.floats(-8, -5), st.floats(0.3, 1.2), st.floats(1e-4, 2.5e-4))
def test_a_lognormal_flaw_reaching_the_critical_size(mu, sigma, rate):
    model = model_of(
        {"initial_crack": pdta.distribution("lognormal", mu=mu, sigma=sigma), "rate": rate, "critical_crack": 0.5}
    )
    assessment = model.assess((), FLIGHTS)
    cpof, before = (stats.norm(mu, sigma).sf(np.log(0.5) - rate * flights) for flights in (FLIGHTS, FLIGHTS - 1))
    assert_within_estimate(assessment, "cpof", cpof)
    assert_within_estimate(assessment, "hazard", np.where(cpof < 0.999, (cpof - before) / (1 - before), 0))


@pytest.mark.parametrize("tabulated", [False, True])
def test_the_first_flights_of_flaws_near_a_random_critical_size(tabulated):
    variables = {
        "initial_crack": pdta.distribution("lognormal", mu=-3, sigma=0.5),
        "critical_crack": pdta.distribution("lognormal", mu=-1, sigma=0.1),
        "rate": 1e-4,
    }
    ages = np.linspace(0, 120_000, 241)
    model = model_of(variables, growth=pdta.GrowthTable(ages, 1e-5 * np.exp(1e-4 * ages)) if tabulated else None)
    flights = np.array([1, 2, 5, 10, 20, 50, 100, 200])
    assessment = model.assess((), flights)
    margin = stats.norm(2, np.hypot(0.5, 0.1))
    cpof, before = margin.cdf(1e-4 * flights), np.where(flights > 1, margin.cdf(1e-4 * (flights - 1)), 0)
    np.testing.assert_allclose(assessment["cpof"], cpof, rtol=0.005)
    np.testing.assert_allclose(assessment["hazard"], (cpof - before) / (1 - before), rtol=0.005)
    assert assessment.relative_error.max() < 0.01


def test_toughness_under_a_steady_stress_with_a_fixed_flaw():
    variables = {
        "initial_crack": 0.01,
        "rate": 2e-4,
        "beta": 1,
        "toughness": pdta.distribution("normal", mean=30, sd=3),
    }
    model = model_of(variables, geometry=pdta.ConstantBeta(), max_stress=pdta.Fixed(25))
    assessment = model.assess((), FLIGHTS)
    cpof, before = (
        stats.norm(30, 3).cdf(25 * np.sqrt(np.pi * 0.01 * np.exp(2e-4 * n))) for n in (FLIGHTS, FLIGHTS - 1)
    )
    assert_within_estimate(assessment, "sfpof", cpof)
    assert_within_estimate(assessment, "hazard", (cpof - before) / (1 - before))


def test_a_constant_chance_of_overload_is_geometric_whatever_is_repaired():
    stress = pdta.distribution("gumbel", loc=20, scale=2)
    variables = {"initial_crack": pdta.distribution("lognormal", mu=-6, sigma=0.5), "rate": 1e-5, "yield_strength": 40}
    method = pdta.Method("any", pdta.LogLogisticPod(0.003, 0.5))
    assessment = model_of(variables, max_stress=stress).assess(
        pdta.schedule_of([(5000, method), (9000, method)]), FLIGHTS
    )
    chance = stats.gumbel_r(20, 2).sf(40)
    assert assessment["hazard"] == pytest.approx(chance, rel=1e-3)
    assert assessment["cpof"] == pytest.approx(1 - (1 - chance) ** FLIGHTS, rel=1e-3)
    assert assessment.repairs.min() > 0.2


def test_a_hazard_row_beside_a_corner_of_the_growth_table_takes_that_sides_slope():
    table = pdta.GrowthTable(np.array([0.0, 10_000, 15_000]), np.array([0.001, 0.01, 0.5]))
    model = model_of({"initial_crack": pdta.distribution("lognormal", mu=-6, sigma=0.8)}, growth=table)
    flights = np.array([4999, 5002])
    start = [np.interp(15_000 - n, table.flights, np.log(table.sizes)) for n in (flights, flights - 1)]
    cpof, before = stats.norm(-6, 0.8).sf(start)
    assert model.assess((), flights)["hazard"] == pytest.approx((cpof - before) / (1 - before), rel=0.01)


def test_a_risk_that_lies_only_in_the_tail_of_the_growth_scatter_is_found():
    scatter, flaw = (
        pdta.distribution("normal", True, mean=1, sd=0.1),
        pdta.distribution("uniform", low=0.009, high=0.01),
    )
    model = model_of({"initial_crack": flaw, "rate": 1.3e-4, "growth_factor": scatter, "critical_crack": 0.5})
    true = stats.norm(1, 0.1).sf(np.log(0.5 / np.linspace(0.009, 0.01, 2001)) / (1.3e-4 * 20_000)).mean()
    assessment = model.assess((), np.array([20_000]))
    assert assessment["cpof"][0] == pytest.approx(true, abs=2 * assessment.error[2, 0] + 0.005 * true)
    assert assessment["cpof"][0] == pytest.approx(true, rel=0.03)
