"""Bounds on the cumulative risk from the single-flight risks alone."""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array, log_none


def cpof_bounds(sfpof: Array) -> tuple[Array, Array]:
    """The least and the greatest cpof after each flight, from the sfpof of every flight since the first.

    Wu and Wu's equation 7: max p(i) ≤ cpof ≤ 1 − Π (1 − p(i)). The flights of one part are positively correlated,
    through its strength. The lower bound takes them as one event, and the upper bound as independent.
    """
    return np.maximum.accumulate(sfpof), -np.expm1(np.cumsum(log_none(sfpof)))
