"""The masses of the cells under thousands of draws, as a few patterns and each draw's share of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.posterior_draws import Draws

BLOCK = 32  # cells, across which one draw's masses over the typical ones change smoothly and by a moderate factor
TOLERANCE = 1e-5  # of a draw's greatest such ratio in the block, as the root mean square over draws
LEAST_MASS = 1e-200  # a processor takes a hundred times as long over a number below 1e-308
MOST_ADDED = 4  # patterns, for the odd draw; what is still amiss then is the rounding of a ratio far below the rest


class CellBasis(NamedTuple):
    """The masses are `shares @ patterns.T`. Each block of cells has its own patterns, so far tails stay accurate."""

    shares: Array
    patterns: Array

    @classmethod
    def of(cls, masses: Array, strict: bool = False) -> CellBasis:
        """`masses` are (draws, cells). If `strict`, every one of them is kept to within TOLERANCE of itself."""
        typical = np.maximum(
            np.median(masses[:: 1 + len(masses) // 200], axis=0), TOLERANCE * masses.mean(axis=0) + TINY
        )
        shares, patterns = [], []
        for first in range(0, masses.shape[1], BLOCK):
            block = slice(first, first + BLOCK)
            ratios = masses[:, block] / typical[block]
            alike = ratios / np.maximum(ratios.max(axis=1, keepdims=True), TINY)
            powers, vectors = np.linalg.eigh(alike.T @ alike / len(alike))
            rank = int(np.count_nonzero(powers > TOLERANCE**2))
            vectors = _enough(alike, vectors, rank) if strict else vectors[:, len(powers) - rank :]
            shares.append(ratios @ vectors)
            patterns.append(np.zeros((masses.shape[1], vectors.shape[1])))
            patterns[-1][block] = typical[block, None] * vectors
        return cls(np.asfortranarray(np.hstack(shares)), np.hstack(patterns))  # the order in which BLAS reads it best


def _enough(ratios: Array, vectors: Array, least: int) -> Array:
    """The last few `vectors` if they give back every ratio, or else one pattern for each cell."""
    for rank in range(least, min(least + MOST_ADDED, len(vectors) - 1) + 1):
        kept = vectors[:, len(vectors) - rank :]
        if np.all(np.abs(ratios @ kept @ kept.T - ratios) <= TOLERANCE * ratios):
            return kept
    return np.eye(len(vectors))


@dataclass(frozen=True, eq=False)
class DrawnCells:
    """`masses` are (draws or 1, cells)."""

    masses: Array
    draws: Draws

    @classmethod
    def of(cls, masses: Array, draws: Draws) -> DrawnCells:
        """Ready for quick products: in rising order in memory, and with no mass so small that it underflows in one."""
        masses = np.ascontiguousarray(masses)
        masses[masses < LEAST_MASS] = 0.0
        return cls(masses, draws)

    @cached_property
    def pooled(self) -> Array:
        return self.draws.mean(self.masses.T)[None]

    @cached_property
    def basis(self) -> CellBasis | None:
        return CellBasis.of(self.masses) if len(self.masses) > 1 else None
