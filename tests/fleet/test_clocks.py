from pathlib import Path

import numpy as np
import pytest
from small_fleet import RISKS, look, plane, risks_of, study_of

import pdta
from pdta.records.inputs import load_inputs

STUDIES = Path(__file__).parents[1] / "inputs" / "studies"
HOURS = {"hours_per_flight": 2}
pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")


def every(interval, **keys):
    return {"plans": {"regular": {"inspections": [{"method": "eddy", "every": interval}], **keys}}}


def fault(name, overrides=None):
    return (
        pdta.Study(load_inputs(STUDIES / name / "config.yaml", overrides)).fleet().tables["aircraft"].set_index("tail")
    )


def test_the_same_fleet_in_flights_and_in_hours_has_the_same_risks(make_study):
    in_flights = risks_of(
        make_study,
        [plane("A", 160, severity=1.2, retire_at=230), plane("B", 120, severity=0.9)],
        findings=[look("A", 100), look("B", 98, "crack", crack_size=0.09)],
        usage=[{"tail": "A", "flights": 60, "equivalent_flights": 40}],
    )
    in_hours = risks_of(
        make_study,
        [
            {"tail": "A", "hours": 320, "hours/yr": 180, "severity": 1.2, "retirement hours": 460},
            {"tail": "B", "hours": 240, "hours/yr": 180, "severity": 0.9},
        ],
        every("200 h") | {"life": "800 h", "limit": {"measure": "hazard", "value": 5e-5, "per": "hour"}},
        HOURS,
        findings=[look("A", "200 h"), look("B", "196 h", "crack", crack_size=0.09)],
        usage=[{"tail": "A", "hours": 120, "EFH": 80}],
    )
    assert in_hours[in_flights.columns].equals(in_flights)
    assert in_hours["hazard_per_hour"].tolist() == (in_flights["hazard"] / 2).tolist()
    assert in_hours["limit_hours"].tolist() == (2 * in_flights["limit_flight"]).tolist()


def test_the_limit_is_looked_for_until_the_life_is_over_on_both_clocks(make_study):
    """Its long flights use up the life's 800 hours by flight 100."""
    row = plane("A", 60, hours=480, flights_per_year=10)
    limit = {"limit": {"measure": "hazard", "value": 1e-4 / 8, "per": "hour"}}
    found, twin = risks_of(make_study, [row], limit, HOURS), risks_of(make_study, [plane("A", 60, flights_per_year=10)])
    assert found["limit_flight"]["A"] == twin["limit_flight"]["A"] > 100


def test_a_tail_with_its_own_length_of_flight_is_its_twin_in_flights(make_study):
    """Flights of 1.25 h at 1.6 equivalent hours an hour are one baseline flight each."""
    row = {"tail": "A", "sorties": 160, "hours": 200, "EFH": 320, "hrs/yr": 112.5, "retire_at (hours)": 300}
    limit = {"limit": {"measure": "hazard", "value": 8e-5, "per": "hour"}}
    own = risks_of(make_study, [row], every("125 h") | limit, HOURS, findings=[look("A", "125 h")])
    twin = risks_of(make_study, [plane("A", 160, retire_at=240)], findings=[look("A", 100)])
    numbers = [*RISKS, "limit", "limit_flight", "next_inspection", "overdue"]
    assert own[numbers].iloc[0].tolist() == pytest.approx(twin[numbers].iloc[0].tolist(), rel=1e-9)
    assert own[["hours", "next_inspection_hours"]].iloc[0].tolist() == [200, 250]


@pytest.mark.parametrize(
    ("columns", "per_flight"),
    [
        ({"hours": 200, "severity": 1.5}, 1.5),
        ({"hours": 200, "equivalent_flights": 80, "severity": 1.5}, 1.5),
        ({"hours": 200, "equivalent_hours": 80, "severity": 1.6}, 1.0),
        ({"hours": 200, "equivalent_hours": 400}, 1.25),
        ({"flights": None, "hours": 200, "severity": 1.5}, 1.5),
    ],
)
def test_severity_is_per_hour_only_beside_equivalent_hours_or_with_no_flights(make_study, columns, per_flight):
    inputs = study_of(make_study, [plane("A", 160) | columns], top=HOURS).inputs
    assert inputs.aircraft["severity"].item() == pytest.approx(per_flight)


