"""The highest hazard over a horizon.

It usually falls on the last flight before an inspection, or at the horizon. But where the weakest parts fail together,
the hazard of those that are left falls again. The failures within a span give such a peak away: there are more than a
hazard that is log-linear between its ends would bring.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pdta.arrays import TINY, Array, log_none
from pdta.risk.rpi import Renewal
from pdta.sampling.auto import RISK_FLOOR

PARTS = 6  # into which a span is cut at a time
MOST_ROUNDS = 6  # which bring a span of 40,000 flights down to one
HUMP = 1 / 12  # ln(excess) over the span's rise in ln(hazard); a parabola peaks inside the span from twice this on
STEEP = 4.0  # a rise beyond which the curve is no parabola, and any great excess counts
SLIGHT = 0.004  # an excess below this is within the error of the hazard, and hides no more than 1.5 times as much
WITHIN = 0.5  # a span that averages this share of the highest hazard may hold a higher one, even with no great excess


def highest_hazard(risk_at: Callable[[Array], Renewal], known: Renewal, flights: Array) -> tuple[int, float]:
    """Its flight and height, from the mean risk: `known` at `flights`, which include both sides of each inspection."""
    hazard, exposure = known.hazard[:, 0], -log_none(known.cpof[:, 0])
    for _ in range(MOST_ROUNDS):
        spans = np.flatnonzero(_may_peak_inside(flights, hazard, exposure))
        if not len(spans):
            break
        cuts = np.linspace(flights[spans], flights[spans + 1], PARTS + 1).round().astype(int)
        closer = risk_at(inside := np.setdiff1d(cuts, flights))
        flights, kept = np.unique(np.append(flights, inside), return_index=True)
        hazard = np.append(hazard, closer.hazard[:, 0])[kept]
        exposure = np.append(exposure, -log_none(closer.cpof[:, 0]))[kept]
    return int(flights[hazard.argmax()]), float(hazard.max())


def _may_peak_inside(flights: Array, hazard: Array, exposure: Array) -> Array:
    lengths, gained, highest = np.diff(flights), np.diff(exposure), hazard.max()
    rise = np.maximum(np.abs(np.diff(np.log(np.maximum(hazard, TINY)))), 1e-9)
    top = np.maximum(hazard[:-1], hazard[1:])
    straight = top * -np.expm1(-rise) * (lengths / rise) + np.diff(hazard) / 2
    excess = np.log(np.maximum(gained, TINY)) - np.log(np.maximum(straight, TINY))
    humped = excess > np.maximum(HUMP * np.minimum(rise, STEEP), SLIGHT)
    spiked = (gained > top * lengths) & (gained > highest)
    high = (np.maximum(gained / lengths, top) > WITHIN * highest) | spiked
    return humped & high & (lengths > 1) & (gained > RISK_FLOOR) & (highest < 1)
