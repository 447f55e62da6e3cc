from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks import small_teardowns
from pdta.fleet.totals import Totals
from pdta.inference import mcmc, tail
from pdta.physics.distributions import Normal
from pdta.physics.families import Predictive, Uncertain, lognormal, loguniform
from pdta.physics.posterior_draws import Draws
from pdta.stages.total_fleet import Located, summed

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
FLAW = Uncertain("initial_crack", lognormal, {"mu": Normal(0.0, 1e3), "sigma": loguniform(1e-3, 1e3)})


def weighted(cracks, seed):
    """From cracks whose logs have a mean of 0 and a standard deviation of 1, under all but flat priors."""
    logs, rng = stats.zscore(np.arange(cracks), ddof=1), np.random.default_rng(seed)
    target = mcmc.Target(FLAW.parameters, lambda drawn: FLAW.given(drawn).logpdf(np.exp(logs)).sum(axis=1))
    plain = mcmc.resample(target, mcmc.pilot(target, rng), rng, 1000)
    return tail.weighted_draws(target, tail.aimed_mixture(target, [("initial_crack", FLAW)], plain, rng), rng)


@pytest.mark.parametrize("cracks", [8, 20, 50])
def test_the_predictive_is_students_t_down_to_one_in_a_billion(cracks):
    draws, chances = weighted(cracks, seed=cracks), np.array([0.5, 1e-2, 1e-5, 1e-7, 1e-9])
    sizes = np.exp(stats.t.isf(chances, cracks - 1) * np.sqrt(1 + 1 / cracks))
    drawn = FLAW.given(draws.values).sf(sizes).T
    np.testing.assert_allclose(draws.mean(drawn), chances, rtol=0.02)
    assert np.all(np.abs(draws.mean(drawn) - chances) < 3 * draws.error(drawn))
    np.testing.assert_allclose(Predictive(FLAW, draws).score(sizes), stats.norm.isf(chances), atol=0.02)


def test_means_take_the_weights_and_quantiles_the_plain_draws():
    draws = Draws.joined({"x": np.arange(5.0)}, Draws({"x": np.array([1.0, 100.0])}, np.array([0.99, 0.01]), 0))
    for one in (draws, Draws.from_arrays(draws.to_arrays())):
        assert one.mean(one.values["x"]) == pytest.approx(1.99)
        assert one.quantile(one.values["x"], [0.5, 1.0]).tolist() == [2, 4]
    assert Draws.from_arrays({"draws.x": np.arange(5.0)}).mean(np.arange(5.0)) == pytest.approx(2)
    with pytest.raises(ValueError, match="do not go with"):
        draws.quantile(np.arange(5.0), 0.5)


def test_weighted_draws_that_miss_what_plain_ones_find_get_an_error_to_match():
    values = np.where(np.arange(1000) % 5, 1.0, 11.0)
    draws = Draws.joined({"x": values}, Draws({"x": np.ones(512)}, np.full(512, 1 / 512), 0))
    assert draws.error(draws.values["x"]) == pytest.approx(2.0)


def test_each_location_is_averaged_under_its_own_weights():
    def located(chances, weights):
        draws = Draws.joined({"x": np.zeros(2)}, Draws({"x": np.zeros(2)}, np.array(weights), 0))
        failures = np.array([chances])
        totals = replace(Totals.zero(1), failures=failures, log_sound=np.log1p(-failures))
        return Located(totals, draws, 0.0)

    row = summed([located([0.1, 0.1, 0.1, 0.9], [0.9, 0.1]), located([0.2, 0.2, 0.5, 0.0], [0.4, 0.6])]).iloc[0]
    assert row["expected_failures"] == pytest.approx(0.18 + 0.2)
    assert row["p_any_failure"] == pytest.approx(1 - 0.82 * 0.8)
    assert row["p_any_failure_q95"] == pytest.approx(1 - 0.9 * 0.8)


@pytest.mark.parametrize("seed", [1, 5, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 2, 4, 7, 8))])
def test_a_small_teardown_against_an_independent_integration(seed):
    compared = small_teardowns.compare(seed)
    assert [one for one in compared if one.wrong] == []
    assert np.mean([one.warned for one in compared]) < 0.1
    assert np.median([abs(one.value / one.truth - 1) for one in compared]) < 0.02


@pytest.fixture
def twenty_cracks(tmp_path):
    sizes = np.exp(-3.5 + 0.6 * stats.norm.ppf((np.arange(20) + 0.5) / 20))
    case = small_teardowns.Reference("lognormal", 20_000, sizes, np.zeros(20, dtype=bool), life=24_000)
    return case, lambda **more: small_teardowns.load(tmp_path, case, 1, more)


def test_searches_inspect_before_the_tail_breaks_the_limit(twenty_cracks):
    case, load = twenty_cracks
    plans = {
        "jit": {"keep_below": {"method": "ec", "resolution": 100}},
        "least": {"cheapest": {"methods": ["ec"], "candidates": {"at": [6000, 7500]}, "cost_curve": []}},
    }
    study = load(life=9000, plans=plans)
    first = study.plan("x", "jit").arrays["flights"][0]
    assert case.plan(first)["sfpof"] < 1.02e-7 and case.plan(first + 100)["sfpof"] > 0.98e-7
    assert study.plan("x", "least").arrays["flights"].tolist() == [6000]
    assert {note.level for note in study.notes if "posterior's tail" in note.text} == {"info"}


def test_a_risk_that_rests_on_the_cut_off_of_a_prior_is_warned_of(twenty_cracks):
    sigma = {"prior": {"dist": "uniform", "low": 0.1, "high": 0.8}}
    study = twenty_cracks[1](initial_crack={"dist": "lognormal", "sigma": sigma}, plans={"none": {}})
    (note,) = (note for note in study.plan("x", "none").notes if note.topic == "prior")
    assert note.is_doubt and "initial_crack.sigma above" in note.text and "cut off at 0.8" in note.text


def test_a_limit_is_not_shown_to_hold_where_the_tail_is_not_resolved(twenty_cracks, monkeypatch):
    def summary():
        result = twenty_cracks[1](life=5000, plans={"none": {}}).plan("x", "none")
        return result.tables["summary"].iloc[0], [note.text for note in result.notes if note.is_doubt]

    row, doubts = summary()
    assert row["shown_to_hold"] and not doubts
    enough = tail.weighted_draws
    monkeypatch.setattr(tail, "weighted_draws", lambda target, aim, rng: enough(target, aim._replace(draws=32), rng))
    monkeypatch.setattr("pdta.physics.posterior_draws.RUN", 1)
    row, doubts = summary()
    assert row["meets_limit"] and not row["shown_to_hold"]
    assert any("tail is not resolved" in text for text in doubts)
