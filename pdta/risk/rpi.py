"""Recursive probability integration (Shiao, Boyd and Fawaz), as a renewal sum over inspections and kinds of part.

With r(k, m) the chance that a part of kind m is fitted at inspection k, and r = 1 for the part in place at flight 0,

    r(i, n) = Σ r(k, m) · D(k, m; i, n)        risk(t) = Σ r(k, m) · Q(k, m; t)

D is the chance that a part fitted at k is first called at i and gets repair n, and Q the risk at t of such a part
missed since. A replacement ends every part before it, and fits its own kind at every site that has not failed.
`sfpof` leaves survival out of all this; the other measures put it in.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detail import Detail
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.physics.repairs import Repairs
from pdta.sampling.cohort import FAILED, FAILING, SFPOF, Cohort
from pdta.sampling.fates import Fates, fates
from pdta.sampling.front import Front, meets_a_jump
from pdta.sampling.weights import Weights

Pieces = Iterable[tuple[Cohort, Weights]]
MEASURES = ("sfpof", "hazard", "cpof")
MOST_RISKS = 4_000_000  # flights × histories held at once
MANY_ROWS = 200  # of weights, from which a loop over flights is faster than cumsum down the first axis
NONE_LEFT = 1e-12
IN_PLACE = -1  # in place of the number of an inspection, for the part that is there before any
REGARDLESS, SURVIVING = range(2)  # whether a part that would have failed can still be found


@dataclass(frozen=True, eq=False)
class Renewal:
    """Chances for one site, shaped (flights, rows of weights). `repairs` is (inspections, kinds of repair, rows)."""

    sfpof: Array
    cpof: Array
    failing: Array
    repairs: Array

    @property
    def reaching(self) -> Array:
        return 1 - self.cpof + self.failing

    @property
    def hazard(self) -> Array:
        reaching = self.reaching
        return np.where(reaching > NONE_LEFT, self.failing / np.maximum(reaching, TINY), 1.0)

    def measures(self) -> Array:
        """Shaped (measures, flights, rows), in the order of MEASURES."""
        return np.array([self.sfpof, self.hazard, self.cpof])

    def mean(self, draws: Draws) -> Renewal:
        return Renewal(*(draws.mean(array)[..., None] for array in vars(self).values()))


class Service(NamedTuple):
    """A part fitted at flight `origin`. Until it is replaced, it meets these `looks` and flies these `flights`."""

    origin: int
    looks: slice
    flights: slice


def integrate(
    first: Pieces | Detail,
    repairs: Repairs,
    pieces_of: Callable[[Detail], Pieces],
    schedule: Schedule,
    flights: Array,
    sfpof: bool = True,
    fronts: bool = True,
) -> Renewal:
    """The risk at `flights`, which must rise from at least 1 and include the flight of every later inspection.

    `first` is the part in place at flight 0, with no pieces if it is ideal. `pieces_of` gives any that is fitted.
    A `first` that is just a kind of part shares one pass over its histories with the repairs that leave that kind.
    An inspection at flight 0 meets `first` before it flies. Without `sfpof` that measure is left at 0.
    Without `fronts`, a POD that jumps is left to the cells.
    """
    if not schedule:
        risk = _uninspected(pieces_of(first) if isinstance(first, Detail) else first, flights, sfpof)
        return _renewal(risk, np.zeros((0, len(repairs), risk.shape[-1])))
    transitions = partial(_transitions, repairs=repairs, schedule=schedule, flights=flights, sfpof=sfpof, fronts=fronts)
    fittings = repairs.fittings(schedule)
    kinds = {part: transitions(pieces_of(part), at) for part, at in fittings.items() if part is not first}
    if isinstance(first, Detail):
        taken, risk = transitions(pieces_of(first), [IN_PLACE, *fittings.get(first, ())])
        kinds |= {first: (taken[1:], risk[1:])} if first in fittings else {}
    else:
        taken, risk = transitions(first, [IN_PLACE])
    taken, risk = taken[0], risk[0]
    rows = max([risk.shape[-1], *(later.shape[-1] for _, later in kinds.values())])
    done = np.zeros((len(schedule), len(repairs), 2, rows))
    done[:, repairs.by_size] = taken
    fitted = {part: np.zeros((len(at), 2, rows)) for part, at in fittings.items()}
    for i, inspection in enumerate(schedule):
        before = {part: bisect_left(at, i) for part, at in fittings.items()}
        if inspection.replacement is None:
            for part, k in before.items():
                done[i, repairs.by_size] += (fitted[part][:k, None] * kinds[part][0][:k, i]).sum(axis=0)
        else:
            lost = risk[:, FAILED].sum(axis=0)
            for part, k in before.items():
                lost = lost + (fitted[part][:k, SURVIVING] * kinds[part][1][:k, :, FAILED].sum(axis=1)).sum(axis=0)
            done[i, repairs.number(inspection.replacement)] = np.ones(rows), np.maximum(1 - lost, 0) + np.zeros(rows)
        for part, k in before.items():
            if i in fittings[part][k : k + 1]:
                fitted[part][k] = done[i, repairs.leaving(part)].sum(axis=0)
    for part, (_, later) in kinds.items():
        chances = fitted[part][:, [REGARDLESS, SURVIVING, SURVIVING]]
        risk = risk + np.einsum("kmd,ktmd->tmd", chances, later)
    return _renewal(risk, done[:, :, SURVIVING])


def _renewal(risk: Array, repairs: Array) -> Renewal:
    """From Q, summed over all parts."""
    np.maximum(risk, 0, out=risk)
    if risk.shape[-1] < MANY_ROWS:
        risk[:, FAILED] = risk[:, FAILED].cumsum(axis=0)
    else:
        for before, row in pairwise(risk[:, FAILED]):
            row += before
    np.minimum(risk, 1, out=risk)
    return Renewal(risk[:, SFPOF], risk[:, FAILED], risk[:, FAILING], repairs.clip(0, 1))


def _uninspected(pieces: Pieces, flights: Array, sfpof: bool) -> Array:
    """Q of the part in place, as `_transitions` would give it with far more to keep track of."""
    wanted, sums = slice(SFPOF if sfpof else FAILED, None), np.zeros(1)
    for cohort, weights in pieces:
        sums = sums + weights.sum(_by_span(cohort.risks(flights).copy(), cohort)[:, wanted])
    risk = np.zeros((len(flights), 3, sums.shape[-1]))
    risk[:, wanted] = sums
    return risk


def _by_span(risks: Array, cohort: Cohort) -> Array:
    """`Cohort.risks`, changed in place to count FAILED from the row before."""
    risks[1:, FAILED] -= risks[:-1, FAILED]
    risks[0, FAILED] -= cohort.failed_before
    return risks


def services(fittings: Sequence[int], schedule: Schedule, flights: Array) -> list[Service]:
    """Of parts fitted at the inspections with these numbers. A replacement overrides a look on its flight."""
    ends = [i for i, inspection in enumerate(schedule) if inspection.replacement is not None]
    made = []
    for i in fittings:
        origin = 0 if i == IN_PLACE else schedule[i].flight
        end = next((end for end in ends if end > i), len(schedule))
        last = schedule[end].flight if end < len(schedule) else flights[-1]
        made.append(Service(origin, slice(i + 1, end), slice(*flights.searchsorted([origin, last], "right"))))
    return made


def followed(
    cohort: Cohort, parts: Sequence[Service], schedule: Schedule, flights: Array, sizes: Sequence[float] = ()
) -> Iterator[tuple[int, Array, Fates]]:
    """For each of the `parts` that flies at all: its index, `Cohort.risks` at its flights, and its fates."""
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    for group, elapsed in _groups(parts, flights, MOST_RISKS // cohort.centre.size):
        risks, since = cohort.risks(elapsed), np.full((len(group), len(looks)), -1)
        for row, part in zip(since, (parts[k] for k in group), strict=True):
            row[part.looks] = looks[part.looks] - part.origin
        for k, own in zip(group, fates(cohort, schedule, since, sizes), strict=True):
            yield k, risks[elapsed.searchsorted(flights[parts[k].flights] - parts[k].origin)], own


def _transitions(
    pieces: Pieces,
    fittings: Sequence[int],
    repairs: Repairs,
    schedule: Schedule,
    flights: Array,
    sfpof: bool,
    fronts: bool,
) -> tuple[Array, Array]:
    """D and Q of parts of one kind, fitted at the inspections with these numbers.

    D is (fittings, inspections, classes of size, 2, rows): without survival, then with it. Q is (fittings, flights, 3,
    rows), as in `Cohort.risks`, but with FAILED counted from the previous one of `flights`.
    """
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    parts, wanted = services(fittings, schedule, flights), slice(SFPOF if sfpof else FAILED, None)
    taken = np.zeros((len(parts), len(looks), len(repairs.sizes) + 1, 2, 1))
    risk = np.zeros((len(parts), len(flights), 3, 1))
    for cohort, weights in pieces:
        if weights.rows > risk.shape[-1]:
            taken, risk = (np.zeros((*array.shape[:-1], weights.rows)) for array in (taken, risk))
        mended = fronts and cohort.centre.shape[1] > 1 and meets_a_jump(cohort.curves.detail, schedule)
        for k, own, fate in followed(cohort, parts, schedule, flights, repairs.sizes):
            origin, met, flown = parts[k]
            so_far = None
            if len(looks[met]):
                so_far = fate.missed[looks[met].searchsorted(flights[flown])]
                sound = 1 - own[flights[flown].searchsorted(looks[met]), FAILED]
                if looks[met][0] == 0:
                    sound[0] = 1 - cohort.failed_before
                called = fate.repairs()
                if sfpof:
                    taken[k, met, :, REGARDLESS] += weights.sum(called)
                taken[k, met, :, SURVIVING] += weights.sum(called, sound)
            if so_far is not None and mended:
                mends = Front(cohort, schedule[met], origin, flights[flown] - origin).mends(own, so_far)
                own, so_far = np.multiply(_by_span(own, cohort), so_far[:, None], out=own), None
                for place, amount in mends:
                    own[place] += amount
            else:
                own = _by_span(own, cohort)
            risk[k, flown, wanted] += weights.sum(own[:, wanted], so_far)
    return taken, risk


def _groups(parts: Sequence[Service], flights: Array, most: int) -> Iterator[tuple[list[int], Array]]:
    """Parts in runs that share their elapsed times, with no more of those than fit in memory."""
    group: list[int] = []
    elapsed = flights[:0]
    for k, part in enumerate(parts):
        own = flights[part.flights] - part.origin
        if not len(own):
            continue
        joined = np.union1d(elapsed, own) if group else own
        if group and len(joined) > max(most, len(elapsed)):
            yield group, elapsed
            group, joined = [], own
        group.append(k)
        elapsed = joined
    if group:
        yield group, elapsed
