"""Randomised Sobol points with importance weights, for more variables than a product rule can cover.

The points follow an equal mixture of unit normals in standard normal space. Its centres are the origin and the means
of the parts that fail at a range of ages, so that early and late risks are covered alike.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtri

from pdta.arrays import TINY, Array
from pdta.sampling.axes import Axis
from pdta.sampling.cohort import FAILING
from pdta.sampling.population import Grids, Population
from pdta.sampling.sample import Sample

COMPONENTS = 8
PILOT_POINTS = 1024
PILOTS = 4


def draw(centres: Array, points: int, replicates: int, seed: int, spread: float = 1.0) -> tuple[Array, Array]:
    """Scores, shaped (replicates × points, axes), and their weights. Each centre gets a Sobol net of its own."""
    from scipy.stats import qmc

    rng = np.random.default_rng(seed)
    axes = centres.shape[1]
    nets = [qmc.Sobol(axes, seed=rng).random(points // len(centres)) for _ in range(replicates * len(centres))]
    noise = ndtri(np.clip(nets, 1e-12, 1 - 1e-12))
    scores = (spread * noise + np.tile(centres, (replicates, 1))[:, None]).reshape(-1, axes)
    distances = ((scores[:, None] - centres) ** 2).sum(axis=2) / spread**2
    weights = np.exp(-(scores**2).sum(axis=1) / 2 - logsumexp(-distances / 2, axis=1))
    return scores, weights / weights.sum()


def find_centres(axes: list[Axis], template: Sample, grids: Grids, probes: Array, seed: int) -> Array:
    """Move the centres to the failing parts over a few pilot runs, the first of them wide."""
    centres = np.zeros((COMPONENTS, len(axes)))
    for pilot in range(PILOTS):
        scores, weights = draw(centres, PILOT_POINTS, 1, seed + 1 + pilot, spread=1.2 if pilot else 2.5)
        values = {axis.name: axis.value(column) for axis, column in zip(axes, scores.T, strict=True)}
        population = Population(grids, replace(template, values=values, weights=weights), level=-2)
        risks = (
            np.concatenate(
                [cohort.risks(probes)[:, :FAILING] @ shares.cells[0] for cohort, shares in population.unfold()], axis=-1
            ).reshape(-1, len(weights))
            * weights
        )
        total = risks.sum(axis=1)
        means = (risks @ scores / np.maximum(total, TINY)[:, None])[total > 1e-16]
        centres = _spread_out(means, len(axes))
    return centres


def _spread_out(means: Array, axes: int) -> Array:
    """The origin, and then again and again the candidate furthest from those already taken."""
    candidates = np.vstack([np.zeros((1, axes)), means, means / 2])
    taken = [0]
    for _ in range(COMPONENTS - 1):
        distance = np.linalg.norm(candidates[:, None] - candidates[taken], axis=2).min(axis=1)
        taken.append(int(distance.argmax()))
    return candidates[taken]
