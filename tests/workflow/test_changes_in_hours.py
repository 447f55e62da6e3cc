from pdta.runner.snapshots import difference
from pdta.runner.terminal import account

SEEN = {"tail": "A", "location": "spar", "method": "eddy", "result": "clear", "crack_size": None}
EMPTY = {"time": "2030-01-01T00:00:00", "inputs": [], "parameters": [], "fleet": {}}


def snapshot(findings, **limit):
    limits = [{"tail": "A", "location": "spar", "rank": 1, "within_horizon": True, **limit}]
    return EMPTY | {"findings": [SEEN | row for row in findings], "limit_flights": limits}


def in_hours(findings, **limit):
    return snapshot(findings, **limit) | {"in_hours": True, "hours_per_flight": 2.0}


def test_a_finding_in_hours_is_not_new_when_its_tails_hours_per_flight_drift():
    before = in_hours([{"flights": 3000, "hours": 4000.0}], limit_flight=6000, limit_hours=8000.0)
    rows = [{"flights": 3010, "hours": 4000.0}, {"flights": 4500, "hours": 5980.0}]
    changes = difference(before, in_hours(rows, limit_flight=6005, limit_hours=7900.0))
    assert list(account(changes))[1:] == [
        "New finding: A, spar, 5,980 h: clear (eddy)",
        "Due sooner: A, spar, at the limit by 7,900 h (was 8,000 h)",
    ]


def test_a_snapshot_without_hours_compares_at_the_baseline_flight():
    before = snapshot([{"flights": 2000}], limit_flight=4000)
    changes = difference(before, in_hours([{"flights": 3000, "hours": 4000.4}], limit_flight=5000, limit_hours=6667.0))
    assert changes["new_findings"] == changes["removed_findings"] == []
    assert [(row["before_hours"], row["after_hours"]) for row in changes["due_sooner"]] == [(8000, 6667)]


def test_a_snapshot_whose_aircraft_had_no_hours_compares_at_the_baseline_flight():
    before = snapshot([], limit_flight=4000, limit_hours=None)
    changes = difference(before, in_hours([], limit_flight=5000, limit_hours=6667.0))
    assert [(row["before_hours"], row["after_hours"]) for row in changes["due_sooner"]] == [(8000, 6667)]
