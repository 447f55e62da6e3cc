"""Priors on numbers that the whole fleet shares, against plain sums over grids that share no code with pdta."""

import numpy as np
import pytest
import yaml
from scipy.special import ndtr

from benchmarks.synthetic import POD_MU, Truth, simulate
from pdta import InputError, load
from pdta.physics.distributions import Normal
from pdta.physics.families import lognormal, prior_draws
from pdta.physics.unknowns import Correlated
from pdta.sampling.cell_basis import CellBasis

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")

RATE, CRITICAL, MU, SIGMA, LIFE = 2e-3, 0.4, -6.0, 0.5, 2000
LOOK, POD_SIGMA, SIZING, TOUGHNESS, SCALE = 1400, 0.5, 0.15, 30.0, 1.5
SCORES = np.linspace(-6, 6, 49)
MASSES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()
FLAW_SCORES = np.linspace(-6, 9, 3001)
LOG_FLAWS = MU + SIGMA * FLAW_SCORES
FLAW_MASSES = np.exp(-(FLAW_SCORES**2) / 2) / np.exp(-(FLAW_SCORES**2) / 2).sum()
GROWTH = {"prior": {"dist": "lognormal", "mu": 0, "sigma": 0.1}}
POD = {"prior": {"dist": "normal", "mean": -3.0, "sd": 0.3}}


def config(pod_mu=-3.0, plan=None, **location):
    spar = {
        "life": LIFE,
        "step": 500,
        "initial_crack": {"dist": "lognormal", "mu": MU, "sigma": SIGMA},
        "repair_crack": "ideal",
        "growth": {"model": "exponential", "rate": RATE},
        "critical_crack": CRITICAL,
        "plans": {"plan": plan or {}},
    }
    eddy = {"pod": {"model": "lognormal", "mu": pod_mu, "sigma": POD_SIGMA}, "sizing_error": SIZING, "cost": 1}
    return {"methods": {"eddy": eddy}, "locations": {"spar": spar | location}}


def assert_close(row, name, expected):
    assert abs(row[name] - expected) < 3 * row[f"{name}_se"] + 0.005 * expected, (row[name], expected)
    assert row[f"{name}_se"] < 0.05 * expected


def critical_by(flights, growth):
    return ndtr((MU + RATE * growth * flights - np.log(CRITICAL)) / SIGMA)


def test_unknown_growth_gives_the_closed_form_far_into_its_tail(make_study):
    study = make_study(
        config(growth={"model": "exponential", "rate": {"prior": {"dist": "normal", "mean": RATE, "sd": 3e-4}}})
    )
    assert list(study.posterior("spar").tables["summary"]["parameter"]) == ["growth.rate"]
    risk = study.risk("spar", "plan").set_index("flight")
    for flight in (1000, 1500, 2000):
        expected = ndtr((MU + RATE * flight - np.log(CRITICAL)) / np.hypot(SIGMA, 3e-4 * flight))
        assert_close(risk.loc[flight], "cpof", expected)
    assert risk["cpof"][1000] < 1e-7
    assert risk["cpof_q95"][2000] == pytest.approx(critical_by(2000, 1 + 1.645 * 0.15), rel=0.15)


def test_unknown_peak_stress_against_quadrature(make_study):
    stress = {"dist": "gumbel", "loc": {"prior": {"dist": "normal", "mean": 20, "sd": 2}}, "scale": SCALE}
    study = make_study(config(max_stress=stress, toughness=TOUGHNESS, geometry={"model": "constant", "beta": 1.5}))
    assert list(study.posterior("spar").tables["summary"]["parameter"]) == ["max_stress.loc"]
    sizes = np.exp(LOG_FLAWS + RATE * 1500)
    reduced = (TOUGHNESS / (1.5 * np.sqrt(np.pi * sizes)) - (20 + 2 * SCORES[:, None])) / SCALE
    expected = MASSES @ np.where(sizes < CRITICAL, -np.expm1(-np.exp(-reduced)), 1.0) @ FLAW_MASSES
    assert_close(study.risk("spar", "plan").set_index("flight").loc[1500], "sfpof", expected)


