"""A POD by a50 and a90, and a peak stress by exceedance counts."""

import numpy as np
import pytest

from pdta.analysis import build
from pdta.physics.exceedances import PeakOfExceedances

COUNTS = "10,2000\n14,100\n20,0.5\n"


@pytest.mark.parametrize("model", ["lognormal", "loglogistic"])
@pytest.mark.parametrize("a_min", [0, 0.02])
def test_a50_and_a90_are_found_half_and_nine_tenths_of_the_time(study, model, a_min):
    inputs = study.load({"methods.visual.pod": {"model": model, "a50": 0.025, "a90": 0.045, "a_min": a_min}})
    assert build.methods(inputs, ["visual"])["visual"].pod(np.array([0.025, 0.045])) == pytest.approx([0.5, 0.9])


@pytest.mark.parametrize(
    ("pod", "cause"),
    [
        ({"model": "lognormal", "a50": 0.05, "a90": 0.04}, "a90 must be above a50"),
        ({"model": "lognormal", "a90": 0.04}, "takes a50 and a90"),
        ({"model": "loglogistic", "a50": 0.02, "a90": 0.04, "q": 1}, "either q or a90"),
    ],
)
def test_a_pod_that_is_not_one_curve_is_refused(study, pod, cause):
    study.refused(cause, overrides={"methods.visual.pod": pod})


def counted(study, text, **keys):
    study.write("stress.csv", text)
    return {"locations.spar.max_stress": {"dist": "exceedances", "file": "stress.csv", **keys}}


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("stress,exceedances", {"per": "1000 h"}),
        ("stress,exceedances", {"per": 500}),
        ('Stress (ksi),"Exceedances per 1,000 hrs"', {"per": "1000 h"}),
        ("PEAK STRESS,CUM. EXCEEDANCES (PER 1000 FH)", {}),
        ("stress,Exceedances/kFH", {}),
        ("stress,exceedances_per_500_flights", {}),
        ("stress,N in 1 000 flight hours", {"columns": {"exceedances": "N in 1 000 flight hours"}}),
    ],
)
def test_counts_become_the_peak_of_one_baseline_flight(study, header, keys):
    peak = build.flawless(study.load(counted(study, f"{header}\n{COUNTS}", **keys)), "spar").max_stress
    by_hand = np.array([2000 * 20, 2000, np.sqrt(2000 * 100), 0.5, 0.5 / 200]) / 500
    assert peak.sf(np.array([6, 10, 12, 20, 26])) == pytest.approx(1 - np.exp(-by_hand), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (f"stress,exceedances\n{COUNTS}", {}, "say what was counted"),
        (f"stress,Exceedances per 1000 hrs\n{COUNTS}", {"per": 1000}, "the header makes that 500 flights"),
        ("stress,exceedances\n-5,3\n10,2000\n14,100\n", {"per": 1}, "the count rises"),
        ("stress,exceedances\n10,2000\n14,0\n", {"per": 1}, "two different counts"),
    ],
)
def test_counts_that_could_mislead_are_refused(study, text, keys, cause):
    study.refused(cause, overrides=counted(study, text, **keys))


def test_the_peak_is_the_highest_of_a_poisson_number_of_loads():
    rng = np.random.default_rng(0)
    peak = PeakOfExceedances(np.array([10.0, 12.0]), 4 * np.exp([0.0, -1.0]))
    loads = 10 + rng.exponential(2.0, (40_000, 25))
    highest = np.where(np.arange(25) < rng.poisson(4, (40_000, 1)), loads, 0).max(axis=1)
    at = np.array([11.0, 14.0, 18.0])
    assert peak.sf(at) == pytest.approx((highest[:, None] > at).mean(axis=0), abs=0.006)
    scores = np.linspace(-8, 8, 9)
    assert peak.score(peak.value(scores)) == pytest.approx(scores, abs=1e-8)
    assert np.exp(peak.logpdf(at)) == pytest.approx((peak.cdf(at + 1e-5) - peak.cdf(at - 1e-5)) / 2e-5, rel=1e-6)
