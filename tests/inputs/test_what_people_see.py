"""What a person reads in a table beside its values: marks, notes, titles and the row over the header."""

import io

import openpyxl
import pytest
from openpyxl.comments import Comment
from openpyxl.styles import Font
from pandas.testing import assert_frame_equal

from pdta.drafting.start import start_study

CONFIG = """\
units: us
hours_per_flight: 2
methods: {BHEC: {pod: {model: step, size: 0.05}}}
locations:
  W-1:
    life: 12000 h
    sites: 2
    component: wing
    initial_crack: {dist: lognormal, mu: -6.2, sigma: 0.8}
    growth: {model: exponential, rate: 8.0e-4}
    critical_crack: 0.4
fleet: {aircraft: aircraft.csv, findings: {file: findings.csv}}
"""
FLEET = "tail,hours,hours per year,EFH\nA1,5000,400,5500\nA2,5900,400,5800\n"
HEAD = "Tail,Hours,Side,Method,Result,Size,Remarks\n"
LOG = HEAD + "A1,4000,LH,BHEC,NDF,,\nA1,4000,RH,BHEC,crack,0.04,\n"
WIDE = [["Tail", "Hours", "Method", "W-1 LH", "W-1 RH"], ["A1", 4000, "BHEC", "NDF", None]]


@pytest.fixture
def log(study):
    return study.write("config.yaml", CONFIG).write("aircraft.csv", FLEET).write("findings.csv", LOG)


def warnings(study):
    return " ".join(note.text for note in study.load().notes if note.level == "warning")


def workbook(rows, change=lambda sheet: None):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(output)
    return output.getvalue()


@pytest.mark.parametrize("note", ["monitor", "Left in service", "not repaired", "awaiting repair", "stop-drilled"])
def test_a_crack_whose_note_says_so_is_left_in(log, note):
    log.edit("0.04,", f"0.04,{note}", "findings.csv")
    assert list(log.load().findings["action"]) == ["none", "none"]
    assert "counts as left in on A1" in warnings(log)


@pytest.mark.parametrize("note", ["", "left inboard hole", "reamed and bushed"])
def test_other_notes_leave_a_crack_repaired(log, note):
    log.edit("0.04,", f"0.04,{note}", "findings.csv")
    assert list(log.load().findings["action"]) == ["none", "repair"]
    assert warnings(log) == ""


@pytest.mark.parametrize(
    ("note", "warned"),
    [("entered in error", True), ("Not done", True), ("0.04 crack found", True), ("no crack found", False)],
)
def test_a_note_that_contradicts_a_clear_result(log, note, warned):
    log.append("findings.csv", f"A2,4100,LH,BHEC,OK,,{note}")
    assert (f"a note says {note!r}" in warnings(log)) == warned


def test_a_queried_result(log):
    assert "'NDF?' was read without its question mark" in warnings(log.edit("NDF", "NDF?", "findings.csv"))


@pytest.mark.parametrize("mark", ['""""', "ditto", "do.", "〃", "-do-"])
def test_a_ditto_repeats_the_cell_above(log, mark):
    plain = log.append("findings.csv", "A2,4000,RH,BHEC,NDF,,").load().findings
    log.write("findings.csv", LOG + f"A2,{mark},{mark},{mark},NDF,,\n")
    assert_frame_equal(log.load().findings, plain)
    log.write("findings.csv", HEAD + f"A2,4000,{mark},BHEC,NDF,,\n").refused("row 2, column Side", "ditto")


@pytest.mark.parametrize("side", ["All", "RH/LH", "both wings", "P&S"])
def test_words_for_every_site(log, side):
    assert list(log.write("findings.csv", HEAD + f"A2,4000,{side},BHEC,NDF,,\n").load().findings["site"]) == [""]


def test_struck_cells_and_telling_comments(log):
    def mark(sheet):
        sheet["D2"].font, sheet["C2"].comment = Font(strike=True), Comment("void, wrong probe", "QA")

    assert warnings(log.write("findings.csv", workbook(WIDE))) == ""
    said = warnings(log.write("findings.csv", workbook(WIDE, mark)))
    assert "struck out count like any others, in 1 of 1 rows, such as 'A1, 4000, BHEC, NDF'" in said
    assert "one says 'void, wrong probe'" in said


def test_a_result_merged_over_both_sides(log):
    def merge(sheet):
        sheet.merge_cells("D2:E2")

    assert list(log.write("findings.csv", workbook(WIDE, merge)).load().findings["site"]) == ["LH", "RH"]
    log.write("findings.csv", workbook([WIDE[0], ["A1", 4000, "BHEC", 0.04]], merge)).refused("row 2", "merged")


