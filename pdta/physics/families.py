"""The named families of distributions, and quantities whose parameters are uncertain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtri

from pdta.arrays import TINY, Array, Real, Values
from pdta.physics.distributions import (
    Distribution,
    Exponentiated,
    FromScipy,
    Gev,
    MeanOfDistributions,
    Normal,
    Positive,
    Uniform,
    Weibull,
)
from pdta.physics.posterior_draws import Draws
from pdta.physics.unknowns import values_at

FARTHEST_SCORE = 10.0
MASSES_AT_ONCE = 30_000  # so that the work on them stays in the processor's cache
WIDEST_STEP, MOST_HALVINGS = 0.1, 8  # of the scores in a table; a line between its rows is then good to about 0.1%


def lognormal(mu: Real = 0.0, sigma: Real = 1.0, mean: Real | None = None, sd: Real | None = None) -> Distribution:
    """From `mu` and `sigma` of the natural log, or from `mean` and `sd` of the value."""
    if mean is not None and sd is not None:
        sigma = np.sqrt(np.log1p((sd / mean) ** 2))
        mu = np.log(mean) - sigma**2 / 2
    return Exponentiated(Normal(mu, sigma))


def loguniform(low: Real, high: Real) -> Distribution:
    return Exponentiated(Uniform(np.log(low), np.log(high)))


FAMILIES: dict[str, Callable[..., Distribution]] = {
    "normal": Normal,
    "lognormal": lognormal,
    "weibull": Weibull,
    "gumbel": Gev,
    "gev": Gev,
    "uniform": Uniform,
    "loguniform": loguniform,
}
ALWAYS_POSITIVE = ("lognormal", "weibull", "loguniform")


def distribution(family: str, positive: bool = False, **parameters: Real) -> Distribution:
    """A distribution by its name in the config; `positive` truncates it at zero."""
    if family.startswith("scipy."):
        from scipy import stats

        made: Distribution = FromScipy(getattr(stats, family.removeprefix("scipy."))(**parameters))
    else:
        made = FAMILIES[family](**parameters)
    return Positive(made) if positive and family not in ALWAYS_POSITIVE else made


def must_be_positive(family: str, parameter: str) -> bool:
    if parameter in ("sd", "sigma", "scale"):
        return True
    return family in ALWAYS_POSITIVE and parameter != "mu"


@dataclass(frozen=True)
class Uncertain:
    """A per-part variable whose distribution has parameters to be learnt.

    `label` starts each parameter's public name, as in `initial_crack.mu`. `make` takes the uncertain parameters.
    """

    label: str
    make: Callable[..., Distribution]
    priors: Mapping[str, Distribution]

    @property
    def parameters(self) -> dict[str, Distribution]:
        return {f"{self.label}.{name}": prior for name, prior in sorted(self.priors.items())}

    def given(self, draws: Values, axes: int = 1) -> Distribution:
        """One distribution for each draw, along a leading axis that broadcasts over `axes` more."""
        shape = (-1,) + (1,) * axes
        return self.make(**{name: np.reshape(draws[f"{self.label}.{name}"], shape) for name in self.priors})


@dataclass(frozen=True, eq=False)
class Predictive(MeanOfDistributions):
    """An uncertain variable averaged over draws of its parameters. Only `masses` tells the draws apart."""

    variable: Uncertain
    draws: Draws

    @cached_property
    def members(self) -> Distribution:
        return self.variable.given(self.draws.values)

    @cached_property
    def _pool(self) -> tuple[Distribution, Draws]:
        weighted = self.draws.for_means()
        return self.variable.given(weighted.values), weighted

    def _pooled(self, function: Callable[[Array], Array], x: Real) -> Array:
        flat = np.ravel(x)
        pieces = np.array_split(flat, 1 + len(flat) // 2000)
        return np.concatenate([function(piece) for piece in pieces]).reshape(np.shape(x))

    def cdf(self, x: Real) -> Array:
        members, draws = self._pool
        return self._pooled(lambda piece: draws.mean(members.cdf(piece).T), x)

    def sf(self, x: Real) -> Array:
        members, draws = self._pool
        return self._pooled(lambda piece: draws.mean(members.sf(piece).T), x)

    def logpdf(self, x: Real) -> Array:
        members, draws = self._pool
        log_weights = np.log(np.maximum(draws.weights, TINY))[:, None]
        return self._pooled(lambda piece: logsumexp(members.logpdf(piece) + log_weights, axis=0), x)

    def score(self, x: Real) -> Array:
        scores, values = self._table
        if values[0] <= 0:
            return np.asarray(np.interp(x, values, scores))
        return np.asarray(np.interp(np.log(np.maximum(x, TINY)), np.log(values), scores))

    def quantile(self, below: Array, above: Array) -> Array:
        """A positive variable is interpolated in logs, since its heavy tail may span many powers of ten."""
        scores, values = self._table
        wanted = np.where(below < above, ndtri(below), -ndtri(above))
        return (
            np.interp(wanted, scores, values) if values[0] <= 0 else np.exp(np.interp(wanted, scores, np.log(values)))
        )

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """The landmarks lie far apart in a heavy tail, where values are added between them."""
        x = np.unique(self.landmarks())
        x = x[np.isfinite(x) & (np.abs(x) > TINY)]
        scores = Distribution.score(self, x)
        for _ in range(MOST_HALVINGS):
            wide = np.flatnonzero(
                (np.diff(np.clip(scores, -FARTHEST_SCORE, FARTHEST_SCORE)) > WIDEST_STEP) & (x[:-1] > 0)
            )
            if not len(wide):
                break
            added = np.sqrt(x[wide]) * np.sqrt(x[wide + 1])
            x, scores = np.insert(x, wide + 1, added), np.insert(scores, wide + 1, Distribution.score(self, added))
        return np.maximum.accumulate(scores), x

    def landmarks(self) -> Array:
        values = self._pool[0].value(np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 161))
        outer = [values[:, :80].min(axis=0), values[:, 80:].max(axis=0)]
        return np.concatenate([np.median(values, axis=0), *outer])

    def masses(self, edges: Array) -> Array:
        masses, step = np.empty((len(self.draws), len(edges) - 1)), max(1, MASSES_AT_ONCE // len(edges))
        for first in range(0, len(masses), step):
            rows = slice(first, first + step)
            values = {name: column[rows] for name, column in self.draws.values.items()}
            masses[rows] = self.variable.given(values).masses(edges)
        return masses


def prior_draws(priors: Mapping[str, Distribution], spread: float = 1.0, count: int = 256) -> dict[str, Array]:
    """A Latin hypercube of the priors, the same on every call. `spread` widens them in normal scores."""
    rng = np.random.default_rng(0)
    scores = spread * ndtri((np.arange(count) + 0.5) / count)
    return values_at(priors, {name: rng.permutation(scores) for name in sorted(priors)})
