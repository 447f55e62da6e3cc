"""What the inspections of a schedule do to each history of a cohort: miss it, find it, or call it falsely."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detection import Method, Schedule
from pdta.physics.repeated_looks import Score, Sighting
from pdta.sampling.cohort import Cohort

Methods = tuple[Method, ...]


class Fates(NamedTuple):
    """Chances by inspection and history, whether or not the part has failed.

    `missed` is that of no call after 0, 1, ... inspections. `found` is that of the first call being a real find, with
    the classes of size on its second axis. `false` is that of its being a false one, or None if there are none.
    """

    missed: Array
    found: Array
    false: Array | None

    def repairs(self) -> Array:
        """`found`, with the false calls added in place to the class of the smallest cracks."""
        if self.false is not None:
            self.found[:, 0] += self.false
        return self.found


def fates(cohort: Cohort, schedule: Schedule, since: Array, sizes: Sequence[float] = ()) -> Iterator[Fates]:
    """For each row of `since`, the flights that a part has flown at each inspection; negative at one that it skips.

    The rising `sizes` are the least of each class but the first.
    """
    used = [inspection.methods for inspection in schedule]
    plain = [tuple(method for method in methods if method.is_plain) for methods in used]
    pods, pod_row = _tabled(cohort.found, plain, since, cohort.centre.shape)
    others = {
        method: _tabled(cohort.found, [(method,) if method in own else None for own in used], since, pods.shape[1:])
        for method in dict.fromkeys(method for methods in used for method in methods if not method.is_plain)
    }
    if sizes:
        shares, share_row = _tabled(partial(size_shares, cohort, sizes), used, since, (len(sizes) + 1, *pods.shape[1:]))
    for part, met in enumerate(since >= 0):
        found, false = pods[pod_row[part, met]], None
        if others:
            clear = 1 - found
            for method, (table, row) in others.items():
                if len(using := np.flatnonzero(row[part, met] >= 0)):
                    own, called = _in_turn(cohort, method, table[row[part, met][using]])
                    found[using] += (1 - found[using]) * own
                    clear[using] *= 1 - called
            if any(np.any(method.false_call) for method in others):
                false = np.maximum(1 - found - clear, 0)
        missed = _first_calls(found, false)
        yield Fates(missed, found[:, None] * shares[share_row[part, met]] if sizes else found[:, None], false)


def size_shares(cohort: Cohort, sizes: Sequence[float], methods: Methods, elapsed: Array) -> Array:
    """How the finds in each cell divide among the classes of size, shaped (elapsed, classes, curves, cells)."""
    found = np.maximum(cohort.found(methods, elapsed), TINY)
    larger = [np.ones_like(found), *(cohort.found(methods, elapsed, size) / found for size in sizes), 0 * found]
    return -np.diff(np.minimum.accumulate(np.stack(larger, axis=1), axis=1), axis=1)


def _in_turn(cohort: Cohort, method: Method, found: Array) -> tuple[Array, Array]:
    """The chances of a find and of any call at each of one method's looks, given that it has called none before."""
    method = method.at(cohort.curves.columns)
    if method.correlation:
        score = cohort.scores.get(method.name) or Score(method.correlation)
        found = score.given([Sighting.clear(method, one) for one in found])
    return found, found + method.false_calls(found)


def _first_calls(found: Array, false: Array | None) -> Array:
    """The chance of no call after 0, 1, ... looks. Each argument becomes, in place, the chance of being the first."""
    missed = np.ones((len(found) + 1, *found.shape[1:]))
    np.subtract(1, found if false is None else np.minimum(found + false, 1), out=missed[1:])
    for look in range(2, len(missed)):  # several times faster than cumprod down the first axis
        missed[look] *= missed[look - 1]
    found *= missed[:-1]
    if false is not None:
        false *= missed[:-1]
    return missed


def _tabled(
    compute: Callable[[Methods, Array], Array], used: Sequence[Methods | None], since: Array, shape: tuple[int, ...]
) -> tuple[Array, Array]:
    """A row for each distinct look, and where to find it by part and inspection: at −1 if `used` is None there."""
    tables: list[Array] = []
    row, kinds = np.full(since.shape, -1), dict.fromkeys(used)
    for methods in kinds:
        met = since >= 0 if len(kinds) == 1 else (since >= 0) & [own == methods for own in used]
        if methods is not None and len(asked := since[met]):
            elapsed = np.unique(asked)
            row[met] = sum(map(len, tables)) + elapsed.searchsorted(asked)
            tables.append(compute(methods, elapsed))
    return tables[0] if len(tables) == 1 else np.concatenate([np.zeros((0, *shape)), *tables]), row
