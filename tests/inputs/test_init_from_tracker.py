"""From a user's own files to a study, after one round of questions and with the files as they were."""

import re
import subprocess
import sys

import heron_tracker
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

import pdta
from pdta.cli import app
from pdta.errors import InputError
from pdta.records.inputs import load_inputs

# What only the engineer knows, by key; a pair is for CP-3 and CP-7.
ANSWERS = {
    "hours_per_flight": "2.0",
    "limit": "{measure: hazard, value: 1.0e-7, per: hour}",
    "model": "lognormal",
    "poi": "0.95",
    "life": "12000 h",
    "sites": "1",
    "initial_crack": "{dist: lognormal, mu: {prior: {dist: normal, mean: -5, sd: 1}}, sigma: 1.0}",
    "detection_limit": "0.2",
    "repair_crack": "null",
    "critical_crack": "12",
    "geometry": "{model: hole, radius: 3, width: 40}",
    "toughness": "33",
    "max_stress": "{dist: exceedances, file: ../heron.xlsx, sheet: Exceedances}",
    "clock": "equivalent",
    "first": "3000 h",
    "every": "1700 h",
    "N/I": "skip",
    "Ind.": "crack",
}


def init(*arguments):
    done = CliRunner().invoke(app, ["init", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def answered(config, answers):
    """Replaces the marks on the lines that `pdta check` names, and no others."""
    with pytest.raises(InputError) as caught:
        load_inputs(config)
    lines = config.read_text(encoding="utf-8").split("\n")
    for problem in caught.value.problems:
        for number in re.findall(r"\d+", re.match(r"config.yaml, lines? ([\d, and]+),.*: replace TODO", problem)[1]):
            line = lines[int(number) - 1]
            lines[int(number) - 1] = line.replace("TODO", answers[line.partition(": ")[0].strip(" -")], 1)
    config.write_text("\n".join(lines), encoding="utf-8")
    return config


@pytest.fixture(scope="module")
def heron(tmp_path_factory):
    folder = tmp_path_factory.mktemp("heron")
    heron_tracker.write(folder / "heron.xlsx")
    before = (folder / "heron.xlsx").read_bytes()
    init(folder / "study", "--from", folder / "heron.xlsx")
    assert (folder / "heron.xlsx").read_bytes() == before
    return answered(folder / "study" / "config.yaml", ANSWERS)


def by_hand(folder):
    """The same fleet in pdta's own columns, worked out from the tracker's data and not from its workbook."""
    length = {tail: hours / sorties for tail, _, _, hours, sorties, *_ in heron_tracker.FLEET}
    aircraft = [
        {"tail": tail, "flights": sorties, "hours": hours, "severity": used / 2 / sorties}
        | {"flights_per_year": (rate or 0) / length[tail], "retire_at": None if rate else sorties}
        for tail, _, _, hours, sorties, used, rate, _ in heron_tracker.FLEET
    ]
    cracks = {"1.4 x 0.8": "1.4", "<0.8": "<0.8", "2.1mm": "2.1", 1.1: "1.1", "Ind.": ""}
    findings = [
        {"tail": tail, "location": location, "site": site, "flights": round(hours / length[tail]), "method": "HFEC"}
        | {"result": "crack" if cell in cracks else "clear", "crack_size": cracks.get(cell, "")}
        for _, tail, hours, _, _, *cells, _ in heron_tracker.LOG
        for (location, site), cell in zip([("CP-3", "Port"), ("CP-3", "Stbd"), ("CP-7", "")], cells, strict=True)
        if cell not in ("No access", "N/I", "-", "Not done")
    ]
    teardown = [
        {"location": location, "equivalent_flights": used / 2, "crack_size": size or "<0.2"}
        for _, location, used, holes, _, size in heron_tracker.TEARDOWN
        for _ in range(holes)
    ]
    overrides = {}
    for name, rows in {"aircraft": aircraft, "findings": findings, "teardown": teardown}.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False)
        keys = [f"fleet.{name}"] if name != "teardown" else ["locations.CP-3.teardown", "locations.CP-7.teardown"]
        overrides |= dict.fromkeys(keys, str(folder / f"{name}.csv"))
    return overrides


def test_the_tracker_is_read_as_it_was_meant(heron, tmp_path):
    read, meant = load_inputs(heron), load_inputs(heron, by_hand(tmp_path))
    assert_frame_equal(read.findings.drop(columns=["date", "note"]), meant.findings.drop(columns=["date", "note"]))
    own = ["tail", "flights", "hours", "flights_per_year", "severity"]
    assert_frame_equal(read.aircraft[own], meant.aircraft[own])
    assert read.aircraft.query("status == 'retired'")["tail"].tolist() == ["ZH105", "ZH108"]
    for location in ("CP-3", "CP-7"):
        assert_frame_equal(read.teardown(location).drop(columns="tail"), meant.teardown(location).drop(columns="tail"))
        assert read.config.locations[location].growth.sheet == f"{location} growth"
    assert (read.config.units, read.config.methods["HFEC"].pod.params) == ("si", {"a50": 0.8, "a90": 1.5})
    assert [note.text for note in read.notes if note.level == "warning"] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
def test_the_tracker_reaches_the_report_of_the_fleet_as_it_was_meant(heron, tmp_path):
    subprocess.run([sys.executable, "-m", "pdta", "run", "--cores", "1"], cwd=heron.parent, check=True)
    found = pd.read_csv(heron.parent / "results" / "fleet" / "aircraft.csv").set_index(["tail", "location"])
    meant = pdta.Study(load_inputs(heron, by_hand(tmp_path))).fleet().tables["aircraft"].set_index(["tail", "location"])
    assert found["pof"].to_dict() == pytest.approx(meant["pof"].to_dict(), rel=0.01)
    # Due at 3000, 4700 and 6400 equivalent hours, and a look may be a quarter of its interval early.
    overdue = [("ZH102", "CP-3"), ("ZH104", "CP-3"), ("ZH104", "CP-7")]
    assert sorted(found.index[found["overdue"]]) == overdue
    report = (heron.parent / "results" / "report.html").read_text(encoding="utf-8")
    assert "CP-3 and CP-7: The exceedances of" in report
    # Its five cracks are twenty times what the flaws of its own teardown would give.
    assert "contradict the model at CP-3 and CP-7" in report and "Holds the limit" not in report
    assert "CP-7: The exceedances of" not in report.replace("and CP-7: The", "")


def test_separate_files_with_a_long_log_and_open_questions(tmp_path):
    files = {
        "jets.csv": "Jet;Total landings;Landings p.a. (annual)\nA1;9000;500\nA2;7000;450\n",
        "ndi.csv": "Date;Jet;Zone;Landings;NDI type;Outcome;Crack len (in)\n01/02/2020;A1;Rib 4/5;4000;UT;NDF;\n"
        "03/04/2021;A1;Spar;5000;EC;fail;0,05\n",
        "spar growth.csv": "blocks,crack length (in)\n0,0.001\n10,0.01\n20,0.5\n",
        "minutes.csv": "who,what\nA,B\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode("utf-16"))
    said = init(tmp_path / "study", "--from", *(tmp_path / name for name in files))
    assert "minutes.csv: not used" in said
    answers = dict.fromkeys(("limit", "repair_crack", "geometry", "toughness", "max_stress"), "null")
    answers |= {"pod": "{model: step, size: 0.05}", "poi": "1", "life": "20000", "sites": "2", "initial_crack": "0.01"}
    answers |= {
        "growth": "{model: exponential, rate: 1.0e-4}",
        "critical_crack": "0.4",
        "first": "4000",
        "every": "900",
    }
    answers |= {"flights_per_block": "100", "dates": "day-first", "fail": "crack"}
    inputs = load_inputs(answered(tmp_path / "study" / "config.yaml", answers))
    rows = inputs.findings[["location", "method", "result", "date"]].to_numpy().tolist()
    assert rows == [["Rib 4-5", "UT", "clear", "2020-02-01"], ["Spar", "EC", "crack", "2021-04-03"]]
    assert inputs.table(inputs.config.locations["Spar"].growth)["flights"].tolist() == [0, 1000, 2000]
    assert inputs.aircraft["flights_per_year"].tolist() == [500, 450]


def test_nothing_is_overwritten_and_nothing_is_written_for_nothing(heron, tmp_path):
    with pytest.raises(InputError, match=r"already holds config\.yaml"):
        init(heron.parent, "--from", heron.parent.parent / "heron.xlsx")
    (tmp_path / "notes.txt").write_text("Dear all,\nthe hangar is closed.\n")
    with pytest.raises(InputError, match="no table was recognised"):
        init(tmp_path / "study", "--from", tmp_path / "notes.txt")
    assert not (tmp_path / "study").exists()


def test_a_workbook_with_two_tiers_of_headers_a_signature_and_changes_of_wing(tmp_path):
    sheets = {
        "Aircraft": [
            ["Serial", "State", "Total Hours", "Total Hours (EBH)", "Utilisation (hrs/yr)"],
            ["88-0101", "Active", 5000, 5600, 300],
            ["88-0102", "AMARG", 5100, 5000, 0],
        ],
        "NDI Log": [
            [None, None, "Wing root", None, "Tail lug"],
            ["Serial", "Flt hrs @ insp", "L/H", "R/H", None, "QA"],
            ["88-0101", 4000, "NCF", '0.04 X 0.02"', "NAD", "OK"],
            ["88-0102", 4000, "N/A", "NCF", "crack - monitor", "OK"],
        ],
        "POD BHEC": [["Crack length (in)", "POD (%)"], [0.01, 0], [0.03, 50], [0.1, 99]],
        "Empty": [],
        "Wing swaps": [["Aircraft", "Wing S/N fitted", "A/C hours at swap"], ["88-0101", "W77", 4500]],
    }
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "fleet.xlsx")
    init("--from", tmp_path / "fleet.xlsx", tmp_path / "study")
    answers = ANSWERS | dict.fromkeys(("geometry", "toughness", "max_stress"), "null")
    answers |= {"growth": "{model: exponential, rate: 1.0e-4}", "component": "wing", "AMARG": "retired"}
    inputs = load_inputs(answered(tmp_path / "study" / "config.yaml", answers))
    assert inputs.findings[["location", "site", "method", "result", "action"]].to_numpy().tolist() == [
        ["Tail lug", "", "BHEC", "clear", "none"],
        ["Wing root", "L/H", "BHEC", "clear", "none"],
        ["Wing root", "R/H", "BHEC", "crack", "repair"],
        ["Tail lug", "", "BHEC", "crack", "none"],
        ["Wing root", "R/H", "BHEC", "clear", "none"],
    ]
    assert inputs.aircraft[["status", "equivalent_flights"]].to_numpy().tolist() == [
        ["active", 2800],
        ["retired", 2500],
    ]
    assert inputs.components["serial"].tolist() == ["W77"]
