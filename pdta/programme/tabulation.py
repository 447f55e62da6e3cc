"""From an aircraft's model at one location to its flat tables.

The posterior is averaged into the weights of the histories, and like histories are merged. That is exact for a limit on
the mean, but for survival. A quantile, or an unknown that the fleet shares, is matched exactly with no inspections.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np

from pdta.arrays import TINY, Array
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.installed import InstalledPart
from pdta.inference.watched import BinnedWeights
from pdta.physics.detection import Method
from pdta.physics.posterior_draws import Draws
from pdta.programme.flat_tables import Looks, Part, blind, scores_of
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit
from pdta.sampling.cohort import FAILED, FAILING, Cohort
from pdta.sampling.fates import size_shares
from pdta.sampling.shared_nodes import ROOTS
from pdta.sampling.weights import Weights

MOST_RISKY, MOST_COMMON = 80, 32  # histories that are kept of one part; more are merged
SLIGHT_RISK = 1e-6  # of a limit, from one history
SLIGHT_CALLS = 1e-8  # the chance that one history is there and is called
AROUND_QUANTILE = 0.02  # of the draws on each side of a quantile, whose histories stand for it
MOST_READINGS = 8  # of what may be installed; leaving one out only leaves it to the confirmation


@dataclass(frozen=True, eq=False)
class Tabulation:
    """`slots` are the flights from today at which work can be done, and `months` those at the end of each month."""

    model: AircraftModel
    fineness: Fineness
    draws: Draws
    limits: Sequence[Limit]
    methods: Sequence[Method]
    slots: Array
    months: Array

    def in_place(self) -> Part:
        """Over all sites. Each way of reading the records has limits of its own, and the first gives the repairs."""
        flawed = [[one for one in reading if self.model.accounts[one[0]]] for reading in self.model.readings]
        readings = [
            list(zip(accounts, (count for _, count in reading), strict=True))
            for reading in flawed
            for accounts in islice(product(*(self.model.accounts[history] for history, _ in reading)), MOST_READINGS)
        ][:MOST_READINGS]
        parts = []
        for account in dict.fromkeys(account for reading in readings for account, _ in reading):
            counts = np.array([sum(count for own, count in reading if own is account) for reading in readings])
            part = self._part(account)
            risk = (part.risk[:, None] * counts[:, None, None]).reshape(
                -1, len(counts) * len(self.limits), len(self.months)
            )
            parts.append(Part(part.risky, risk, part.common, part.takes * counts[0]))
        return Part(
            tuple(map(_joined, zip(*(part.risky for part in parts), strict=True))),
            np.concatenate([part.risk for part in parts]),
            tuple(map(_joined, zip(*(part.common for part in parts), strict=True))),
            np.concatenate([part.takes for part in parts], axis=-1),
        )

    def fitted(self, repairs: Sequence[int], limits: int) -> tuple[Part | None, ...]:
        """For each repair, its part if it is among those numbers. `limits` is how many `in_place` has."""
        details = [one.part if number in repairs else None for number, one in enumerate(self.model.repairs)]
        parts = {}
        for detail in dict.fromkeys(filter(None, details)):
            part = self._part(self.model.spares[detail])
            risk = np.tile(part.risk, (1, limits // len(self.limits), 1))
            parts[detail] = Part(part.risky, risk, part.common, part.takes) if len(risk) or part.takes.size else None
        return tuple(parts[detail] if detail else None for detail in details)

    def _part(self, account: InstalledPart | None) -> Part:
        piece = self.model.piece(account, self.fineness) if account else None
        if piece is None:
            return self._unaccounted()
        cohort, weights = piece
        risks, pool = cohort.risks(self.months), _Pool(weights, self.draws)
        risk = np.stack([pool.weighed(risks[:, FAILING], limit) / limit.value for limit in self.limits])
        risky = _Merger(risk.max(axis=(0, 1)), SLIGHT_RISK, MOST_RISKY, cohort, self.methods, self.slots)
        failed = np.concatenate([cohort.failed_before[None], risks[:, FAILED]])
        sound = 1 - failed[np.searchsorted(np.append(0, self.months), self.slots)]
        calls = np.zeros((len(self.methods), len(self.slots), len(self.model.repairs), cohort.centre.size))
        for own, method in zip(calls, self.methods, strict=True):
            own[:, self.model.repairs.by_size] = self._calls(cohort, pool, method, sound)
        common = _Merger(
            calls.sum(axis=2).max(axis=(0, 1), initial=0), SLIGHT_CALLS, MOST_COMMON, cohort, self.methods, self.slots
        )
        takes = common.summed(calls)
        for own, looks in zip(takes, common.looks, strict=True):
            called = (looks.found + (looks.poi - looks.found) * looks.false_call)[:, None]
            own[:] = np.where(called > SLIGHT_CALLS, own / np.maximum(called, SLIGHT_CALLS), 0.0)
        return Part(risky.looks, np.moveaxis(risky.summed(risk), -1, 0).copy(), common.looks, takes.astype(np.float32))

    def _calls(self, cohort: Cohort, pool: _Pool, method: Method, sound: Array) -> Array:
        """The chance of each history and of a first look calling it, shaped (slots, repairs by size, histories)."""
        found, sizes = cohort.found((method,), self.slots), self.model.repairs.sizes
        calls = found[:, None] * (size_shares(cohort, sizes, (method,), self.slots) if sizes else 1.0)
        calls[:, 0] += method.at(cohort.curves.columns).false_calls(found)
        called = calls.sum(axis=1)
        shares = (calls / np.maximum(called, TINY)[:, None]).reshape(*calls.shape[:2], -1)
        return shares * pool.weighed(called * sound)[:, None]

    def _unaccounted(self) -> Part:
        """A part that the model cannot account for: it fails at once, and no look finds it."""
        never = np.zeros((len(self.slots), 1)), np.zeros(1), np.zeros(1)
        looks = tuple(Looks(*never, one.correlation, scores_of(one.correlation)[1][None]) for one in self.methods)
        risk = np.ones((1, 1, len(self.months))) / np.array([[limit.value] for limit in self.limits])
        return Part(looks, risk, looks, np.zeros((len(looks), len(self.slots), len(self.model.repairs), 1), np.float32))


def _joined(looks: Sequence[Looks]) -> Looks:
    found, poi, false_call, correlations, scores = zip(*(vars(one).values() for one in looks), strict=True)
    return Looks(np.hstack(found), np.hstack(poi), np.hstack(false_call), correlations[0], np.vstack(scores))


@dataclass(frozen=True, eq=False)
class _Pool:
    """Puts the posterior into one weight for each history."""

    weights: Weights
    draws: Draws

    def weighed(self, values: Array, limit: Limit | None = None) -> Array:
        """(times, curves, cells) becomes (times, histories), whose sum is the mean, or the limit's quantile."""
        if limit is None or limit.quantile is None or self.weights.rows == 1:
            return self._under(values, self.draws.weights if self.weights.rows > 1 else np.ones(1))
        drawn = self.draws.of_plain(self.weights.sum(values))
        wanted = np.quantile(drawn, limit.quantile, axis=-1)
        time = int(np.abs(np.log(np.maximum(wanted, TINY)) - np.log(limit.value)).argmin())
        near, ranks = np.zeros(len(self.draws)), np.argsort(drawn[time], kind="stable")
        low, high = (int(np.clip(limit.quantile + side * AROUND_QUANTILE, 0, 1) * len(ranks)) for side in (-1, 1))
        near[ranks[min(low, len(ranks) - 1) : high + 1]] = 1.0
        weighed = self._under(values, near)
        return weighed * (wanted / np.maximum(weighed.sum(axis=1), TINY))[:, None]

    def _under(self, values: Array, by_draw: Array) -> Array:
        weights, used = self.weights, np.flatnonzero(by_draw)
        shares = (by_draw if weights.totals is None else by_draw / weights.totals)[used]
        curves, cells = (rows[used] if len(rows) > 1 else rows for rows in (weights.curves, weights.cells))
        pooled = (curves * shares[:, None]).T @ np.broadcast_to(cells, (len(used), cells.shape[1]))
        flat = (values if weights.likelihood is None else values * weights.likelihood).reshape(len(values), -1)
        shape = len(pooled), weights.blend.nodes if weights.blend else 1, pooled.shape[1]
        places = weights.places if isinstance(weights, BinnedWeights) else np.arange(flat.shape[1])
        curve, node, cell = np.unravel_index(places, shape)
        if weights.blend is None:
            return flat * pooled[curve, cell]
        blend = weights.blend.shares[used]
        if blend.ndim == 1:
            return flat * pooled[curve, cell] * (np.bincount(blend, shares, shape[1]) / shares.sum())[node]
        binned = np.reshape([np.bincount(places, row, np.prod(shape)) for row in flat], (-1, *shape)).swapaxes(1, 2)
        brought = _of_nodes(Weights(curves, cells).sum(binned), blend, shares, by_draw[used])
        within = flat * pooled[curve, cell] / np.maximum((binned * pooled).sum(axis=(2, 3)), TINY)[:, node]
        return within * brought[:, node]


