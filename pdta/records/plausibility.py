"""Checks a location's typical values against each other and its tables, to catch clashing units and short tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdta.config.base import TableOptions
from pdta.config.consistency import Refuse
from pdta.config.crack_model import HistoriesGrowth, HoleGeometry, NetSection, PowerLaw, TableGeometry, TableGrowth
from pdta.config.quantities import Distribution, Prior
from pdta.config.schema import Location
from pdta.config.spectrum import SpectrumGrowth
from pdta.physics.geometry import ConstantBeta, Geometry, GeometryTable, Hole
from pdta.tables.table import Table
from pdta.tables.units import Units

# Beyond any structural metal. Toughness has nearly the same number in ksi√in as in MPa√m.
GREATEST_TOUGHNESS = 500.0
GREATEST_STRESS_MPA = 4000.0
# A part that breaks at a smaller crack, or holds a larger one, suggests MPa taken for ksi or the reverse.
BRITTLE_MM = 0.5
TOUGH_MM = 1000.0
LEAST_PEAK_MPA = 40.0

_CENTRES: dict[str, Callable[..., float]] = {
    "normal": lambda mean, sd: mean,
    "lognormal": lambda mu=0.0, mean=None, **_: mean or math.exp(min(mu, 700)),
    "weibull": lambda shape, scale: scale * math.log(2) ** (1 / max(shape, 0.01)),
    "gumbel": lambda loc, scale: loc,
    "gev": lambda loc, scale, shape: loc,
    "uniform": lambda low, high: (low + high) / 2,
    "loguniform": lambda low, high: math.sqrt(abs(low * high)),
}


@dataclass(frozen=True)
class Plausibility:
    """An unknown value is NaN, so that every comparison with it passes."""

    name: str
    location: Location
    units: Units
    table: Callable[[TableOptions], pd.DataFrame | None]
    refuse: Refuse
    warn: Callable[[str], None]

    def typical(self, quantity: Any) -> float:
        """A rough centre, which needs no SciPy for the built-in families."""
        if isinstance(quantity, Prior):
            return self.typical(quantity.prior)
        if not isinstance(quantity, Distribution):
            return quantity if isinstance(quantity, float) else math.nan
        if quantity.components:
            return self.typical(max(quantity.components, key=lambda part: part.weight))
        if quantity.file:
            rows = self.table(quantity)
            if rows is not None and "stress" in rows:
                from pdta.physics.exceedances import PeakOfExceedances

                return float(PeakOfExceedances(*rows.to_numpy().T).median)
            return math.nan if rows is None else float(np.interp(0.5, rows["cdf"], rows["value"]))
        if quantity.missing or quantity.dist == "auto":
            return math.nan
        params = {name: self.typical(value) for name, value in quantity.params.items()}
        if quantity.dist in _CENTRES:
            return _CENTRES[quantity.dist](**params)
        from scipy import stats

        return float(getattr(stats, quantity.dist.removeprefix("scipy.")).median(**params))

    def check(self, teardown: Table | None) -> None:
        faults = list(self._sign_faults())
        for key, cause in faults:
            self.refuse(key, cause)
        critical = self._critical_size()
        self._check_sizes(critical)
        if not faults:
            self._check_strength(critical)
        if teardown is not None:
            self._check_teardown(teardown, critical)

    def _sign_faults(self) -> Iterator[tuple[tuple[str, ...], str]]:
        location = self.location
        for parent, part in (((), location), (("growth",), location.growth), (("geometry",), location.geometry)):
            for key, value in part or ():
                if isinstance(value, Distribution) and key not in ("r_ratio", "gamma") and not value.priors:
                    spread = self.typical(value.sd or value.scale or 0.0)
                    if self.typical(value) + spread < 0:
                        yield (*parent, key), "it is a positive quantity, but lies mostly below 0; correct it"
        if self.typical(getattr(location.growth, "r_ratio", None)) >= 1:
            yield ("growth", "r_ratio"), "it must be below 1: it is the least stress over the greatest"
        for key, strip in (("geometry", location.geometry), ("net_section", location.net_section)):
            if isinstance(strip, HoleGeometry | NetSection):
                radius = self.typical(strip.radius)
                if radius < 0 or radius >= self.typical(strip.width) / 2:
                    yield (key, "radius"), "the hole must fit the strip; give a radius under half of the width"

    def _critical_size(self) -> float:
        critical, growth = self.typical(self.location.critical_crack), self.location.growth
        curve = self.table(growth) if isinstance(growth, TableGrowth | HistoriesGrowth) else None
        if curve is None:
            return critical
        if isinstance(growth, HistoriesGrowth):
            return float(curve.get("critical_crack", curve["crack_size"]).max()) if math.isnan(critical) else critical
        before, end = curve["crack_size"].iloc[-2:]
        if self.location.critical_crack is None and len(curve) > 5 and end > 3 * before:
            self.warn(
                f"{self.name}: the last row of the growth table leaps from {self._size(before)} to {self._size(end)}, "
                "and is taken as the critical size. If the growth code overshot there, set critical_crack."
            )
        return float(end) if self.location.critical_crack is None else critical

    def _size(self, size: float) -> str:
        return f"{size:.4g} {self.units.size}"

    def _check_sizes(self, critical: float) -> None:
        for key in ("initial_crack", "repair_crack", "initiation_size"):
            quantity = getattr(self.location, key)
            if (size := self.typical(quantity)) >= critical and not getattr(quantity, "priors", None):
                self.refuse(
                    (key,),
                    f"at about {self._size(size)} it is no smaller than the critical size of {self._size(critical)}; "
                    "check the units of both",
                )
        if self.location.teardown and (self.location.teardown.baseline_size or 0) > critical:
            self.refuse(("teardown", "baseline_size"), f"it is above the critical size of {self._size(critical)}")

    def _check_teardown(self, table: Table, critical: float) -> None:
        own = table.frame["location"].isin(["", self.name])
        if not own.any():
            self.refuse(("teardown",), f"{table.name} has no row for this location; add some, or remove the teardown")
        if isinstance(self.location.critical_crack, Distribution | Prior):
            critical *= 2  # one part's own critical size may lie well above the typical one
        table.refuse(
            own & (table.frame["crack_size"] > critical),
            "crack_size",
            lambda row: (
                f"{self._size(row['crack_size'])} is above the critical size of {self.name}; "
                "check the unit, and name it in the header, as in `crack_size (mm)`"
            ),
        )

    def _geometry(self) -> Geometry | None:
        given, metres = self.location.geometry, 1.0 if self.units.system == "us" else 0.001
        if not isinstance(given, TableGeometry):
            return (Hole if isinstance(given, HoleGeometry) else ConstantBeta)(metres=metres) if given else None
        if (rows := self.table(given)) is None:
            return None
        sizes, factors = rows.to_numpy().T
        return GeometryTable(sizes, factors, "beta" in rows, metres=metres)

    def _check_strength(self, critical: float) -> None:
        location, units = self.location, self.units
        stress = self.typical(location.max_stress)
        if location.max_stress is None and isinstance(location.growth, PowerLaw):
            stress = self.typical(location.growth.stress_range) / max(1 - self.typical(location.growth.r_ratio), 1e-6)
        highest = math.nan
        if isinstance(location.growth, SpectrumGrowth) and (cycles := self.table(location.growth)) is not None:
            highest = location.growth.stress * cycles["peak"].max()
            stress = highest if location.max_stress is None else stress
        kc = self.typical(getattr(getattr(location.growth, "rate", None), "kc", None))
        toughness, strength = self.typical(location.toughness), self.typical(location.yield_strength)
        rule = f"with `units: {units.system}`, stress is in {units.stress}, toughness in {units.stress}√{units.root}"
        mpa, mm = units.factors("stress")["mpa"], units.factors("size")["mm"]
        stresses = {
            ("max_stress",): self.typical(location.max_stress),
            ("yield_strength",): strength,
            ("growth", "stress"): highest,
            ("growth", "stress_range"): self.typical(getattr(location.growth, "stress_range", None)),
        }
        beyond = {key: value for key, value in stresses.items() if value > GREATEST_STRESS_MPA * mpa}
        beyond |= {("toughness",): toughness} if toughness > GREATEST_TOUGHNESS else {}
        beyond |= {("growth", "rate", "kc"): kc} if kc > GREATEST_TOUGHNESS else {}
        for key, value in beyond.items():
            self.refuse(key, f"{value:g} is beyond any structural metal, so the units clash; {rule}")
        if location.residual_strength and (rows := self.table(location.residual_strength)) is not None:
            strength = np.fmin(strength, rows["strength"].iloc[0])
        if stress > strength and not beyond:
            self.refuse(
                (), f"a usual peak stress of {stress:g} is above the uncracked strength of {strength:g}; {rule}"
            )
        if (geometry := self._geometry()) is None:
            return
        fracture = self._fracture_size(geometry, toughness / stress) if stress > 0 else math.nan
        if isinstance(geometry, GeometryTable):
            runs = self._fracture_size(geometry, kc / highest)
            self._check_reach(float(geometry.sizes[-1]), critical, float(np.fmin(fracture, runs)))
        if beyond:
            return
        pair = f"a toughness of {toughness:g} and a peak stress of {stress:g}"
        flaw = self.typical(location.initiation_size or location.initial_crack)
        if fracture < BRITTLE_MM * mm and not fracture > critical / 2:
            cause = f"{pair} break the part at a crack of only {self._size(fracture)}"
            if fracture < critical / 30 or fracture < 2 * flaw:
                self.refuse(("toughness",), f"{cause}, so their units seem to clash; {rule}")
            else:
                self.warn(f"{self.name}: {cause}. Check their units: {rule}.")
        elif stress > 0 and not fracture < critical / 2:
            in_plate = self._fracture_size(ConstantBeta(metres=geometry.metres), toughness / stress, beta=1.0)
            if in_plate > TOUGH_MM * mm and stress < LEAST_PEAK_MPA * mpa and not isinstance(geometry, GeometryTable):
                self.refuse(("toughness",), f"{pair} would hold a crack over a metre long, so the units clash; {rule}")
            elif in_plate > TOUGH_MM * mm:
                self.warn(f"{self.name}: {pair} would hold a crack over a metre long. Check their units: {rule}.")

    def _fracture_size(self, geometry: Geometry, k_per_stress: float, **values: float) -> float:
        """The least size with that K / σ; infinite if there is none."""
        typical = {name: self.typical(getattr(self.location.geometry, name, None)) for name in geometry.variables}
        arrays = {name: np.array(value) for name, value in (typical | values).items()}
        if math.isnan(k_per_stress) or not all(value > 0 for value in arrays.values()):
            return math.nan
        sizes = np.geomspace(1e-7, min(max(float(geometry.largest_crack(arrays)), 1e-6), 1e5), 600)
        with np.errstate(all="ignore"):
            return float(sizes[geometry.k_per_stress(sizes, arrays) >= k_per_stress].min(initial=math.inf))

    def _check_reach(self, end: float, critical: float, fracture: float) -> None:
        if end < critical * 0.999 or (math.isnan(critical) and fracture == math.inf):
            goal = "fracture" if math.isnan(critical) else f"the critical size of {self._size(critical)}"
            self.refuse(
                ("geometry",),
                f"{getattr(self.location.geometry, 'file', '')} stops at {self._size(end)}, short of {goal}; "
                "extend the table, or set critical_crack within it",
            )
