"""Sampling a posterior with emcee, and extending the chains until they have converged.

Parameters are sampled by their normal scores under their priors, where the prior is N(0, I) and has no edges.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdta.arrays import Array, Values
from pdta.inference.convergence import bulk_ess, r_hat
from pdta.physics.distributions import Distribution
from pdta.physics.unknowns import values_at

R_HAT, ESS = 1.01, 1000
ENSEMBLES, WALKERS, FIRST_STEPS = 4, 32, 120
PILOT_DRAWS, PILOT_ROUNDS = 256, 60
DEGREES = 6  # of the Student proposal, whose tails must outreach the posterior's


@dataclass(frozen=True, eq=False)
class Target:
    priors: Mapping[str, Distribution]
    log_likelihood: Callable[[Values], Array | float]

    def parameters(self, scores: Array) -> dict[str, Array]:
        return values_at(self.priors, {name: scores[..., i] for i, name in enumerate(self.priors)})

    def __call__(self, scores: Array) -> Array:
        # Far from the data, parameters can overflow or make no distribution at all. Such points get no weight.
        with np.errstate(all="ignore"):
            density = self.log_likelihood(self.parameters(scores)) - (scores**2).sum(axis=1) / 2
        return np.where(np.isfinite(density), density, -np.inf)


@dataclass(frozen=True, eq=False)
class Student:
    """A multivariate t that stands in for the posterior."""

    mean: Array
    root: Array

    def draw(self, rng: Any, count: int) -> Array:
        normal = rng.standard_normal((count, len(self.mean))) @ self.root.T
        return self.mean + normal / np.sqrt(rng.chisquare(DEGREES, (count, 1)) / DEGREES)

    def logpdf(self, points: Array) -> Array:
        """Up to a constant."""
        squares = (np.linalg.solve(self.root, (points - self.mean).T) ** 2).sum(axis=0)
        return -(DEGREES + len(self.mean)) / 2 * np.log1p(squares / DEGREES)

    def propose(self, points: Array, rng: Any) -> tuple[Array, Array]:
        """An independence proposal, in the form that `emcee.moves.MHMove` takes."""
        proposed = self.draw(rng, len(points))
        return proposed, self.logpdf(points) - self.logpdf(proposed)


def _weights(log_weights: Array, power: float = 1.0) -> Array:
    finite = np.isfinite(log_weights)
    if not finite.any():
        raise ValueError("no parameters drawn from the priors give a valid distribution")
    weights = np.where(finite, np.exp(power * np.where(finite, log_weights - log_weights.max(), 0)), 0)
    return weights / weights.sum()


def pilot(target: Target, rng: np.random.Generator, start: Student | None = None) -> Student:
    """Move a proposal from the prior to the posterior by importance sampling, tempered so that it cannot collapse."""
    size = len(target.priors)
    proposal, settled = start or Student(np.zeros(size), np.eye(size)), 0
    for _ in range(PILOT_ROUNDS):
        points = proposal.draw(rng, PILOT_DRAWS)
        log_weights, power = target(points) - proposal.logpdf(points), 1.0
        while power > 1e-12 and 1 / (_weights(log_weights, power) ** 2).sum() < PILOT_DRAWS / 5:
            power /= 1.5
        weights = _weights(log_weights, power)
        spread = np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0)) + 1e-14 * np.eye(size)
        proposal = Student(weights @ points, np.linalg.cholesky(spread))
        settled += power == 1
        if settled == 2:
            break
    return proposal


def resample(target: Target, proposal: Student, rng: np.random.Generator, count: int) -> Array:
    """Approximate posterior draws, by importance resampling."""
    batches = [proposal.draw(rng, PILOT_DRAWS) for _ in range(max(1, 4 * count // PILOT_DRAWS))]
    log_weights = np.concatenate([target(points) - proposal.logpdf(points) for points in batches])
    return rng.choice(np.concatenate(batches), count, p=_weights(log_weights))


@dataclass(frozen=True, eq=False)
class Chains:
    """`scores` is (ensembles, walkers, steps, parameters), after warm-up; the diagnostics are by parameter."""

    scores: Array
    r_hat: Array
    ess: Array

    @property
    def converged(self) -> Array:
        return (self.r_hat <= R_HAT) & (self.ess >= ESS)


def diagnose(scores: Array) -> Chains:
    """Walkers of one ensemble are not independent, so each ensemble is one chain.

    Laid out walker after walker, a chain shows its autocorrelation; step after step, its halves show any drift.
    """
    by_parameter = np.moveaxis(scores, -1, 0)
    by_walker = by_parameter.reshape(*by_parameter.shape[:2], -1)
    by_step = by_parameter.swapaxes(2, 3).reshape(by_walker.shape)
    worse = np.maximum([r_hat(one) for one in by_walker], [r_hat(one) for one in by_step])
    return Chains(scores, worse, np.array([bulk_ess(one) for one in by_walker]))


def _moves(proposals: Sequence[Student]) -> list[tuple[Any, float]]:
    """For the walkers of all ensembles, one ensemble after another. None is moved by another's proposal or walkers."""
    from emcee.moves import DEMove, MHMove

    def apart(points: Array) -> list[Array]:
        return np.split(points, len(proposals))

    def joined(steps: Iterable[tuple[Array, Array]]) -> tuple[Array, ...]:
        return tuple(map(np.concatenate, zip(*steps, strict=True)))

    def independent(points: Array, rng: Any) -> tuple[Array, ...]:
        return joined(one.propose(own, rng) for one, own in zip(proposals, apart(points), strict=True))

    class Differential(DEMove):
        def get_proposal(self, moving: Array, resting: list[Array], rng: Any) -> tuple[Array, ...]:
            propose = super().get_proposal
            return joined(propose(own, [rest], rng) for own, rest in zip(apart(moving), apart(resting[0]), strict=True))

    # Split into odd and even walkers, each half holds the ensembles in order, and as many walkers of each.
    return [(MHMove(independent), 0.7), (Differential(randomize_split=False), 0.3)]


