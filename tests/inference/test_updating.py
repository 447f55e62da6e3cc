import numpy as np
import pytest
from scipy import stats

import pdta
from benchmarks.calibration import ranks

RATE, CRITICAL, POI, ERROR = 2e-4, 0.5, 0.9, 0.2
POD = stats.lognorm(0.5, scale=0.05)
METHODS = {
    "eddy": {"pod": {"model": "lognormal", "mu": float(np.log(0.05)), "sigma": 0.5}, "poi": POI, "sizing_error": ERROR}
}
MU = {"prior": {"dist": "normal", "mean": -5.5, "sd": 1}}
COLUMNS = ("tail", "flights", "result", "crack_size", "action")


def study_of(make_study, aircraft, findings, **keys):
    location = {"life": 30_000, "growth": {"model": "exponential", "rate": RATE}, "critical_crack": CRITICAL}
    location |= {"initial_crack": {"dist": "lognormal", "mu": MU, "sigma": 0.8}} | keys
    rows = [
        dict(zip(COLUMNS, row, strict=True), location="spar", method="" if row[2] == "failure" else "eddy")
        for row in findings
    ]
    fleet = [
        {"tail": tail, "flights": flights, "flights_per_year": 500, "severity": s} for tail, flights, s in aircraft
    ]
    config = {"methods": METHODS, "locations": {"spar": {key: value for key, value in location.items() if value}}}
    return make_study(config, aircraft=fleet, **({"findings": rows} if rows else {}))


def assert_matches(row, grid, density):
    mean = np.average(grid, weights=density)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=density))
    assert row["mean"] == pytest.approx(mean, abs=4 * sd / np.sqrt(row["ess_bulk"]))
    assert row["sd"] == pytest.approx(sd, rel=0.05)
    assert row["converged"]


def test_every_kind_of_record_against_plain_integration(make_study):
    aircraft = [("A", 16_000, 1.0), ("B", 15_000, 1.2), ("C", 14_000, 1.0), ("D", 17_000, 0.9), ("E", 21_000, 1.0)]
    findings = [
        ("A", 6000, "clear", None, ""),
        ("A", 12_000, "clear", None, ""),
        ("B", 8000, "crack", 0.04, "none"),
        ("B", 11_000, "crack", 0.09, "repair"),
        ("B", 14_000, "clear", None, ""),
        ("C", 10_000, "crack", None, "repair"),
        ("D", 17_000, "failure", None, ""),
    ]
    summary = study_of(make_study, aircraft, findings).posterior("spar").tables["summary"].iloc[0]

    mu, x = np.linspace(-9, -2, 400), np.linspace(-14, 0, 14_001)

    def part(sound, looks=(), misses=True):
        seen = 1.0 * (x + RATE * sound < np.log(CRITICAL))
        for flights, found, size in looks:
            pod = POI * POD.cdf(np.exp(x + RATE * flights))
            seen = seen * (pod if found else 1 - pod * misses)
            seen = seen * (stats.norm(x + RATE * flights, ERROR).pdf(np.log(size)) if size else 1)
        return stats.norm(mu[:, None], 0.8).pdf(x) @ seen

    def posterior(misses):
        density = stats.norm(-5.5, 1).pdf(mu) * part(16_000, [(6000, False, 0), (12_000, False, 0)], misses)
        density *= part(13_200, [(9600, True, 0.04), (13_200, True, 0.09)]) * part(4800, [(3600, False, 0)], misses)
        density *= part(10_000, [(10_000, True, 0)]) * part(4000) * part(21_000)
        return density * stats.norm(mu, 0.8).pdf(np.log(CRITICAL) - RATE * 0.9 * 17_000)

    assert_matches(summary, mu, posterior(True))
    assert summary["mean_without_misses"] == pytest.approx(np.average(mu, weights=posterior(False)), abs=0.05)


def test_failures_and_survivals_give_the_censored_weibull_posterior(make_study):
    aircraft = [(f"S{i}", 900 + 50 * i, 1.0) for i in range(30)] + [("F1", 700, 1.0), ("F2", 1600, 1.0)]
    findings = [("F1", 700, "failure", None, ""), ("F2", 1600, "failure", None, "")]
    initiation = {
        "dist": "weibull",
        "shape": 2,
        "scale": {"prior": {"dist": "loguniform", "low": 1000, "high": 30_000}},
    }
    growth = {"model": "exponential", "rate": 50}
    study = study_of(
        make_study, aircraft, findings, initial_crack=None, initiation=initiation, initiation_size=0.4, growth=growth
    )
    scale = np.geomspace(1000, 30_000, 2000)
    exposure = sum(flights**2 for _, flights, _ in aircraft)
    assert_matches(study.posterior("spar").tables["summary"].iloc[0], scale, scale**-4 * np.exp(-exposure / scale**2))


