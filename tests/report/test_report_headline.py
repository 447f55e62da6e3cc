import shutil

import pytest

from pdta.files import read_csv, read_json, write_csv, write_json
from pdta.report import changes, plans, trust, verdicts, words
from pdta.report.actions import Standings, Status
from pdta.report.headline import headline, warnings
from pdta.report.page import write_report
from pdta.report.results import Results

CALM = {"over_limit": False, "overdue": False, "passes_limit_before_inspection": False}


def edit(path, **columns):
    write_csv(path, read_csv(path).assign(**columns))


def spar(results):
    return next(location for location in Results(results).locations if location.name == "spar")


def test_the_headline_names_the_aircraft_and_the_plans(trusted):
    lines = headline(trusted)
    lost = read_csv(trusted / "locations/spar/plans/sparse/summary.csv").limit_flight[0]
    assert lines[0] == "1 of 15 aircraft is above the risk limit now."
    assert lines[2].startswith("Action is needed on <b>x</b> (spar, now), =1+1 (spar, now) and 007 (spar, by ")
    assert (
        "lug: The current plan, regular, holds the limit. It leaves none of today's aircraft over the limit." in lines
    )
    over = read_csv(trusted / "fleet/alternatives.csv").set_index("plan")["aircraft_over_limit"]["best"]
    assert (
        f"spar: The current plan, sparse, breaks the limit at flight {lost:,} ({2 * lost:,} h). "
        f"The cheapest plan that holds the limit is best. It leaves {over} of today's aircraft over the limit."
    ) in lines


def test_each_aircraft_has_its_most_urgent_status(fleet_results):
    worst = Standings(Results(fleet_results)).worst
    assert [(place.row["tail"], place.status) for place in worst[:4]] == [
        ("<b>x</b>", Status.ABOVE),
        ("=1+1", Status.OVERDUE),
        ("007", Status.DUE),
        (worst[3].row["tail"], Status.WITHIN),
    ]


def test_a_plan_that_fails_or_has_a_looser_limit_never_passes_for_one_that_holds(trusted):
    location = spar(trusted)
    assert {plan.name: verdicts.judge(location, plan).text for plan in location.plans} == {
        "best": "Holds the limit",
        "dense": "Holds the limit",
        "hopeless": "No schedule found that holds",
        "lenient": "Holds only its own limit",
        "sparse": "Breaks the limit",
    }
    assert verdicts.cheapest(location).name == "best"


def test_no_plan_holds_where_a_finding_is_impossible(fleet_results):
    location = spar(fleet_results)
    assert verdicts.cheapest(location) is None
    assert "The findings contradict the model at spar" in headline(fleet_results)[1]


def test_a_limit_that_cannot_be_held_has_no_cost(fleet_results):
    figure, table = plans.section(Results(fleet_results), spar(fleet_results)).trades[0]
    curve, crosses = figure.views[""]["data"]
    assert curve["x"] == [1e-7, 1e-6] and crosses["x"] == [1e-16]
    assert table.rows[0][1].text == "None found"


def test_no_plan_is_recommended_when_none_holds(trusted):
    for name in ("best", "dense"):
        edit(trusted / "locations/spar/plans" / name / "summary.csv", meets_limit=False, limit_flight=20000)
    assert headline(trusted)[-2].endswith("No plan here holds the limit.")


@pytest.mark.parametrize(
    ("columns", "answer"),
    [
        ({}, "All 15 aircraft are within the risk limit now."),
        ({"limit": None}, "The aircraft cannot be judged against a limit."),
        ({"hazard": None}, "The risk of 15 of 15 aircraft could not be resolved."),
    ],
)
def test_the_fleet_is_within_its_limit_only_if_that_was_shown(trusted, columns, answer):
    edit(trusted / "fleet/aircraft.csv", **CALM, **columns)
    lines = headline(trusted)
    assert lines[0] == answer
    assert "The current plan does not hold the limit at spar." in lines[1]
    write_report(trusted)
    assert answer in (trusted / "report.html").read_text(encoding="utf-8")


def test_a_zero_that_was_not_resolved_does_not_hold_the_limit(bare_results, tmp_path):
    results = shutil.copytree(bare_results, tmp_path / "results")
    edit(results / "locations/skin/plans/uninspected/risk.csv", sfpof=0.0, sfpof_se=1e-4, resolved=False)
    edit(results / "locations/skin/plans/uninspected/summary.csv", max_sfpof=0.0, shown_to_hold=False)
    assert headline(results)[0] == "No plan is shown to hold the risk limit at skin."
    run = Results(results)
    _, verdict, peak, *_ = plans.section(run, run.locations[0]).tables[0].rows[0]
    assert (verdict.text, peak.text, peak.detail) == ("Not shown to hold", "not resolved", "may be 2.0e-4")


def test_an_unresolved_current_plan_is_not_said_to_break_the_limit(editable):
    edit(editable / "locations/lug/plans/regular/summary.csv", shown_to_hold=False)
    assert (
        "not hold the limit at spar. The current plan is not shown to hold the limit at lug." in headline(editable)[1]
    )


def test_a_fleet_that_has_all_retired_has_no_fleet_section(editable):
    for name in ("aircraft", "overall", "curves"):
        write_csv(editable / f"fleet/{name}.csv", read_csv(editable / f"fleet/{name}.csv").iloc[:0, :])
    assert headline(editable)[0] == "No aircraft is still flying."
    write_report(editable)
    assert '<section id="fleet">' not in (editable / "report.html").read_text(encoding="utf-8")


def test_a_study_without_a_fleet_is_judged_by_its_plans(bare_results):
    assert headline(bare_results) == [
        "1 of 1 plan holds the risk limit.",
        "skin: The cheapest plan that holds the limit is uninspected.",
    ]


def test_a_warning_on_a_plan_reaches_the_fleet_only_if_that_plan_is_flown(editable):
    for name in ("sparse", "dense"):
        note = {"topic": "accuracy", "text": "Rough.", "level": "warning"}
        write_json(editable / "locations/spar/plans" / name / "notes.json", [note])
    assert {"spar, plan sparse: Rough.", "spar, plan dense: Rough."} <= set(warnings(editable))
    assert [doubt.plan for doubt in trust.fleet_doubts(Results(editable)) if doubt.plan] == ["sparse"]


def test_chains_that_did_not_converge_are_on_the_first_screen(editable):
    edit(editable / "locations/spar/posterior/summary.csv", converged=False)
    assert "did NOT converge at spar" in trust.sentences(Results(editable))[0]


def test_changes_say_what_was_found_and_what_it_did(fleet_results):
    said = changes.sentences(read_json(fleet_results / "changes.json"))
    assert said[0].endswith("2 new findings (2 cracked); findings.csv changed.")
    assert said[1].startswith("The chance of any failure rose from ")
    assert said[2].startswith("initial_crack.mu at spar rose from ")
    assert said[3].startswith("Due sooner, within the horizon: 007")


@pytest.mark.parametrize(
    ("value", "written"),
    [(1.26e-7, "1.3e-7"), (9.99e-8, "1.0e-7"), (0.0123, "0.012"), (0.9999, ">0.99"), (float("nan"), "not resolved")],
)
def test_how_a_risk_is_written(value, written):
    assert words.risk(value) == written
