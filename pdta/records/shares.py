"""A large fleet cut into shares, each a job of its own. The cuts depend on the fleet alone, never on the cores."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdta.arrays import Array
from pdta.records.inputs import Inputs

MOST_IN_A_SHARE = 800  # aircraft; a job takes about a second to start, and these some twenty


def share_count(inputs: Inputs) -> int:
    """A power of two, so that the last job does not run alone."""
    return 2 ** int(np.ceil(np.log2(max(len(_tails(inputs)) / MOST_IN_A_SHARE, 1))))


def share_of(inputs: Inputs, location: str, number: int) -> Inputs:
    """The study with only the aircraft of one share flying. Shares count from 1, in the order of the aircraft."""
    assert inputs.aircraft is not None
    tails = np.array_split(_tails(inputs), share_count(inputs))[number - 1]
    if inputs.config.locations[location].component is not None:  # which may have come from any other aircraft
        status = inputs.aircraft["status"].where(inputs.aircraft["tail"].isin(tails), "retired")
        return replace(inputs, aircraft=inputs.aircraft.assign(status=status))
    tables = (inputs.aircraft, inputs.findings, inputs.usage)
    aircraft, findings, usage = (None if table is None else table[table["tail"].isin(tails)] for table in tables)
    return replace(inputs, aircraft=aircraft, findings=findings, usage=usage)


def _tails(inputs: Inputs) -> Array:
    assert inputs.aircraft is not None
    return inputs.aircraft.loc[inputs.aircraft["status"] != "retired", "tail"].to_numpy()
