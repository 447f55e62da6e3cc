"""Do the risks after a small teardown agree with an independent integration, far into the posterior's tail?

python -m benchmarks.small_teardowns [TEARDOWNS [FIRST_SEED]]

Each synthetic teardown is assessed under two plans, and again with one aircraft. A value is wrong if it is off by more
than the larger of 2% and three of its `_se`, with no warning that names it.
"""

from __future__ import annotations

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

import pdta
from benchmarks import teardown_reference as known
from benchmarks.teardown_reference import Reference

KINDS: dict[str, dict[str, Any]] = {
    "lognormal": {},
    "Weibull": {"family": "weibull"},
    "censored holes": {},
    "initiation": {"target_size": 0.02, "initiates": True},
    "Weibull initiation": {"family": "weibull", "target_size": 0.02, "initiates": True},
    "regression: life": {"target_size": 0.03},
    "growth scatter": {"growth": 1},
    "repair flaw": {"repairs": True},
    "six parameters": {"growth": 2, "repairs": True},
}
CRACKS = (5, 10, 20, 50, 7, 14, 30)
LEAST_RISK, TOLERANCE = 1e-10, 0.02
LEAST_LIMIT = 1e-13  # pdta refines nothing below it
TORN_DOWN_AT, FLIGHTS_PER_YEAR = 20_000, 1000


class Compared(NamedTuple):
    what: str
    value: float
    truth: float
    error: float
    warned: bool

    @property
    def wrong(self) -> bool:
        return not (abs(self.value - self.truth) <= max(TOLERANCE * self.truth, 3 * self.error) or self.warned)


def teardown(seed: int) -> tuple[str, Reference]:
    rng, kind = np.random.default_rng(seed), list(KINDS)[seed % len(KINDS)]
    given, count = {"family": "lognormal"} | KINDS[kind], CRACKS[seed % len(CRACKS)]
    scores, target = known.FAMILIES[given["family"]].rvs(size=count, random_state=rng), given.get("target_size")
    factors = rng.lognormal(0, 0.08 * bool(given.get("growth")), count)
    if target:
        starts = np.log(target) - known.RATE * 16_000 * np.exp(rng.uniform(0.1, 0.2) * scores)
    else:
        starts = rng.uniform(-7, -6.3) + rng.uniform(0.35, 0.65) * scores
    sizes = np.exp(starts + known.RATE * TORN_DOWN_AT * factors).round(6)
    least = np.quantile(sizes, 0.35).round(6) if kind == "censored holes" else target if given.get("initiates") else 0
    life = 36_000 if target else 24_000
    return kind, Reference(
        flights=TORN_DOWN_AT, sizes=np.maximum(sizes, least), censored=sizes < least, life=life, **given
    )


def _prior(family: str, **parameters: float) -> dict[str, Any]:
    return {"prior": {"dist": family, **parameters}}


def _location(case: Reference) -> dict[str, Any]:
    location: dict[str, Any] = {
        "life": case.life,
        "step": 2000,
        "teardown": {"file": "teardown.csv"},
        "initiation" if case.initiates else "initial_crack": {"dist": case.family},
        "growth": {"model": "exponential", "rate": known.RATE},
        "critical_crack": known.CRITICAL,
        "repair_crack": "ideal",
    }
    if case.initiates:
        location["initiation_size"] = case.target_size
    elif case.target_size:
        location["teardown"] |= {"regression": "life", "baseline_size": case.target_size}
    if case.growth:
        mu = _prior("normal", mean=0, sd=known.GROWTH_MU_SD) if case.growth == 2 else 0
        sigma = _prior("uniform", low=known.GROWTH_SIGMA[0], high=known.GROWTH_SIGMA[1])
        location["growth_factor"] = {"dist": "lognormal", "mu": mu, "sigma": sigma}
    if case.repairs:
        mu = _prior("normal", mean=known.REPAIR_MU[0], sd=known.REPAIR_MU[1])
        sigma = _prior("uniform", low=known.REPAIR_SIGMA[0], high=known.REPAIR_SIGMA[1])
        location["repair_crack"] = {"dist": "lognormal", "mu": mu, "sigma": sigma}
    return location


def load(folder: Path, case: Reference, seed: int, more: dict[str, Any], **top: Any) -> pdta.Study:
    """The study of a case, with `more` keys for its location `x`."""
    holes = {"flights": case.flights, "crack_size": case.sizes, "censored": case.censored}
    pd.DataFrame(holes).to_csv(folder / "teardown.csv", index=False)
    method = {"pod": {"model": "lognormal", "mu": known.POD_MU, "sigma": known.POD_SIGMA}, "poi": known.POI}
    config = {"format": 1, "seed": seed, "units": "us", "methods": {"ec": method}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config | {"locations": {"x": _location(case) | more}} | top))
    return pdta.load(folder / "config.yaml")


def _first_over(risk: Callable[[int], float], limit: float, first: int, last: int) -> int:
    """Of a risk that passes the limit once between those flights."""
    while first < last:
        middle = (first + last) // 2
        first, last = (first, middle) if risk(middle) > limit else (middle + 1, last)
    return first


