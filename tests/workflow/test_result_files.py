import csv
import hashlib
import io
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdta.files import atomic_path, csv_text, read_csv, write_csv
from pdta.runner.launch import preview

names = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), min_size=1)
awkward = st.sampled_from(["007", "=1+1", "'=1", "NA", "-5", "1e3", " @x", 'a,"b"\r', "True"])


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(names | awkward, min_size=1, max_size=5))
def test_names_come_back_as_they_were(tmp_path_factory, tails):
    path = tmp_path_factory.getbasetemp() / "names.csv"
    write_csv(path, pd.DataFrame({"tail": tails, "pof": -1.5e-13}))
    assert read_csv(path).to_dict("list") == {"tail": tails, "pof": [-1.5e-13] * len(tails)}


def test_a_formula_is_written_as_text_and_a_negative_number_as_a_number():
    text = csv_text(pd.DataFrame({"tail": ["=1+1", "+A1", "@x", "-x", "A-1"], "mu": -6.5}))
    rows = list(csv.reader(io.StringIO(text)))[1:]
    assert rows == [[tail, "-6.5"] for tail in ("'=1+1", "'+A1", "'@x", "'-x", "A-1")]


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), atomic_path(path) as partial:
        partial.write_text("ne")
        raise OSError("full")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("table.csv", "old")]


def test_every_job_has_a_log_and_a_line_in_the_terminal(first_run):
    study, output = first_run
    for job in preview(study.config, study.path).jobs:
        assert "done in" in (study.path / job.log).read_text("utf-8")
        assert f"] {job.label} (" in output
    assert "Building DAG" in (study.results / "logs/snakemake.log").read_text("utf-8")
    assert "Building DAG" not in output


def test_the_manifest_has_a_digest_of_every_input(first_run):
    study = first_run[0]
    manifest = json.loads((study.results / "manifest.json").read_text())
    files = [study.config, *study.path.glob("*.csv")]
    expected = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}
    assert {entry["path"]: entry["sha256"] for entry in manifest["inputs"]} == expected
    assert {"pdta", "numpy", "emcee", "arviz", "snakemake"} <= set(manifest["versions"])


def test_arviz_opens_the_posterior(first_run):
    import arviz

    locations = first_run[0].results / "locations"
    draws = arviz.from_netcdf(locations / "spar/posterior/posterior.nc").posterior["initial_crack.mu"]
    assert draws.dims == ("chain", "draw")
    assert float(draws.mean()) == pytest.approx(read_csv(locations / "spar/posterior/summary.csv")["mean"][0])
    arviz.from_netcdf(locations / "rib/posterior/posterior.nc")
