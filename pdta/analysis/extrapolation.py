"""Warnings of where a result rests on more than its tables say."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pdta.analysis.spectrum_growth import spectrum_notes
from pdta.arrays import interpolate
from pdta.notes import Note
from pdta.physics.detail import Detail, Site
from pdta.physics.distributions import Distribution, Mixture, Positive, Tabulated
from pdta.physics.exceedances import PeakOfExceedances
from pdta.physics.growth import GrowthHistories, GrowthTable
from pdta.physics.repairs import ONLY_REPAIR
from pdta.physics.spectrum import SpectrumGrowth

FAR_SCORE = 3.0
WELL_BELOW = 0.5  # of the first size
NOTABLE_SHARE = 0.05
SHORT = 0.99  # of the critical size
RARE = 1e-9


def extrapolation_notes(site: Site, life: int) -> list[Note]:
    notes = [*_of_growth(site.new, life, "initial"), *_of_tails(site.new)]
    for detail, name in site.details.items():
        if detail is not site.new:
            notes += _of_growth(detail, life, name if name == ONLY_REPAIR else f"`{name}` repair's")
    return list(dict.fromkeys(notes))


def _of_growth(detail: Detail, life: int, flaw: str) -> Iterator[Note]:
    far = {name: detail.variables[name].value(np.array([FAR_SCORE])) for name in detail.random}
    extreme = detail.medians | {name: far[name] for name in ("critical_crack", "growth_factor") if name in far}
    age = life * float(extreme.get("growth_factor", np.ones(1))[0])
    if isinstance(detail.growth, GrowthHistories):
        yield from _of_histories(detail.growth, detail, extreme, age)
    elif isinstance(detail.growth, SpectrumGrowth):
        yield from spectrum_notes(detail.growth, detail, flaw)
    elif isinstance(detail.growth, GrowthTable):
        critical = float(np.max(detail.critical_size(extreme)))
        yield from _of_first_row(detail.growth, detail, critical, age, flaw)
        if detail.growth.sizes[-1] < SHORT * critical:
            yield Note(
                "extrapolation",
                f"The growth table ends at {detail.growth.sizes[-1]:.3g}, short of a critical size of up to "
                f"{critical:.3g}. It is continued at the rate of its last two rows. Real cracks speed up, so the risk "
                "may be understated; extend the table.",
            )


def _of_first_row(table: GrowthTable, detail: Detail, critical: float, age: float, flaw: str) -> Iterator[Note]:
    """A warning if such flaws can become critical within the life. Otherwise they bear on little but the repairs."""
    small = WELL_BELOW * table.sizes[0]
    if detail.initiation_size is None:
        share = float(detail.variables[detail.flaw].cdf(small))
    else:
        share = float(detail.initiation_size < small)
    if small > 0 and share > NOTABLE_SHARE:
        start, end = interpolate(np.log([small, critical]), np.log(table.sizes), table.flights)
        yield Note(
            "extrapolation",
            f"{share:.0%} of {flaw} flaws are under half of the growth table's first size, {table.sizes[0]:.3g}. They "
            "grow at the rate of its first two rows; start the table at a smaller size to be sure of that.",
            "warning" if end - start < age else "info",
        )


def _of_histories(law: GrowthHistories, detail: Detail, extreme: dict[str, np.ndarray], age: float) -> Iterator[Note]:
    last_sizes, last_flights = np.array([(curve.sizes[-1], curve.flights[-1]) for curve in law.curves]).T
    values = extreme | {"history": np.arange(len(law.curves)), **law.columns}
    if "critical_crack" in values:
        short = last_sizes < SHORT * detail.critical_size(values)
        effect = "short of the critical size. They are continued at their last rate, which may understate the risk"
        fix = "run the growth code further"
    else:
        short = last_sizes < 0.2 * last_sizes.max()
        effect = "at under a fifth of the largest size. With no `critical_crack`, each counts as failed where it stops"
        fix = "if they only ran out of flights, give `critical_crack`"
    if count := np.count_nonzero(short & (last_flights <= age - ("critical_crack" in values))):
        yield Note(
            "extrapolation", f"{count:,} of {len(law.curves):,} histories stop within the life, {effect}; {fix}."
        )


def _of_tails(detail: Detail) -> Iterator[Note]:
    quantities = dict(detail.variables)
    if detail.max_stress is not None and detail.has_random_stress:
        quantities["max_stress"] = detail.max_stress
    if isinstance(peaks := quantities.get("max_stress"), PeakOfExceedances):
        yield Note(
            "extrapolation",
            f"The exceedances of `max_stress` end at {peaks.stresses[-1]:.3g}, which is passed once in "
            f"{1 / peaks.counts[-1]:,.0f} flights. Rarer peaks follow the slope of the last two rows.",
            "warning" if peaks.counts[-1] > RARE else "info",
        )
    for name, quantity in sorted(quantities.items()):
        for table in _tables(quantity):
            if (last := table.exceedance[-1]) > 0:
                yield Note(
                    "extrapolation",
                    f"The table of `{name}` ends at {table.values[-1]:.3g} with an exceedance of {last:.2g}. Rarer "
                    "values follow the slope of its last two rows; end it with an exceedance of 0 if there are none.",
                    "warning" if last > RARE else "info",
                )


def _tables(quantity: Distribution) -> Iterator[Tabulated]:
    if isinstance(quantity, Tabulated):
        yield quantity
    elif isinstance(quantity, Positive):
        yield from _tables(quantity.whole)
    elif isinstance(quantity, Mixture):
        for component in quantity.components:
            yield from _tables(component)
