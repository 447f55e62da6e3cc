"""Wu and Wu's h1 (equation 30): the true density, cut to the parts that matter on the last flight."""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array
from pdta.sampling.metropolis import Chains, log_normal
from pdta.sampling.scis import logarithm
from pdta.sampling.scis_h2 import ScisH2
from pdta.sampling.space import Space

TRUNCATION = 0.01  # the share of the last flight's risk that is cut off
PILOT_LENGTH = 5


def truncation_limit(pilot: Chains) -> float:
    """ln of the least risk × density that is kept (equations 24 and 25).

    The pilot follows h2, so each of its draws stands for an equal share of the risk, and the search is for a quantile.
    """
    scores, log_risks = pilot.run(PILOT_LENGTH)
    return float(np.quantile(log_risks + log_normal(scores), TRUNCATION))


class ScisH1(ScisH2):
    def chains(self, space: Space, rng: np.random.Generator) -> Chains | None:
        pilot = super().chains(space, rng)
        if pilot is None:
            return None
        limit = truncation_limit(pilot)

        def log_inside(scores: Array) -> Array:
            return logarithm(1.0 * (pilot.log_factor(scores) + log_normal(scores) >= limit))

        inside = pilot.scores[log_inside(pilot.scores) == 0]
        return Chains(log_inside, np.resize(inside, pilot.scores.shape), rng)
