"""Makes a location's master curve from its load sequence, and says what is doubtful about it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from pdta.arrays import Array, Values
from pdta.config import spectrum as given
from pdta.config.base import without
from pdta.notes import Note
from pdta.physics.cycles import Cycles
from pdta.physics.detail import Detail
from pdta.physics.geometry import Geometry
from pdta.physics.growth import GrowthLaw
from pdta.physics.rate_laws import NasgroRate, RateLaw, RateTable, WalkerRate
from pdta.physics.spectrum import Loading, SpectrumGrowth
from pdta.records.inputs import Inputs

INTRINSIC_SIZE = {"us": 0.0015, "si": 0.0381}  # NASGRO's, which lowers the threshold of small cracks
NOTABLE_SHARE = 0.01  # of a life, that rests on what a table does not say
MOST_RESTING = 0.5  # of flaws; with more at rest, the risk hangs on the threshold, which is seldom well known
FEWEST_BLOCKS = 10  # in a life; with fewer, it matters where in the block the large cycles fall
# At this ΔK and R = 0, steel grows about 5e-5 mm in a cycle, and aluminium about 2e-6 m. The least rate lies between.
CHECKED_DELTA_K, LEAST_RATE = {"us": 18.2, "si": 20.0}, {"us": 4e-7, "si": 1e-5}


def cycles_of(inputs: Inputs, growth: given.SpectrumGrowth) -> Cycles:
    table = inputs.table(growth)
    return Cycles(*(table[name].to_numpy(float) for name in ("peak", "valley", "count"))).times(growth.stress)


def spectrum_growth(
    inputs: Inputs, growth: given.SpectrumGrowth, geometry: Geometry, typical: Values, size_cap: float
) -> SpectrumGrowth:
    """`typical` has the variables of the geometry and the rate's `c`."""
    cycles, c = cycles_of(inputs, growth), float(np.ravel(typical.get("c", 1.0))[0])
    # A cycle that stays in compression never opens the crack.
    loading = Loading(
        cycles.where(cycles.peak > 0),
        growth.flights_per_block,
        _rate_law(inputs, growth, c),
        partial(geometry.k_per_stress, values=typical),
    )
    largest = min(float(np.max(geometry.largest_crack(typical))), size_cap)
    return SpectrumGrowth.of(loading, largest, geometry.knots, c)


def _rate_law(inputs: Inputs, growth: given.SpectrumGrowth, c: float) -> RateLaw:
    rate = growth.rate
    if isinstance(rate, given.TableRate):
        table = inputs.table(rate).pivot(index="rate", columns="r_ratio", values="delta_k")
        return RateTable(table.index.to_numpy(float), table.columns.to_numpy(float), table.to_numpy(float))
    constants = without(rate, "model", "c")
    if isinstance(rate, given.WalkerRate):
        return WalkerRate(c, **constants)
    return NasgroRate(c, **constants, intrinsic_size=INTRINSIC_SIZE[inputs.config.units])


def spectrum_notes(law: SpectrumGrowth, detail: Detail, flaw: str) -> Iterator[Note]:
    """`flaw` is the word for the detail's flaws: initial, or repair."""
    critical = float(np.max(detail.critical_size(detail.medians)))
    resting = law.resting[law.resting[:, 0] < critical]
    start = detail.initiation_size or float(detail.medians[detail.flaw].item())
    if len(resting):
        yield from _of_threshold(resting, detail, flaw)
        start = max(start, 1.1 * resting[-1, 1])
    if start >= critical:
        return
    sizes = np.geomspace(start, _end_of_life(detail, start, critical), 101)
    middles = np.sqrt(sizes[1:] * sizes[:-1])
    flights = law.slowness(middles, {}) * np.diff(np.log(sizes))
    if (blocks := flights.sum() / detail.median_speed / law.loading.flights_per_block) < FEWEST_BLOCKS:
        yield Note(
            "spectrum",
            f"A typical {flaw} flaw fails within {blocks:.2g} blocks of the load sequence. The master curve spreads a "
            "block's growth evenly over its flights, so a life may be out by up to one block.",
        )
    if isinstance(law.loading.law, RateTable):
        yield from _of_table(law.loading, law.loading.law, middles, flights / flights.sum())


