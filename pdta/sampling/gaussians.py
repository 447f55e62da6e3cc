"""Mixtures of normal densities in standard normal space, to draw from and to weight by."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array

LEAST_VARIANCE, MOST_VARIANCE = 0.8, 4.0  # below one half, the weights would have no finite variance


@dataclass(frozen=True, eq=False)
class Gaussian:
    """`mean` + `root` · z, for a standard normal z."""

    mean: Array
    root: Array

    @classmethod
    def round(cls, mean: Array, spread: float = 1.0) -> Gaussian:
        return cls(mean, spread * np.eye(len(mean)))

    @classmethod
    def fitted(cls, scores: Array, weights: Array) -> Gaussian:
        """To weighted draws. A covariance that rests on few effective draws is pulled towards the unit one."""
        shares = weights / weights.sum()
        mean = shares @ scores
        trust = 1 / (1 + 4 * len(mean) * (shares @ shares))
        covariance = trust * (shares * (scores - mean).T) @ (scores - mean) + (1 - trust) * np.eye(len(mean))
        variances, axes = np.linalg.eigh(covariance)
        return cls(mean, axes * np.sqrt(np.clip(variances, LEAST_VARIANCE, MOST_VARIANCE)) @ axes.T)

    def place(self, noise: Array) -> Array:
        return self.mean + noise @ self.root.T

    def log_ratio(self, scores: Array) -> Array:
        """The logarithm of this density over the standard normal one."""
        noise = (scores - self.mean) @ np.linalg.inv(self.root).T
        return ((scores**2).sum(axis=-1) - (noise**2).sum(axis=-1)) / 2 - np.linalg.slogdet(self.root)[1]


@dataclass(frozen=True, eq=False)
class GaussianMixture:
    shares: Array
    components: tuple[Gaussian, ...]

    @classmethod
    def of(cls, parts: Iterable[tuple[float, Gaussian]]) -> GaussianMixture:
        shares, components = zip(*parts, strict=True)
        return cls(np.array(shares) / sum(shares), components)

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Each component gets its share of the last axis of `shape`, rounded at random."""
        places = (np.arange(shape[-1]) + rng.random((*shape[:-1], 1))) / shape[-1]
        chosen = np.searchsorted(np.cumsum(self.shares)[:-1], places)
        scores = rng.standard_normal((*shape, len(self.components[0].mean)))
        for number, component in enumerate(self.components):
            scores[chosen == number] = component.place(scores[chosen == number])
        return scores

    def log_ratio(self, scores: Array) -> Array:
        """The logarithm of this density over the standard normal one."""
        total = np.full(scores.shape[:-1], -np.inf)
        for share, component in zip(self.shares, self.components, strict=True):
            total = np.logaddexp(total, np.log(share) + component.log_ratio(scores))
        return total

    def weights(self, scores: Array) -> Array:
        return np.exp(-self.log_ratio(scores))


def widening(dimensions: int) -> GaussianMixture:
    """The true density and ever wider ones: a search for failures that assumes nothing about where they are."""
    return GaussianMixture.of((1.0, Gaussian.round(np.zeros(dimensions), spread)) for spread in (1.0, 2.0, 2.7, 3.5))