def _limit_flight(
    what: str, flight: float, risk: Callable[[int], float], limit: float, share: float, warned: bool
) -> Compared:
    """Judged by the true risk on that flight, which is stricter than by the flight wherever the risk rises fast."""
    if np.isnan(flight):
        return Compared(f"{what} limit_flight", np.nan, limit, 0.0, warned)
    truth = float(np.clip(limit, risk(int(flight) - 1), risk(int(flight))))
    return Compared(f"{what} limit_flight", limit, truth, share * limit, warned)


def of_plans(folder: Path, case: Reference, seed: int) -> Iterator[Compared]:
    look, wanted = case.life * 2 // 3, 10 ** np.random.default_rng(seed).uniform(-9, -6)
    limit = max(wanted, 1.5 * case.plan(1000)["sfpof"])
    plans = {"none": {}, "once": {"inspections": [{"method": "ec", "at": [look]}]}}
    study = load(folder, case, seed, {"plans": plans, "limit": {"measure": "sfpof", "value": float(limit)}})
    for plan, at in (("none", None), ("once", look)):
        for row in study.risk("x", plan).to_dict("records"):
            for measure, truth in case.plan(row["flight"], at).items():
                if max(truth, row[measure]) > LEAST_RISK:
                    what = f"plan {plan} {measure} at {row['flight']}"
                    yield Compared(what, row[measure], truth, row[f"{measure}_se"], not row["resolved"])
    risk, flight = study.risk("x", "none"), study.plan("x", "none").tables["summary"]["limit_flight"].item()
    if flight == flight or case.plan(case.life)["sfpof"] > limit:
        row = risk.iloc[min(np.searchsorted(risk["flight"], flight), len(risk) - 1)]
        share = row["sfpof_se"] / row["sfpof"]
        yield _limit_flight("plan", flight, lambda at: case.plan(at)["sfpof"], limit, share, not row["resolved"])


def of_aircraft(folder: Path, case: Reference, seed: int) -> Iterator[Compared]:
    """Of an age at which its hazard is near 1e-9, if it ever is."""
    flown = _first_over(lambda at: case.plan(at)["hazard"], 3e-9, 3000, case.life * 2 // 3)
    look, until = flown // 2, flown + 2 * FLIGHTS_PER_YEAR
    chance = partial(case.aircraft, flown, look)
    limit = chance(flown + 2999, flown + 3000)
    (folder / "aircraft.csv").write_text(f"tail,flights,flights_per_year\nA1,{flown},{FLIGHTS_PER_YEAR}\n")
    (folder / "findings.csv").write_text(f"tail,location,flights,method,result\nA1,x,{look},ec,clear\n")
    fleet = {"aircraft": "aircraft.csv", "findings": "findings.csv", "horizon_years": 2}
    more = {"plans": {"none": {}}, "limit": {"measure": "hazard", "value": limit}}
    study = load(folder, case, seed, more, fleet=fleet)
    tables = study.fleet().tables
    row, total = tables["aircraft"].iloc[0], tables["summary"].iloc[0]
    warned = any(note.is_doubt and note.topic == "accuracy" and "A1" in note.text for note in study.notes)
    yield Compared("aircraft hazard", row["hazard"], chance(flown, flown + 1), row["hazard_se"], warned)
    yield Compared("aircraft pof", row["pof"], chance(flown, until), row["pof_se"], warned)
    yield Compared(
        "fleet p_any_failure", total["p_any_failure"], chance(flown, until), total["p_any_failure_se"], warned
    )
    if row["hazard"] > 0 and limit > LEAST_LIMIT:
        flight = np.nan if pd.isna(row["limit_flight"]) else row["limit_flight"]
        share = row["hazard_se"] / row["hazard"]
        yield _limit_flight("aircraft", flight, lambda at: chance(at - 1, at), limit, share, warned)


def compare(seed: int) -> list[Compared]:
    _, case = teardown(seed)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", pdta.DoubtWarning)
        return [*of_plans(Path(folder), case, seed), *of_aircraft(Path(folder), case, seed)]


def main(count: int = 50, first: int = 0) -> int:
    frames = []
    for seed in range(first, first + count):
        (kind, case), compared = teardown(seed), compare(seed)
        frame = pd.DataFrame(compared).assign(kind=kind, wrong=[one.wrong for one in compared])
        frames.append(frame.assign(off=abs(frame["value"] / frame["truth"] - 1), se=frame["error"] / frame["truth"]))
        print(f"{seed}: {kind}, {len(case.sizes)} holes, worst {frames[-1]['off'].max():.1%}", flush=True)
        for one in (one for one in compared if one.wrong):
            print(f"    WRONG {one.what}: {one.value:.4g} ± {one.error:.2g}, truth {one.truth:.4g}", flush=True)
    table = (
        pd.concat(frames)
        .groupby("kind", sort=False)
        .agg(
            values=("off", "size"),
            median_off=("off", "median"),
            worst_off=("off", "max"),
            median_se=("se", "median"),
            warned=("warned", "sum"),
            wrong=("wrong", "sum"),
        )
    )
    print(table.round(4).to_string())
    return int(table["wrong"].any())


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
