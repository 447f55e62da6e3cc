"""The renewal sum of stage 2, taken one inspection at a time for many schedules at once.

A branch is the beginning of a schedule. All that its future depends on is, for the part as built and for the part
fitted at each inspection, the chance that it was fitted and each history's chance of having been missed since.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Method
from pdta.physics.posterior_draws import Draws
from pdta.planning.lookups import Tables
from pdta.risk.limits import Limit
from pdta.risk.rpi import Renewal
from pdta.sampling.cohort import FAILED, FAILING, SFPOF

REGARDLESS, SURVIVING = range(2)  # whether a part that would have failed can still be found


@dataclass(frozen=True, eq=False)
class Parts:
    """Parts of one kind, one to a row: the branch, the flight of fitting, `missed` by history, and their chance.

    `chance` is shaped (rows, 2, draws), with REGARDLESS and SURVIVING on its second axis.
    """

    branch: Array
    fitted: Array
    missed: Array
    chance: Array

    @classmethod
    def fresh(cls, tables: Tables, flight: int, chance: Array) -> Parts:
        rows = len(chance)
        return cls(np.arange(rows), np.full(rows, flight), np.ones((rows, tables.histories)), chance)

    @classmethod
    def joined(cls, pieces: Sequence[Parts]) -> Parts:
        return cls(*map(np.concatenate, zip(*(vars(piece).values() for piece in pieces), strict=True)))

    def renumbered(self, numbers: Array) -> Parts:
        """Without the rows of the branches whose new number is negative."""
        rows = np.flatnonzero(numbers[self.branch] >= 0)
        return Parts(numbers[self.branch[rows]], self.fitted[rows], self.missed[rows], self.chance[rows])


@dataclass(frozen=True, eq=False)
class Branches:
    """`tables` and `parts` go by kind of part. Survival is followed only if `survival` is set.

    `written_off` is the chance, by branch and draw, of a failure on a history that has been struck from `missed`.
    `choices` holds, for each candidate flight passed, 0 for no inspection or the number of a method from 1.
    """

    tables: tuple[Tables, ...]
    survival: bool
    parts: tuple[Parts, ...]
    written_off: Array
    cost: Array
    choices: Array

    @classmethod
    def root(cls, tables: tuple[Tables, ...], survival: bool) -> Branches:
        draws = max(len(own.draws) for own in tables)
        parts = tuple(Parts.fresh(own, 0, np.ones((1 - kind, 2, draws))) for kind, own in enumerate(tables))
        return cls(tables, survival, parts, np.zeros((1, draws)), np.zeros(1), np.zeros((1, 0), dtype=np.int16))

    @classmethod
    def joined(cls, pieces: Sequence[Branches]) -> Branches:
        firsts = np.cumsum([0, *map(len, pieces)])[:-1]
        shifted = [
            [replace(parts, branch=parts.branch + first) for parts in piece.parts]
            for piece, first in zip(pieces, firsts, strict=True)
        ]
        return replace(
            pieces[0],
            parts=tuple(map(Parts.joined, zip(*shifted, strict=True))),
            written_off=np.concatenate([piece.written_off for piece in pieces]),
            cost=np.concatenate([piece.cost for piece in pieces]),
            choices=np.concatenate([piece.choices for piece in pieces]),
        )

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def draws(self) -> Draws:
        return max((own.draws for own in self.tables), key=len)

    @property
    def size(self) -> int:
        """The numbers held."""
        return sum(parts.missed.size + parts.chance.size for parts in self.parts)

    def take(self, chosen: Array) -> Branches:
        """The branches with these indices, none of which may be repeated."""
        numbers = np.full(len(self), -1)
        numbers[chosen] = np.arange(len(chosen))
        parts = tuple(parts.renumbered(numbers) for parts in self.parts)
        return Branches(
            self.tables, self.survival, parts, self.written_off[chosen], self.cost[chosen], self.choices[chosen]
        )

    def inspected(self, flight: int, method: Method) -> tuple[Branches, Array]:
        """Every branch after an inspection, and its mean chance of a repair then, which needs `survival`."""
        repairs, written_off, kept = np.zeros((len(self), 2, self.written_off.shape[1])), self.written_off.copy(), []
        for tables, parts in zip(self.tables, self.parts, strict=True):
            found = tables.pod(method, flight - parts.fitted)
            found *= parts.missed
            kept.append(replace(parts, missed=parts.missed - found))
            fitting = parts.chance * tables.sum(found)[:, None]
            if self.survival:
                found *= tables.risk(FAILED, flight - parts.fitted)
                too_late = parts.chance[:, SURVIVING] * tables.sum(found)
                fitting[:, SURVIVING] = np.maximum(fitting[:, SURVIVING] - too_late, 0)
                np.add.at(written_off, parts.branch, too_late)
            np.add.at(repairs, parts.branch, fitting)
        if len(kept) > 1:
            kept[1] = Parts.joined([kept[1], Parts.fresh(self.tables[1], flight, repairs)])
        return replace(self, parts=tuple(kept), written_off=written_off), self.draws.mean(repairs[:, SURVIVING])

    def total(self, values: Iterator[Array], mode: int) -> Array:
        """The sum over the parts of each branch of `values`, one array of (rows, histories) for each kind.

        Those arrays are overwritten. The result is shaped (branches, draws).
        """
        total = np.zeros_like(self.written_off)
        for tables, parts, value in zip(self.tables, self.parts, values, strict=True):
            value *= parts.missed
            np.add.at(total, parts.branch, parts.chance[:, mode] * tables.sum(value))
        return total

    def risk(self, flight: int, limits: Sequence[Limit]) -> Renewal:
        """By branch and draw, with no further inspection. What none of the `limits` needs is left at zero."""
        measures, none = {limit.measure for limit in limits}, np.zeros_like(self.written_off)

        def total(which: int, mode: int) -> Array:
            kinds = zip(self.tables, self.parts, strict=True)
            return self.total((tables.risk(which, flight - parts.fitted) for tables, parts in kinds), mode)

        return Renewal(
            total(SFPOF, REGARDLESS) if "sfpof" in measures else none,
            total(FAILED, SURVIVING) + self.written_off if measures != {"sfpof"} else none,
            total(FAILING, SURVIVING) if "hazard" in measures else none,
            none[:0],
        )

    def usage(self, flight: int, limits: Sequence[Limit]) -> Array:
        """Each branch's greatest ratio of risk to limit at that flight."""
        drawn = self.risk(flight, limits)
        measures = drawn.measures()
        mean = (measures if measures.shape[-1] == 1 else drawn.mean(self.draws).measures())[..., 0]
        return np.max([limit.usage(mean, measures, self.draws) for limit in limits], axis=0)


def needs_survival(limits: Sequence[Limit]) -> bool:
    return any(limit.measure != "sfpof" for limit in limits)
