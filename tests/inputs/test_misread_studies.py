"""The synthetic studies in `studies/`, each with its right result."""

import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import yaml
from scipy import optimize, stats

import pdta
from pdta.analysis import build
from pdta.commands.record import record
from pdta.errors import InputError
from pdta.records.inputs import load_inputs
from pdta.records.printing import as_understood

STUDIES = Path(__file__).parent / "studies"
pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")


def load(name, overrides=None):
    return load_inputs(STUDIES / name / "config.yaml", overrides)


def said(inputs, level="warning"):
    return " ".join(note.text for note in inputs.notes if note.level == level)


def test_clear_holes_of_a_teardown_are_censored():
    study = pdta.load(STUDIES / "teardown-result-column" / "config.yaml")
    meant = load("teardown-result-column", {"locations.hole.teardown.file": "teardown_as_meant.csv"})
    assert study.inputs.teardown("hole").equals(meant.teardown("hole"))

    flaws = np.log(np.repeat([0.03, 0.05, 0.08, 0.12], [4, 3, 2, 1])) - 2
    best = optimize.minimize(
        lambda p: -stats.norm.logpdf(flaws, *p).sum() - 90 * stats.norm.logcdf(np.log(0.02) - 2, *p),
        [-8, 2],
        method="Nelder-Mead",
    )
    assert best.x == pytest.approx([-8.104, 1.727], abs=1e-3)
    fit = study.regression("hole").tables["fit"].query("dist == 'lognormal'").set_index("parameter")
    assert fit.loc[["mu", "sigma"], "estimate"].tolist() == pytest.approx(best.x, abs=2e-3)
    assert study.risk("hole", "uninspected")["sfpof"].iloc[-1] == pytest.approx(1.6e-3, rel=0.05)


def test_each_location_gets_its_own_rows_of_a_pooled_teardown():
    inputs = load("teardown-pooled")
    assert sorted(inputs.teardown("W-1")["crack_size"]) == [0.12, 0.15, 0.21]
    assert inputs.teardown("F-3")["crack_size"].max() < 0.1
    assert not said(inputs)


def test_hours_named_as_flights_are_read_as_hours_and_break_the_limit():
    study = pdta.load(STUDIES / "hours-read-as-flights" / "config.yaml")
    assert "'EFH' is named as flights" in said(study.inputs)
    assert study.plan("W-1", "FSMP").tables["summary"]["limit_flight"][0] == pytest.approx(1810, rel=0.01)
    for columns in ({}, {"hours": "EFH"}):
        inputs = load("hours-read-as-flights", {"locations.W-1.growth.columns": columns})
        assert (as_understood(inputs, "W-1.growth")["flights"].max(), said(inputs)) == (5500, "")


def test_formulas_stored_as_zero_are_refused():
    with pytest.raises(InputError, match=r"row 2, column flights_per_year: .* never computed; open .* save it"):
        load("uncomputed-formula")


def test_cells_that_show_percent_are_not_divided_again():
    assert as_understood(load("percent-format"), "eddy_current.pod")["pod"].tolist() == [0, 0.3, 0.8, 0.95, 1]


def test_row_numbers_are_no_part_of_the_flights():
    assert load("row-numbers").teardown("hole")["flights"].tolist() == [640, 720, 810, 850, 900, 980]


def test_a_size_printed_twice_is_a_step():
    inputs = load("rounded-sizes")
    curve = as_understood(inputs, "hole.geometry").to_numpy().T
    assert np.interp([0.0035, 0.00399, 0.004, 0.0045], *curve) == pytest.approx([0.3, 0.3098, 0.33, 0.345], rel=1e-3)
    assert "step" in said(inputs, "info")
    assert not said(inputs)


def test_the_named_one_of_beta_and_k_wins():
    assert as_understood(load("beta-and-k"), "W-1.geometry")["beta"].tolist() == [2.9, 2, 1]
    other = load(
        "beta-and-k", {"locations.W-1.geometry.columns": {"crack_size": "C Length", "k_per_stress": "K/sigma"}}
    )
    assert as_understood(other, "W-1.geometry")["k_per_stress"].tolist() == [0.36, 0.79, 1.25]


def test_one_message_names_the_sheet_and_gives_a_line_that_works(tmp_path):
    assert load("errors-omit-sheet").findings["result"].tolist() == ["clear"] * 3
    config = shutil.copytree(STUDIES / "errors-omit-sheet", tmp_path / "study") / "config.yaml"
    book = openpyxl.load_workbook(config.parent / "book.xlsx")
    book["Log"]["E2"], book["Log"]["E3"], book["Log"]["E4"] = "ND", "all good", "ND"
    book.save(config.parent / "book.xlsx")
    with pytest.raises(InputError) as caught:
        load_inputs(config)
    (problem,) = caught.value.problems
    assert problem.startswith("book.xlsx, sheet 'Log', row 2, column Result")
    words = yaml.safe_load(re.sub(r"\|\w+", "", problem.splitlines()[-1]))["words"]
    inputs = load_inputs(config, {"fleet.findings.words": words})
    assert inputs.findings["result"].tolist() == ["clear"] * 3
    assert inputs.aircraft["tail"].tolist() == ["A1", "A2"]
    assert "sheet 'Fleet': rows left out as remarks or totals (1): 'Fleet avg'" in said(inputs)


def test_the_row_to_add_is_in_the_sheets_own_headers_and_units(tmp_path):
    folder = shutil.copytree(STUDIES / "record-in-hours", tmp_path / "study")
    with pytest.raises(InputError, match=r"Tail A1, Location W-1, A/C Hrs 4801\.3, Method BHEC, Result clear\n"):
        record(folder, tail="A1", hours="4801.3", method="BHEC", result="clear")


def test_counts_per_1000_hours_are_converted_to_one_flight():
    inputs = load("exceedances-per-1000h")
    peak = build.flawless(inputs, "W-1").max_stress
    assert peak.sf(np.array([20, 26])) == pytest.approx(1 - np.exp(-np.array([0.9, 0.008]) * 2 / 1000))
    assert not said(inputs)


def fleet(name):
    return pdta.load(STUDIES / name / "config.yaml").fleet().tables["aircraft"].set_index("tail")


def test_a_clear_result_on_one_side_does_not_count_for_the_other(tmp_path):
    assert load("side-column").findings["site"].tolist() == ["LH", "RH"]
    folder = shutil.copytree(STUDIES / "side-column", tmp_path / "study")
    pofs = []
    for rows in ("", "A1,4000,clear\n"):
        (folder / "findings.csv").write_text(f"tail,hours,result\n{rows}")
        pofs.append(pdta.load(folder / "config.yaml").fleet().tables["aircraft"].set_index("tail")["pof"]["A1"])
    found = fleet("side-column")
    # The sites are independent, so one looked at and one not lies halfway between neither and both.
    assert found["pof"]["A1"] == pytest.approx(1 - np.sqrt((1 - pofs[0]) * (1 - pofs[1])), rel=1e-3)
    assert pofs[1] < 0.9 * pofs[0]
    assert found["overdue"].all()


def test_a_row_that_says_not_inspected_is_no_inspection():
    assert load("not-inspected-word").findings.empty
    assert fleet("not-inspected-word")["overdue_since"]["A1"] == 2000


def test_one_sites_record_leaves_the_location_overdue():
    assert fleet("one-side-clears-overdue")["overdue_since"]["A1"] == 2000
