"""Aircraft whose survival, or hazard, is all but a step in the growth rate, against quadrature on the Paris law."""

import numpy as np
import pytest
from scipy.stats import norm, weibull_min

CRITICAL, EXPONENT, STRESS_RANGE, A50, POD_SIGMA, SITES = 0.9, 2.4, 10, 0.07, 0.5, 2
POWER = 1 - EXPONENT / 2  # of the size, which then changes evenly with flights
FLAW = weibull_min(1.2, scale=0.002)
LIMIT, RATE, YEARS = 1e-7, 200, 2

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")


def fleet(make_study, c, growth_factor, pod, flown, looks):
    location = {
        "life": 9000,
        "sites": SITES,
        "initial_crack": {"dist": "weibull", "shape": 1.2, "scale": 0.002},
        "growth": {"model": "paris", "c": c, "n": EXPONENT, "stress_range": STRESS_RANGE, "cycles_per_flight": 1},
        "geometry": {"model": "constant", "beta": 1},
        "growth_factor": growth_factor,
        "critical_crack": CRITICAL,
    }
    config = {
        "limit": {"measure": "hazard", "value": LIMIT},
        "methods": {"eddy": {"pod": pod}},
        "locations": {"panel": location},
        "fleet": {"horizon_years": YEARS},
    }
    tables = {"aircraft": [{"tail": f"T{n}", "flights": n, "flights_per_year": RATE} for n in flown]}
    if looks:
        look = {"location": "panel", "method": "eddy", "result": "clear"}
        tables["findings"] = [look | {"tail": f"T{n}", "flights": at} for n in flown for at in looks if at < n]
    return make_study(config, **tables).fleet().tables["aircraft"].set_index("flights")


def grown(size, flights, speed):
    """`speed` is c times the growth factor. Negative `flights` go back."""
    pace = POWER * speed * (STRESS_RANGE * np.sqrt(np.pi)) ** EXPONENT
    return np.maximum(size**POWER + pace * flights, 1e-9) ** (1 / POWER)


def normal_grid(count, low, high):
    scores = np.linspace(low, high, count)
    return scores, norm.pdf(scores) / norm.pdf(scores).sum()


def close(row, name, true):
    return abs(row[name] - true) <= max(0.03 * true, 3 * row[f"{name}_se"]) and row[name] == pytest.approx(true, 0.15)


@pytest.mark.parametrize(
    ("c", "sigma", "flown", "looks"),
    [
        (1.2e-6, 0.2, (1500, 2900), ()),
        (3e-6, 0.25, (880, 1030), ()),
        pytest.param(1.3e-6, 0.25, (2400, 2900), (2000,), marks=pytest.mark.slow),
    ],
)
def test_a_wide_prior_on_growth_that_survival_cuts_off(make_study, c, sigma, flown, looks):
    """With looks, the POD has a prior too."""
    scores, weights = normal_grid(641, -7, 9)
    speed = c * np.exp(sigma * scores)[:, None, None]
    offsets, pod_weights = normal_grid(13, -4, 4) if looks else (np.zeros(1), np.ones(1))
    pod_mu = np.log(A50) + 0.3 * offsets[:, None]

    def lasted(flights):
        """Unfound, by growth factor and POD."""
        edges = grown(CRITICAL, -flights, speed) * np.exp(-12 * np.linspace(1, 0, 500) ** 2)
        masses, flaws = np.diff(FLAW.cdf(edges), prepend=0), edges * np.exp(-np.diff(np.log(edges), prepend=-12) / 2)
        for at in looks:
            masses = masses * norm.sf((np.log(grown(np.minimum(flaws, edges), at, speed)) - pod_mu) / POD_SIGMA)
        return masses.sum(axis=-1)

    def failing(flights):
        largest = grown(CRITICAL, -np.array([flights, flights - 1]), speed)
        mass = -np.diff(FLAW.sf(largest))[..., 0]
        for at in looks:
            mass = mass * norm.sf((np.log(grown(CRITICAL, at - flights + 0.5, speed)) - pod_mu) / POD_SIGMA)[..., 0]
        return mass

    so_far = {n: lasted(n) for n in flown}
    posterior = np.outer(weights, pod_weights) * np.prod([*so_far.values()], axis=0) ** SITES
    posterior /= posterior.sum()
    mu = {"prior": {"dist": "normal", "mean": float(np.log(A50)), "sd": 0.3}} if looks else float(np.log(A50))
    prior = {"prior": {"dist": "lognormal", "mu": 0, "sigma": sigma}}
    table = fleet(make_study, c, prior, {"model": "lognormal", "mu": mu, "sigma": POD_SIGMA}, flown, looks)
    for n in flown:
        ahead = np.cumsum([failing(n + k) for k in range(1, RATE * YEARS + 1)], axis=0) / so_far[n]
        failed = ((1 - (1 - np.minimum(ahead, 1)) ** SITES) * posterior).sum(axis=(1, 2))
        hazard = np.diff(failed, prepend=0) / (1 - np.append(0, failed[:-1]))
        for name, true in {"hazard": hazard[0], "pof": failed[-1], "max_hazard": hazard.max()}.items():
            assert true < 1e-12 or close(table.loc[n], name, true), (n, name, table.loc[n, name], true)


@pytest.mark.parametrize("seed", range(2))
def test_clear_looks_by_a_step_pod_with_scatter_in_growth(make_study, seed):
    rng = np.random.default_rng(seed)
    c, sigma, look = rng.uniform(1.3e-6, 1.6e-6), rng.uniform(0.15, 0.25), 2000
    flown = [look + int(since) for since in rng.integers(900, 1400, size=3)]
    scatter = {"dist": "lognormal", "mu": 0, "sigma": sigma}
    table = fleet(make_study, c, scatter, {"model": "step", "size": A50}, flown, (look,))
    scores, weights = normal_grid(60_001, -7, 9)
    speed = c * np.exp(sigma * scores)
    for n in flown:
        now, after = (np.minimum(grown(CRITICAL, -t, speed), grown(A50, -look, speed)) for t in (n, n + 1))
        true = SITES * weights @ (FLAW.sf(after) - FLAW.sf(now)) / (weights @ FLAW.cdf(now))
        assert true > 1e-13
        assert close(table.loc[n], "hazard", true), (n, table.loc[n, "hazard"], true)
