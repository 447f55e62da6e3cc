"""Array types and the few array helpers that several layers share."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Real = float | Array
Values = Mapping[str, Array]

TINY = 1e-300


def interpolate(x: Real, known_x: Array, known_y: Array) -> Array:
    """Linear interpolation that continues the first and last segments beyond the table."""
    segment = np.clip(np.searchsorted(known_x, x, side="right") - 1, 0, len(known_x) - 2)
    slope = np.diff(known_y) / np.diff(known_x)
    return known_y[segment] + slope[segment] * (x - known_x[segment])


def subdivide(points: Array, pieces: Array) -> Array:
    """Cut the i-th interval between `points` into `pieces[i]` equal parts."""
    counts = np.concatenate([[0], np.cumsum(pieces)])
    return np.interp(np.arange(counts[-1] + 1), counts, points)


def any_of(probability: Array, count: float) -> Array:
    """The chance that at least one of `count` independent events happens, exact for tiny probabilities."""
    return -np.expm1(count * log_none(probability))


def log_none(probability: Array) -> Array:
    """ln(1 - p), kept finite at p = 1."""
    return np.log1p(-np.asarray(probability).clip(0, 1 - 1e-16))
