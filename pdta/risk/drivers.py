"""Which random inputs drive the risk."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdta.arrays import TINY
from pdta.physics.detail import STRENGTH_VARIABLES
from pdta.risk.model import RiskModel
from pdta.sampling.auto import Auto, normal_rule, tensor_rule
from pdta.sampling.cohort import FAILED
from pdta.sampling.population import Population

EARLY_RISK = 1e-4
STRENGTH_NODES = 20


def drivers(model: RiskModel) -> dict[str, float]:
    """The mean normal score of each input among the first parts to fail uninspected, which is FORM's design point.

    Those are the parts that have failed once `cpof` passes EARLY_RISK, or by the end of life if it never does.
    """
    grids = model.new.grids
    auto, detail = Auto(grids), grids.detail
    sample = model.stage1.new if model.stage1.method == "auto" else auto.sample(0)
    population = Population(grids, sample, level=-1)
    flights = np.unique(np.linspace(1, model.life, 21).astype(int))
    cpof = population.uninspected(flights)[:, FAILED, 0]
    if cpof[-1] <= 0:
        return {}
    flight = flights.take([np.searchsorted(cpof, EARLY_RISK)], mode="clip")

    def failing(among: Population) -> np.ndarray:
        pieces = [(cohort.risks(flight)[0, FAILED], weights) for cohort, weights in among.unfold()]
        return np.vstack([weights.curves[0, :, None] * failed * weights.cells[0] for failed, weights in pieces])

    failed = failing(population)
    shifts = {}
    if population.edges is not None:
        middles = detail.variables[detail.flaw].score((population.edges[1:] + population.edges[:-1]) / 2)
        shifts[detail.flaw] = np.average(
            np.sort(middles)[:: 1 if detail.initiation_size is None else -1], weights=failed.sum(axis=0)
        )
    for axis in auto.axes:
        if axis.name in sample.values:
            shifts[" × ".join(axis.members)] = np.average(
                axis.score(sample.values[axis.name]), weights=failed.sum(axis=1)
            )
    scores, masses = normal_rule(STRENGTH_NODES)
    for name in set(STRENGTH_VARIABLES) & set(detail.random) - set(sample.values):
        rest = [axis for axis in auto.axes if axis.lumped and axis.name != name]
        strengths, weights = tensor_rule(rest, sample.recipe["rungs"])
        by_score = []
        for value in detail.variables[name].value(scores):
            values = {**sample.values, name: np.full(len(sample.weights), value)}
            pinned = replace(sample, values=values, strengths=strengths, strength_weights=weights)
            by_score.append(failing(Population(grids, pinned, level=-1)).sum())
        shifts[name] = np.average(scores, weights=masses * by_score + TINY)
    return {name: float(shift) for name, shift in sorted(shifts.items())}
