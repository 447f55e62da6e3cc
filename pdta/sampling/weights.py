"""The weights of a cohort's histories, in a row for each posterior draw or replicate."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from pdta.arrays import TINY, Array
from pdta.physics.distributions import Distribution
from pdta.sampling.cell_basis import CellBasis
from pdta.sampling.shared_nodes import Blend

SUMS_AT_ONCE = 200_000  # by node and draw, so that they stay in the processor's cache
MOST_BINS = 600  # 40 to a standard deviation
TRACE = 1e-6  # of the ratio of masses: too little to move a draw that the nodes resolve


@dataclass(frozen=True, eq=False)
class Weights:
    """Rows of weights over (curves, cells), stored as two factors; either may have a single row for all.

    `likelihood` multiplies every row, and `totals` divides each.
    With a `blend`, each of the `curves` stands for one at every node of the shared unknowns.
    """

    curves: Array
    cells: Array
    likelihood: Array | None = None
    totals: Array | None = None
    blend: Blend | None = None
    basis: CellBasis | None = None

    def for_many_sums(self) -> Weights:
        """With a `basis` for its cells. A `blend` has a greater error of its own, so the basis need not be strict."""
        return replace(self, basis=CellBasis.of(self.cells, strict=not self.blend)) if len(self.cells) > 1 else self

    def of_draws(self, draws: slice) -> Weights:
        """Just those rows."""
        curves, cells = (rows[draws] if len(rows) > 1 else rows for rows in (self.curves, self.cells))
        return replace(
            self,
            curves=curves,
            cells=cells,
            totals=self.totals if self.totals is None or len(self.totals) == 1 else self.totals[draws],
            blend=self.blend and replace(self.blend, shares=self.blend.shares[draws]),
            basis=self.basis and self.basis._replace(shares=self.basis.shares[draws]),
        )

    @property
    def rows(self) -> int:
        by_draw = self.blend is not None and self.blend.weights is None
        return max(len(self.curves), len(self.cells), len(self.blend.shares) if self.blend and by_draw else 1)

    def first(self) -> Weights:
        return Weights(self.curves[:1], self.cells[:1], blend=self.blend)

    def sum(self, array: Array, factor: Array | None = None) -> Array:
        """The weighted sum over the last two axes, which become one axis of rows.

        `factor` is (n, curves, cells), and multiplies an `array` of (n, m, curves, cells).
        """
        shape, (curves, cells) = array.shape[:-2], array.shape[-2:]
        if factor is not None and len(self.cells) == 1:  # one pass over the array in place of three
            factor = factor * (self.cells if self.likelihood is None else self.cells * self.likelihood)
            sums = np.einsum("nmjc,njc->nmj", array, factor).reshape(-1, curves)
            result = sums @ self.curves.T if self.blend is None else self._blended(sums[..., None], np.ones((1, 1)))
        else:
            for scale in (None if factor is None else factor[:, None], self.likelihood):
                array = array if scale is None else array * scale
            array = array.reshape(-1, curves, cells)
            result = self._product(array) if self.blend is None else self._blended(array, self.cells)
        result = result.reshape(*shape, self.rows)
        return result if self.totals is None else result / self.totals

    def _blended(self, array: Array, cells: Array) -> Array:
        assert self.blend is not None
        nodes, curves, width = self.blend.nodes, self.curves.shape[1], array.shape[2]
        if len(cells) == 1:
            sums = (array.reshape(-1, width) @ cells[0]).reshape(-1, curves, nodes).swapaxes(1, 2) @ self.curves.T
            return self.blend(sums)
        if self.basis is not None:
            cells, patterns = self.basis
            array, width = (
                (array.reshape(-1, width) @ patterns).reshape(len(array), nodes * curves, len(patterns.T)),
                len(patterns.T),
            )
        results, step = [np.zeros((0, self.rows))], max(1, SUMS_AT_ONCE // (nodes * len(cells)))
        for first in range(0, len(array), step):
            by_node = array[first : first + step].reshape(-1, curves, nodes, width).swapaxes(1, 2)
            if self.basis is not None and len(self.curves) == 1:  # its own error is far above that of single precision
                results.append(self.blend.of_products(self.curves[0] @ by_node, self._single_shares))
            else:
                sums = Weights(self.curves, cells)._product(by_node.reshape(-1, curves, width))
                results.append(self.blend(sums.reshape(-1, nodes, len(cells))))
        return np.concatenate(results)

    @cached_property
    def _single_shares(self) -> Array:
        assert self.basis is not None
        return self.basis.shares.astype(np.float32).T

    def _product(self, array: Array) -> Array:
        curves, cells = array.shape[1:]
        if len(self.cells) == 1:
            return (array.reshape(-1, cells) @ self.cells[0]).reshape(-1, curves) @ self.curves.T
        if len(self.curves) == 1:
            return self._over_cells(array[:, 0] * self.curves[0, 0] if curves == 1 else self.curves[0] @ array)
        return reduce(np.add, (self._over_cells(array[:, curve]) * self.curves[:, curve] for curve in range(curves)))

    def _over_cells(self, array: Array) -> Array:
        if self.basis is None:
            return array @ self.cells.T
        terms = array @ self.basis.patterns
        live = np.asarray(terms.any(axis=0))  # cells that have failed, or cannot yet, add nothing
        used = slice(live.argmax(), len(live) - live[::-1].argmax())
        return terms[:, used] @ self.basis.shares[:, used].T


@dataclass(frozen=True, eq=False)
class Bins:
    """Carries weights from the pooled distribution of an uncertain variable to any draw of its parameters.

    Each bin takes the ratio of the densities at its node. A trace of the ratio of the masses is added, so that a draw
    which falls wholly between two nodes still has weight.
    """

    nodes: Array
    edges: Array
    of_part: Array
    pooled_log_density: Array
    pooled_masses: Array

    @classmethod
    def around(cls, column: Array, pooled: Distribution) -> Bins:
        nodes = np.unique(column)
        if len(nodes) > MOST_BINS:
            nodes = pooled.value(np.linspace(-7.5, 7.5, MOST_BINS))
        edges = np.concatenate([[-np.inf], (nodes[1:] + nodes[:-1]) / 2, [np.inf]])
        log_density = np.maximum(pooled.logpdf(nodes), -700)
        return cls(
            nodes, edges, np.searchsorted(edges[1:-1], column), log_density, Distribution.masses(pooled, edges)[0]
        )

    def ratios(self, drawn: Distribution) -> Array:
        """Shaped (draws, bins)."""
        densities = np.exp(np.minimum(drawn.logpdf(self.nodes) - self.pooled_log_density, 300))
        return densities + TRACE * drawn.masses(self.edges) / np.maximum(self.pooled_masses, TINY)
