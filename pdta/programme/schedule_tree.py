"""Every schedule of one aircraft at one location, as a tree that grows where the search goes.

It is the renewal sum again, on the flat tables, for all the ways to add one more task at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from pdta.arrays import Array
from pdta.programme.flat_tables import FlatTables, Looks, Part, Work
from pdta.programme.relaxation import Relaxation

FEW = 1e-12  # parts: so few that they are not followed


class Held(NamedTuple):
    """The expected number of `parts` that were fitted in slot `since`, and the (slot, method) of their looks."""

    part: Part
    since: int
    parts: float
    looks: Work = ()

    def states(self, looks: Sequence[Looks]) -> list[Array]:
        """By method, the chance of each history and score having had no call from it."""
        states = [one.scores for one in looks]
        for slot, method in self.looks:
            states[method] = states[method] * looks[method].clear[slot - self.since]
        return states

    def missed(self, looks: Sequence[Looks], first: int, slots: int) -> tuple[Array, Array]:
        """By history so far, and by (method, slot from `first`, history) after one more look."""
        states, later = self.states(looks), slice(first - self.since, slots - self.since)
        own = [state.sum(axis=1) for state in states]
        after = [
            np.einsum("shz,hz->sh", one.clear[later], states[method].astype(np.float32))
            * np.prod(own[:method] + own[method + 1 :], axis=0)
            for method, one in enumerate(looks)
        ]
        return np.prod(own, axis=0), np.array(after)


class Next(NamedTuple):
    """By task and slot: the deadline and the cost of all repairs after it, and the `calls` by repair that it makes."""

    deadlines: Array
    repairs: Array
    calls: Array


@dataclass(eq=False)
class Node:
    """With nothing after this `work`, the month `deadline` is the first over a limit. `repairs` is their cost."""

    work: Work
    deadline: int
    repairs: float
    held: tuple[Held, ...]
    children: dict[tuple[int, int], Node] = field(default_factory=dict)
    next: Next | None = None


class ScheduleTree:
    """`deadline` is the first month that is over a limit if nothing is done."""

    def __init__(self, tables: FlatTables, deadline: int) -> None:
        self.tables, self.root = tables, Node((), deadline, 0.0, (Held(tables.in_place, 0, 1.0),))
        self.relaxation = cache(lambda strict: Relaxation(tables, self.root.deadline, strict))

    def next(self, node: Node) -> Next:
        if node.next is None:
            node.next = self._expand(node)
        return node.next

    def child(self, node: Node, slot: int, task: int) -> Node:
        if (slot, task) not in node.children:
            tables, after = self.tables, self.next(node)
            kept = node.held if task < tables.methods else ()
            held = [one._replace(looks=(*one.looks, (slot, task))) for one in kept]
            fitted = zip(tables.fitted, after.calls[task, slot].tolist(), strict=True)
            held += [Held(part, slot, count) for part, count in fitted if part and count > FEW]
            deadline, repairs = int(after.deadlines[task, slot]), float(after.repairs[task, slot])
            node.children[slot, task] = Node((*node.work, (slot, task)), deadline, repairs, tuple(held))
        return node.children[slot, task]

    def path(self, work: Work) -> Iterator[tuple[Node, int, int]]:
        """Each node on the way, with the first month that it governs and the one after its last."""
        node, first = self.root, 0
        for slot, task in work:
            yield node, first, (first := int(self.tables.starts[slot]))
            node = self.child(node, slot, task)
        yield node, first, self.tables.months

    def over(self, work: Work) -> Array:
        """By month. An aircraft that has passed a limit stays over it until its next work there."""
        over = np.zeros(self.tables.months, bool)
        for node, first, end in self.path(work):
            over[max(node.deadline, first) : end] = True
        return over

    def cost(self, work: Work) -> float:
        *_, (last, _, _) = self.path(work)
        return last.repairs + sum(float(self.tables.prices[task, slot]) for slot, task in work)

    def usage(self, work: Work) -> Array:
        """By month, the greatest share of a limit."""
        tables = self.tables
        usage = np.zeros(tables.in_place.risk.shape[1:])
        for node, first, end in self.path(work):
            for one in node.held:
                missed = np.ones(len(one.part.risk))
                for state in one.states(one.part.risky):
                    missed *= state.sum(axis=1)
                start = tables.starts[one.since]
                usage[:, first:end] += one.parts * np.tensordot(
                    missed, one.part.risk[..., first - start : end - start], 1
                )
        return usage.max(axis=0) * tables.scale

    def correct(self, work: Work, over: Array) -> None:
        """Take the months that are really `over` under this work, for every schedule that begins as it does."""
        parent = None
        for node, first, end in self.path(work):
            if over[first:end].any():
                node.deadline = min(node.deadline, first + int(over[first:end].argmax()))
                if parent is not None:
                    self.next(parent).deadlines[node.work[-1][::-1]] = node.deadline
            parent = node

    def _expand(self, node: Node) -> Next:
        tables, first = self.tables, node.work[-1][0] + 1 if node.work else 0
        (tasks, slots), methods, limits = tables.prices.shape, tables.methods, tables.in_place.risk.shape[1]
        usage, calls = np.zeros((tasks, slots, limits, tables.months)), np.zeros((tasks, slots, len(tables.fitted)))
        for one in node.held if methods else ():
            part, start = one.part, tables.starts[one.since]
            if len(part.risk):
                after = one.parts * one.missed(part.risky, first, slots)[1]
                usage[:methods, first:, :, start:] += np.tensordot(after, part.risk[..., : tables.months - start], 1)
            if part.takes.size:
                before, after = one.missed(part.common, first, slots)
                takes = part.takes[:, first - one.since : slots - one.since]
                calls[:methods, first:] += one.parts * np.einsum("msh,msrh->msr", np.maximum(before - after, 0), takes)
        repairs = node.repairs + (calls * tables.repair_prices).sum(axis=-1)
        for task, repair in enumerate(tables.replacements, methods):
            calls[task, :, repair] = tables.sites  # whose cost is the task's price
        for repair in range(len(tables.fitted)):
            if (fresh := tables.fresh(repair)) is not None:
                usage += calls[:, :, repair, None, None] * fresh
        return Next(tables.deadlines(usage), repairs, calls.astype(np.float32))
