import gzip
import json
import shutil

import pytest

from pdta.files import read_csv
from pdta.records.inputs import load_inputs
from pdta.runner import history
from pdta.runner.snapshots import difference, take_snapshot
from pdta.runner.terminal import account


def compare(study):
    return history.compare(load_inputs(study.config), study.path)


def record(study):
    snapshot = take_snapshot(load_inputs(study.config), study.path)
    history.append(snapshot, study.path)
    return snapshot


def test_the_first_run_leaves_a_snapshot_of_its_results_and_no_changes(first_run):
    study = first_run[0]
    snapshot = json.loads(gzip.decompress((study.path / "history/0001.json.gz").read_bytes()))
    assert snapshot["format"] == 1
    assert len(snapshot["findings"]) == 5
    totals = read_csv(study.results / "fleet/summary.csv")
    assert snapshot["fleet"]["p_any_failure"] == totals["p_any_failure"][0]
    assert json.loads((study.results / "changes.json").read_text()) is None


def test_only_a_change_of_meaning_is_a_new_version(study):
    study.append("config.yaml", "# checked")
    assert compare(study).is_recorded
    study.set("seed", 3)
    assert not compare(study).is_recorded


def test_a_snapshot_by_a_version_with_fewer_keys_and_columns_shows_no_change(study):
    now = take_snapshot(load_inputs(study.config), study.path)
    findings = [{key: value for key, value in row.items() if key != "note"} for row in now["findings"]]
    assert findings != now["findings"]
    history.append(old := now | {"digest": "of fewer keys", "findings": findings}, study.path)
    assert (compare(study).is_recorded, compare(study).earlier) == (True, None)
    assert difference(old, now)["new_findings"] == difference(old, now)["removed_findings"] == []


def test_going_back_is_compared_with_the_run_before(study):
    study.set("seed", 3)
    between = record(study)
    study.set("seed", 0)
    assert (compare(study).is_recorded, compare(study).earlier) == (False, between)
    record(study)
    assert (compare(study).is_recorded, compare(study).earlier) == (True, between)


def test_another_study_in_the_folder_is_not_compared(study):
    study.set("title", "Another fleet")
    other = study.config.rename(study.path / "other.yaml")
    assert history.compare(load_inputs(other), study.path).earlier is None


def test_a_damaged_snapshot_is_named_and_never_overwritten(study):
    first = study.path / "history/0001.json.gz"
    first.write_bytes(first.read_bytes()[:50])
    assert compare(study).unreadable == [first]
    assert study.stale() == {"report"}
    record(study)
    assert len(first.read_bytes()) == 50
    assert compare(study).is_recorded


def test_due_sooner_leads_with_the_most_urgent_within_the_horizon_and_then_the_greatest_advance(study):
    def with_limits(*flights):
        rows = [
            {"tail": tail, "location": "spar", "limit_flight": at, "rank": 7 - place, "within_horizon": tail > "e"}
            for place, (tail, at) in enumerate(zip("abcdefg", flights, strict=True))
        ]
        return record(study) | {"limit_flights": rows}

    before, after = (900, 900, None, 900, 900, 400, 300), (890, 700, 2000, 950, None, 200, 299)
    changes = difference(with_limits(*before), with_limits(*after))
    assert [row["tail"] for row in changes["due_sooner"]] == ["g", "f", "c", "b", "a"]
    assert "Due sooner: g, spar, at the limit by flight 299 (was 300)" in account(changes)
    assert "Due sooner: c, spar, at the limit by flight 2,000 (was never), beyond the horizon" in account(changes)


def test_a_corrected_finding_is_one_removed_and_one_new(study):
    before = record(study)
    study.replace("findings.csv", "0.034", "0.043")
    changes = difference(before, record(study))
    assert [row["crack_size"] for row in changes["removed_findings"] + changes["new_findings"]] == [0.034, 0.043]
    assert changes["changed_inputs"] == ["findings.csv"]


@pytest.mark.slow
def test_the_history_survives_deleting_the_results(study):
    study.append("findings.csv", "A-06,spar,9900,eddy_current,crack,0.1")
    shutil.rmtree(study.results)
    assert "New finding: A-06, spar, flight 9,900: crack of 0.1" in study.run()
    changes = json.loads((study.results / "changes.json").read_text())
    assert changes["parameters"][0]["after"] > changes["parameters"][0]["before"]
    assert sorted(path.name for path in (study.path / "history").iterdir()) == ["0001.json.gz", "0002.json.gz"]
