"""A POD that is a step, under a Paris law whose coefficient scatters: the hazard is then a step in that coefficient.

The true risks use nothing of pdta. Given the coefficient, a part's life has a closed form and its chance of being
missed is a staircase in that life, so one long sum over the coefficient is all that is left.
"""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.special import ndtr

from benchmarks.row import Row
from benchmarks.timing import BASELINE, run_workflow

MEASURES = ["sfpof", "hazard", "cpof"]
FLOOR = 1e-13  # below it pdta promises nothing
FLAW_MU, FLAW_SIGMA, CRITICAL = -6.757, 0.8906, 1.005
LOG_C, EXPONENT, STRESS_RANGE, BETA, LIFE = -16.43, 3.439, 10.24, 1.076, 14_000
POWER = 1 - EXPONENT / 2  # of the size, which then changes evenly with flights


@dataclass(frozen=True)
class Case:
    """`stairs` gives the POD from each size on. `scatter` is the sd of ln(coefficient). Repairs are as good as new."""

    stairs: Mapping[float, float]
    looks: Sequence[int]
    scatter: float = 0.3452
    nodes: int = 20_001

    def true_risks(self, flights: Sequence[int]) -> np.ndarray:
        """Shaped (flights, measures)."""
        regardless, surviving = self._fitted(True), self._fitted(False)

        def total(flight: int, fitted: dict[int, float], regardless: bool) -> float:
            own = (chance * self._lives(at, flight, flight, regardless) for at, chance in fitted.items() if at < flight)
            return sum(own)

        rows = []
        for flight in flights:
            before, cpof = (total(last, surviving, False) for last in (flight - 1, flight))
            rows.append([total(flight, regardless, True), (cpof - before) / (1 - before), cpof])
        return np.array(rows)

    def _fitted(self, regardless: bool) -> dict[int, float]:
        """The chance of a new part at each flight. `regardless` lets a part be found after it has failed."""
        fitted = {0: 1.0}
        for look in self.looks:
            called = (
                chance * (self._lives(at, look, np.inf, regardless) - self._lives(at, look + 1, np.inf, regardless))
                for at, chance in fitted.items()
            )
            fitted[look] = sum(called)
        return fitted

    def _lives(self, origin: int, until: int, last: float, regardless: bool) -> float:
        """That a part fitted at `origin` fails by flight `last`, and no look before `until` has found it."""
        scores = np.linspace(-9, 9, self.nodes if self.scatter else 3)[:, None]
        pace = -POWER * np.exp(LOG_C + self.scatter * scores) * (BETA * STRESS_RANGE * np.sqrt(np.pi)) ** EXPONENT
        looks = [look - origin for look in self.looks if origin < look < until]
        leads = [(size**POWER - CRITICAL**POWER) / pace for size in self.stairs]
        corners = [np.zeros_like(pace) + look + lead for look in looks for lead in (0, *leads)]
        ends = np.sort(np.minimum(np.hstack([*corners, np.full_like(pace, 1e12)]), last - origin))
        lives = ends - np.diff(ends, prepend=0) / 2
        missed = np.ones_like(lives)
        for look in looks:
            pod = np.zeros_like(lives)
            for lead, level in zip(leads, self.stairs.values(), strict=True):
                pod[lives < look + lead] = level
            missed *= 1 - pod * (regardless | (lives > look))
        shorter = ndtr((FLAW_MU - np.log(CRITICAL**POWER + pace * ends) / POWER) / FLAW_SIGMA)
        weights = np.exp(-(scores[:, 0] ** 2) / 2)
        return float(weights @ (missed * np.diff(shorter, prepend=0)).sum(axis=1) / weights.sum())

    def write(self, folder: Path, step: int) -> Path:
        """The study's config. A jump within a table is two rows that are all but at one size."""
        (least, level), *higher = self.stairs.items()
        method = {"pod": {"model": "step", "size": least}, "poi": level}
        if higher:
            sizes = [least, *(size * side for size, _ in higher for side in (1 - 1e-9, 1))]
            pods = np.repeat(list(self.stairs.values()), 2)[:-1]
            pd.DataFrame({"crack_size": sizes, "pod": pods}).to_csv(folder / "pod.csv", index=False)
            method = {"pod": {"model": "table", "file": "pod.csv"}}
        c = {"dist": "lognormal", "mu": LOG_C, "sigma": self.scatter} if self.scatter else float(np.exp(LOG_C))
        location = {
            "life": LIFE,
            "step": step,
            "initial_crack": {"dist": "lognormal", "mu": FLAW_MU, "sigma": FLAW_SIGMA},
            "growth": {"model": "paris", "c": c, "n": EXPONENT, "stress_range": STRESS_RANGE, "cycles_per_flight": 1},
            "geometry": {"model": "constant", "beta": BETA},
            "critical_crack": CRITICAL,
            "plans": {"uninspected": {}, "inspected": {"inspections": [{"method": "gauge", "at": list(self.looks)}]}},
        }
        study = {"format": 1, "units": "us", "methods": {"gauge": method}, "locations": {"panel": location}}
        (folder / "config.yaml").write_text(yaml.safe_dump(study))
        return folder / "config.yaml"

    def worst_error(self, table: pd.DataFrame) -> float:
        true = self.true_risks(table["flight"].tolist())
        return float(np.abs(table[MEASURES].to_numpy()[true > FLOOR] / true[true > FLOOR] - 1).max())


ONE_LOOK = Case({0.07449: 1.0}, [4481])


def _run(release: bool) -> tuple[float, float, float]:
    """Seconds, gigabytes and the worst error."""
    with tempfile.TemporaryDirectory() as folder:
        run = run_workflow(ONE_LOOK.write(Path(folder), step=1400), release)
        table = pd.read_csv(Path(folder, "results/locations/panel/plans/inspected/risk.csv"))
    return run.seconds, run.memory / 1e9, ONE_LOOK.worst_error(table)


def measure() -> list[Row]:
    (ours, memory, error), (theirs, _, their_error) = _run(False), _run(True)
    work = f"One look with a step POD; {memory:.2f} GB"
    met = ours <= 5 and memory <= 0.5 and error < 0.01
    return [Row(work, BASELINE, ours, theirs, "5 s, 0.5 GB, within 1%", met, error, their_error)]
