"""Plain draws: Shiao's baseline, and Wu's strength-conditioned expectation method (SCEM)."""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array
from pdta.sampling.sample import REPLICATES
from pdta.sampling.space import Sampler, Space


class MonteCarlo(Sampler):
    default_samples = 100_000

    def draw(self, space: Space, each: int, rng: np.random.Generator) -> tuple[Array, Array]:
        return rng.standard_normal((REPLICATES, each, space.dimensions)), np.ones((REPLICATES, each))
