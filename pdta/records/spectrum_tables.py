"""Reads a load sequence into its counted cycles, and a table of crack growth rates."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from pdta.arrays import Array
from pdta.config.spectrum import SpectrumGrowth, TableRate
from pdta.errors import InputError
from pdta.physics.cycles import Cycles
from pdta.problems import Problems
from pdta.spelling import quote
from pdta.tables.columns import RATES, SEQUENCE
from pdta.tables.headers import Vocabulary
from pdta.tables.number_rows import NumberRows
from pdta.tables.reader import read_table
from pdta.tables.units import Units, unit_word

METRIC = {"mm", "cm", "m", "um"}
_RATIO = re.compile(r"(?:.*\bR\s*[=_]?\s*)?([-+−]?[\d.,]+(?:e[-+]?\d+)?)\)?", re.IGNORECASE)
_RATE_UNIT = re.compile(r"\b(mm|m|in|inch|inches)\s*(?:/|per)\s*cyc|da/?dn\s*[(\[](mm|m|in|inch)[)\]]", re.IGNORECASE)
_K_UNIT = re.compile(r"(mpa|ksi|psi)[-.]?√(mm|m|in)")


def read(data: bytes, ref: SpectrumGrowth | TableRate, units: Units, problems: Problems) -> pd.DataFrame:
    return _rates(data, ref, units, problems) if isinstance(ref, TableRate) else _cycles(data, ref, units, problems)


def _cycles(data: bytes, ref: SpectrumGrowth, units: Units, problems: Problems) -> pd.DataFrame:
    """One block's cycles as `peak`, `valley` and `count`, still to be multiplied by the stress."""
    loads = _loads(data, ref, units, problems)
    if len(loads) < 2 or np.ptp(loads) == 0:
        raise InputError(f"{ref.file}: there is no cycle; give the sequence's peaks and valleys, one load on each row")
    if loads.max() <= 0:
        raise InputError(f"{ref.file}: no load is in tension, so no crack can grow; check the sign of the loads")
    rises = np.diff(loads) > 0
    if len(loads) > 4 and (rises.all() or not rises.any()):
        raise InputError(
            f"{ref.file}: the loads only {'rise' if rises.all() else 'fall'}, as in a sorted list; "
            "give the peaks and valleys in the order in which they are flown"
        )
    cycles = Cycles.counted(loads).grouped()
    return pd.DataFrame({"peak": cycles.peak, "valley": cycles.valley, "count": cycles.count})


def _loads(data: bytes, ref: SpectrumGrowth, units: Units, problems: Problems) -> Array:
    rows = NumberRows.read(data, ref.file, SEQUENCE, ref, problems)
    if not rows.lines:
        return np.empty(0)
    top, *below = rows.lines
    scale = units.factors("stress")[ref.stress_unit.lower()] if ref.stress_unit else 1.0
    if re.match(r"[-+−.\d]", rows.lines[top].lstrip('"')):
        loads = _bare(rows, [top, *below])
        if len(loads) > 4 and loads[0] == len(loads) - 1 and loads[0] > np.abs(loads[1:]).max():
            problems.warn(
                f"{ref.file}: the first number, {loads[0]:g}, was read as the highest load, but is also the count of "
                "those after it. If it is a count, put # before it; if not, put the header `load` above it."
            )
        return loads * scale
    # The reader of tables knows units and other columns, but a long sequence under a plain header can do without it.
    header = Vocabulary(SEQUENCE, ref.columns, ref.file).match(rows.lines[top])
    if header and not header.unit and below and len(rows.cells(below[0])) == 1:
        return _bare(rows, below) * scale
    table = read_table(data, ref.file, SEQUENCE, ref, units, problems)
    if table.blamed:
        raise InputError([])
    return table.frame["load"].to_numpy(float)


def _bare(rows: NumberRows, chosen: list[int]) -> Array:
    try:
        loads = np.array([float(rows.lines[row]) for row in chosen])
        if rows.decimal != "comma" and np.isfinite(loads).all():
            return loads
    except ValueError:
        pass
    first_rows = {rows.lines[row]: row for row in reversed(chosen)}
    read = {}
    for line, row in sorted(first_rows.items(), key=lambda item: item[1]):
        if len(numbers := rows.numbers(row)) != 1:
            raise rows.fault(
                row,
                f"there are {len(numbers)} numbers here; put one load on each row, or head the column of loads with "
                "`load`. If the comma is a decimal mark, set `decimal: comma` beside the file in the config",
            )
        read[line] = numbers[0]
    return np.array([read[rows.lines[row]] for row in chosen])