@pytest.mark.parametrize(
    ("clock", "flight", "hours"),
    [("flights", 150, 150), ("hours", 300, 300), (None, 300, 300), ("equivalent", 200, 200)],
)
def test_a_plan_comes_due_on_its_clock(make_study, clock, flight, hours):
    aircraft = [plane("A", 100, hours=100, equivalent_hours=150)]
    row = risks_of(make_study, aircraft, every("300 h", clock=clock), HOURS).iloc[0]
    assert (row["next_inspection"], row["next_inspection_hours"]) == (flight, pytest.approx(hours))


def test_a_series_in_hours_does_not_gather_rounding(make_study):
    aircraft = [{"tail": "A", "hours": 299, "hours per year": 20}]
    findings = [look("A", f"{hours} h") for hours in range(10, 300, 10)]
    row = risks_of(make_study, aircraft, every("10 h"), {"hours_per_flight": 1.5}, findings=findings).iloc[0]
    assert (row["next_inspection_hours"], row["overdue"]) == (pytest.approx(300), False)


def test_a_limit_per_hour_holds_plans_at_the_baseline_flight(make_study):
    limits = [{"measure": "hazard", "value": 1e-4}, {"measure": "hazard", "value": 5e-5, "per": "hour"}]
    summaries = [
        study_of(make_study, [plane("A")], {"limit": limit}, HOURS).plan("spar", "regular").tables["summary"]
        for limit in limits
    ]
    assert summaries[0]["limit_flight"].item() == summaries[1]["limit_flight"].item() > 0


def test_equivalent_hours_and_status_are_read():
    aircraft = fault("efh-and-status")
    twin = pdta.load(STUDIES / "efh-and-status" / "config.yaml").inputs.aircraft.set_index("tail")
    assert (aircraft.index.tolist(), twin.loc["A1", "severity"]) == (["A1"], 1.5)


def test_a_log_in_hours_goes_by_each_tails_own_flights():
    assert fault("sorties-vs-hours")["overdue"].to_dict() == {"A1": False, "A2": True}


def test_a_new_wing_is_as_built_however_ideal_a_repair_is(tmp_path):
    (young := tmp_path / "young.csv").write_text("tail,hours,hours per year\nA1,4000,400\n")
    plain = {"locations.W-1.current_plan": None}
    replaced = fault("new-wing", plain).loc["A1", RISKS].tolist()
    as_built = fault("new-wing", plain | {"fleet.aircraft": str(young), "fleet.findings": None}).loc["A1", RISKS]
    assert replaced == pytest.approx(as_built.tolist(), rel=1e-3)
    assert min(replaced) > 0


def test_replaced_after_a_crack_stays_the_repair_that_it_may_have_meant(make_study):
    def with_action(action, **words):
        findings = [look("A", 100, "crack", action=action)]
        fleet = {"fleet": {"horizon_years": 1, "findings": {"file": "findings.csv", "words": words}}}
        study = study_of(make_study, [plane("A")], top=fleet, findings=findings)
        return study.fleet().tables["aircraft"]["pof"].item(), " ".join(note.text for note in study.inputs.notes)

    (repaired, _), (unsure, warning), (new, silence) = (
        with_action("repair"),
        with_action("Replaced"),
        with_action("Replaced", replaced="replace"),
    )
    assert unsure == repaired > 10 * new
    assert ("words: {Replaced: replace}" in warning, silence) == (True, "")


def test_a_replacement_is_no_inspection(make_study):
    findings = [{"tail": tail, "flights": at, "result": "replace"} for tail, at in (("before", 95), ("after", 105))]
    aircraft = risks_of(make_study, [plane("before"), plane("after")], {"sites": 3}, findings=findings)
    assert aircraft["overdue"].to_dict() == {"after": False, "before": True}
    young = risks_of(make_study, [plane("A", 65)], {"sites": 3})
    assert aircraft.loc["before", "hazard"] == pytest.approx(young["hazard"].item(), rel=0.01)


def test_a_teardown_counts_its_equivalent_time(make_study):
    sizes = [0.05, 0.08, 0.11, 0.2]
    tables = [
        [{"flights": 150, "crack_size": size} for size in sizes],
        [{"EFH": 300, "crack_size": size} for size in sizes],
        [{"hours": 200, "equivalent_hours": 300, "severity": 7, "crack_size": size} for size in sizes],
    ]
    for rows in tables:
        spar = {"teardown": "teardown.csv", "initial_crack": None}
        config = {"locations": {"spar": {"life": 400, "growth": {"model": "exponential", "rate": 0.01}}}} | HOURS
        config["locations"]["spar"] |= spar | {"critical_crack": 0.6}
        holes = make_study(config, teardown=rows).inputs.teardown("spar")
        assert np.allclose(holes["flights"] * holes["severity"], 150)
