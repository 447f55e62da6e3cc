"""Wide logs, sides, sizes among the results, and the words of the shop."""

import csv
import io
import re

import numpy as np
import openpyxl
import pytest
import yaml
from pandas.testing import assert_frame_equal

import pdta
from pdta.commands.check import check
from pdta.commands.record import record
from pdta.errors import InputError

CONFIG = """\
units: us
hours_per_flight: 2
methods:
  BHEC: {pod: {model: lognormal, a50: 0.025, a90: 0.045}, poi: 0.95}
  SEC: {pod: {model: loglogistic, a50: 0.05, a90: 0.09}}
locations:
  W-1: &hole
    life: 12000 h
    sites: 2
    initial_crack: {dist: lognormal, mu: -6.2, sigma: 0.8}
    growth: {model: exponential, rate: 8.0e-4}
    critical_crack: 0.4
    current_plan: FSMP
    plans: {FSMP: {inspections: [{method: BHEC, first: 4000 h, every: 2000 h}]}}
  W-10:
    <<: *hole
    sites: 1
    plans: {FSMP: {inspections: [{method: SEC, first: 4000 h, every: 3000 h}]}}
fleet: {aircraft: aircraft.csv, findings: findings.csv, as_of: 2026-11-30}
"""
LONG = """\
tail,location,flights,method,result,crack_size,action,site
A1,W-1,2000,BHEC,clear,,,LH
A1,W-1,2000,BHEC,crack,0.031,repair,RH
A1,W-10,2000,SEC,clear,,,
A2,W-1,2005,BHEC,crack,<0.03,none,LH
A2,W-10,2005,SEC,crack,0.06,repair,
"""
WIDE = [
    ["Tail No.", "A/C Hrs", "W-1 LH", "W-1 RH", "W-10"],
    ["A1", "4000", "No defects noted", "0.031 x 0.020", "NDF"],
    ["A2", "4010", "<0.03 monitor", "Not inspected - no access", "0.06"],
]


@pytest.fixture
def log(study):
    study.write("config.yaml", CONFIG).write("findings.csv", LONG)
    return study.write("aircraft.csv", "tail,hours,hours per year\nA1,5000,400\nA2,5900,400\n")


def text(rows, separator=","):
    output = io.StringIO()
    csv.writer(output, delimiter=separator, lineterminator="\n").writerows(rows)
    return output.getvalue()


def workbook(rows, merged=()):
    book, output = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(output)
    return output.getvalue()


def headed(*header):
    return [*header, *WIDE[1:]]


