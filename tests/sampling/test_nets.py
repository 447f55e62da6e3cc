import numpy as np
import pytest
from scipy.stats import qmc

from pdta.sampling.nets import sobol_net


@pytest.mark.parametrize("dimensions", [1, 2, 10, 11])
def test_the_points_are_scipys(dimensions):
    ours, theirs = np.random.default_rng(3), np.random.default_rng(3)
    for count in (1, 2048):
        assert np.array_equal(sobol_net(dimensions, count, ours), qmc.Sobol(dimensions, rng=theirs).random(count))
