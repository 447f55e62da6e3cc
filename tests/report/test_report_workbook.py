import openpyxl
import pandas as pd

from pdta.files import read_csv
from pdta.report import workbook
from pdta.report.headline import headline, warnings
from pdta.report.results import Results


def test_names_stay_text(fleet_results):
    cells = openpyxl.load_workbook(fleet_results / "tables.xlsx")["Aircraft"]["A"]
    assert {"=1+1", "007", "<b>x</b>"} <= {cell.value for cell in cells}
    assert {cell.data_type for cell in cells} == {"s"}


def test_the_sheets_equal_the_result_files_and_carry_the_warnings(fleet_results):
    sheets = pd.read_excel(fleet_results / "tables.xlsx", sheet_name=None, engine="calamine", dtype={"tail": str})
    expected = read_csv(fleet_results / "fleet/aircraft.csv").sort_values("rank", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(sheets["Aircraft by location"], expected, check_dtype=False, rtol=1e-12, atol=0)
    risk = sheets["Risk"].query("location == 'spar' and plan == 'dense'").iloc[:, 2:].reset_index(drop=True)
    expected = read_csv(fleet_results / "locations/spar/plans/dense/risk.csv")
    pd.testing.assert_frame_equal(risk, expected, check_dtype=False, rtol=1e-12, atol=0)
    assert {*headline(fleet_results), *warnings(fleet_results)} <= set(sheets["Summary"].text)


def test_a_bare_study_has_no_empty_sheets(bare_results):
    sheets = pd.read_excel(bare_results / "tables.xlsx", sheet_name=None, engine="calamine")
    assert {"Summary", "Plans", "Risk", "Inputs"} <= set(sheets)
    assert not any(sheet.empty for sheet in sheets.values())


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(bare_results, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 150)
    workbook.write_workbook(Results(bare_results), [], tmp_path / "tables.xlsx")
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, engine="calamine")
    flights = read_csv(bare_results / "locations/skin/plans/uninspected/risk.csv").flight
    assert [*sheets["Risk"].flight, *sheets["Risk 2"].flight] == flights.tolist()
