"""Numbers that have one value for the whole fleet, known only by a prior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array, Real
from pdta.physics.distributions import Distribution

OF_METHODS, OF_STRESS = "methods.", "max_stress."  # how the keys start of those that are no per-part variable
GROWTH_SCALE = "growth_scale"  # a key that no config has: it multiplies the growth rate, to test the model


@dataclass(frozen=True, eq=False)
class Unknown:
    """`name` is its path in the config. A detail keeps it under the key by which the physics reads it."""

    name: str
    prior: Distribution


@dataclass(frozen=True, eq=False)
class Correlated(Distribution):
    """A prior whose normal score has this `correlation` with that of the `partner`, a parameter's name.

    With normal or lognormal marginals, the two are jointly normal. The partner's own prior must be a plain one.
    """

    marginal: Distribution
    partner: str
    correlation: float

    def cdf(self, x: Real) -> Array:
        return self.marginal.cdf(x)

    def sf(self, x: Real) -> Array:
        return self.marginal.sf(x)

    def logpdf(self, x: Real) -> Array:
        return self.marginal.logpdf(x)

    def quantile(self, below: Array, above: Array) -> Array:
        return self.marginal.quantile(below, above)


def values_at(priors: Mapping[str, Distribution], scores: Mapping[str, Array]) -> dict[str, Array]:
    """The parameters at independent standard normal scores."""

    def score(name: str, prior: Distribution) -> Array:
        if not isinstance(prior, Correlated):
            return scores[name]
        return prior.correlation * scores[prior.partner] + np.sqrt(1 - prior.correlation**2) * scores[name]

    return {name: prior.value(np.clip(score(name, prior), -30, 30)) for name, prior in priors.items()}
