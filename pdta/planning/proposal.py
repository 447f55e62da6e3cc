"""Confirms what a search proposes with the full stage 2, and has it search again until the two agree."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from pdta.physics.detection import Inspection, Method, Schedule
from pdta.planning.lookups import Kinds, kinds_of
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit, Verdict, judge
from pdta.risk.model import RiskModel
from pdta.sampling.front import jump_of, meets_a_jump

MOST_SEARCHES = 30
JUMP_MARGINS = (0.002, 0.02)  # under a limit, to make up for the cells of a search where a POD jumps
SHARP_CELLS = 4  # doublings, which one curve can afford; several curves average out each other's cells
ROUNDING = 1e-9  # a search keeps this share under each limit, since it sums in another order than stage 2


@dataclass(frozen=True)
class Proposal:
    """A schedule that holds the limits up to and including flight `holds_until`, by the search's own reckoning.

    No schedule is more than `gap` of its cost cheaper, and none holds them up to flight `out_of_reach`.
    """

    schedule: Schedule
    holds_until: int
    gap: float | None = None
    out_of_reach: int | None = None


@dataclass(frozen=True, eq=False)
class Setting:
    """What a search works on. It must also check the limits at the `suspect` flights, where they were seen to break.

    The `replacements` are part of every schedule.
    """

    kinds: Kinds
    limits: tuple[Limit, ...]
    life: int
    suspect: tuple[int, ...] = ()
    replacements: Schedule = ()

    def schedule(self, inspections: Iterable[Inspection]) -> Schedule:
        return tuple(sorted([*inspections, *self.replacements], key=lambda one: one.flight))


def to_the_flight(model: RiskModel, methods: Sequence[Method]) -> Fineness:
    """Where to start a search. After a jump in the POD, the last safe flight is only as sharp as the cells."""
    jumps = any(jump_of(method, model.site.new.initiation_size) for method in methods)
    return Fineness(SHARP_CELLS if jumps and model.new.population(Fineness()).parts == 1 else 0)


def confirmed(
    search: Callable[[Setting], Iterable[Proposal]],
    model: RiskModel,
    limits: Sequence[Limit],
    step: int | None = None,
    start: Fineness | None = None,
    replacements: Schedule = (),
) -> tuple[Proposal, Verdict]:
    """The last of the ever better proposals of `search`. Only the verdict says whether it holds.

    A search checks some flights at one fineness. It starts again if stage 2 refines that, or finds a peak of the hazard
    between those flights. Checking fewer flights only admits more schedules, so the winner is still the best.
    """
    fineness, suspect, margin = start or Fineness(), set[int](), ROUNDING
    for _ in range(MOST_SEARCHES):
        within = tuple(limit.scaled(1 - margin) for limit in limits)
        kinds, verdict = kinds_of(model, fineness, limits, replacements), None
        for proposal in search(Setting(kinds, within, model.life, (*sorted(suspect),), replacements)):
            if verdict is None or proposal.schedule != verdict.assessment.schedule:
                verdict = judge(model, proposal.schedule, limits, step, fineness)
            if verdict.assessment.fineness != fineness:
                fineness = verdict.assessment.fineness
                break
            if verdict.limit_flight is not None and verdict.limit_flight <= proposal.holds_until:
                if verdict.limit_flight in suspect:
                    model, margin = _reconciled(model, verdict, margin)
                suspect |= {verdict.limit_flight, *verdict.worst_breaks}
                break
        else:
            break
    assert verdict is not None
    if verdict.holds and proposal.gap is None:  # it was cut short before it knew that, so nothing is proven
        proposal = replace(proposal, gap=1.0)
    return proposal, verdict


def _reconciled(model: RiskModel, verdict: Verdict, margin: float) -> tuple[RiskModel, float]:
    """The model and margin to go on with, where a search has checked a flight and stage 2 still finds it too risky.

    That is rounding, unless a POD jumps: stage 2 then mends its cells and a search does not. If a small margin cannot
    make up for that, stage 2 does without the mending too, and refines the cells for both.
    """
    if not (model.fronts and meets_a_jump(model.site.new, verdict.assessment.schedule)):
        return model, 10 * margin
    if wider := [one for one in JUMP_MARGINS if one > margin]:
        return model, wider[0]
    plain = copy.copy(model)
    plain.fronts = False
    return plain, ROUNDING