FORMS = {
    "plain": text(WIDE),
    "titled utf-16": ("INSPECTION LOG, W-1 AND W-10\n\n" + text(WIDE, "\t").upper()).encode("utf-16"),
    "lower case with a mark": text(WIDE).lower().replace("lh", "LH").replace("rh", "RH").encode("utf-8-sig"),
    "decimal comma": text(WIDE, ";").replace("0.", "0,").replace(" x ", "×").encode("cp1252"),
    "aligned": "\n".join("".join(cell.ljust(28) for cell in row) for row in WIDE),
    "workbook": workbook([["Log"], [], *WIDE]),
    "columns reversed": text(row[::-1] for row in WIDE),
    "described": text(headed(["Tail", "Hours", "LH spar cap (W-1)", "W1 spar cap RH", "W-10 Frame 12 lug"])),
    "two tiers": text(headed(["Tail", "Hours", "W-1", "", "W-10"], ["", "", "LH", "RH", ""])),
    "tiers, locations above": text(headed(["", "", "W-1", "", "W-10"], ["Tail", "Hours", "LH", "RH", "Result"])),
    "merged": workbook(
        headed(["Tail", "Hours", "W-1", "", "W-10"], ["", "", "LH", "RH", ""]), ["A1:A2", "B1:B2", "C1:D1", "E1:E2"]
    ),
    "millimetres": text(
        [
            ["Tail", "Hours", "W-1 LH (mm)", "W-1 RH (mm)", "W-10", "W-1 next due"],
            ["A1", "4000", "nil", "0.7874 x 0.5", "NFF", "6000"],
            ["A2", "4010", "crack <0.762, left in", "-", "1.524 x 1 mm", "6000"],
        ]
    ),
    "columns of sizes": text(
        [
            ["Tail", "Hours", "W-1 LH", "W-1 LH size", "W-1 RH", "W-1 RH size", "W-1 action", "W-10 result"],
            ["A1", "4000", "OK", "", "crack", "0.031", "reamed", "OK"],
            ["A2", "4010", "crack", "<0.03", "skip", "", "monitor", "0.06"],
        ]
    ),
    "a column for each side": "tail,location,hours,LH,RH\nA1,W-1,4000,OK,0.031\nA2,W-1,4010,<0.03 watch,\n",
    "long, with sides": "tail,CP,hours,Side,result\nA1,W-1,4000,LH,OK\nA1,W-1,4000,RH,0.031x0.02\nA1,W-10,4000,,OK\n"
    "A2,W-1,4010,LH,<0.03 watch\nA2,W-1,,RH,not done\nA2,W-10,4010,,0.06 in\n",
    "long, sides in the location": "tail,location,hours,result\nA1,W-1 LH,4000,OK\nA1,W-1 RH,4000,0.031\n"
    "A1,W-10,4000,OK\nA2,W-1 LH,4010,<0.03 watch\nA2,W-10,4010,Crack 0.06\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_layout_gives_the_findings_of_the_long_log(log, form):
    expected = log.load().findings
    found = log.write("findings.csv", FORMS[form]).load().findings
    if form == "a column for each side":
        expected = expected.query("location == 'W-1'").reset_index(drop=True)
    assert_frame_equal(found, expected)
    assert "that of the current plan was taken: BHEC at W-1" in log.notes()
    assert "was read in the study's unit" not in log.notes()


@pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
def test_a_long_log_and_a_wide_one_give_the_same_risks(log):
    long = pdta.load(log.config).fleet().tables["aircraft"]
    wide = pdta.load(log.write("findings.csv", text(WIDE)).config).fleet().tables["aircraft"]
    assert_frame_equal(wide, long)
    assert wide["pof"].nunique() == 4
    assert wide.query("overdue")[["tail", "location"]].to_numpy().tolist() == [["A2", "W-1"]]


def test_words_that_could_mean_two_things_are_refused_once_with_a_line_that_works(log):
    rows = [WIDE[0], ["A1", "4000", "N/I", "fail", "ND"], ["A2", "4010", "n/i", "N/I", "0"]]
    (problem,) = log.write("findings.csv", text(rows)).problems()
    assert problem.startswith("findings.csv, row 2, column W-1 LH: 'N/I' (3 cells from row 2), 'fail' (row 2)")
    words = yaml.safe_load(re.sub(r"\|\w+", "", problem.splitlines()[-1]))["words"]
    assert list(words) == ["N/I", "fail", "ND", "0"]
    found = log.load({"fleet.findings": {"file": "findings.csv", "words": words | {"N/I": "skip", "fail": "crack"}}})
    assert found.findings["result"].tolist() == ["crack", "clear", "clear"]


@pytest.mark.parametrize(
    "cell", ["not inspected, crack suspected", "RH not inspected", "WO-1185", "-0.03", ">0.1", "OK 2 holes", "2 cracks"]
)
def test_a_cell_that_says_more_than_is_understood_is_refused(log, cell):
    log.write("findings.csv", text([WIDE[0], ["A1", "4000", cell, "OK", "OK"]])).refused("row 2, column W-1 LH")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([["A1", "9000", "OK", "OK", "OK"]], "row 2, column A/C Hrs: 9000 h is beyond"),
        ([["A9", "4000", "OK", "OK", "OK"]], "row 2, column Tail No.: 'A9' is not a tail"),
        ([["A1", "4000", "", "OK", ""]] * 2, "row 3, column W-1 RH: a duplicate of row 2"),
    ],
)
def test_a_fault_of_a_wide_row_is_said_once_with_the_users_row_and_header(log, rows, cause):
    (problem,) = log.write("findings.csv", text([WIDE[0], *rows])).problems()
    assert cause in problem


