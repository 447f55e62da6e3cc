"""Maximum likelihood fits of the lognormal and Weibull families to a regressed teardown."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array
from pdta.inference.regression import Regression
from pdta.physics.distributions import Distribution
from pdta.physics.families import distribution

PARAMETERS = {"lognormal": ("mu", "sigma"), "weibull": ("shape", "scale")}
SPREADS = (1e-3, 30.0)


@dataclass(frozen=True)
class Fit:
    """`errors` are NaN where the data do not pin the parameters down."""

    family: str
    estimates: dict[str, float]
    errors: dict[str, float]
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * len(self.estimates) - 2 * self.log_likelihood

    @property
    def distribution(self) -> Distribution:
        return distribution(self.family, True, **self.estimates)


def _natural(family: str, location: Array, log_spread: Array) -> dict[str, Array]:
    """Both families are a location and a spread of the logarithm, in which the likelihood is well behaved."""
    if family == "lognormal":
        return {"mu": location, "sigma": np.exp(log_spread)}
    return {"shape": np.exp(-log_spread), "scale": np.exp(location)}


def fit(regression: Regression, family: str) -> Fit:
    from scipy.optimize import minimize

    def log_likelihood(points: Array) -> Array:
        return regression.likelihood(distribution(family, True, **_natural(family, points[:, :1], points[:, 1:])))

    logs = np.log(regression.values[regression.values > 0])
    start = np.array([logs.mean(), np.log(max(2 * logs.std(), 0.01))])
    best = minimize(
        lambda point: -log_likelihood(point[None])[0],
        start,
        method="Nelder-Mead",
        bounds=[(start[0] - 50, start[0] + 50), tuple(np.log(SPREADS))],
        options={"xatol": 1e-7, "fatol": 1e-10, "initial_simplex": start + 0.3 * np.eye(3, 2) * [np.exp(start[1]), -1]},
    )
    steps = 0.01 * np.array([np.exp(best.x[1]), 1.0])
    offsets = np.stack(np.meshgrid([-1, 0, 1], [-1, 0, 1], indexing="ij"), axis=-1).reshape(9, 2)
    near = log_likelihood(best.x + offsets * steps).reshape(3, 3)
    cross = (near[0, 0] + near[2, 2] - near[0, 2] - near[2, 0]) / 4
    curvature = -np.array([[np.diff(near[:, 1], 2)[0], cross], [cross, np.diff(near[1], 2)[0]]]) / np.outer(
        steps, steps
    )
    inside = np.log(SPREADS[0]) + 0.05 < best.x[1] < np.log(SPREADS[1]) - 0.05
    settled = best.success and inside and np.linalg.eigvalsh(curvature)[0] > 1e-2
    of_location, of_spread = np.sqrt(np.diag(np.linalg.inv(curvature))) if settled else (np.nan, np.nan)

    estimates = {name: float(value) for name, value in _natural(family, *best.x).items()}
    relative = {"sigma": of_spread, "shape": of_spread, "scale": of_location}
    errors = {
        name: float(relative[name] * value if name in relative else of_location) for name, value in estimates.items()
    }
    return Fit(family, estimates, errors, -float(best.fun))


def plotting_positions(values: Array, censored: Array, censored_above: bool) -> tuple[Array, Array]:
    """The measured values and their CDF: the middle of each step of Kaplan and Meier's estimate."""
    order = np.lexsort((censored, values if censored_above else -values))
    at_risk = np.arange(len(values), 0, -1)
    beyond = np.cumprod(np.append(1.0, 1 - ~censored[order] / at_risk))
    middle = ((beyond[1:] + beyond[:-1]) / 2)[~censored[order]]
    return values[order][~censored[order]], 1 - middle if censored_above else middle
