"""A large fleet cut into shares, each a job of its own. The cuts depend on the fleet alone, never on the cores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdta.arrays import Array
from pdta.records.inputs import Inputs

MOST_IN_A_SHARE = 1500  # aircraft; a job takes about half a second to start, and these some ten
MOST_SHARES = 32  # each reads the whole study, so without a bound their time would grow as the square of the fleet


def share_count(inputs: Inputs) -> int:
    """A power of two, so that the last job does not run alone."""
    return min(2 ** int(np.ceil(np.log2(max(len(_tails(inputs)) / MOST_IN_A_SHARE, 1)))), MOST_SHARES)


def share_of(inputs: Inputs, location: str, number: int) -> Inputs:
    """The study with only the aircraft of one share flying. Shares count from 1, in the order of the aircraft."""
    assert inputs.aircraft is not None
    tails = np.array_split(_tails(inputs), share_count(inputs))[number - 1]
    status, components = (
        inputs.aircraft["status"].where(inputs.aircraft["tail"].isin(tails), "retired"),
        inputs.components,
    )
    if components is not None and inputs.config.locations[location].component is not None:
        # A component brings the records of every aircraft that it has been on.
        serials = components.loc[components["tail"].isin(tails), "serial"]
        tails = np.append(tails, components.loc[components["serial"].isin(serials), "tail"])
    tables = (inputs.aircraft.assign(status=status), inputs.findings, inputs.usage, components)
    aircraft, findings, usage, components = (
        None if table is None else table[table["tail"].isin(tails)] for table in tables
    )
    return replace(inputs, aircraft=aircraft, findings=findings, usage=usage, components=components)


def _tails(inputs: Inputs) -> Array:
    assert inputs.aircraft is not None
    return inputs.aircraft.loc[inputs.aircraft["status"] != "retired", "tail"].to_numpy()
