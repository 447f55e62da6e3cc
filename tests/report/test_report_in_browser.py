import pandas as pd
import pytest

from pdta.files import read_csv
from pdta.report.sweep_page import write_sweep_plot


@pytest.fixture(scope="module")
def report(visit, fleet_results):
    return visit(fleet_results / "report.html")


def tails(page):
    return page.locator("#roster td:first-child button").all_inner_texts()


def test_every_plot_is_drawn_with_titled_axes_and_no_error_or_request(report, fleet_results):
    marks = report.draw_all()
    assert len(marks) >= 18 and all(marks)
    axes = "plots => plots.flatMap(plot => [plot.layout.xaxis, plot.layout.yaxis])"
    assert all(a["title"]["text"] or a["type"] == "category" for a in report.page.locator(".plot").evaluate_all(axes))
    assert report.errors == []
    assert [url for url in report.requests if not url.startswith(("data:", "blob:"))] == [
        (fleet_results / "report.html").as_uri()
    ]


def test_the_headline_numbers_equal_the_tables(report, fleet_results):
    totals = read_csv(fleet_results / "fleet/summary.csv").iloc[0]
    overall = read_csv(fleet_results / "fleet/overall.csv")

    def shown(key):
        return float(report.page.inner_text(f"[data-key={key}] strong").replace(",", ""))

    assert shown("p_any_failure") == float(f"{totals.p_any_failure:.2g}")
    assert shown("expected_repairs") == float(f"{totals.expected_repairs:.3g}")
    assert shown("expected_cost") == float(f"{totals.expected_cost:.3g}")
    assert shown("hazard") == float(f"{overall.hazard.max():.2g}")
    aircraft = read_csv(fleet_results / "fleet/aircraft.csv")
    needy = aircraft[aircraft.over_limit | aircraft.overdue | aircraft.passes_limit_before_inspection]
    assert shown("actions") == needy["tail"].nunique() == 3
    assert (
        report.page.inner_text(".answer h2")
        == f"{overall.over_limit.sum()} of 15 aircraft is above the risk limit now."
    )


def test_names_are_shown_as_text(report):
    page = report.page
    report.draw_all()
    assert page.title() == "Trainers </title><i>& tankers"
    assert page.inner_text("#actions li a >> nth=0") == tails(page)[0] == "<b>x</b>"
    assert {"<b>x</b>", "</script>", "007"} <= set(page.locator("#heat-map .xtick text").all_text_contents())
    assert "<i>eye</i>" in page.locator(".legendtext").all_text_contents()
    assert page.locator("b, i").count() == 0


def test_sorting_paging_and_search(report, fleet_results):
    page = report.page
    by_age = read_csv(fleet_results / "fleet/overall.csv").sort_values("flights")["tail"].tolist()
    page.click("#roster th >> text=Flights")
    first_page = tails(page)
    page.click("#roster [data-turn='1']")
    assert first_page + tails(page) == by_age
    page.click("#roster th >> text=Flights")
    assert tails(page) == by_age[::-1][:12]
    page.fill("#roster input", "SOUTH")
    assert tails(page) == ["=1+1", "</script>"]
    page.fill("#roster input", "")
    page.click("#roster th >> text=Status")


def test_an_aircraft_opens_with_its_own_history_and_curve(report, fleet_results):
    page = report.page
    page.click("#roster td button >> text=007")
    page.wait_for_selector("#aircraft h3:text-is('Aircraft 007')")
    assert page.locator("#history td").all_inner_texts() == ["spar", "9,000", "-", "eddy", "clear"]
    page.wait_for_selector("#aircraft-curves .main-svg")
    drawn = page.locator("#aircraft-curves .plot").evaluate("plot => plot.data.find(trace => trace.name == 'spar')")
    curve = read_csv(fleet_results / "fleet/curves.csv").query("tail == '007' and location == 'spar'")
    assert drawn["x"] == curve.flight.tolist()
    assert drawn["y"] == pytest.approx(curve.hazard.tolist(), rel=0.005, abs=0)