@pytest.mark.filterwarnings("ignore:.*does not fit the findings")  # only cracked parts are listed
@pytest.mark.slow
def test_growth_scatter_is_learnt_from_cracks_measured_twice(make_study):
    rng = np.random.default_rng(0)
    speeds = rng.normal(1, 0.15, 25)
    logs = rng.normal(-3.5, 0.3, (25, 1)) + RATE * speeds[:, None] * [1000, 9000] + rng.normal(0, ERROR, (25, 2))
    findings = [
        (f"A{i}", at, "crack", np.exp(logs[i, k]), "none") for i in range(25) for k, at in enumerate([1000, 9000])
    ]
    scatter = {"dist": "normal", "mean": 1, "sd": {"prior": {"dist": "uniform", "low": 0.02, "high": 0.3}}}
    flaw = {"dist": "lognormal", "mu": -3.5, "sigma": 0.3}
    aircraft = [(f"A{i}", 9000, 1.0) for i in range(25)]
    study = study_of(make_study, aircraft, findings, initial_crack=flaw, growth_factor=scatter, critical_crack=20)

    sd, x, g = np.linspace(0.02, 0.3, 141), np.linspace(-5.5, -1.5, 201)[:, None], np.linspace(0.002, 2.5, 500)
    speed = stats.truncnorm(-1 / sd[:, None], np.inf, 1, sd[:, None]).pdf(g)
    density = np.ones_like(sd)
    for measured in logs:
        seen = stats.norm(-3.5, 0.3).pdf(x)
        for flights, log in zip([1000, 9000], measured, strict=True):
            seen = seen * POD.cdf(np.exp(x + RATE * g * flights)) * stats.norm(x + RATE * g * flights, ERROR).pdf(log)
        density *= speed @ seen.sum(axis=0)
    summary = study.posterior("spar").tables["summary"].iloc[0]
    assert_matches(summary, sd, density)


def test_a_size_in_the_wrong_unit_is_named_and_left_out(make_study):
    aircraft = [("A", 12_000, 1.0), ("B", 12_000, 1.0)]
    clear = ("B", 11_000, "clear", None, "")
    with pytest.warns(pdta.DoubtWarning, match="A: the model gives the crack size 2.3 at 11,000 flights"):
        wrong = study_of(make_study, aircraft, [("A", 11_000, "crack", 2.3, ""), clear]).posterior("spar")
    unsized = study_of(make_study, aircraft, [("A", 11_000, "crack", None, ""), clear]).posterior("spar")
    assert wrong.tables["surprises"][["tail", "used"]].to_numpy().tolist() == [["A", False]]
    assert wrong.tables["summary"]["mean"].item() == pytest.approx(unsized.tables["summary"]["mean"].item(), abs=0.03)


def test_a_model_that_predicts_too_few_cracks_is_called_out(make_study):
    aircraft = [(f"A{i}", 9000, 1.0) for i in range(40)]
    findings = [(tail, 8000, "crack" if i < 20 else "clear", None, "") for i, (tail, *_) in enumerate(aircraft)]
    study = study_of(make_study, aircraft, findings, initial_crack={"dist": "lognormal", "mu": -6, "sigma": 0.8})
    with pytest.warns(pdta.DoubtWarning, match="does not fit the findings: eddy found 20 cracks"):
        predicted = study.posterior("spar").tables["predicted"]
    chance = POI * stats.norm.cdf((-6 + RATE * 8000 - np.log(0.05)) / np.hypot(0.8, 0.5))
    assert predicted["predicted"].item() == pytest.approx(40 * chance, rel=0.01)


def test_short_chains_say_that_they_have_not_converged(make_study):
    study = study_of(make_study, [("A", 9000, 1.0)], [], inference={"max_steps": 6})
    with pytest.warns(pdta.DoubtWarning, match="did NOT converge"):
        assert not study.posterior("spar").tables["summary"]["converged"].item()


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_no_plan_is_shown_to_hold_on_short_chains(make_study):
    settings = {"inference": {"max_steps": 6}, "limit": {"measure": "sfpof", "value": 0.9}, "life": 2000}
    result = study_of(make_study, [("A", 1000, 1.0)], [], **settings).plan("spar", "uninspected")
    assert result.tables["summary"][["meets_limit", "shown_to_hold"]].to_numpy().tolist() == [[True, False]]
    assert any(note.topic == "convergence" for note in result.notes)


@pytest.mark.slow
def test_intervals_cover_the_truth_of_fleets_drawn_from_the_prior():
    found = np.array([list(ranks(seed).values()) for seed in range(3)])
    assert stats.kstest(found.ravel(), "uniform").pvalue > 0.01
    assert np.mean((found > 0.05) & (found < 0.95)) > 0.7


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_cracks_that_refute_the_prior_are_not_thrown_out(make_study):
    sizes = np.exp(np.linspace(-4.6, -2.8, 40))
    aircraft = [(f"A{i}", 8000, 1.0) for i in range(40)]
    findings = [(f"A{i}", 8000, "crack", size, "") for i, size in enumerate(sizes)]
    flaw = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -9.5, "sd": 0.3}}, "sigma": 0.5}
    study = study_of(make_study, aircraft, findings, initial_crack=flaw)
    mu, x = np.linspace(-7, -4, 300), np.linspace(-9, -2, 1400)
    seen = POD.cdf(np.exp(x + RATE * 8000)) * stats.norm(x + RATE * 8000, ERROR).pdf(np.log(sizes)[:, None])
    log_density = stats.norm(-9.5, 0.3).logpdf(mu) + np.log(stats.norm(mu[:, None], 0.5).pdf(x) @ seen.T).sum(axis=1)
    assert_matches(study.posterior("spar").tables["summary"].iloc[0], mu, np.exp(log_density - log_density.max()))
    assert any("far edge of its prior" in note.text for note in study.notes)
