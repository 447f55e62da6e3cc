"""The rule over a method's score, against brute-force integration."""

import numpy as np
import pytest
from scipy.special import ndtr

from pdta import Method, TablePod
from pdta.physics import repeated_looks
from pdta.physics.repeated_looks import BLEND_ERROR, MOST_ON_NODES, Missed, Score, Sighting

EDGES = np.linspace(-9.5, 7.5, 34_001)
MASSES = np.where(EDGES[1:] < 0, np.diff(ndtr(EDGES)), -np.diff(ndtr(-EDGES)))
SCORES = (EDGES[1:] + EDGES[:-1]) / 2
# Φ⁻¹(POD) at six looks: a crack that rests, creeps or grows fast, from barely visible to missed once in 1e9.
PROBITS = np.array([first + step * np.arange(6) for first in (-2, 0.3, 2, 3.5) for step in (0, 0.05, 0.5)]).T


def method(correlation, poi=1.0, false_call=0.0):
    return Method("probe", TablePod(np.zeros(1), np.ones(1)), poi, correlation=correlation, false_call=false_call)


def integrated(probe, calls):
    """The chance of these outcomes in turn, for each crack."""
    likelihood = np.ones((PROBITS.shape[1], len(SCORES)))
    for probit, called in zip(PROBITS, calls, strict=True):
        blind = ndtr(-(probit[:, None] + np.sqrt(probe.correlation) * SCORES) / np.sqrt(1 - probe.correlation + 1e-30))
        clear = 1 - probe.poi + probe.poi * blind * (1 - probe.false_call)
        likelihood *= 1 - clear if called else clear
    return likelihood @ MASSES


@pytest.mark.parametrize("correlation", [0.05, 0.5, 0.9, 0.99, 0.9997, 1.0])
@pytest.mark.parametrize(("poi", "false_call"), [(1.0, 0.0), (0.9, 0.1)])
def test_a_run_of_misses_has_its_chance_however_rare(correlation, poi, false_call):
    probe, missed = method(correlation, poi, false_call), Missed(np.ones(PROBITS.shape[1]))
    for probit in PROBITS:
        missed = missed.inspected([(probe, poi * ndtr(probit))])[0]
    wanted = integrated(probe, [False] * 6)
    matters = wanted > 1e-14
    tolerance = BLEND_ERROR if MOST_ON_NODES < correlation < 1 else 1e-3
    assert missed.chance[matters] == pytest.approx(wanted[matters], rel=tolerance, abs=0)


@pytest.mark.parametrize("correlation", [0.5, 1.0])
@pytest.mark.parametrize("kept", [0, 10**6])
def test_past_calls_bear_on_future_looks(correlation, kept, monkeypatch):
    monkeypatch.setattr(repeated_looks, "MOST_KEPT", kept)
    probe, calls = method(correlation, 0.9, 0.1), np.array([False, True, False, False, False, False])
    looks = [
        Sighting.called(probe, found, measured=False) if called else Sighting.clear(probe, found)
        for found, called in zip(0.9 * ndtr(PROBITS), calls, strict=True)
    ]
    score = Score(correlation, tuple(looks[:3]))
    found = np.vstack([score.in_turn, score.given(looks[3:])])
    called = found + probe.false_calls(found)
    assert np.where(calls[:, None], called, 1 - called).prod(axis=0) == pytest.approx(
        integrated(probe, calls), rel=1e-3
    )


def test_a_miss_never_makes_a_find_likelier():
    """The bound of the `cheapest` search rests on this."""
    pods = np.random.default_rng(0).uniform(size=(5, 400)) ** 3
    for correlation in (0.01, 0.7, 0.999, 1.0):
        probe = method(correlation, 0.8, 0.2)
        found = Score(correlation).given([Sighting.clear(probe, 0.8 * pod) for pod in pods])
        assert found[0] == pytest.approx(0.8 * pods[0], abs=1e-14)
        assert np.all(found <= 0.8 * pods + 1e-14)