def test_a_rows_action_is_not_applied_to_its_clear_sites(log):
    log.write("findings.csv", text([[*WIDE[0], "Action"], [*WIDE[1], "repaired"]]))
    assert log.load().findings.query("action == 'repair'")["site"].tolist() == ["RH"]


def test_a_clear_result_does_not_cover_the_side_that_was_left_out(log):
    rows = "tail,location,hours,result,site\nA1,W-1,4000,clear,\nA1,W-1,4000,not inspected,{}\n"
    assert log.write("findings.csv", rows.format("right")).load().findings["site"].tolist() == ["LH"]
    log.write("findings.csv", rows.format("hole 3")).refused("row 2", "give this row's site")


def test_the_words_for_one_side_are_one_site(log):
    log.write("findings.csv", "tail,location,hours,result,side\nA1,W-1,10,OK,L\nA1,W-1,20,OK,port\nA1,W-1,30,OK,both\n")
    assert log.load().findings["site"].tolist() == ["L", "L", ""]


def test_one_described_column_covers_one_site_until_the_config_says_otherwise(log):
    assert "columns for 1 of the 2 sites" in log.write("findings.csv", "tail,hours,W-1 fwd\nA1,4000,OK\n").notes()
    named = {"fleet.findings": {"file": "findings.csv", "columns": {"W-1": "W-1 fwd"}}}
    assert log.load(named).findings["site"].tolist() == [""]


def test_a_crack_that_grows_between_supposed_repairs_is_questioned(log):
    log.write("findings.csv", "tail,hours,W-1 LH,W-1 RH\nA1,4000,0.03,OK\nA1,4500,0.04,OK\n")
    assert "found one as large at A1 W-1 LH" in log.notes()


def test_no_method_is_guessed_where_the_plan_has_two(log):
    log.write("findings.csv", text(WIDE)).edit("every: 2000 h}]", "every: 2000 h}, {method: SEC, at: 9000 h}]")
    (problem,) = log.problems()
    assert "no column says which method inspected W-1, and its current plan has BHEC and SEC" in problem


def test_check_opens_with_what_it_understood_and_prints_bounds_that_read_back(log, capsys):
    before = log.write("findings.csv", text(WIDE)).load().findings
    check(log.config)
    said = capsys.readouterr().out
    assert "Aircraft: 2 flying, 0 retired.\n  So far: 5,000 to 5,900 hours" in said
    assert (
        "3 looks by BHEC on 2 aircraft at LH and RH; 2 cracks (1 of 0.031 in, 1 under 0.03 in, 1 left in); 1 not"
        in said
    )
    check(log.config, "findings")
    assert_frame_equal(log.write("findings.csv", capsys.readouterr().out).load().findings, before)


@pytest.mark.parametrize(
    ("finding", "row"),
    [
        ({"location": "W-1", "result": "clear"}, "A1,4900.5,NDF,NDF,"),
        ({"location": "W-1", "result": "crack", "crack_size": "<0.02", "site": "right"}, "A1,4900.5,,<0.02,"),
        ({"location": "W-10", "result": "crack", "crack_size": "1.27 mm", "action": "none"}, "A1,4900.5,,,0.05 none"),
    ],
)
def test_a_finding_is_recorded_in_a_wide_logs_own_columns(log, finding, row):
    before = text(WIDE).replace("No defects noted", "NDF")
    record(log.write("findings.csv", before).config, tail="A1", hours="4900.5", **finding)
    assert log.text("findings.csv") == f"{before}{row}\n"


def test_a_crack_in_a_wide_log_needs_its_side(log):
    with pytest.raises(InputError, match="give --site as LH or RH"):
        record(log.write("findings.csv", text(WIDE)).config, tail="A1", hours="4900", location="W-1", result="crack")


