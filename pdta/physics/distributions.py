"""Distributions that stay accurate far into both tails.

Parameters may be arrays, which broadcast against the argument: one object then stands for every posterior draw.
The common families avoid `scipy.stats`, whose import costs more than most jobs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from pdta.arrays import TINY, Array, Real

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
SCORES = np.linspace(-12, 12, 961)


class Distribution(ABC):
    """A quantity that varies. Its *score* is its image in standard normal space."""

    @abstractmethod
    def cdf(self, x: Real) -> Array: ...

    @abstractmethod
    def sf(self, x: Real) -> Array: ...

    @abstractmethod
    def logpdf(self, x: Real) -> Array: ...

    @abstractmethod
    def quantile(self, below: Array, above: Array) -> Array:
        """The value with these two tail probabilities. They sum to one; both are given to keep small ones exact."""

    def tails(self, x: Real) -> tuple[Array, Array]:
        """`cdf` and `sf`, which some families can give for the price of one."""
        return self.cdf(x), self.sf(x)

    def value(self, score: Real) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return self.quantile(np.asarray(ndtr(score)), np.asarray(ndtr(-score)))

    def score(self, x: Real) -> Array:
        below, above = np.maximum(self.cdf(x), TINY), np.maximum(self.sf(x), TINY)
        return np.where(below < above, ndtri(below), -ndtri(above))

    @cached_property
    def median(self) -> float:
        return float(self.value(0.0))

    def masses(self, edges: Array) -> Array:
        """The probability of each cell, shaped (draws, cells). The outer cells take in the tails."""
        below, above = np.atleast_2d(*self.tails(edges[1:-1]))
        masses = np.ones((len(below), below.shape[1] + 1))
        masses[:, 1:] = above
        masses[:, :-1] -= above
        low = below < 0.5  # each cell is taken from the nearer tail, where the digits are
        masses[:, :-1][:, :1] = np.where(low[:, :1], below[:, :1], masses[:, :1])
        np.subtract(below[:, 1:], below[:, :-1], out=masses[:, 1:-1], where=low[:, 1:])
        return np.maximum(masses, 0.0, out=masses)


def _log(x: Real) -> Array:
    return np.log(np.maximum(x, TINY))


def _exp(x: Real) -> Array:
    return np.exp(np.minimum(x, 700.0))


def _minus_log(p: Array, rest: Array) -> Array:
    """-ln p, taken from 1 - p where p is near one."""
    return np.where(p < 0.5, -np.log(p), -np.log1p(-rest))


@dataclass(frozen=True, eq=False)
class Fixed(Distribution):
    number: float

    def cdf(self, x: Real) -> Array:
        return np.asarray(np.greater_equal(x, self.number), dtype=float)

    def sf(self, x: Real) -> Array:
        return 1 - self.cdf(x)

    def logpdf(self, x: Real) -> Array:
        return np.where(np.equal(x, self.number), 0.0, -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        return np.full(np.shape(below), float(self.number))


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    mean: Real
    sd: Real

    def cdf(self, x: Real) -> Array:
        return ndtr((x - self.mean) / self.sd)

    def sf(self, x: Real) -> Array:
        return ndtr((self.mean - x) / self.sd)

    def tails(self, x: Real) -> tuple[Array, Array]:
        score = (x - self.mean) / self.sd
        lesser, low = ndtr(-np.abs(score)), score < 0
        greater = 1 - lesser
        return np.where(low, lesser, greater), np.where(low, greater, lesser)

    def logpdf(self, x: Real) -> Array:
        return -0.5 * ((x - self.mean) / self.sd) ** 2 - np.log(self.sd) - LOG_ROOT_TWO_PI

    def quantile(self, below: Array, above: Array) -> Array:
        return self.mean + self.sd * np.where(below < above, ndtri(below), -ndtri(above))


@dataclass(frozen=True, eq=False)
class Uniform(Distribution):
    low: Real
    high: Real

    def cdf(self, x: Real) -> Array:
        return np.clip((np.asarray(x) - self.low) / (self.high - self.low), 0, 1)

    def sf(self, x: Real) -> Array:
        return np.clip((self.high - np.asarray(x)) / (self.high - self.low), 0, 1)

    def logpdf(self, x: Real) -> Array:
        return np.where((x >= self.low) & (x <= self.high), -_log(self.high - self.low), -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.low * above + self.high * below


@dataclass(frozen=True, eq=False)
class Gev(Distribution):
    """Generalised extreme value, of maxima. A positive shape is heavy-tailed; shape 0 is Gumbel's."""

    loc: Real
    scale: Real
    shape: Real = 0.0

    @cached_property
    def _shape(self) -> Array:
        return np.where(np.equal(self.shape, 0), 1e-100, self.shape)

    def _reduced(self, x: Real) -> Array:
        z = np.asarray((x - self.loc) / self.scale)
        if not np.any(self.shape):
            return z
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self._shape * z, -1)) / self._shape

    def cdf(self, x: Real) -> Array:
        return np.exp(-_exp(-self._reduced(x)))

    def sf(self, x: Real) -> Array:
        return -np.expm1(-_exp(-self._reduced(x)))

    def logpdf(self, x: Real) -> Array:
        reduced = np.clip(self._reduced(x), -1e30, 1e30)
        inside = -(1 + self.shape) * reduced - _exp(-reduced) - np.log(self.scale)
        return np.where(np.abs(reduced) < 1e30, inside, -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.loc + self.scale * np.expm1(-self._shape * np.log(_minus_log(below, above))) / self._shape


@dataclass(frozen=True, eq=False)
class Weibull(Distribution):
    shape: Real
    scale: Real

    def _power(self, x: Real) -> Array:
        return np.where(np.greater(x, 0), _exp(self.shape * (_log(x) - np.log(self.scale))), 0.0)

    def cdf(self, x: Real) -> Array:
        return -np.expm1(-self._power(x))

    def sf(self, x: Real) -> Array:
        return np.exp(-self._power(x))

    def tails(self, x: Real) -> tuple[Array, Array]:
        log_above = -self._power(x)
        return -np.expm1(log_above), np.exp(log_above)

    def logpdf(self, x: Real) -> Array:
        log_power = self.shape * (_log(x) - np.log(self.scale))
        return np.where(np.greater(x, 0), np.log(self.shape) - _log(x) + log_power - _exp(log_power), -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.scale * _minus_log(above, below) ** (1 / self.shape)


@dataclass(frozen=True, eq=False)
class Exponentiated(Distribution):
    """A positive quantity given by the distribution of its natural logarithm."""

    of_log: Distribution

    def cdf(self, x: Real) -> Array:
        return self.of_log.cdf(_log(x))

    def sf(self, x: Real) -> Array:
        return self.of_log.sf(_log(x))

    def tails(self, x: Real) -> tuple[Array, Array]:
        return self.of_log.tails(_log(x))

    def logpdf(self, x: Real) -> Array:
        return np.where(np.greater(x, 0), self.of_log.logpdf(_log(x)) - _log(x), -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        return _exp(self.of_log.quantile(below, above))


@dataclass(frozen=True, eq=False)
class Positive(Distribution):
    """A distribution truncated at zero."""

    whole: Distribution

    @cached_property
    def _kept(self) -> Array:
        return np.maximum(self.whole.sf(0.0), TINY)

    def cdf(self, x: Real) -> Array:
        return np.clip((self.whole.cdf(x) - self.whole.cdf(0.0)) / self._kept, 0, 1)

    def sf(self, x: Real) -> Array:
        return np.minimum(self.whole.sf(x) / self._kept, 1)

    def logpdf(self, x: Real) -> Array:
        return np.where(np.greater(x, 0), self.whole.logpdf(x) - np.log(self._kept), -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        # Rounding at the cut could give zero, which logarithms downstream cannot take.
        least = 1e-12 * np.abs(self.whole.quantile(1 - self._kept / 2, self._kept / 2)) * (self.whole.cdf(0.0) > 0)
        return np.maximum(self.whole.quantile(self.whole.cdf(0.0) + below * self._kept, above * self._kept), least)


@dataclass(frozen=True, eq=False)
class Capped(Distribution):
    """A distribution truncated above, at `most`."""

    whole: Distribution
    most: float

    @cached_property
    def _kept(self) -> Array:
        return np.maximum(self.whole.cdf(self.most), TINY)

    def cdf(self, x: Real) -> Array:
        return np.minimum(self.whole.cdf(x) / self._kept, 1)

    def sf(self, x: Real) -> Array:
        return np.clip((self.whole.sf(x) - self.whole.sf(self.most)) / self._kept, 0, 1)

    def logpdf(self, x: Real) -> Array:
        return np.where(np.less_equal(x, self.most), self.whole.logpdf(x) - np.log(self._kept), -np.inf)

    def quantile(self, below: Array, above: Array) -> Array:
        above = self.whole.sf(self.most) + above * self._kept
        return np.minimum(self.whole.quantile(below * self._kept, np.minimum(above, 1)), self.most)


@dataclass(frozen=True, eq=False)
class FromScipy(Distribution):
    frozen: Any

    def cdf(self, x: Real) -> Array:
        return np.asarray(self.frozen.cdf(x))

    def sf(self, x: Real) -> Array:
        return np.asarray(self.frozen.sf(x))

    def logpdf(self, x: Real) -> Array:
        return np.asarray(self.frozen.logpdf(x))

    def quantile(self, below: Array, above: Array) -> Array:
        value = np.where(below < above, self.frozen.ppf(below), self.frozen.isf(above))
        # Families with no `isf` of their own invert 1 - p, which is infinite far out.
        reachable = np.where(below < above, self.frozen.ppf(1e-15), self.frozen.isf(1e-15))
        return np.where(np.isfinite(value), value, reachable)


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """A table of values and their exceedance, which is log-linear between rows.

    What the first row leaves uncovered sits at its value. If the last exceedance is not zero, the tail goes on at the
    slope of the last two rows, since cutting it off would hide risk. A last segment that ends at zero is linear.
    """

    values: Array
    exceedance: Array

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        rows = int(np.count_nonzero(self.exceedance > 0))
        x, log_sf = self.values[:rows], np.log(self.exceedance[:rows])
        if rows < len(self.values):
            left = np.exp(-np.linspace(0, 30, 601)[1:])
            return np.append(x, self.values[rows] + (x[-1] - self.values[rows]) * left), np.append(
                log_sf, log_sf[-1] + np.log(left)
            )
        before = np.flatnonzero(log_sf > log_sf[-1])[-1]
        slope = (log_sf[-1] - log_sf[before]) / (x[-1] - x[before])
        return np.append(x, x[-1] - 700 / slope), np.append(log_sf, log_sf[-1] - 700)

    def _log_sf(self, x: Real) -> Array:
        return np.asarray(np.interp(x, *self._knots, left=0.0, right=-np.inf))

    def cdf(self, x: Real) -> Array:
        return -np.expm1(self._log_sf(x))

    def sf(self, x: Real) -> Array:
        return np.exp(self._log_sf(x))

    def logpdf(self, x: Real) -> Array:
        knots, log_sf = self._knots
        slopes = np.concatenate([[0.0], -np.diff(log_sf) / np.maximum(np.diff(knots), TINY), [0.0]])
        with np.errstate(divide="ignore"):
            return self._log_sf(x) + np.log(slopes[np.searchsorted(knots, x, side="right")])

    def quantile(self, below: Array, above: Array) -> Array:
        knots, log_sf = self._knots
        return np.interp(_minus_log(above, below), -log_sf, knots)


class MeanOfDistributions(Distribution):
    """A weighted mean of distributions, inverted numerically."""

    @abstractmethod
    def landmarks(self) -> Array:
        """Values that lie close together wherever there is probability."""

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        x = np.unique(self.landmarks())
        x = x[np.isfinite(x)]
        x = np.unique(np.append(x, np.nextafter(x, -np.inf)))  # both sides of any jump
        return np.maximum.accumulate(self.score(x)), x

    def quantile(self, below: Array, above: Array) -> Array:
        return np.interp(np.where(below < above, ndtri(below), -ndtri(above)), *self._table)


@dataclass(frozen=True, eq=False)
class Mixture(MeanOfDistributions):
    weights: tuple[float, ...]
    components: tuple[Distribution, ...]

    def _mean(self, terms: list[Array]) -> Array:
        return np.asarray(np.average(terms, axis=0, weights=self.weights))

    def cdf(self, x: Real) -> Array:
        return self._mean([part.cdf(x) for part in self.components])

    def sf(self, x: Real) -> Array:
        return self._mean([part.sf(x) for part in self.components])

    def logpdf(self, x: Real) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._mean([np.exp(part.logpdf(x)) for part in self.components]))

    def landmarks(self) -> Array:
        return np.concatenate([part.value(SCORES) for part in self.components])
