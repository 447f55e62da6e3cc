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
from scipy.special import expit, log_expit, log_ndtr, logit, logsumexp, ndtr, ndtri

from pdta.arrays import Array, Real

CHI_SQUARED, Z = 3.841, 1.645  # the handbook's 95%: for the profile likelihood, and for Wald's bound
MOST_EFFECT = 10.0  # a crack's sd over a look's: a correlation of 0.99, which no trial can tell from 1
SCORES = np.linspace(-6, 6, 301)  # of a crack; the step is under half of what one look resolves at that correlation
NEWTON_STEPS = 200

Terms = tuple[Array, Array, Array]  # each look's log likelihood, and its two derivatives by the linear predictor


@dataclass(frozen=True)
class Link:
    cdf: Callable[[Real], Array]
    quantile: Callable[[Real], Array]
    terms: Callable[[Array], Terms]


def _probit_terms(at: Array) -> Terms:
    log_cdf = log_ndtr(at)
    slope = np.exp(-(at**2) / 2 - log_cdf) / np.sqrt(2 * np.pi)
    return log_cdf, slope, -slope * (at + slope)


def _censored_terms(score: Array, read: Array) -> Terms:
    """The normal density in the rows that were `read`, and the CDF in the others."""
    value, slope, bend = -(score**2) / 2, -score, -np.ones_like(score)
    value[~read], slope[~read], bend[~read] = _probit_terms(score[~read])
    return value, slope, bend


LINKS = {
    "logit": Link(expit, logit, lambda at: (log_expit(at), expit(-at), -expit(at) * expit(-at))),
    "probit": Link(ndtr, ndtri, _probit_terms),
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

    @property
    @abstractmethod
    def _latent(self) -> tuple[Array, Array, Array]:
        """The looks as a censored normal regression: its design, each look's side, and rough coefficients."""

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
        """Between the latent normal scores of two looks at one crack. NaN without such looks.

        It comes from a probit fit of its own, in which each crack has a normal effect.
        """
        if self.weights.min() == 1:
            return np.nan
        from scipy import sparse
        from scipy.optimize import minimize

        design, side, start = self._latent
        read, sign = side == 0, np.where(side == 0, 1.0, side)[:, None]
        by_crack = sparse.csr_array((np.ones(len(side)), (self.crack, np.arange(len(side)))))

        def misfit(at: Array) -> tuple[float, Array]:
            value, slope, _ = _censored_terms(sign * ((design @ at[:-1])[:, None] + at[-1] * SCORES), read)
            joint = by_crack @ value - SCORES**2 / 2
            each = logsumexp(joint, axis=1, keepdims=True)
            pull = sign * slope * np.exp(joint - each)[self.crack]
            total, gradient = each.sum(), np.append(design.T @ pull.sum(axis=1), pull.sum(axis=0) @ SCORES)
            if read.any():
                total, gradient[2] = total + read.sum() * np.log(at[2]), gradient[2] + read.sum() / at[2]
            return -total / len(each), -gradient / len(each)

        bounds = [(None, None), (None, None), *[(1e-9, None)] * (len(start) - 2), (-MOST_EFFECT, MOST_EFFECT)]
        effect = minimize(misfit, np.append(start * np.sqrt(2), 1.0), jac=True, bounds=bounds, tol=1e-10).x[-1]
        return round(float(effect**2 / (1 + effect**2)), 3)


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

    @property
    def _latent(self) -> tuple[Array, Array, Array]:
        design = np.column_stack([np.ones_like(self.x), self._unit_x])
        return design, self._sign, self._best[0] * ndtri(0.9) / self.link.quantile(0.9)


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
            value, gradient, hessian = _summed(_censored_terms(design @ at, read), design, self.weights)
            gradient[2] += readings / at[2]
            hessian[2, 2] -= readings / at[2] ** 2
            return value + readings * np.log(at[2]), gradient, hessian

        return _maximise(objective, np.array([(self.y.mean() - self.threshold) / self.y.std(), 0.0, 1.0]))

    @property
    def _line(self) -> tuple[float, float, Array]:
        (intercept, slope, _), _, hessian = self._best
        return intercept, slope, np.linalg.inv(-hessian)[:2, :2]

    @property
    def log_likelihood(self) -> float:
        """Of y in its own unit, but for a constant."""
        return float(self._best[1] - self.weights @ (self.side == 0) * np.log(self.y.std()))

    def signal_at(self, x: Array) -> Array:
        return self.threshold + (x - self.mu) / self.sigma * self.y.std() / self._best[0][2]

    def bound(self, pod: float) -> float:
        """Wald's."""
        gradient = np.array([1.0, self.sigma * ndtri(pod)])
        return self.x_at(pod) + Z * float(np.sqrt(gradient @ self.covariance @ gradient))

    @property
    def _latent(self) -> tuple[Array, Array, Array]:
        return self._design, self.side, self._best[0]
