"""A column that bears on the answer is read or warned of, whatever it is called. One that does not stays quiet."""

import numpy as np
import pytest

from pdta.records.printing import as_understood


def warnings(study, overrides=None):
    return " ".join(note.text for note in study.load(overrides).notes if note.level == "warning")


def with_column(study, table, header, cells):
    head, *rows = study.text(f"{table}.csv").splitlines()
    cells = cells.split("|") * len(rows)
    lines = [f"{head},{header}", *(f"{row},{cell}" for row, cell in zip(rows, cells, strict=False))]
    return (study.fleet_only() if table in ("aircraft", "findings", "usage") else study).write(
        f"{table}.csv", "\n".join(lines)
    )


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        ("aircraft", "Disposition", "Flying|Scrapped"),
        ("aircraft", "Remarks", "|withdrawn in May|"),
        ("aircraft", "Airworthy", "Y|N"),
        ("aircraft", "EFH used", "1|2"),
        ("aircraft", "EngineFltHrs", "100|200"),
        ("aircraft", "Fatigue index", "0.4|0.9"),
        ("aircraft", "Wing S/N", "W1|W2|W3"),
        ("findings", "Where", "LH|RH"),
        ("findings", "X", "Port|Stbd"),
        ("findings", "Depth (mm)", "|0.4"),
        ("findings", "Second look", "NCF|cracked"),
        ("findings", "Qty", "1|2"),
        ("findings", "spar LH", "1|2"),
        ("findings", "UoM", "mm|in"),
        ("usage", "Where", "spar|rib|rib"),
        ("teardown", "Remarks", "||no crack seen here|"),
        ("teardown", "Rejected", "Y|N"),
        ("teardown", "Flag", "1|0"),
        ("teardown", "Op", "<|="),
        ("teardown", "Item", "Spar hole 3|Skin hole 1"),
        ("teardown", "QA", "OK"),
        ("teardown", "Holes", "1|40"),
        ("teardown", "Unit", "mm"),
        ("teardown", "Zone", "A|B"),
        ("growth", "Case", "spar|skin"),
        ("growth", "Hours", "0|1|2|3"),
        ("pod", "Units", "mm"),
    ],
)
def test_a_telling_column_is_warned_of_until_it_is_ignored(study, table, header, cells):
    assert f"{header!r} was not used" in warnings(with_column(study, table, header, cells))
    study.write(
        "config.yaml", study.text("config.yaml").replace(f"{table}: {table}.csv", f"{table}: {{file: {table}.csv}}")
    )
    assert not warnings(study.edit(f"file: {table}.csv", f"file: {table}.csv, ignore: {header}"))


@pytest.mark.parametrize(
    ("table", "header", "cells"),
    [
        ("aircraft", "State", "Active|In service"),
        ("aircraft", "Logged hours", "19458|30868|45854"),
        ("aircraft", "Unit", "4 Sqn|7 Sqn"),
        ("aircraft", "Country", "NO|SE"),
        ("findings", "Inspector", "Smith|Lee"),
        ("findings", "Man hours", "2|3"),
        ("findings", "W/O", "WO-1|WO-2"),
        ("teardown", "Hole", "1|2|3|4"),
        ("teardown", "Unit", "in"),
        ("growth", "da/dN", "1e-7|1e-6"),
        ("growth", "Cycles", "0|5|10|20"),
    ],
)
def test_a_harmless_column_is_only_noted(study, table, header, cells):
    assert not warnings(with_column(study, table, header, cells))
    assert repr(header) in study.notes()


@pytest.mark.parametrize(
    "text",
    [
        "flights,size,Finding\n900,0.1,Cracked\n900,0.02,NCF\n900,0.02,NCF",
        "flights,size,NDI call\n900,0.1,crack\n900,0.02,no crack\n900,0.02,no crack",
        "flights,size,Cracked?\n900,0.1,Y\n900,0.02,N\n900,0.02,no",
        "flights,size,result,Qty\n900,0.1,crack,\n900,0.02,clear,2\n900,0.3,crack,0",
        "flights,size,result,LOD (mm)\n900,0.1,crack,\n900,,clear,0.508\n900,0,clear,0.508",
        "flights,size,LOD\n900,0.1,\n900,NCF,0.02\n900,no crack,0.02",
        ",flights,size\nspar,900,0.1\nskin,900,0.3\nSPAR,900,<0.02\nspar,900,<0.02",
        "EFH,size\n1800,0.1\n1800,<0.02\n1800,<0.02\nMean,0.05",
        '"flights" "size"\n"1" 900 0.1\n"2" 900 <0.02\n"3" 900 <0.02',
        "  flights size\n1 900     0.1\n2 900     <0.02\n3 900     <0.02",
        "  flights size\n1 900     0.1\n2 900     <0.02\n3 900     <0.02\n  Total   0.14",
        "   flights   size\n17     900    0.1\n4      900  <0.02\n23     900  <0.02",
        "  tail flights size\n1 T1   900     0.1\n2 T1   900     <0.02\n3 T1   900     <0.02",
    ],
)
def test_one_teardown_in_many_forms(study, text):
    rows = study.write("teardown.csv", text).load().teardown("spar")[["flights", "crack_size", "censored"]]
    assert rows.to_numpy().tolist() == [[900, 0.02, True], [900, 0.02, True], [900, 0.1, False]]


def test_spaces_between_thousands_are_not_row_numbers(study):
    study.write("teardown.csv", "  hrs  size\n1 000  0.1\n2 000  0.1\n3 000  0.1")
    assert study.load().teardown("spar")["flights"].tolist() == [500, 1000, 1500]


