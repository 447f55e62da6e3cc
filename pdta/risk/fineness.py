"""How finely a stored sample is unfolded."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pdta.sampling.auto import POINTS

SIZES = "sizes"  # the size grid, which is refined like an axis


@dataclass(frozen=True)
class Fineness:
    """Doublings of the cells, and one name for each step that an axis has taken up, or down, from the stored sample.

    The fleet's unknowns that are `idle` have no bearing on the figures wanted, and get one node.
    The one that is `even` gets evenly spaced nodes in place of a polynomial's.
    """

    cells: int = 0
    steps: tuple[str, ...] = ()
    lowered: tuple[str, ...] = ()
    idle: tuple[str, ...] = ()
    even: str = ""

    @property
    def points(self) -> int:
        """Doublings of the Sobol points."""
        return self.steps.count(POINTS)

    def with_points(self, doublings: int) -> Fineness:
        others = [name for name in self.steps if name != POINTS]
        return replace(self, steps=tuple(sorted(others + [POINTS] * doublings)))

    def doubling_cells(self, times: int) -> Fineness:
        return replace(self, cells=self.cells + times)

    def raising(self, *axes: str) -> Fineness:
        return replace(self, steps=tuple(sorted([*self.steps, *axes])))

    def evenly(self, key: str) -> Fineness:
        """With the first of that unknown's even nodes."""
        return replace(self, even=key, steps=tuple(name for name in self.steps if name != key))

    def lowering(self, *axes: str) -> Fineness:
        return replace(self, lowered=tuple(name for name in axes if name not in self.idle))
