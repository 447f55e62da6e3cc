"""Whether a schedule holds its limits on every flight, and the first flight on which it does not.

Between inspections `sfpof` and `cpof` never fall, so the ends of each interval settle them. The hazard may peak
anywhere, so it is looked at on a grid that does not depend on the rows asked for, and more closely around its peaks.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pdta.arrays import Array
from pdta.physics.detection import Schedule
from pdta.risk.model import Assessment, Fineness, RiskModel
from pdta.risk.rpi import MEASURES

ROWS_PER_LIFE = 200
ZOOM = 16  # parts into which a span of flights is cut at a time
NEAR = 0.5  # a peak on the grid below this share of the limit is not looked at more closely
LEVEL = 1e-6  # nor is one that stands out from its neighbours by less than this share of itself


@dataclass(frozen=True)
class Limit:
    """The posterior mean of a measure, or its posterior `quantile`, must not exceed `value`."""

    measure: str
    value: float
    quantile: float | None = None

    def __str__(self) -> str:
        held = self.measure if self.quantile is None else f"the {self.quantile:g} quantile of {self.measure}"
        return f"{self.value:.3g} on {held}"

    def usage(self, mean: Array, drawn: Array) -> Array:
        """Risk over limit by flight, from measures shaped as in an Assessment."""
        row = MEASURES.index(self.measure)
        return (mean[row] if self.quantile is None else np.quantile(drawn[row], self.quantile, axis=-1)) / self.value


@dataclass(frozen=True, eq=False)
class Verdict:
    """`limit_flight` is the first flight that breaks a limit, and `broken` that limit. `peaks` is by measure."""

    assessment: Assessment
    peaks: dict[str, float]
    limit_flight: int | None = None
    broken: Limit | None = None

    @property
    def holds(self) -> bool:
        return self.limit_flight is None


def round_step(life: int) -> int:
    """A round number of flights near `life` / ROWS_PER_LIFE."""
    steps = np.outer(10 ** np.arange(9), [1, 2, 5]).ravel()
    return int(steps[np.abs(np.log(steps * ROWS_PER_LIFE / life)).argmin()])


def result_flights(schedule: Schedule, life: int, step: int | None = None) -> Array:
    """Each multiple of `step`, `life`, and the flights before and after each inspection."""
    step = step or round_step(life)
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    flights = np.unique(np.concatenate([np.arange(step, life, step), [life], looks, looks + 1]))
    return flights[flights <= life]


class Probe:
    """One schedule's risk at any flights, at one fineness. It keeps what it has seen, in order of flight."""

    def __init__(self, model: RiskModel, schedule: Schedule, limits: Sequence[Limit], fineness: Fineness) -> None:
        self.model, self.schedule, self.limits, self.fineness = model, schedule, limits, fineness
        self.flights = np.zeros(0, dtype=int)
        self.means, self.usage = np.zeros((len(MEASURES), 0)), np.zeros((len(limits), 0))

    def record(self, flights: Array, mean: Array, drawn: Array) -> None:
        self.flights, kept = np.unique(np.concatenate([self.flights, flights]), return_index=True)
        self.means = np.hstack([self.means, mean])[:, kept]
        self.usage = np.hstack([self.usage, [limit.usage(mean, drawn) for limit in self.limits]])[:, kept]

    def look_at(self, flights: Array) -> None:
        past = tuple(inspection for inspection in self.schedule if inspection.flight < flights.max())
        every = np.union1d(flights, [inspection.flight for inspection in past]).astype(int)
        drawn, asked = self.model.drawn(past, every, self.fineness), np.isin(every, flights)
        self.record(every[asked], drawn.mean().measures()[:, asked, 0], drawn.measures()[:, asked])

    def first_break(self) -> tuple[int | None, Limit | None]:
        """Looks closer until the break is known to the flight, and no peak before it can hide another."""
        while True:
            over = np.flatnonzero((self.usage > 1).any(axis=0))
            end = over[0] if len(over) else len(self.flights)
            spans = [span for span in self._around_peaks() if span < end] + [int(first) - 1 for first in over[:1]]
            between = [self._inside(span) for span in spans if span >= 0]
            if not any(map(len, between)):
                break
            self.look_at(np.concatenate(between))
        if not len(over):
            return None, None
        return int(self.flights[end]), self.limits[self.usage[:, end].argmax()]

    def _inside(self, span: int) -> Array:
        first, last = self.flights[span : span + 2]
        return np.arange(first, last, -(-(last - first) // ZOOM))[1:]

    def _around_peaks(self) -> set[int]:
        """The spans on each side of every local maximum of a limited hazard, by the index of their first flight."""
        starts = np.isin(self.flights[:-1], [inspection.flight for inspection in self.schedule])
        spans: set[int] = set()
        for limit, usage in zip(self.limits, self.usage, strict=True):
            if limit.measure == "hazard":
                # An inspection cuts the curve: a flight beside one has a single neighbour.
                rise = np.where(starts, 0, np.diff(usage))
                before, after = np.append(0, rise), -np.append(rise, 0)
                stands_out = (np.minimum(before, after) >= 0) & (before + after > LEVEL * usage)
                peaks = np.flatnonzero(stands_out & (usage > NEAR))
                spans |= {*(peaks - 1).tolist(), *peaks[peaks < len(rise)].tolist()}
        return spans


def judge(
    model: RiskModel,
    schedule: Schedule,
    limits: Sequence[Limit],
    step: int | None = None,
    start: Fineness | None = None,
) -> Verdict:
    """The full stage 2 of a schedule over the model's life. The assessment includes `result_flights`."""
    flights = np.union1d(result_flights(schedule, model.life, step), [1])
    if step and step > 2 * model.life / ROWS_PER_LIFE:
        flights = np.union1d(flights, result_flights((), model.life))
    assessment = model.assess(schedule, flights, start)
    probe = Probe(model, schedule, limits, assessment.fineness)
    probe.record(assessment.flights, assessment.value, assessment.drawn)
    limit_flight, broken = probe.first_break()
    return Verdict(assessment, dict(zip(MEASURES, probe.means.max(axis=1).tolist(), strict=True)), limit_flight, broken)
