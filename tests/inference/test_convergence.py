"""R-hat and ESS are the numbers that ArviZ gives."""

import numpy as np
import pytest
from scipy.signal import lfilter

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
