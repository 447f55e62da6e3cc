"""Wu and Wu's h* (equation 35): parts in proportion to their risk on the last flight under one plan.

A part fitted at k carries the risk of being missed until the end and, by the repair branch of equation 37, that of
whatever replaces it:

    p*(k | u) = Q(k | u) + Σ D(k, i | u) · R(i)        R(i) = mean of p*(i | u) over repaired parts

Unlike equation 37, R allows any number of further repairs. A sample serves wherever its kind of part is fitted, so its
density adds up p* over those flights, each weighted by the chance r(k) of a fitting there.
Where the plan has replacements, the flight before each counts like the last one.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from pdta.arrays import Array
from pdta.physics.detail import Detail
from pdta.physics.detection import Schedule
from pdta.sampling.cohort import SFPOF, Cohort
from pdta.sampling.fates import fates
from pdta.sampling.gaussians import widening
from pdta.sampling.metropolis import Chains
from pdta.sampling.scis import Scis, logarithm, start_chains
from pdta.sampling.space import Space

PILOT_DRAWS = 4000
MOST_FITTINGS = 4  # those with the largest shares of the risk stand for all


@dataclass(frozen=True, eq=False)
class ScisHStar(Scis):
    """A fitting is a kind of part and the number of the inspection that it follows, −1 for the part as built."""

    schedule: Schedule = ()

    def chains(self, space: Space, rng: np.random.Generator) -> Chains | None:
        chances, risks = self._renewal(rng)
        shares = chances * risks * [part is space.detail for part, _ in self._fittings]
        chosen = [k for k in np.argsort(-shares)[:MOST_FITTINGS] if shares[k] > 0]
        worth = np.append(self._leads_to @ risks, 1.0)

        def risk(cohort: Cohort) -> Array:
            return np.sum([chances[k] * np.tensordot(worth, self._fates(k, cohort), 1) for k in chosen], axis=0)

        if not chosen:
            return None
        return start_chains(lambda scores: logarithm(space.measure(scores, risk)), space.dimensions, rng)

    @cached_property
    def _looks(self) -> Schedule:
        return tuple(inspection for inspection in self.schedule if inspection.flight < self.life)

    @cached_property
    def _fittings(self) -> list[tuple[Detail, int]]:
        later = [(part, i) for part, at in self.site.repairs.fittings(self._looks).items() for i in at]
        return [(self.site.new, -1), *sorted(later, key=lambda fitting: fitting[1])]

    @cached_property
    def _leads_to(self) -> Array:
        """1 where a call, by inspection and then by class of size, brings about a fitting."""
        parts = [repair.part for repair in self.site.repairs][self.site.repairs.by_size]
        calls = [(None if one.replacement else part, i) for i, one in enumerate(self._looks) for part in parts]
        return np.array([[call == fitting for fitting in self._fittings] for call in calls], float).reshape(
            len(calls), len(self._fittings)
        )

    def _fates(self, fitting: int, cohort: Cohort) -> Array:
        """D for every inspection and class of size, and then Q: (inspections × classes + 1, draws, 1)."""
        i, sizes = self._fittings[fitting][1], self.site.repairs.sizes
        start = self._looks[i].flight if i >= 0 else 0
        end = next((one.flight for one in self._looks[i + 1 :] if one.replacement), self.life)
        since = np.array([[one.flight - start if start < one.flight < end else -1 for one in self._looks]], dtype=int)
        own, called = (
            next(fates(cohort, self._looks, since, sizes)),
            np.zeros((since.size, len(sizes) + 1, *cohort.centre.shape)),
        )
        called[since[0] >= 0] = own.repairs()
        at_end = own.missed[-1] * cohort.risks(np.array([end - start]))[0, SFPOF]
        return np.concatenate([called.reshape(-1, *at_end.shape), at_end[None]])

    def _mean_fates(self, detail: Detail, fittings: list[int], rng: np.random.Generator) -> Array:
        """From a pilot, shaped (fittings, inspections × classes + 1)."""
        space, search = Space(detail, self.life), widening(len(detail.random))
        scores = search.draw((PILOT_DRAWS if detail.random else 1,), rng)
        weights = search.weights(scores)
        return np.array([space.measure(scores, partial(self._fates, k)) @ weights for k in fittings]) / weights.sum()

    def _renewal(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """r and R of each fitting."""
        means = np.zeros((len(self._fittings), len(self._leads_to) + 1))
        means[:1] = self._mean_fates(self.site.new, [0], rng)
        for detail in self.site.repairs.fittings(self._looks):
            own = [k for k, (part, _) in enumerate(self._fittings) if k and part is detail]
            means[own] = self._mean_fates(detail, own, rng)
        steps, risks = means[:, :-1] @ self._leads_to, means[:, -1].copy()
        chances = np.array([i < 0 or self._looks[i].replacement is not None for _, i in self._fittings], float)
        for k in range(1, len(chances)):
            chances[k] += chances[:k] @ steps[:k, k]
        for k in reversed(range(len(chances) - 1)):
            risks[k] += steps[k, k + 1 :] @ risks[k + 1 :]
        return chances, risks
