"""A mixture of multivariate normals, to be fitted to weighted points and sampled evenly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from pdta.arrays import Array
from pdta.sampling.nets import sobol_net

FEWEST_POINTS = 3.0  # a component is shaped as if it had this many more, spread like the posterior
STRETCH = 1.3  # of each fitted component, since one that is too narrow costs more than one that is too wide
GUARD_WIDTH, GUARD_SHARE = 2.0, 0.1  # a wider copy of each component bounds the weights where the fit is poor


@dataclass(frozen=True, eq=False)
class NormalMixture:
    """`means` are (components, dimensions), and `roots` the lower Cholesky factors of the covariances."""

    shares: Array
    means: Array
    roots: Array

    def log_terms(self, points: Array) -> Array:
        """Each component's part of the density, up to a constant, shaped (components, points)."""
        scores = np.linalg.inv(self.roots) @ (points - self.means[:, None]).swapaxes(1, 2)
        heights = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return heights[:, None] - (scores**2).sum(axis=1) / 2

    def logpdf(self, points: Array) -> Array:
        return logsumexp(self.log_terms(points), axis=0)

    def reordered(self, order: Array) -> NormalMixture:
        rows = self.roots[:, order]
        return NormalMixture(self.shares, self.means[:, order], np.linalg.cholesky(rows @ rows.swapaxes(1, 2)))

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Sobol points, through Rosenblatt's transform. It is smooth, so they stay even across the components."""
        size = self.means.shape[1]
        levels = np.clip(sobol_net(size, count, rng), 1e-12, 1 - 1e-12)
        points, scores = np.zeros((count, size)), np.zeros((len(self.shares), count, size))
        log_shares = np.log(self.shares)[:, None] + np.zeros(count)
        for i in range(size):
            centres = self.means[:, [i]] + np.einsum("kpj,kj->kp", scores, self.roots[:, i])
            widths = self.roots[:, i, [i]]
            points[:, i] = _quantiles(softmax(log_shares, axis=0), centres, widths, levels[:, i])
            scores[..., i] = (points[:, i] - centres) / widths
            log_shares -= scores[..., i] ** 2 / 2 + np.log(widths)
        return points

    def refitted(self, points: Array, weights: Array, usual: Array) -> NormalMixture:
        """One step of expectation-maximisation. A component with few points leans to the `usual` covariance."""
        own = softmax(self.log_terms(points), axis=0) * weights + 1e-12 / len(points)
        shares = own.sum(axis=1)
        own /= shares[:, None]
        means, effective = own @ points, 1 / (own**2).sum(axis=1)[:, None, None]
        offsets = points - means[:, None]
        covariances = (offsets * own[..., None]).swapaxes(1, 2) @ offsets
        covariances = (effective * covariances + FEWEST_POINTS * usual) / (effective + FEWEST_POINTS)
        return NormalMixture(shares / shares.sum(), means, np.linalg.cholesky(covariances))

    def guarded(self) -> NormalMixture:
        return NormalMixture(
            np.append((1 - GUARD_SHARE) * self.shares, GUARD_SHARE * self.shares),
            np.vstack([self.means, self.means]),
            np.vstack([STRETCH * self.roots, GUARD_WIDTH * self.roots]),
        )


def _quantiles(shares: Array, centres: Array, widths: Array, levels: Array) -> Array:
    """Of one mixture of normals in each column, by bisection between the quantiles of its components."""
    own = centres + widths * ndtri(levels)
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(24):
        middle = (low + high) / 2
        under = (shares * ndtr((middle - centres) / widths)).sum(axis=0) < levels
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return (low + high) / 2
