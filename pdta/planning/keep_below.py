"""Inspecting just in time: Shiao's reliability-based intervals, which are Ocampo's risk threshold method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Inspection, Method
from pdta.planning.branches import Branches, needs_survival
from pdta.planning.proposal import Proposal, Setting
from pdta.risk.limits import Probe, result_flights, round_step
from pdta.risk.rpi import Renewal

AHEAD = 16  # flights of the grid looked at in one go


def keep_below(setting: Setting, method: Method, resolution: int, most: int) -> Iterator[Proposal]:
    """Inspect at the last multiple of `resolution` up to which the limits hold, again and again.

    The inspections end early where an inspection does not carry the part to the next multiple, or after `most` of them.
    """
    life, stride = setting.life, resolution * max(1, round_step(setting.life) // resolution)
    grid = np.union1d(result_flights((), life, stride), setting.suspect).astype(int)
    if any(limit.measure == "hazard" for limit in setting.limits):
        grid = np.union1d(grid, result_flights((), life))
    branch, coming = Branches.root(setting.kinds, needs_survival(setting.limits)), list(setting.replacements)
    inspections: list[Inspection] = []
    last = 0
    while last < life:
        end = coming[0].flight if coming else life
        lost = _next_break(branch, setting, np.union1d([last + 1, end], grid[(grid > last) & (grid < end)]), resolution)
        if lost is None:
            branch, last = branch.replaced(coming.pop(0))[0] if coming else branch, end
            continue
        flight = (lost - 1) // resolution * resolution
        if flight <= last or len(inspections) == most:
            break
        branch, last = branch.inspected(flight, method)[0], flight
        inspections.append(Inspection(flight, (method,)))
    yield Proposal(setting.schedule(inspections), last)


def _next_break(branch: Branches, setting: Setting, grid: Array, resolution: int) -> int | None:
    def risk(flights: Array) -> Renewal:
        for tables, parts in zip(branch.tables, branch.parts, strict=True):
            tables.prepare((), np.subtract.outer(flights, parts.fitted).ravel())
        rows = (vars(branch.risk(flight, setting.limits)).values() for flight in flights)
        return Renewal(*map(np.concatenate, zip(*rows, strict=True)))

    probe = Probe(risk, setting.limits, branch.draws)
    for first in range(0, len(grid), AHEAD):
        probe.look_at(grid[first : first + AHEAD])
        if (probe.usage > 1).any():
            break
    return probe.first_break(resolution)
