"""The error estimate must hold where refining runs out of finer rules."""

import numpy as np
import pytest
from scipy.stats import norm

from pdta.risk.fineness import SIZES, Fineness

CRITICAL, START = 0.8, 0.02


def config(shape=4.8, scale=60_000, rate=1.7e-4, sigma=0.25):
    """Below some rate no crack has time to fail, and a polynomial in the rate follows that corner badly."""
    lug = {
        "life": 30_000,
        "step": 1000,
        "initiation": {"dist": "weibull", "shape": shape, "scale": scale},
        "initiation_size": START,
        "growth": {"model": "exponential", "rate": rate},
        "growth_factor": {"prior": {"dist": "lognormal", "mu": 0, "sigma": sigma}},
        "critical_crack": {"dist": "normal", "mean": CRITICAL, "sd": 0.001},
        "plans": {"none": {}, "once": {"inspections": [{"method": "eddy", "at": [29_000]}]}},
    }
    pod = {"model": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -2.5, "sd": 0.2}}, "sigma": 0.5}
    return {"methods": {"eddy": {"pod": pod}}, "locations": {"lug": lug}}


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.parametrize("case", [(4.8, 60_000, 1.7e-4, 0.25), (2.2, 40_000, 3e-4, 0.15), (3.5, 80_000, 5e-4, 0.35)])
def test_an_initiation_life_under_a_prior_on_growth_against_the_closed_form(make_study, case):
    shape, scale, rate, sigma = case
    table = make_study(config(*case)).risk("lug", "none")
    scores = np.linspace(-8, 9, 1701)
    growing = np.log(CRITICAL / START) / (rate * np.exp(sigma * scores))
    started = np.maximum(table["flight"].to_numpy()[:, None] - growing, 0)
    true = -np.expm1(-((started / scale) ** shape)) @ norm.pdf(scores) / norm.pdf(scores).sum()
    shown = true > 1e-11
    assert shown.sum() >= 16
    assert np.all(np.abs(table["cpof"] - true)[shown] <= 3 * table["cpof_se"][shown])
    assert table["cpof"][true > 1e-7].to_numpy() == pytest.approx(true[true > 1e-7], rel=0.01, abs=0)


@pytest.mark.parametrize("axis", ["growth_factor", "critical_crack", SIZES])
def test_the_finest_rule_is_compared_with_a_coarser_one(make_study, axis):
    part, finest = make_study(config()).model("lug").new, Fineness(steps=(axis,) * 40)

    def size(fineness):
        made = part.population(fineness)
        return made.parts * len(made.sample.strength_weights) * len(made.grids.log_sizes)

    assert axis in part.axes
    assert size(finest.lowering(axis)) < size(finest)
