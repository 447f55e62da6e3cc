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
    harms = {risk: _harms(risk) for risk in every}

    def summed(sites: Sites) -> Harms:
        each = [_times(count, _worst([harms[risk] for risk in own])) for own, count in sites]
        return tuple(reduce(np.add, terms) for terms in zip(*each, strict=True))

    per_flight, so_far, repairs = _worst([summed(sites) for sites in readings])
    failing = -np.expm1(-per_flight) * np.exp(np.minimum(per_flight - so_far, 0))
    return Renewal(np.zeros(failing.shape), -np.expm1(-so_far), failing, repairs)


def _harms(risk: Renewal) -> Harms:
    """−ln(1 − hazard), −ln(1 − cpof) and the repairs, which all add over sites."""
    if risk.cpof[-1].max() < LIKELY:
        return np.log1p(risk.failing / (1 - risk.cpof)), -np.log1p(-risk.cpof), risk.repairs
    return -log_none(risk.hazard), -log_none(risk.cpof), risk.repairs


def _times(count: int, harms: Harms) -> Harms:
    return harms if count == 1 else tuple(count * harm for harm in harms)


def _worst(harms: Sequence[Harms]) -> Harms:
    return tuple(reduce(np.maximum, terms) for terms in zip(*harms, strict=True))
