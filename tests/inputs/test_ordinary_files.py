"""Every kind of table, saved in every ordinary form, gives the table of the clean file."""

import csv
import datetime
import io
import re

import openpyxl
import pytest
from pandas.testing import assert_frame_equal

from pdta.config.base import table_refs

NUMBER = re.compile(r"<?(0|[1-9]\d*)(\.\d+)?")
DATE = re.compile(r"\d{4}-\d\d-\d\d")


def written(rows, separator=",", newline="\n", **options):
    output = io.StringIO()
    csv.writer(output, delimiter=separator, lineterminator=newline, **options).writerows(rows)
    return output.getvalue()


def respelled(rows, pattern, change):
    return [[change(cell) if pattern.fullmatch(cell) else cell for cell in row] for row in rows]


def grouped(rows, thousands, point):
    def group(cell):
        whole, mark, fraction = cell.partition(".")
        return re.sub(r"(?<=\d)(?=(\d{3})+$)", thousands, whole) + point * bool(mark) + fraction

    return respelled(rows, NUMBER, group)


def dated(form):
    return lambda rows: written(respelled(rows, DATE, lambda cell: datetime.date.fromisoformat(cell).strftime(form)))


def aligned(rows, justify):
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(justify, row, widths)) for row in rows)


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    sheet.append(["Export of the maintenance system"])
    sheet.append([])
    for row in respelled(rows, re.compile(NUMBER.pattern[2:]), float):
        dates = [datetime.date.fromisoformat(cell) if DATE.fullmatch(str(cell)) else cell for cell in row]
        sheet.append([None, *dates])
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


