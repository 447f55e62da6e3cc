"""A synthetic POD trial and load sequence, through the workflow."""

import numpy as np
import pandas as pd
import pytest
from miniature import PROBE, RIB, Folder

import pdta
from pdta.api.trade_study import sweep
from pdta.runner.launch import preview

SPECTRUM = {"model": "spectrum", "file": "block.txt", "stress": 12, "flights_per_block": 1}
SPECTRUM |= {"rate": {"model": "walker", "c": 1e-8, "n": 3}}


@pytest.fixture
def raw(tmp_path):
    rng = np.random.default_rng(0)
    sizes = np.geomspace(0.005, 0.2, 120)
    signals = 200 + 100 * (np.log(sizes / 0.03) + 0.3 * rng.standard_normal(120))
    pd.DataFrame({"crack_size": sizes, "signal": signals}).to_csv(tmp_path / "trial.csv", index=False)
    (tmp_path / "block.txt").write_text("0\n1\n0.2\n0.7\n")
    plans = {"basic": {"inspections": [{"method": "tried", "at": 9000}]}}
    methods = {"probe": PROBE, "tried": {"pod": {"model": "trial", "file": "trial.csv", "threshold": 200}}}
    locations = {"rib": RIB | {"plans": plans}, "skin": RIB | {"growth": SPECTRUM, "geometry": {"model": "constant"}}}
    folder = Folder(tmp_path)
    folder.write_config({"units": "us", "methods": methods, "locations": locations})
    return folder


@pytest.mark.slow
def test_a_changed_trial_or_sequence_reruns_only_what_uses_it(raw):
    raw.run()
    results, config = raw.path / "results", raw.path / "config.yaml"
    written, in_memory = pd.read_csv(results / "methods/tried/pod.csv"), pdta.load(config).pod("tried").tables["pod"]
    pd.testing.assert_frame_equal(written, in_memory, rtol=1e-5)
    declared = {raw.path / job.folder / name for job in preview(config, raw.path).jobs for name in job.outputs}
    assert {*results.glob("methods/*/*"), results / "locations/skin/model/sequence.csv"} <= declared
    page = (results / "report.html").read_text("utf-8")
    for title in ("POD and its bound", "Signal against size", "Exceedances of the load sequence"):
        assert title in page

    steps = ("stage 1", "model curves", "plan basic", "sensitivity")
    raw.append("trial.csv", "0.03,150")
    of_trial = {"POD of tried", "report", "rib: posterior", *(f"rib: {step}" for step in steps)}
    assert raw.stale() == of_trial
    raw.append("block.txt", "0.1\n0.9")
    assert raw.stale() == of_trial | {f"skin: {step}" for step in ("model check", *steps)}


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.slow
def test_a_sweep_fits_the_trial_again_for_each_value(raw):
    rows = sweep(raw.path / "config.yaml", "methods.tried.pod.threshold", [150, 250], locations=["rib"])
    raw.set("methods.tried.pod.threshold", 250)
    alone = pdta.load(raw.path / "config.yaml").plan("rib", "basic").tables["summary"]
    assert rows["expected_repairs"][0] > 2 * rows["expected_repairs"][1]
    assert rows["cpof"][1] == alone["cpof"].item()


def test_the_name_of_a_fitted_method_must_suit_a_folder(raw):
    raw.replace("config.yaml", "tried", "a/b")
    with pytest.raises(pdta.InputError, match="becomes a folder"):
        pdta.load(raw.path / "config.yaml")


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.slow
def test_a_plan_is_scored_on_the_unknowns_of_its_own_methods(raw):
    raw.set("locations.rib.plans.other", {"inspections": [{"method": "probe", "at": 9000}]})
    beside = pdta.load(raw.path / "config.yaml").risk("rib", "other").iloc[-1]
    raw.set("locations.rib.plans.basic", None)
    alone = pdta.load(raw.path / "config.yaml").risk("rib", "other").iloc[-1]
    assert beside[["cpof", "cpof_q05", "cpof_q95"]].tolist() == pytest.approx([alone["cpof"]] * 3, rel=1e-6)
