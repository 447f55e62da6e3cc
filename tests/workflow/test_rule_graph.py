"""The picture of the rules in docs/architecture.md. Run this file to draw it again, which needs Graphviz."""

import html
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from miniature import CHECKOUT, write_miniature

from pdta.records.shares import MOST_IN_A_SHARE

PICTURE = CHECKOUT / "docs/images/rules.svg"
STYLE = """bgcolor=white; ranksep=0.25; nodesep=0.3; edge [color=gray40, arrowsize=0.7]
node [shape=box, style="rounded,filled", fillcolor=aliceblue, fontname="sans-serif", fontsize=11, height=0.3]"""


def arrows(path):
    """Those of `snakemake --rulegraph` on a study that needs every rule, less any that a longer path implies."""
    study = write_miniature(path)
    sizes = np.geomspace(0.005, 0.2, 60)
    signals = 200 + 100 * np.log(sizes / 0.03) + 30 * np.random.default_rng(0).standard_normal(60)
    pd.DataFrame({"crack_size": sizes, "signal": signals}).to_csv(path / "trial.csv", index=False)
    study.set("methods.probe.pod", {"model": "trial", "file": "trial.csv", "threshold": 200})
    study.set("limit", {"measure": "hazard", "value": 1e-7})
    study.set("fleet.programme", {"every_months": 6})
    study.add_aircraft(MOST_IN_A_SHARE)
    dot = study.snakemake("--configfile", "config.yaml", "--rulegraph")
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)', dot))
    edges = {(rules[a], rules[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot) if rules[b] != "all"}

    def later(rule):
        return {last for first, then in edges if first == rule for last in (then, *later(then))}

    return {(a, b) for a, b in edges if not any(b in later(between) for between in later(a))}


def test_the_picture_is_of_todays_rules(tmp_path):
    drawn = set(re.findall(r"<title>(\w+)->(\w+)</title>", html.unescape(PICTURE.read_text("utf-8"))))
    assert drawn == arrows(tmp_path / "study"), "run `python tests/workflow/test_rule_graph.py`"
    source = "".join(path.read_text("utf-8") for path in CHECKOUT.glob("workflow/rules/*.smk"))
    assert {rule for arrow in drawn for rule in arrow} == set(re.findall(r"^rule (\w+):", source, re.MULTILINE))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = [f"{a} -> {b}" for a, b in sorted(arrows(Path(scratch) / "study"))]
    graph = "\n".join(["digraph rules {", STYLE, *lines, "}"])
    subprocess.run(["dot", "-Tsvg", "-o", PICTURE], input=graph, text=True, check=True)
