"""The programme in the report, the brief and the workbook, with a hangar that will do and one too small."""

import re
import shutil

import pandas as pd
import pytest

from pdta.files import read_csv, write_csv
from pdta.report import words
from pdta.report.headline import headline
from pdta.runner.launch import preview
from pdta.runner.worker import execute

STUDY = """
units: us
hours_per_flight: 2
limit: {measure: hazard, value: 1.0e-7}
methods:
  "<i>eddy</i>": {pod: {model: lognormal, mean: 0.04, sd: 0.015}, poi: 0.98, cost: 2}
locations:
  spar: &hole
    life: 40000 h
    step: 5000
    initial_crack: {dist: lognormal, mu: -6.6, sigma: 0.6}
    growth: {model: exponential, rate: 2.45e-4}
    critical_crack: 0.4
    current_plan: late
    plans:
      late: {inspections: [{method: "<i>eddy</i>", at: [19000]}]}
      often: {inspections: [{method: "<i>eddy</i>", first: 11000, every: 500}]}
  rib: {<<: *hole, growth: {model: exponential, rate: 2.4e-4}}
fleet:
  aircraft: aircraft.csv
  as_of: 2026-01-01
  horizon_years: 2
  programme: {every_months: 6, visit_cost: 10, capacity: CAPACITY}
"""
AIRCRAFT = "tail,flights,flights_per_year\n<b>x</b>,14600,800\nB,14500,800\nC,13700,800\nD,13600,800\nYoung,2000,800\n"


def run(folder, capacity):
    (folder / "config.yaml").write_text(STUDY.replace("CAPACITY", str(capacity)))
    (folder / "aircraft.csv").write_text(AIRCRAFT)
    session = preview(folder / "config.yaml", folder)
    for job in session.stale:
        execute(job, session.inputs, folder, progress=str)
    return folder / "results"


@pytest.fixture(scope="module")
def roomy(tmp_path_factory):
    return run(tmp_path_factory.mktemp("roomy"), 4)


@pytest.fixture(scope="module")
def cramped(roomy, tmp_path_factory):
    return run(shutil.copytree(roomy.parent, tmp_path_factory.mktemp("cramped") / "study"), 1)


def rows(page, table):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"{table} tbody tr").all()]


def test_the_calendar_the_work_list_and_the_sheet_are_the_bookings(visit, roomy):
    booked = read_csv(roomy / "fleet/programme/bookings.csv").dropna(subset="flights")
    visits, report = booked.groupby(["tail", "month"]), visit(roomy / "report.html")
    page, summary = report.page, read_csv(roomy / "fleet/programme/summary.csv").iloc[0]
    assert (
        page.inner_text("#programme-answer strong")
        == "The programme keeps all 5 aircraft within the limit for 2 years."
    )
    assert visits.size().max() == 2 and page.locator("#stops").count() == 0

    drawn = page.locator("#calendar tbody .visit").evaluate_all(
        """marks => marks.map(mark => [mark.closest("tr").firstElementChild.textContent,
            Math.round(24 * mark.offsetLeft / mark.parentNode.offsetWidth), Number(mark.textContent)])"""
    )
    assert {(tail, month): tasks for tail, month, tasks in drawn} == visits.size().to_dict()
    load = booked.drop_duplicates(["tail", "month"]).groupby("month").size()
    assert page.locator("#calendar .load").all_inner_texts() == [str(count) for count in load]

    listed = rows(page, "#work-list")
    assert sorted((row[0], row[3], row[4]) for row in listed) == sorted(
        (tail, f"{tasks.hours.min():,.0f} h", f"{tasks.latest_hours.min():,.0f} h") for (tail, _), tasks in visits
    )
    assert sum(float(row[5]) for row in listed) == pytest.approx(summary["cost"], rel=0.005)
    present, own = rows(page, "#comparison")
    assert (present[1], own[1], own[4]) == ("4", "0", str(len(listed)))

    sheet = pd.read_excel(roomy / "tables.xlsx", "Programme", engine="calamine")
    assert sheet.drop_duplicates("visit")["tail"].tolist() == [row[0] for row in listed] and len(sheet) == len(booked)
    assert page.locator("b, i").count() == 0 and report.errors == []


@pytest.mark.slow
def test_too_small_a_hangar_names_who_must_stop_and_is_never_called_safe(visit, cramped):
    stops = read_csv(cramped / "fleet/programme/stops.csv")
    first = stops.sort_values("date").drop_duplicates("tail")
    (line,) = [line for line in headline(cramped) if line.startswith("The programme")]
    assert line.startswith(f"The programme is not enough: {len(first)} of 5 aircraft must stop flying.")
    for tail, date in first[["tail", "date"]].to_numpy():
        assert f"{tail} {'now' if date == '2026-01-01' else 'from ' + words.day(date)}" in line
    report, brief = (visit(cramped / name).page for name in ("report.html", "brief.html"))
    assert sorted(row[0] for row in rows(report, "#stops")) == sorted(stops["tail"])
    assert report.locator("#calendar .stop").count() == len(stops)
    freed = stops.dropna(subset="until").groupby(["tail", "until"])["last_hours"].min()
    listed = [(row[0], row[3]) for row in rows(report, "#work-list") if row[4] == "Stopped"]
    assert sorted(listed) == sorted((tail, f"{hours:,.0f} h") for (tail, _), hours in freed.items()) != []
    for page in (report, brief):
        assert line in page.inner_text("#programme .bad >> nth=0") and "programme keeps" not in page.inner_text("body")
    assert len(re.findall(rb"/Type\s*/Page\b", brief.pdf(format="Letter"))) == 1
    assert len(pd.read_excel(cramped / "tables.xlsx", "Must stop flying", engine="calamine")) == len(stops)


def test_a_programme_on_a_model_in_doubt_is_not_shown_to_hold(roomy, tmp_path):
    results = shutil.copytree(roomy, tmp_path / "results", ignore=shutil.ignore_patterns("*.html"))
    path = results / "fleet/programme/summary.csv"
    write_csv(path, read_csv(path).assign(shown_to_hold=False, doubt="The model is in doubt at rib."))
    assert any("is not shown to keep" in line and "in doubt at rib" in line for line in headline(results))


def test_a_plan_is_named_with_the_aircraft_that_it_leaves_over_the_limit(roomy):
    over = read_csv(roomy / "fleet/alternatives.csv").set_index(["location", "plan"])["aircraft_over_limit"]
    advice = f"holds the limit is often. It leaves {over['spar', 'often']} of today's aircraft over the limit."
    assert over["spar", "often"] > 0 and any(line.startswith("spar:") and advice in line for line in headline(roomy))


@pytest.mark.slow
def test_a_phone_needs_no_sideways_scrolling_and_print_hides_no_visit(visit, cramped):
    page = visit(cramped / "report.html", width=360).page
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.emulate_media(media="print")
    boxes = page.locator("#programme .scroll")
    assert boxes.evaluate_all("boxes => boxes.map(box => getComputedStyle(box).overflowY)") == ["visible"] * 4
