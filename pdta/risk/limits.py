"""Whether a schedule holds its limits on every flight, and the first flight on which it does not.

Between inspections `sfpof` and `cpof` never fall, so the ends of each interval settle them. The hazard may peak
anywhere, so it is looked at on a grid that does not depend on the rows asked for, and more closely around its peaks.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pdta.arrays import TINY, Array, log_none
from pdta.physics.detection import Schedule
from pdta.physics.posterior_draws import Draws
from pdta.risk.assessment import Assessment
from pdta.risk.fineness import Fineness
from pdta.risk.model import RiskModel
from pdta.risk.rpi import MEASURES, Renewal

ROWS_PER_LIFE = 200
ZOOM = 16  # parts into which a span of flights is cut at a time
AROUND = np.arange(-1, 3)  # flights looked at beside a guess
NEAR = 0.5  # a peak on the grid below this share of the limit is not looked at more closely
LEVEL = 1e-6  # nor is one that stands out from its neighbours by less than this share of itself


@dataclass(frozen=True)
class Limit:
    """The posterior mean of a measure, or its posterior `quantile`, must not exceed `value`."""

    measure: str
    value: float
    quantile: float | None = None
    hours: float | None = field(default=None, kw_only=True)  # of a flight, if the limit is to be worded per hour

    def __str__(self) -> str:
        held = self.measure if self.quantile is None else f"the {self.quantile:g} quantile of {self.measure}"
        return f"{self.value / self.hours:.3g} per hour on {held}" if self.hours else f"{self.value:.3g} on {held}"

    def scaled(self, factor: float) -> Limit:
        return replace(self, value=self.value * factor)

    def usage(self, mean: Array, drawn: Array, draws: Draws) -> Array:
        """Risk over limit by flight, from measures shaped as in an Assessment."""
        row = MEASURES.index(self.measure)
        return (mean[row] if self.quantile is None else draws.quantile(drawn[row], self.quantile)) / self.value


@dataclass(frozen=True, eq=False)
class Verdict:
    """`limit_flight` is the first flight that breaks a limit, and `broken` that limit. `peaks` is by measure."""

    assessment: Assessment
    peaks: dict[str, float]
    limit_flight: int | None = None
    broken: Limit | None = None
    worst_breaks: tuple[int, ...] = ()

    @property
    def holds(self) -> bool:
        return self.limit_flight is None


def round_step(life: int, rows: int = ROWS_PER_LIFE) -> int:
    """A round number of flights near `life` / `rows`."""
    steps = np.outer(10 ** np.arange(9), [1, 2, 5]).ravel()
    return int(steps[np.abs(np.log(steps * rows / life)).argmin()])


def result_flights(schedule: Schedule, life: int, step: int | None = None) -> Array:
    """Each multiple of `step`, `life`, and the flights before and after each inspection."""
    step = step or round_step(life)
    looks = np.array([inspection.flight for inspection in schedule], dtype=int)
    flights = np.unique(np.concatenate([np.arange(step, life, step), [life], looks, looks + 1]))
    return flights[flights <= life]


class Probe:
    """One schedule's risk at any flights. It keeps what it has seen, in order of flight.

    `risk` gives a row for each of the `draws`, and `cuts` are the flights of the inspections.
    """

    def __init__(
        self, risk: Callable[[Array], Renewal], limits: Sequence[Limit], draws: Draws, cuts: Sequence[int] = ()
    ) -> None:
        self.risk, self.limits, self.draws, self.cuts = risk, limits, draws, cuts
        self.flights = np.zeros(0, dtype=int)
        self.means, self.usage = np.zeros((len(MEASURES), 0)), np.zeros((len(limits), 0))

    def record(self, flights: Array, mean: Array, drawn: Array) -> None:
        self.flights, kept = np.unique(np.concatenate([self.flights, flights]), return_index=True)
        self.means = np.hstack([self.means, mean])[:, kept]
        self.usage = np.hstack([self.usage, [limit.usage(mean, drawn, self.draws) for limit in self.limits]])[:, kept]

    def look_at(self, flights: Array) -> None:
        drawn = self.risk(flights)
        self.record(flights, drawn.mean(self.draws).measures()[..., 0], drawn.measures())

    def first_break(self, grain: int = 1) -> int | None:
        """The first flight seen to break a limit, once it and every peak before it have been looked at closely.

        The limits then hold up to the last multiple of `grain` before it.
        """
        guessed = False
        while True:
            over = np.flatnonzero((self.usage > 1).any(axis=0))
            end = over[0] if len(over) else len(self.flights)
            between = [self._inside(span, 1) for span in self._around_peaks() if 0 <= span < end]
            if len(over) and end > 0:
                between.append(self._near_crossing(end - 1, grain))
                if guessed:  # the first guess missed, and even parts close in on any curve
                    between.append(self._inside(end - 1, grain))
                guessed = True
            if not any(map(len, between)):
                return int(self.flights[end]) if len(over) else None
            self.look_at(np.unique(np.concatenate(between)))

    def worst_breaks(self) -> tuple[int, ...]:
        """In each interval between inspections that breaks a limit, the flight that does so by most."""
        usage = self.usage.max(axis=0)
        intervals = np.split(np.arange(len(usage)), np.searchsorted(self.flights, self.cuts, side="right"))
        return tuple(int(self.flights[rows[usage[rows].argmax()]]) for rows in intervals if (usage[rows] > 1).any())

    def _inside(self, span: int, grain: int) -> Array:
        first, last = self.flights[span] // grain, -(-self.flights[span + 1] // grain)
        return np.arange(first, last, -(-(last - first) // ZOOM))[1:] * grain

    def _near_crossing(self, span: int, grain: int) -> Array:
        """The few flights around where a limit is reached, if the risk is log-linear over the span."""
        even, (first, last) = self._inside(span, grain), self.flights[span : span + 2]
        if first in self.cuts or any(limit.measure == "hazard" for limit in self.limits) or len(even) <= len(AROUND):
            return even
        logs = np.log(np.maximum(self.usage[:, span : span + 2].max(axis=0), TINY))
        near = (int(np.interp(0, logs, [first, last])) // grain + AROUND) * grain
        return near[(near > first) & (near < last)]

    def _around_peaks(self) -> set[int]:
        """The spans on each side of every local maximum of a limited hazard, by the index of their first flight."""
        starts = np.isin(self.flights[:-1], self.cuts)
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


def _may_hide_a_peak(assessment: Assessment, grid: Array) -> Array:
    """The flights of `grid` in those spans between rows in which enough parts fail to raise the highest hazard."""
    between = np.setdiff1d(grid, assessment.flights)
    exposure = -np.diff(log_none(assessment["cpof"]), prepend=0.0)
    least = assessment["hazard"].max() * np.diff(grid, prepend=0).max() / 2
    return between[exposure[np.searchsorted(assessment.flights, between)] > least]


def judge(
    model: RiskModel,
    schedule: Schedule,
    limits: Sequence[Limit],
    step: int | None = None,
    start: Fineness | None = None,
    rows: int = ROWS_PER_LIFE,
) -> Verdict:
    """The full stage 2 of a schedule over the model's life. The assessment includes the `result_flights`.

    Peaks of the hazard are looked for on about so many `rows`, however long the `step`.
    """
    flights = np.union1d(result_flights(schedule, model.life, step), [1])
    sparse = step is not None and step > 2 * model.life / rows
    grid = np.union1d(flights, result_flights((), model.life, round_step(model.life, rows))) if sparse else flights
    assessment = model.assess(schedule, grid if any(limit.measure == "hazard" for limit in limits) else flights, start)
    cuts = [inspection.flight for inspection in schedule]

    def risk(asked: Array) -> Renewal:
        past = bisect_left(cuts, asked[-1])
        every = np.union1d(asked, cuts[:past]).astype(int)
        drawn, kept = model.drawn(schedule[:past], every, assessment.fineness), np.searchsorted(every, asked)
        return Renewal(drawn.sfpof[kept], drawn.cpof[kept], drawn.failing[kept], drawn.repairs)

    probe = Probe(risk, limits, model.draws, cuts)
    probe.record(assessment.flights, assessment.value, assessment.drawn)
    if len(hidden := _may_hide_a_peak(assessment, grid)):  # only the peak's height is wanted, so find it cheaply
        asked = np.union1d(hidden, cuts).astype(int)
        peak = asked[[model.guide.pooled(schedule, asked, Fineness(cells=-1)).hazard[:, 0].argmax()]]
        if peak not in probe.flights:
            probe.look_at(peak)
    limit_flight = probe.first_break()
    peaks = dict(zip(MEASURES, probe.means.max(axis=1).tolist(), strict=True))
    if limit_flight is None:
        return Verdict(assessment, peaks)
    broken = limits[int(probe.usage[:, np.searchsorted(probe.flights, limit_flight)].argmax())]
    return Verdict(assessment, peaks, limit_flight, broken, probe.worst_breaks())
