"""The distribution of crack size just before and just after each inspection, among the sites that have not failed."""

from __future__ import annotations

from functools import partial

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.detection import Schedule
from pdta.risk.assessment import Assessment
from pdta.risk.model import RiskModel
from pdta.risk.rpi import IN_PLACE, followed, services
from pdta.sampling.cohort import FAILED, Cohort
from pdta.sampling.memo import Memo
from pdta.sampling.weights import Weights

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95, "q99": 0.99, "q999": 0.999}
BEFORE, AFTER = range(2)
STEP, DEPTH = 0.02, 20.0  # of ln(size): between grid points, and from the largest crack down to what counts as none
NEGLIGIBLE = 1e-7  # of the sites; a part fitted at fewer does not move any of the quantiles
KEPT_ENDS = 2_000_000  # numbers; a series of inspections repeats its elapsed times


def crack_sizes(model: RiskModel, assessment: Assessment) -> Array:
    """The QUANTILES, shaped (inspections, 2, quantiles). No crack, as before initiation or if ideal, has size 0."""
    schedule, repairs = assessment.schedule, model.site.repairs
    if not schedule:
        return np.zeros((0, 2, len(QUANTILES)))
    if all(part.sample.replicates is None for part in model.guide.parts.values()):
        model = model.guide  # a product rule gives these sooner than point draws do, and free of scatter
    fineness = assessment.fineness.with_points(0).doubling_cells(-1)  # one that refining has worked out already
    top = max(part.grids.log_sizes[-1] for part in model.parts.values())
    grid = np.arange(top - DEPTH, top + 4 * STEP, STEP)
    fitted = [(model.site.new, {IN_PLACE: 1.0})]
    for part, fittings in repairs.fittings(schedule).items():
        chances = assessment.by_repair[:, repairs.leaving(part)].sum(axis=1)
        fitted.append((part, {i: chances[i] for i in fittings if chances[i] > NEGLIGIBLE}))
    larger = np.zeros((len(schedule), 2, len(grid)))
    for part, chances in fitted:
        for cohort, weights in model.pieces(part, fineness):
            larger += _larger(cohort, weights, chances, schedule, grid)
    sound = 1 - np.interp([inspection.flight for inspection in schedule], assessment.flights, assessment["cpof"])
    larger = np.minimum.accumulate(larger, axis=-1) / np.maximum(sound, TINY)[:, None, None]
    shares = np.array(list(QUANTILES.values())) - 1
    logs = [np.interp(shares, -own, grid, left=-np.inf) for own in larger.reshape(-1, len(grid))]
    return np.exp(logs).reshape(len(schedule), 2, -1)


def _larger(cohort: Cohort, weights: Weights, chances: dict[int, float], schedule: Schedule, grid: Array) -> Array:
    """The chance of being in place and sound with a crack larger than each size, for parts fitted with `chances`."""
    nodes = weights.blend.nodes if weights.blend else 1
    masses = np.repeat(weights.curves[0], nodes)[:, None] * weights.cells[0]
    looks, fittings = np.array([inspection.flight for inspection in schedule]), list(chances)
    bends, recall = np.zeros((len(schedule), 2, nodes * len(grid))), Memo(KEPT_ENDS)

    def add(inspections: Array, elapsed: Array, by_moment: dict[int, Array]) -> None:
        """A cell's cracks lie evenly in ln(size), so its share above a size is a ramp, with a bend at each end."""
        low, high = recall(None, elapsed, partial(_ends, cohort, grid, nodes)).swapaxes(0, 1)
        per_step = cohort.cracked(elapsed) / (high - low)
        for moment, mass in by_moment.items():
            first = (2 * inspections[: len(mass), None, None] + moment) * bends.shape[-1]
            slope = (mass * per_step[: len(mass)]).ravel()
            np.add.at(bends.reshape(-1), (first + high[: len(mass)]).ravel(), slope)
            np.subtract.at(bends.reshape(-1), (first + low[: len(mass)]).ravel(), slope)

    if fresh := [i for i in fittings if i != IN_PLACE]:
        add(np.array(fresh), np.zeros(len(fresh), int), {AFTER: np.multiply.outer([chances[i] for i in fresh], masses)})
    parts = services(fittings, schedule, looks)
    for k, risks, fate in followed(cohort, parts, schedule, looks):
        met, sound = np.arange(len(looks))[parts[k].flights], chances[fittings[k]] * masses * (1 - risks[:, FAILED])
        left = fate.missed[1:]  # one row short if the last is a replacement, which leaves nothing
        add(
            met,
            looks[met] - parts[k].origin,
            {BEFORE: sound * fate.missed[: len(met)], AFTER: sound[: len(left)] * left},
        )
    larger = bends.reshape(-1, nodes, len(grid))[..., ::-1].cumsum(axis=-1).cumsum(axis=-1)[..., ::-1]
    larger = np.pad(larger[..., 1:], [(0, 0), (0, 0), (0, 1)]).swapaxes(1, 2).reshape(-1, nodes, 1)
    return (weights.blend(larger) if weights.blend else larger).reshape(len(schedule), 2, len(grid))


def _ends(cohort: Cohort, grid: Array, nodes: int, elapsed: Array) -> Array:
    """The points nearest to each cell's least and largest crack, flat by node and size: (elapsed, 2, curves, cells)."""
    ages = cohort.edges + cohort.rate * elapsed[:, None, None]
    edges = cohort.curves.log_size_at(ages if cohort.onset is None else np.maximum(ages, cohort.onset))
    edges = np.clip(np.rint((edges - grid[0]) / STEP), 0, len(grid) - 2).astype(np.intp)
    edges += (np.arange(edges.shape[1]) % nodes * len(grid))[:, None]
    return np.stack([edges[..., :-1], np.maximum(edges[..., 1:], edges[..., :-1] + 1)], axis=1)
