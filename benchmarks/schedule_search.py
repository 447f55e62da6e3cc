"""The search for the cheapest schedule, beside putting every schedule through stage 2.

Usage: python -m benchmarks.schedule_search

Enumeration is timed on a random sample of schedules, each at the ends of its intervals alone. The search is timed with
the winner's confirmation and tables, and without a cost curve. Both reuse a stage 1 that is in memory. Times are
processor time on one thread, and the least of five. Exits with 1 if a target is missed.

`measure` is the row of `make bench`: the 29 slots of `cheapest-schedule` with moved inputs, beside the release.
"""

from __future__ import annotations

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

import pdta
from benchmarks.row import Row
from benchmarks.timing import BASELINE, run_python
from benchmarks.true_values import STUDIES
from pdta.analysis import build
from pdta.records.inputs import load_inputs
from pdta.stages.assess_plan import assess_with

SAMPLE, REPEATS = 100, 5
MOST_MEGABYTES = 1000
MOST_MOVE, VARIANTS, TIME_LIMIT = 0.12, 10, 20
MOVED = {
    "limit": ("value",),
    "methods.bolt_hole": ("cost",),
    "methods.bolt_hole.pod": ("mean", "sd"),
    "methods.sliding_probe": ("cost",),
    "methods.sliding_probe.pod": ("mean", "sd"),
    "locations.hole": ("critical_crack",),
    "locations.hole.initial_crack": ("mean", "sd"),
    "locations.hole.growth": ("c", "stress_range"),
    "locations.hole.toughness": ("mean", "sd"),
    "locations.hole.max_stress": ("loc", "scale"),
}
# For each config, the seconds from reading it to the plan's tables, and whether it was left unproven.
SEARCH = """
import sys, time, warnings, pdta
warnings.simplefilter("ignore")
for path in sys.argv[1:]:
    began = time.perf_counter()
    plan = pdta.load(path).plan("hole", "many_slots")
    cut_short = any("time limit" in note.text for note in plan.notes)
    print(time.perf_counter() - began, int(cut_short or plan.tables["summary"]["optimality_gap"][0] > 0))
"""


class Case(NamedTuple):
    study: str
    plan: str
    target: str
    met: Callable[[float, float, float], bool]  # from the search's seconds, enumeration's seconds and the gap
    candidates: dict[str, int] | None = None


CASES = (
    Case(
        "cheapest-schedule",
        "nine_slots",
        "1,000 times faster",
        lambda ours, every, gap: 1000 * ours <= every and not gap,
    ),
    Case("mixed-methods", "best", "proven in 3 s", lambda ours, every, gap: ours <= 3 and not gap),
    Case(
        "mixed-methods",
        "best",
        "gap of 5% in 60 s",
        lambda ours, every, gap: ours <= 60 and gap <= 0.05,
        {"every": 800},
    ),
)


def moved_inputs(seed: int) -> dict[str, Any]:
    """The config of `cheapest-schedule` with its 29-slot plan alone, and each input moved at random by up to 12%."""
    config: dict[str, Any] = yaml.safe_load((STUDIES / "cheapest-schedule" / "config.yaml").read_text())
    rng = np.random.default_rng(seed)
    for path, keys in MOVED.items():
        section = reduce(getitem, path.split("."), config)
        for key in keys:
            section[key] *= 1 + rng.uniform(-MOST_MOVE, MOST_MOVE)
    hole = config["locations"]["hole"]
    rule = hole["plans"]["many_slots"]["cheapest"] | {"time_limit": TIME_LIMIT, "cost_curve": []}
    hole["plans"] = {"many_slots": {"cheapest": rule}}
    return config


def measure() -> list[Row]:
    """A variant whose limit cannot be held counts as proven once the search has shown that."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{seed}.yaml") for seed in range(VARIANTS)]
        for seed, path in enumerate(paths):
            path.write_text(yaml.safe_dump(moved_inputs(seed)))
        runs = [run_python(["-c", SEARCH, *map(str, paths)], release) for release in (False, True)]
    (ours, unproven), (theirs, left) = (np.loadtxt(run.output.splitlines(), ndmin=2).T for run in runs)
    work = f"The slowest of {VARIANTS} cheapest schedules of 29 slots; {np.sum(unproven == 0)} proven"
    beside, target = f"{BASELINE}; {np.sum(left == 0)} proven", f"All proven in {TIME_LIMIT} s"
    return [Row(work, beside, ours.max(), theirs.max(), target, not unproven.any() and ours.max() <= TIME_LIMIT)]


def timed(case: Case) -> tuple[float, float, pd.Series]:
    """Seconds for the search and for enumeration, and the summary of the winner."""
    changes: dict[str, Any] = {"cost_curve": []} | ({"candidates": case.candidates} if case.candidates else {})
    overrides = {f"locations.hole.plans.{case.plan}.cheapest.{key}": value for key, value in changes.items()}
    inputs = load_inputs(STUDIES / case.study / "config.yaml", overrides)
    model, rule = pdta.Study(inputs).model("hole"), inputs.config.locations["hole"].plans[case.plan].cheapest
    methods, slots = list(build.methods(inputs, rule.methods).values()), rule.candidates.flights(model.life - 1)

    began = time.process_time()
    for choices in np.random.default_rng(0).integers(len(methods) + 1, size=(SAMPLE, len(slots))):
        looks = ((flight, methods[choice - 1]) for flight, choice in zip(slots, choices, strict=True) if choice)
        model.assess(pdta.schedule_of(looks), np.array([model.life]))
    every = (time.process_time() - began) / SAMPLE * (len(methods) + 1) ** len(slots)

    began = time.process_time()
    best = assess_with(inputs, "hole", case.plan, model).tables["summary"].iloc[0]
    return time.process_time() - began, every, pd.Series({**best, "slots": len(slots), "methods": len(methods)})


def beside_enumeration(case: Case) -> tuple[str, bool]:
    searches, enumerations, (best, *_) = zip(*(timed(case) for _ in range(REPEATS)), strict=True)
    ours, every = min(searches), min(enumerations)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    met = best["meets_limit"] and case.met(ours, every, best["optimality_gap"]) and megabytes < MOST_MEGABYTES
    found = (
        f"{best['expected_cost']:g} | {best['optimality_gap']:.1%} | {ours:.2g} s | {every:.2g} s | {megabytes:.0f} MB"
    )
    return f"| {best['slots']} | {best['methods']} | {found} | {case.target} | {'yes' if met else 'no'} |", met


def main() -> int:
    print("| Slots | Methods | Cost | Gap | Search | Enumeration | Memory | Target | Met |\n" + "|---" * 9 + "|")
    missed = False
    for case in CASES:
        with threadpool_limits(1):
            row, met = beside_enumeration(case)
        print(row, flush=True)
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
