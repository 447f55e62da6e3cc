"""Kinds of repair, false calls, correlated looks and replacements, against the flight-by-flight simulator."""

import numpy as np
import pytest

from pdta.analysis import build
from pdta.risk.crack_sizes import QUANTILES
from pdta.risk.outcomes import OUTCOMES
from pdta.risk.simulator import Parts, binomial_error, maintain, simulate

pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")

LIFE = 120


def lognormal(median, sigma):
    return {"dist": "lognormal", "mu": float(np.log(median)), "sigma": sigma}


PART = {
    "life": LIFE,
    "initial_crack": lognormal(0.02, 0.8),
    "growth": {"model": "exponential", "rate": 0.035},
    "geometry": {"model": "constant"},
    "toughness": 20,
    "max_stress": {"dist": "gumbel", "loc": 12, "scale": 1.5},
    "critical_crack": 0.6,
    "limit": {"measure": "hazard", "value": 0.5},
}
REPAIRS = {
    "ream": {"up_to": 0.06, "cost": 2, "initial_crack": lognormal(0.04, 0.5), "growth_factor": 1.3},
    "bush": {"up_to": 0.15, "cost": {0: 10, LIFE: 22}, "geometry": {"model": "constant", "beta": 1.4}},
    "renew": {"cost": 100},
    "cold_work": {"scheduled": True, "cost": 7, "initiation": lognormal(12, 0.7), "initiation_size": 0.1},
}
LOOKS = [{"method": "eddy", "at": [15, 25, 35, 50, 70, 85, 95, 105]}, {"method": "visual", "at": [35, 45, 95]}]
MODIFY = {"inspections": LOOKS, "replacements": [{"with": "cold_work", "at": 70}]}


def config(plan, correlation=0.6, false_call=0.1, **keys):
    eddy = {"pod": {"model": "loglogistic", "a50": 0.1, "q": 1.2}, "poi": 0.9, "cost": 1}
    visual = {"pod": {"model": "lognormal", "mu": -1.5, "sigma": 0.8}, "correlation": 0.9, "false_call": false_call / 2}
    methods = {"eddy": eddy | {"correlation": correlation, "false_call": false_call}, "visual": visual}
    return {"methods": methods, "locations": {"part": PART | {"plans": {"plan": plan}} | keys}}


def site_and_schedule(study, last=LIFE):
    plan = study.inputs.config.locations["part"].plans["plan"]
    return study.model("part").site, build.schedule(study.inputs, plan, last)


def assert_close(value, counts, sites, error=0.0):
    """Within five errors, since hundreds of values are compared."""
    scores = (value - counts / sites) / (np.hypot(error, binomial_error(np.asarray(value), sites)) + 1 / sites)
    assert np.abs(scores).max() < 5, np.round(scores, 1)


def assert_agrees(study, sites):
    site, schedule = site_and_schedule(study)
    model = study.model("part")
    model.most_work = 3e6  # far finer than the simulation can tell
    solved, simulated = model.assess(schedule, np.arange(1, LIFE + 1)), simulate(site, schedule, LIFE, sites, seed=2)
    assert simulated.failures.sum() > 0.01 * sites
    assert simulated.by_repair.sum(axis=0).min() > 0.05 * sites
    assert_close(solved["sfpof"], simulated.overloaded, sites, solved.error[0])
    assert_close(solved["cpof"], simulated.failures.cumsum(), sites, solved.error[2])
    assert_close(solved.by_repair, simulated.by_repair, sites, 0.003 + 0.03 * (model.stage1.method != "auto"))
    return solved


@pytest.mark.parametrize("sites", [30_000, pytest.param(300_000, marks=pytest.mark.slow)])
def test_three_kinds_of_repair_false_calls_correlated_looks_and_a_replacement(make_study, sites):
    assert_agrees(make_study(config(MODIFY, repairs=REPAIRS)), sites)


def test_a_replacement_also_replaces_an_ideal_repair(make_study):
    assert_agrees(make_study(config(MODIFY, repairs=REPAIRS | {"renew": {"initial_crack": "ideal"}})), 20_000)