@pytest.mark.parametrize("measure", ["hazard", "cpof", "sfpof"])
def test_the_switch_draws_and_explains_each_measure(report, fleet_results, measure):
    figure = report.page.locator("figure", has_text="Risk of each plan at spar")
    figure.locator(f"[data-view={measure}]").click()
    drawn = figure.locator(".plot").evaluate("plot => plot.data.find(trace => trace.name?.startsWith('sparse ('))")
    risk = read_csv(fleet_results / "locations/spar/plans/sparse/risk.csv")
    assert drawn["name"] == "sparse (current, does not hold)"
    assert drawn["y"] == pytest.approx(risk[measure].tolist(), rel=1e-5, abs=0)
    assert figure.locator(".ytitle").text_content().lower().startswith(measure)
    assert figure.locator("[data-explains]:visible").get_attribute("data-explains") == measure
    assert figure.locator(".shapelayer path").count() == (2 if measure == "sfpof" else 0)


def test_a_warning_stands_beside_the_numbers_that_it_affects(report):
    page = report.page
    assert "N1" in page.get_attribute("[data-key=p_any_failure] .flag", "title")
    assert "N1" in page.locator(".location:has(h2:text-is('spar')) > .warnings").inner_text()
    assert page.locator(".location:has(h2:text-is('lug')) > .warnings").count() == 0
    assert "N1" in page.locator(".table", has_text="Surprising findings").inner_text()


def test_a_plot_is_saved_as_an_image(report):
    with report.page.expect_download() as saving:
        report.page.click("#heat-map .save")
    assert saving.value.suggested_filename == "Aircraft-against-location.png"
    assert saving.value.path().read_bytes().startswith(b"\x89PNG")
    assert report.errors == []


@pytest.mark.slow
def test_a_phone_needs_no_sideways_scrolling_and_printing_draws_what_was_never_seen(visit, fleet_results):
    phone = visit(fleet_results / "report.html", width=360)
    assert phone.page.evaluate("document.documentElement.scrollWidth") == 360
    assert not any(phone.marks()[5:])
    phone.page.evaluate(
        """addEventListener("beforeprint", () => window.printed = {
            rows: document.querySelectorAll("#roster tbody tr").length,
            plots: [...document.querySelectorAll(".plot")].map(plot => !!plot.querySelector(".js-line, .point, .hm")),
        })"""
    )
    phone.page.pdf()
    printed = phone.page.evaluate("printed")
    assert printed["rows"] == 15 and all(printed["plots"])
    assert phone.errors == []


@pytest.mark.slow
def test_a_bare_study_has_no_empty_sections(visit, bare_results):
    bare = visit(bare_results / "report.html")
    assert all(bare.draw_all()) and bare.errors == []
    assert bare.page.locator("nav a").all_inner_texts() == ["Summary", "skin", "Evidence", "Record"]
    assert bare.page.locator("#evidence h3").all_inner_texts() == ["skin The model"]
    assert bare.page.locator("table:not(:has(td))").count() == 0
    assert "Crack size (mm)" in bare.page.locator(".ytitle").all_text_contents()


@pytest.mark.slow
def test_a_sweep_marks_the_values_that_break_the_limit(visit, trusted, tmp_path):
    plans = trusted / "locations/spar/plans"
    runs = [read_csv(plans / name / "summary.csv").assign(value=n) for name, n in [("sparse", 9000), ("dense", 1500)]]
    table = pd.concat(runs).assign(location="spar", plan="<b>p</b>", warnings=["", "Rough."])
    write_sweep_plot(table, "locations.spar.plans.p.every", tmp_path / "sweep.html")
    sweep = visit(tmp_path / "sweep.html")
    assert all(sweep.draw_all()) and sweep.errors == []
    dots = sweep.page.locator(".plot").first.evaluate("plot => plot.data[1]")
    assert (dots["x"], dots["marker"]["symbol"]) == ([1500, 9000], ["circle", "x"])
    assert dots["y"] == pytest.approx(table.max_sfpof.tolist()[::-1], rel=1e-5, abs=0)
    assert sweep.page.locator(".badge").all_inner_texts() == ["Does not hold", "Holds"]
    assert sweep.page.inner_text("tr:has(.good) + .remarks").strip() == "Rough."
