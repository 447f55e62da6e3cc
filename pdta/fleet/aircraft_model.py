"""One aircraft at one location, over all its sites, ready to score any schedule. Flights count from today."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce

import numpy as np

from pdta.arrays import TINY, Array, log_none
from pdta.fleet.installed import InstalledPart, accounts_of
from pdta.inference.parts import History, Installed
from pdta.inference.watched import WatchedPart
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Schedule
from pdta.physics.repeated_looks import score_error
from pdta.risk.fineness import Fineness
from pdta.risk.part_model import PartModel
from pdta.risk.refinement import TARGET_ERROR, Refinement
from pdta.risk.rpi import Pieces, Renewal, integrate
from pdta.sampling.cohort import Cohort
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

ORDINARY_TARGET = 0.02  # for aircraft with no measured crack in them, of which there may be thousands
MOST_WORK = 3e6  # half a million histories under a steady stress, which are held whole in memory
WORK_PER_HISTORY = 5  # besides 1 for each strength that it is averaged over
PLENTY = 10_000  # point draws; with fewer, the window for the hazard starts wider, by up to WIDEST doublings
WIDEST = 3
KEPT_PARTS = 8  # each at one fineness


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

    def risk(self, schedule: Schedule, flights: Array, fineness: Fineness, drawn: bool = True) -> Renewal:
        """`cpof` and `failing` are of the first failure at any site, and `repairs` the expected number at all sites.

        Rows are the posterior's draws, or else those of `Population.weights()`. The schedule may start at flight 0.
        """
        counts = len(schedule) * len(self.repairs)
        none = np.zeros((2 * len(flights) + counts, 1))

        def spare(detail: Detail) -> Pieces:
            return filter(None, [self.piece(self.spares[detail], fineness, drawn)])

        def stacked(site: Renewal) -> Array:
            """They all add over sites: −ln(1 − hazard), −ln(1 − cpof), and the repairs."""
            rows = max(site.cpof.shape[-1], site.repairs.shape[-1])
            own = -log_none(site.hazard), -log_none(site.cpof), site.repairs.reshape(counts, site.repairs.shape[-1])
            return np.vstack([np.broadcast_to(one, (len(one), rows)) for one in own])

        def harms(part: InstalledPart | None) -> Array:
            if part is None or (piece := self.piece(part, fineness, drawn)) is None:
                self.doubts.add("impossible")
                return np.vstack([-log_none(np.ones((2 * len(flights), 1))), none[:counts]])
            return stacked(integrate([piece], self.repairs, spare, schedule, flights, sfpof=False))

        def ideal() -> list[Array]:
            return [stacked(integrate([], self.repairs, spare, schedule, flights, sfpof=False))]

        sites = {history: _worst([*map(harms, accounts)] or ideal()) for history, accounts in self.accounts.items()}
        total = _worst([sum((count * sites[one] for one, count in reading), none) for reading in self.readings])
        per_flight, so_far, repairs = np.split(total, [len(flights), 2 * len(flights)])
        hazard, repairs = -np.expm1(-per_flight), repairs.reshape(len(schedule), len(self.repairs), total.shape[1])
        return Renewal(hazard, -np.expm1(-so_far), hazard * np.exp(np.minimum(per_flight - so_far, 0)), repairs)

    def piece(self, part: InstalledPart, fineness: Fineness, drawn: bool = True) -> tuple[Cohort, Weights] | None:
        """One of the `accounts` or `spares`, with rows of weights as in `risk`. None if it cannot have lasted."""
        today = self._today(part, fineness)
        return today.drawn if drawn else today.pooled

    @property
    def first_fineness(self) -> Fineness:
        if self.new.detail.flaw in self.new.detail.random or self._is_watched:
            # Nodes of shared unknowns multiply the work, so the cells start coarse and are refined where need be.
            return Fineness(-bool(self.new.detail.shared and not self._is_watched))
        return Fineness(-int(np.clip(np.log2(PLENTY / len(self.new.sample.weights)) / 2, 0, WIDEST)))

    def refined(
        self, figures: Callable[[Fineness], Array], start: Fineness, schedule: Schedule
    ) -> tuple[Fineness, Array]:
        """The fineness that the `figures` need, and their relative errors. They are under this `schedule`."""
        parts = self._models + [self.spares[detail].model for detail in self.repairs.fittings(schedule)]
        target = TARGET_ERROR if self._is_watched else ORDINARY_TARGET
        fineness, value, error = Refinement(figures, list(dict.fromkeys(parts)), _work, MOST_WORK, target).run(start)
        looks = [look.method for history in self.accounts for look in history.looks if look.method]
        blended = score_error([*looks, *(method for inspection in schedule for method in inspection.methods)])
        return fineness, np.hypot(error / np.maximum(value, TINY), blended)

    @property
    def _models(self) -> list[PartModel]:
        return [part.model for accounts in self.accounts.values() for part in accounts if part]

    @property
    def _is_watched(self) -> bool:
        return any(isinstance(model, WatchedPart) for model in self._models)


def _worst(harms: Sequence[Array]) -> Array:
    return reduce(np.maximum, harms)


def _work(population: Population) -> float:
    return population.histories * (WORK_PER_HISTORY + len(population.sample.strength_weights))
