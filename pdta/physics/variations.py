"""A site or a method with one assumption changed. Scatter and unknowns keep their values, and are scaled with it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdta.arrays import Array, Real, Values
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import Method, ScaledPod
from pdta.physics.distributions import Fixed
from pdta.physics.growth import GrowthLaw, Walker
from pdta.physics.spectrum import SpectrumGrowth
from pdta.physics.unknowns import GROWTH_SCALE


def with_growth(site: Site, factor: float) -> Site:
    """As `growth_factor` does, this leaves the time to initiation alone."""
    return site.changed(lambda detail: _times(detail, GROWTH_SCALE, factor))


def with_peak(site: Site, factor: float) -> Site:
    """Growth stays as it is, even where the peak is taken from the growth law."""
    return site.changed(lambda detail: _times(detail, "peak_factor", factor))


def with_stress(site: Site, factor: float) -> Site:
    """The peak stress, and the stresses of a growth law that has any."""

    def stressed(detail: Detail) -> Detail:
        detail = replace(detail, growth=_stressed_law(detail, factor))
        return detail if detail.max_stress is None else _times(detail, "peak_factor", factor)

    return site.changed(stressed)


def feels_peak(detail: Detail) -> bool:
    """Whether a peak stress is held against a strength. If not, the part fails at a given size."""
    return detail.checks_strength and (detail.max_stress is not None or grows_by_stress(detail))


def grows_by_stress(detail: Detail) -> bool:
    return isinstance(detail.growth, Walker | SpectrumGrowth)


def with_pod_size(method: Method, factor: float) -> Method:
    """It takes a crack `factor` times as large to be found as often."""
    return _changed(method, "pod", lambda pod: ScaledPod(pod, factor))


def with_correlation(method: Method, least: float) -> Method:
    return _changed(method, "correlation", lambda own: max(own, least))


def _changed(method: Method, field: str, change: Callable[[Any], Any]) -> Method:
    """At every value of the method's unknowns, too."""
    make = method.make

    def remake(values: Values) -> Mapping[str, Any]:
        assert make is not None
        return {name: change(own) if name == field else own for name, own in make(values).items()}

    return replace(method, make=make and remake, **{field: change(getattr(method, field))})


def _times(detail: Detail, key: str, factor: float) -> Detail:
    before = detail.variables[key].median if key in detail.variables else 1.0
    return replace(detail, variables={**detail.variables, key: Fixed(before * factor)})


@dataclass(frozen=True, eq=False)
class _StressedWalker(Walker):
    factor: float

    def speed(self, values: Values) -> Real:
        return super().speed(self._scaled(values))

    def peak_stress(self, values: Values) -> Array | None:
        return super().peak_stress(self._scaled(values))

    def _scaled(self, values: Values) -> Values:
        return {**values, "stress_range": values["stress_range"] * self.factor}


def _stressed_law(detail: Detail, factor: float) -> GrowthLaw:
    law, geometry = detail.growth, detail.geometry
    if isinstance(law, Walker):
        return _StressedWalker(law.geometry, getattr(law, "factor", 1.0) * factor)
    if isinstance(law, SpectrumGrowth):  # a threshold, or a rate that is no power law, changes the curve's shape
        assert geometry is not None
        loading = replace(law.loading, cycles=law.loading.cycles.times(factor))
        largest = min(float(np.max(geometry.largest_crack(detail.medians))), detail.size_cap)
        return SpectrumGrowth.of(loading, largest, geometry.knots, law.c)
    return law
