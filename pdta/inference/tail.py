"""Weighted draws that reach as far into a posterior's tail as rare risks do.

A rare failure needs a rare part: a large flaw, fast growth, or some of each. With f the chance of such a part under
given parameters, the mean of f is best drawn from posterior × f. A Gaussian mixture is fitted to the sum of those
densities, for rarities from the commonplace down to 1e-12, by adaptive importance sampling. Sobol points are then
mapped onto the mixture, and each is weighted by the posterior over the mixture. The aim only sets the error: any
function of the parameters gets its right mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from pdta.arrays import TINY, Array
from pdta.inference.mcmc import PILOT_DRAWS, Target
from pdta.physics.distributions import Distribution
from pdta.physics.families import Uncertain
from pdta.physics.posterior_draws import Draws

RARITIES = np.array([1.5, 2.5, 3.5, 4.5, 5.3, 6.1, 7.0])  # normal scores of the parts that are aimed at
SHARED_RARITIES = RARITIES[1::2] / np.sqrt(2)
HARMFUL_SIDES = dict.fromkeys(("initial_crack", "growth_factor", "stress_range"), (1,)) | dict.fromkeys(
    ("initiation", "critical_crack", "toughness", "yield_strength"), (-1,)
)
BULK = 0.3  # the share of the draws that is aimed at the posterior itself
FIRST_WIDTHS = np.array([1.0, 2.0, 4.0])  # of the first mixture, over that of the posterior
COMPONENTS, ROUNDS, FITTING_STEPS = 10, 4, 8
FEWEST_POINTS = 3.0  # a component is shaped as if it had this many more, spread like the posterior
STRETCH = 1.15  # of each fitted component, since one that is too narrow costs more than one that is too wide
GUARD_WIDTH, GUARD_SHARE = 2.0, 0.1  # a wider copy of each component bounds the weights where the fit is poor


Variables = Sequence[tuple[str, Uncertain]]  # each with its name in a Detail


def draw_count(parameters: int) -> int:
    """Sobol points lose their edge as dimensions are added."""
    return 512 if parameters <= 2 else 1024 if parameters <= 3 else 2048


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

    def spread(self, count: int, rng: np.random.Generator) -> Array:
        """Sobol points, through Rosenblatt's transform. It is smooth, so they stay even across the components."""
        from scipy.stats import qmc

        size = self.means.shape[1]
        levels = np.clip(qmc.Sobol(size, seed=rng).random(count), 1e-12, 1 - 1e-12)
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


def _log_density(target: Target, scores: Array) -> Array:
    return np.concatenate([target(batch) for batch in np.array_split(scores, -(-len(scores) // PILOT_DRAWS))])


def _draws(target: Target, scores: Array, log_weights: Array) -> Draws:
    """Parameters that make no distribution have no weight, and give way to ones that do, lest they make a NaN."""
    weights = softmax(log_weights)
    return Draws(target.parameters(np.where(weights[:, None] > 0, scores, scores[weights.argmax()])), weights, 0)


def _beyond(members: Distribution, weights: Array, side: int, rarities: Array) -> Array:
    """By draw, the chance of a part beyond about each of the `rarities`, on that side of the pooled distribution."""
    scores = np.arange(-3, RARITIES[-1] + 1.5, 0.5)
    values = side * members.value(side * scores).ravel()
    order = np.argsort(-values)
    chances = np.cumsum(np.outer(weights, softmax(-(scores**2) / 2)).ravel()[order])
    bounds = side * values[order[np.searchsorted(chances, ndtr(-rarities))]]
    return members.sf(bounds) if side > 0 else members.cdf(bounds)


def _rare_parts(variables: Variables, draws: Draws) -> Array:
    """The chance of each kind of rare part by draw: rare in one variable, or less so in each of two."""
    alone, halves = [], []
    for name, variable in variables:
        for side in HARMFUL_SIDES.get(name, (-1, 1)):
            chances = _beyond(variable.given(draws.values), draws.weights, side, np.append(RARITIES, SHARED_RARITIES))
            alone.append(chances[:, : len(RARITIES)])
            halves.append((variable, chances[:, len(RARITIES) :]))
    pairs = [one * other for (first, one), (second, other) in combinations(halves, 2) if first is not second]
    return np.hstack([*alone, *pairs]).T


def _aim(variables: Variables, draws: Draws) -> Array:
    """Weights that turn the draws into a sample of the density to be fitted."""
    rare = _rare_parts(variables, draws) * draws.weights
    rare /= np.maximum(rare.sum(axis=1, keepdims=True), TINY)
    return BULK * draws.weights + (1 - BULK) * rare.mean(axis=0)


def aimed_mixture(target: Target, variables: Variables, scores: Array, rng: np.random.Generator) -> NormalMixture:
    """`scores` are plain draws. Each round is fitted to the points of all so far, as drawn from all their mixtures."""
    size = scores.shape[1]
    usual = np.atleast_2d(np.cov(scores.T)) + 1e-14 * np.eye(size)
    root, first = np.linalg.cholesky(usual), len(FIRST_WIDTHS)
    centre = np.tile(scores.mean(axis=0), (first, 1))
    mixtures = [NormalMixture(np.full(first, 1 / first), centre, FIRST_WIDTHS[:, None, None] * root)]
    points, density = np.zeros((0, size)), np.zeros(0)
    for _ in range(ROUNDS):
        new = mixtures[-1].spread(draw_count(size), rng)
        points, density = np.vstack([points, new]), np.append(density, _log_density(target, new))
        drawn_from = logsumexp([mixture.logpdf(points) for mixture in mixtures], axis=0)
        weights = _aim(variables, _draws(target, points, density - drawn_from))
        starts = rng.choice(points, COMPONENTS, p=weights / weights.sum())
        fitted = NormalMixture(np.full(COMPONENTS, 1 / COMPONENTS), starts, np.tile(2 * root, (COMPONENTS, 1, 1)))
        for _ in range(FITTING_STEPS):
            fitted = fitted.refitted(points, weights, usual)
        mixtures.append(fitted.guarded())
    return mixtures[-1]


def weighted_draws(target: Target, mixture: NormalMixture, rng: np.random.Generator) -> Draws:
    scores = mixture.spread(draw_count(len(target.priors)), rng)
    return _draws(target, scores, _log_density(target, scores) - mixture.logpdf(scores))
