"""Choosing one option for each aircraft, within the capacity: a linear program for prices, and an integer one."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from pdta.arrays import Array

LEAST_SECONDS = 1.0  # for the integer program, however late it is


class Column(NamedTuple):
    """`places` are the hangar's slots that it takes, numbered through all the bases."""

    aircraft: int
    value: float
    places: Sequence[int]


class Shared(NamedTuple):
    """The best choice if options could be split. `overflow` is the visits beyond the capacity that it pays for."""

    value: float
    tolls: Array
    overflow: float


def _matrices(columns: Sequence[Column], capacity: Array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The aircraft of each column, and what it takes of the slots that have a capacity."""
    owners, numbers = [column.aircraft for column in columns], np.arange(len(columns))
    places = np.array([place for column in columns for place in column.places], int)
    users = np.repeat(numbers, [len(column.places) for column in columns])
    load = sparse.csr_array((np.ones(len(places)), (places, users)), shape=(capacity.size, len(columns)))
    return sparse.csr_array((np.ones(len(columns)), (owners, numbers))), load[np.flatnonzero(np.isfinite(capacity))]


def share(columns: Sequence[Column], capacity: Array, most_toll: float) -> Shared:
    """Any slot may overflow at `most_toll` a visit, which keeps the tolls steady while the columns are few."""
    limited, tolls = np.isfinite(capacity), np.zeros(capacity.shape)
    one_each, load = _matrices(columns, capacity)
    slots = load.shape[0]
    solved = linprog(
        np.append([column.value for column in columns], np.full(slots, most_toll)),
        sparse.hstack([load, -sparse.eye_array(slots)]),
        capacity[limited],
        sparse.hstack([one_each, sparse.csr_array((one_each.shape[0], slots))]),
        np.ones(one_each.shape[0]),
    )
    if not solved.success:  # any tolls give a true bound
        return Shared(-np.inf, tolls, 0.0)
    tolls[limited] = np.maximum(-solved.ineqlin.marginals, 0)
    return Shared(solved.fun, tolls, solved.x[len(columns) :].sum())


def choose(
    columns: Sequence[Column], capacity: Array, gap: float, nodes: int, deadline: float
) -> tuple[list[int] | None, float]:
    """The numbers of the chosen columns, if any were found, and a bound on any choice of them.

    It stops within a share `gap` of the best, after so many `nodes`, or at the `deadline` on the monotonic clock.
    """
    one_each, load = _matrices(columns, capacity)
    rows = [LinearConstraint(one_each, 1, 1)]
    rows += [LinearConstraint(load, ub=capacity[np.isfinite(capacity)])] if load.shape[0] else []
    seconds = max(deadline - time.monotonic(), LEAST_SECONDS)
    solved = milp(
        [column.value for column in columns],
        integrality=np.ones(len(columns)),
        bounds=Bounds(0, 1),
        constraints=rows,
        options={"mip_rel_gap": gap, "node_limit": nodes, "time_limit": seconds},
    )
    if solved.x is None:
        return None, -np.inf
    return np.flatnonzero(solved.x > 0.5).tolist(), float(solved.mip_dual_bound)
