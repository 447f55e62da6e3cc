"""The parts that are on an aircraft today, each given its own history."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pdta.arrays import TINY
from pdta.inference.evidence import BY_CHANCE, LEAST_SIZING_ERROR, Evidence
from pdta.inference.parts import History
from pdta.inference.surprises import screen
from pdta.physics.detail import Detail
from pdta.physics.families import lognormal
from pdta.physics.growth import GrowthHistories
from pdta.physics.posterior_draws import Draws
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.sampling.auto import POINTS, Auto
from pdta.sampling.cohort import Cohort
from pdta.sampling.population import Grids, Population, Weights
from pdta.sampling.sample import Sample

LEAST_LIKELIHOOD = 1e-200
MEMORY = 2_000_000
FLAWS = ("initial_crack", "initiation")
PLENTY = 10_000  # point draws, with fewer of which the window for the hazard widens


@dataclass(frozen=True, eq=False)
class State:
    """A part from today on. `restarted` says that its crack is taken as measured, since the model cannot explain it."""

    cohort: Cohort
    weights: Weights
    restarted: bool = False


@dataclass(frozen=True, eq=False)
class Stock:
    """One kind of part at one fineness. The rows of its weights are the posterior's draws, and last their pool."""

    population: Population
    draws: Draws

    @cached_property
    def replicated(self) -> Weights:
        """The pool, and for a random sample the pool with each replicate left out."""
        return self.population.weights()

    @cached_property
    def pooled(self) -> Weights:
        return self.replicated.first()

    @cached_property
    def weights(self) -> Weights:
        drawn = self.population.weights_given(self.draws.values)
        # The floor lets a draw that rules out an aircraft's history still say something of that aircraft.
        factors = zip((drawn.curves, drawn.cells), (self.pooled.curves, self.pooled.cells), strict=True)
        return Weights(*(np.vstack([rows + 1e-30 * pool, pool]) if len(rows) > 1 else pool for rows, pool in factors))

    def fresh(self, severity: float, weights: Weights) -> State:
        return State(replace(self.population.whole, severity=severity, memory=MEMORY), weights)

    def given(self, history: History, severity: float, weights: Weights) -> State | None:
        """None where there is no telling: the part cannot have lasted, or has an impossible crack of unknown size."""
        evidence: Evidence | None = Evidence(self.population.whole, history)
        assert evidence is not None
        if any(look.found for look in history.looks) or self.pooled.sum(evidence.likelihood) < LEAST_LIKELIHOOD:
            evidence, dropped = screen(self.population, self.pooled, history)
            if any(surprise.look and surprise.look.found for surprise in dropped):
                return self.restarted(history, severity)
        return _state(evidence, severity, weights)

    def restarted(self, history: History, severity: float) -> State | None:
        """Forget the initial flaw, and grow the crack from its last measurement."""
        look = next((look for look in reversed(history.looks) if look.size), None)
        if look is None or look.size is None:
            return None
        population = self.population
        size = lognormal(np.log(look.size), max((look.method or BY_CHANCE).sizing_error, LEAST_SIZING_ERROR))
        growth = population.detail.growth
        if isinstance(growth, GrowthHistories):
            growth = replace(growth, columns={name: one for name, one in growth.columns.items() if name not in FLAWS})
        variables = {name: given for name, given in population.detail.variables.items() if name not in FLAWS}
        detail = replace(
            population.detail,
            variables=variables | {"initial_crack": size},
            initiation_size=None,
            growth=growth,
            uncertain={},
        )
        fitted = PartModel.for_evidence(detail, population.grids.life, 0).population(Fineness(population.level + 1))
        later = [
            (flights, used)
            for flights, used in zip(history.flights, history.equivalent_flights, strict=True)
            if flights > look.flights
        ]
        since = History(
            history.repaired,
            (0, *(flights - look.flights for flights, _ in later)),
            (0.0, *(used - look.equivalent_flights for _, used in later)),
            tuple(
                replace(
                    one,
                    flights=one.flights - look.flights,
                    equivalent_flights=one.equivalent_flights - look.equivalent_flights,
                )
                for one in history.looks
                if one.flights > look.flights
            ),
        )
        weights = fitted.weights().first()
        evidence, _ = screen(fitted, weights, since)
        state = _state(evidence, severity, weights)
        return replace(state, restarted=True) if state else None


def _state(evidence: Evidence | None, severity: float, weights: Weights) -> State | None:
    if evidence is None:
        return None
    totals = np.maximum(weights.sum(evidence.likelihood), TINY)
    if totals.max() < LEAST_LIKELIHOOD:
        return None
    cohort = replace(evidence.survivors, severity=severity, memory=MEMORY)
    return State(cohort, replace(weights, likelihood=evidence.weights, totals=totals))


class Ladder:
    """One kind of part at every fineness. Each step doubles the cells and takes the next rule on every axis."""

    def __init__(self, detail: Detail, sample: Sample | None, draws: Draws, span: float, seed: int) -> None:
        self._auto, self.draws = Auto(Grids(detail, span)), draws
        self._sample = self._auto.for_conditioning(sample or self._auto.sample(seed))
        self._made: dict[int, Stock] = {}

    def __getitem__(self, step: int) -> Stock:
        if step not in self._made:
            sample = self._auto.moved(self._sample, dict.fromkeys([*self._sample.recipe["rungs"], POINTS], step))
            level, detail = step, self._auto.grids.detail
            if detail.flaw not in detail.random:  # more points must not share a narrower window
                level = min(step, 0) - int(np.clip(np.log2(PLENTY / len(sample.weights)) / 2, 0, 3))
            self._made[step] = Stock(Population(self._auto.grids, sample, level), self.draws)
        return self._made[step]
