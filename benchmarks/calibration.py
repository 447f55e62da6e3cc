"""Simulation-based calibration: do 90% intervals cover the truth of fleets drawn from the prior?

python -m benchmarks.calibration [FLEETS]
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pdta
from benchmarks.synthetic import Truth, simulate
from pdta.physics.posterior_draws import Draws

SITES = 4
LOCATION = {
    "initial_crack": {
        "dist": "lognormal",
        "mu": {"prior": {"dist": "normal", "mean": -6.6, "sd": 0.3}},
        "sigma": {"prior": {"dist": "uniform", "low": 0.4, "high": 0.9}},
    },
    "growth_factor": {"dist": "lognormal", "mu": 0, "sigma": {"prior": {"dist": "uniform", "low": 0.03, "high": 0.2}}},
    "repair_crack": {
        "dist": "weibull",
        "shape": 1,
        "scale": {"prior": {"dist": "loguniform", "low": 0.002, "high": 0.02}},
    },
    "limit": {"measure": "cpof", "value": 0.01},
}


def ranks(seed: int) -> dict[str, float]:
    """Where the truth of one fleet falls in each posterior. If all is right, each is uniform between 0 and 1."""
    rng = np.random.default_rng(seed)
    repair_scale = float(np.exp(rng.uniform(np.log(0.002), np.log(0.02))))
    truth = Truth(rng.normal(-6.6, 0.3), rng.uniform(0.4, 0.9), rng.uniform(0.03, 0.2), repair_scale)
    fleet = simulate(truth, rng, aircraft=15, looks=range(2, 7), interval=4000, sites=SITES)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", pdta.DoubtWarning)
        study = pdta.load(fleet.write(Path(folder), LOCATION, horizon_years=1))
        draws, tracked = study.posterior("spar").arrays, study.tracked("spar").arrays
    names = ("initial_crack.mu", "initial_crack.sigma", "growth_factor.sigma", "repair_crack.scale")
    found = {
        name: float(np.mean(draws[f"draws.{name}"] < true))
        for name, true in zip(names, vars(truth).values(), strict=False)
    }

    looks = SITES * int(tracked["totals.inspections"][-1, 0])
    counts = rng.binomial(
        looks, np.tile(Draws.from_arrays(draws).of_plain(tracked["totals.repairs"][-1]), 10) / max(looks, 1)
    )
    # Ties are broken at random, or no interval of whole numbers could have a coverage of 90%.
    rank = np.mean(counts < fleet.next_cracks) + rng.random() * np.mean(counts == fleet.next_cracks)
    return found | {"cracks at the next inspection": float(rank)}


def main(fleets: int = 200) -> None:
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(ranks, range(fleets)))
    covered = ((table > 0.05) & (table < 0.95)).mean()
    print(pd.DataFrame({f"90% interval covers, of {fleets} fleets": covered, "mean rank": table.mean()}).round(3))
    sys.exit(0 if covered.between(0.85, 0.95).all() else "coverage is outside 85 to 95%")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
