"""The parts that are on an aircraft today, each given its own history."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pdta.arrays import TINY, Array
from pdta.fleet.trend import own_trend
from pdta.inference.evidence import Evidence, cohort_at_peak, evidence_of, forecast_of
from pdta.inference.parts import History, Look
from pdta.inference.surprises import screen, surprises
from pdta.inference.watched import WatchedPart, can_be_placed
from pdta.physics.detail import FLAWS
from pdta.physics.distributions import Distribution, Fixed
from pdta.physics.families import lognormal
from pdta.physics.growth import GrowthHistories
from pdta.physics.posterior_draws import Draws
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.sampling.cohort import Cohort
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

LEAST_LIKELIHOOD = 1e-200  # below this, a product of a few more chances would underflow
UNLIKELY_SIZE = 2e-3  # in both tails: one crack in a thousand is larger, as one is faster where it outruns the model
TRACE = 1e-30  # of the pool, in each draw: one that rules out a part's history must still say something of that part
MEMORY = 2_000_000  # numbers kept of each part's risks, since its plans share most of their flights
KEPT_WEIGHTS = 12  # by draw: the finenesses at which a fleet's aircraft end, for both kinds of part


@lru_cache(KEPT_WEIGHTS)
def _drawn_weights(population: Population) -> Weights:
    drawn = population.weights_given(population.detail.draws.values)
    curves, cells = (
        rows + TRACE * rows.mean(axis=0) if len(rows) > 1 else rows for rows in (drawn.curves, drawn.cells)
    )
    return replace(drawn, curves=curves, cells=cells).for_many_sums()


@dataclass(frozen=True, eq=False)
class PartToday:
    """One cohort, which keeps its risks, under either kind of weights. Each is None if the part cannot have lasted.

    `likelihoods` are the `weights` and the `likelihood` of its Evidence, if it has a history.
    """

    population: Population
    cohort: Cohort
    likelihoods: tuple[Array, Array] | None

    @cached_property
    def drawn(self) -> tuple[Cohort, Weights] | None:
        """Rows are the posterior's draws."""
        return self._under(_drawn_weights(self.population))

    def for_means(self, draws: Draws) -> tuple[Cohort, Weights] | None:
        """Rows are the `weighted` ones of those draws."""
        return self.drawn and (self.cohort, self.drawn[1].of_draws(draws.weighted))

    @cached_property
    def pooled(self) -> tuple[Cohort, Weights] | None:
        """Rows are those of `Population.weights()`."""
        return self._under(self.population.weights())

    def _under(self, weights: Weights) -> tuple[Cohort, Weights] | None:
        if self.likelihoods is not None:
            totals = np.maximum(weights.sum(self.likelihoods[1]), TINY)
            if totals.max() < LEAST_LIKELIHOOD:
                return None
            weights = replace(weights, likelihood=self.likelihoods[0], totals=totals)
        return self.cohort, weights


@dataclass(frozen=True, eq=False)
class InstalledPart:
    """A part from today on. With no `history` it has yet to be fitted, to an aircraft of this `peak_factor`."""

    model: PartModel
    history: History | None = None
    peak_factor: float = 1.0

    def at(self, fineness: Fineness, severity: float) -> PartToday:
        population = self.model.population(fineness)
        if self.history is None:
            cohort, likelihoods = cohort_at_peak(population, self.peak_factor), None
        else:
            evidence = Evidence(population, self.history)
            cohort, likelihoods = evidence.survivors, (evidence.weights, evidence.likelihood)
        return PartToday(population, replace(cohort, severity=severity, memory=MEMORY), likelihoods)


