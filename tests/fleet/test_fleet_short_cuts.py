"""What makes a large fleet quick gives the figures of the long way."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr
from small_fleet import RISKS, plane, risks_of

from pdta.fleet import errors
from pdta.sampling.cell_basis import TOLERANCE
from pdta.sampling.weights import Weights

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
ERRORS = [f"{name}_se" for name in (*RISKS, "limit_flight")]


def test_a_basis_keeps_every_sum_even_where_a_draw_rules_out_cells():
    rng = np.random.default_rng(0)
    cells = np.diff(ndtr((np.linspace(-9, 3, 200) - rng.normal(0, 0.1, (300, 1))) / rng.uniform(0.9, 1.1, (300, 1))))
    cells[7, 100:110] = 0
    whole, each_cell = Weights(np.ones((1, 1)), cells), np.eye(199)[:, None]
    short = whole.for_many_sums()
    assert short.basis.shares.shape[1] < 120
    np.testing.assert_allclose(short.sum(each_cell), whole.sum(each_cell), rtol=TOLERANCE)
    np.testing.assert_allclose(short.of_draws(slice(5, 9)).sum(each_cell), cells[5:9].T, rtol=TOLERANCE)


@pytest.mark.parametrize(("scale", "left_out"), [(0.002, True), (0.12, False)])
def test_spares_are_judged_only_where_they_matter(make_study, monkeypatch, scale, left_out):
    spar = {"repair_crack": {"dist": "weibull", "shape": 1, "scale": scale}}
    short = risks_of(make_study, [plane("A", 170)], spar)
    monkeypatch.setattr(errors, "SLIGHT_SHARE", 0)
    whole = risks_of(make_study, [plane("A", 170)], spar)
    pd.testing.assert_frame_equal(short[RISKS], whole[RISKS])
    assert short[ERRORS].equals(whole[ERRORS]) != left_out
    assert abs(short["pof_se"] - whole["pof_se"]).max() < 0.002 * whole["pof"].max()
