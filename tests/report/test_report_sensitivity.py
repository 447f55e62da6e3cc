"""What if we are wrong, repairs by kind, replacements and crack sizes, as the report shows them."""

import pandas as pd
import pytest

from pdta.files import read_csv
from pdta.report import plans, repairs, sensitivity
from pdta.report.headline import headline
from pdta.report.results import Results
from pdta.runner.launch import preview
from pdta.runner.worker import execute

STUDY = """
units: us
limit: {measure: sfpof, value: 1.0e-5}
methods:
  eddy: {pod: {model: loglogistic, a50: 0.03, q: 0.5}, cost: 3}
locations:
  hole:
    life: 600
    step: 50
    sites: 3
    initial_crack: {dist: lognormal, mu: -5.5, sigma: 0.6}
    growth: {model: exponential, rate: 0.0065}
    critical_crack: 0.4
    repairs:
      ream: {up_to: 0.04, cost: 2}
      bush: {cost: 10}
      "007": {scheduled: true, growth_factor: 0.5, cost: 5}
    current_plan: tight
    plans:
      tight: {keep_below: {method: eddy, resolution: 10}, replacements: [{with: "007", at: 450}]}
      "2030": {replacements: [{with: bush, every: 250}]}
fleet: {aircraft: aircraft.csv, as_of: 2026-01-01, horizon_years: 3}
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Two new aircraft, which fly the whole life within the horizon."""
    folder = tmp_path_factory.mktemp("repairs")
    (folder / "config.yaml").write_text(STUDY)
    (folder / "aircraft.csv").write_text("tail,flights,flights_per_year\nA,0,200\nB,0,200\n")
    session = preview(folder / "config.yaml", folder)
    for job in session.jobs:
        execute(job, session.inputs, folder, progress=print)
    return folder / "results"


@pytest.fixture(scope="module")
def section(results):
    run = Results(results)
    return plans.section(run, run.locations[0])


def titled(section, title):
    return next(table for table in section.tables if table.title == title)


def test_an_overturned_verdict_is_in_the_terminal_and_on_the_first_screen(results, section, visit):
    table = read_csv(results / "locations/hole/sensitivity/summary.csv")
    said = next(line for line in headline(results) if line.startswith("hole, if we are wrong: Plan tight would break"))
    assert [change in said for change in table["change"]] == table["overturns"].tolist()
    assert section.sensitivity.text.startswith("The growth rate matters most: growth x 1.25 multiplies")
    assert [row[1].text for row in section.sensitivity.table.rows[-2:]] == ["Does not apply"] * 2

    opened = visit(results / "report.html", width=390)
    assert opened.page.inner_text("#overturned") == "If one assumption is wrong, the plan no longer holds at hole."
    assert opened.page.locator("#overturned").bounding_box()["y"] < 800
    assert all(opened.draw_all()) and not opened.errors
    assert opened.page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_verdict_that_stands_adds_nothing_to_the_headline(bare_results):
    run = Results(bare_results)
    assert not any("wrong" in line for line in headline(bare_results))
    assert not sensitivity.overall(run)
    assert sensitivity.section(run.locations[0]).text.endswith("None of these overturns the verdict.")


def test_the_fleet_s_repairs_are_those_of_its_plan_at_every_site(results):
    fleet = read_csv(results / "fleet/repairs.csv").set_index("repair")
    site = read_csv(results / "locations/hole/plans/tight/repairs.csv").set_index("repair")
    assert fleet["expected"].to_dict() == pytest.approx((6 * site["expected"]).to_dict(), rel=0.01)
    assert fleet["expected"].sum() == pytest.approx(read_csv(results / "fleet/summary.csv")["expected_repairs"][0])
    assert fleet.loc["007", "expected_first_year"] == 0
    assert [row[1] for row in repairs.of_fleet(Results(results)).rows] == ["ream", "bush", "007"]


def test_replacements_and_kinds_of_repair_show_in_the_plot_the_tables_and_the_workbook(results, section):
    traces = section.curves.views["sfpof"]["data"]
    squares = {one["name"]: one["x"] for one in traces if one.get("marker", {}).get("symbol") == "square-open"}
    assert squares == {"tight": [450], "2030": [250, 500]}
    assert "bush (every site) at 250 and 500" in [row[1] for row in titled(section, "Schedules").rows]
    by_kind = titled(section, "Expected repairs by kind")
    assert by_kind.heads == ["Plan", "#ream", "#bush", "#007"]
    assert [cell.text for cell in {row[0]: row[1:] for row in by_kind.rows}["2030"]] == ["-", "2", "-"]
    book = pd.read_excel(results / "tables.xlsx", sheet_name=None, engine="openpyxl", dtype={"repair": str})
    assert sorted(book["Replacements"]["repair"]) == ["007", "bush", "bush"]
    assert all(len(book[name]) for name in ("Repairs", "Fleet repairs", "Crack sizes", "If we are wrong"))


def test_the_crack_sizes_drawn_are_those_of_the_table(results, section):
    cracks = read_csv(results / "locations/hole/plans/tight/cracks.csv")
    assert list(section.cracks.views) == ["Plan tight", "Plan 2030"]
    rarest = section.cracks.views["Plan tight"]["data"][0]
    assert rarest["x"] == cracks["flight"].tolist()
    assert rarest["y"] == pytest.approx(cracks["q999"].tolist(), rel=1e-5)
    assert rarest["marker"]["symbol"][:2] == ["circle", "circle-open"]
