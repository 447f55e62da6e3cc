"""A large fleet's aircraft run as several jobs."""

import pandas as pd
import pytest

import pdta
from pdta.records.shares import MOST_IN_A_SHARE
from pdta.runner.launch import preview


def test_aircraft_wait_only_for_the_plans_that_are_searched_for(study):
    (job,) = (job for job in preview(study.config, study.path).jobs if job.label == "spar: aircraft")
    assert {one.plan for one in job.upstream if one.plan} == {"just_in_time"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_shares_run_as_jobs_and_give_the_tables_of_python(study):
    study.add_aircraft(MOST_IN_A_SHARE)
    study.set("locations.spar", None)
    study.set("fleet.findings", None)
    assert {"rib: aircraft, share 1", "rib: aircraft, share 2"} <= study.stale()
    study.run("--cores", "2")
    expected = pdta.load(study.config).fleet().tables
    for name, columns in (("aircraft", ["tail", "hazard", "pof"]), ("summary", ["expected_failures", "expected_cost"])):
        written = pd.read_csv(study.results / f"fleet/{name}.csv")[columns]
        pd.testing.assert_frame_equal(
            written, expected[name][columns].reset_index(drop=True), check_dtype=False, rtol=1e-5, atol=0
        )
