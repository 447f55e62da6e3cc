import numpy as np
import pytest
from scipy import stats
from small_fleet import CRITICAL, RATE, RISKS, look, plane, risks_of, simulated, study_of

from pdta.clock import Clock
from pdta.errors import InputError
from pdta.fleet.urgency import by_urgency
from pdta.report.actions import Standing

pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")


def book(tail, flights=None, method="eddy", **columns):
    return {"tail": tail, "flights": flights, "method": method, **columns}


@pytest.mark.parametrize("steady", [False, True])
def test_a_peak_factor_and_a_booking_before_the_next_flight_agree_with_flying(make_study, steady):
    row = risks_of(
        make_study,
        [plane("A", severity=1.2, peak_factor=1.4)],
        {"max_stress": 18} if steady else {},
        findings=[look("A", 100)],
        bookings=[book("A", 160), book("A", 215)],
    ).iloc[0]
    chance, error = simulated(160, 250, lambda _: 1.4, lambda _: 1.2, [100], [160, 215], steady, parts=60_000)
    assert row["pof"] == pytest.approx(chance, abs=3 * error)
    assert row[["due_before_flight", "next_inspection", "next_inspection_date"]].tolist() == [True, 160, "2030-01-01"]


@pytest.mark.slow
def test_a_peak_factor_counts_in_the_likelihood_as_a_higher_stress_does(make_study):
    flaw = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -4, "sd": 0.7}}, "sigma": 0.7}
    findings = [{"tail": "A", "flights": 150, "result": "failure"}]

    def learnt(factor, stress):
        spar = {"initial_crack": flaw, "max_stress": {"dist": "gumbel", "loc": 12 * stress, "scale": 1.5 * stress}}
        aircraft = [plane(tail, 150, peak_factor=factor) for tail in "ABCD"]
        return study_of(make_study, aircraft, spar, findings=findings).posterior("spar").tables["summary"]["mean"][0]

    assert learnt(2, 1) == pytest.approx(learnt(1, 2), abs=0.03)
    assert learnt(1, 1) > learnt(2, 1) + 0.3


@pytest.mark.parametrize(
    ("columns", "noted"), [({"severity": 1.5}, True), ({"severity": 1.5, "peak_factor": 1}, False)]
)
def test_a_high_severity_with_no_peak_factor_gets_a_note(make_study, columns, noted):
    notes = study_of(make_study, [plane("A", **columns), plane("B", severity=1.1)]).inputs.notes
    assert any("no peak_factor for A." in note.text for note in notes) == noted


def test_bookings_by_flights_hours_or_date_stand_in_for_the_plan(make_study):
    tails = ["planned", "flights", "hours", "date", "none"]
    bookings = [
        book("flights", 200),
        book("hours", "250 h"),
        book("date", date="2030-06-12"),
        book("none", None, "None"),
    ]
    rows = risks_of(
        make_study,
        [plane(tail, hours=200) for tail in tails],
        top={"hours_per_flight": 2},
        findings=[look(tail, 100) for tail in tails],
        bookings=bookings,
    )
    for tail in ("flights", "hours", "date"):
        assert rows.loc[tail, RISKS].tolist() == rows.loc["planned", RISKS].tolist()
    bare = risks_of(make_study, [plane("A")], {"current_plan": None}, findings=[look("A", 100)])
    assert rows.loc["none", "pof"] == pytest.approx(bare["pof"].item(), rel=1e-9) != rows.loc["planned", "pof"]
    assert rows["booked"].sum() == 4


def test_a_booking_in_the_past_needs_its_finding(make_study):
    tails = ["missed", "done", "dated", "today"]
    rows = risks_of(
        make_study,
        [plane(tail) for tail in tails],
        findings=[look("missed", 120), look("done", 138), look("today", 160)],
        bookings=[book("missed", 140), book("done", 140), book("dated", date="2029-12-31"), book("today", 160)],
    ).loc[tails]
    assert rows["overdue"].tolist() == [True, False, True, False]
    assert not rows["due_before_flight"].any()
    assert rows["next_inspection"].isna().all()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([book("Z", 200)], "'Z' is not a tail"),
        ([book("A", 200, "edy")], "'edy' is not a method.*eddy"),
        ([book("A", 200, location="rib")], "'rib' is not a location"),
        ([book("A")], "does not say when"),
        ([book("A", 200), book("A", 200)], "duplicate"),
        ([book("A", 200), book("A", None, "none")], "contradicts"),
    ],
)
def test_a_wrong_booking_is_refused_with_its_cause(make_study, rows, words):
    with pytest.raises(InputError, match=rf"bookings.csv, row \d.*{words}"):
        study_of(make_study, [plane("A")], bookings=rows)


@pytest.mark.parametrize(("weak", "sigma"), [(0.01, 0.04), (0.05, 0.3), (1e-3, 0.1)])
def test_max_hazard_finds_a_peak_between_the_rows(make_study, weak, sigma):
    """A few parts have a large flaw and fail together. The hazard then falls again."""
    parts = [{"weight": weak, "mu": -2.6, "sigma": sigma}, {"weight": 1 - weak, "mu": -9, "sigma": 0.3}]
    flaw = {"dist": "mixture", "components": [part | {"dist": "lognormal"} for part in parts]}
    spar = {"initial_crack": flaw, "toughness": None, "max_stress": None, "current_plan": None}
    row = risks_of(make_study, [plane("A", 10, flights_per_year=380)], spar).iloc[0]
    limit = np.log(CRITICAL) - RATE * np.arange(10, 391)
    sound = sum(part["weight"] * stats.norm.cdf(limit, part["mu"], part["sigma"]) for part in parts)
    hazard = 1 - sound[1:] / sound[:-1]
    assert row["max_hazard"] == pytest.approx(hazard.max(), rel=0.02)
    assert hazard[row["max_hazard_flight"] - 11] > 0.98 * hazard.max()


def test_an_aircraft_above_the_second_limit_is_unacceptable(make_study):
    limit = {"limit": {"measure": "hazard", "value": 1e-6, "unacceptable": 1e-4}}
    rows = risks_of(make_study, [plane("A", 5), plane("B", 140), plane("C", 230)], limit)
    assert rows["unacceptable"].tolist() == (rows["hazard"] > 1e-4).tolist() == [False, False, True]
    assert rows["over_limit"].tolist() == [False, True, True]
    with pytest.raises(InputError, match="unacceptable must be above"):
        study_of(make_study, [plane("A")], {"limit": {"value": 1e-4, "unacceptable": 1e-5}})


def test_the_status_tells_of_work_before_flight_and_of_an_unacceptable_risk(make_study):
    limit = {"limit": {"measure": "hazard", "value": 5e-7, "unacceptable": 5e-5, "per": "hour"}}
    aircraft = [plane("booked", 5), plane("worn", 230)]
    study = study_of(make_study, aircraft, limit, {"hours_per_flight": 2}, bookings=[book("booked", 5)])
    tables = study.fleet().tables
    rows = tables["aircraft"].astype(object).where(tables["aircraft"].notna(), np.nan)
    judged = by_urgency(rows, tables["curves"])
    worn, booked = (Standing(*places[0], Clock(2, in_hours=True, per_hour=True)) for places in judged.values())
    assert (booked.label[1], worn.label[1]) == ("Must not fly", "Unacceptable risk")
    assert booked.reason.startswith("It must not fly until the booked eddy is done.")
    assert "per hour. Above 5e-5 is unacceptable. No record of the inspection at 200 h." in worn.reason
