"""The chains, and their R-hat and ESS, which are the numbers that ArviZ gives."""

import numpy as np
import pytest
from scipy.signal import lfilter

import pdta
from pdta.inference import mcmc
from pdta.inference.convergence import bulk_ess, r_hat

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.mark.parametrize("draws", [4, 7, 12, 101, 3200])
@pytest.mark.parametrize("memory", [-0.7, 0.0, 0.9, 0.999])
@pytest.mark.parametrize("apart", [0.0, 2.0])
def test_they_equal_those_of_arviz(draws, memory, apart):
    import arviz
    import xarray

    noise = np.random.default_rng(draws).standard_normal((4, draws))
    chains = (lfilter([1], [1, -memory], noise) + apart * np.arange(4)[:, None]).round(1)  # with ties
    dataset = xarray.Dataset({"x": (("chain", "draw"), chains)})
    assert r_hat(chains) == pytest.approx(float(arviz.rhat(dataset)["x"]), rel=1e-9)
    assert bulk_ess(chains) == pytest.approx(float(arviz.ess(dataset, method="bulk")["x"]), rel=1e-9)


@pytest.mark.parametrize("chains", [np.ones((4, 50)), np.arange(4.0)[:, None] + np.zeros(50), np.eye(3)])
def test_chains_that_are_stuck_or_too_short_do_not_pass(chains):
    assert not r_hat(chains) < 2


def chains_from(starts, log_likelihood):
    target = mcmc.Target({"x": pdta.distribution("normal", mean=0, sd=1)}, lambda drawn: log_likelihood(drawn["x"]))
    proposals = [mcmc.Student(np.array([mean]), np.array([[width]])) for mean, width in starts]
    return mcmc.run_chains(target, proposals, np.random.default_rng(0), mcmc.FIRST_STEPS)


def test_each_ensemble_samples_the_posterior_whatever_its_proposal():
    chains = chains_from([(0.8, 0.45), (0.4, 0.6), (1.2, 0.6), (0.8, 1.0)], lambda x: -2 * (x - 1) ** 2)
    assert chains.converged.all()
    assert chains.scores.mean(axis=(1, 2, 3)) == pytest.approx([0.8] * 4, abs=0.05)
    assert chains.scores.std(axis=(1, 2, 3)) == pytest.approx([0.2**0.5] * 4, rel=0.08)


def test_ensembles_share_nothing_so_that_r_hat_shows_two_modes():
    modes = np.array([-1.0, 1.0, -1.0, 1.0])
    chains = chains_from([(mode, 0.01) for mode in modes], lambda x: -(((np.abs(x) - 1) / 0.01) ** 2) / 2)
    assert (np.sign(chains.scores) == modes[:, None, None, None]).all()
    assert not chains.converged.any()
