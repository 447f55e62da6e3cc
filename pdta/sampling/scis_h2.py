"""Wu and Wu's h2 (equation 32): parts in proportion to their risk on the last flight, without inspection."""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array
from pdta.sampling.cohort import SFPOF
from pdta.sampling.metropolis import Chains
from pdta.sampling.scis import Scis, logarithm, start_chains
from pdta.sampling.space import Space


class ScisH2(Scis):
    def chains(self, space: Space, rng: np.random.Generator) -> Chains | None:
        def log_risk(scores: Array) -> Array:
            return logarithm(space.measure(scores, lambda cohort: cohort.risks(np.array([space.life]))[0, SFPOF]))

        return start_chains(log_risk, space.dimensions, rng)