def _of_nodes(sums: Array, blend: Array, shares: Array, most: Array) -> Array:
    """What each node brings to the mean, by time. A `Blend` is homogeneous in its sums, so its slopes add up to it.

    No draw brings more than its weight, `most`. One that all but rules out the part's history has a vast share.
    """
    roots = np.maximum(sums, 0.0)
    for _ in range(ROOTS):
        np.sqrt(roots, out=roots)
    terms = roots * blend.T
    blended = np.maximum(terms.sum(axis=1), 0)
    slopes = np.minimum(blended ** (2**ROOTS - 1) * shares, most / np.maximum(blended, TINY))
    brought = np.einsum("tnd,td->tn", terms, slopes)
    positive = np.maximum(brought, 0)
    return positive * (np.maximum(brought.sum(axis=1), 0) / np.maximum(positive.sum(axis=1), TINY))[:, None]


@dataclass(frozen=True, eq=False)
class _Merger:
    """Keeps the histories whose `importance` is more than `slight`, in at `most` groups that are found alike."""

    importance: Array
    slight: float
    most: int
    cohort: Cohort
    methods: Sequence[Method]
    slots: Array

    @cached_property
    def _found(self) -> list[Array]:
        return [self.cohort.found((method,), self.slots).reshape(len(self.slots), -1) for method in self.methods]

    @cached_property
    def _kept(self) -> Array:
        kept = np.flatnonzero(self.importance > self.slight)
        ease = sum((found[:, kept].sum(axis=0) for found in self._found), np.zeros(len(kept)))
        return kept[np.argsort(ease, kind="stable")]

    def _sums(self, kept: Array) -> Array:
        groups = min(len(self._kept), self.most)
        return np.add.reduceat(kept, np.arange(groups) * len(self._kept) // groups, axis=-1) if groups else kept

    def summed(self, array: Array) -> Array:
        return self._sums(array[..., self._kept])

    def _mean(self, kept: Array) -> Array:
        importance = self.importance[self._kept]
        return self._sums(kept * importance) / self._sums(importance)

    def _flat(self, number: Array | float) -> Array:
        return np.broadcast_to(number, self.cohort.centre.shape).ravel()[self._kept]

    @cached_property
    def looks(self) -> tuple[Looks, ...]:
        looks = []
        for method, found in zip(self.methods, self._found, strict=True):
            numbers = method.at(self.cohort.curves.columns)
            poi, false_call = (self._mean(self._flat(one)) for one in (numbers.poi, numbers.false_call))
            scores = self._mean(self._scores(method).T).T.astype(np.float32)
            looks.append(Looks(self._mean(found[:, self._kept]), poi, false_call, method.correlation, scores))
        return tuple(looks)

    def _scores(self, method: Method) -> Array:
        """What its past looks say of each history's score."""
        state = np.tile(scores_of(method.correlation)[1], (len(self._kept), 1))
        for past in score.past if (score := self.cohort.scores.get(method.name)) else ():
            found, poi, if_seen, if_blind = map(self._flat, past)
            unseen = blind(found, poi, method.correlation)
            state *= (1 - unseen) * if_seen[:, None] + unseen * if_blind[:, None] + TINY**0.1
            state /= state.sum(axis=1, keepdims=True)
        return state