def test_two_numbers_under_one_header_are_never_joined(study):
    study.write("teardown.csv", "  flights  size\n1 1850000  0.1\n1     900  0.1").refused("row 3", "two numbers")


def test_a_clear_hole_with_no_size_needs_the_detection_limit(study):
    study.write("teardown.csv", "flights,size,result\n900,0.1,IND\n900,,clear\n900,-,clear")
    study.refused("row 3", "detection_limit", "also in row 4")
    given = {"file": "teardown.csv", "detection_limit": 0.03, "words": {"IND": "crack"}}
    assert study.load({"locations.spar.teardown": given}).teardown("spar")["crack_size"].tolist() == [0.03, 0.03, 0.1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("900,,crack,1,", "the cell is empty"),
        ("900,0.1,crack,1.5,", "whole number"),
        ("900,0.1,clear,1e12,", "more than the limit"),
        ("900,0.1,crack,1,yes", "contradicts"),
    ],
)
def test_a_wrong_teardown_row_is_refused(study, row, cause):
    study.write("teardown.csv", f"flights,size,result,count,censored\n{row}").refused("row 2", cause)


@pytest.mark.parametrize("header", ["Spectrum Hrs", "AFH at removal", "Flugstunden", "life_fh", "EqHours"])
def test_a_header_that_means_hours_is_never_read_as_flights(study, header):
    study.edit("flights", header, "growth.csv").refused(f"columns: {{hours: {header}}}")
    mapped = {"locations.spar.growth.columns": {"flights": header}}
    assert as_understood(study.load(mapped), "spar.growth")["flights"].max() == 12500
    assert "read as hours" in warnings(study, mapped)


@pytest.mark.parametrize(
    ("old", "ours", "header", "doubt"),
    [
        ("flights,", "hours", "Landings", "contradicts"),
        ("flights,", "flights", "Age (days)", "contradicts"),
        ("flights,", "hours", "EFH", "equivalent time"),
        ("flights,", "flights", "Age x1000", "thousands"),
        ("flights_per_year,", "flights_per_year", "Flights per month", "a year's flying"),
    ],
)
def test_a_mapping_that_contradicts_its_header_is_warned_of(study, old, ours, header, doubt):
    study.fleet_only().edit(old, f"{header},", "aircraft.csv")
    assert doubt in warnings(study, {"fleet": {"aircraft": {"file": "aircraft.csv", "columns": {ours: header}}}})


def test_fractions_under_a_header_in_percent_are_questioned(study):
    assert "no plain number is above 1" in warnings(study.edit("exceedance", "exceedance (%)", "stress.csv"))
    study.edit("pod", "POD (%)", "pod.csv").refused("pod.csv, row 1, column POD (%)", "take % out of the header")


def test_a_unit_in_the_title_is_warned_of(study):
    study.write("pod.csv", "Sizes in mm\n" + study.text("pod.csv"))
    assert "the title says mm" in warnings(study)


@pytest.mark.parametrize("label", ["Fleet avg", "FLEET TOTAL:", "Mean", "Total (3 a/c)", "Max.", "Fleet average"])
def test_a_summary_row_is_no_aircraft(study, label):
    inputs = study.fleet_only().append("aircraft.csv", f"MAX-7,5,5\n{label},16030,917").load()
    assert inputs.aircraft["tail"].tolist() == ["007", "AB-12", "AB-13", "MAX-7"]
    assert label in inputs.notes[0].text


def test_an_unknown_word_or_name_is_said_once(study):
    rows = "\n".join(f"007,spar,{n},sonar,{'see log: p. 2' if n % 2 else 'TBD'}" for n in range(1, 121))
    method, result = study.fleet_only().append("findings.csv", rows).problems()
    assert "114 more" in method
    meanings = "clear|crack|failure|replace|skip"
    assert result.endswith(f'words: {{"see log: p. 2": {meanings}, TBD: {meanings}}}')


@pytest.mark.parametrize(
    ("file", "table", "row", "at", "before", "after"),
    [
        ("geometry", "spar.geometry", "0.1,2", 0.1, 2, 1.925),
        ("geometry", "spar.geometry", "0,3", 0, 3.1, 3),
        ("strength", "spar.residual_strength", "0.25,40", 0.25, 41.5, 40),
        ("pod", "eddy.pod", "0.05,0.6\n0.05,0.55", 0.05, 0.5, 0.6),
        ("stress", "spar.max_stress", "14.5,0.4", 14.5, 0.5, 0.4),
        ("cost", "eddy.cost", "9000,950\n9000,1200.5", 9000, 950, 1200.5),
    ],
)
def test_a_repeated_size_is_a_step_in_every_curve(study, file, table, row, at, before, after):
    curve = as_understood(study.append(f"{file}.csv", row).load(), table).to_numpy().T
    assert (np.diff(curve[0]) > 0).all()
    near = np.ptp(curve[0]) * 1e-3
    assert np.interp([at - near, at + near], curve[0], curve[-1]) == pytest.approx([before, after], rel=0.01)
    assert not warnings(study)


def test_a_repeat_that_rounding_does_not_explain(study):
    assert "more than rounding explains" in warnings(study.append("geometry.csv", "0.1,19"))
    study.append("geometry.csv", "0,9\n0.5,7").refused("appears again", "one curve in a table")


def test_findings_with_only_a_header(study):
    assert study.fleet_only().write("findings.csv", "tail,location,flights,method,result\n").load().findings.empty
