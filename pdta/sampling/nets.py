"""Scrambled Sobol points. They are those of `scipy.stats.qmc.Sobol`, whose import takes longer than most jobs."""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array

BITS = 30
# Joe and Kuo's polynomial and first direction numbers for each dimension after the first, as SciPy has them.
DIRECTIONS = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
)


def sobol_net(dimensions: int, count: int, rng: np.random.Generator) -> Array:
    """Shaped (count, dimensions), within the unit cube. `count` should be a power of two."""
    if dimensions > len(DIRECTIONS) + 1:
        from scipy.stats import qmc

        return qmc.Sobol(dimensions, rng=rng).random(count)
    own, places = rng.spawn(1)[0], np.arange(BITS)
    points = (own.integers(2, size=(dimensions, BITS), dtype=np.uint32) @ (1 << places))[None]
    mixing = np.tril(own.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32), -1) + np.eye(BITS, dtype=int)
    numbers = np.array([[1] * BITS, *(_continued(*one) for one in DIRECTIONS[: dimensions - 1])]) << places[::-1]
    digits = numbers[:, None, :] >> places[::-1, None] & 1
    for direction in ((1 << places[::-1]) @ (mixing @ digits % 2)).T:
        if len(points) < count:
            points = np.vstack([points, points[::-1] ^ direction])  # in the order of Gray's code
    return points[:count] / 2**BITS


def _continued(polynomial: int, first: tuple[int, ...]) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < BITS:
        number = numbers[-degree]
        for back in range(1, degree + 1):
            number ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(number)
    return numbers