@pytest.mark.slow
def test_correlated_looks_up_to_a_correlation_of_one(make_study):
    plan, risks = {"inspections": {"method": "eddy", "first": 40, "every": 10}}, []
    for correlation in (0, 0.5, 0.95, 1):
        risks.append(assert_agrees(make_study(config(plan, correlation, 0.0)), 20_000)["cpof"][-1])
    assert risks == sorted(risks)
    assert risks[-1] > 3 * risks[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["monte-carlo", "scis-h1", "scis-h2", "scis-hstar", "cross-entropy"])
def test_every_sampler(make_study, method):
    stage1 = {"method": method, "samples": 4000, "plan": "plan"}
    assert_agrees(make_study(config(MODIFY, repairs=REPAIRS, stage1=stage1)), 40_000)


class Fleet:
    """Simulated sites, for a test to fly and maintain step by step."""

    def __init__(self, site, sites, kind=""):
        self.site, self.rng, self.sound = site, np.random.default_rng(3), np.ones(sites, dtype=bool)
        self.fitted = [Parts(site.kinds[kind], np.arange(sites), self.rng)]

    def fly(self):
        for parts in self.fitted:
            self.sound[parts.places[parts.fly()]] = False

    def maintain(self, inspection):
        self.fitted, chosen = maintain(self.fitted, inspection, self.site.repairs, len(self.sound), self.rng)
        return chosen

    @property
    def sizes(self):
        sizes = np.zeros(len(self.sound))
        for parts in self.fitted:
            sizes[parts.places] = parts.size
        return sizes


def test_the_tables_of_crack_sizes_and_of_repairs(make_study):
    study = make_study(config(MODIFY, repairs=REPAIRS))
    (site, schedule), tables = site_and_schedule(study), study.plan("part", "plan").tables
    cracks, fleet = tables["cracks"].set_index(["flight", "when"]), Fleet(site, 60_000)
    shares, done, cost = np.array(list(QUANTILES.values())), 0, 0

    def compare(flight, when):
        sizes, claimed = fleet.sizes[fleet.sound], cracks.loc[flight, when].to_numpy()
        allowed = 5 * binomial_error(shares, len(sizes))
        assert np.all((sizes[:, None] < claimed / 1.03).mean(axis=0) < shares + allowed), (flight, when)
        assert np.all((sizes[:, None] <= claimed * 1.03).mean(axis=0) > shares - allowed), (flight, when)

    for before, inspection in zip([0, *(one.flight for one in schedule)], schedule, strict=False):
        for _ in range(inspection.flight - before):
            fleet.fly()
        compare(inspection.flight, "before")
        chances = np.bincount(fleet.maintain(inspection)[fleet.sound] + 1, minlength=5)[1:] / len(fleet.sound)
        done, cost = done + chances, cost + chances * [2, 10 + inspection.flight / 10, 100, 7]
        compare(inspection.flight, "after")
    repairs, summary = tables["repairs"], tables["summary"].iloc[0]
    assert repairs["repair"].tolist() == list(REPAIRS)
    assert repairs["expected"].to_numpy() == pytest.approx(done, rel=0.02)
    assert repairs["cost"].to_numpy() == pytest.approx(cost, rel=0.02)
    assert summary["expected_cost"] == pytest.approx(8 + cost.sum(), rel=0.02)
    assert tables["replacements"][["flight", "repair"]].to_numpy().tolist() == [[70, "cold_work"]]


