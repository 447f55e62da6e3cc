"""The dimensions that the `auto` method has to cover once the flaw is integrated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array
from pdta.physics.detail import STRENGTH_VARIABLES, Detail
from pdta.physics.distributions import Distribution, Normal

REACH = 9.0


@dataclass(frozen=True, eq=False)
class Axis:
    """The values of one variable against its normal score.

    A `lumped` axis changes only the hazard of overload, so every history is averaged over it.
    `members` are the variables that the axis stands for: several, where they do no more than scale the growth rate.
    """

    name: str
    members: tuple[str, ...]
    distribution: Distribution | None
    table: tuple[Array, Array] | None = None
    lumped: bool = False

    def value(self, score: Array) -> Array:
        score = np.clip(score, -REACH - 2, REACH + 2)
        if self.distribution is not None:
            return self.distribution.value(score)
        assert self.table is not None
        return np.exp(np.interp(score, *self.table))

    def score(self, value: Array) -> Array:
        if self.distribution is not None:
            return self.distribution.score(value)
        assert self.table is not None
        return np.interp(np.log(value), *self.table[::-1])


def axes_of(detail: Detail) -> list[Axis]:
    integrated = (detail.flaw, "toughness") if detail.integrates_toughness else (detail.flaw,)
    names = [name for name in detail.random if name not in integrated]
    powers = {name: power for name, power in _speed_powers(detail).items() if name in names}
    axes = []
    if len(powers) > 1:
        axes.append(_growth_rate(detail, powers))
        names = [name for name in names if name not in powers]
    lumping = STRENGTH_VARIABLES if detail.has_random_stress else ()
    return axes + [
        Axis(name, (name,), detail.variables[name], lumped=name in lumping and name not in detail.uncertain)
        for name in names
    ]


def _speed_powers(detail: Detail) -> dict[str, float]:
    fixed = {name: median for name, median in detail.medians.items() if name not in detail.random}
    powers = {"growth_factor": 1.0, **detail.growth.speed_powers(fixed)}
    if detail.checks_strength and detail.max_stress is None:
        powers.pop("stress_range", None)
    return {name: power for name, power in powers.items() if name not in detail.uncertain}


def _growth_rate(detail: Detail, powers: dict[str, float]) -> Axis:
    """The product of the variables to their powers, by convolving their logarithms, carried by the first of them."""
    logs = {
        name: power * np.log(detail.variables[name].value(np.array([-6.0, -1.0, 0.0, 1.0, REACH + 2])))
        for name, power in powers.items()
    }
    spread = np.sqrt(sum((log[3] - log[1]) ** 2 / 4 for log in logs.values()))
    step = max(spread / 100, sum(log[4] - log[0] for log in logs.values()) / 12000)
    masses, origin = np.ones(1), 0.0
    for name, log in logs.items():
        first, last = np.floor((log[0] - log[2]) / step), np.ceil((log[4] - log[2]) / step)
        edges = log[2] + (np.arange(first, last + 2) - 0.5) * step
        masses = np.convolve(masses, detail.variables[name].masses(np.exp(edges / powers[name]))[0])
        origin += first * step
    below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
    scores = Normal(0.0, 1.0).quantile(below, above)
    carrier = next(name for name, power in powers.items() if power == 1)
    log_values = logs[carrier][2] + origin + (np.arange(len(scores)) + 0.5) * step
    known = np.isfinite(scores)
    return Axis(carrier, tuple(powers), None, (scores[known], log_values[known]))