def unit_notes(law: GrowthLaw, units: str) -> Iterator[Note]:
    if not isinstance(law, SpectrumGrowth):
        return
    rate = law.loading.law(np.array([[CHECKED_DELTA_K[units]]]), np.zeros(1), np.ones((1, 1))).item()
    if rate < LEAST_RATE[units]:
        size, k = ("in", "ksi√in") if units == "us" else ("mm", "MPa√m")
        yield Note(
            "spectrum",
            f"The rate at ΔK = {CHECKED_DELTA_K[units]:g} {k} is only {rate:.2g} {size} per cycle, slower than in any "
            f"usual structural metal. Check that it is not in metres: `c` is in {size} per cycle, and a table takes "
            "`size_unit`.",
        )


def _end_of_life(detail: Detail, start: float, critical: float) -> float:
    stress = detail.growth.peak_stress(detail.medians) if detail.max_stress is None else detail.max_stress.median
    sizes = np.geomspace(start, critical, 400)
    return float(sizes[1:][detail.strength(sizes, detail.medians)[1:] < stress].min(initial=critical))


def _of_threshold(resting: Array, detail: Detail, flaw: str) -> Iterator[Note]:
    """A crack below a range at rest grows until it arrests there."""
    low, high = resting[-1]
    if detail.initiation_size is None:
        share = float(detail.variables[detail.flaw].cdf(high))
    else:
        share = float(detail.initiation_size < high)
    if share < 1e-4:
        return
    part = (
        "All"
        if share == 1
        else "Over 99.99% of"
        if share > 0.9999
        else f"{100 * share:.{4 if share > 0.99 else 2}g}% of"
    )
    if low == 0:
        text = f"{part} {flaw} flaws are below {high:.3g}, where no cycle reaches the threshold, and do not grow."
    else:
        text = (
            f"{part} {flaw} flaws never grow past {high:.3g}: from {low:.3g} to there, no cycle reaches the threshold."
        )
    if share > MOST_RESTING:
        text += " Real small cracks can grow below it; run again with a lower threshold to see how much rests on it."
    yield Note("threshold", text, "warning" if share > MOST_RESTING else "info")


def _of_table(loading: Loading, table: RateTable, sizes: Array, time: Array) -> Iterator[Note]:
    """Each cycle's share of the growth, averaged over a typical life, says how much an extrapolation matters."""
    growth, ratio = loading.growth(sizes), loading.cycles.ratio
    shares = time[:, None] * growth / np.maximum(growth.sum(axis=1, keepdims=True), 1e-300)
    lowest, highest = table.ratios[[0, -1]]
    beyond_last = "follow the trend of its last two columns" if len(table.ratios) > 1 else "use its only column"
    outside = {
        f"cycles with R below its first column, {lowest:g}, which use that column with their whole range": (
            ratio < lowest - 1e-9
        ),
        f"cycles with R above its last column, {highest:g}, which {beyond_last}": ratio > highest + 1e-9,
        f"cycles above its last rate, {table.rates[-1]:.3g}, which follow the slope of its last two rows": (
            np.log(loading.delta_k(sizes)) > table.log_delta_k(ratio)[-1]
        ),
    }
    for which, chosen in outside.items():
        if (share := float((shares * chosen).sum())) > 0:
            part = f"{share:.0%}" if share > NOTABLE_SHARE else f"Under {NOTABLE_SHARE:.0%}"
            text = f"The rate table is extrapolated. {part} of a typical crack's growth comes from {which}."
            yield Note("extrapolation", text, "warning" if share > NOTABLE_SHARE else "info")