def test_a_part_with_no_scatter_fails_when_the_unknown_growth_says(make_study):
    risk = make_study(config(initial_crack=0.01, growth_factor=GROWTH)).risk("spar", "plan").set_index("flight")
    for flight in (1500, 2000):
        expected = ndtr(-np.log(np.log(CRITICAL / 0.01) / (RATE * flight)) / 0.1)
        assert abs(risk["cpof"][flight] - expected) < 3 * risk["cpof_se"][flight] < 0.3 * expected


def test_growth_and_pod_are_learnt_and_reach_plans_and_aircraft(make_study):
    """Eight clear looks, three repaired cracks, one crack that is watched, and a teardown."""
    measured, watched, torn = (0.05, 0.08, 0.11), {1000: 0.045, LOOK: 0.12}, np.array([0.02, 0.03, 0.05])
    look = {"location": "spar", "flights": LOOK, "method": "eddy"}
    findings = [look | {"tail": f"C{n}", "result": "clear"} for n in range(8)]
    crack = look | {"result": "crack"}
    findings += [crack | {"tail": f"R{size}", "crack_size": size, "action": "repair"} for size in measured]
    findings += [crack | {"tail": "W", "flights": at, "crack_size": a, "action": "none"} for at, a in watched.items()]
    tails = dict.fromkeys(row["tail"] for row in findings)
    plan = {"inspections": [{"method": "eddy", "at": [LOOK]}]}
    study = make_study(
        config(POD, plan, growth_factor=GROWTH, teardown="teardown.csv") | {"fleet": {"horizon_years": 1}},
        aircraft=[{"tail": tail, "flights": LOOK, "flights_per_year": 500} for tail in tails],
        findings=findings,
        teardown={"flights": 1100, "crack_size": torn},
    )

    growth, pod_mu = np.exp(0.1 * SCORES)[:, None, None], (-3 + 0.3 * SCORES)[None, :, None]

    def log_size(flights):
        return LOG_FLAWS + RATE * growth * flights

    def found(flights, size=None):
        density = 1.0 if size is None else np.exp(-(((np.log(size) - log_size(flights)) / SIZING) ** 2) / 2)
        return ndtr((log_size(flights) - pod_mu) / POD_SIGMA) * density

    def failed(flights):
        return np.clip((log_size(flights) - np.log(CRITICAL)) / (LOG_FLAWS[1] - LOG_FLAWS[0]) + 0.5, 0, 1)

    sound = 1 - failed(LOOK)
    parts = {"C0": (1 - found(LOOK)) * sound, "W": found(1000, watched[1000]) * found(LOOK, watched[LOOK]) * sound}
    posterior = np.outer(MASSES, MASSES) * (parts["C0"] @ FLAW_MASSES) ** 8 * (parts["W"] @ FLAW_MASSES)
    posterior *= np.prod([(found(LOOK, size) * sound) @ FLAW_MASSES for size in measured], axis=0)
    # In the measured ln(size) the density has no factor of growth; in the regressed flaw it would.
    posterior *= np.exp(-(((np.log(torn) - RATE * growth * 1100 - MU) / SIGMA) ** 2).sum(axis=2) / 2)
    posterior /= posterior.sum()

    summary = study.posterior("spar").tables["summary"].set_index("parameter")
    for name, values in (("growth_factor", growth[..., 0]), ("methods.eddy.pod.mu", pod_mu[..., 0])):
        mean = (posterior * values).sum()
        sd = np.sqrt((posterior * (values - mean) ** 2).sum())
        assert summary["mean"][name] == pytest.approx(mean, abs=0.07 * sd)
        assert summary["sd"][name] == pytest.approx(sd, rel=0.05)

    lost = (failed(LOOK) + (1 - found(LOOK)) * (failed(LIFE) - failed(LOOK))) @ FLAW_MASSES
    assert_close(study.risk("spar", "plan").iloc[-1], "cpof", (posterior * lost).sum())
    aircraft = study.fleet().tables["aircraft"].set_index("tail")
    for tail, part in parts.items():
        pof = (part * failed(LOOK + 500)) @ FLAW_MASSES / (part @ FLAW_MASSES)
        assert_close(aircraft.loc[tail], "pof", (posterior * pof).sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan",
    [
        {"keep_below": {"method": "eddy", "resolution": 50}},
        {"cheapest": {"methods": ["eddy"], "candidates": {"first": 1000, "every": 100}, "cost_curve": []}},
    ],
)
def test_a_search_holds_the_mean_over_the_unknowns(make_study, plan):
    limit = {"measure": "sfpof", "value": 1e-4}
    study = make_study(config(POD, plan, growth_factor=GROWTH, limit=limit))
    looks = study.plan("spar", "plan").tables["inspections"]["flight"]
    growth, pod_mu = np.exp(0.1 * SCORES)[:, None, None], (-3 + 0.3 * SCORES)[None, :, None]

    def peak(flights):
        missed, risks = 1.0, []
        for flight in [*flights, LIFE]:
            log_size = LOG_FLAWS + RATE * growth * flight
            risks.append(MASSES @ ((missed * (log_size > np.log(CRITICAL)) + 0 * pod_mu) @ FLAW_MASSES) @ MASSES)
            missed = missed * ndtr((pod_mu - np.minimum(log_size, np.log(CRITICAL))) / POD_SIGMA)
        return max(risks)

    assert peak(looks) < 1.03e-4 < min(peak(looks.drop(one)) for one in looks.index) * 1.06


