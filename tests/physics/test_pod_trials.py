"""POD fits to synthetic trials, against independent maximisation and against the truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from pdta import InputError
from pdta.physics.pod_fit import LINKS, HitMissFit, SignalFit

MU, SIGMA = np.log(0.06), 0.45
CDFS = {"logit": stats.logistic, "probit": stats.norm}
SIGNAL = {"threshold": 200, "noise": 90, "saturation": 600}


def trial(seed, cracks=80, looks=1, rho=0.0):
    """A probit POD of MU and SIGMA, as hits and as signals that pass 200."""
    rng = np.random.default_rng(seed)
    crack = np.repeat(np.arange(cracks), looks)
    x = (MU + SIGMA * rng.uniform(-3, 4, cracks))[crack]
    score = np.sqrt(rho) * rng.standard_normal(cracks)[crack] + np.sqrt(1 - rho) * rng.standard_normal(len(x))
    signal = 200 + 110 * ((x - MU) / SIGMA + score)
    return pd.DataFrame({"crack": crack, "crack_size": np.exp(x), "hit": 1 * (signal > 200), "signal": signal})


def study_of(make_study, rows, method=None, **pod):
    hole = {
        "life": 14000,
        "step": 14000,
        "initial_crack": {"dist": "lognormal", "mu": -4.5, "sigma": 0.15},
        "growth": {"model": "exponential", "rate": 1.8e-4},
        "critical_crack": 0.16,
        "plans": {"base": {"inspections": [{"method": "probe", "at": [10500, 10600, 10700]}]}},
    }
    pod = pod if "model" in pod else {"model": "trial", "file": "trial.csv", **pod}
    methods = {"probe": {"pod": pod, **(method or {})}}
    return make_study({"methods": methods, "locations": {"hole": hole}}, trial=rows)


def fitted(make_study, rows, **pod):
    return study_of(make_study, rows, **pod).pod("probe").tables["pod"].iloc[0]


def least(function, start):
    return optimize.minimize(function, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})


@pytest.mark.parametrize(("link", "scale"), [("logit", "log"), ("probit", "linear")])
def test_hits_against_plain_maximisation(make_study, link, scale):
    rows, law = trial(1, looks=2).drop(columns="signal"), CDFS[link]
    forth, back = (np.log, np.exp) if scale == "log" else (np.asarray, np.asarray)
    x, sign = forth(rows["crack_size"].to_numpy()), 2 * rows["hit"].to_numpy() - 1

    def misfit(mu, sigma):
        return -law.logcdf(sign * (x - mu) / sigma).sum() / 2

    best = least(lambda at: misfit(*at), [np.median(x), x.std() / 2])
    found = fitted(make_study, rows, link=link, size_scale=scale)
    assert found[["mu", "sigma"]].tolist() == pytest.approx(best.x, rel=1e-5)
    assert found["a90"] == pytest.approx(back(law.ppf(0.9, *best.x)), rel=1e-5)
    through = least(lambda at: misfit(forth(found["a90_95"]) - at[0] * law.ppf(0.9), at[0]), best.x[1:])
    assert found["a90_95"] > found["a90"]
    assert 2 * (through.fun - best.fun) == pytest.approx(3.841, abs=1e-5)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_signals_against_plain_maximisation(make_study, scale):
    rows, forth = trial(2).drop(columns="hit"), np.log if scale == "log" else np.asarray
    x, signal = np.log(rows["crack_size"].to_numpy()), rows["signal"].to_numpy()
    low, high, y = signal <= 90, signal >= 600, forth(signal.clip(90, 600))
    assert low.any() and high.any()

    def misfit(at):
        """In x90, ln sigma and ln scatter, so that the first's variance is Wald's."""
        sigma, scatter = np.exp(at[1:])
        law = stats.norm(forth(200) + scatter * ((x - at[0]) / sigma + special.ndtri(0.9)), scatter)
        return -np.select([low, high], [law.logcdf(y), law.logsf(y)], law.logpdf(y)).sum()

    best, steps = least(misfit, [MU + SIGMA, np.log(SIGMA), np.log(y.std() / 2)]).x, 1e-3 * np.eye(3)
    corners = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    hessian = [[sum(i * j * misfit(best + i * a + j * b) for i, j in corners) / 4e-6 for a in steps] for b in steps]
    covariance = np.linalg.inv(hessian)
    found = fitted(make_study, rows, signal_scale=scale, **SIGNAL)
    assert found[["a90", "sigma"]].tolist() == pytest.approx(np.exp(best[:2]), rel=1e-5)
    assert found["a90_95"] == pytest.approx(np.exp(best[0] + 1.645 * covariance[0, 0] ** 0.5), rel=1e-5)
    assert found["sigma_se"] == pytest.approx(found["sigma"] * covariance[1, 1] ** 0.5, rel=1e-4)


def fit_of(rows, kind):
    x, crack = np.log(rows["crack_size"].to_numpy()), rows["crack"].to_numpy()
    if kind == "hit":
        return HitMissFit(x, crack, LINKS["probit"], rows["hit"].to_numpy(bool))
    y = rows["signal"].to_numpy().clip(90, 600)
    return SignalFit(x, crack, LINKS["probit"], y, 1 * (y == 600) - (y == 90), 200.0)


# The profile bound is one end of a two-sided 95% interval. Wald's is one-sided, and a little short in a small trial.
@pytest.mark.parametrize(("kind", "lowest", "highest"), [("hit", 0.94, 0.995), ("signal", 0.9, 0.975)])
@pytest.mark.slow
def test_a90_95_covers_the_true_a90(kind, lowest, highest):
    bounds = np.array([fit_of(trial(seed, cracks=120), kind).bound(0.9) for seed in range(300)])
    assert lowest < np.mean(bounds > MU + SIGMA * special.ndtri(0.9)) < highest


@pytest.mark.parametrize("kind", ["hit", "signal"])
@pytest.mark.slow
def test_the_covariance_is_the_scatter_between_trials(kind):
    fits = [fit_of(trial(seed, cracks=300), kind) for seed in range(300)]
    scatter = np.cov([[fit.mu, np.log(fit.sigma)] for fit in fits], rowvar=False)
    stated, sds = np.mean([fit.covariance for fit in fits], axis=0), np.sqrt(np.diag(scatter))
    assert stated / np.outer(sds, sds) == pytest.approx(scatter / np.outer(sds, sds), abs=0.2)


@pytest.mark.parametrize(("kind", "rho", "within"), [("hit", 0.5, 0.12), ("signal", 0.8, 0.04), ("signal", 0, 0.05)])
def test_the_correlation_is_recovered(kind, rho, within):
    assert fit_of(trial(3, cracks=400, looks=4, rho=rho), kind).correlation == pytest.approx(rho, abs=within)


def test_the_correlation_of_signals_is_that_of_an_analysis_of_variance(make_study):
    rows = trial(4, looks=3, rho=0.6).drop(columns="hit")
    means = rows.groupby("crack").mean()
    within = rows.groupby("crack")["signal"].var().mean()
    between = np.polyfit(np.log(means["crack_size"]), means["signal"], 1, full=True)[1].item() / len(means) - within / 3
    assert fitted(make_study, rows, threshold=200)["correlation"] == pytest.approx(
        between / (between + within), abs=1e-3
    )


def test_copied_looks_shuffled_rows_and_words_change_no_size(make_study):
    rows, sizes = trial(5).drop(columns="signal"), ["a50", "a90", "a90_95"]
    once = fitted(make_study, rows)
    again = pd.concat([rows, rows, rows[:30]]).sample(frac=1, random_state=0)
    again = fitted(make_study, again.assign(hit=again["hit"].map({1: "Hit", 0: "no"})))
    assert again[sizes].tolist() == pytest.approx(once[sizes].tolist(), rel=1e-6)
    assert np.isnan(once["correlation"]) and again["correlation"] == 0.99


HITS, SIGNALS = trial(6).drop(columns="signal"), trial(6).drop(columns="hit")


@pytest.mark.parametrize(
    ("rows", "pod", "said"),
    [
        (HITS[:7], {}, "7 cracks are too few"),
        (HITS[:0], {}, "0 cracks are too few"),
        (HITS.assign(hit=1 * (HITS["crack_size"] > 0.06)), {}, "hits and misses do not overlap"),
        (HITS.assign(hit=1 * (HITS["crack_size"] < 0.06)), {}, "POD falls"),
        (HITS.assign(hit=1 - HITS["hit"]), {}, "POD falls"),
        (HITS.assign(hit=HITS["crack"] % 2), {}, "a90/95 has no bound"),
        (HITS.assign(hit=1), {}, "every look is a hit"),
        (HITS.assign(hit=HITS["hit"].mask(HITS["crack"] == 3, 2)), {}, "row 5, column hit"),
        (HITS.assign(crack_size=HITS["crack_size"].mask(HITS["crack"] == 3, 0)), {}, "row 5, column crack_size"),
        (HITS.drop(columns="hit"), {}, "needs a column hit or a column signal"),
        (HITS, {"threshold": 200}, "no use for threshold"),
        (SIGNALS, {}, "need the `threshold`"),
        (SIGNALS, {"threshold": 200, "noise": 300}, "must rise in that order"),
        (SIGNALS, {"threshold": 2000, "noise": 1500}, "fewer than 5 cracks give a reading"),
        (SIGNALS, {"threshold": 200, "signal_scale": "log"}, "no logarithm"),
        (SIGNALS.assign(signal=-SIGNALS["signal"]), {"threshold": -200}, "POD falls"),
        (SIGNALS.assign(signal=SIGNALS["crack_size"]), {"threshold": 0.1, "size_scale": "linear"}, "no scatter"),
    ],
)
def test_a_trial_that_supports_no_curve_is_refused(make_study, rows, pod, said):
    with pytest.raises(InputError, match=said):
        study_of(make_study, rows, **pod)


@pytest.mark.parametrize(
    ("rows", "pod", "said"),
    [
        (HITS, {}, None),
        (HITS[:45], {}, "asks for 60"),
        (SIGNALS, {"threshold": 700}, "beyond the largest crack"),
        (trial(6, looks=2)[["crack_size", "hit"]], {}, "repeated looks"),
        (
            pd.concat([trial(6, 400), trial(6, 1).assign(crack=-1, crack_size=0.9, hit=0)]).drop(columns="signal"),
            {"link": "probit"},
            "0.9 was missed",
        ),
        (HITS.assign(crack_size=HITS["crack_size"] ** 2), {"size_scale": "linear"}, "however small"),
    ],
)
def test_a_doubtful_trial_is_warned_of(make_study, rows, pod, said):
    doubts = [note.text for note in study_of(make_study, rows, **pod).notes if note.is_doubt]
    assert any(said in text for text in doubts) if said else not doubts


def cpof(study):
    return study.risk("hole", "base").iloc[-1]


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.slow
def said_of(make_study, rows, **pod):
    return " ".join(note.text for note in study_of(make_study, rows.drop(columns="hit"), **pod).inputs.notes)


@pytest.mark.parametrize("key", ["noise", "saturation"])
def test_signals_that_pile_up_at_a_limit_which_is_not_given(make_study, key):
    rows = trial(3)
    rows["signal"] = rows["signal"].clip(SIGNAL["noise"], SIGNAL["saturation"])
    others = {name: level for name, level in SIGNAL.items() if name != key}
    assert f"set `{key}: {SIGNAL[key]}`" in said_of(make_study, rows, **others)
    assert "looks share" not in said_of(make_study, rows, **SIGNAL)


def test_signals_on_the_wrong_scale(make_study):
    rows = trial(3)
    rows["signal"] = 200 * np.exp((rows["signal"] - 200) / 250)
    assert "better with `signal_scale: log` and `size_scale: log`" in said_of(make_study, rows, threshold=200)
    assert "far better" not in said_of(make_study, rows, threshold=200, signal_scale="log")


@pytest.mark.slow
def test_the_uncertainty_of_the_fit_is_the_prior_and_widens_the_band(make_study):
    small, large = (study_of(make_study, trial(7, count).drop(columns="hit"), **SIGNAL) for count in (40, 2000))
    fit = small.pod("probe").tables["pod"].iloc[0]
    mu, sigma = (small.posterior("hole").arrays[f"draws.methods.probe.pod.{name}"] for name in ("mu", "sigma"))
    assert [mu.std(), sigma.std()] == pytest.approx(fit[["mu_se", "sigma_se"]].tolist(), rel=0.1)
    bound = np.quantile(mu + sigma * special.ndtri(0.9), 0.95)  # which holds only if the two covary as fitted
    assert bound == pytest.approx(np.log(fit["a90_95"]), abs=0.02)

    wide, narrow = cpof(small), cpof(large)
    assert np.log(wide["cpof_q95"] / wide["cpof_q05"]) > 3 * np.log(narrow["cpof_q95"] / narrow["cpof_q05"]) > 0
    known = cpof(study_of(make_study, HITS, model="lognormal", mu=float(fit["mu"]), sigma=float(fit["sigma"])))
    assert wide["cpof_q05"] < known["cpof"] < wide["cpof"]

    # By plain sampling: a part fails if its flaw is large enough and all three looks miss it.
    rng = np.random.default_rng(0)
    covariance = fit_of(trial(7, 40), "signal").covariance
    mu, log_sigma = rng.multivariate_normal([fit["mu"], np.log(fit["sigma"])], covariance, 400_000).T
    flaw = rng.normal(-4.5, 0.15, len(mu))
    missed = special.ndtr((mu - flaw - 1.8e-4 * np.array([[10500], [10600], [10700]])) / np.exp(log_sigma)).prod(axis=0)
    assert wide["cpof"] == pytest.approx(np.mean(missed * (flaw + 1.8e-4 * 14000 > np.log(0.16))), rel=0.03)


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.slow
def test_the_fitted_correlation_raises_the_risk_unless_the_method_sets_its_own(make_study):
    rows = trial(8, cracks=300, looks=2, rho=0.6).drop(columns="hit")
    rho = float(fitted(make_study, rows, **SIGNAL)["correlation"])
    by_default, stated, independent = (
        cpof(study_of(make_study, rows, method, **SIGNAL))["cpof"]
        for method in ({}, {"correlation": rho}, {"correlation": 0})
    )
    assert by_default == stated > 1.5 * independent
