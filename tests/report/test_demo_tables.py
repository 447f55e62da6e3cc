import subprocess
import sys
from pathlib import Path

import pandas as pd

DEMO = Path(__file__).parents[2] / "config"


def test_the_script_reproduces_the_committed_tables(tmp_path):
    subprocess.run([sys.executable, DEMO / "generate.py", tmp_path], check=True)
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == {path.name: path.read_text() for path in DEMO.glob("*.csv")}


def test_the_findings_are_mostly_clear_with_cracks_at_every_location_one_watched_and_both_repairs():
    findings = pd.read_csv(DEMO / "findings.csv")
    assert len(findings) > 200
    assert (findings.result == "clear").mean() > 0.8
    assert set(findings.location[findings.result == "crack"]) == set(findings.location)
    assert {"none", "ream", "new_cap"} <= set(findings.action)
