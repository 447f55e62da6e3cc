"""Whether the error bars of each stage-1 method are honest, over many seeds on one problem.

    python -m benchmarks.error_bars [--seeds 100] [--samples 6000] [METHOD ...]

The problem is Wu and Wu's fastener hole with three inspections and repairs as new. Its true values come from a plain
quadrature in this file, flight by flight, which shares no code with pdta. A method is honest if, on every row that it
mostly resolves, two errors cover the truth 88 times in 100 and the typical error is within 1.5 times the real scatter
about the truth.

`auto` draws nothing there, so `auto-sobol` is `auto` on a cracked plate with six random variables, where it does.
"""

from __future__ import annotations

import argparse
import sys
import time
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import stats

from pdta.arrays import Array
from pdta.physics.detail import Detail, Site
from pdta.physics.detection import LogLogisticPod, Method, schedule_of
from pdta.physics.distributions import Fixed, Gev, Normal, Weibull
from pdta.physics.families import lognormal
from pdta.physics.geometry import ConstantBeta, Hole
from pdta.physics.growth import Exponential, Walker
from pdta.risk.model import RiskModel
from pdta.risk.resolution import unresolved
from pdta.sampling.methods import stage1

LIFE, LOOKS = 20_000, (14_000, 16_000, 18_000)
FLIGHTS = np.array([5000, 10_000, 14_000, 16_000, 18_000, 18_001, 20_000])
RATE, RADIUS, WIDTH, CRITICAL = 1.015e-4, 0.125, 1.046, 0.396
FLAW, TOUGHNESS, STRESS, POD = (0.996, 0.0061), (35.0, 3.1), (14.6, 1.31), (0.10, 0.75)

NUMBERS = {"rate": RATE, "radius": RADIUS, "width": WIDTH, "critical_crack": CRITICAL}
RANDOM = {"initial_crack": Weibull(*FLAW), "toughness": Normal(*TOUGHNESS)}
PART = Detail({name: Fixed(number) for name, number in NUMBERS.items()} | RANDOM, Exponential(), Hole(), Gev(*STRESS))
SITE = Site(PART, PART)
SCHEDULE = schedule_of((flight, Method("eddy", LogLogisticPod(*POD))) for flight in LOOKS)

PLATE_VARIABLES = {
    "c": lognormal(mean=1e-8, sd=1.5e-9),
    "n": Normal(3.0, 0.05),
    "stress_range": Normal(14.0, 0.7),
    "beta": Normal(1.12, 0.03),
    "critical_crack": lognormal(mean=0.4, sd=0.04),
}
PARIS = {"r_ratio": Fixed(0.0), "gamma": Fixed(1.0), "cycles_per_flight": Fixed(1.0)}
PLATE = Detail(PLATE_VARIABLES | PARIS | {"initial_crack": Weibull(*FLAW)}, Walker(ConstantBeta()), ConstantBeta())

SOBOL = "auto-sobol"
METHODS = ("auto", SOBOL, "monte-carlo", "scis-h1", "scis-h2", "scis-hstar", "cross-entropy")
PLAIN_DRAWS = 4  # times the samples of the other methods
LEAST_COVERAGE, MOST_RATIO = 0.88, 1.5


@cache
def true_risks() -> Array:
    """Shaped (measures, FLIGHTS). Flaws lie one flight's growth apart, so every part walks along one row of sizes."""
    edges = CRITICAL * np.exp(RATE * np.arange(-120_000, 1))
    masses = -np.diff(stats.weibull_min.sf(edges, FLAW[0], scale=FLAW[1]), prepend=1.0)
    sizes = np.append(edges * np.exp(-RATE / 2), np.full(LIFE, CRITICAL))
    beta = (0.6762 + 0.8734 / (0.3246 + sizes / RADIUS)) / np.sqrt(np.cos(np.pi * (RADIUS + sizes) / WIDTH))
    pod = stats.fisk.cdf(sizes, np.pi / np.sqrt(3) / POD[1], scale=POD[0])
    scores, weights = hermegauss(24)
    strengths = (TOUGHNESS[0] + TOUGHNESS[1] * scores[:, None]) / (beta * np.sqrt(np.pi * sizes))
    hazards = np.where(sizes < CRITICAL, np.minimum(-stats.gumbel_r.logcdf(strengths, *STRESS), 50), 50)
    exposure, weights = np.cumsum(hazards, axis=1), weights / weights.sum()

    def at(along: Array, flights: int) -> Array:
        return along[..., flights : flights + len(masses)]

    def failed(flights: int) -> Array:
        return weights @ -np.expm1(at(exposure, 0) - at(exposure, flights))

    def risks(start: int, flight: int) -> Array:
        """sfpof, cpof and the chance of failing in that flight, from a part fitted at `start` and its successors."""
        missed, total, before = masses, np.zeros(3), 0.0
        for look in (look for look in LOOKS if start < look < flight):
            found, lost = missed * at(pod, look - start), failed(look - start)
            total += risks(look, flight) * [found.sum(), found @ (1 - lost), found @ (1 - lost)]
            total[1] += missed @ (lost - before)
            missed, before = missed - found, lost
        now, overload = failed(flight - start), weights @ -np.expm1(-at(hazards, flight - start))
        return total + np.array([overload, now - before, now - failed(flight - start - 1)]) @ missed

    sfpof, cpof, failing = np.transpose([risks(0, flight) for flight in FLIGHTS])
    return np.array([sfpof, failing / (1 - cpof + failing), cpof])


