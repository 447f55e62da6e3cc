"""What Wu and Wu's strength-conditioned importance sampling (SCIS) does for any of its densities.

A density h ∝ factor(u) · φ(u) is sampled by MCMC, and its constant comes from a kernel density. None of the published
densities covers early overloads, or the harmless cracks that set the repair rate. So half of the draws come from a
defensive mixture, and every draw is weighted by the density of both together. Each replicate has chains and a constant
of its own, which puts their autocorrelation and its error into the standard error.
"""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from pdta.arrays import Array
from pdta.sampling.gaussians import Gaussian, GaussianMixture, widening
from pdta.sampling.kernel import best_bandwidth, log_integral
from pdta.sampling.metropolis import Chains, LogFactor, log_normal
from pdta.sampling.sample import REPLICATES
from pdta.sampling.space import Sampler, Space

CHAINS = 40  # in one replicate
SHORTEST_CHAIN = 10
SEARCH_DRAWS = 12_000


def logarithm(risk: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(risk, 0.0))


def start_chains(log_factor: LogFactor, dimensions: int, rng: np.random.Generator) -> Chains | None:
    """Chains that start from a wide search, resampled by the target density. None if the search finds no risk."""
    search = widening(dimensions)
    scores = search.draw((SEARCH_DRAWS,), rng)
    log_weights = log_factor(scores) - search.log_ratio(scores)
    if log_weights.max() == -np.inf:
        return None
    weights = np.exp(log_weights - log_weights.max())
    return Chains(log_factor, rng.choice(scores, REPLICATES * CHAINS, p=weights / weights.sum()), rng)


class Scis(Sampler):
    @abstractmethod
    def chains(self, space: Space, rng: np.random.Generator) -> Chains | None:
        """REPLICATES × CHAINS chains that follow this method's density, or None if there is no risk to follow."""

    def draw(self, space: Space, each: int, rng: np.random.Generator) -> tuple[Array, Array]:
        chains, aimed = self.chains(space, rng), each // 2
        if chains is None or not aimed:
            search = widening(space.dimensions)
            scores = search.draw((REPLICATES, each), rng)
            return scores, search.weights(scores)

        defence = _defence(chains.scores.mean(axis=0))
        scores, log_factors = (
            array.reshape(REPLICATES, CHAINS, *array.shape[1:])
            for array in chains.run(max(SHORTEST_CHAIN, -(-aimed // CHAINS)))
        )
        log_constants = _log_constants(chains, scores, log_factors + log_normal(scores))

        # Where the chains are longer than the sample needs, it takes all chains at one step before the next step.
        scores, log_factors = (
            array.swapaxes(1, 2).reshape(REPLICATES, -1, *array.shape[3:])[:, :aimed] for array in (scores, log_factors)
        )
        defensive = defence.draw((REPLICATES, each - aimed), rng)
        scores = np.hstack([scores, defensive])
        own = chains.log_factor(defensive.reshape(-1, space.dimensions)).reshape(REPLICATES, -1)
        log_ratios = np.logaddexp(
            np.log(aimed / each) + np.hstack([log_factors, own]) - log_constants[:, None],
            np.log(1 - aimed / each) + defence.log_ratio(scores),
        )
        return scores, np.exp(-log_ratios)


def _log_constants(chains: Chains, scores: Array, log_values: Array) -> Array:
    """ln ∫ factor · φ for each replicate."""

    def log_integrand(at: Array) -> Array:
        return chains.log_factor(at) + log_normal(at)

    replicates = list(zip(scores, log_values, strict=True))
    bandwidth = float(np.median([best_bandwidth(*replicate) for replicate in replicates[:3]]))
    return np.array([log_integral(log_integrand, *replicate, bandwidth, chains.rng) for replicate in replicates])


def _defence(centre: Array) -> GaussianMixture:
    """The true density, a wide one, and two that lie short of the chains' `centre` and beyond it."""
    origin = np.zeros_like(centre)
    return GaussianMixture.of(
        [
            (0.25, Gaussian.round(origin)),
            (0.35, Gaussian.round(origin, 2.5)),
            (0.2, Gaussian.round(0.7 * centre, 1.3)),
            (0.2, Gaussian.round(1.4 * centre, 1.5)),
        ]
    )
