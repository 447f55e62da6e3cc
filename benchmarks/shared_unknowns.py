"""Unknown growth and POD on synthetic fleets: do 90% intervals cover, and how often is a right model warned of?

python -m benchmarks.shared_unknowns {coverage,alarms,power} [FLEETS]
"""

from __future__ import annotations

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pdta
from benchmarks.synthetic import POD_MU, Truth, simulate
from pdta.analysis.fleet_records import aircraft_at
from pdta.analysis.model_check import DECIDE
from pdta.analysis.posterior_site import prior_site
from pdta.inference import mcmc
from pdta.inference.attribution import parts_of
from pdta.inference.posterior import Update
from pdta.stages.update_posterior import _teardown

PRIORS = {
    "initial_crack.mu": {"dist": "normal", "mean": -6.6, "sd": 0.3},
    "initial_crack.sigma": {"dist": "uniform", "low": 0.4, "high": 0.9},
    "growth_factor": {"dist": "lognormal", "mu": 0, "sigma": 0.12},
    "methods.eddy.pod.mu": {"dist": "normal", "mean": POD_MU, "sd": 0.3},
}
FLAW = {"dist": "lognormal", **{name: {"prior": PRIORS[f"initial_crack.{name}"]} for name in ("mu", "sigma")}}
SITES = 4
STEPS = 24  # of 128 walkers: far short of converged by pdta's rule, but enough to place the ends of an interval


def study_of(truth: Truth, rng: np.random.Generator, location: dict, pod_mu: object = POD_MU) -> pdta.Study:
    fleet = simulate(truth, rng, aircraft=12, looks=range(2, 7), interval=4000, sites=SITES)
    common = {"repair_crack": {"dist": "weibull", "shape": 1, "scale": truth.repair_scale}}
    with tempfile.TemporaryDirectory() as folder:
        config = fleet.write(Path(folder), common | location | {"inference": {"max_steps": STEPS}}, 1, pod_mu)
        return pdta.load(config)


def covered(seed: int) -> dict[str, bool]:
    rng = np.random.default_rng([seed, 1])
    true = rng.normal(-6.6, 0.3), rng.uniform(0.4, 0.9), rng.lognormal(0, 0.12), rng.normal(POD_MU, 0.3)
    location = {"initial_crack": FLAW, "growth_factor": {"prior": PRIORS["growth_factor"]}}
    truth = Truth(*true[:2], growth=true[2], pod_mu=true[3])
    inputs = study_of(truth, rng, location, {"prior": PRIORS["methods.eddy.pod.mu"]}).inputs
    parts = [part for aircraft in aircraft_at(inputs, "spar") for part in parts_of(aircraft, SITES)]
    update = Update(prior_site(inputs, "spar", "lognormal"), parts, seed, _teardown(inputs, "spar", "lognormal"))
    _, target, proposals, _ = update.locate()  # the steps after the chains have no bearing on the intervals
    samples = target.parameters(mcmc.run_chains(target, proposals, rng, STEPS).scores)
    return {name: 0.05 < np.mean(samples[name] < value) < 0.95 for name, value in zip(PRIORS, true, strict=True)}


def warned(seed: int, growth: float = 1.0) -> dict[str, bool]:
    """Every other fleet has its flaw known, so that nothing at all is uncertain."""
    rng = np.random.default_rng([seed, 2])
    truth = Truth(rng.normal(-6.6, 0.3), rng.uniform(0.4, 0.9), growth=growth)
    flaw = FLAW if seed % 2 else {"dist": "lognormal", "mu": truth.mu, "sigma": truth.sigma}
    result = study_of(truth, rng, {"initial_crack": flaw}).posterior("spar")
    return {
        "any warning of topic model_check": any(note.topic == "model_check" for note in result.notes),
        "another growth rate or POD preferred": any(DECIDE in note.text for note in result.notes),
        "the model in doubt": bool(result.arrays["model_in_doubt"]),
    }


def main(what: str, fleets: str = "200") -> None:
    warnings.simplefilter("ignore", pdta.DoubtWarning)
    of_fleet = {"coverage": covered, "alarms": warned, "power": lambda seed: warned(seed, growth=1.4)}[what]
    rows = []
    with threadpool_limits(1):
        for seed in range(int(fleets)):
            rows.append(of_fleet(seed))
            if len(rows) % 20 == 0:
                print(f"{len(rows)} fleets:", pd.DataFrame(rows).mean().round(3).tolist(), file=sys.stderr)
    shares = pd.DataFrame(rows).mean()
    print(
        f"Of {fleets} fleets, at {time.process_time() / int(fleets):.1f} s of CPU each:\n{shares.round(3).to_string()}"
    )
    if what == "coverage" and not shares.between(0.85, 0.95).all():
        sys.exit("coverage is outside 85 to 95%")
    if what == "alarms" and shares.max() > 0.05:
        sys.exit("more than 5% of right models are warned of")


if __name__ == "__main__":
    main(*sys.argv[1:])
