"""POD curves fitted to a trial, after MIL-HDBK-1823A.

With x the size or its logarithm, POD = F((x − mu) / sigma), where F is the logistic or the normal CDF.
Each of a crack's k looks weighs 1 / k, so that looking again at the same cracks does not narrow the bound.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, logit, logsumexp, ndtr, ndtri, ndtri_exp

from pdta.arrays import Array, Real

CHI_SQUARED, Z = 3.841, 1.645  # the handbook's 95%: for the profile likelihood, and for Wald's bound
MOST_CORRELATION = 0.99  # looks that always agree cannot tell this from 1
SCORES = np.linspace(-6, 6, 301)  # of a crack; the step is under half of what one look resolves at that correlation
NEWTON_STEPS = 200

Terms = tuple[Array, Array, Array]  # each look's log likelihood, and its two derivatives by the linear predictor


@dataclass(frozen=True)
class Link:
    cdf: Callable[[Real], Array]
    log_cdf: Callable[[Array], Array]
    quantile: Callable[[Real], Array]
    terms: Callable[[Array], Terms]


def _probit_terms(at: Array) -> Terms:
    log_cdf = log_ndtr(at)
    slope = np.exp(-(at**2) / 2 - log_cdf) / np.sqrt(2 * np.pi)
    return log_cdf, slope, -slope * (at + slope)


LINKS = {
    "logit": Link(expit, log_expit, logit, lambda at: (log_expit(at), expit(-at), -expit(at) * expit(-at))),
    "probit": Link(ndtr, log_ndtr, ndtri, _probit_terms),
}


def _maximise(objective: Callable[[Array], tuple[float, Array, Array]], start: Array) -> tuple[Array, float, Array]:
    """Newton's method on a concave function, which gives its value, gradient and Hessian; returns where, and those."""
    at, (value, gradient, hessian) = start, objective(start)
    for _ in range(NEWTON_STEPS):
        step = np.linalg.solve(-hessian, gradient)
        if gradient @ step < 1e-11:
            return at, value, hessian
        while not (tried := objective(at + step))[0] >= value - 1e-12 * abs(value):
            step /= 2
        at, (value, gradient, hessian) = at + step, tried
    raise np.linalg.LinAlgError("the likelihood has no maximum")


def _summed(terms: Terms, design: Array, weights: Array) -> tuple[float, Array, Array]:
    value, slope, bend = terms
    return float(weights @ value), design.T @ (weights * slope), design.T * (weights * bend) @ design


@dataclass(frozen=True, eq=False)
class PodFit(ABC):
    """One entry for each look. `crack` numbers the cracks from 0."""

    x: Array
    crack: Array
    link: Link

    @cached_property
    def weights(self) -> Array:
        return 1 / np.bincount(self.crack)[self.crack]

    @cached_property
    def _unit_x(self) -> Array:
        """Centred and scaled, so that the fit is as well conditioned in any unit."""
        return (self.x - self.x.mean()) / self.x.std()

    @property
    @abstractmethod
    def _line(self) -> tuple[float, float, Array]:
        """The intercept and the slope of F⁻¹(POD) against the unit x, and their covariance."""

    @abstractmethod
    def bound(self, pod: float) -> float:
        """The 95% upper confidence bound on the x that is found with this probability."""

    @abstractmethod
    def _given_score(self, shift: Array, spread: float) -> Array:
        """Each look's log likelihood if its latent score is normal about each `shift`; shaped (looks, shifts)."""

    @property
    def rise(self) -> float:
        """The slope, in standard errors."""
        _, slope, covariance = self._line
        return float(slope / np.sqrt(covariance[1, 1]))

    @property
    def mu(self) -> float:
        return float(self.x.mean() - self._line[0] * self.sigma)

    @property
    def sigma(self) -> float:
        return float(self.x.std() / self._line[1])

    @property
    def covariance(self) -> Array:
        """Of mu and ln(sigma), from the observed information."""
        intercept, slope, covariance = self._line
        jacobian = np.array([[-self.sigma, self.sigma * intercept / slope], [0, -1 / slope]])
        return jacobian @ covariance @ jacobian.T

    def x_at(self, pod: float) -> float:
        return float(self.mu + self.sigma * self.link.quantile(pod))

    def pod(self, x: Real) -> Array:
        return self.link.cdf((x - self.mu) / self.sigma)

    @cached_property
    def correlation(self) -> float:
        """Between the latent normal scores of two looks at one crack, given the curve. NaN without such looks."""
        if self.weights.min() == 1:
            return np.nan
        from scipy import sparse
        from scipy.optimize import minimize_scalar

        looks = np.arange(len(self.x))
        by_crack = sparse.csr_array((np.ones(len(looks)), (self.crack, looks)))

        def misfit(rho: float) -> float:
            each = by_crack @ self._given_score(np.sqrt(rho) * SCORES, np.sqrt(1 - rho))
            return -float(logsumexp(each - SCORES**2 / 2, axis=1).sum())

        best = minimize_scalar(misfit, bounds=(0, MOST_CORRELATION), method="bounded", options={"xatol": 1e-4})
        return round(float(best.x), 3)


