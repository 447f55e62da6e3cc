import zipfile

import openpyxl
import pytest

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