@pytest.mark.parametrize("text", ["All sizes mm\n" + LOG, ",,,,,mm,\n" + LOG, LOG + "# sizes are mm\n"])
def test_a_unit_named_outside_the_header(log, text):
    assert "says mm" in warnings(log.write("findings.csv", text))
    assert warnings(log.write("findings.csv", "Log of the 6 mm holes\n" + LOG)) == ""


@pytest.mark.parametrize("word", ["Equivalent", "Engine", "Since overhaul"])
def test_a_word_over_the_header_of_time(log, word):
    assert f"{word!r} stands over it" in warnings(log.write("findings.csv", f",{word},,,,,\n{LOG}"))
    assert warnings(log.edit("{file: findings.csv}", "{file: findings.csv, columns: {hours: Hours}}")) == ""


@pytest.mark.parametrize("label", ["Fleet total", "Summe", "All aircraft", "Fleet avg"])
def test_a_summary_row_is_no_aircraft_and_its_warning_can_be_settled(log, label):
    log.append("aircraft.csv", f"{label},10900,800,11300")
    assert list(log.load().aircraft["tail"]) == ["A1", "A2"]
    assert (f"`ignore: [{label}]`" in warnings(log)) == (label in ("All aircraft", "Fleet avg"))
    assert warnings(log.edit("aircraft: aircraft.csv", f"aircraft: {{file: aircraft.csv, ignore: [{label}]}}")) == ""


def test_equivalent_time_with_a_digit_lost(log):
    assert "usage of A1 is about 0.11 times" in warnings(log.edit("5500", "550", "aircraft.csv"))


def test_hours_and_minutes_and_cells_that_are_not_one_number(log):
    assert list(log.edit("4000,LH", "4001+59,LH", "findings.csv").load().findings["flights"]) == [2000, 2001]
    log.edit("0.04", "0.04-0.06", "findings.csv").refused("row 3, column Size", "'0.04-0.06' is not one number")


def test_a_teardown_leaves_out_holes_that_were_not_examined(study):
    rows = "flights,result,crack_size,count\n9000,crack,0.02,1\n9000,crack,0.05,2\n9000,crack,0.03,1\n"
    plain = study.write("teardown.csv", rows).load().teardown("spar")
    study.append("teardown.csv", "9000,not examined,,3\n,lost,,1")
    study.edit("{file: teardown.csv}", "{file: teardown.csv, words: {lost: skip}}")
    assert_frame_equal(study.load().teardown("spar"), plain)
    assert "not examined: 4" in study.notes()


def test_a_table_of_fitments_is_read_and_a_sheet_about_aircraft_is_never_dropped_quietly(log):
    log.write("wings.csv", "Wing S/N,Fitted to,A/F Hrs at fit,Wing hrs at fit\nW9,A1,3000,1500\n")
    log.write("other.csv", "Host,Item,When\nA1,wing,3000\nA2,wing,3100\n")
    fitted = log.edit("fleet: {", "fleet: {components: wings.csv, ").load().components
    assert fitted[["serial", "tail", "flights", "prior_flights"]].to_numpy().tolist() == [["W9", "A1", 1500, 750]]
    said = start_study(log.folder / "new", [log.folder / f"{name}.csv" for name in ("aircraft", "wings", "other")])
    assert "wings.csv: components" in said
    assert any(line.startswith("Warning: other.csv names aircraft") for line in said)


def test_a_count_at_the_head_of_a_load_sequence(log):
    growth = (
        "spectrum, file: loads.txt, stress: 3, flights_per_block: 1, rate: {model: walker, c: 1.0e-8, n: 3, gamma: 1}"
    )
    log.edit("exponential, rate: 8.0e-4}", growth + "}\n    geometry: {model: constant, beta: 1}")
    assert "also the count" in warnings(log.write("loads.txt", "4\n0.1\n1\n0.2\n0.8\n"))
    assert "also the count" not in warnings(log.write("loads.txt", "4\n0.1\n1\n0.2\n0.8\n0\n"))


def test_unknown_words_beside_cracks_alone_may_be_actions(log):
    log.write("findings.csv", LOG.replace("Remarks", "Maßnahme").replace("0.04,", "0.04,belassen"))
    assert "`columns: {action: Maßnahme}`" in warnings(log)
    assert warnings(log.edit("NDF,,", "NDF,,Meier", "findings.csv")) == ""


def test_a_rate_that_the_config_names_as_flights_is_not_questioned(log):
    log.write("aircraft.csv", "tail,hours,flights,pro Jahr\nA1,5000,2400,200\n")
    log.edit("aircraft: aircraft.csv", "aircraft: {file: aircraft.csv, columns: {flights_per_year: pro Jahr}}")
    assert warnings(log) == ""
