"""Real results of two small studies, and a browser to open their reports in."""

import shutil
from dataclasses import dataclass, field

import pytest

from pdta.files import read_csv, write_csv
from pdta.runner.launch import preview
from pdta.runner.worker import execute

FLEET_STUDY = """
title: "Trainers </title><i>& tankers"
units: us
hours_per_flight: 2
methods:
  eddy: {pod: {model: lognormal, mean: 0.03, sd: 0.015}, poi: 0.98, cost: 4}
  "<i>eye</i>": {pod: {model: lognormal, mean: 0.3, sd: 0.1}, poi: 0.5, cost: 1}
locations:
  spar:
    life: 24000
    step: 1000
    initial_crack: {dist: lognormal, mu: {prior: {dist: normal, mean: -6, sd: 1}}, sigma: 0.7}
    teardown: {file: teardown.csv}
    growth: {model: exponential, rate: 1.5e-4}
    geometry: {model: hole, radius: 0.125, width: 1.046}
    toughness: 32
    max_stress: {dist: gumbel, loc: 14.6, scale: 1.31}
    critical_crack: 0.39
    current_plan: sparse
    plans:
      sparse: {inspections: [{method: eddy, at: [9000, 22000]}]}
      dense: {inspections: [{method: eddy, first: 3000, every: 1500}]}
      best: {cheapest: {methods: [eddy], candidates: {first: 3000, every: 2500}, cost_curve: [1.0e-9, 10]}}
      hopeless: {cheapest: {methods: ["<i>eye</i>"], candidates: [10000, 20000], cost_curve: []}}
      lenient: {limit: {value: 0.5}}
  lug:
    life: 24000
    step: 1000
    limit: {measure: hazard, value: 1.0e-7}
    initiation: {dist: weibull, shape: 4, scale: 80000}
    initiation_size: 0.02
    growth: {model: exponential, rate: 2.0e-4}
    critical_crack: 1.0
    retirement: 24000
    large_crack: 0.5
    current_plan: regular
    plans:
      regular: {inspections: [{method: eddy, first: 21000, every: 1000}]}
fleet: {aircraft: aircraft.csv, findings: findings.csv, as_of: 2026-01-01, horizon_years: 3}
"""
TABLES = {
    "aircraft.csv": "tail,flights,flights_per_year,base,status\nOld,20000,0,North,retired\n"
    "<b>x</b>,20500,500,North\n=1+1,9500,500,South\n"
    "007,14000,2000,North\n</script>,3000,500,South\n" + "".join(f"N{n},{1000 + n},300,East\n" for n in range(1, 12)),
    "findings.csv": "tail,location,flights,method,result,crack_size\n"
    "<b>x</b>,spar,9000,eddy,clear,\n007,spar,9000,eddy,clear,\n",
    "teardown.csv": "flights,crack_size\n20000,<0.02\n"
    + "".join(f"20000,{size}\n" for size in (0.022, 0.03, 0.036, 0.043, 0.05, 0.058, 0.07, 0.09, 0.14)),
}
BARE_STUDY = """
units: si
locations:
  skin:
    life: 10000
    initial_crack: {dist: lognormal, mu: -3, sigma: 0.5}
    growth: {model: exponential, rate: 1.0e-4}
    critical_crack: 25
    plans: {uninspected: {}}
"""


def run(folder, done=()):
    session = preview(folder / "config.yaml", folder)
    inputs, jobs = session.inputs, session.jobs
    for job in jobs:
        if job not in done:
            execute(job, inputs, folder, progress=print)
    return jobs


@pytest.fixture(scope="session")
def fleet_results(tmp_path_factory):
    """A second run, after a large crack and an impossible one were added to the findings."""
    folder = tmp_path_factory.mktemp("fleet")
    for name, text in {"config.yaml": FLEET_STUDY, **TABLES}.items():
        (folder / name).write_text(text)
    done = run(folder)
    added = "N1,spar,1000,eddy,crack,9\nOld,spar,20000,eddy,crack,0.15\n"
    (folder / "findings.csv").write_text(TABLES["findings.csv"] + added)
    run(folder, done)
    return folder / "results"


@pytest.fixture(scope="session")
def bare_results(tmp_path_factory):
    """No fleet, no teardown, no inspections and nothing uncertain."""
    folder = tmp_path_factory.mktemp("bare")
    (folder / "config.yaml").write_text(BARE_STUDY)
    run(folder)
    return folder / "results"


@pytest.fixture
def editable(fleet_results, tmp_path):
    return shutil.copytree(fleet_results, tmp_path / "results", ignore=shutil.ignore_patterns("*.html", "*.npz"))


@pytest.fixture
def trusted(editable):
    """Without the doubt that the impossible crack casts on the spar's model."""
    for path in editable.rglob("*.csv"):
        if "model_in_doubt" in (table := read_csv(path)):
            holds = {"shown_to_hold": table["meets_limit"]} if "meets_limit" in table else {}
            write_csv(path, table.assign(model_in_doubt=False, **holds))
    return editable


@dataclass
class Visit:
    page: object
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)

    def draw_all(self):
        """Scrolls through the page as a reader would, and returns each plot's number of marks."""
        for figure in self.page.locator("figure").all():
            figure.evaluate("figure => figure.scrollIntoView()")
            figure.locator(".main-svg").first.wait_for(state="attached")
        return self.marks()

    def marks(self):
        count = "plots => plots.map(plot => plot.querySelectorAll('.js-line, .point, .hm image').length)"
        return self.page.locator(".plot").evaluate_all(count)


@pytest.fixture(scope="module")
def visit():
    executable = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if executable is None:
        pytest.skip("Chromium is not on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)

        def open_page(path, width=1366):
            opened = Visit(browser.new_page(viewport={"width": width, "height": 850}))
            opened.page.on("console", lambda message: opened.errors.append(message.text))
            opened.page.on("pageerror", lambda error: opened.errors.append(str(error)))
            opened.page.on("request", lambda request: opened.requests.append(request.url))
            opened.page.goto(path.as_uri())
            return opened

        yield open_page
        browser.close()
