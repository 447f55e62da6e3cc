"""Which random inputs drive the risk."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdta.risk.model import RiskModel
from pdta.sampling.auto import Auto
from pdta.sampling.cohort import FAILED
from pdta.sampling.population import Population

EARLY_RISK = 1e-4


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
    flight = flights[[min(np.searchsorted(cpof, EARLY_RISK), len(flights) - 1)]]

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
    by_strength = []
    for node, weight in enumerate(sample.strength_weights if sample.strengths else []):
        alone = {name: values[[node]] for name, values in sample.strengths.items()}
        one = replace(sample, strengths=alone, strength_weights=np.ones(1))
        by_strength.append(weight * failing(Population(grids, one, level=-1)).sum())
    for axis in auto.axes:
        values, weights = (sample.strengths, by_strength) if axis.lumped else (sample.values, failed.sum(axis=1))
        shifts[" × ".join(axis.members)] = np.average(axis.score(values[axis.name]), weights=weights)
    return {name: float(shift) for name, shift in shifts.items()}
