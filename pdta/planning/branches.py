"""The renewal sum of stage 2, taken one inspection at a time for many schedules at once.

A branch is the beginning of a schedule. All that its future depends on is, for the part as built and for each kind
of part fitted at each inspection, the chance that it was fitted and each history's chance of having been missed since.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Inspection, Method
from pdta.physics.posterior_draws import Draws
from pdta.planning.lookups import Kinds, Tables
from pdta.risk.limits import Limit
from pdta.risk.rpi import REGARDLESS, SURVIVING, Renewal
from pdta.sampling.cohort import FAILED, FAILING, SFPOF


@dataclass(frozen=True, eq=False)
class Parts:
    """Parts of one kind, one to a row: the branch, the flight of fitting, `missed` by history, and their chance.

    `chance` is shaped (rows, 2, draws), with REGARDLESS and SURVIVING on its second axis.
    `pasts` numbers each row's misses by each correlated method, as `Pasts` does.
    """

    branch: Array
    fitted: Array
    missed: Array
    chance: Array
    pasts: Mapping[Method, Array] = field(default_factory=dict)

    @classmethod
    def fresh(cls, tables: Tables, flight: int, chance: Array) -> Parts:
        rows = len(chance)
        return cls(np.arange(rows), np.full(rows, flight), np.ones((rows, tables.histories)), chance)

    @classmethod
    def joined(cls, pieces: Sequence[Parts]) -> Parts:
        arrays = zip(*((piece.branch, piece.fitted, piece.missed, piece.chance) for piece in pieces), strict=True)
        methods = {method for piece in pieces for method in piece.pasts}
        pasts = {method: np.concatenate([piece.past(method) for piece in pieces]) for method in methods}
        branch, fitted, missed, chance = map(np.concatenate, arrays)
        return cls(branch, fitted, missed, chance, pasts)

    def past(self, method: Method) -> Array:
        return self.pasts.get(method, np.zeros_like(self.branch))

    def inspected(self, tables: Tables, flight: int, method: Method) -> tuple[Parts, Array]:
        """What is left of them, and the chance of each repair by size, shaped (rows, repairs, histories)."""
        elapsed, pasts = flight - self.fitted, dict(self.pasts)
        if method.correlation:
            found, pasts[method] = tables.pasts(method).looked(self.past(method), elapsed)
        else:
            found = tables.pod(method, elapsed)
        false = tables.numbers(method).false_calls(found) * self.missed if method.false_call else None
        found *= self.missed
        missed, shares = self.missed - found, tables.shares(method, elapsed)
        called = found[:, None] if shares is None else found[:, None] * shares
        if false is not None:
            called[:, 0] += false
            missed = np.maximum(missed - false, 0)
        return replace(self, missed=missed, pasts=pasts), called

    def renumbered(self, numbers: Array) -> Parts:
        """Without the rows of the branches whose new number is negative."""
        rows = np.flatnonzero(numbers[self.branch] >= 0)
        pasts = {method: past[rows] for method, past in self.pasts.items()}
        return Parts(numbers[self.branch[rows]], self.fitted[rows], self.missed[rows], self.chance[rows], pasts)


@dataclass(frozen=True, eq=False)
class Branches:
    """`parts` go by kind, like the tables. Survival is followed only if `survival` is set.

    `written_off` is the chance, by branch and draw, of a failure on a history that has been struck from `missed`.
    `choices` holds, for each candidate flight passed, 0 for no inspection or the number of a method from 1.
    """

    kinds: Kinds
    survival: bool
    parts: tuple[Parts, ...]
    written_off: Array
    cost: Array
    choices: Array

    @classmethod
    def root(cls, kinds: Kinds, survival: bool) -> Branches:
        draws = max(len(own.draws) for own in kinds.tables)
        parts = tuple(Parts.fresh(own, 0, np.ones((int(not kind), 2, draws))) for kind, own in enumerate(kinds.tables))
        return cls(kinds, survival, parts, np.zeros((1, draws)), np.zeros(1), np.zeros((1, 0), dtype=np.int16))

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
    def tables(self) -> tuple[Tables, ...]:
        return self.kinds.tables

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
            self.kinds, self.survival, parts, self.written_off[chosen], self.cost[chosen], self.choices[chosen]
        )

    def inspected(self, flight: int, method: Method) -> tuple[Branches, Array]:
        """Every branch after an inspection, and its mean chance of each repair then, which needs `survival`."""
        by_size, written_off, kept = self.kinds.repairs.by_size, self.written_off.copy(), []
        repairs = np.zeros((len(self), len(self.kinds.repairs), 2, written_off.shape[1]))
        for tables, parts in zip(self.tables, self.parts, strict=True):
            left, called = parts.inspected(tables, flight, method)
            kept.append(left)
            fitting = parts.chance[:, None] * tables.sum(called)[:, :, None]
            if self.survival:
                called *= tables.risk(FAILED, flight - parts.fitted)[:, None]
                too_late = parts.chance[:, None, SURVIVING] * tables.sum(called)
                fitting[:, :, SURVIVING] = np.maximum(fitting[:, :, SURVIVING] - too_late, 0)
                np.add.at(written_off, parts.branch, too_late.sum(axis=1))
            np.add.at(repairs[:, by_size], parts.branch, fitting)
        return self._fitting(flight, None, kept, repairs, written_off)

    def replaced(self, replacement: Inspection) -> tuple[Branches, Array]:
        """As `inspected`, for a replacement. Nothing of the past is left but the chance of having failed."""
        assert replacement.replacement is not None
        number, flight = self.kinds.repairs.number(replacement.replacement), replacement.flight
        failed = self.written_off + (self._total(FAILED, SURVIVING, flight) if self.survival else 0.0)
        repairs = np.zeros((len(self), len(self.kinds.repairs), 2, failed.shape[1]))
        repairs[:, number, REGARDLESS], repairs[:, number, SURVIVING] = 1.0, np.maximum(1 - failed, 0)
        none = [parts.renumbered(np.full(len(self), -1)) for parts in self.parts]
        return self._fitting(flight, replacement.replacement, none, repairs, failed)

    def _fitting(
        self, flight: int, replacement: str | None, kept: list[Parts], repairs: Array, written_off: Array
    ) -> tuple[Branches, Array]:
        for kind, numbers in self.kinds.fitted_by(replacement).items():
            fresh = Parts.fresh(self.tables[kind], flight, repairs[:, numbers].sum(axis=1))
            kept[kind] = Parts.joined([kept[kind], fresh])
        return replace(self, parts=tuple(kept), written_off=written_off), self.draws.mean(repairs[:, :, SURVIVING])

    def _total(self, which: int, mode: int, flight: int) -> Array:
        kinds = zip(self.tables, self.parts, strict=True)
        return self.total((tables.risk(which, flight - parts.fitted) for tables, parts in kinds), mode)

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
        return Renewal(
            self._total(SFPOF, REGARDLESS, flight) if "sfpof" in measures else none,
            self._total(FAILED, SURVIVING, flight) + self.written_off if measures != {"sfpof"} else none,
            self._total(FAILING, SURVIVING, flight) if "hazard" in measures else none,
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
