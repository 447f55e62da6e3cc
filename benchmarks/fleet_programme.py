"""CPU time, gap and memory of the programme: for the demo, and for 500 aircraft with its three locations.

python -m benchmarks.fleet_programme [AIRCRAFT]
"""

from __future__ import annotations

import resource
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import pdta
from pdta.api.study import Study
from pdta.files import write_csv
from pdta.records.inputs import Inputs, load_inputs
from pdta.stages.find_programme import find_programme

DEMO = Path(__file__).parents[1] / "config"
AIRCRAFT_PER_BAY = 60  # one visit a month for each sixty aircraft is tight enough to matter


def hangar(every_months: int, capacity: int) -> dict[str, dict[str, int]]:
    return {"fleet.programme": {"every_months": every_months, "capacity": capacity, "visit_cost": 25}}


def multiplied(folder: Path, aircraft: int) -> Inputs:
    """Copies of the demo's aircraft with their records, each a little older and flown at another rate."""
    rng, tables = np.random.default_rng(0), {}
    copies = range(-(-aircraft // len(pd.read_csv(DEMO / "aircraft.csv"))))
    for name in ("aircraft", "findings", "usage"):
        table = pd.read_csv(DEMO / f"{name}.csv")
        tables[name] = pd.concat([table.assign(tail=table["tail"] + f"-{copy}") for copy in copies])
    fleet = tables["aircraft"].head(aircraft)
    tables["aircraft"] = fleet.assign(
        flights=fleet["flights"] + rng.integers(0, 300, aircraft),
        flights_per_year=(fleet["flights_per_year"] * rng.uniform(0.85, 1.15, aircraft)).round(),
    )
    for name in ("aircraft", "findings", "usage"):
        write_csv(folder / f"{name}.csv", tables[name][tables[name]["tail"].isin(fleet["tail"])])
    return load_inputs(folder / "config.yaml", hangar(1, aircraft // AIRCRAFT_PER_BAY))


def measure(name: str, inputs: Inputs, demo: Study) -> pdta.Result:
    """The rule alone: its tables, search and confirmation, on the demo's posterior and stage 1."""
    stored, fleet = {location: demo._stored(location) for location in demo.locations}, demo.fleet().arrays
    began = time.process_time()
    result = find_programme(inputs, stored, fleet)
    seconds, row = time.process_time() - began, result.tables["summary"].iloc[0]
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{name}: {seconds:.1f} s, {memory:.2f} GB so far, cost {row['cost']:.1f} in {row['visits']} visits, gap "
        f"{row['optimality_gap']:.2%}, {row['aircraft_over_limit']} over the limit, timed out: {row['timed_out']}",
        flush=True,
    )
    return result


def main(aircraft: int = 500) -> None:
    warnings.simplefilter("ignore", pdta.DoubtWarning)
    with tempfile.TemporaryDirectory() as temporary, threadpool_limits(1):
        folder = Path(shutil.copytree(DEMO, Path(temporary) / "study"))
        demo = Study(load_inputs(folder / "config.yaml", hangar(3, 4)))
        write_csv(folder / "bookings.csv", measure("The demo", demo.inputs, demo).tables["bookings"])
        booked = Study(load_inputs(folder / "config.yaml", {"fleet.bookings": "bookings.csv"})).fleet().tables
        highest = (booked["aircraft"]["max_hazard"] / booked["aircraft"]["limit"]).max()
        print(f"As bookings: {booked['summary']['aircraft_over_limit'].item()} over, at most {highest:.1%} of a limit")
        monthly = load_inputs(folder / "config.yaml", hangar(1, 1))
        measure("The demo, one visit a month", monthly, demo)
        if aircraft:
            measure(f"{aircraft:,} aircraft", multiplied(folder, aircraft), demo)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
