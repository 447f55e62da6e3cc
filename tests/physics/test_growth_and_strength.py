import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from pdta.physics.curves import Curves
from pdta.physics.detail import Detail
from pdta.physics.distributions import Fixed, Gev, Normal
from pdta.physics.geometry import ConstantBeta, GeometryTable, Hole
from pdta.physics.growth import Exponential, GrowthTable, Walker
from pdta.physics.hazard import HazardTable, size_grid
from pdta.physics.toughness import ToughnessTable

PARIS = {"c": 1e-8, "n": 3.0, "stress_range": 12.0, "r_ratio": 0.0, "gamma": 1.0, "cycles_per_flight": 2.0}


def detail_of(growth, geometry=None, *, keys=None, **numbers):
    numbers = {"initial_crack": 0.001, **numbers}
    variables = {name: Fixed(own) if np.isscalar(own) else own for name, own in numbers.items()}
    return Detail(variables, growth, geometry, **(keys or {}))


def curves_of(detail):
    return Curves(detail, {}, size_grid(detail))


def flights_left(curves, *sizes):
    return -(curves.age_at(np.array([sizes])) / curves.speed)[0]


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.floats(2.2, 5), st.floats(0, 0.7), st.floats(0.2, 1), st.floats(1e-3, 0.4), st.sampled_from([1.0, 1e-3]))
def test_walker_life_has_its_closed_form_in_either_units(n, r_ratio, gamma, size, metres):
    shape = ConstantBeta(metres=metres)
    law = PARIS | {"n": n, "r_ratio": r_ratio, "gamma": gamma}
    curves = curves_of(detail_of(Walker(shape), shape, **law, beta=1.12, critical_crack=0.5, growth_factor=1.3))
    rate = 1.3 * 2e-8 * (1.12 * 12 * (1 - r_ratio) ** (gamma - 1) * np.sqrt(np.pi * metres)) ** n
    life = (size ** (1 - n / 2) - 0.5 ** (1 - n / 2)) / (n / 2 - 1) / rate
    assert flights_left(curves, size)[0] == pytest.approx(life, rel=1e-5)
    assert np.exp(curves.log_size_at(np.array([[-life]])).item()) == pytest.approx(size, rel=2e-3)


def test_life_at_a_hole_matches_quadrature_of_the_published_formula():
    def flights_per_inch(a):
        beta = (0.6762 + 0.8734 / (0.3246 + a / 0.125)) / np.sqrt(np.cos(np.pi * (0.125 + a) / 2))
        return 1 / (2e-8 * (12 * beta * np.sqrt(np.pi * a)) ** 3)

    curves = curves_of(detail_of(Walker(Hole()), Hole(), **PARIS, radius=0.125, width=2.0))
    assert np.exp(curves.log_critical.item()) == pytest.approx(0.875)
    assert flights_left(curves, 0.01)[0] == pytest.approx(integrate.quad(flights_per_inch, 0.01, 0.875)[0], rel=1e-5)


def test_a_growth_table_is_log_linear_and_continues_below_its_first_row():
    curves = curves_of(detail_of(GrowthTable(np.array([0.0, 1000, 1500]), np.array([0.01, 0.04, 1.0]))))
    np.testing.assert_allclose(flights_left(curves, 0.005, 0.02, 0.2, 1.0), [2000, 1000, 250, 0], atol=1e-6)


def test_a_growth_table_that_starts_at_zero_is_linear_there():
    curves = curves_of(detail_of(GrowthTable(np.array([0.0, 1000, 1500]), np.array([0.0, 0.04, 1.0]))))
    np.testing.assert_allclose(flights_left(curves, 0.004, 0.02), [1400, 1000], rtol=1e-6)


def test_geometry_tables_are_linear_in_the_column_that_is_given():
    sizes, factors, at = np.array([0.1, 0.3]), np.array([1.0, 2.0]), np.array([0.025, 0.2])
    np.testing.assert_allclose(GeometryTable(sizes, factors, True).k_per_stress(at, {}), [1, 1.5] * np.sqrt(np.pi * at))
    np.testing.assert_allclose(GeometryTable(sizes, factors, False).k_per_stress(at, {}), [0.5, 1.5])


def test_strength_is_the_least_of_its_causes_and_never_recovers():
    table = np.array([0.0, 0.2, 0.3, 0.5, 1.0]), np.array([60.0, 30, 50, 50, 50])
    keys = {"residual_strength": table, "net_section": ("net_width", "net_radius")}
    numbers = {"beta": 1.0, "toughness": 40.0, "yield_strength": 50.0, "net_width": 5.0, "net_radius": 0.25}
    detail = detail_of(Exponential(), ConstantBeta(), keys=keys, rate=1e-4, **numbers)
    strength = detail.strength(np.array([0.0, 0.05, 0.2, 0.4, 1.0]), detail.medians)
    np.testing.assert_allclose(strength, [45, 44.5, 30, 30, 40 / np.sqrt(np.pi)])


def test_a_steady_stress_fractures_at_the_size_where_k_reaches_the_toughness():
    law = PARIS | {"r_ratio": 0.4, "beta": 1.0, "critical_crack": 5.0}
    detail = detail_of(Walker(ConstantBeta()), ConstantBeta(), **law, toughness=Normal(30, 3))
    curves, sizes = curves_of(detail), np.array([[0.1, 0.4, 0.9]])
    assert np.exp(curves.log_size_at(curves.failure_age()).item()) == pytest.approx((30 / 20) ** 2 / np.pi, rel=1e-3)
    fractured = ToughnessTable(curves).fractured(curves.age_at(sizes))
    np.testing.assert_allclose(fractured, stats.norm.cdf(20 * np.sqrt(np.pi * sizes), 30, 3), rtol=0.01)


def test_the_hazard_table_matches_a_sum_over_flights():
    keys = {"max_stress": Gev(14.6, 1.31)}
    detail = detail_of(Exponential(), ConstantBeta(), keys=keys, rate=1e-3, beta=1.0, toughness=30.0, critical_crack=1)
    ages = np.arange(-2000.0, -99)
    hazards = -stats.gumbel_r.logcdf(30 / np.sqrt(np.pi * np.exp(1e-3 * ages)), 14.6, 1.31)
    hazard, integral = HazardTable(curves_of(detail), {}).at(ages[None, None])
    np.testing.assert_allclose(hazard.ravel(), hazards, rtol=0.005, atol=1e-15)
    assert np.ptp(integral) == pytest.approx(np.trapezoid(hazards), rel=0.002)
