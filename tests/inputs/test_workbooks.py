import io
import zipfile

import openpyxl
import pytest
import xlsxwriter

from pdta import maxima

HEADER = ["tail", "flights", "flights_per_year", "severity"]


@pytest.fixture
def book(study):
    study.fleet_only().edit("aircraft: aircraft.csv", "aircraft: fleet.xlsx")
    book = openpyxl.Workbook()
    for row in (HEADER, ["007", 9729, 500, 0.9], ["AB-12", 15434, 500, 1.2], ["AB-13", 22927, 500, 1.3]):
        book.active.append(row)
    return book


def saved(study, book):
    book.save(study.folder / "fleet.xlsx")
    return study


def test_a_number_formatted_as_007_is_tail_007(study, book):
    book.active["A2"] = 7
    book.active["A2"].number_format = "000"
    assert saved(study, book).load().aircraft["tail"][0] == "007"


@pytest.mark.parametrize(
    ("header", "stored", "code", "read", "warned"),
    [
        ("size", 1.27, '0.0" mm"', 0.05, False),
        ("size (in)", 50, r"0\ \m\i\l", 0.05, False),
        ("size", 0.05, '0.000\\"', 0.05, False),
        ("size", 1.27, 'General" mm";[Red]-General', 0.05, False),
        ("size", 0.05, '_(* #,##0.00_);_(* \\(#,##0.00\\);_(* "-"??_);_(@_)', 0.05, False),
        ("size", 1.27, "0.00\\ [$mm-409]", 0.05, False),
        ("size", 0.05, "0.00E+00", 0.05, False),
        ("size", 1270, '0.00," mm"', 0.05, False),
        ("size (mm)", 1270, "0.00,", 0.05, True),
        ("flights", 12000, '0.0,"k"', 12000, False),
        ("flights", 12, '0"k"', 12000, False),
        ("flights", 12000, "#,##0,", 12000, True),
        ("flights", 12000, '0.00,,"M"', 12000, True),
        ("flights", 12000, '#,##0" FH"', 6000, False),
        ("flights", 12000, '0.0,"k hrs"', 6000, False),
        ("flights", 12000, '0" cyc"', 12000, False),
        ("severity", 1.1, "0%", 1.1, False),
        ("severity", 110, '0"%"', 1.1, False),
        ("severity", 1.1, '0.00"x"', 1.1, False),
        ("severity", 1.1, '"×"0.00', 1.1, False),
    ],
)
def test_a_cell_means_what_its_format_shows(study, header, stored, code, read, warned):
    name = header.split()[0]
    cells = {"flights": 900, "size": 0.1, "severity": 1}
    del cells[name]
    sheet = (book := openpyxl.Workbook()).active
    sheet.append([header, *cells])
    sheet.append([stored, *cells.values()])
    sheet["A2"].number_format = code
    book.save(study.folder / "teardown.csv")
    inputs = study.load({"fleet": None})
    assert inputs.teardown("spar")[name.replace("size", "crack_size")].tolist() == [read]
    assert bool(inputs.notes) == warned


def test_a_format_may_make_a_bound_of_a_size(study):
    sheet = (book := openpyxl.Workbook()).active
    sheet.append(["flights", "size"])
    for row, code in enumerate(["0.00", '"<"0.00', '[<=0.02]"<0.02";0.00'], 2):
        sheet.append([900, 0.02])
        sheet[f"B{row}"].number_format = code
    book.save(study.folder / "teardown.csv")
    assert study.load().teardown("spar")["censored"].tolist() == [False, True, True]
    sheet["B2"].number_format = '0.00" ft"'
    book.save(study.folder / "teardown.csv")
    study.refused("row 2", "'ft' is not a unit")


def with_formulas(study, results, calculation):
    """Flights per year as formulas with stored results, in a workbook with those settings for calculation."""
    study.fleet_only().edit("aircraft: aircraft.csv", "aircraft: fleet.xlsx")
    with xlsxwriter.Workbook(made := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER[:3])
        for row, (tail, result) in enumerate(zip(["007", "AB-12", "AB-13"], results, strict=True), 1):
            sheet.write_row(row, 0, [tail, 30000])
            sheet.write_formula(row, 2, "=40*12", None, result)
    with zipfile.ZipFile(made) as old, zipfile.ZipFile(study.folder / "fleet.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'fullCalcOnLoad="1"', calculation.encode()))
    return study


@pytest.mark.parametrize(
    ("results", "calculation"),
    [
        ([480, 0, 480], 'fullCalcOnLoad="true"'),
        ([480, 0, 480], 'calcCompleted="0"'),
        ([480, "", 480], ""),
        ([0, 0, 0], 'calcMode="manual"'),
        ([0, 0, 0], ""),
    ],
)
def test_a_stored_result_that_nothing_computed_is_refused(study, results, calculation):
    with_formulas(study, results, calculation).refused("never computed")


@pytest.mark.parametrize("calculation", ["", 'calcMode="manual"', 'fullCalcOnLoad="1"'])
def test_other_stored_results_are_read_with_a_warning_if_they_may_be_old(study, calculation):
    results = [480, 480, 480 * bool(calculation)]
    inputs = with_formulas(study, results, calculation).load()
    assert inputs.aircraft["flights_per_year"].tolist() == results
    assert any("out of date" in note.text for note in inputs.notes) == bool(calculation)


def test_a_merged_cell_counts_for_all_its_rows(study, book):
    book.active.merge_cells("D3:D4")
    assert saved(study, book).load().aircraft["severity"].tolist() == [0.9, 1.2, 1.2]


@pytest.mark.parametrize("content", ["#DIV/0!", "=B3/12000"])
def test_a_failed_or_uncomputed_formula_is_not_taken_for_an_empty_cell(study, book, content):
    book.active["D3"] = content
    saved(study, book).refused("fleet.xlsx, row 3, column severity", "formula")


def test_two_fitting_sheets_need_a_choice(study, book):
    other = book.copy_worksheet(book.active)
    other.title, other["C2"] = "2025", 750
    saved(study, book).refused("'Sheet', '2025'", "sheet:")
    assert study.load({"fleet.aircraft": {"file": "fleet.xlsx", "sheet": 2025}}).aircraft["flights_per_year"][0] == 750
    study.refused("no sheet 'Shet'", "'Sheet'", overrides={"fleet.aircraft": {"file": "fleet.xlsx", "sheet": "Shet"}})


def test_a_stray_cell_in_the_far_corner_is_refused(study, book):
    book.active["XFD1048576"] = "x"
    saved(study, book).refused("fleet.xlsx", "over the limit")


def test_a_workbook_that_unpacks_too_far_is_refused(study, book, monkeypatch):
    monkeypatch.setattr(maxima, "UNPACKED_WORKBOOK_BYTES", 2_000_000)
    with zipfile.ZipFile(saved(study, book).folder / "fleet.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 3_000_000)
    study.refused("unpacks to 3 MB", "limit of 2 MB")


def test_damaged_and_old_workbooks_are_named(study, book):
    whole = (saved(study, book).folder / "fleet.xlsx").read_bytes()
    study.write("fleet.xlsx", whole[: len(whole) // 2]).refused("fleet.xlsx", "damaged")
    study.write("fleet.xlsx", b"\xd0\xcf\x11\xe0" + bytes(600)).refused("fleet.xlsx", "old xls")
