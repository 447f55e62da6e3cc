"""What makes a large fleet's update quick, against the long way."""

import re

import numpy as np
import pytest

from benchmarks.synthetic import Truth, simulate
from pdta import load
from pdta.analysis.posterior_site import prior_site
from pdta.inference import mcmc
from pdta.inference.evidence import Evidence, Stack, by_form, stacks_of
from pdta.inference.likelihood import populations_of
from pdta.inference.parts import History, Look
from pdta.inference.surrogate import surrogate
from pdta.physics.detection import LogLogisticPod, Method
from pdta.physics.distributions import Normal
from pdta.physics.families import prior_draws
from pdta.physics.repairs import AS_BUILT

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")

PLAIN = Method("plain", LogLogisticPod(0.05, 0.5), poi=0.9, false_call=0.02)
TIED = Method("tied", LogLogisticPod(0.03, 0.4, a_min=0.01), sizing_error=0.2, correlation=0.6)
SPAR = {
    "life": 30_000,
    "initial_crack": {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -6, "sd": 0.3}}, "sigma": 0.8},
    "growth": {"model": "exponential", "rate": 2e-4},
    "critical_crack": 0.5,
    "geometry": {"model": "constant", "beta": 1.5},
    "toughness": {"dist": "normal", "mean": 30, "sd": 3},
}
STANDARD = {"a": Normal(0.0, 1.0), "b": Normal(0.0, 1.0)}


def random_history(rng):
    flights = np.sort(rng.choice(np.arange(2000, 22_000), 3, replace=False))
    used = np.cumsum(np.diff(flights, prepend=0) * rng.uniform(0.8, 1.2, 3))
    size = rng.uniform(0.03, 0.1)
    last = [(False,), (True,), (True, size), (True, None, size)][rng.integers(4)]
    looks = (
        Look(flights[0], used[0], rng.choice([PLAIN, TIED]), False),
        Look(flights[1], used[1], rng.choice([PLAIN, TIED]), *last),
    )
    return History(AS_BUILT, (0, *flights), (0.0, *used), looks, 1.1 if rng.random() < 0.3 else None)


@pytest.mark.parametrize("stress", [17, {"dist": "gumbel", "loc": 15, "scale": 1.3}])
def test_histories_in_a_stack_are_as_each_alone(make_study, stress):
    site = prior_site(make_study({"locations": {"spar": SPAR | {"max_stress": stress}}}).inputs, "spar", "")
    draws = prior_draws(site.parameters, count=4)
    kind = populations_of(site.given(draws), 27_000, 0)[AS_BUILT]
    weights, rng = kind.weights_given(draws), np.random.default_rng(0)
    stacks = [one for form in by_form(random_history(rng) for _ in range(60)) for one in stacks_of(kind, form)]
    stacks = [stack for stack in stacks if len(stack.histories) > 1]
    assert sum(len(stack.histories) for stack in stacks) > 30
    for stack in stacks:
        forecast, failures = stack.forecast(weights), stack.failures_expected(weights)
        for number, history in enumerate(stack.histories):
            alone = Stack(kind, [history])
            pairs = [
                (stack.likelihood[number], Evidence(kind, history).likelihood),
                (stack.likelihood_without_misses[number], alone.likelihood_without_misses[0]),
                (failures[number], alone.failures_expected(weights)[0]),
                *zip(vars(forecast[number]).values(), vars(alone.forecast(weights)[0]).values(), strict=True),
            ]
            for found, expected in pairs:
                np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-12)


def surrogate_of(log_likelihood):
    target = mcmc.Target(STANDARD, lambda drawn: log_likelihood(drawn["a"], drawn["b"]))
    proposal = mcmc.pilot(target, np.random.default_rng(0))
    return target, surrogate(target, proposal), proposal


def test_the_surrogate_follows_a_skewed_posterior_within_its_ball_and_beyond():
    target, quick, proposal = surrogate_of(lambda a, b: -400 * b - 200 * (1 + (a - 1) ** 2) * np.exp(-2 * b))
    assert quick is not target
    scores = proposal.mean + 4 * np.random.default_rng(1).standard_normal((2000, 2)) @ proposal.root.T
    assert quick(scores) == pytest.approx(target(scores), abs=0.002)


@pytest.mark.parametrize("ledge", [0.05, np.inf])
def test_a_posterior_with_a_step_gets_no_surrogate(ledge):
    target, quick, _ = surrogate_of(lambda a, b: -50 * (a**2 + b**2) - np.where(a > 0.1, ledge, 0))
    assert quick is target


@pytest.mark.slow
@pytest.mark.parametrize("growth", [1.0, 1.2, 0.6])
def test_a_large_fleet_tells_a_slightly_or_a_grossly_wrong_growth_rate(tmp_path, growth):
    truth = Truth(mu=-6.3 + 3 * (1 - growth), growth=growth)
    fleet = simulate(truth, np.random.default_rng(0), 1000, looks=range(7, 14), interval=2000)
    repaired = {"dist": "weibull", "shape": 1, "scale": Truth.repair_scale}
    study = load(fleet.write(tmp_path, {"initial_crack": {"dist": "lognormal"}, "repair_crack": repaired}, 1))
    said = re.findall(
        r"cracks grow about ([\d.]+) times", " ".join(note.text for note in study.posterior("spar").notes)
    )
    assert list(map(float, said)) == pytest.approx([growth] * (growth != 1), rel=0.12)
