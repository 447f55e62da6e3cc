"""One aircraft at one location, over all its sites, ready to score any schedule. Flights count from today."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np

from pdta.arrays import TINY, Array
from pdta.fleet.installed import InstalledPart, accounts_of
from pdta.fleet.sites import over_sites
from pdta.inference.parts import History, Installed
from pdta.inference.watched import WatchedPart
from pdta.physics.curves import LONGEST_GAUSS
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Method, Schedule
from pdta.physics.repairs import Repairs
from pdta.physics.repeated_looks import score_error
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.risk.refinement import AT_A_STEP, TARGET_ERROR, Refinement
from pdta.risk.rpi import Pieces, Renewal, integrate
from pdta.sampling.cohort import Cohort
from pdta.sampling.front import jump_of
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

ORDINARY_TARGET = 0.02  # for aircraft with no measured crack in them, of which there may be thousands
MOST_WORK = 3e6  # half a million histories under a steady stress, which are held whole in memory
FIRST_WORK = MOST_WORK / 4  # which leaves room to refine
WORK_PER_HISTORY = 5  # besides 1 for each strength that it is averaged over
PLENTY = 10_000  # point draws; with fewer, the window for the hazard starts wider, by up to WIDEST doublings
WIDEST = 3
KEPT_PARTS = 8  # each at one fineness
Piece = tuple[Cohort, Weights]


class AircraftModel:
    """`readings` are what may be installed; at each flight the worst counts. `parts` are those of `Site.details`.

    `doubts` names whatever was not taken just as the records and the model have it.
    """

    def __init__(
        self,
        site: Site,
        parts: Mapping[Detail, PartModel],
        readings: Sequence[Installed],
        severity: float,
        peak_factor: float = 1.0,
    ):
        self.new, self.repairs, self.readings = parts[site.new], site.repairs, readings
        self._draws, self._weighted = site.draws, site.draws.for_means()
        self.spares = {detail: InstalledPart(model, peak_factor=peak_factor) for detail, model in parts.items()}
        self.doubts = {"unnamed"} if len(readings) > 1 else set()
        self.accounts: dict[History, list[InstalledPart | None]] = {}
        for history in dict.fromkeys(history for reading in readings for history, _ in reading):
            self.accounts[history] = []
            for detail in dict.fromkeys(site.kinds[name] for name in (history.kind, *history.other_kinds)):
                accounts, doubts = accounts_of(history, self.new, parts[detail] if detail else None)
                self.accounts[history] += accounts
                self.doubts |= doubts | ({"repair"} if history.other_kinds else set())
        self._today = lru_cache(KEPT_PARTS * max(len(self.accounts), len(parts) - 1))(
            lambda part, fineness: part.at(fineness, severity)
        )

    def risk(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """`cpof` and `failing` are of the first failure at any site, and `repairs` the expected number at all sites.

        Rows are the posterior's draws. The schedule may start at flight 0. `sfpof` is left at 0.
        """
        return self._risk(schedule, flights, lambda part: self.piece(part, fineness))

    def mean_risk(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """The mean of `risk`, in one row. The plain draws have no part in it, and are spared."""
        weighted = self._risk(schedule, flights, lambda part: self._today(part, fineness).for_means(self._draws))
        return weighted.mean(self._weighted)

    def pooled_risk(self, schedule: Schedule, flights: Array, fineness: Fineness) -> Renewal:
        """As `risk`, in the rows of `Population.weights()`.

        Pooling hides the error of the shared nodes at draws that the aircraft's history makes unlikely, and much of
        the risk lies there. So the mean itself is taken, unless replicates are needed.
        """
        models = self._models + [spare.model for spare in self.spares.values()]
        if self.new.detail.shared and all(model.sample.replicates is None for model in models):
            return self.mean_risk(schedule, flights, fineness)
        return self._risk(schedule, flights, lambda part: self._today(part, fineness).pooled)

    def with_ideal_repairs(self) -> AircraftModel:
        """The same aircraft, if no part that is fitted from today on could ever fail."""
        model = copy(self)
        model.repairs = Repairs([replace(repair, part=None) for repair in self.repairs])
        return model

    def piece(self, part: InstalledPart, fineness: Fineness) -> Piece | None:
        """One of the `accounts` or `spares`, with a row of weights for each draw. None if it cannot have lasted."""
        return self._today(part, fineness).drawn

    def _risk(self, schedule: Schedule, flights: Array, piece_of: Callable[[InstalledPart], Piece | None]) -> Renewal:
        def spare(detail: Detail) -> Pieces:
            return filter(None, [piece_of(self.spares[detail])])

        def site(part: InstalledPart | None) -> Renewal:
            if part is None or (piece := piece_of(part)) is None:
                self.doubts.add("impossible")
                sure = np.ones((len(flights), 1))
                return Renewal(0 * sure, sure, sure, np.zeros((len(schedule), len(self.repairs), 1)))
            return integrate([piece], self.repairs, spare, schedule, flights, sfpof=False)

        def ideal() -> list[Renewal]:
            return [integrate([], self.repairs, spare, schedule, flights, sfpof=False)]

        sites = {history: [*map(site, accounts)] or ideal() for history, accounts in self.accounts.items()}
        return over_sites([[(sites[history], count) for history, count in reading] for reading in self.readings])

    @property
    def first_fineness(self) -> Fineness:
        if self.new.detail.flaw in self.new.detail.random or self._is_watched:
            # Nodes of shared unknowns multiply the work, so the cells start coarse and are refined where need be.
            first = Fineness(-bool(self.new.detail.shared and not self._is_watched))
            return self._on_an_even_rule(first) if self._jumps(self._past_methods) and not self._is_watched else first
        return Fineness(-int(np.clip(np.log2(PLENTY / len(self.new.sample.weights)) / 2, 0, WIDEST)))

    def refined(
        self, figures: Callable[[Fineness], Array], start: Fineness, schedule: Schedule
    ) -> tuple[Fineness, Array]:
        """The fineness that the `figures` need, and their relative errors. They are under this `schedule`."""
        parts = self._models + [self.spares[detail].model for detail in self.repairs.fittings(schedule)]
        target = TARGET_ERROR if self._is_watched else ORDINARY_TARGET
        methods = [*self._past_methods, *(method for inspection in schedule for method in inspection.methods)]
        refinement = Refinement(figures, list(dict.fromkeys(parts)), _work, MOST_WORK, target)
        if self._jumps(methods):
            refinement = replace(refinement, kinked=True, left_by_rungs=AT_A_STEP)
        fineness, value, error = refinement.run(start)
        return fineness, np.hypot(error / np.maximum(value, TINY), score_error(methods))

    def _on_an_even_rule(self, fineness: Fineness) -> Fineness:
        """After a POD that jumps, the hazard is a step in the growth rate, on which short rules agree by chance."""
        while (rule := self.new.population(fineness).longest_rule) and len(rule.nodes) <= LONGEST_GAUSS:
            now, finer = (_work(self.new.population(one)) for one in (fineness, fineness.raising(rule.name)))
            if not now < finer <= FIRST_WORK:
                break
            fineness = fineness.raising(rule.name)
        return fineness

    def _jumps(self, methods: Sequence[Method]) -> bool:
        return any(jump_of(method, self.new.detail.initiation_size) for method in set(methods))

    @property
    def _past_methods(self) -> list[Method]:
        return [look.method for history in self.accounts for look in history.looks if look.method]

    @property
    def _models(self) -> list[PartModel]:
        return [part.model for accounts in self.accounts.values() for part in accounts if part]

    @property
    def _is_watched(self) -> bool:
        return any(isinstance(model, WatchedPart) for model in self._models)


def _work(population: Population) -> float:
    return population.histories * (WORK_PER_HISTORY + len(population.sample.strength_weights))