def test_a_false_call_or_a_replacement_is_no_outcome(make_study):
    plan = {
        "inspections": {"method": "eddy", "at": [10, 20, 30, 38, 44]},
        "replacements": {"with": "cold_work", "at": 30},
    }
    keys = {"retirement": {"dist": "uniform", "low": 25, "high": 55}, "large_crack": 0.12}
    early = {"initial_crack": None, "initiation": lognormal(15, 1.0), "initiation_size": 0.12, "growth_factor": 3}
    study = make_study(config(plan, 0.7, 0.25, repairs=REPAIRS, **keys, **early))
    site, schedule = site_and_schedule(study)
    fleet, due = Fleet(site, 60_000), {one.flight: one for one in schedule}
    last = np.rint(fleet.rng.uniform(25, 55, len(fleet.sound)))
    outcome, looks = np.full(len(last), -1), 0
    for flight in range(1, 56):
        fleet.fly()
        outcome[(outcome < 0) & ~fleet.sound] = OUTCOMES.index("failed")
        if flight in due:
            looks += np.count_nonzero(outcome < 0)
            found, false = np.zeros((2, len(last)), dtype=bool)
            for parts in fleet.fitted:
                found[parts.places], false[parts.places] = parts.look(due[flight].methods[0])
            outcome = np.where((outcome < 0) & found, OUTCOMES.index("found_small") + (fleet.sizes >= 0.12), outcome)
            if due[flight].replacement:
                fleet.maintain(due[flight])
            else:
                for parts in fleet.fitted:
                    parts.remove(false[parts.places])
                fleet.fitted.append(Parts(site.kinds["ream"], np.flatnonzero(false), fleet.rng))
        outcome = np.where((outcome < 0) & (last == flight), fleet.sizes > 0, outcome)
    solved = study.plan("part", "plan").tables["outcomes"].iloc[0]
    assert np.bincount(outcome).min() > 100
    assert_close(solved[list(OUTCOMES[:5])].to_numpy(float), np.bincount(outcome), len(last), 0.001)
    assert solved["inspections"] == pytest.approx(looks / len(last), rel=0.01)


@pytest.mark.parametrize(
    ("correlation", "second", "kind"),
    [
        (0.6, "clear", "ream"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [(1, "clear", ""), (0.6, "crack", ""), (1, "crack", "ream")]
        ),
    ],
)
def test_an_aircraft_carries_its_past_looks_into_its_future(make_study, correlation, second, kind):
    """Of simulated parts, those that had the same past are flown on. It is booked for a look before it next flies."""
    start = 20 if kind else 0
    past, now = {start + 15: "clear", start + 25: second, start + 33: "clear"}, start + 35
    findings = [{"flights": flight, "result": result, "action": "none"} for flight, result in past.items()]
    findings += [{"flights": start, "result": "crack", "action": kind}] if kind else []
    work = {now: "eddy", now + 8: "eddy", now + 16: "eddy", now + 28: "cold_work", now + 40: "eddy"}
    plan = {"inspections": {"method": "eddy", "at": [at for at, name in work.items() if name == "eddy"]}}
    plan["replacements"] = {"with": "cold_work", "at": now + 28}
    study = make_study(
        config(plan, correlation, repairs=REPAIRS) | {"fleet": {"horizon_years": 1, "bookings": "bookings.csv"}},
        aircraft=[{"tail": "A", "flights": now, "flights_per_year": 50}],
        findings=[{"tail": "A", "method": "eddy", **row} for row in findings],
        bookings=[{"tail": "A", "location": "part", "flights": at, "method": name} for at, name in work.items()],
    )
    site, schedule = site_and_schedule(study)
    due, fleet = {one.flight: one for one in schedule}, Fleet(site, 200_000, kind)
    (parts,), repairs = fleet.fitted, 0
    for flight in range(start + 1, now + 1):
        fleet.fly()
        if flight in past:
            parts.remove(np.any(parts.look(schedule[0].methods[0]), axis=0) != (past[flight] == "crack"))
    parts.remove(~fleet.sound[parts.places])
    alike = np.isin(np.arange(len(fleet.sound)), parts.places)
    for flight in range(now, now + 50):
        if flight in due:
            repairs += np.count_nonzero((fleet.maintain(due[flight]) >= 0) & fleet.sound & alike)
        fleet.fly()
    tables = study.fleet().tables
    row, failed = tables["aircraft"].iloc[0], np.count_nonzero(alike & ~fleet.sound)
    assert failed > 100
    assert_close(row["pof"], failed, alike.sum(), row["pof_se"])
    assert tables["summary"]["expected_repairs"].iloc[-1] == pytest.approx(repairs / alike.sum(), rel=0.03)
