"""A fleet that is cut into shares has the figures of the whole."""

import pandas as pd
import pytest
from small_fleet import look, plane, study_of

from pdta.records import shares

FLEET = [plane(tail, 110 + 20 * number) for number, tail in enumerate("ABCDE")]
FINDINGS = [
    look("A", 100),
    look("B", 100, "crack", crack_size=0.08, action="repair"),
    look("C", 100, "crack", crack_size=0.03, action="none"),
    look("E", 190, "crack", crack_size=0.2, action="retire"),  # which leaves the last share empty
]
WINGS = [{"component": "wing", "serial": "W1", "tail": tail, "flights": at} for tail, at in (("E", 0), ("A", 105))]
WINGS += [{"component": "wing", "serial": "W2", "tail": "E", "flights": 60}]


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.parametrize("moved", [False, True])
def test_shares_give_the_tables_of_the_whole(make_study, monkeypatch, moved):
    tables = {"findings": FINDINGS} | ({"components": WINGS} if moved else {})
    spar = {"component": "wing"} if moved else {}
    whole = study_of(make_study, FLEET, spar, **tables)
    expected = whole.fleet().tables
    monkeypatch.setattr(shares, "MOST_IN_A_SHARE", 2)
    cut = study_of(make_study, FLEET, spar, **tables)
    assert shares.share_count(cut.inputs) == 4
    for name, table in cut.fleet().tables.items():
        pd.testing.assert_frame_equal(table, expected[name], rtol=1e-9, atol=0)
    assert cut.tracked("spar").notes == whole.tracked("spar").notes
