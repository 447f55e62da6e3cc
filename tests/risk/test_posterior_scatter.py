import numpy as np
import pytest

from pdta.clock import Clock
from pdta.physics.posterior_draws import Draws
from pdta.risk.assessment import Assessment
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit
from pdta.risk.resolution import scatter_notes


@pytest.mark.parametrize(
    ("one_draw", "last", "limit", "levels"),
    [
        (0.0, 1e-3, Limit("sfpof", 1e-7), []),
        (5e-5, 1e-3, Limit("sfpof", 1e-7), ["warning"]),
        (5e-5, 1e-3, Limit("sfpof", 1e-5), ["info"]),
        (5e-5, 1e-3, Limit("hazard", 1e-7), ["info"]),
        (5e-5, 1e-7, Limit("hazard", 1e-7), ["warning"]),
    ],
)
def test_a_mean_that_rests_on_one_draw_is_a_warning_near_the_limit_or_the_peak(one_draw, last, limit, levels):
    drawn = np.full((3, 2, 1000), [[1e-8], [last]])
    drawn[0, 0, 0] += one_draw
    value = drawn.mean(axis=-1)
    assessment = Assessment((), np.array([100, 200]), value, 0 * value, drawn, np.zeros(0), Fineness(), Draws.of(1000))
    notes = scatter_notes(assessment, np.zeros((3, 2), dtype=bool), [limit])
    assert [note.level for note in notes] == levels
    assert all("sfpof at flight 100." in note.text for note in notes)
    in_hours = scatter_notes(assessment, np.zeros((3, 2), dtype=bool), [limit], Clock(2.0, in_hours=True))
    assert all("sfpof at 200 h." in note.text for note in in_hours)
