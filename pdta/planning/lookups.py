"""The histories of one kind of part as flat tables, looked up by the flights that the part has flown."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Method, Schedule
from pdta.physics.posterior_draws import CERTAIN, Draws
from pdta.physics.repairs import Repairs
from pdta.planning.pasts import Pasts
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit
from pdta.risk.model import RiskModel
from pdta.sampling.cohort import Cohort
from pdta.sampling.fates import size_shares
from pdta.sampling.population import Population
from pdta.sampling.weights import Weights

MOST_KEPT = 12_000_000  # numbers in one table


class _Rows:
    """A function of elapsed flights that is worked out once for each, for as long as the results fit in memory."""

    def __init__(self, compute: Callable[[Array], Array], shape: tuple[int, ...], life: int) -> None:
        self._compute, self._used = compute, 0
        self.table = np.empty((max(1, min(life, MOST_KEPT // int(np.prod(shape)))), *shape))
        self._row = np.full(life + 1, -1, dtype=np.int32)

    def find(self, elapsed: Array) -> Array:
        """Rows of `table`, good until the next call."""
        rows = self._row[elapsed]
        if not len(rows) or rows.min() >= 0:
            return rows
        new = np.unique(elapsed[rows < 0])
        if self._used + len(new) > len(self.table):
            new, self._used, self._row[:] = np.unique(elapsed), 0, -1
            if len(new) > len(self.table):
                self.table = np.empty((len(new), *self.table.shape[1:]))
        self._row[new] = self._used + np.arange(len(new))
        self.table[self._row[new]] = self._compute(new)
        self._used += len(new)
        return self._row[elapsed]


class Tables:
    """Every result has the histories on its last axis.

    Without `quantiles` only the draws that a mean needs are kept, and `pooled` averages them where that is exact.
    """

    def __init__(self, population: Population, model: RiskModel, quantiles: bool, pooled: bool = False) -> None:
        self._population, self._life, self._severity = population, model.life, model.severity
        self.histories = population.histories
        draws = population.detail.draws
        weights = population.weights(draws=slice(None) if quantiles else draws.weighted)
        draws = draws if quantiles else draws.for_means()
        if pooled and weights.blend is None and min(len(weights.curves), len(weights.cells)) == 1:
            weights = Weights(draws.mean(weights.curves.T)[None], draws.mean(weights.cells.T)[None])
        self._weights = weights
        self.draws: Draws = draws if weights.rows > 1 else CERTAIN
        self._risks = self._rows(Cohort.risks, (3,))
        self._pods: dict[Method, _Rows] = {}
        self._shares: dict[Method, _Rows] = {}
        self._pasts: dict[Method, Pasts] = {}
        self._numbers: dict[Method, Method] = {}
        self._sizes = model.site.repairs.sizes

    def risk(self, which: int, elapsed: Array) -> Array:
        """One of the three of `Cohort.risks`."""
        rows = self._risks.find(elapsed)
        return self._risks.table[rows, which]

    def pod(self, method: Method, elapsed: Array) -> Array:
        pods = self._pods_of(method)
        rows = pods.find(elapsed)
        return pods.table[rows]

    def pasts(self, method: Method) -> Pasts:
        """For a correlated method, in place of `pod`."""
        if method not in self._pasts:
            self._pasts[method] = Pasts(self.numbers(method), partial(self.pod, method), self.histories)
        return self._pasts[method]

    def shares(self, method: Method, elapsed: Array) -> Array | None:
        """How its finds divide among the repairs, shaped (elapsed, repairs, histories); None if one takes them all."""
        if not self._sizes:
            return None
        shares = self._shares_of(method)
        rows = shares.find(elapsed)
        return shares.table[rows]

    def numbers(self, method: Method) -> Method:
        """With its `poi` and `false_call` by history, where they are unknown."""
        if method.unknowns and not method.is_plain and method not in self._numbers:
            own = [(method.at(cohort.curves.columns), cohort.centre.shape) for cohort, _ in self._population.unfold()]
            poi, false_call = (
                np.concatenate([np.broadcast_to(getattr(one, key), shape).ravel() for one, shape in own])
                for key in ("poi", "false_call")
            )
            self._numbers[method] = replace(method, poi=poi, false_call=false_call)
        return self._numbers.get(method, method)

    def prepare(self, methods: Sequence[Method], elapsed: Array) -> None:
        """Work out rows ahead of need, if they fit: it is quicker all at once."""
        if len(elapsed) <= len(self._risks.table):
            for rows in (
                self._risks,
                *map(self._pods_of, methods),
                *map(self._shares_of, methods if self._sizes else ()),
            ):
                rows.find(elapsed)

    def sum(self, array: Array) -> Array:
        """The weighted sum over histories, whose axis becomes one of draws."""
        return self._weights.sum(array.reshape(*array.shape[:-1], self._population.parts, self._population.cells))

    def _pods_of(self, method: Method) -> _Rows:
        if method not in self._pods:
            self._pods[method] = self._rows(lambda cohort, new: cohort.found((method,), new), ())
        return self._pods[method]

    def _shares_of(self, method: Method) -> _Rows:
        if method not in self._shares:
            sizes = self._sizes
            self._shares[method] = self._rows(
                lambda cohort, new: size_shares(cohort, sizes, (method,), new), (len(sizes) + 1,)
            )
        return self._shares[method]

    def _rows(self, of_cohort: Callable[[Cohort, Array], Array], shape: tuple[int, ...]) -> _Rows:
        def compute(elapsed: Array) -> Array:
            cohorts = (replace(cohort, memory=0) for cohort, _ in self._population.unfold(severity=self._severity))
            pieces = [of_cohort(cohort, elapsed).reshape(len(elapsed), *shape, -1) for cohort in cohorts]
            return np.concatenate(pieces, axis=-1)

        return _Rows(compute, (*shape, self.histories), self._life)


@dataclass(frozen=True, eq=False)
class Kinds:
    """The first of the `tables` is of the part in place at flight 0, and the others of the parts that may be fitted.

    `left_by` gives, for each of the `repairs`, the index of the tables of its part; None if it has none.
    """

    tables: tuple[Tables, ...]
    repairs: Repairs
    left_by: tuple[int | None, ...]

    def fitted_by(self, replacement: str | None) -> dict[int, list[int]]:
        """The kinds that this replacement, or else a find, may fit; each with the numbers of the repairs that do."""
        fitted: dict[int, list[int]] = {}
        for number in self._made_by(replacement):
            if (kind := self.left_by[number]) is not None:
                fitted.setdefault(kind, []).append(number)
        return fitted

    def may_be_ideal(self, replacement: str | None) -> bool:
        """Whether this replacement, or else a find, may leave a part that never fails."""
        return any(self.left_by[number] is None for number in self._made_by(replacement))

    def _made_by(self, replacement: str | None) -> Sequence[int]:
        every = range(len(self.repairs))
        return every[self.repairs.by_size] if replacement is None else [self.repairs.number(replacement)]


def kinds_of(model: RiskModel, fineness: Fineness, limits: Sequence[Limit], replacements: Schedule = ()) -> Kinds:
    site, quantiles = model.site, any(limit.quantile is not None for limit in limits)
    later = {
        part: Tables(model.parts[part].population(fineness), model, quantiles)
        for part in site.repairs.parts(replacements)
    }
    # The risk is linear in the weights of the part as built, so long as repairs do not share its uncertainty.
    linear = all(len(tables.draws) == 1 for tables in later.values()) and not quantiles
    first = later.get(site.new) or Tables(model.new.population(fineness), model, quantiles, pooled=linear)
    left_by = tuple(1 + list(later).index(one.part) if one.part in later else None for one in site.repairs)
    return Kinds((first, *later.values()), site.repairs, left_by)
