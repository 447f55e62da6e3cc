"""Each quick way to a number against the plain one."""

import numpy as np
import pytest

from pdta.inference.windows import ScoreTable
from pdta.physics.distributions import Exponentiated, Normal, Weibull
from pdta.sampling.memo import Memo
from pdta.sampling.shared_nodes import Blend

LOGNORMALS = Exponentiated(Normal(np.array([[-6.0], [-5.0]]), np.array([[0.4], [0.9]])))


@pytest.mark.parametrize("variable", [LOGNORMALS, Weibull(1.5, 0.003)])
def test_both_tails_at_once_keep_their_smallest_values(variable):
    sizes = np.geomspace(1e-7, 0.15, 200)
    assert np.array(variable.tails(sizes)) == pytest.approx(
        np.array([variable.cdf(sizes), variable.sf(sizes)]), rel=1e-12, abs=0
    )


@pytest.mark.parametrize("bins", [[0], [1, 1], [250, 200, 231], [-2], [0, -1]])
def test_the_ratios_of_some_bins_are_those_of_all(bins):
    table = ScoreTable(Exponentiated(Normal(-5.5, 0.8)))
    every = table.ratios(LOGNORMALS)
    bins = np.array(bins) % every.shape[1]
    assert table.ratios(LOGNORMALS, bins) == pytest.approx(every[:, bins], rel=1e-9, abs=0)


def test_single_precision_blends_sums_of_any_size():
    rng = np.random.default_rng(0)
    terms = rng.random((4, 5, 12)) * np.array([1.0, 1e-12, 1e-70, 1e-200])[:, None, None]
    factors = rng.random((12, 40)) * np.geomspace(1e-30, 1e6, 40)
    blend = Blend(5, rng.dirichlet(np.ones(5), 40))
    found = blend.of_products(terms, factors.astype(np.float32))
    assert found == pytest.approx(blend(terms @ factors), rel=1e-5, abs=0)


def test_a_full_memo_still_answers():
    recall, asked = Memo(room=3), []

    def squares(flights):
        asked.extend(flights.tolist())
        return flights**2

    for flights in ([2, 3], [3, 2, 4], [5, 2], [4, 5]):
        assert recall(None, np.array(flights), squares).tolist() == [flight**2 for flight in flights]
    assert asked == [2, 3, 4, 5, 5]
