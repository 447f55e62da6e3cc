"""From the risks of an aircraft's sites to that of the first failure at any of them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pdta.arrays import Array, log_none
from pdta.risk.rpi import Renewal

Sites = Sequence[tuple[Sequence[Renewal], int]]  # the risk by each account of a history, and how many sites have it
Harms = tuple[Array, ...]
LIKELY = 0.5  # short of such a cpof no hazard has been rounded to 1, so a lone site's risk is the aircraft's as it is


def over_sites(readings: Sequence[Sites]) -> Renewal:
    """The worst account of each history counts at each flight, and then the worst of the `readings`."""
    accounts, count = readings[0][0]
    if len(readings) == len(readings[0]) == len(accounts) == count == 1 and accounts[0].cpof[-1].max() < LIKELY:
        return accounts[0]
    every = {risk for sites in readings for accounts, _ in sites for risk in accounts}
    harms = {risk: (-log_none(risk.hazard), -log_none(risk.cpof), risk.repairs) for risk in every}  # which all add

    def summed(sites: Sites) -> Harms:
        each = [[count * harm for harm in _worst([harms[risk] for risk in own])] for own, count in sites]
        return tuple(reduce(np.add, terms) for terms in zip(*each, strict=True))

    per_flight, so_far, repairs = _worst([summed(sites) for sites in readings])
    failing = -np.expm1(-per_flight) * np.exp(np.minimum(per_flight - so_far, 0))
    return Renewal(np.zeros(failing.shape), -np.expm1(-so_far), failing, repairs)


def _worst(harms: Sequence[Harms]) -> Harms:
    return tuple(reduce(np.maximum, terms) for terms in zip(*harms, strict=True))
