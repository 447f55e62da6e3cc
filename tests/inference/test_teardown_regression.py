import numpy as np
import pytest
from scipy import stats

import pdta

RATE, FLIGHTS = 2e-4, 15_000
pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")


def regress(make_study, sizes, severity=1.0, teardown=(), tables=(), **keys):
    location = {"life": 30_000, "growth": {"model": "exponential", "rate": RATE}, "critical_crack": 50} | keys
    location["teardown"] = {"file": "teardown.csv", **dict(teardown)}
    rows = {"flights": FLIGHTS, "severity": severity, "crack_size": sizes}
    study = make_study({"locations": {"spar": location}}, teardown=rows, **dict(tables))
    return study, study.regression("spar").tables["fit"].set_index(["dist", "parameter"])


def test_complete_lognormal_fit_has_the_closed_form(make_study):
    rng = np.random.default_rng(0)
    logs, severity = rng.normal(-6, 0.5, 60), rng.uniform(0.8, 1.2, 60).round(2)
    study, fit = regress(make_study, np.exp(logs + RATE * FLIGHTS * severity), severity)
    lognormal = fit.loc["lognormal"]
    assert lognormal["estimate"].tolist() == pytest.approx([logs.mean(), logs.std()], rel=1e-5)
    assert lognormal["se"].tolist() == pytest.approx(logs.std() / np.sqrt([60, 120]), rel=1e-3)
    log_likelihood = stats.lognorm(logs.std(), scale=np.exp(logs.mean())).logpdf(np.exp(logs)).sum()
    assert lognormal["aic"].iloc[0] == pytest.approx(4 - 2 * log_likelihood)
    values = study.regression("spar").tables["values"]
    assert np.sort(values["regressed_size"]) == pytest.approx(np.sort(np.exp(logs)))


def test_empty_holes_are_censored_and_aic_picks_the_family(make_study):
    flaws = stats.weibull_min(1.4, scale=0.002).rvs(300, random_state=1)
    grown, floor = np.exp(RATE * FLIGHTS), 0.012
    sizes = [f"{size:.9f}" if size > floor else f"<{floor}" for size in flaws * grown]
    _, fit = regress(make_study, sizes)
    data = stats.CensoredData.left_censored(np.maximum(flaws, floor / grown), flaws * grown <= floor)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert fit.loc["weibull", "estimate"].tolist() == pytest.approx([shape, scale], rel=2e-3)
    assert fit.loc["weibull", "chosen"].all()
    assert not fit.loc["lognormal", "chosen"].any()


def test_paris_cracks_regress_by_the_closed_form(make_study):
    sizes = np.array([0.05, 0.1, 0.3, 0.9])
    law = {"model": "paris", "c": 2e-9, "n": 4, "stress_range": 10}
    study, _ = regress(make_study, sizes, growth=law, geometry={"model": "constant"})
    flaws = 1 / (1 / sizes + 2e-9 * 10**4 * np.pi**2 * FLIGHTS)
    assert np.sort(study.regression("spar").tables["values"]["regressed_size"]) == pytest.approx(flaws, rel=2e-4)


def test_a_table_is_continued_below_its_first_row_with_a_warning(make_study):
    curve = {"flights": [0, 5000, 9000], "crack_size": [0.01, 0.02, 0.5]}
    growth = {"model": "table", "file": "growth.csv"}
    study, _ = regress(make_study, [0.02, 0.015, 0.012], tables={"growth": curve}, growth=growth, critical_crack=0.5)
    assert study.regression("spar").tables["values"]["regressed_size"].max() == pytest.approx(0.02 / 8)
    assert [note.topic for note in study.notes].count("extrapolation") == 1


def test_scatter_and_sizing_error_are_not_counted_twice(make_study):
    logs = np.random.default_rng(2).normal(-3, 0.8, 80)
    scatter = {"dist": "normal", "mean": 1, "sd": 0.1}
    _, fit = regress(make_study, np.exp(logs), teardown={"sizing_error": 0.25}, growth_factor=scatter)
    sigma = np.sqrt(logs.var() - (0.1 * RATE * FLIGHTS) ** 2 - 0.25**2)
    assert fit.loc["lognormal", "estimate"].tolist() == pytest.approx([logs.mean() - RATE * FLIGHTS, sigma], rel=2e-3)


def test_the_life_route_fits_the_life_to_the_baseline_size(make_study):
    sizes = np.exp(np.random.default_rng(3).normal(-2, 0.4, 400))
    study, fit = regress(
        make_study,
        sizes,
        teardown={"regression": "life"},
        initial_crack={"dist": "lognormal"},
        critical_crack=1,
        step=1000,
    )
    lives = np.log(FLIGHTS + np.log(sizes.mean() / sizes) / RATE)
    assert fit.loc["lognormal", "estimate"].tolist() == pytest.approx([lives.mean(), lives.std()], rel=1e-4)
    risk = study.risk("spar", "uninspected").set_index("flight")
    to_baseline = 24_000 - np.log(1 / sizes.mean()) / RATE
    assert risk.loc[24_000, "cpof"] == pytest.approx(
        stats.norm(lives.mean(), lives.std()).cdf(np.log(to_baseline)), rel=0.03
    )


def test_initiation_lives_are_regressed_with_empty_holes_still_running(make_study):
    lives = stats.weibull_min(3, scale=14_000).rvs(100, random_state=4)
    sizes = [f"{0.01 * np.exp(RATE * (FLIGHTS - life)):.9f}" if life < FLIGHTS else "<0.005" for life in lives]
    _, fit = regress(make_study, sizes, initiation={"dist": "weibull"}, initiation_size=0.01)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(np.minimum(lives, FLIGHTS), lives >= FLIGHTS), floc=0
    )
    assert fit.loc["weibull", "estimate"].tolist() == pytest.approx([shape, scale], rel=1e-3)


def test_a_crack_that_cannot_have_grown_since_initiation_is_refused(make_study):
    with pytest.raises(pdta.InputError, match=r"teardown\.csv: the crack of 3 at 15000 flights"):
        regress(make_study, [0.05, 0.1, 3.0], initiation={"dist": "weibull"}, initiation_size=0.01)


def test_a_flaw_scatter_far_below_the_growth_scatter_is_not_inflated(make_study):
    spread = stats.norm.ppf((np.arange(60) + 0.5) / 60)
    logs = -3 + spread / spread.std() * np.hypot(0.2 * RATE * FLIGHTS, 0.15)
    _, fit = regress(make_study, np.exp(logs), growth_factor={"dist": "normal", "mean": 1, "sd": 0.2})
    assert fit.loc[("lognormal", "sigma"), "estimate"] == pytest.approx(0.15, rel=0.03)
