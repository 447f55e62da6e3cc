"""Which rows of a risk curve a stage 1 has resolved, and what to say about the others.

A standard error knows only the draws that were made. It is zero where none of them fails, and too small where the risk
lies in a tail that none has reached. So a sampled curve is held against the `auto` method, which integrates that tail.
The comparison never changes a value: it flags the row and widens its error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, stdtrit

from pdta.arrays import TINY, Array
from pdta.clock import IN_FLIGHTS, Clock
from pdta.notes import Note
from pdta.physics.detail import Detail
from pdta.physics.growth import GrowthHistories
from pdta.risk.assessment import Assessment
from pdta.risk.fineness import SIZES, Fineness
from pdta.risk.limits import Limit, Verdict
from pdta.risk.model import RiskModel
from pdta.risk.refinement import TARGET_ERROR
from pdta.risk.rpi import MEASURES, Pieces, integrate
from pdta.sampling.auto import RISK_FLOOR
from pdta.sampling.sample import REPLICATES

WIDEST_ERROR = 0.2  # that of 25 effective samples
MOST_ERRORS_APART = 3.0
WIDEST_SCATTER = 0.15  # of a mean over the posterior; beyond it a few draws carry the mean, and its error is a guess
NO_RISK = 1e-40
FAR_UNDER = 0.1
STUDENT = stdtrit(REPLICATES - 1, ndtr(2)) / 2  # an error from few replicates is widened, so that two still cover 95%


def unresolved(model: RiskModel, assessment: Assessment) -> tuple[Array, Array]:
    """Whether each value is unresolved, and the error to print beside it. Both are shaped (measures, flights)."""
    value, error = assessment.value, assessment.error
    doubtful = assessment.numerical_error > WIDEST_ERROR * value
    if _curves(model) > 1:
        empty = value < NO_RISK
        return doubtful | empty, np.where(empty, _least_seen(assessment, _curves(model)), error)
    if model.stage1.method == "auto":
        return assessment.relative_error > WIDEST_ERROR, error

    integrated = model.guide.assess(assessment.schedule, assessment.flights)
    bias = _bias(model, integrated) * value
    gap, error = np.abs(integrated.value - value), np.hypot(STUDENT * error, bias)
    allowed = MOST_ERRORS_APART * np.sqrt(assessment.numerical_error**2 + bias**2 + integrated.numerical_error**2)
    doubtful |= (gap > allowed + TARGET_ERROR * integrated.value + NO_RISK) | (bias > WIDEST_ERROR * value)
    return doubtful, np.where(doubtful, np.maximum(error, gap), error)


def _bias(model: RiskModel, integrated: Assessment) -> Array:
    """The share by which point draws are off however many there are, through their size grid and hazard window.

    The guide shows it free of scatter: once with that grid and window, and once with a finer grid and its own cells.
    """
    guide, cells = model.guide, integrated.fineness.cells
    steps = tuple(name for name in integrated.fineness.steps if name != SIZES)

    def windowed(detail: Detail) -> Pieces:
        window = model.parts[detail].population(Fineness()).cohort(slice(1)).window
        pieces = guide.pieces(detail, Fineness(cells, steps))
        return ((replace(cohort, window=window, memory=0), weights) for cohort, weights in pieces)

    site, schedule = model.site, integrated.schedule
    rough = integrate(site.new, site.repairs, windowed, schedule, integrated.flights).measures()[..., 0]
    fine = guide.pooled(integrated.schedule, integrated.flights, Fineness(cells, (*steps, SIZES))).measures()[..., 0]
    return np.abs(rough - fine) / np.maximum(np.maximum(rough, fine), NO_RISK)


def _curves(model: RiskModel) -> int:
    growth = model.site.new.growth
    return int(np.count_nonzero(growth.weights)) if isinstance(growth, GrowthHistories) else 0


def _least_seen(assessment: Assessment, curves: int) -> Array:
    """Where no ready-made history fails, the risk may be as large as that of the next row on which one does."""
    seen = np.full(assessment.value.shape, 1 / curves)
    for row, values in zip(seen, assessment.value, strict=True):
        failing = np.flatnonzero(values >= NO_RISK)
        if len(failing):
            row[:] = values[failing[np.minimum(np.searchsorted(failing, np.arange(len(row))), len(failing) - 1)]]
    return seen


def accuracy_notes(model: RiskModel, assessment: Assessment, doubtful: Array, clock: Clock = IN_FLIGHTS) -> list[Note]:
    """`doubtful` is the first result of `unresolved`."""
    method, curves, notes = model.stage1.method, _curves(model), []
    if doubtful.any():
        if curves > 1:
            cause = f"Too few of the {curves:,} histories fail there. Grow more, from `pdta draws` for the tails"
        elif method == "auto":
            cause = "Refining stopped at its limit of work. Cross-check with `stage1: {method: cross-entropy}`"
        else:
            cause = f"Too few `{method}` draws fail there, or they disagree with `auto`. Raise `samples`, or use `auto`"
        rows = _rows(assessment, doubtful, clock)
        text = f"Not resolved, so the risk may be far from the value shown: {rows}. {cause}."
        notes.append(Note("accuracy", text))
    short = (assessment.relative_error >= TARGET_ERROR) & ~doubtful & (assessment.value > RISK_FLOOR)
    if method == "auto" and short.any():
        worst = (assessment.numerical_error / np.maximum(assessment.value, TINY))[short].max()
        cause = f"It comes from having only {curves:,} histories" if curves > 1 else "Refining stopped at its limit"
        rows = _rows(assessment, short, clock)
        text = f"The error estimate is over {TARGET_ERROR:.0%}, up to {worst:.1%}: {rows}. {cause}."
        notes.append(Note("accuracy", text))
    return notes


def scattered_rows(assessment: Assessment) -> Array:
    """Where the draws do not resolve the posterior's tail, shaped (measures, flights)."""
    value = assessment.value
    return (assessment.scatter > WIDEST_SCATTER * value) & (value > RISK_FLOOR)


