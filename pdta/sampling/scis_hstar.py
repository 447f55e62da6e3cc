"""Wu and Wu's h* (equation 35): parts in proportion to their risk on the last flight under one plan.

A part fitted at k carries the risk of being missed until the end and, by the repair branch of equation 37, that of
whatever replaces it:

    p*(k | u) = Q(k | u) + Σ D(k, i | u) · R(i)        R(i) = mean of p*(i | u) over repaired parts

Unlike equation 37, R allows any number of further repairs. A sample serves wherever its kind of part is fitted, so its
density adds up p* over those flights, each weighted by the chance r(k) of a fitting there.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from pdta.arrays import Array
from pdta.physics.detail import Detail
from pdta.physics.detection import Schedule
from pdta.sampling.cohort import SFPOF, Cohort
from pdta.sampling.gaussians import widening
from pdta.sampling.metropolis import Chains
from pdta.sampling.scis import Scis, logarithm, start_chains
from pdta.sampling.space import Space

PILOT_DRAWS = 4000
MOST_FITTINGS = 4  # those with the largest shares of the risk stand for all


@dataclass(frozen=True, eq=False)
class ScisHStar(Scis):
    """Fittings are numbered from 0, the part as built; fitting k follows the k-th inspection of `schedule`."""

    schedule: Schedule = ()

    def chains(self, space: Space, rng: np.random.Generator) -> Chains | None:
        chances, risks = self._renewal(rng)
        shares = chances * risks
        shares[0] *= space.detail is self.site.new
        shares[1:] *= space.detail is self.site.repaired
        fittings = [k for k in np.argsort(-shares)[:MOST_FITTINGS] if shares[k] > 0]
        worth = np.append(risks[1:], 1.0)

        def risk(cohort: Cohort) -> Array:
            return np.sum([chances[k] * np.tensordot(worth, self._fates(k, cohort), 1) for k in fittings], axis=0)

        if not fittings:
            return None
        return start_chains(lambda scores: logarithm(space.measure(scores, risk)), space.dimensions, rng)

    @property
    def _looks(self) -> Schedule:
        return tuple(inspection for inspection in self.schedule if inspection.flight < self.life)

    def _fates(self, fitting: int, cohort: Cohort) -> Array:
        """D for every inspection and then Q, shaped (inspections + 1, draws, 1)."""
        start = self._looks[fitting - 1].flight if fitting else 0
        fates, missed = np.zeros((len(self._looks) + 1, *cohort.centre.shape)), np.ones_like(cohort.centre)
        for number, inspection in enumerate(self._looks[fitting:], fitting):
            fates[number] = missed * cohort.found(inspection.methods, np.array([inspection.flight - start]))[0]
            missed = missed - fates[number]
        fates[-1] = missed * cohort.risks(np.array([self.life - start]))[0, SFPOF]
        return fates

    def _mean_fates(self, detail: Detail, fittings: range, rng: np.random.Generator) -> Array:
        """From a pilot, shaped (fittings, inspections + 1)."""
        space, search = Space(detail, self.life), widening(len(detail.random))
        scores = search.draw((PILOT_DRAWS if detail.random else 1,), rng)
        weights = search.weights(scores)
        return np.array([space.measure(scores, partial(self._fates, k)) @ weights for k in fittings]) / weights.sum()

    def _renewal(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """r and R of each fitting."""
        fittings = len(self._looks) + 1
        fates = np.zeros((fittings, fittings))
        fates[:1] = self._mean_fates(self.site.new, range(1), rng)
        if self.site.repaired is not None and fittings > 1:
            fates[1:] = self._mean_fates(self.site.repaired, range(1, fittings), rng)
        chances, risks = np.eye(fittings)[0], fates[:, -1].copy()
        for k in range(1, fittings):
            chances[k] = chances[:k] @ fates[:k, k - 1]
        for k in reversed(range(fittings - 1)):
            risks[k] += fates[k, k:-1] @ risks[k + 1 :]
        return chances, risks
