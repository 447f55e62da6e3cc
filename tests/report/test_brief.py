import hashlib
import re

import pandas as pd
import pytest

from pdta.files import read_csv, read_json, write_csv, write_json
from pdta.report.headline import headline
from pdta.report.page import write_report


def pages(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def test_the_brief_says_what_the_report_does(visit, fleet_results):
    brief, lines = visit(fleet_results / "brief.html"), headline(fleet_results)
    page = brief.page
    assert page.inner_text("#verdict h2") == lines[0]
    assert lines[1] in page.inner_text("#verdict p")
    assert page.locator("#actions li > :first-child").all_inner_texts() == ["<b>x</b>", "=1+1", "007"]
    assert "2 new findings (2 cracked)" in page.inner_text("#changed")
    assert "N1" in page.inner_text("#trust")
    assert {"Prepared by", "Approved by"} <= set(page.locator("#signatures span").all_inner_texts())
    assert page.locator("b, i").count() == 0
    assert brief.errors == [] and brief.requests == [(fleet_results / "brief.html").as_uri()]


def test_the_digest_is_that_of_the_files_as_the_manual_has_it(fleet_results):
    files = [path for path in fleet_results.parent.iterdir() if path.suffix in (".csv", ".yaml")]
    listed = "".join(sorted(hashlib.sha256(path.read_bytes()).hexdigest() + "\n" for path in files))
    for name in ("brief.html", "report.html"):
        assert hashlib.sha256(listed.encode()).hexdigest() in (fleet_results / name).read_text("utf-8")


@pytest.mark.slow
def test_a_large_fleet_in_trouble_with_long_names_prints_on_one_page(visit, editable):
    for name in ("aircraft", "overall", "curves"):
        table = read_csv(editable / f"fleet/{name}.csv")
        copies = pd.concat(table.assign(tail=table["tail"] + f" of squadron {n}" * 12) for n in range(8))
        flags = dict.fromkeys(("over_limit", "overdue", "watched_crack", "beyond_life", "unacceptable"), True)
        write_csv(editable / f"fleet/{name}.csv", copies.assign(**flags, overdue_since=9000))
    study, manifest = (read_json(editable / name) for name in ("study.json", "manifest.json"))
    notes = [{"topic": "input", "text": f"Doubt {n}. " * 90, "level": "warning"} for n in range(30)]
    write_json(editable / "study.json", study | {"title": "A long title " * 40, "notes": notes})
    files = [{"path": f"folder{n}/" * 30, "sha256": f"{n:064x}"} for n in range(40)]
    write_json(editable / "manifest.json", manifest | {"inputs": files})
    write_json(editable / "changes.json", read_json(editable / "changes.json") | {"changed_inputs": ["x" * 900]})
    write_report(editable)
    page = visit(editable / "brief.html").page
    assert "113 more" in page.inner_text("#actions h3") and "34 more files" in page.inner_text("#inputs h3")
    assert pages(page, "A4") == pages(page, "Letter") == 1


@pytest.mark.parametrize("results", ["fleet_results", "bare_results"])
def test_the_brief_fits_a_phone_and_a_page(visit, request, results):
    page = visit(request.getfixturevalue(results) / "brief.html", width=360).page
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("#actions").count() == (results == "fleet_results")
    assert pages(page, "Letter") == 1


def test_every_list_has_the_one_order_of_urgency(visit, fleet_results):
    overall = read_csv(fleet_results / "fleet/overall.csv")
    ranked = overall.sort_values("rank")["tail"].tolist()
    assert ranked[:3] == ["<b>x</b>", "=1+1", "007"] and sorted(overall["rank"]) == list(range(1, 16))
    assert overall["pof"].is_monotonic_decreasing and overall["tail"].tolist() != ranked
    page = visit(fleet_results / "report.html").page
    assert page.locator("#actions li a").all_inner_texts() == ranked[:3]
    assert page.locator("#roster td:first-child button").all_inner_texts() == ranked[:12]
    page.locator("#heat-map").scroll_into_view_if_needed()
    page.wait_for_selector("#heat-map .main-svg")
    assert page.locator("#heat-map .xtick text").all_text_contents() == ranked
    sheets = pd.read_excel(fleet_results / "tables.xlsx", sheet_name=None, engine="calamine", dtype={"tail": str})
    assert sheets["Aircraft"]["tail"].tolist() == sheets["Aircraft by location"]["tail"].unique().tolist() == ranked
