"""Weighted draws of the inputs, for an outside crack growth code to turn into `histories`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.analysis import build
from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import seed_for
from pdta.api.study import Study
from pdta.config.crack_model import HistoriesGrowth
from pdta.errors import InputError
from pdta.physics.detail import FLAWS
from pdta.physics.distributions import Distribution, Fixed
from pdta.records.inputs import Inputs
from pdta.sampling import sobol
from pdta.sampling.sample import REPLICATES

# pdta applies these to the curves itself, and integrates them better than a column of draws could.
APPLIED_LATER = (*build.PER_PART, "net_width", "net_radius")
HARMFUL_SIDE = {
    **dict.fromkeys(("initial_crack", "rate", "c", "stress_range", "cycles_per_flight", "beta"), 1.0),
    **dict.fromkeys(("initiation", "toughness", "yield_strength", "critical_crack"), -1.0),
}
FLAW_REACH = 7.0  # standard deviations, to an exceedance of 1e-12
SHARED_REACH, MOST_REACH = 7.0, 4.0  # of the other variables together, and of each


def input_draws(inputs: Inputs, location: str, count: int, plain: bool = False, repair: bool = False) -> pd.DataFrame:
    """`history`, `weight` and one column for each input. Unless `plain`, the draws reach far into the tails.

    Rows take turns between independent replicates, which the order of the names in `history` keeps.
    """
    variables = _variables(inputs, location, repair)
    random = [name for name, variable in variables.items() if not isinstance(variable, Fixed)]
    if not random:
        raise InputError(
            f"{location} has no random input to draw; give a distribution as initial_crack or under growth.variables"
        )
    points = 2 ** int(np.ceil(np.log2(max(count / REPLICATES, 1))))
    seed = seed_for(inputs.config.seed, location, "repair draws" if repair else "draws")
    scores, weights = sobol.draw(_reaches(random) * (not plain), points, REPLICATES, seed)
    rows = np.arange(len(weights)).reshape(REPLICATES, points).T.ravel()[:count]
    drawn = dict(zip(random, scores[rows].T, strict=True))
    table = {
        "history": [f"h{number:0{len(str(count))}}" for number in range(1, count + 1)],
        "weight": weights[rows] / weights[rows].sum(),
    }
    return pd.DataFrame(table | {name: own.value(drawn.get(name, np.zeros(count))) for name, own in variables.items()})


def _reaches(names: list[str]) -> np.ndarray:
    """The scores to be reached: on the harmful side of a variable where its name tells which that is, else on both."""
    others = min(SHARED_REACH / max(sum(name not in FLAWS for name in names), 1), MOST_REACH)
    reach = np.array([FLAW_REACH if name in FLAWS else others for name in names])
    sides = [[HARMFUL_SIDE.get(name, either) for name in names] for either in (1.0, -1.0)]
    return np.vstack([np.diag(reach * side) for side in sides])


def _variables(inputs: Inputs, location: str, repair: bool) -> dict[str, Distribution]:
    """What a growth code needs, the flaw first. A location with a law of its own gives its posterior."""
    study = Study(inputs)
    study.plans(location)  # refuses an unknown name
    config = inputs.config.locations[location]
    if repair and config.repair_crack in (None, "ideal"):
        raise InputError(f"{location} has no repair flaw of its own to draw; give repair_crack, or leave out --repair")
    if isinstance(config.growth, HistoriesGrowth):
        given = {name: getattr(config, name) for name in FLAWS} | build.quantities(config)
        variables = {
            name: build.known(inputs, quantity, name not in build.SIGNED)
            for name, quantity in given.items()
            if quantity is not None and name not in APPLIED_LATER
        }
        for name, quantity in config.growth.variables.items():
            variables[name] = build.known(inputs, quantity, name in HARMFUL_SIDE)
    else:
        site = posterior_site(inputs, location, study.posterior(location).arrays)
        detail = (site.repairs[0].part if repair else None) or site.new
        variables = {name: own for name, own in detail.variables.items() if name not in APPLIED_LATER}
    if "initiation" in variables and config.initiation_size:
        variables["initial_crack"] = Fixed(config.initiation_size)
    return dict(sorted(variables.items(), key=lambda item: (item[0] not in FLAWS, item[0])))
