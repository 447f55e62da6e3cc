"""Recursive probability integration (Shiao, Boyd and Fawaz), as a renewal sum.

With r(k) the chance of a repair at inspection k, and the part as built counting as r = 1 at flight 0,

    r(i) = Σ r(k) · D(k, i)        risk(t) = Σ r(k) · Q(k, t)

D is the chance that a part fitted at k is first found at i, and Q the risk at t of such a part missed since.
`sfpof` leaves survival out of both; the other measures put it in.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.sampling.cohort import FAILED, FAILING, SFPOF, Cohort
from pdta.sampling.population import Weights

Pieces = Iterable[tuple[Cohort, Weights]]
MEASURES = ("sfpof", "hazard", "cpof")
MOST_RISKS = 4_000_000  # flights × histories held at once
NONE_LEFT = 1e-12


@dataclass(frozen=True, eq=False)
class Renewal:
    """Chances for one site. The first axis is flights, or inspections for `repairs`; the last is rows of weights."""

    sfpof: Array
    cpof: Array
    failing: Array
    repairs: Array

    @property
    def reaching(self) -> Array:
        return 1 - self.cpof + self.failing

    @property
    def hazard(self) -> Array:
        return np.where(self.reaching > NONE_LEFT, self.failing / np.maximum(self.reaching, TINY), 1.0)

    def measures(self) -> Array:
        """Shaped (measures, flights, rows), in the order of MEASURES."""
        return np.stack([self.sfpof, self.hazard, self.cpof])

    def mean(self, draws: Draws) -> Renewal:
        return Renewal(*(draws.mean(array)[..., None] for array in vars(self).values()))


def integrate(first: Pieces, repaired: Pieces | None, schedule: Schedule, flights: Array) -> Renewal:
    """The risk at `flights`, which must rise from at least 1 and include the flight of every later inspection.

    `first` is the part in place at flight 0, and `repaired` what replaces it; None never fails again.
    An inspection at flight 0 looks at `first` before it flies.
    """
    found, risk = (array[0] for array in _transitions(first, np.zeros(1, dtype=int), schedule, flights, in_place=True))
    if repaired is not None and schedule:
        fitted = np.array([inspection.flight for inspection in schedule])
        refound, later = _transitions(repaired, fitted, schedule, flights)
        found = found + np.zeros(refound.shape[-1])
        for i in range(1, len(schedule)):
            found[i] += (found[:i] * refound[:i, i]).sum(axis=0)
        risk = risk + np.einsum("kmd,ktmd->tmd", found[:, [0, 1, 1]], later + np.zeros(found.shape[-1]))
    cpof = np.cumsum(np.maximum(risk[:, FAILED], 0), axis=0)
    return Renewal(*(np.clip(array, 0, 1) for array in (risk[:, SFPOF], cpof, risk[:, FAILING], found[:, 1])))


def _transitions(
    pieces: Pieces, origins: Array, schedule: Schedule, flights: Array, in_place: bool = False
) -> tuple[Array, Array]:
    """D and Q of parts fitted at each of the `origins`. Only a part `in_place` meets an inspection at its origin.

    D is (origins, inspections, 2, rows): without survival, then with it. Q is (origins, flights, 3, rows), as in
    `Cohort.risks`, but with FAILED counted from the previous one of `flights`.
    """
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    found = risk = np.empty(0)
    for cohort, weights in pieces:
        if not risk.size:
            rows = weights.rows
            found, risk = np.zeros((len(origins), len(looks), 2, rows)), np.zeros((len(origins), len(flights), 3, rows))
        for group, elapsed in _groups(origins, flights, MOST_RISKS // cohort.centre.size):
            risks = cohort.risks(elapsed)
            pods, pod_row = _pods(cohort, origins[group], schedule, in_place)
            for k, rows_of_pods in zip(group, pod_row, strict=True):
                ahead = int(np.searchsorted(flights, origins[k], "right"))
                due = 0 if in_place else int(np.searchsorted(looks, origins[k], "right"))
                own, pod = risks[np.searchsorted(elapsed, flights[ahead:] - origins[k])], pods[rows_of_pods[due:]]
                so_far = None
                if len(pod):
                    missed = _first_finds(pod)
                    so_far = missed[np.searchsorted(looks[due:], flights[ahead:])]
                    sound = 1 - own[np.searchsorted(flights[ahead:], looks[due:]), FAILED]
                    if looks[due] == 0:
                        sound[0] = 1 - cohort.failed_before
                    found[k, due:, :1] += weights.sum(pod[:, None])
                    found[k, due:, 1:] += weights.sum(pod[:, None], sound)
                own[1:, FAILED] -= own[:-1, FAILED]
                own[0, FAILED] -= cohort.failed_before
                risk[k, ahead:] += weights.sum(own, so_far)
    return found, risk


def _first_finds(pod: Array) -> Array:
    """The chance of no find after 0, 1, ... looks. Each POD becomes, in place, the chance of a first find."""
    missed = np.ones((len(pod) + 1, *pod.shape[1:]))
    np.subtract(1, pod, out=missed[1:])
    for look in range(2, len(missed)):  # several times faster than cumprod down the first axis
        missed[look] *= missed[look - 1]
    pod *= missed[:-1]
    return missed


def _groups(origins: Array, flights: Array, most: int) -> Iterator[tuple[list[int], Array]]:
    """Origins in runs that share their elapsed times, with no more of those than fit in memory."""
    group: list[int] = []
    elapsed = flights[:0]
    for k in np.flatnonzero(origins < flights[-1]).tolist():
        own = flights[flights > origins[k]] - origins[k]
        joined = np.union1d(elapsed, own)
        if group and len(joined) > max(most, len(elapsed)):
            yield group, elapsed
            group, joined = [], own
        group.append(k)
        elapsed = joined
    if group:
        yield group, elapsed


def _pods(cohort: Cohort, origins: Array, schedule: Schedule, in_place: bool) -> tuple[Array, Array]:
    """Each distinct look's chance of finding each history, and where to find it by origin and inspection."""
    tables = [np.zeros((0, *cohort.centre.shape))]
    row = np.zeros((len(origins), len(schedule)), dtype=int)
    for methods in dict.fromkeys(inspection.methods for inspection in schedule):
        using = [i for i, inspection in enumerate(schedule) if inspection.methods == methods]
        since = np.array([schedule[i].flight for i in using]) - origins[:, None]
        elapsed = np.unique(since if in_place else since[since > 0])
        row[:, using] = sum(map(len, tables)) + np.searchsorted(elapsed, since)
        tables.append(cohort.found(methods, elapsed))
    return np.concatenate(tables), row