def _rates(data: bytes, ref: TableRate, units: Units, problems: Problems) -> pd.DataFrame:
    """`r_ratio`, `rate` and `delta_k`, sorted by the first two."""
    rows = NumberRows.read(data, ref.file, RATES, ref, problems)
    top = next((row for row in rows.lines if _RATIO.fullmatch(rows.cells(row)[-1])), None)
    body = [row for row in rows.lines if top is not None and row > top]
    if top is None or len(body) < 2:
        raise InputError(f"{ref.file}: the table needs a row of stress ratios, and under it at least two rates with ΔK")
    ratios = _ratios(rows, top, len(rows.numbers(body[0])) - 1)
    for row in body:
        if len(numbers := rows.numbers(row)) != len(ratios) + 1:
            raise rows.fault(row, f"it has {len(numbers)} numbers; give the rate and a ΔK for each of {len(ratios)} R")
        if min(numbers) <= 0:
            raise rows.fault(row, "every rate and ΔK must be above 0; correct it, or delete the row")
    body.sort(key=rows.numbers)
    table = np.array([rows.numbers(row) for row in body])
    for index, column in np.argwhere(np.diff(table, axis=0) <= 0)[:1]:
        what = f"ΔK at R = {ratios[column - 1]:g} does not rise with the rate" if column else "the rate repeats"
        raise rows.fault(body[index + 1], f"{what}; correct this row or row {body[index]}")
    words = " ".join([rows.remarks, *(line for row, line in rows.lines.items() if row <= top)])
    per_cycle, per_k = _scales(words, ref, units, problems.assume)
    frame = pd.DataFrame(
        {
            "r_ratio": np.tile(ratios, len(table)),
            "rate": np.repeat(table[:, 0], len(ratios)) * per_cycle,
            "delta_k": table[:, 1:].ravel() * per_k,
        }
    )
    return frame.sort_values(["r_ratio", "rate"], ignore_index=True)


def _ratios(rows: NumberRows, top: int, count: int) -> list[float]:
    cells = rows.cells(top)
    ratios = [rows.number(match[1]) for cell in cells if (match := _RATIO.fullmatch(cell))]
    if len(ratios) != count or not count:
        raise rows.fault(
            top,
            f"this should be the row of stress ratios, one for each of the {count} columns of ΔK below, but it has "
            f"{len(ratios)} numbers; add or correct that row, as in `rate, 0.1, 0.5`",
        )
    if len(set(ratios)) < count or not all(-math.inf < ratio < 1 for ratio in ratios):
        raise rows.fault(top, "each stress ratio must be below 1 and appear once; correct the row")
    return ratios


def _scales(words: str, ref: TableRate, units: Units, assume: Callable[[str], None]) -> tuple[float, float]:
    """Of the rates and of ΔK. Metres taken for millimetres would make every life a thousand times too long."""
    sizes, stated = units.factors("size"), _RATE_UNIT.search(words)
    size = (stated[1] or stated[2]).lower() if stated else ref.size_unit or units.size
    if ref.size_unit and sizes[ref.size_unit] != sizes[size]:
        raise InputError(f"{ref.file}: the file says {size} per cycle but the config says {ref.size_unit}; correct one")
    if named := _K_UNIT.search(unit_word(words)):
        k_unit = named[0].replace("-", "").replace(".", "")
        if ref.stress_unit and ref.stress_unit.lower() != named[1]:
            raise InputError(
                f"{ref.file}: the file says {quote(k_unit)} but the config says {ref.stress_unit}; correct one"
            )
    elif ref.stress_unit:
        k_unit = f"{ref.stress_unit.lower()}√{'in' if ref.stress_unit in ('ksi', 'psi') else 'm'}"
    elif (size in METRIC) == (units.system == "si"):
        k_unit = f"{units.stress.lower()}√{units.root}"
    else:
        raise InputError(
            f"{ref.file}: the rates are in {size} per cycle in a study with `units: {units.system}`, so the unit of ΔK "
            "is unclear; set `stress_unit: MPa` for MPa√m or `stress_unit: ksi` for ksi√in beside the file"
        )
    shown = k_unit.replace("mpa", "MPa")
    assume(f"{ref.file}: the rates were read as {size} per cycle, and ΔK as {shown}.")
    return sizes[size], units.factors("toughness")[k_unit]