def true_plate_risks() -> Array:
    """Paris's law gives the flaw that fails by each flight in closed form. A product rule covers the rest."""
    scores, weights = hermegauss(14)
    c, n, stress, beta, critical = np.ix_(*(variable.value(scores) for variable in PLATE_VARIABLES.values()))
    weight, power = np.einsum("a,b,c,d,e->abcde", *[weights / weights.sum()] * 5), n / 2 - 1

    def cpof(flight: int) -> float:
        flaw = (critical**-power + power * c * (stress * beta * np.sqrt(np.pi)) ** n * flight) ** (-1 / power)
        return float((weight * stats.weibull_min.sf(flaw, FLAW[0], scale=FLAW[1])).sum())

    before, after = (np.array([cpof(flight) for flight in flights]) for flights in (FLIGHTS - 1, FLIGHTS))
    return np.array([after, (after - before) / (1 - before), after])


def run(method: str, samples: int, seed: int) -> tuple[Array, Array, Array]:
    """Values, errors and flags, as `risk.csv` would have them."""
    site, schedule = (Site(PLATE, None), ()) if method == SOBOL else (SITE, SCHEDULE)
    samples *= PLAIN_DRAWS if method == "monte-carlo" else 1
    model = RiskModel(site, stage1(site, LIFE, "auto" if method == SOBOL else method, samples, schedule, seed), LIFE)
    assessment = model.assess(schedule, FLIGHTS)
    doubtful, error = unresolved(model, assessment)
    return assessment.value, error, doubtful


def judge(method: str, samples: int, seeds: int) -> bool:
    """Print one row of the table, and return whether the method is honest."""
    truth = true_plate_risks() if method == SOBOL else true_risks()
    run(method, samples, seeds)  # so that no import is timed
    began = time.process_time()
    values, errors, doubtful = np.swapaxes([run(method, samples, seed) for seed in range(seeds)], 0, 1)
    seconds = (time.process_time() - began) / seeds
    coverage, resolved = (np.abs(values - truth) <= 2 * errors).mean(axis=0), doubtful.mean(axis=0) < 0.05
    honest = coverage[resolved].min() >= LEAST_COVERAGE
    real, ratio = np.sqrt(((values / truth - 1) ** 2).mean(axis=0)), "no scatter"
    if method != "auto":
        ratios = (np.median(errors, axis=0) / (real * truth))[resolved]
        honest &= ratios.min() >= 1 / MOST_RATIO and ratios.max() <= MOST_RATIO
        ratio = f"{ratios.min():.2f} to {ratios.max():.2f}"
    others = "" if resolved.all() else f"{coverage[~resolved].min():.0%}"
    print(
        f"| {method} | {seconds:.2f} | {real[0, 0]:.1%} | {real[0, -1]:.1%} | {real[2, -1]:.1%} | {resolved.sum()} | "
        f"{coverage[resolved].min():.0%} | {coverage[resolved].mean():.0%} | {ratio} | {others} |",
        flush=True,
    )
    return bool(honest)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--samples", type=int, default=6000)
    asked = parser.parse_args()
    print(
        "| Method | CPU s | Error of early sfpof | of last sfpof | of last cpof | Rows resolved | "
        "Least coverage | Mean coverage | Error bar / scatter | Least coverage of other rows |\n" + "|---" * 10 + "|"
    )
    dishonest = [method for method in asked.methods if not judge(method, asked.samples, asked.seeds)]
    print(f"Not honest: {', '.join(dishonest)}" if dishonest else "Every error bar is honest.")
    return bool(dishonest)


if __name__ == "__main__":
    sys.exit(main())