@dataclass(frozen=True, eq=False)
class HitMissFit(PodFit):
    hit: Array

    @cached_property
    def _sign(self) -> Array:
        return np.where(self.hit, 1.0, -1.0)

    def _fitted(self, columns: list[Array], offset: float = 0.0) -> tuple[Array, float, Array]:
        design = np.column_stack(columns) * self._sign[:, None]
        return _maximise(
            lambda at: _summed(self.link.terms(design @ at + offset * self._sign), design, self.weights),
            np.zeros(len(columns)),
        )

    @cached_property
    def _best(self) -> tuple[Array, float, Array]:
        return self._fitted([np.ones_like(self.x), self._unit_x])

    @property
    def _line(self) -> tuple[float, float, Array]:
        (intercept, slope), _, hessian = self._best
        return intercept, slope, np.linalg.inv(-hessian)

    @property
    def rise(self) -> float:
        """By the likelihood ratio, since Wald's test fails on a steep curve."""
        gain = self._best[1] - self._fitted([np.ones_like(self.x)])[1]
        return float(np.sign(self._line[1]) * np.sqrt(2 * max(gain, 0)))

    def bound(self, pod: float) -> float:
        """By the profile likelihood. It is finite if `rise` is above √CHI_SQUARED."""
        from scipy.optimize import brentq

        def excess(x: float) -> float:
            through = self._fitted([(self.x - x) / self.x.std()], float(self.link.quantile(pod)))[1]
            return 2 * (self._best[1] - through) - CHI_SQUARED

        start, reach = self.x_at(pod), self.sigma / 2
        while excess(start + reach) < 0:
            if (reach := 2 * reach) > 1e6 * self.sigma:
                return np.inf
        return float(brentq(excess, start, start + reach, xtol=1e-9 * self.sigma))

    def _given_score(self, shift: Array, spread: float) -> Array:
        own = ndtri_exp(self.link.log_cdf(self._sign * (self.x - self.mu) / self.sigma))
        return log_ndtr((own[:, None] + self._sign[:, None] * shift) / spread)


@dataclass(frozen=True, eq=False)
class SignalFit(PodFit):
    """y is normal about a line in x, and a crack is found if it passes `threshold`.

    `side` is 0 for a reading, −1 where the signal is known only to be at most y, and 1 where it is at least y.
    """

    y: Array
    side: Array
    threshold: float

    @cached_property
    def _design(self) -> Array:
        """Times (intercept, slope, 1 / scatter), in which the likelihood is concave, it is minus the residual."""
        return np.column_stack([np.ones_like(self.x), self._unit_x, (self.threshold - self.y) / self.y.std()])

    @cached_property
    def _best(self) -> tuple[Array, float, Array]:
        read = self.side == 0
        design, readings = self._design * np.where(read, 1, self.side)[:, None], self.weights @ read

        def objective(at: Array) -> tuple[float, Array, Array]:
            if at[2] <= 0:
                return -np.inf, at, np.eye(3)
            score = design @ at
            terms = np.where(read, [-(score**2) / 2, -score, -np.ones_like(score)], _probit_terms(score))
            value, gradient, hessian = _summed((terms[0], terms[1], terms[2]), design, self.weights)
            gradient[2] += readings / at[2]
            hessian[2, 2] -= readings / at[2] ** 2
            return value + readings * np.log(at[2]), gradient, hessian

        return _maximise(objective, np.array([(self.y.mean() - self.threshold) / self.y.std(), 0.0, 1.0]))

    @property
    def _line(self) -> tuple[float, float, Array]:
        (intercept, slope, _), _, hessian = self._best
        return intercept, slope, np.linalg.inv(-hessian)[:2, :2]

    def signal_at(self, x: Array) -> Array:
        return self.threshold + (x - self.mu) / self.sigma * self.y.std() / self._best[0][2]

    def bound(self, pod: float) -> float:
        """Wald's."""
        gradient = np.array([1.0, self.sigma * ndtri(pod)])
        return self.x_at(pod) + Z * float(np.sqrt(gradient @ self.covariance @ gradient))

    def _given_score(self, shift: Array, spread: float) -> Array:
        above, side = ((self._design @ self._best[0])[:, None] + shift) / spread, self.side[:, None]
        return np.where(side == 0, -(above**2) / 2 - np.log(spread), log_ndtr(side * above))
