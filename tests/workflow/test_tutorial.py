"""Runs the commands of docs/tutorial.md as they are written."""

import json
import re
import shlex

import pytest
from miniature import CHECKOUT, PDTA, Folder

from pdta.files import read_csv


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    page = (CHECKOUT / "docs/tutorial.md").read_text("utf-8")
    commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).replace("\\\n", "").splitlines()
    folder, printed = Folder(tmp_path), ""
    for program, *arguments in map(shlex.split, commands):
        if program == "cd":
            folder = Folder(folder.path / arguments[0])
        else:
            assert program == "pdta"
            printed += folder.run(*arguments, command=PDTA, fresh=True)

    # The page's sample output is what is printed, apart from numbers, which vary with library versions.
    shown = "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL))
    for line in set(shown.splitlines()) - {"..."}:
        assert re.search(r"[-+\d.,:e ]+".join(map(re.escape, re.split(r"[-+]?\d[-+\d.,:e]*", line))), printed), line

    changes = json.loads((folder.results / "changes.json").read_text())
    assert [(row["tail"], row["result"]) for row in changes["new_findings"]] == [("A-07", "crack")]
    (shift,) = (row for row in changes["parameters"] if row["parameter"] == "initial_crack.mu")
    means = read_csv(folder.results / "locations/spar/posterior/summary.csv").set_index("parameter")["mean"]
    assert shift["before"] < shift["after"] == means["initial_crack.mu"]
    assert {row["tail"] for row in changes["due_sooner"]} - {"A-07"}
    assert "A-07" in folder.report.read_text("utf-8")
