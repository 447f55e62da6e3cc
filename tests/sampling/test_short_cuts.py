"""Each quick way to a number against the plain one."""

from functools import partial

import numpy as np
import pytest

import pdta
from benchmarks.true_values import STUDIES
from pdta.inference.windows import ScoreTable
from pdta.physics.distributions import Exponentiated, Normal, Weibull
from pdta.risk.fineness import Fineness
from pdta.risk.rpi import integrate
from pdta.sampling.memo import Memo
from pdta.sampling.monte_carlo import MonteCarlo
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import Sample
from pdta.sampling.shared_nodes import Blend
from pdta.sampling.space import Space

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


def test_rounded_and_sorted_draws_give_the_risks_of_the_draws_as_made():
    hole = pdta.load(STUDIES / "fastener-hole" / "config.yaml").model("hole").site
    sampler, space = MonteCarlo(hole, 30_000, 2000), Space(hole.new, 30_000)
    scores = sampler.draw(space, 100, np.random.default_rng(1))[0].reshape(2000, -1)
    plain = Sample(space.values(scores), np.ones(2000), np.repeat(np.arange(20), 100))
    gathered, made = (
        Population(Grids(hole.new, 30_000), sample).uninspected(np.array([1000, 15_000, 30_000]))[:, :2]
        for sample in (sampler.sample(hole.new, 1), plain)
    )
    assert gathered == pytest.approx(made, rel=0.01)  # with each replicate left out too


def test_one_pass_for_the_part_as_built_and_its_like_equals_two():
    model = pdta.load(STUDIES / "fastener-hole" / "config.yaml").model("hole")
    method, flights = pdta.Method("eddy", pdta.LogLogisticPod(0.05, 0.5)), np.array([4000, 9000, 20_000, 30_000])
    schedule, pieces = pdta.schedule_of([(9000, method), (20_000, method)]), partial(model.pieces, fineness=Fineness())
    one, two = (
        integrate(first, model.site.repairs, pieces, schedule, flights).measures()
        for first in (model.site.new, pieces(model.site.new))
    )
    assert one == pytest.approx(two, rel=1e-12, abs=0)
