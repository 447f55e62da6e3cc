import shutil

import pandas as pd
import pytest
import yaml

from pdta.records.inputs import load_inputs
from pdta.runner import history, worker
from pdta.runner.launch import preview

CONFIG = {
    "units": "us",
    "limit": {"measure": "hazard", "value": 1e-6},
    "methods": {"probe": {"pod": {"model": "lognormal", "mean": 0.03, "sd": 0.015}, "cost": 1}},
    "locations": {
        "spar": {
            "life": 30000,
            "initial_crack": {"dist": "lognormal", "mu": -6.4, "sigma": 0.7},
            "growth": {"model": "exponential", "rate": 1.6e-4},
            "critical_crack": 0.4,
        }
    },
    "fleet": {
        "aircraft": "aircraft.csv",
        "as_of": "2030-01-01",
        "horizon_years": 2,
        "programme": {"methods": {"spar": "probe"}, "capacity": 1, "visit_cost": 5},
    },
}


@pytest.mark.slow
def test_a_new_run_follows_the_last_programme_and_a_rerun_does_nothing(tmp_path):
    path = tmp_path / "config.yaml"

    def run(tails, config=CONFIG):
        path.write_text(yaml.safe_dump(config))
        pd.DataFrame({"tail": tails, "flights": 18_000, "flights_per_year": 2000}).to_csv(tmp_path / "aircraft.csv")
        session = preview(path, tmp_path)
        stale = [job for job in session.jobs if job in session.stale]
        for job in stale:
            worker.execute(job, load_inputs(path), tmp_path, lambda text: None)
        bookings = pd.read_csv(tmp_path / "results/fleet/programme/bookings.csv")
        return bookings.set_index("tail")["flights"].to_dict(), {job.stage for job in stale}

    first, _ = run(["B", "C"])
    second, _ = run(["A", "B", "C"])
    assert {tail: second[tail] for tail in first} == first
    assert {row["tail"] for row in history.last_programme(load_inputs(path), tmp_path)} == {"B", "C"}
    assert run(["A", "B", "C"]) == (second, set())
    dearer = CONFIG | {"fleet": CONFIG["fleet"] | {"programme": CONFIG["fleet"]["programme"] | {"visit_cost": 6}}}
    assert run(["A", "B", "C"], dearer) == (second, {"find_programme", "write_report"})
    shutil.rmtree(tmp_path / "history")
    assert run(["A", "B", "C"], dearer)[0] != second
