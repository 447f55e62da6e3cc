"""Draws from a posterior. Every mean, standard error and quantile over the posterior goes through here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from pdta.arrays import TINY, Array, Values

RUN, MOST_RUNS = 64, 16  # longer runs of Sobol points show more of their evenness, but leave fewer to compare
MOST_ERRORS_APART = 5.0  # between the plain and the weighted mean; it is tried on many rows, and must not cry wolf


@dataclass(frozen=True, eq=False)
class Draws:
    """The first `plain` draws are equally likely, and give quantiles. `weights`, one for every draw, give means.

    A rare risk comes mostly from parameters that plain draws never reach. So the weight lies on further draws, which
    reach into the tails, and the plain ones have none. Only where there are no further draws do they share it equally.

    The methods take an array by draw on its last axis, and remove that axis. Its length may be 1, for what is certain.
    """

    values: Values
    weights: Array
    plain: int

    @classmethod
    def of(cls, given: Draws | Values | int) -> Draws:
        """Bare values, or just a count, are plain draws."""
        if isinstance(given, Draws):
            return given
        values, count = ({}, given) if isinstance(given, int | np.integer) else (given, 1)
        count = max(map(len, values.values()), default=count)
        return cls(values, np.full(count, 1 / count), count)

    @classmethod
    def joined(cls, plain: Values, weighted: Draws) -> Draws:
        count = len(cls.of(plain))
        values = {name: np.append(column, weighted.values[name]) for name, column in plain.items()}
        return cls(values, np.append(np.zeros(count), weighted.weights), count)

    @classmethod
    def from_arrays(cls, arrays: Values) -> Draws:
        plain, weighted = (
            {name.removeprefix(prefix): column for name, column in arrays.items() if name.startswith(prefix)}
            for prefix in ("draws.", "weighted.")
        )
        return cls.joined(plain, cls(weighted, arrays["weights"], 0)) if weighted else cls.of(plain)

    def to_arrays(self) -> dict[str, Array]:
        arrays = {f"draws.{name}": column[: self.plain] for name, column in self.values.items()}
        if len(self) > self.plain:
            arrays |= {f"weighted.{name}": column[self.plain :] for name, column in self.values.items()}
            arrays["weights"] = self.weights[self.plain :]
        return arrays

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def weighted(self) -> slice:
        """The draws that a mean needs."""
        return slice(self.plain if len(self) > self.plain else 0, None)

    def for_means(self) -> Draws:
        """Just the `weighted` draws, which give no quantiles."""
        rows = self.weighted
        return Draws({name: column[rows] for name, column in self.values.items()}, self.weights[rows], 0)

    def for_rough_means(self, most: int) -> Draws:
        """The first so many of those. A run of Sobol points is even by itself."""
        draws = self.for_means()
        weights = draws.weights[:most]
        return Draws({name: column[:most] for name, column in draws.values.items()}, weights / weights.sum(), 0)

    def mean(self, drawn: Array) -> Array:
        return drawn[..., 0] if drawn.shape[-1] == 1 else self._whole(drawn) @ self.weights

    def error(self, drawn: Array) -> Array:
        """The standard error of `mean`, from the scatter between runs of the weighted draws.

        Each run of Sobol points is even by itself, and together they are more so, which errs on the safe side.
        Plain draws count one by one. If their mean is clearly the higher, the weighted draws have missed a part of
        the posterior, and the error is no less than the gap.
        """
        if drawn.shape[-1] == 1:
            return np.zeros(drawn.shape[:-1])
        mean, weights = self.mean(drawn), self.weights[self.weighted]
        runs = len(weights) if np.ptp(weights) == 0 else int(np.clip(len(weights) // RUN, 2, MOST_RUNS))
        terms = (drawn[..., self.weighted] - mean[..., None]) * weights
        sums = np.add.reduceat(terms, np.arange(runs) * len(weights) // runs, axis=-1)
        student = stdtrit(runs - 1, ndtr(3)) / 3  # an error from few runs is widened, so that three still cover 99.7%
        error = student * np.sqrt((sums**2).sum(axis=-1) * runs / (runs - 1))
        if not self.weighted.start:
            return error
        plain = self.of_plain(drawn)
        gap, scatter = plain.mean(axis=-1) - mean, plain.std(axis=-1) / np.sqrt(self.plain)
        return np.where(gap > MOST_ERRORS_APART * np.hypot(error, scatter), gap, error)

    def quantile(self, drawn: Array, levels: float | Sequence[float]) -> Array:
        """Several `levels` make a new first axis."""
        return np.quantile(self.of_plain(drawn), levels, axis=-1)

    def median(self, name: str) -> float:
        """Of one parameter."""
        order = np.argsort(self.values[name])
        return float(self.values[name][order[np.searchsorted(np.cumsum(self.weights[order]), 0.5)]])

    def of_plain(self, drawn: Array) -> Array:
        """The plain draws' part of the last axis."""
        return drawn if drawn.shape[-1] == 1 else self._whole(drawn)[..., : self.plain]

    def share(self, drawn: Array, chosen: Array) -> Array:
        """How much of the mean comes from the `chosen` draws."""
        return self.mean(drawn * chosen) / np.maximum(self.mean(drawn), TINY)

    def _whole(self, drawn: Array) -> Array:
        if drawn.shape[-1] != len(self):
            raise ValueError(f"{drawn.shape[-1]} values do not go with {len(self)} draws")
        return drawn


CERTAIN = Draws.of(1)
