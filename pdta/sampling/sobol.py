"""Randomised Sobol points with importance weights, for more variables than a product rule can cover.

However many variables there are, the risk changes mainly along one or two directions of standard normal space: faster
growth and lower strength. The means of the failing parts show those directions. The first and best coordinates of the
Sobol net are laid along them, and stretched to reach every one of those means. What is left is nearly a quadrature.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from pdta.arrays import Array
from pdta.sampling.metropolis import log_normal
from pdta.sampling.nets import sobol_net

NEAR = 0.5  # a centre this close is reached already; stretching for it would only add noise to the weights


def draw(centres: Array, points: int, replicates: int, seed: int) -> tuple[Array, Array]:
    """Scores, shaped (replicates × points, axes), and their weights. `centres` is (any, axes)."""
    rng = np.random.default_rng(seed)
    directions = np.linalg.svd(centres)[2]
    nets = np.vstack([sobol_net(len(directions), points, rng) for _ in range(replicates)])
    along, log_densities = zip(*map(_stretched, nets.T, directions @ centres.T), strict=True)
    scores = np.transpose(along) @ directions
    weights = np.exp(log_normal(scores) - np.sum(log_densities, axis=0))
    return scores, weights / weights.sum()


def _stretched(uniform: Array, centres: Array) -> tuple[Array, Array]:
    """Points along one direction and their log density: level between the outer centres, with normal tails."""
    low, high = min(centres.min() + NEAR, 0.0), max(centres.max() - NEAR, 0.0)
    tails = np.sqrt(2 * np.pi)
    total = tails + high - low
    below, above = total * np.clip(uniform, 1e-12, 1), total * np.clip(1 - uniform, 1e-12, 1)
    inside = np.clip(low + below - tails / 2, low, high)
    beyond = ndtri(np.minimum(below / tails, 0.5)) - ndtri(np.minimum(above / tails, 0.5))
    return inside + beyond, -(beyond**2) / 2 - np.log(total)