def test_a_finding_past_the_aircrafts_time_moves_every_clock_on(log):
    table = 'Fleet\r\nA/C;Note;Hours;Sorties;EFH;Hrs/yr\r\nA1;"5000; ""x""";{};400\r\nA2;;5900,5;2950;5900;400\r\n'
    log.write("aircraft.csv", table.format("5000;4000;6000").encode("utf-16"))
    record(log.config, tail="A1", hours="5100", location="W-10", method="SEC", result="clear")
    assert (log.folder / "aircraft.csv").read_bytes() == table.format("5100;4080;6120").encode("utf-16")
    assert log.load().findings["flights"].max() == 4080


def test_a_workbook_of_aircraft_is_left_for_the_user_to_move_on(log, capsys):
    book = workbook([["Tail", "Hours", "Hrs/yr"], ["A1", "5000", "400"], ["A2", "5900", "400"]])
    log.write("fleet.xlsx", book).edit("aircraft.csv", "fleet.xlsx")
    for location, method in (("W-10", "SEC"), ("W-1", "BHEC")):
        record(log.config, tail="A1", hours="5100", location=location, method=method, result="clear")
        assert "bring fleet.xlsx, row 2 up to date, to at least: Hours 5100" in capsys.readouterr().out
    assert log.text("findings.csv").count(",2550,") == 2
    assert (log.folder / "fleet.xlsx").read_bytes() == book


@pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
@pytest.mark.parametrize("bound", [0.03, 0.08])
def test_a_crack_under_a_bound_has_the_risk_and_the_posterior_of_a_direct_integral(make_study, bound):
    from scipy.stats import norm

    method = {"pod": {"model": "lognormal", "mu": -3.7, "sigma": 0.5}, "sizing_error": 0.2}
    flaw = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -5, "sd": 0.7}}, "sigma": 0.8}
    part = {
        "life": 20_000,
        "initial_crack": flaw,
        "growth": {"model": "exponential", "rate": 2e-4},
        "critical_crack": 0.5,
    }
    horizon = np.log(0.5 / bound) / 2e-4
    study = make_study(
        {"methods": {"eddy": method}, "locations": {"spar": part}, "fleet": {"horizon_years": 5}},
        aircraft=[{"tail": "A", "flights": 10_000, "flights_per_year": round(horizon / 5)}],
        findings=[{"tail": "A", "flights": 10_000, "method": "eddy", "result": f"<{bound}", "action": "none"}],
    )
    mu, now = np.linspace(-9, -1, 401)[:, None], np.linspace(-9, np.log(0.5), 20_001)
    weights = norm.pdf(mu, -5, 0.7) * norm.pdf(now - 2, mu, 0.8) * norm.cdf(now, -3.7, 0.5)
    weights *= norm.cdf(np.log(bound), now, 0.2)
    fails = now + 2e-4 * 5 * round(horizon / 5) > np.log(0.5)
    assert study.fleet().tables["aircraft"]["pof"][0] == pytest.approx(
        weights[:, fails].sum() / weights.sum(), rel=0.04
    )
    mean = study.posterior("spar").tables["summary"]["mean"][0]
    assert mean == pytest.approx((weights * mu).sum() / weights.sum(), abs=0.04)


def test_what_was_done_to_a_part_that_was_not_inspected_is_not_lost(log):
    rows = "tail,location,hours,result,action\nA1,W-1,4000,not inspected,{}\n"
    assert log.write("findings.csv", rows.format("new part")).load().findings["result"].tolist() == ["replace"]
    log.write("findings.csv", rows.format("retired")).refused("row 2", "its retire would be lost")


def test_a_named_repair_keeps_its_name_in_a_cell_a_record_and_a_print(log, capsys):
    log.edit("    current_plan", "    repairs: {ream: {up_to: 0.05}, bush: {}}\n    current_plan")
    log.write("findings.csv", text([WIDE[0], ["A1", "4000", "0.03 (bush)", "OK", ""]]))
    record(log.config, tail="A2", hours="4100", location="W-10", result="crack", crack_size="0.02", action="ream")
    before = log.load().findings
    assert before["repair"].tolist() == ["", "bush", "ream"]
    capsys.readouterr()
    check(log.config, "findings")
    assert_frame_equal(log.write("findings.csv", capsys.readouterr().out).load().findings, before)
