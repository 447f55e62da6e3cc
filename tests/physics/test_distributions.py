import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pdta.physics.distributions import Fixed, Mixture, Normal, Tabulated
from pdta.physics.families import Predictive, Uncertain, distribution
from pdta.physics.posterior_draws import Draws

SCORES = np.linspace(-6, 8, 29)
AS_IN_SCIPY = [
    ("normal", {"mean": 3, "sd": 2}, stats.norm(3, 2)),
    ("lognormal", {"mu": -4, "sigma": 0.7}, stats.lognorm(0.7, scale=np.exp(-4))),
    ("weibull", {"shape": 0.45, "scale": 4e-5}, stats.weibull_min(0.45, scale=4e-5)),
    ("gumbel", {"loc": 14.6, "scale": 1.31}, stats.gumbel_r(14.6, 1.31)),
    ("gev", {"loc": 13, "scale": 1.3, "shape": 0.07}, stats.genextreme(-0.07, 13, 1.3)),
    ("gev", {"loc": 13, "scale": 1.3, "shape": -0.1}, stats.genextreme(0.1, 13, 1.3)),
    ("scipy.gamma", {"a": 2.5, "scale": 3}, stats.gamma(2.5, scale=3)),
]


@pytest.mark.parametrize(("family", "parameters", "peer"), AS_IN_SCIPY)
def test_families_match_scipy_far_into_both_tails(family, parameters, peer):
    own = distribution(family, **parameters)
    x = np.where(SCORES < 0, peer.ppf(stats.norm.cdf(SCORES)), peer.isf(stats.norm.sf(SCORES)))
    np.testing.assert_allclose(own.value(SCORES), x, rtol=1e-8, atol=1e-14 * own.median)
    np.testing.assert_allclose(own.cdf(x), peer.cdf(x), rtol=1e-8)
    np.testing.assert_allclose(own.sf(x), peer.sf(x), rtol=1e-8)
    np.testing.assert_allclose(own.logpdf(x), peer.logpdf(x), atol=1e-8)
    np.testing.assert_allclose(own.score(x), SCORES, atol=1e-7)


@pytest.mark.parametrize(("family", "peer"), [("uniform", stats.uniform(2, 6)), ("loguniform", stats.loguniform(2, 8))])
def test_bounded_families_match_scipy_inside_and_outside(family, peer):
    own, x = distribution(family, low=2, high=8), np.array([1, 2.5, 5, 7.9, 9])
    np.testing.assert_allclose(own.cdf(x), peer.cdf(x))
    np.testing.assert_allclose(own.sf(x), peer.sf(x))
    np.testing.assert_allclose(own.logpdf(x), peer.logpdf(x))
    np.testing.assert_allclose(own.value(SCORES), peer.ppf(stats.norm.cdf(SCORES)))


def test_lognormal_takes_the_mean_and_sd_of_the_value():
    values = distribution("lognormal", mean=0.2, sd=0.16).value(stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000))
    assert (values.mean(), values.std()) == pytest.approx((0.2, 0.16), rel=1e-3)


def test_a_positive_quantity_is_truncated_at_zero():
    own, peer = distribution("normal", positive=True, mean=1, sd=2), stats.truncnorm(-0.5, np.inf, 1, 2)
    x = np.array([-1, 0.01, 1, 5, 14])
    np.testing.assert_allclose(own.cdf(x), peer.cdf(x))
    np.testing.assert_allclose(own.sf(x), peer.sf(x))
    np.testing.assert_allclose(own.logpdf(x), peer.logpdf(x))
    np.testing.assert_allclose(own.value(stats.norm.isf(peer.sf(x[1:]))), x[1:])
    assert own.value(-11.0) > 0


def test_an_exceedance_table_is_log_linear_and_goes_on_past_its_last_row():
    table = Tabulated(np.array([10.0, 12, 14]), np.array([1, 1e-2, 1e-6]))
    x, exceedance = np.array([11.0, 13, 16]), np.array([0.1, 1e-4, 1e-10])
    np.testing.assert_allclose(table.sf(x), exceedance)
    np.testing.assert_allclose(table.value(stats.norm.isf(exceedance)), x)
    np.testing.assert_allclose(np.exp(table.logpdf(x)), exceedance * np.log([10, 100, 100]))
    assert table.sf(9.0) == 1


def test_a_table_that_ends_at_zero_is_linear_there_and_stops():
    table = Tabulated(np.array([0.0, 1, 3]), np.array([1, 0.5, 0]))
    np.testing.assert_allclose(table.sf(np.array([2, 2.5, 3.1])), [0.25, 0.125, 0], rtol=1e-3)
    assert table.value(9.0) == pytest.approx(3)


def test_a_mixture_inverts_its_own_cdf_and_keeps_an_atom():
    mixture = Mixture((0.9, 0.1), (Normal(0, 1), Normal(8, 0.5)))
    x = np.array([-6.0, -1, 1, 7.5, 9, 11])
    exceedance = 0.9 * stats.norm.sf(x) + 0.1 * stats.norm.sf(x, 8, 0.5)
    np.testing.assert_allclose(mixture.sf(x), exceedance)
    np.testing.assert_allclose(mixture.value(stats.norm.isf(exceedance)), x, atol=1e-3)
    assert Mixture((0.5, 0.5), (Fixed(1.0), Normal(10, 1))).value(-0.5) == pytest.approx(1)


def test_a_normal_with_an_uncertain_mean_pools_to_a_wider_normal():
    means = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, 5, 0.75)
    pooled = Predictive(
        Uncertain("x", lambda mean: Normal(mean, 1.0), {"mean": Normal(5, 0.75)}), Draws.of({"x.mean": means})
    )
    scores = np.linspace(-3, 3, 7)
    np.testing.assert_allclose(pooled.value(scores), 5 + 1.25 * scores, atol=0.005)
    np.testing.assert_allclose(pooled.sf(5 + 1.25 * scores), stats.norm.sf(scores), rtol=0.01)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(0.3, 5), st.floats(1e-5, 10), st.lists(st.floats(-8, 8), min_size=4, max_size=20, unique=True))
def test_cell_masses_sum_to_one_and_keep_their_digits_in_the_tail(shape, scale, scores):
    weibull, scores = distribution("weibull", shape=shape, scale=scale), np.sort(scores)
    masses = weibull.masses(weibull.value(scores))[0]
    assert masses.min() >= 0
    assert masses.sum() == pytest.approx(1)
    assert masses[-1] == pytest.approx(stats.norm.sf(scores[-2]), rel=1e-6, abs=0)
