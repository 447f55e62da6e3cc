import math

import numpy as np
import pytest

import pdta
from pdta.physics.distributions import Mixture
from pdta.risk.limits import Limit, judge, round_step
from pdta.risk.rpi import MEASURES

RATE, CRITICAL = 0.001, 0.5


def model_of(flaw, life, repair=None):
    def detail(flaw):
        variables = {"initial_crack": flaw, "rate": pdta.Fixed(RATE), "critical_crack": pdta.Fixed(CRITICAL)}
        return pdta.Detail(variables, pdta.Exponential())

    new = detail(flaw)
    site = pdta.Site(new, detail(repair) if repair else new)
    return pdta.RiskModel(site, pdta.stage1(site, life), life)


def test_a_certain_crack_fails_on_the_flight_that_makes_it_critical():
    verdict = judge(model_of(pdta.Fixed(0.01), 5000), (), [Limit("cpof", 0.5)], step=5000)
    assert verdict.limit_flight == math.ceil(math.log(CRITICAL / 0.01) / RATE)


def test_design_life_under_two_limits_against_the_closed_form():
    """With exponential flaws, cpof is exp(−x) and the hazard is RATE · x / (exp(x) − 1), where x falls with time."""
    model, flights = model_of(pdta.distribution("weibull", shape=1.0, scale=0.01), 4000), np.arange(1, 4001)
    x = CRITICAL / 0.01 * np.exp(-RATE * flights)
    first_cpof, first_hazard = flights[np.exp(-x) > 1e-3][0], flights[RATE * x / np.expm1(x) > 1e-6][0]
    assert judge(model, (), [Limit("cpof", 1e-3)]).limit_flight == pytest.approx(first_cpof, abs=1)
    both = judge(model, (), [Limit("cpof", 1e-3), Limit("hazard", 1e-6)])
    assert both.limit_flight == pytest.approx(first_hazard, abs=1)
    assert both.broken.measure == "hazard"


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("step", [None, 3000])
def test_the_flight_is_the_first_of_all_to_break_the_limit(measure, step):
    model = model_of(pdta.distribution("weibull", shape=1.0, scale=0.01), 3000)
    schedule = pdta.schedule_of((at, pdta.Method("eddy", pdta.LogLogisticPod(0.08, 0.6))) for at in (900, 1700))
    limit = Limit(measure, {"sfpof": 1e-5, "hazard": 1e-7, "cpof": 1e-5}[measure])
    verdict = judge(model, schedule, [limit], step)
    every = model.drawn(schedule, np.arange(1, 3001), verdict.assessment.fineness).measures()[MEASURES.index(measure)]
    assert verdict.limit_flight == np.flatnonzero(every > limit.value)[0] + 1


def test_a_peak_of_the_hazard_between_rows_is_not_missed():
    """A few rogue flaws, much alike, fail at about the same time. Nothing else happens."""
    rogue, usual = (pdta.distribution("lognormal", mu=np.log(size), sigma=0.03) for size in (0.108, 1e-4))
    model = model_of(Mixture((0.001, 0.999), (rogue, usual)), 4000)
    fineness, flights = judge(model, (), [Limit("hazard", 0.5)], step=4000).assessment.fineness, np.arange(1500, 1570)
    hazard = model.drawn((), flights, fineness).hazard[:, 0]
    just_under = Limit("hazard", hazard.max() * 0.995)
    assert hazard[::20].max() < just_under.value  # not even the grid shows it
    assert judge(model, (), [just_under], step=4000).limit_flight == flights[hazard > just_under.value][0]
    assert judge(model, (), [just_under.scaled(1.01)], step=4000).holds
    unlimited = judge(model, (), [Limit("cpof", 0.5)], step=4000)
    assert unlimited.peaks["hazard"] == pytest.approx(0.001 * RATE / (0.03 * np.sqrt(2 * np.pi)), rel=0.05)


def test_the_default_step_is_round():
    assert [round_step(life) for life in (3, 900, 20_000, 32_000, 10_000_000)] == [1, 5, 100, 200, 50_000]