FORMS = {
    "tabs": lambda rows: written(rows, "\t"),
    "pipes": lambda rows: written(rows, "|"),
    "aligned left": lambda rows: aligned(rows, str.ljust),
    "aligned right": lambda rows: aligned(rows, str.rjust),
    "single spaces": lambda rows: written([[cell or "-" for cell in row] for row in rows], " ").replace(
        " -\n", ' ""\n'
    ),
    "workbook": workbook,
    "bom": lambda rows: written(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: written(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: written(rows).encode("utf-16-be"),
    "cp1252": lambda rows: ("Relevé d'inspection\n" + written(rows)).encode("cp1252"),
    "old mac": lambda rows: written(rows, newline="\r"),
    "decimal commas": lambda rows: written(grouped(rows, "", ","), ";"),
    "thousands commas": lambda rows: written(grouped(rows, ",", ".")),
    "thousands points": lambda rows: written(grouped(rows, ".", ","), ";"),
    "thousands spaces": lambda rows: written(grouped(rows, "\u202f", ","), ";"),
    "exponents": lambda rows: written(respelled(rows, re.compile(r"\d+\.\d+"), lambda cell: f"{float(cell):.6E}")),
    "sep line": lambda rows: "sep=;\n" + written(rows, ";"),
    "titles": lambda rows: "Fleet records, issue 3\nFlights,all\n\n" + written(rows),
    "comments": lambda rows: "# made by hand\n" + written(rows[:2]) + "# checked\n" + written(rows[2:]),
    "empty rows and columns": lambda rows: written([["", row[0], "", *row[1:], ""] for row in [*rows, [""] * 2]]),
    "extra column": lambda rows: written([["Inspector", *rows[0]], *(["K. Example", *row] for row in rows[1:])]),
    "quoted": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "case and spaces": lambda rows: written(
        [[f" {cell.upper().replace('_', ' ')} " for cell in rows[0]], *([f" {c}\xa0" for c in r] for r in rows[1:])]
    ),
    "reordered": lambda rows: written([row[::-1] for row in [rows[0], *rows[:0:-1]]]),
    "repeated header and total": lambda rows: written([*rows[:2], rows[0], *rows[2:], ["Total", "123"]]),
    "dotted dates": dated("%d.%m.%Y"),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%y"),
    "month names": dated("%d-%b-%Y 00:00"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_table_reads_as_the_clean_one(study, clean, form):
    for path in study.folder.glob("*.csv"):
        study.write(path.name, FORMS[form](list(csv.reader(io.StringIO(path.read_text())))))
    inputs = study.load()
    for key, ref in table_refs(inputs.config):
        assert_frame_equal(inputs.table(ref), clean.table(ref), check_exact=True, obj=key)


def test_the_clean_tables_hold_what_was_written(clean):
    assert clean.aircraft.iloc[0, :7].tolist() == ["007", 9729, 500, 0.87, 30000, "base", "North Field"]
    assert clean.findings.drop(columns="below").iloc[0].tolist() == [
        "007",
        "skin",
        8000,
        "visual",
        "crack",
        1.125,
        "repair",
        "",
        "2022-11-23",
        "",
    ]
    assert clean.findings["action"].tolist() == ["repair", "none", "none", "none", "retire"]
    assert clean.teardown("spar")["censored"].tolist() == [False, True, False, False]
    assert clean.table(clean.config.locations["spar"].max_stress).iloc[-1].tolist() == [25.125, 1 - 1e-6, 1e-6]
    assert clean.cost("eddy").to_numpy().tolist() == [[0, 950], [20000, 1200.5]]
    assert (len(clean.files), ["no peak_factor" in note.text for note in clean.notes]) == (12, [True])


def test_usual_headers_words_and_units(study, clean):
    study.write(
        "findings.csv",
        """\
A/C,Location,Flight Hours,NDI Method,Finding,Crack length (mm),Disposition,Hole No.,Inspection Date,Remarks
007,SPAR,15582,Eddy,NCF,0,,,4 March 2021,first look
007,Skin,16000,VISUAL,Cracked,28.575,Repaired,,"Nov 23, 2022",
ab-12,spar,23892,eddy,crack found,1.1938,monitor,left,20230102,"small, watched"
AB-12,spar,23892,eddy,no crack found,n/a,,,44928,
AB-13,skin,45854,-,Fractured,,,,2024/12/25,
""",
    )
    study.edit("tail,flights,flights_per_year", "Tail No.,Cycles,Flights/year", "aircraft.csv")
    inputs = study.load()
    assert_frame_equal(inputs.findings, clean.findings, check_exact=True)
    assert_frame_equal(inputs.aircraft, clean.aircraft, check_exact=True)


@pytest.mark.parametrize(
    ("name", "text", "key", "expected"),
    [
        ("growth.csv", "hours,crack_size_mm\n0,1.27\n900,25.4", "growth", [450, 1]),
        ("growth.csv", "flights,crack_size\n,mm\n0,1.27\n900,25.4", "growth", [900, 1]),
        ("growth.csv", "flights,crack_size\n0,1.27 mm\n900 h,750 mil", "growth", [450, 0.75]),
        ("strength.csv", "a [m],Strength (psi)\n0,60000\n0.0254,30000", "residual_strength", [1, 30]),
        ("strength.csv", "a,strength (MPa)\n0,400\n1,68.94757293168", "residual_strength", [1, 10]),
        ("geometry.csv", "a (mm),K/sigma (sqrt(m))\n0,0\n25.4,0.254", "geometry", [1, 0.254 / 0.0254**0.5]),
    ],
)
def test_units_are_converted(study, name, text, key, expected):
    inputs = study.write(name, text).load()
    assert inputs.table(getattr(inputs.config.locations["spar"], key)).iloc[-1].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("columns", ["{tail: Bird, hours: Age}", "{Bird: tail, Age: hours}"])
def test_columns_mapping_names_the_rest(study, columns):
    study.fleet_only().write(
        "aircraft.csv", "Bird,Age,flights,flights_per_year\n007,60000,1,5\nAB-12,60000,1,5\nAB-13,45854,1,5"
    )
    study.edit("aircraft: aircraft.csv", f"aircraft: {{file: aircraft.csv, columns: {columns}}}")
    assert study.load().aircraft["flights"].tolist() == [30000, 30000, 22927]


@pytest.mark.parametrize(
    ("page", "base"),
    [
        ("cp1252", "Évora São João"),
        ("cp1250", "Łódź Wrocław"),
        ("cp1251", "Новая Земля"),
        ("cp932", "那覇の格納庫です"),
    ],
)
def test_code_pages_are_found_and_said(study, page, base):
    study.fleet_only().write("aircraft.csv", study.text("aircraft.csv").replace("North Field", base).encode(page))
    inputs = study.load()
    assert inputs.aircraft["base"][0] == base
    assert page in inputs.notes[0].text


def test_an_unclear_code_page_is_refused_until_it_is_named(study):
    study.fleet_only().write(
        "aircraft.csv", study.text("aircraft.csv").replace("North Field", "克睛见僵").encode("gbk")
    )
    study.refused("aircraft.csv", "code page is unclear", "encoding")
    inputs = study.load({"fleet.aircraft": {"file": "aircraft.csv", "encoding": "gbk"}})
    assert inputs.aircraft["base"][0] == "克睛见僵"


@pytest.mark.parametrize(
    ("sizes", "expected"),
    [(["1,234", "0,5"], [0.5, 1.234]), (["1,234", "0.5"], [0.5, 1234]), (["1.234", "0,5"], [0.5, 1234])],
)
def test_a_doubtful_number_is_settled_by_its_column(study, sizes, expected):
    rows = [f"007;spar;{flights};eddy;crack;{size}" for flights, size in enumerate(sizes, 1)]
    study.write("findings.csv", "\n".join(["tail;location;flights;method;result;crack_size", *rows]))
    assert sorted(study.load().findings["crack_size"]) == expected


@pytest.mark.parametrize("size", ["1,234", "1.234"])
def test_a_doubtful_number_alone_is_refused_until_the_mark_is_given(study, size):
    study.fleet_only().write(
        "findings.csv", f"tail;location;flights;method;result;crack_size\n007;spar;10;eddy;crack;{size}"
    )
    study.refused("findings.csv, row 2, column crack_size", size, "ambiguous", "decimal:")
    mark = "comma" if "," in size else "point"
    assert study.load({"fleet.findings": {"file": "findings.csv", "decimal": mark}}).findings["crack_size"][0] == 1.234


def test_flights_that_look_like_thousands_are_not_rounded_to_a_few(study):
    study.fleet_only().edit("7791", "7.791", "findings.csv").refused("row 2, column flights", "ambiguous")


def test_hours_are_not_assumed_to_be_whole(study):
    study.fleet_only().write("findings.csv", "tail\tlocation\thours\tmethod\tresult\n007\tspar\t12.345\teddy\tclear")
    study.refused("row 2, column hours", "ambiguous")


def test_a_doubtful_date_is_refused_until_the_order_is_given(study):
    study.fleet_only().write(
        "findings.csv", "tail,location,flights,method,result,date\n007,spar,10,eddy,clear,03/04/2024"
    )
    study.refused("row 2, column date", "03/04/2024", "day or the month")
    inputs = study.load({"fleet.findings": {"file": "findings.csv", "dates": "month-first"}})
    assert inputs.findings["date"][0] == "2024-03-04"


def test_fail_could_be_a_crack_or_a_failure_until_words_say(study):
    study.fleet_only().edit("visual,crack", "visual,FAIL", "findings.csv").refused(
        "row 3, column result", "'FAIL'", "words:"
    )
    assert (
        study.load({"fleet.findings": {"file": "findings.csv", "words": {"fail": "crack"}}}).findings["result"][0]
        == "crack"
    )


def test_what_is_assumed_or_left_out_is_said(study):
    study.write(
        "aircraft.csv", "tail,flights,flights_per_year,Mission severity index\n007,9729,5\nAB-12,15434,5\nAB-13,22927,5"
    )
    study.append("aircraft.csv", "\n# AB-14,100,5,1").edit("1.04", "", "teardown.csv")
    notes = study.notes()
    assert "'Mission severity index' was not used" in notes
    assert "'# AB-14'" in notes
    assert "severity is empty in 1 of 4 rows" in notes


def test_names_that_only_look_special_stay(study):
    study.fleet_only().append("aircraft.csv", '#12,1,1\nNA,1,1\n=1+1,1,1\n"=""008""",1,1\n7,1,1\n1E3,1,1')
    assert set(study.load().aircraft["tail"]) > {"#12", "NA", "=1+1", "008", "007", "7", "1E3"}


def test_cycles_win_over_hours_and_hours_may_have_minutes(study):
    study.fleet_only().write("findings.csv", "A/C,Loc,Flight Hours,Cycles,Method,Result\n007,spar,99:59,30,eddy,pass")
    assert study.load().findings["flights"][0] == 30
    assert study.edit("Cycles", "Shift", "findings.csv").load().findings["flights"][0] == 50


def test_doubts_about_a_column_are_warned_of(study):
    study.fleet_only().write("aircraft.csv", "tail\thours\tflights_per_year\t\tretire_at\n007\t900\t5\t0.9\t9000")
    notes = study.edit("  findings: findings.csv\n  usage: usage.csv\n", "").notes()
    assert "column 4 has values but no header" in notes
    assert "retire_at was read as flights" in notes