@pytest.mark.parametrize(
    ("location", "cause"),
    [
        ({"growth_factor": GROWTH, "stage1": {"method": "monte-carlo"}}, "use `auto`"),
        ({"retirement": GROWTH}, "takes no priors"),
        ({"growth_factor": {"prior": {"dist": "normal", "mean": -1, "sd": 0.1}}}, "mostly outside"),
    ],
)
def test_a_prior_that_cannot_be_followed_is_refused(make_study, location, cause):
    with pytest.raises(InputError, match=cause):
        make_study(config(**location))


@pytest.mark.slow
def test_the_long_tail_of_a_growth_rate_learnt_from_initiation(make_study):
    """A teardown bounds the rate from below alone, so the rare early failures lie ten of its sd above the mean."""
    rng, first, rate = np.random.default_rng(0), 0.004, 1.6e-4
    flights = rng.integers(12_000, 18_000, 8)
    grown = 1.8e-4 * (flights - rng.lognormal(np.log(3500), 0.4, 8))
    initiation = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": 8.2, "sd": 0.4}}, "sigma": 0.4}
    spar = {"life": 28_000, "step": 4000, "critical_crack": 1, "growth": {"model": "exponential", "rate": rate}}
    spar |= {"initiation": initiation, "initiation_size": first, "teardown": "teardown.csv"}
    spar |= {"growth_factor": {"prior": {"dist": "lognormal", "mu": 0, "sigma": 0.15}}}
    teardown = {"flights": flights, "crack_size": first * np.exp(grown)}
    study = make_study({"locations": {"spar": spar}}, teardown=teardown)

    growth, mu = np.exp(0.15 * np.linspace(-7, 7, 900))[:, None], 8.2 + 0.4 * np.linspace(-7, 7, 300)
    log_density = -((np.log(growth) / 0.15) ** 2) / 2 - ((mu - 8.2) / 0.4) ** 2 / 2
    for flown, log_growth in zip(flights, grown, strict=True):
        life = np.maximum(flown - log_growth / rate / growth, 1e-9)
        log_density = log_density - ((np.log(life) - mu) / 0.4) ** 2 / 2 - np.log(life * growth)
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    latest = np.maximum(24_000 + np.log(first) / rate / growth, 1e-9)
    row = study.risk("spar", "uninspected").set_index("flight").loc[24_000]
    expected = (weights * ndtr((np.log(latest) - mu) / 0.4)).sum()
    assert abs(row["cpof"] - expected) < 3 * row["cpof_se"] < expected / 2
    learnt = study.posterior("spar").tables["summary"].set_index("parameter").loc["growth_factor"]
    assert learnt["mean"] == pytest.approx((weights * growth).sum(), abs=0.1 * learnt["sd"])


