import numpy as np
import pytest
from scipy import stats

from pdta.sampling import sobol
from pdta.sampling.cross_entropy import adapt
from pdta.sampling.gaussians import Gaussian, GaussianMixture
from pdta.sampling.kernel import best_bandwidth, log_integral
from pdta.sampling.metropolis import log_normal
from pdta.sampling.scis import logarithm, start_chains
from pdta.sampling.scis_h1 import TRUNCATION, truncation_limit


def beyond(limit):
    return lambda scores: logarithm(1.0 * (scores[:, 0] > limit))


@pytest.mark.parametrize("limit", [2.0, 3.0, 5.0])
def test_wu_example_6_1_ten_runs_of_500_tail_samples_average_within_2_percent(limit):
    def log_integrand(scores):
        return beyond(limit)(scores) + log_normal(scores)

    rng, areas = np.random.default_rng(0), []
    for _ in range(10):
        scores = stats.truncnorm.rvs(limit, np.inf, size=(500, 1, 1), random_state=rng)
        logs = log_normal(scores)
        areas.append(np.exp(log_integral(log_integrand, scores, logs, best_bandwidth(scores, logs), rng)))
    assert np.mean(areas) == pytest.approx(stats.norm.sf(limit), rel=0.02)


def test_chains_and_kernels_give_a_known_integral_in_six_dimensions():
    # The mean of Φ(u₁ + … + u₆ − 12) is Φ(−12 / √7).
    def log_factor(scores):
        return stats.norm.logcdf(scores.sum(axis=1) - 12)

    rng = np.random.default_rng(0)
    scores, logs = start_chains(log_factor, 6, rng).run(10)
    logs = logs + log_normal(scores)
    area = log_integral(lambda at: log_factor(at) + log_normal(at), scores, logs, best_bandwidth(scores, logs), rng)
    assert np.exp(area) == pytest.approx(stats.norm.cdf(-12 / np.sqrt(7)), rel=0.1)


def test_chains_share_themselves_rightly_between_two_regions_of_failure():
    def log_factor(scores):
        return logarithm(1.0 * ((scores[:, 0] > 3) | (scores[:, 1] < -3.5)))

    scores, _ = start_chains(log_factor, 2, np.random.default_rng(0)).run(20)
    first, second = stats.norm.sf([3, 3.5])
    assert (scores[..., 0] > 3).mean() == pytest.approx(first / (first + second), abs=0.02)


def test_a_search_that_finds_no_failure_starts_no_chains():
    assert start_chains(beyond(50), 2, np.random.default_rng(0)) is None


def test_the_truncation_limit_of_h1_cuts_off_the_stated_share_of_the_risk():
    limit = truncation_limit(start_chains(beyond(3), 1, np.random.default_rng(0)))
    end = np.sqrt(-2 * limit - np.log(2 * np.pi))
    assert stats.norm.sf(end) / stats.norm.sf(3) == pytest.approx(TRUNCATION, rel=0.4)


def test_cross_entropy_finds_the_mean_of_each_region_of_failure():
    fitted = adapt(lambda scores: np.array([scores[:, 0] > 6, scores[:, 2] < -2]), 3, np.random.default_rng(0))
    means = [[stats.truncnorm.mean(6, np.inf), 0, 0], [0, 0, stats.truncnorm.mean(-np.inf, -2)]]
    np.testing.assert_allclose([density.mean for density in fitted], means, atol=0.25)


def test_a_mixture_weights_by_the_density_that_it_draws_from():
    root = np.array([[1.0, 0.3], [0.3, 1.5]])
    mixture = GaussianMixture.of([(1, Gaussian.round(np.zeros(2))), (3, Gaussian(np.array([4.0, 0]), root))])
    scores = mixture.draw((40_000,), np.random.default_rng(0))
    true, shifted = (stats.multivariate_normal.pdf(scores, *own) for own in (([0, 0], 1), ([4, 0], root @ root.T)))
    np.testing.assert_allclose(mixture.weights(scores), true / (0.25 * true + 0.75 * shifted))
    assert np.mean(mixture.weights(scores) * (scores[:, 0] > 4)) == pytest.approx(stats.norm.sf(4), rel=0.05)


def test_sobol_points_integrate_near_and_far_tails_along_a_slanted_direction():
    direction = np.array([3, -2, 1, 1, 1, 0]) / 4
    scores, weights = sobol.draw(np.outer([2, 7], direction), 256, 20, seed=0)
    limits = np.array([0, 3, 6.5])
    np.testing.assert_allclose(weights @ ((scores @ direction)[:, None] > limits), stats.norm.sf(limits), rtol=0.03)


def test_more_sobol_points_begin_with_the_fewer():
    few, many = (sobol.draw(np.eye(3), points, 4, seed=0)[0].reshape(4, points, 3) for points in (8, 32))
    np.testing.assert_array_equal(few, many[:, :8])
