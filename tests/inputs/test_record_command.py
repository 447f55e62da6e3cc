import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import openpyxl
import pytest
from typer.testing import CliRunner

from pdta.cli import app
from pdta.commands.record import record
from pdta.errors import InputError
from pdta.records.recording import record_finding

CRACK = {
    "tail": "ab-12",
    "location": "spar",
    "flights": "15000",
    "method": "eddy",
    "result": "crack",
    "crack_size": "0.05",
}


@pytest.fixture
def study(study):
    return study.fleet_only()


def add(study, **changes):
    record(study.config, **(CRACK | changes))


def test_the_command_adds_one_row_and_leaves_the_rest(study):
    before = study.text("findings.csv")
    options = "--tail 007 --location spar --hours 18000 --method eddy --result NCF --date 2025-01-02"
    done = CliRunner().invoke(app, ["record", str(study.config), *options.split()])
    assert "007, spar, flight 9000, clear" in done.output
    assert study.text("findings.csv") == before + "007,spar,9000,eddy,clear,,,,2025-01-02,\n"


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16", "utf-8-sig"])
def test_the_files_own_format_is_kept(study, encoding):
    before = (
        "Relevé\r\nDate;A/C;Flight Hours;Inspector;Location;Method;Finding;Crack length (mm)\r\n"
        "04.03.2021;007;15582;Zoë;spar;eddy;Cracked;1,5\r\n"
    )
    study.write("findings.csv", (before + "Exported by the hangar system").encode(encoding))
    add(study, date="2025-01-02", crack_size="1.234 mm", result="cracked", flights="15,000")
    after = before + "02.01.2025;AB-12;30000;;spar;eddy;Cracked;1,2340\r\nExported by the hangar system"
    assert (study.folder / "findings.csv").read_bytes() == after.encode(encoding)


def test_hours_go_into_a_table_of_hours_as_they_were_typed(study):
    study.write("findings.csv", "tail,location,hours,method,result\n")
    add(study, flights="", hours="4801.3", result="clear", crack_size="")
    assert study.text("findings.csv").endswith("\nAB-12,spar,4801.3,eddy,clear\n")


def test_a_missing_column_is_added_and_a_note_stays_text(study):
    study.write("findings.csv", "tail,location,flights,method,result\n007,spar,7791,eddy,clear")
    add(study, note="=1+1, or so")
    assert study.text("findings.csv").splitlines() == [
        "tail,location,flights,method,result,crack_size,note",
        "007,spar,7791,eddy,clear,,",
        """AB-12,spar,15000,eddy,crack,0.05,"'=1+1, or so\"""",
    ]
    assert study.load().findings["note"].tolist() == ["", "=1+1, or so"]


def test_aligned_text_stays_aligned(study):
    study.write(
        "findings.csv",
        "tail   location  flights  method  result  crack_size\n007    spar      7791     eddy    clear\n",
    )
    add(study)
    assert study.text("findings.csv").endswith("\nAB-12  spar      15000    eddy    crack   0.05\n")


def test_the_first_finding_creates_the_file(study):
    (study.folder / "findings.csv").unlink()
    add(study)
    assert study.load().findings["crack_size"].tolist() == [0.05]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"flights": "11946", "site": "left"}, "Not recorded: a duplicate of row 4"),
        ({"flights": "154350"}, "first bring its total up to date in aircraft.csv, row 3"),
        ({"flights": "100", "action": "retire"}, "retired AB-12"),
        ({"tail": "AB-21"}, "Not recorded, tail: 'AB-21' is not a tail"),
        ({"crack_size": "-1"}, "negative"),
        ({"hours": "5"}, "either --flights or --hours"),
    ],
)
def test_a_wrong_finding_changes_nothing(study, changes, cause):
    before = study.text("findings.csv")
    with pytest.raises(InputError, match=cause):
        add(study, **changes)
    assert study.text("findings.csv") == before


def test_recording_twice_is_refused_even_with_a_new_note(study):
    add(study)
    with pytest.raises(InputError, match="duplicate of row 7"):
        add(study, note="again")


def test_a_workbook_is_never_rewritten(study):
    book = openpyxl.Workbook()
    book.active.append(["tail", "location", "flights", "method", "result"])
    book.save(study.folder / "findings.xlsx")
    before = (study.edit("findings.csv", "findings.xlsx").folder / "findings.xlsx").read_bytes()
    with pytest.raises(InputError, match=r"Add this row .* tail AB-12, location spar, flights 15000"):
        add(study)
    assert (study.folder / "findings.xlsx").read_bytes() == before


def test_nothing_is_lost_or_doubled_when_several_record_at_once(study):
    findings = [CRACK | {"flights": str(flight)} for flight in (100, 100, 100, *range(101, 106))]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        jobs = [pool.submit(record_finding, study.config, finding) for finding in findings]
    assert sum(isinstance(job.exception(), InputError) for job in jobs) == 2
    assert sorted(study.load().findings.query("flights < 200")["flights"]) == list(range(100, 106))


def test_a_process_that_dies_while_writing_loses_nothing_and_blocks_nobody(study):
    before = study.text("findings.csv")
    code = (
        "import os, pathlib, sys; from pdta.records.recording import record_finding;"
        f"os.fsync = lambda file: os._exit(9); record_finding(pathlib.Path(sys.argv[1]), {CRACK})"
    )
    assert subprocess.run([sys.executable, "-c", code, study.config]).returncode == 9
    assert study.text("findings.csv") == before
    add(study)
    assert len(study.load().findings) == 6
    assert not list(study.folder.glob("*.partial"))


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX")
def test_a_linked_file_stays_linked_and_keeps_its_mode(study, tmp_path):
    link = study.folder / "findings.csv"
    target = link.rename(tmp_path / "shared.csv")
    target.chmod(0o660)
    link.symlink_to(target)
    add(study)
    assert link.is_symlink()
    assert (target.stat().st_mode & 0o777, target.read_text().count("15000")) == (0o660, 1)
