import pytest
from small_fleet import RISKS, look, plane, risks_of, simulated, study_of

from pdta.errors import InputError

WING = {"component": "wing"}
UNCERTAIN = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -4.5, "sd": 0.5}}, "sigma": 0.7}
pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")


def fit(serial, tail, flights, **columns):
    return {"serial": serial, "tail": tail, "flights": flights, **columns}


DONOR = plane("old", 110, severity=0.7, status="retired")
MOVED = [fit("W1", "old", 0), fit("W1", "A", 300)]


@pytest.mark.parametrize(
    "seen", [{}, {"result": "crack", "crack_size": 0.07}, {"result": "crack", "crack_size": 0.07, "action": "none"}]
)
def test_a_swapped_wing_has_the_risk_of_one_aircraft_that_flew_both_stretches(make_study, seen):
    aircraft = [DONOR, plane("A", 350, severity=1.3)]
    findings = [look("old", 100) | seen, look("A", 100), look("A", 320)]
    swapped = risks_of(make_study, aircraft, WING, components=MOVED, findings=findings).loc["A"]
    one = risks_of(
        make_study,
        [plane("A", 160, severity=1.3)],
        findings=[look("A", 100) | seen, look("A", 130)],
        usage=[{"tail": "A", "flights": 110, "equivalent_flights": 77}],
    ).loc["A"]
    assert swapped[RISKS].tolist() == pytest.approx(one[RISKS].tolist(), rel=2e-3)
    for name in ("limit_flight", "next_inspection"):
        assert swapped[name] == one[name] + 190
    assert swapped[["serial", "overdue", "watched_crack"]].tolist() == ["W1", False, one["watched_crack"]]


def test_a_wing_carries_the_peak_stress_of_each_aircraft_that_it_was_on(make_study):
    aircraft = [DONOR | {"flights": 200, "severity": 1, "peak_factor": 2.2}, plane("A", 310, peak_factor=1.2)]
    spar = WING | {"current_plan": None}
    pof = risks_of(make_study, aircraft, spar, components=MOVED)["pof"].item()
    chance, error = simulated(210, 300, lambda flight: 2.2 if flight <= 200 else 1.2, lambda _: 1, parts=50_000)
    assert pof == pytest.approx(chance, abs=3 * error)
    gentle = risks_of(make_study, [aircraft[0] | {"peak_factor": 1.2}, aircraft[1]], spar, components=MOVED)
    assert gentle["pof"].item() > chance + 10 * error


def test_a_serial_first_seen_is_new_unless_it_has_prior_time(make_study):
    aircraft = [plane("A", 350), plane("B", 350), plane("young", 50), plane("used", 130)]
    fitted = [fit("W7", "A", 300), fit("W8", "B", 300, prior_flights=80)]
    rows = risks_of(make_study, aircraft, WING, components=fitted)
    for tail, twin in (("A", "young"), ("B", "used")):
        assert rows.loc[tail, RISKS].tolist() == pytest.approx(rows.loc[twin, RISKS].tolist(), rel=1e-9)
    assert rows.loc[["A", "B"], "overdue"].tolist() == [False, True]
    assert rows.loc["B", "overdue_since"] == 320


def test_prior_time_counts_only_what_the_earlier_rows_leave_out(make_study):
    aircraft = [DONOR | {"severity": 1}, plane("A", 310), plane("twin", 150)]
    rows = risks_of(make_study, aircraft, WING, components=[MOVED[0], MOVED[1] | {"prior_flights": 140}])
    assert rows.loc["A", RISKS].tolist() == pytest.approx(rows.loc["twin", RISKS].tolist(), rel=1e-3)


def test_a_removed_wing_stays_as_evidence(make_study):
    spar, findings = {"initial_crack": UNCERTAIN}, [look("A", 100, "crack", crack_size=0.12)]
    studies = [
        study_of(make_study, [plane("A", 100)], spar | WING, components=[fit("W2", "A", 100)], findings=findings),
        study_of(make_study, [plane("A", 100)], spar, findings=findings),
    ]
    changed, kept = (study.posterior("spar").tables["summary"]["mean"].item() for study in studies)
    assert changed == pytest.approx(kept, abs=0.02)
    assert kept > -4.3


@pytest.mark.parametrize(
    ("fitted", "findings", "words"),
    [
        ([fit("W1", "A", 0), fit("W1", "B", 50)], [], "on two aircraft at once"),
        ([fit("W1", "old", 0), fit("w1", "B", 0)], [], "on two aircraft at once"),
        ([fit("W1", "A", 50), fit("W2", "A", 50)], [], "one serial is fitted at a time"),
        ([fit("W1", "A", 500)], [], "beyond the 350 flights of A"),
        ([fit("W1", "old", 0), fit("W1", "A", 300, prior_flights=60)], [], "runs backwards: W1 had 110 flights"),
        ([fit("W1", "A", 90, date="2020-01-01"), fit("W2", "A", 50, date="2021-01-01")], [], "runs backwards"),
        (MOVED, [look("A", 200, part_serial="W1")], "'W1' was not fitted to A then"),
        (MOVED, [look("A", 200, Serial="W1")], "'W1' was not fitted to A then"),
        ([fit("W1", "A", 10, component="fin")], [], "'fin' is not the `component`"),
        ([fit("W1", "Z", 10)], [], "'Z' is not a tail"),
    ],
)
def test_contradictions_are_refused(make_study, fitted, findings, words):
    tables = {"findings": findings} if findings else {}
    with pytest.raises(InputError, match=rf"\.csv, row \d.*{words}"):
        study_of(make_study, [DONOR, plane("A", 350), plane("B")], WING, components=fitted, **tables)


def test_two_aircraft_may_exchange_wings_in_any_order_of_rows(make_study):
    fitted = [fit("W1", "A", 0), fit("W2", "B", 0), fit("W2", "A", 140), fit("W1", "B", 60)]
    aircraft = [plane("A", 150), plane("B", 80), plane("like A", 70), plane("like B", 160)]
    for rows in (fitted, fitted[::-1]):
        hazard = risks_of(make_study, aircraft, WING, components=rows)["hazard"]
        assert hazard[["A", "B"]].tolist() == pytest.approx(hazard[["like A", "like B"]].tolist(), rel=1e-9)