def accounts_of(
    history: History, new: PartModel, model: PartModel | None
) -> tuple[list[InstalledPart | None], set[str]]:
    """Each way to account for a part's history, of which the worst counts, and the doubts that this raises.

    `model` is its kind of part, or None for an ideal repair. An account of None fails at once: there is no telling.
    """
    if not any(look.found for look in history.looks):
        return [InstalledPart(model, history)] if model else [], set()
    accounts: list[InstalledPart | None] = []
    doubts, unexplained = set(), True
    if model is not None:
        shared = model.population(Fineness())
        evidence, dropped = screen(shared, shared.weights().first(), history)
        unexplained = any(surprise.look and surprise.look.found for surprise in dropped)
        if evidence is not None:
            placed = evidence.history.measured and can_be_placed(shared)
            own = WatchedPart(model.detail, model.sample, model.grids.life, evidence.history) if placed else model
            accounts.append(InstalledPart(own, evidence.history))
            unexplained = unexplained or _shrunk_by_misses(shared, evidence)
        elif not unexplained:
            accounts.append(None)
    at_bounds = [replace(look, size=look.at_most, at_most=None) for look in history.looks if look.at_most]
    model, measured = model or new, history.measured or at_bounds
    if unexplained and measured:
        doubts.add("restarted")
        largest = max(measured, key=lambda look: look.log_size)
        accounts += [_restarted(model, history, look) for look in dict.fromkeys([measured[-1], largest])]
    elif unexplained:
        accounts.append(None)
    if trend := own_trend(model.population(Fineness()), history):
        doubts.add("outruns")
        since = replace(history.since(trend.flights, trend.equivalent_flights), looks=())
        accounts.append(InstalledPart(_grown_from(model, trend.size, since, trend.growth_factor), since))
    return accounts, doubts


def _shrunk_by_misses(population: Population, evidence: Evidence) -> bool:
    """Whether a measured size is unlikely only because the crack was missed, so that the model takes it to be smaller.

    Such a crack may as well have grown fast, or have been looked at badly.
    """
    history, weights = evidence.history, population.weights().first()
    finds = replace(history, looks=tuple(look for look in history.looks if look.found))
    if not history.measured or finds == history:
        return False

    def unlikely(seen: Evidence) -> set[Look | None]:
        found = surprises(seen.history, forecast_of(seen, population, weights), UNLIKELY_SIZE)
        return {surprise.look for surprise in found if surprise.of_size} & {*history.measured}

    sizes = unlikely(evidence)
    return bool(sizes and sizes - unlikely(evidence_of(population, finds)))


def _restarted(model: PartModel, history: History, look: Look) -> InstalledPart | None:
    """Forget the initial flaw, and grow the crack from one measurement."""
    since = history.since(look.flights, look.equivalent_flights)
    since = replace(since, looks=tuple(one for one in since.looks if not (one.size or one.at_most)))
    size = lognormal(look.log_size, look.sizing_error)
    before = _grown_from(
        model, size, replace(since, flights=(0,), equivalent_flights=(0.0,), looks=(), earlier_peaks=())
    ).population(Fineness())
    evidence, _ = screen(before, before.weights().first(), since)
    return InstalledPart(_grown_from(model, size, evidence.history), evidence.history) if evidence else None


def _grown_from(model: PartModel, size: Distribution, since: History, factor: Distribution | None = None) -> PartModel:
    """The part with a crack of that size in place of its flaw, and that growth `factor` in place of its scatter."""
    detail, growth = model.detail, model.detail.growth
    if isinstance(growth, GrowthHistories):
        growth = replace(growth, columns={name: one for name, one in growth.columns.items() if name not in FLAWS})
    variables = {name: given for name, given in detail.variables.items() if name not in FLAWS}
    replaced = set(FLAWS)
    if factor is not None:
        rates = {*growth.speed_powers(detail.medians)} - {"stress_range"}  # which may set the peak stress too
        variables |= {name: Fixed(variables[name].median) for name in rates} | {"growth_factor": factor}
        replaced |= {*rates, "growth_factor"}
    variables["initial_crack"] = size
    detail = replace(detail, variables=variables, initiation_size=None, growth=growth, uncertain={})
    detail = detail.sharing(lambda key: key not in replaced)
    return WatchedPart(detail, model.sample, model.grids.life, since)
