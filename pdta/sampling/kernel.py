"""The integral of a function from draws that follow it: Wu and Wu's section 6.

For any density f that is zero wherever the integrand I is, 1 / ∫ I is the mean of f / I over the draws (equation 44).
Here f is a product of biweight kernels. Two things are added to the published method, which is biased without them.
The kernels are centred on one half of the chains and averaged over the other. And f is cut off where I is small, which
keeps f / I bounded; the mass that the cut leaves is counted by drawing from f.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array

BANDWIDTHS = (0.1, 0.17, 0.28, 0.45, 0.7)  # in standard deviations of the draws
MOST_CENTRES = 200
MOST_AVERAGED = 2000
MASS_DRAWS = 800
CUT = 0.05  # the share of the draws that lie beyond the cut
BIWEIGHT_SD = 7**-0.5


@dataclass(frozen=True, eq=False)
class KernelDensity:
    """Equation 45, along the principal axes of the draws. The centres move inwards to keep the draws' covariance."""

    mean: Array
    root: Array
    centres: Array
    half_width: float

    @classmethod
    def around(cls, scores: Array, bandwidth: float) -> KernelDensity:
        mean = scores.mean(axis=0)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(scores.T)))
        root = axes * np.sqrt(np.maximum(variances, 1e-8))
        centres = (_thinned(scores, MOST_CENTRES) - mean) @ np.linalg.inv(root).T
        return cls(mean, root, centres * np.sqrt(1 - bandwidth**2), bandwidth / BIWEIGHT_SD)

    def density(self, scores: Array) -> Array:
        product = np.ones((len(scores), len(self.centres)))
        for own, centres in zip(np.linalg.inv(self.root) @ (scores - self.mean).T, self.centres.T, strict=True):
            product *= np.maximum(1 - ((own[:, None] - centres) / self.half_width) ** 2, 0)
        scale = (15 / 16 / self.half_width) ** len(self.mean) / abs(np.linalg.det(self.root))
        return scale * (product**2).mean(axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        centres = self.centres[rng.permutation(len(self.centres))[np.arange(count) % len(self.centres)]]
        return self.mean + (centres + self.half_width * (2 * rng.beta(3, 3, centres.shape) - 1)) @ self.root.T


def _thinned(array: Array, most: int) -> Array:
    return array[:: -(-len(array) // most)]


def _halves(scores: Array, log_values: Array) -> list[tuple[Array, Array]]:
    """Each half of the chains as one list of draws."""
    pairs = zip(np.array_split(scores, 2), np.array_split(log_values, 2), strict=True)
    return [(own.reshape(-1, scores.shape[-1]), logs.ravel()) for own, logs in pairs]


def _ratios(kernel: KernelDensity, cut: float, scores: Array, log_values: Array) -> Array:
    """f / I, with I in units of its value at the cut."""
    scores, log_values = _thinned(scores, MOST_AVERAGED), _thinned(log_values, MOST_AVERAGED)
    return kernel.density(scores) * np.exp(np.where(log_values >= cut, cut - log_values, -np.inf))


def best_bandwidth(scores: Array, log_values: Array) -> float:
    """The one that makes f most nearly proportional to I. Arguments are as for `log_integral`."""
    (fit, logs), other = _halves(scores, log_values)
    ratios = [_ratios(KernelDensity.around(fit, width), np.quantile(logs, CUT), *other) for width in BANDWIDTHS]
    return BANDWIDTHS[int(np.argmax([own.mean() ** 2 / max((own**2).mean(), TINY) for own in ratios]))]


def log_integral(
    log_integrand: Callable[[Array], Array],
    scores: Array,
    log_values: Array,
    bandwidth: float,
    rng: np.random.Generator,
) -> float:
    """ln ∫ I, from independent chains that follow I, shaped (chains, length, variables), and ln I along them."""
    halves, inverses = _halves(scores, log_values), []
    for (fit, logs), other in zip(halves, halves[::-1], strict=True):
        kernel, cut = KernelDensity.around(fit, bandwidth), float(np.quantile(logs, CUT))
        mass = max(float(np.mean(log_integrand(kernel.draw(MASS_DRAWS, rng)) >= cut)), 1 / MASS_DRAWS)
        inverses.append(np.log(max(_ratios(kernel, cut, *other).mean(), TINY) / mass) - cut)
    return float(np.log(2) - np.logaddexp(*inverses))
