"""A polynomial that stands in for the log posterior near its peak, where the chains ask for it thousands of times.

The likelihood costs a product over every history of the fleet, and the more there are, the nearer its logarithm is to
a parabola. The polynomial is used only if it is right at points that it was not fitted to, and only within the ball
that those fill. It serves the chains and the aim of the weighted draws. Their weights, and so all means, are exact.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from pdta.arrays import Array
from pdta.inference.mcmc import PILOT_DRAWS, Student, Target

RADII = (8.0, 5.0, 3.5)  # of the ball, in posterior standard deviations; the widest that passes is taken
LEAST_DEGREE, MOST_DEGREE, MOST_TERMS = 3, 12, 220
FITTED, CHECKED, FEWEST_CHECKED = 3, 1, 64  # points for each term, and in all
TOLERANCE = 0.002  # of ln(density), times 1 + its depth under the peak: a tenth of the scatter of converged chains


@dataclass(frozen=True, eq=False)
class Surrogate(Target):
    """Scores less the `centre`, times `scaling`, fill the unit ball. `powers` are (parameters, terms)."""

    centre: Array
    scaling: Array
    powers: Array
    coefficients: Array

    def __call__(self, scores: Array) -> Array:
        points = (scores - self.centre) @ self.scaling
        inside = np.einsum("pd,pd->p", points, points) <= 1
        if inside.all():
            return _terms(points, self.powers) @ self.coefficients
        density = np.empty(len(scores))
        density[inside] = _terms(points[inside], self.powers) @ self.coefficients
        density[~inside] = super().__call__(scores[~inside])
        return density


def surrogate(target: Target, proposal: Student) -> Target:
    """For a posterior that the `proposal` resembles. It is the `target` itself if no polynomial follows that."""
    size, rng = len(proposal.mean), np.random.default_rng(0)
    degree = max(degree for degree in range(MOST_DEGREE + 1) if comb(size + degree, size) <= MOST_TERMS)
    if degree < LEAST_DEGREE:
        return target
    factors = combinations_with_replacement(range(size + 1), degree)
    powers = np.array([np.bincount(term, minlength=size + 1)[:size] for term in factors]).T
    fitted = FITTED * powers.shape[1]
    points = rng.standard_normal((fitted + max(CHECKED * powers.shape[1], FEWEST_CHECKED), size))
    # The distances crowd to the rim, where a polynomial strays first.
    points *= (np.sin(np.pi / 2 * rng.random(len(points))) / np.linalg.norm(points, axis=1))[:, None]
    terms = _terms(points, powers)
    for radius in RADII:
        scores = proposal.mean + radius * points @ proposal.root.T
        density = np.concatenate([target(batch) for batch in np.array_split(scores, -(-len(scores) // PILOT_DRAWS))])
        if not np.isfinite(density).all():
            continue
        allowed = TOLERANCE * (1 + density.max() - density)
        coefficients = np.linalg.lstsq((terms / allowed[:, None])[:fitted], (density / allowed)[:fitted])[0]
        if np.all(np.abs(terms @ coefficients - density) < allowed):
            scaling = np.linalg.inv(radius * proposal.root).T
            return Surrogate(target.priors, target.log_likelihood, proposal.mean, scaling, powers, coefficients)
    return target


def _terms(points: Array, powers: Array) -> Array:
    """Products of Chebyshev's polynomials, shaped (points, terms)."""
    each = np.cos(np.arccos(np.clip(points.T, -1, 1))[:, None] * np.arange(powers.max() + 1)[:, None])
    return each[np.arange(len(powers))[:, None], powers].prod(axis=0).T
