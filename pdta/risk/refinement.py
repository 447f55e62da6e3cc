"""The numerical error of any figures that are summed over histories, and refining until it is small.

    error² = (of the cells)² + (of the rules)² + (of the random points)²

The first is judged by halving the cells, the second by lowering each quadrature rule and the size grid by one step, and
the third by leaving out one replicate at a time. Whichever is too large is refined. Plans, outcomes and aircraft differ
only in their figures.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.unknowns import OF_METHODS
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.sampling.auto import POINTS, RISK_FLOOR
from pdta.sampling.population import Population
from pdta.sampling.shared_nodes import MOST_EVEN_NODES, cornered

TARGET_ERROR = 0.01
FINEST_LEVEL = 6  # doublings of the cells; what 64 times as many do not resolve is a jump
LEFT_BY_HALVING = 0.5  # of the change from halving the cells; a third, were the error purely of second order
CELLS_SHARE = 0.7  # of the target: an error above 1 / √2 of it is the greater part of the sum of squares
OTHER_SHARE = 0.5  # of the target, for rules and points, which are cheaper to refine than the cells
TWO_STEPS = 2.0  # of the target: one more degree of an unknown seldom mends an error of this size
POINTS_AIM = 0.7  # of the target, so that one round of new points is usually enough
MOST_POINT_DOUBLINGS = 5  # in one round, since the scatter of a few points is a rough guide
ROUGH_LEVELS = 2  # added Sobol points only correct the first ones, which they can do on a quarter of the cells
MOST_NODES = 150  # of the shared unknowns; each costs a sum for every draw, which `work` does not count
RIPPLING = 4  # steps of an unknown; a polynomial that needs so many may have met a corner, and only ripple around it
# Of the change from lowering a rule twice, three times and so on. Each rung doubles the error at a kink, and at a step
# adds two fifths to it.
AT_A_KINK, AT_A_STEP = (0.4,), (0.7, 0.5, 0.35)
MOST_RUNGS = 5  # of one rule in one round
ADDED_SCATTER = 0.3  # of the target; in quadrature, that adds under 5% to it


def relative(error: Array, value: Array) -> Array:
    """Errors over values, where those are large enough to matter."""
    return np.where(value > RISK_FLOOR, error / np.maximum(value, TINY), 0.0)


def jackknife(rows: Array) -> Array:
    """The standard error of the first row on the last axis, from the others, each of which leaves a replicate out."""
    left_out = rows[..., 1:]
    return left_out.std(axis=-1) * np.sqrt(left_out.shape[-1] - 1) if left_out.size else np.zeros(rows.shape[:-1])


@dataclass(frozen=True, eq=False)
class Refinement:
    """`figures` gives an array of any shape at a fineness, with the rows of `Population.weights()` on its last axis.

    They are summed over the `parts`, and refining stops before the `work` on one population passes `most_work`.
    `relative` says which errors matter, and `nearby` what relative errors of the cells say of each other.
    With `two_levels`, added Sobol points get coarse cells, so the figures are not those of the fineness alone.
    Figures that are `kinked` between the nodes of a rule converge unevenly, so two rules may agree by chance.
    They are held against lower ones too, as `left_by_rungs` says.
    """

    figures: Callable[[Fineness], Array]
    parts: Sequence[PartModel]
    work: Callable[[Population], float]
    most_work: float
    target: float = TARGET_ERROR
    relative: Callable[[Array, Array], Array] = relative
    nearby: Callable[[Array], Array] = np.zeros_like
    two_levels: bool = False
    kinked: bool = False
    left_by_rungs: Sequence[float] = AT_A_KINK

    def run(self, fineness: Fineness) -> tuple[Fineness, Array, Array]:
        """From a first fineness: the one that is enough or the last that is affordable, the figures, their errors."""
        while True:
            rows = self._estimate(fineness)
            value, scatter = rows[..., 0], jackknife(rows)
            if not all(part.sample.recipe for part in self.parts):  # point draws are what they are
                return fineness, value, scatter
            error, finer = self._judge(fineness, value, scatter)
            while finer.points > fineness.points + 1 and not self._affords(fineness, finer):
                finer = finer.with_points(finer.points - 1)
            ended = finer == fineness or not self._affords(fineness, finer)
            if not fineness.even and (ended or any(finer.steps.count(key) >= RIPPLING for key in self._of_growth)):
                missed, even = self._beside_even_nodes(fineness, value)
                if even.even and self._fits(fineness, even):
                    fineness = even
                    continue
                error = np.maximum(error, missed)
            if ended:
                return fineness, value, error
            fineness = finer

    def rough(self, fineness: Fineness) -> Fineness:
        """The fineness at which every Sobol point is worked out."""
        adds_points = self.two_levels and fineness.points and not self._has_windows
        return fineness.doubling_cells(-ROUGH_LEVELS) if adds_points else fineness

    @cached_property
    def _at(self) -> Callable[[Fineness], Array]:
        return cache(self.figures)

    @cached_property
    def _has_windows(self) -> bool:
        """Whether the flaw is in point draws, whose hazard is spread over a window in place of a cell."""
        return any(made.edges is None and made.parts > 1 for made in self._populations(Fineness()))

    @cached_property
    def _shared(self) -> set[str]:
        return {key for part in self.parts for key in part.detail.shared}

    @cached_property
    def _of_growth(self) -> list[str]:
        """The shared unknowns of the crack model."""
        return sorted(key for key in self._shared if not key.startswith(OF_METHODS))

    @cached_property
    def _uneven(self) -> set[str]:
        """The axes along which two rules may agree by chance."""
        ruled = {name for part in self.parts for name in part.sample.recipe.get("rungs", ()) if self.kinked}
        return ruled.union(*(cornered(part.detail) for part in self.parts))

    def _populations(self, fineness: Fineness) -> list[Population]:
        return [part.population(fineness) for part in self.parts]

    def _estimate(self, fineness: Fineness) -> Array:
        """fine(few points) + rough(all) − rough(few). Each replicate begins alike on both, so the jackknife holds."""
        rough = self.rough(fineness)
        if rough == fineness:
            return self._at(fineness)
        for few in range(fineness.points):  # the fine level takes more points only while it adds to the scatter
            rows = self._at(fineness.with_points(few)) + self._at(rough) - self._at(rough.with_points(few))
            added = jackknife(rows) - jackknife(self._at(rough))
            if self.relative(added, rows[..., 0]).max() < ADDED_SCATTER * self.target:
                break
        return np.maximum(rows, 0)

    def _few(self, fineness: Fineness) -> Fineness:
        """The fewest Sobol points show the error of cells and rules. Windows differ by scatter, and need them all."""
        return fineness if self._has_windows else fineness.with_points(0)

    def _change(self, one: Fineness, other: Fineness) -> Array:
        return np.abs(self._at(one)[..., 0] - self._at(other)[..., 0])

    def _of_rules(self, fineness: Fineness, *axes: str) -> Array:
        change = self._change(fineness, fineness.lowering(*axes))
        uneven = [name for name in axes if name in self._uneven]
        for more, left in enumerate(self.left_by_rungs if uneven else (), start=1):
            change = np.maximum(change, left * self._change(fineness, fineness.lowering(*axes, *uneven * more)))
        return change

    def _judge(self, fineness: Fineness, value: Array, scatter: Array) -> tuple[Array, Fineness]:
        """The error, and the next fineness: the same one if every figure is within the target."""
        few = self._few(fineness)
        halved, axes = few.doubling_cells(-1), sorted(set().union(*(part.axes for part in self.parts)))

        def total(of_rules: Array) -> tuple[Array, Array]:
            error = np.sqrt(of_cells**2 + of_rules**2 + scatter**2)
            return error, self.relative(error, value) >= self.target

        def exceeds(part: Array, share: float) -> bool:
            return bool(np.any(self.relative(part, value)[short] > share * self.target))

        of_cells = LEFT_BY_HALVING * self._change(few, halved)
        shares = np.minimum(of_cells / np.maximum(value, TINY), self.target)
        of_cells = np.maximum(of_cells, value * self.nearby(shares))
        of_rules = self._of_rules(halved, *axes)
        error, short = total(of_rules)

        steps = []
        if exceeds(scatter, OTHER_SHARE):  # each doubling of Sobol points about halves their scatter
            wanted = np.log2(self.relative(scatter, value)[short].max() / (POINTS_AIM * self.target))
            steps = [POINTS] * int(np.clip(np.ceil(wanted), 1, MOST_POINT_DOUBLINGS))
        coarse = exceeds(of_cells, CELLS_SHARE) and not (self._has_windows and steps) and fineness.cells < FINEST_LEVEL
        # At a kink, a short rule also spoils the comparison of cells, which would then take all the work there is.
        cells_first = coarse and self.relative(of_cells, value).max() > self.relative(of_rules, value).max()
        at_kink = self.kinked and short.any() and not cells_first
        if at_kink and (finer := self._over_kinks(fineness, halved, value, of_rules)) != fineness:
            return error, finer
        if coarse:
            return error, fineness.doubling_cells(1)
        if short.any() and not steps:  # coarse cells blur the comparison of rules, so look again on the fine ones
            of_rules = self._of_rules(few, *axes)
            error, short = total(of_rules)
        if exceeds(of_rules, OTHER_SHARE):
            scanned, changes = halved if self._shared else few, {}  # nodes multiply the work
            for name in dict.fromkeys(self._of_growth + axes):
                changes[name] = self._of_rules(scanned, name)
                if name in self._of_growth and exceeds(changes[name], OTHER_SHARE):
                    rest = self._change(scanned.lowering(name), scanned.lowering(*axes))
                    if not exceeds(rest, OTHER_SHARE):  # it is all that is amiss, so the others need not be tried
                        break
            steps += [name for name, change in changes.items() if exceeds(change, OTHER_SHARE / len(axes))]
            again = [name for name, change in changes.items() if name in self._shared and exceeds(change, TWO_STEPS)]
            steps += again if again and self._affords(fineness, fineness.raising(*steps, *again)) else []
        return error, fineness.raising(*steps)

    def _beside_even_nodes(self, fineness: Fineness, value: Array) -> tuple[Array, Fineness]:
        """What the polynomial misses, and the fineness that mends it, if that is much.

        Its nodes crowd the centre, so two degrees can agree while both miss a cliff or a hump of risk farther out.
        """
        halved, worst = self._few(fineness).doubling_cells(-1), TWO_STEPS * self.target
        missed, mended = np.zeros_like(value), fineness
        for key in self._of_growth:
            alone = replace(halved, idle=tuple(sorted(self._shared - {key})))
            gap = self._change(alone, alone.evenly(key))
            if (share := self.relative(gap, np.maximum(value, gap)).max()) > worst:
                worst, missed, mended = share, gap, fineness.evenly(key)
        return missed, mended

    def _over_kinks(self, fineness: Fineness, halved: Fineness, value: Array, of_rules: Array) -> Fineness:
        """With the longest rule raised as far as it needs, if it has most of the error. That smooths the other axes."""
        rule = self.parts[0].population(fineness).longest_rule
        if rule is None:
            return fineness
        own, every = (self.relative(error, value).max() for error in (self._of_rules(halved, rule.name), of_rules))
        for rung in range(MOST_RUNGS if 2 * own > every else 0):  # each about halves the error
            if own > 2**rung * self.target and self._affords(fineness, fineness.raising(rule.name)):
                fineness = fineness.raising(rule.name)
        return fineness

    def _affords(self, fineness: Fineness, finer: Fineness) -> bool:
        """Whether the step adds anything, and not too much."""
        before, after = (sum(map(self.work, self._populations(step))) for step in (fineness, finer))
        narrows_window = finer.cells > fineness.cells and POINTS in self.parts[0].sample.recipe
        return (after > before or narrows_window) and self._fits(fineness, finer)

    def _fits(self, fineness: Fineness, finer: Fineness) -> bool:
        within = max(map(self.work, self._populations(self.rough(finer)))) <= self.most_work
        nodes = [[len(made.nodes or ()) for made in self._populations(step)] for step in (fineness, finer)]
        most = MOST_EVEN_NODES if finer.even else MOST_NODES
        return within and all(more <= max(now, most) for now, more in zip(*nodes, strict=True))