def fleet_study(folder, truth):
    fleet = simulate(truth, np.random.default_rng(3), aircraft=25, looks=range(2, 6), interval=4000, sites=6)
    flaw = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -6.5, "sd": 1}}, "sigma": truth.sigma}
    location = {"initial_crack": flaw, "repair_crack": {"dist": "weibull", "shape": 1, "scale": truth.repair_scale}}
    return fleet.write(folder, location | {"limit": {"measure": "cpof", "value": 0.9}, "step": 8000}, 1)


def warnings_of(study):
    return [note.text for note in study.posterior("spar").notes if "Let the findings decide" in note.text]


@pytest.mark.slow
def test_faster_growth_is_warned_of_and_the_advice_ends_the_warning(tmp_path):
    path = fleet_study(tmp_path, Truth(-7.2, 0.6, growth=1.4))
    study = load(path)
    text = warnings_of(study)[0]
    plan = study.plan("spar", "regular")
    row = plan.tables["summary"].iloc[0]
    assert row["meets_limit"] and row["model_in_doubt"] and not row["shown_to_hold"]
    assert "model_check" in [note.topic for note in plan.notes]

    given = yaml.safe_load(path.read_text())
    given["locations"]["spar"] |= yaml.safe_load(text.split(", set ")[1])
    path.write_text(yaml.safe_dump(given))
    study = load(path)
    assert not warnings_of(study)
    learnt = study.posterior("spar").tables["summary"].set_index("parameter").loc["growth_factor"]
    assert learnt["q05"] < float(text.split("grow about ")[1].split()[0]) < learnt["q95"]
    assert learnt["mean"] == pytest.approx(1.4, abs=2.5 * learnt["sd"]) and learnt["q05"] > 1.1


@pytest.mark.parametrize(("factor", "expected"), [(1.0, []), (2.0, ["eddy needs cracks"])])
def test_a_poorer_pod_is_warned_of_and_a_right_model_is_not(tmp_path, factor, expected):
    found = warnings_of(load(fleet_study(tmp_path, Truth(-6.3, 0.6, pod_mu=POD_MU + np.log(factor)))))
    assert [text.split(" say that ")[1][:17] for text in found[:1]] == expected


def test_correlated_priors_are_jointly_normal():
    draws = prior_draws({"a": Normal(1.0, 2.0), "b": Correlated(lognormal(0.0, 0.5), "a", -0.8)}, count=4000)
    assert np.cov(draws["a"], np.log(draws["b"])) == pytest.approx(np.array([[4, -0.8], [-0.8, 0.25]]), rel=0.04)


def test_a_cell_basis_keeps_far_tails_with_few_patterns():
    rng = np.random.default_rng(0)
    masses = Normal(rng.normal(0, 0.2, (1000, 1)), rng.lognormal(0, 0.1, (1000, 1))).masses(np.linspace(-6, 9, 321))
    shares, patterns = CellBasis.of(masses)
    beyond = np.tril(np.ones((320, 320)))[:, ::10]
    assert shares.shape[1] < 100
    assert np.quantile(np.abs(shares @ (patterns.T @ beyond) / (masses @ beyond) - 1), 0.99, axis=0).max() < 1e-3
