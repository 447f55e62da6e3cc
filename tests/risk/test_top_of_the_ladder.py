"""The error estimate must hold where refining runs out of finer rules."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import pdta
from pdta.risk.fineness import SIZES, Fineness

SHAPE, SCALE, RATE, SIGMA = 4.8, 60_000, 1.7e-4, 0.25


@pytest.fixture
def study(tmp_path):
    """Below some rate no crack has time to fail, and a polynomial in the rate follows that corner badly."""
    lug = {
        "life": 30_000,
        "step": 2000,
        "initiation": {"dist": "weibull", "shape": SHAPE, "scale": SCALE},
        "initiation_size": 0.02,
        "growth": {"model": "exponential", "rate": RATE},
        "growth_factor": {"prior": {"dist": "lognormal", "mu": 0, "sigma": SIGMA}},
        "critical_crack": {"dist": "normal", "mean": 0.8, "sd": 0.001},
        "plans": {"none": {}},
    }
    (tmp_path / "config.yaml").write_text(json.dumps({"units": "us", "locations": {"lug": lug}}))
    return pdta.load(tmp_path / "config.yaml")


def test_an_initiation_life_under_a_prior_on_growth_is_within_its_error_of_the_closed_form(study):
    with pytest.warns(pdta.DoubtWarning):
        table = study.risk("lug", "none")
    scores = np.linspace(-8, 9, 1701)
    started = np.maximum(table["flight"].to_numpy()[:, None] - np.log(40) / (RATE * np.exp(SIGMA * scores)), 0)
    true = -np.expm1(-((started / SCALE) ** SHAPE)) @ norm.pdf(scores) / norm.pdf(scores).sum()
    shown = true > 1e-11
    assert shown.sum() >= 8
    assert np.all(np.abs(table["cpof"] - true)[shown] <= 3 * table["cpof_se"][shown])


@pytest.mark.parametrize("axis", ["growth_factor", "critical_crack", SIZES])
def test_the_finest_rule_is_compared_with_a_coarser_one(study, axis):
    part, finest = study.model("lug").new, Fineness(steps=(axis,) * 40)

    def size(fineness):
        made = part.population(fineness)
        return made.parts * len(made.sample.strength_weights) * len(made.grids.log_sizes)

    assert axis in part.axes
    assert size(finest.lowering(axis)) < size(finest)
