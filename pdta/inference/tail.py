"""Weighted draws that reach as far into a posterior's tail as rare risks do.

A rare failure needs a rare part: a large flaw, fast growth, or some of each. With f the chance of such a part under
given parameters, the mean of f is best drawn from posterior × f. A Gaussian mixture is fitted to the sum of those
densities, for rarities from the commonplace down to 1e-12, by adaptive importance sampling. Sobol points are then
mapped onto the mixture, and each is weighted by the posterior over the mixture. The aim only sets the error: any
function of the parameters gets its right mean.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from pdta.arrays import TINY, Array, Values
from pdta.inference.mcmc import PILOT_DRAWS, Target
from pdta.inference.normal_mixture import NormalMixture
from pdta.physics.distributions import Distribution, Normal
from pdta.physics.families import Uncertain
from pdta.physics.posterior_draws import Draws
from pdta.physics.unknowns import OF_METHODS, Unknown

RARITIES = np.array([1.5, 2.5, 3.5, 4.5, 5.3, 6.1, 7.0])  # normal scores of the parts that are aimed at
SHARED_RARITIES = RARITIES[1::2] / np.sqrt(2)
HARMFUL_SIDES = dict.fromkeys(("initial_crack", "growth_factor", "stress_range", "rate", "c"), (1,)) | dict.fromkeys(
    ("initiation", "critical_crack", "toughness", "yield_strength"), (-1,)
)
BULK = 0.3  # the share of the draws that is aimed at the posterior itself
FIRST_WIDTHS = np.array([1.0, 2.0, 4.0])  # of the first mixture, over that of the posterior
COMPONENTS, ROUNDS, FITTING_STEPS = 10, 4, 8
FEWEST_DRAWS, MOST_DRAWS = 512, 2048  # stage 2 is a matrix product over them
MANY_PARAMETERS = 5  # so many may have twice the most draws, since Sobol points fill their space less evenly
WANTED_ERROR = 0.02  # of the chance of a rare part; the true error is a half to a quarter of the estimate
SPREADS = ("sigma", "sd", "shape")  # a location is as uncertain as its spread is wide, so these are drawn first
BLUR, METHOD_BLUR = 1.0, 3.0  # posterior sd: the aim reaches 5 sd into the crack model's unknowns, 2 into a POD's
NARROWEST = 1e-6  # prior scores; keeps the neck of a funnel open


class Blurred(NamedTuple):
    """A shared unknown as if parts scattered about it by `spread`, so that rare parts come from its tail."""

    name: str
    prior: Distribution
    spread: float  # in prior scores

    @classmethod
    def of(cls, key: str, unknown: Unknown, plain: Array) -> Blurred:
        blur = METHOD_BLUR if key.startswith(OF_METHODS) else BLUR
        return cls(unknown.name, unknown.prior, blur * max(float(unknown.prior.score(plain).std()), NARROWEST))

    def given(self, draws: Values) -> Distribution:
        return Normal(self.prior.score(draws[self.name])[:, None], self.spread)


Variables = Sequence[tuple[str, Uncertain | Blurred]]  # each with its name in a Detail


class Funnel(NamedTuple):
    """A location's posterior widens with its spread, by a factor of 50 in a small teardown. No few normals fit that.

    `location` and `spread` are places among the parameters. The width is a power of the spread, up to the prior's own.
    """

    location: int
    spread: int
    prior: Distribution
    centre: float
    power: float = 1.0
    log_scale: float = 0.0

    def log_spread(self, scores: Array) -> Array:
        return np.log(np.maximum(self.prior.value(np.clip(scores[:, self.spread], -30, 30)), TINY))

    def width(self, scores: Array) -> Array:
        return np.exp(np.clip(self.log_scale + self.power * self.log_spread(scores), np.log(NARROWEST), 0))

    def fitted(self, scores: Array) -> Funnel:
        offsets, logs = np.abs(scores[:, self.location] - self.centre) + TINY, self.log_spread(scores)
        power = float(np.clip(np.cov(logs, np.log(offsets))[0, 1] / max(logs.var(), TINY), -1, 1))
        return self._replace(power=power, log_scale=float(np.log(np.mean(offsets**2 / np.exp(2 * power * logs))) / 2))


def _funnels(target: Target, scores: Array) -> list[Funnel]:
    """Each parameter that is no spread, with a spread of the same variable."""
    names = [name.rpartition(".") for name in target.priors]
    spreads = {label: place for place, (label, _, name) in enumerate(names) if name in SPREADS}
    priors = list(target.priors.values())
    return [
        Funnel(place, spreads[label], priors[spreads[label]], float(np.median(scores[:, place]))).fitted(scores)
        for place, (label, _, name) in enumerate(names)
        if name not in SPREADS and label in spreads and priors[spreads[label]].cdf(0.0) == 0
    ]


def _points_of(funnels: Sequence[Funnel], scores: Array) -> Array:
    points = scores.copy()
    for funnel in funnels:
        points[:, funnel.location] = (scores[:, funnel.location] - funnel.centre) / funnel.width(scores)
    return points


def _at(target: Target, funnels: Sequence[Funnel], points: Array) -> tuple[Array, Array]:
    """The prior scores of points whose funnels are straightened, and the log density of the posterior over those."""
    scores, log_jacobian = points.copy(), np.zeros(len(points))
    for funnel in funnels:
        width = funnel.width(points)
        scores[:, funnel.location] = funnel.centre + width * points[:, funnel.location]
        log_jacobian += np.log(width)
    batches = np.array_split(scores, -(-len(scores) // PILOT_DRAWS))
    return scores, np.concatenate([target(batch) for batch in batches]) + log_jacobian


class Proposal(NamedTuple):
    """Where to draw, and how many times."""

    funnels: list[Funnel]
    mixture: NormalMixture
    draws: int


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


def aimed_mixture(target: Target, variables: Variables, plain: Array, rng: np.random.Generator) -> Proposal:
    """From `plain` scores. Each round is fitted to the points of all so far, as drawn from all their mixtures."""
    funnels, size = _funnels(target, plain), plain.shape[1]
    plain = _points_of(funnels, plain)
    usual = np.atleast_2d(np.cov(plain.T)) + 1e-14 * np.eye(size)
    root, first = np.linalg.cholesky(usual), len(FIRST_WIDTHS)
    centre = np.tile(plain.mean(axis=0), (first, 1))
    mixtures = [NormalMixture(np.full(first, 1 / first), centre, FIRST_WIDTHS[:, None, None] * root)]
    rounds = []
    for _ in range(ROUNDS):
        new = mixtures[-1].spread(FEWEST_DRAWS * (1 if size <= 3 else 2), rng)
        rounds.append((new, *_at(target, funnels, new)))
        points, scores, density = map(np.concatenate, zip(*rounds, strict=True))
        drawn_from = logsumexp([mixture.logpdf(points) for mixture in mixtures], axis=0)
        weights = _aim(variables, _draws(target, scores, density - drawn_from))
        starts = rng.choice(points, COMPONENTS, p=weights / weights.sum())
        fitted = NormalMixture(np.full(COMPONENTS, 1 / COMPONENTS), starts, np.tile(2 * root, (COMPONENTS, 1, 1)))
        for _ in range(FITTING_STEPS):
            fitted = fitted.refitted(points, weights, usual)
        mixtures.append(fitted.guarded())
    proposal = Proposal(funnels, mixtures[-1], FEWEST_DRAWS)
    return proposal._replace(draws=_draws_needed(variables, weighted_draws(target, proposal, rng)))


def weighted_draws(target: Target, proposal: Proposal, rng: np.random.Generator) -> Draws:
    order = np.argsort([name.rpartition(".")[2] not in SPREADS for name in target.priors], kind="stable")
    points = proposal.mixture.reordered(order).spread(proposal.draws, rng)[:, np.argsort(order)]
    scores, density = _at(target, proposal.funnels, points)
    return _draws(target, scores, density - proposal.mixture.logpdf(points))


def _draws_needed(variables: Variables, trial: Draws) -> int:
    """Judged on a trial that is then dropped: draws kept for their small scatter would understate their error."""
    rare = _rare_parts(variables, trial)
    error = np.sqrt(np.mean((trial.error(rare) / np.maximum(trial.mean(rare), TINY)) ** 2))
    doublings = np.ceil(np.log2(max(error / WANTED_ERROR, 1)))  # each about halves the error of Sobol points
    return int(min(len(trial) * 2**doublings, MOST_DRAWS * (2 if len(trial.values) >= MANY_PARAMETERS else 1)))
