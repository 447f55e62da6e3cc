import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pdta.inference.attribution import parts_of
from pdta.inference.parts import Aircraft, Finding, Usage
from pdta.physics.detection import Method, TablePod

EDDY = Method("eddy", TablePod(np.array([0.01]), np.ones(1)))


def clear(flights, site=""):
    return Finding(flights, "clear", EDDY, site=site)


def crack(flights, size, action="repair", site=""):
    return Finding(flights, "crack", EDDY, size, action, site)


def described(parts):
    return sorted(
        (p.fitted, p.count, p.in_place, [(look.flights, look.found) for look in p.history.looks]) for p in parts
    )


def test_a_clear_row_covers_the_sites_that_no_other_row_names():
    findings = (clear(100), crack(200, 0.1, site="7"), clear(200), clear(300))
    assert described(parts_of(Aircraft("A", 350, findings=findings), sites=5)) == [
        (0, 1, False, [(100, False), (200, True)]),
        (0, 4, True, [(100, False), (200, False), (300, False)]),
        (200, 1, True, [(100, False)]),
    ]


def test_a_crack_with_no_site_is_the_one_that_was_left_in():
    findings = (crack(100, 0.02, "none"), clear(100), crack(200, 0.05), clear(200))
    assert (0, 1, False, [(100, True), (200, True)]) in described(parts_of(Aircraft("A", 250, findings=findings), 3))


def test_a_repaired_part_counts_its_usage_from_its_fitting():
    usage = Usage(2.0, (0.0, 100.0, 300.0), (0.0, 50.0, 350.0))
    findings = (crack(200, 0.1), Finding(400, "failure", action="repair"))
    _, failed, _ = parts_of(Aircraft("A", 450, usage, findings), sites=1)
    assert (failed.history.flights, failed.history.equivalent_flights) == ((0, 100, 199), (0, 150, 348))
    assert failed.history.failure_severity == 2


rows = st.builds(
    crack, st.integers(1, 5), st.floats(0.01, 1), st.sampled_from(["repair", "none"]), st.sampled_from(["", "a"])
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(rows | st.builds(clear, st.integers(1, 5)), unique_by=lambda row: (row.flights, row.site, row.result)),
    st.integers(3, 6),
)
def test_every_site_holds_one_part_and_every_crack_is_counted_once(findings, sites):
    parts = parts_of(Aircraft("A", 6, findings=tuple(findings)), sites)
    assert sum(part.count for part in parts if part.in_place) == sites
    assert sum(part.count * part.history.flights[-1] for part in parts) == 6 * sites
    hits = sum(part.count * look.found for part in parts for look in part.history.looks)
    assert hits == sum(finding.result == "crack" for finding in findings)
