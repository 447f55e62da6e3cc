"""Ocampo, Posso-Hoyos and Millwater's adaptive importance sampling, adapted over the whole life.

The normal density nearest in cross-entropy to the failing parts has their mean and covariance. Each draw counts in
those by its risk times its likelihood ratio, which the published updates leave out. One density is fitted to each of
the risks at several ages, and the sample follows their mixture.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from pdta.arrays import Array
from pdta.sampling.cohort import FAILING, Cohort
from pdta.sampling.gaussians import Gaussian, GaussianMixture, widening
from pdta.sampling.sample import REPLICATES
from pdta.sampling.space import Sampler, Space

PROBES = np.array([0.02, 0.05, 0.1, 0.16, 0.24, 0.35, 0.5, 0.7, 1.0])  # of the life
INTERVALS = np.array([[0.2, 0.3], [0.8, 1.0], [0.9, 1.0]])  # from an imagined inspection to the next
VISIBLE = 0.03  # of the size at failure; larger cracks are missed in inverse proportion to a power of their size
MISS_POWERS = (3, 8)
PILOT_DRAWS = 4000
MOST_PILOTS = 10
SETTLED = 0.4  # the largest move of a mean, in standard deviations
NEGLIGIBLE = 1e-18


def probe_flights(life: float) -> Array:
    return np.unique(np.ceil(PROBES * life).astype(int))


def threats(cohort: Cohort, life: float) -> Array:
    """The risks that a sample has to cover, whatever the plan, shaped (rows, curves, cells).

    They are the sfpof and the cpof at each probe, and the failures that inspections leave: those of cracks which were
    still small not long before.
    """
    flights = probe_flights(life)
    rows = [*cohort.risks(flights)[:, :FAILING].reshape(-1, *cohort.centre.shape)]
    for start, end in np.ceil(INTERVALS * life).astype(int):
        before, after = cohort.risks(np.array([start, end + (end == start)]))[:, :FAILING]
        log_size = cohort.curves.log_size_at(cohort.centre + cohort.rate * start)
        excess = np.maximum(log_size - cohort.curves.log_size_at(cohort.failure_age) - np.log(VISIBLE), 0)
        rows += [risk * np.exp(-power * excess) for risk in np.maximum(after - before, 0) for power in MISS_POWERS]
    return np.array(rows)


def adapt(
    risks: Callable[[Array], Array], dimensions: int, rng: np.random.Generator, draws: int = PILOT_DRAWS
) -> list[Gaussian]:
    """One density for each row of `risks(scores)` that has any risk, refitted until none of them moves.

    Densities that have not settled still give an unbiased sample, with a larger standard error.
    """
    search = widening(dimensions)
    mixture, fitted = search, dict[int, Gaussian]()
    for _ in range(MOST_PILOTS):
        scores = mixture.draw((draws,), rng)
        rows = risks(scores) * mixture.weights(scores)
        before = fitted
        fitted = {row: Gaussian.fitted(scores, own) for row, own in enumerate(rows) if own.mean() > NEGLIGIBLE}
        moves = [np.abs(fitted[row].mean - before[row].mean).max() if row in before else np.inf for row in fitted]
        if before and max(moves, default=0.0) < SETTLED:
            break
        searching = [(0.1, component) for component in search.components]
        mixture = GaussianMixture.of(searching + [(1 / len(fitted), component) for component in fitted.values()])
    return list(fitted.values())


def defended(fitted: list[Gaussian], dimensions: int) -> GaussianMixture:
    """With shares for the harmless parts that set the repair rate, and for the failures that only a plan brings out."""
    origin = np.zeros(dimensions)
    defence = [(0.15, Gaussian.round(origin)), (0.15, Gaussian.round(origin, 2.0))]
    return GaussianMixture.of(defence + [(0.7 / len(fitted), component) for component in fitted])


class CrossEntropy(Sampler):
    def draw(self, space: Space, each: int, rng: np.random.Generator) -> tuple[Array, Array]:
        fitted = adapt(partial(space.measure, of=partial(threats, life=space.life)), space.dimensions, rng)
        mixture = defended(fitted, space.dimensions)
        scores = mixture.draw((REPLICATES, each), rng)
        return scores, mixture.weights(scores)
