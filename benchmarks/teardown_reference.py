"""The posterior mean risk after a teardown, by integration on grids. It shares no code with pdta.

A crack grows as ln a = y + RATE · g · flights, and fails on reaching CRITICAL. The fitted variable (a flaw, or a life)
fixes y, and its logarithm is of a location-scale family. With the grids summed out, all that is left is the chance
that y exceeds any value, for each growth factor g.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

RATE, CRITICAL = 1.5e-4, 0.5
POD_MU, POD_SIGMA, POI = -3.0, 0.4, 0.95
GROWTH_MU_SD, GROWTH_SIGMA = 0.04, (0.04, 0.12)  # a normal prior about 0, and a uniform one
REPAIR_MU, REPAIR_SIGMA = (-5.0, 0.3), (0.3, 0.8)  # likewise
FAMILIES = {"lognormal": stats.norm, "weibull": stats.gumbel_l}


def _middles(low: float, high: float, count: int) -> np.ndarray:
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _pod(log_size: np.ndarray) -> np.ndarray:
    return POI * ndtr((np.minimum(log_size, np.log(CRITICAL)) - POD_MU) / POD_SIGMA)


@dataclass(frozen=True, eq=False)
class Reference:
    """With `target_size` the life to that size is fitted, before which there is no crack if it `initiates`.

    `growth` counts the uncertain parameters of the growth factor: none, sigma, or mu and sigma. Repairs are ideal, or
    leave an uncertain flaw. The priors of the fitted variable are pdta's documented defaults.
    """

    family: str
    flights: int
    sizes: np.ndarray
    censored: np.ndarray
    life: int
    target_size: float | None = None
    initiates: bool = False
    growth: int = 0
    repairs: bool = False

    @cached_property
    def _growth(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Growth factors, their chances under each set of growth parameters, and the prior of those sets."""
        if not self.growth:
            return np.ones(1), np.ones((1, 1)), np.ones(1)
        # The teardown may allow flaws with almost no scatter, which would fall between the factors of a coarser grid.
        logs, scores = np.linspace(-0.96, 0.96, 257), np.linspace(-6, 6, 13) if self.growth == 2 else np.zeros(1)
        nodes, masses = np.polynomial.legendre.leggauss(10)
        mu, sigma = np.meshgrid(GROWTH_MU_SD * scores, np.interp(nodes, [-1, 1], GROWTH_SIGMA))
        chances = stats.norm.pdf(logs, mu.reshape(-1, 1), sigma.reshape(-1, 1))
        return np.exp(logs), chances / chances.sum(axis=1, keepdims=True), np.outer(masses, np.exp(-(scores**2) / 2))

    @cached_property
    def _posterior(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Locations, scales, and their posterior chances jointly with each set of growth parameters."""
        factors, chances, prior = self._growth
        family, logs = FAMILIES[self.family], np.log(self.sizes)[:, None] - RATE * self.flights * factors
        if self.target_size:
            logs = np.log((np.log(self.target_size) - logs) / RATE)
        scale = np.exp(_middles(np.log(0.01), np.log(10), 160))[:, None]
        width = np.hypot(scale, 0.3 * bool(self.growth)) / np.sqrt(len(logs)) + 0.04 * (self.growth == 2)
        location = logs[:, len(factors) // 2].mean() + width * np.linspace(-20, 20, 81)
        scale, width, location = (array.ravel() for array in np.broadcast_arrays(scale, width, location))
        typical = np.log(self.life if self.target_size else 0.001)
        density = np.log(width * prior.reshape(-1, 1)) + stats.norm.logpdf(location, typical, 10)
        beyond = family.sf if self.target_size else family.cdf
        with np.errstate(over="ignore", divide="ignore"):
            for log, censored in zip(logs, self.censored, strict=True):
                scores = (log[:, None] - location) / scale
                density += np.log(chances @ (beyond(scores) if censored else family.pdf(scores) / scale))
        weights = np.exp(density - density.max())
        kept = weights.max(axis=0) > 1e-22
        return location[kept], scale[kept], weights[:, kept] / weights.sum()

    @cached_property
    def _tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Logs of the fitted variable, and the chance of a worse one jointly with each set of growth parameters."""
        location, scale, weights = self._posterior
        family = FAMILIES[self.family]
        logs = np.linspace(-2, 13, 900) if self.target_size else np.linspace(-22, 0, 700)
        with np.errstate(over="ignore"):
            worse = (family.cdf if self.target_size else family.sf)((logs - location[:, None]) / scale[:, None])
        return logs, np.maximum(weights @ worse, 1e-200)

    @cached_property
    def _splines(self) -> list[CubicSpline]:
        logs, tails = self._tails
        return [CubicSpline(logs, np.log(tail)) for tail in self._growth[1].T @ tails]

    def _exceeding(self, y: np.ndarray) -> np.ndarray:
        """The chance of each growth factor with a start above `y`, whose rows go by growth factor."""
        logs = np.log(np.maximum((np.log(self.target_size) - y) / RATE, 1e-9)) if self.target_size else y
        inside = np.clip(logs, *self._tails[0][[0, -1]])
        chances = np.exp([spline(row) for spline, row in zip(self._splines, inside, strict=True)])
        return chances * (y < np.log(self.target_size) if self.target_size else 1)

    def _start(self, flights: np.ndarray | float) -> np.ndarray:
        """The y of a part that fails after those flights, by growth factor."""
        return np.log(CRITICAL) - RATE * np.outer(self._growth[0], flights)

    def _failing(self, first: float, last: float, look: int | None = None, cells: int = 200) -> float:
        """The chance of failing between two flights, having been missed at an earlier `look`."""
        edges = self._start(np.linspace(first, last, cells + 1))
        masses = np.diff(self._exceeding(edges))
        if look is None:
            return float(masses.sum())
        size = (edges[:, 1:] + edges[:, :-1]) / 2 + RATE * look * self._growth[0][:, None]
        return float((masses * (1 - _pod(size) * (size > np.log(self.target_size) if self.initiates else 1))).sum())

    def _failed(self, flight: float) -> float:
        return float(self._exceeding(self._start(flight)).sum())

    def _after_repair(self, look: int, flight: int) -> np.ndarray:
        """That a repair has failed by a flight: if failed parts can be found, and if they cannot."""
        if not self.repairs or flight <= look:
            return np.zeros(2)
        (factors, chances, _), (logs, tails) = self._growth, self._tails
        pods = chances @ _pod((logs[1:] + logs[:-1]) / 2 + RATE * look * factors[:, None])
        found = (pods * -np.diff(tails)).sum(axis=1) + tails[:, -1] * POI
        late = POI * (chances * np.exp(CubicSpline(logs, np.log(tails), axis=1)(self._start(look)[:, 0]))).sum(axis=1)
        spread = np.hypot(_middles(*REPAIR_SIGMA, 200), REPAIR_MU[1])
        failed = chances @ ndtr((REPAIR_MU[0] - self._start(flight - look)) / spread).mean(axis=1)
        return np.array([found, found - late]) @ failed

    def plan(self, flight: int, look: int | None = None) -> dict[str, float]:
        """The three measures, with one inspection after flight `look`, or none."""

        def cumulative(until: int) -> np.ndarray:
            if look is None or until <= look:
                return np.full(2, self._failed(until) if until else 0.0)
            early = self._failed(look) * np.array([1 - POI, 1])
            return early + self._failing(look, until, look) + self._after_repair(look, until)

        (sfpof, cpof), before = cumulative(flight), cumulative(flight - 1)[1]
        return {"sfpof": sfpof, "hazard": (cpof - before) / (1 - before), "cpof": cpof}

    def aircraft(self, flown: int, look: int, first: int, last: int) -> float:
        """The chance of failing after flight `first` and by `last`, for a part sound at `flown` and clear at `look`.

        The posterior takes in this part's own record, so the answer is the ratio of two means over the teardown's.
        """
        far = flown + 10 / RATE / self._growth[0][len(self._growth[0]) // 4]
        sound = self._failing(flown, far, look, cells=1000) + 1 - self._failed(far)
        return self._failing(first, last, look) / (sound - self._failing(flown, first, look))
