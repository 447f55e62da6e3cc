"""Metropolis-Hastings in standard normal space, on many independent chains at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array
from pdta.sampling.gaussians import Gaussian, GaussianMixture

LogFactor = Callable[[Array], Array]
ROUNDS, STEPS_PER_ROUND = 4, 5
THINNING = 2


def log_normal(scores: Array) -> Array:
    """The logarithm of the standard normal density φ."""
    return -(scores**2 + np.log(2 * np.pi)).sum(axis=-1) / 2


@dataclass(eq=False)
class Chains:
    """Chains with a density in proportion to factor(u) · φ(u). `scores` is (chains, variables).

    Steps take turns between a random walk and a jump, which is drawn from a normal density fitted during the burn-in
    and carries a chain between separate regions of failure.
    """

    log_factor: LogFactor
    scores: Array
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._log_factors = self.log_factor(self.scores)
        for _ in range(ROUNDS):
            self._tune()
            for _ in range(STEPS_PER_ROUND):
                self._step()

    def run(self, length: int) -> tuple[Array, Array]:
        """The scores, shaped (chains, length, variables), and their log factors."""
        kept = []
        for _ in range(length):
            for _ in range(THINNING):
                self._step()
            kept.append((self.scores, self._log_factors))
        scores, log_factors = zip(*kept, strict=True)
        return np.stack(scores, axis=1), np.stack(log_factors, axis=1)

    def _tune(self) -> None:
        mean, dimensions = self.scores.mean(axis=0), self.scores.shape[1]
        root = np.linalg.cholesky(np.atleast_2d(np.cov(self.scores.T)) + 1e-3 * np.eye(dimensions))
        self._walk = Gaussian(np.zeros(dimensions), root * 2.4 / np.sqrt(dimensions))
        self._jump = GaussianMixture.of([(0.7, Gaussian(mean, 1.1 * root)), (0.3, Gaussian.round(mean, 1.5))])

    def _step(self) -> None:
        count = len(self.scores)
        walked = self.scores + self._walk.place(self.rng.standard_normal(self.scores.shape))
        self._propose(walked, log_normal(walked) - log_normal(self.scores))
        jumped = self.rng.permutation(self._jump.draw((count,), self.rng))
        self._propose(jumped, self._jump.log_ratio(self.scores) - self._jump.log_ratio(jumped))

    def _propose(self, proposed: Array, log_odds: Array) -> None:
        log_factors = self.log_factor(proposed)
        taken = log_factors + log_odds + self.rng.exponential(size=len(proposed)) > self._log_factors
        self.scores = np.where(taken[:, None], proposed, self.scores)
        self._log_factors = np.where(taken, log_factors, self._log_factors)
