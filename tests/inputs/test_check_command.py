import os
import subprocess
import sys

import pytest
from pandas.testing import assert_frame_equal

from pdta.commands.check import check
from pdta.config.base import table_refs
from pdta.errors import InputError


def test_a_valid_study_is_summed_up(study, capsys):
    check(study.folder)
    said = capsys.readouterr().out.splitlines()
    assert said[:2] == [
        "config.yaml is valid: 2 locations, 2 plans, 3 aircraft, 5 findings.",
        "Aircraft: 2 flying, 1 retired (AB-13).",
    ]
    assert "  Log: 1 look by visual on 1 aircraft; 1 crack (1 of 1.12 in); 1 failure." in said
    holes = "4 holes at 15,130 to 17,658 flights of baseline; 3 cracked (0.047 to 0.125 in), 1 clear down to 0.02 in"
    assert f"  Teardown: {holes}." in said


def test_wrong_input_exits_with_2_and_no_traceback(study):
    study.append("findings.csv", "Zoë,spar,5,eddy,clear\n007,spar,5,sonar,clear")
    command = [sys.executable, "-m", "pdta", "check", study.config]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 2
    assert done.stderr.startswith(b"2 problems")
    assert b"Traceback" not in done.stderr


def test_printed_tables_are_safe_in_a_spreadsheet_and_read_back(study, capsysbinary):
    before = study.append("aircraft.csv", "=1+1,5,5").load()
    for name in ("findings", "aircraft", "usage", "spar.teardown", "spar.growth", "spar.geometry"):
        check(study.config, name)
        study.write(name.removeprefix("spar.") + ".csv", capsysbinary.readouterr().out)
    assert "\n'=1+1,5,5,1," in study.text("aircraft.csv")
    after = study.load()
    for _, ref in table_refs(after.config):
        assert_frame_equal(after.table(ref), before.table(ref))


def test_an_unknown_table_gets_a_suggestion(study):
    with pytest.raises(InputError, match=r"did you mean 'spar\.growth'"):
        check(study.config, "spar.grwoth")
