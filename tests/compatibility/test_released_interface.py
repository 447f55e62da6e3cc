"""The commands, config keys and Python names of the release still work. More of each may be added."""

import json
import shutil

import pandas as pd
import pytest
from release_record import RELEASED, commands, config_keys, signatures
from typer.testing import CliRunner

import pdta
from pdta.cli import app

DOOR_FRAME_CPOF = 2.69213e-5  # over the life, under the demo's manual plan
DRAWS = "history,weight,initial_crack,c,cycles_per_flight,gamma,n,r_ratio,radius,stress_range,width"


def released(name):
    text = (RELEASED / name).read_text("utf-8")
    return json.loads(text) if name.endswith(".json") else text.splitlines()


def invoke(line):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_every_command_flag_and_argument_is_kept_and_no_more_are_required():
    before, now = released("commands.json"), commands()
    assert set(before) - set(now) == set()
    assert [word for word in before if now[word]["takes"] not in {before[word]["takes"], "many"}] == []
    assert [word for word in before if before[word]["takes"] == "nothing" != now[word]["takes"]] == []
    old_commands = {word.split()[1] for word in before}
    required = {word for word in now if now[word]["required"] and word.split()[1] in old_commands}
    assert required <= {word for word in before if before[word]["required"]}


def test_every_config_key_and_choice_is_kept():
    assert set(released("config_keys.txt")) - set(config_keys()) == set()


def test_every_public_name_is_kept():
    assert set(released("public_names.txt")) - set(pdta.__all__) == set()
    assert issubclass(pdta.DoubtWarning, Warning)


@pytest.mark.parametrize(("name", "before"), released("signatures.json").items(), ids=list(released("signatures.json")))
def test_every_call_that_the_release_took_means_the_same(name, before):
    now = signatures()[name]
    by_position = [[word for word, kind, _ in each if kind == "POSITIONAL_OR_KEYWORD"] for each in (before, now)]
    assert by_position[1][: len(by_position[0])] == by_position[0]
    old, new = ({word: default for word, _, default in each} for each in (before, now))
    assert set(old) <= set(new)
    assert [word for word, default in old.items() if default not in (None, "?", new[word])] == []
    required = {word for word, kind, default in now if default is None and not kind.startswith("VAR")}
    assert required <= {word for word, default in old.items() if default is None}


def test_the_programs_of_the_released_manual_give_their_answers(tmp_path, monkeypatch):
    shutil.copytree(RELEASED / "demo", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    scope = {}
    exec((RELEASED / "python_programs.txt").read_text("utf-8"), scope)
    assert scope["summary"]["shown_to_hold"].item()
    assert scope["risk"]["cpof"].iloc[-1] == pytest.approx(DOOR_FRAME_CPOF, rel=0.01)
    assessment, simulated = scope["assessment"], scope["simulated"]
    assert assessment["cpof"][-1] == pytest.approx(0.0935367, rel=0.01)
    assert assessment["cpof"][-1] == pytest.approx(simulated.value[2, -1], abs=4 * simulated.error[2, -1])
    assert assessment.value.shape == assessment.error.shape == (3, len(assessment.flights))
    assert len(assessment.repairs) == 2


def test_the_released_command_lines_work_on_the_released_studies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))
    invoke("record init --tail A-06 --flights 9900 --method eddy_current --result crack --size 0.1")
    assert "A-06,spar,9900" in invoke("check init --print findings")
    invoke("draws demo --location door_frame --count 50 --plain -o draws.csv")
    assert set(pd.read_csv("draws.csv")) >= set(DRAWS.split(","))
    invoke("sweep demo interval 4000 5000 --location door_frame --plan manual")
    sweep = pd.read_csv("sweeps/interval.csv")
    assert set(sweep) >= {"value", "warnings", *pd.read_csv("demo-results/plans.csv")}
    assert sweep.set_index("value")["cpof"][5000] == pytest.approx(DOOR_FRAME_CPOF, rel=0.01)
    invoke("init fresh")
    invoke("check fresh")
