"""A few seeds of what benchmarks/error_bars.py runs a hundred times, and the rows that a method cannot resolve."""

import numpy as np
import pytest

from benchmarks.error_bars import FLIGHTS, LIFE, SCHEDULE, SITE, SOBOL, run, true_plate_risks, true_risks
from pdta.risk.bounds import cpof_bounds
from pdta.risk.fineness import Fineness
from pdta.risk.model import RiskModel
from pdta.risk.resolution import accuracy_notes, unresolved
from pdta.sampling.methods import stage1
from pdta.sampling.sample import Stage1


def solve(method, samples=None, seed=0, flights=FLIGHTS, schedule=SCHEDULE):
    stored = stage1(SITE, LIFE, method, samples, SCHEDULE, seed).to_arrays()
    model = RiskModel(SITE, Stage1.from_arrays(stored), LIFE)
    return model, model.assess(schedule, flights)


@pytest.fixture(scope="module")
def truth():
    return true_risks()


def test_auto_is_within_two_errors_of_plain_quadrature_and_has_nothing_to_warn_of(truth):
    model, solved = solve("auto")
    doubtful, error = unresolved(model, solved)
    assert np.all(np.abs(solved.value - truth) < 2 * error)
    assert accuracy_notes(model, solved, doubtful) == []


def test_auto_with_six_variables_refines_its_sobol_points_to_the_closed_form():
    (value, error, doubtful), truth = run(SOBOL, 0, seed=1), true_plate_risks()
    matters = truth > 1e-13
    assert np.all((np.abs(value - truth) < 3 * error)[matters])
    assert np.all((error < 0.01 * value)[matters])
    assert not doubtful.any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3, 4))])
@pytest.mark.parametrize("method", ["scis-h1", "scis-h2", "scis-hstar", "cross-entropy"])
def test_importance_sampling_resolves_the_whole_life_within_its_errors(truth, method, seed):
    _, solved = solve(method, 6000, seed)
    assert np.all(np.abs(solved.value - truth) < 4 * solved.error)
    assert np.all(solved.error < 0.15 * truth)


@pytest.mark.parametrize("seed", range(3))
def test_too_few_plain_draws_are_flagged_and_never_confidently_wrong(truth, seed):
    model, solved = solve("monte-carlo", 1000, seed)
    doubtful, error = unresolved(model, solved)
    assert np.any(solved.value + 4 * solved.error < truth), "the scatter alone should miss the tail"
    assert np.all(np.abs(solved.value - truth) < 3.5 * error)
    assert np.all(doubtful[solved.value < 0.5 * truth])
    assert "Not resolved" in accuracy_notes(model, solved, doubtful)[0].text


def test_auto_warns_where_it_may_not_refine_to_its_target():
    model = RiskModel(SITE, stage1(SITE, LIFE), LIFE)
    model.most_work = 0
    solved = model.assess(SCHEDULE, FLIGHTS, Fineness(cells=-3))
    notes = accuracy_notes(model, solved, unresolved(model, solved)[0])
    assert "The error estimate is over 1%" in notes[-1].text


def test_the_same_seed_gives_the_same_sample():
    first, again, other = (stage1(SITE, LIFE, "cross-entropy", 200, seed=seed).new.weights for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_wu_bounds_give_his_equation_12_and_enclose_the_cpof():
    lower, upper = cpof_bounds(np.full(20_000, 1e-6))
    assert (lower[-1], upper[-1]) == pytest.approx((1e-6, 1.98e-2), rel=1e-3)
    _, solved = solve("auto", flights=np.arange(1, 3001), schedule=())
    lower, upper = cpof_bounds(solved["sfpof"])
    assert np.all((lower <= solved["cpof"] * (1 + 1e-9)) & (solved["cpof"] <= upper * 1.001))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
def test_a_sampled_uncertain_flaw_gives_the_mean_and_the_band_of_auto(make_study):
    location = {
        "life": 10_000,
        "step": 5000,
        "initial_crack": {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -5, "sd": 0.2}}, "sigma": 1},
        "growth": {"model": "exponential", "rate": 2e-4},
        "critical_crack": 0.5,
    }
    exact, sampled = (
        make_study({"locations": {"part": location | {"stage1": {"method": method}}}}).risk("part", "uninspected")
        for method in ("auto", "cross-entropy")
    )
    assert np.all(np.abs(sampled["cpof"] - exact["cpof"]) < 4 * sampled["cpof_se"])
    np.testing.assert_allclose(sampled[["cpof_q05", "cpof_q95"]], exact[["cpof_q05", "cpof_q95"]], rtol=0.06)
