"""`pdta draws`, histories grown from them, and the warnings where tables run out."""

import io

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from typer.testing import CliRunner

import pdta
from pdta.cli import app
from pdta.errors import InputError
from pdta.stages import sample_histories

pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")

FLAW = {"dist": "lognormal", "mu": -5.0, "sigma": 0.5}
PACE = {"dist": "normal", "mean": 0.0, "sd": 0.3}
OUTSIDE = {
    "life": 3000,
    "step": 500,
    "initial_crack": FLAW,
    "growth": {"model": "histories", "file": "histories.csv", "variables": {"log_pace": PACE}},
    "critical_crack": 1.0,
}


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "config.yaml"
    path.write_text(yaml.safe_dump({"units": "us", "locations": {"lug": OUTSIDE}}))
    return path


def draws(config, *options):
    done = CliRunner().invoke(app, ["draws", str(config), *options], catch_exceptions=False)
    assert done.exit_code == 0
    return done.stdout


def grow_and_read_back(config, *options):
    """The outside code: a = a0 · pace · exp(flights / 1000), with the pace as a head start."""
    table = pd.read_csv(io.StringIO(draws(config, *options))).merge(pd.DataFrame({"flights": [0, 9000]}), how="cross")
    table["crack_size"] = table["initial_crack"] * np.exp(table["log_pace"] + table["flights"] / 1000)
    table.to_csv(config.with_name("histories.csv"), index=False)
    study = pdta.load(config)
    risk = study.risk("lug", "uninspected").set_index("flight")
    return risk.assign(true=stats.norm.sf(-risk.index / 1000, -5, np.hypot(0.5, 0.3))), study.notes


def test_weighted_draws_grown_outside_give_the_known_risk_far_into_the_tail(config):
    risk = grow_and_read_back(config)[0].loc[1000:]
    assert risk["true"].iloc[0] < 1e-11
    assert np.all(np.abs(risk["cpof"] - risk["true"]) < 4 * risk["cpof_se"])
    assert np.all(risk["cpof_se"] < 0.25 * risk["true"])


def test_plain_draws_that_never_fail_are_not_a_confident_zero(config):
    risk, notes = grow_and_read_back(config, "--plain", "--count", "200")
    early = risk.loc[:2000]
    assert (early["cpof"] == 0).all()
    assert (early["cpof_se"] > early["true"]).all()
    assert not early["resolved"].any()
    assert any("Too few of the 200 histories" in note.text for note in notes)


def test_draws_are_written_once_and_never_over_a_file(config):
    output = config.with_name("draws.csv")
    draws(config, "--count", "50", "--plain", "--output", str(output))
    table = pd.read_csv(output)
    assert list(table) == ["history", "weight", "initial_crack", "log_pace"]
    np.testing.assert_allclose(table["weight"], np.full(50, 0.02))
    with pytest.raises(InputError, match="exists already"):
        draws(config, "--output", str(output))


@pytest.mark.parametrize(("options", "cause"), [(["--location", "lg"], "lug"), (["--repair"], "no repair flaw")])
def test_wrong_options_are_refused_with_their_cause(config, options, cause):
    with pytest.raises(InputError, match=cause):
        draws(config, *options)


TABLE = {"life": 3000, "initial_crack": 0.02, "growth": {"model": "table", "file": "growth.csv"}}
CURVES = {"life": 3000, "growth": {"model": "histories", "file": "histories.csv"}}
GUSTS = {"yield_strength": 30, "max_stress": {"dist": "table", "file": "gusts.csv"}}


@pytest.mark.parametrize(
    ("location", "warning"),
    [
        (TABLE, None),
        (TABLE | {"initial_crack": FLAW}, "under half of the growth table's first size"),
        (TABLE | {"critical_crack": 2.0}, "short of a critical size"),
        (TABLE | GUSTS, "`max_stress` ends at 20"),
        (CURVES | {"critical_crack": 1.0}, "1 of 2 histories stop within the life, short of the critical size"),
        (CURVES | {"critical_crack": 1.0, "life": 1500}, None),
        (CURVES, "each counts as failed where it stops"),
    ],
)
def test_stage_1_warns_where_it_goes_beyond_a_table(make_study, location, warning):
    study = make_study(
        {"locations": {"lug": location}},
        growth={"flights": [0, 1000, 2000], "crack_size": [0.01, 0.1, 1.0]},
        histories={"history": list("aabb"), "flights": [0, 1000, 0, 2000], "crack_size": [0.01, 1.0, 0.01, 0.1]},
        gusts={"value": [10, 20], "exceedance": [1, 1e-4]},
    )
    notes = sample_histories.sample(study.inputs, "lug", study.posterior("lug").arrays).notes
    assert [warning in note.text for note in notes if note.level == "warning"] == [True] * bool(warning)