def run_chains(target: Target, proposals: Sequence[Student], rng: np.random.Generator, max_steps: int) -> Chains:
    """One ensemble for each proposal. Their length doubles until they converge or reach `max_steps`.

    One sampler steps them all, since most of a likelihood's cost is by the call and not by the walker.
    """
    import emcee

    size = len(target.priors)
    walkers = max(WALKERS, 4 * size)
    sampler = emcee.EnsembleSampler(len(proposals) * walkers, size, target, moves=_moves(proposals), vectorize=True)
    start = [resample(target, one, rng, walkers) + 1e-3 * (one.draw(rng, walkers) - one.mean) for one in proposals]
    state = emcee.State(np.vstack(start), random_state=np.random.RandomState(rng.integers(2**32)).get_state())
    done = 0
    while True:
        steps = min(max(done, FIRST_STEPS), max_steps - done)
        with np.errstate(invalid="ignore"):
            state = sampler.run_mcmc(state, steps)
        done += steps
        kept = sampler.get_chain(discard=done // 6, thin=1 + done // 2000)
        chains = diagnose(kept.swapaxes(0, 1).reshape(len(proposals), walkers, len(kept), size))
        if chains.converged.all() or done >= max_steps:
            return chains


def representative(scores: Array, rng: np.random.Generator, count: int) -> Array:
    """`count` of the (draws, parameters) scores, spread evenly through them, in random order.

    Halving along one parameter after another puts neighbours together, so every n-th is a stratified sample.
    """
    groups = [scores]
    for depth in range(int(np.log2(count)) + 1):
        axis = depth % scores.shape[1]
        groups = [half for group in groups for half in np.array_split(group[np.argsort(group[:, axis])], 2)]
    chosen = ((np.arange(count) + rng.random(count)) * len(scores) / count).astype(int)
    return rng.permutation(np.concatenate(groups)[chosen])