def unsure_flights(limit: Limit, verdict: Verdict, error: Array, resolved: Array, scattered: Array) -> Array:
    """Those on which a limit seems to hold only on the strength of a row that is not resolved."""
    assessment, row = verdict.assessment, MEASURES.index(limit.measure)
    held, margin = assessment.flights < (verdict.limit_flight or np.inf), 2 * error[row] / limit.value
    usage = limit.usage(assessment.value, assessment.drawn, assessment.draws)
    in_the_tail = scattered[row] & (usage > FAR_UNDER) & (limit.quantile is None)  # the error is no guide there
    return assessment.flights[held & ((~resolved & (usage + margin > 1)) | in_the_tail)]


def scatter_notes(
    assessment: Assessment, doubtful: Array, limits: Sequence[Limit], clock: Clock = IN_FLIGHTS
) -> list[Note]:
    """Where a mean rests on a few posterior draws. Far under both the limit and the peak, that decides nothing."""
    value, scattered = assessment.value, scattered_rows(assessment) & ~doubtful
    if not scattered.any():
        return []
    heights = [
        min([row.max(), *(limit.value for limit in limits if limit.measure == measure)])
        for measure, row in zip(MEASURES, value, strict=True)
    ]
    decides = np.any(scattered & (value > FAR_UNDER * np.array(heights)[:, None]))
    text = f"The posterior's tail is not resolved, so the mean's error is over {WIDEST_SCATTER:.0%}"
    text += f": {_rows(assessment, scattered, clock)}. More data or narrower priors help."
    return [Note("accuracy", text, "warning" if decides else "info")]


def _rows(assessment: Assessment, chosen: Array, clock: Clock) -> str:
    """Such as "sfpof on 3 rows from flight 100 to 300, hazard at flight 100"."""
    spans = []
    for measure, row in zip(MEASURES, chosen, strict=True):
        flights = assessment.flights[row]
        if len(flights) == 1:
            spans.append(f"{measure} at {clock.at(flights[0])}")
        elif len(flights):
            spans.append(
                f"{measure} on {len(flights):,} rows from {clock.at(flights[0])} to {clock.count(flights[-1])}"
            )
    return ", ".join(spans)
