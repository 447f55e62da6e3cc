"""A POD that jumps, against a closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import pdta
from benchmarks.step_pod import MEASURES, ONE_LOOK, Case
from pdta.physics.detection import ScaledPod, TablePod
from pdta.records.inputs import load_inputs
from pdta.risk.fineness import Fineness

STAIRS = Case({0.02: 0.3, 0.1: 1.0}, [4000, 8000], nodes=4001)


@pytest.mark.parametrize(
    ("case", "step"),
    [
        (replace(ONE_LOOK, nodes=4001), 1400),
        (replace(STAIRS, scatter=0), 500),
        pytest.param(Case({0.2: 1.0}, [7000], 0.5, 4001), 1000, marks=pytest.mark.slow),
        pytest.param(STAIRS, 1000, marks=pytest.mark.slow),
        pytest.param(Case({0.05: 0.9}, [3000, 6000, 9000], nodes=4001), 1000, marks=pytest.mark.slow),
        pytest.param(Case({0.03: 1.0}, [5000, 10_000], 0.15, 4001), 1000, marks=pytest.mark.slow),
    ],
)
def test_every_row_is_within_its_estimate(case, step, tmp_path):
    table = pdta.load(case.write(tmp_path, step)).risk("panel", "inspected")
    true = case.true_risks(table["flight"].tolist())
    error, estimate = np.abs(table[MEASURES].to_numpy() - true), table[[f"{one}_se" for one in MEASURES]].to_numpy()
    assert table["resolved"].all()
    assert np.all((error <= np.minimum(0.01 * true, 2 * estimate + 0.002 * true))[true > 1e-13])


@pytest.mark.parametrize(
    ("pod", "jumps"),
    [
        (TablePod(np.array([0.01, 0.05, 0.05 + 1e-12, 0.2]), np.array([0.1, 0.3, 0.8, 1.0])), [0.05]),
        (ScaledPod(TablePod(np.array([1.0, 2, 2 + 1e-9]), np.array([0.9, 0.95, 1.0])), 3.0), [6.0]),
        (pdta.LogLogisticPod(0.05, 0.005), [0.05]),
        (pdta.LogLogisticPod(0.05, 0.2, a_min=0.01), []),
        (TablePod(np.array([0.01, 0.02, 0.1]), np.array([0.0, 0.9, 1.0])), []),
    ],
)
def test_the_jumps_of_a_pod_are_found(pod, jumps):
    assert list(pod.jumps) == pytest.approx(jumps, rel=2e-3)


@pytest.mark.parametrize("correlation", [0.0, 0.6])
def test_coarse_cells_agree_with_fine_ones_among_other_methods(correlation):
    flaw = pdta.distribution("lognormal", mu=-5, sigma=0.9)
    new = pdta.Detail(
        {"initial_crack": flaw, "rate": pdta.Fixed(3e-4), "critical_crack": pdta.Fixed(0.5)}, pdta.Exponential()
    )
    site = pdta.Site(new, new)
    model = pdta.RiskModel(site, pdta.stage1(site, 12_000), 12_000)
    gauge = pdta.Method("gauge", TablePod(np.array([0.2]), np.ones(1)), false_call=0.05)
    eye = pdta.Method("eye", pdta.LogLogisticPod(0.2, 0.5), correlation=correlation)
    schedule = pdta.schedule_of([(3000, eye), (5000, gauge), (5000, eye), (7000, eye)])
    flights = np.array([3000, 5000, 7000, 8040, 8070, 8100, 12_000])  # cracks that the gauge missed fail from 8,055
    coarse, fine = (model.pooled(schedule, flights, Fineness(cells)).measures() for cells in (0, 5))
    assert coarse == pytest.approx(fine, rel=0.03, abs=1e-13)  # the slope of the density within one cell


def test_a_bounded_flaw_gives_a_resolved_hazard():
    flaw, scatter = pdta.distribution("uniform", low=0.002, high=0.01), pdta.distribution("lognormal", mu=0, sigma=0.25)
    fixed = {"rate": pdta.Fixed(2e-4), "critical_crack": pdta.Fixed(0.5)}
    site = pdta.Site(pdta.Detail({"initial_crack": flaw, "growth_factor": scatter} | fixed, pdta.Exponential()), None)
    flights = np.arange(6000, 20_001, 2000)
    assessment = pdta.RiskModel(site, pdta.stage1(site, 20_000), 20_000).assess((), flights)
    lives = np.log(0.5 / np.linspace(0.002, 0.01, 20_001))[:, None] / 2e-4
    cpof, before = (ndtr(np.log(last / lives) / 0.25).mean(axis=0) for last in (flights, flights - 1))
    assert assessment["hazard"] == pytest.approx((cpof - before) / (1 - before), rel=0.01)
    assert assessment.relative_error.max() < 0.01


@pytest.mark.parametrize(("measure", "value"), [("sfpof", 2e-5), pytest.param("hazard", 3e-8, marks=pytest.mark.slow)])
@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")  # of the rows on which the hazard steps
def test_just_in_time_comes_within_a_few_flights_of_the_limit(measure, value, tmp_path):
    case, plan = Case({0.07449: 0.95}, [1], scatter=0), {"keep_below": {"method": "gauge", "resolution": 1}}
    keys = {"locations.panel.plans.inspected": plan, "locations.panel.limit": {"measure": measure, "value": value}}
    tables = pdta.Study(load_inputs(case.write(tmp_path, 1400), keys)).plan("panel", "inspected").tables
    first, second, *_ = tables["inspections"]["flight"]
    before, after = replace(case, looks=[first]).true_risks([second - 3, second + 4])[:, MEASURES.index(measure)]
    assert tables["summary"]["meets_limit"].item()
    assert before < value < after
