"""The search against every schedule put through stage 2 on every flight, on small random problems."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import pdta
from pdta.physics.families import Uncertain
from pdta.physics.repairs import RepairCosts
from pdta.planning import bound, cheapest, window_risk, windows
from pdta.planning.lookups import kinds_of
from pdta.planning.problem import Allowance, Problem
from pdta.planning.proposal import Setting, confirmed
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit
from pdta.risk.rpi import MEASURES

LIFE = 90
COARSE = Fineness(cells=-3)
REPAIRS = ("poor", "as new", "ideal", "poor and uncertain", "as new and uncertain", "poor, as built uncertain")
BY_SIZE = 100  # from this seed on, there are kinds of repair, false calls, correlated looks and often a replacement


def random_model(rng, repairs, scatter, by_size):
    def flaw(name, scale, uncertain):
        def make(scale):
            return pdta.distribution("weibull", shape=1.1, scale=scale)

        if uncertain:
            draws[f"{name}.scale"] = scale * rng.lognormal(0, 0.2, 7)
            return {"variables": variables, "uncertain": {"initial_crack": Uncertain(name, make, {"scale": None})}}
        return {"variables": variables | {"initial_crack": make(scale)}}

    draws = {}
    variables = {
        "rate": pdta.Fixed(rng.uniform(0.035, 0.055)),
        "growth_factor": pdta.distribution("lognormal", mu=0, sigma=0.05) if scatter else pdta.Fixed(1.0),
        "beta": pdta.Fixed(1.0),
        "toughness": pdta.Fixed(20.0),
        "critical_crack": pdta.Fixed(rng.uniform(0.2, 0.5)),
    }
    stress = pdta.distribution("gumbel", loc=12.0, scale=1.0)
    physics = {"growth": pdta.Exponential(), "geometry": pdta.ConstantBeta(), "max_stress": stress}
    new = pdta.Detail(**physics, **flaw("new", 0.005, "uncertain" in repairs))
    repaired = None if repairs == "ideal" else new
    if "poor" in repairs:
        repaired = pdta.Detail(**physics, **flaw("poor", rng.uniform(0.015, 0.05), "and uncertain" in repairs))
    if by_size:
        reamed, modified = (pdta.Detail(**physics, **flaw("", scale, False)) for scale in (0.012, 0.01))
        repaired = [
            pdta.Repair("ream", reamed, up_to=0.02),
            pdta.Repair("bush", repaired, up_to=0.06),
            pdta.Repair("renew", new),
            pdta.Repair("modify", modified, scheduled=True),
        ]
    site = pdta.Site(new, repaired).given(draws)
    model = pdta.RiskModel(site, pdta.stage1(site, LIFE), LIFE, 7 if draws else 1)
    model.most_work = 0  # no refining, since every schedule must be scored on the same histories
    return model


class Enumeration:
    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.model = random_model(rng, REPAIRS[seed % len(REPAIRS)], seed % 5 == 2, seed >= BY_SIZE)
        methods, slots = [(2, 5), (1, 7), (3, 4), (2, 5)][seed % 4]
        self.candidates = tuple(sorted(rng.choice(np.arange(15, LIFE, 4), slots, replace=False).tolist()))
        self.methods = tuple(
            pdta.Method(f"m{n}", pdta.LogLogisticPod(rng.uniform(0.006, 0.03) * 3**n, 0.5), poi=rng.choice([1.0, 0.9]))
            for n in range(methods)
        )
        self.replacements = []
        if seed >= BY_SIZE:
            self.methods = tuple(
                replace(
                    method, correlation=[0.6, 1.0, 0.0][(seed + n) % 3], false_call=[0.15, 0.0][(seed // 2 + n) % 2]
                )
                for n, method in enumerate(self.methods)
            )
            flight = self.candidates[1] if seed % 2 else 30
            self.replacements = [(flight, ["modify", "renew"][seed % 2])] if seed % 4 else []
        self.choices = np.array(list(itertools.product(range(methods + 1), repeat=slots)))
        risks = [self.model.drawn(self.schedule(row), np.arange(1, LIFE + 1), COARSE) for row in self.choices]
        self.repairs = [risk.mean(self.model.draws).repairs[..., 0] for risk in risks]
        self.means = np.array([risk.mean(self.model.draws).measures()[..., 0] for risk in risks])
        self.drawn = np.array([risk.measures() for risk in risks])

    def schedule(self, row):
        looks = [(at, self.methods[n - 1]) for at, n in zip(self.candidates, row, strict=True) if n]
        return pdta.schedule_of(looks + self.replacements)

    def risk(self, measure, quantile):
        row = MEASURES.index(measure)
        return self.means[:, row] if quantile is None else np.quantile(self.drawn[:, row], quantile, axis=-1)

    def random_limits(self, rng, measures, rank):
        """Each is held by about the share `rank` of the schedules."""
        quantile = 0.8 if len(self.model.draws) > 1 and rng.random() < 0.5 else None
        peaks = {measure: self.risk(measure, quantile).max(axis=1) for measure in measures}
        return [Limit(name, min(1.003 * np.quantile(peak, rank), 0.9), quantile) for name, peak in peaks.items()]

    def holds_until(self, limits):
        over = np.any([self.risk(limit.measure, limit.quantile) > limit.value for limit in limits], axis=0)
        return np.where(over.any(axis=1), over.argmax(axis=1), LIFE)

    def priced(self, rng):
        """Whole, decimal or changing prices, and sometimes a cost of repair; then the cost of every schedule."""
        digits, repair_cost = rng.integers(3), rng.choice([0.0, 0.0, 6.0])
        prices = np.round(rng.uniform(0.6, 7, (len(self.methods), 2)), digits)[:, [0, int(digits == 2)]]
        methods = [replace(m, costs=((0, a), (LIFE, b))) for m, (a, b) in zip(self.methods, prices, strict=True)]
        table = np.array([[0, *(method.cost(at) for method in methods)] for at in self.candidates])
        kinds = range(len(self.model.site.repairs))
        repair_costs = RepairCosts(tuple(((0, repair_cost * (1 + n)), (LIFE, repair_cost * 2**n)) for n in kinds))
        repairs = [
            np.sum(chances * repair_costs.at([one.flight for one in self.schedule(row)]))
            for row, chances in zip(self.choices, self.repairs, strict=True)
        ]
        return tuple(methods), repair_costs, table[np.arange(len(table)), self.choices].sum(axis=1) + repairs

    def search(self, limits, methods, repair_cost, work=math.inf):
        def search(setting):
            problem = Problem(setting, methods, self.candidates, repair_cost, LIFE)
            return cheapest.cheapest(problem, Allowance(work=work), lambda text: None)

        proposal, verdict = confirmed(
            search, self.model, limits, start=COARSE, replacements=pdta.schedule_of(self.replacements)
        )
        chosen = {one.flight: methods.index(one.methods[0]) + 1 for one in proposal.schedule if one.methods}
        (row,) = np.flatnonzero((self.choices == [chosen.get(at, 0) for at in self.candidates]).all(axis=1))
        return proposal, verdict, row


enumeration = cache(Enumeration)
SLOW_SEEDS = (*range(3, 30), *range(BY_SIZE + 2, BY_SIZE + 6))
SEEDS = [*range(3), BY_SIZE, BY_SIZE + 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in SLOW_SEEDS)]
LIMITED = [("sfpof",), ("hazard",), ("cpof",), MEASURES]
WAYS = {
    "life by life": {"WINDOW_SHARES": (1e-9, 1e-9)},
    "whole": {"FEW_SCHEDULES": cheapest.FEW_SCHEDULES},
    "by windows": {"WINDOW_SHARES": (1e9, 1e9), "FIRST_EFFORT": 2},
}


@pytest.fixture(autouse=True)
def leave_it_to_the_bound(monkeypatch):
    """The usual first pass would all but enumerate problems this small."""
    monkeypatch.setattr(cheapest, "FIRST_WIDTH", 1)
    monkeypatch.setattr(cheapest, "FIRST_EFFORT", 30)
    monkeypatch.setattr(cheapest, "FEW_SCHEDULES", 0)
    monkeypatch.setattr(cheapest, "LEAST_FOR_WINDOWS", 0)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("measures", LIMITED, ids="+".join)
@pytest.mark.parametrize("way", ["life by life", "whole", pytest.param("by windows", marks=pytest.mark.slow)])
def test_the_search_finds_and_proves_the_cheapest(seed, measures, way, monkeypatch):
    for name, value in WAYS[way].items():
        monkeypatch.setattr(cheapest, name, value)
    every, rng = enumeration(seed), np.random.default_rng([seed, LIMITED.index(measures)])
    for rank in (0.08, 0.4):
        limits, (methods, repair_cost, costs) = every.random_limits(rng, measures, rank), every.priced(rng)
        holds_until = every.holds_until(limits)
        proposal, verdict, row = every.search(limits, methods, repair_cost)
        assert holds_until[row] == holds_until.max()
        assert verdict.holds == (holds_until.max() == LIFE)
        assert costs[row] == pytest.approx(costs[holds_until == holds_until.max()].min(), rel=1e-8)
        assert proposal.gap == (0 if verdict.holds else None)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("measure", MEASURES)
def test_no_schedule_has_less_risk_than_its_window_or_less_to_pay(seed, measure, monkeypatch):
    monkeypatch.setattr(windows, "GROWTH", 1e9)
    monkeypatch.setattr(window_risk, "MOST_FAILURES", math.inf if seed % 2 else 0.0)
    every, rng = enumeration(seed), np.random.default_rng(seed)
    (limit,), (methods, repair_cost, _) = every.random_limits(rng, [measure], 0.5), every.priced(rng)
    replacements = pdta.schedule_of(every.replacements)
    setting = Setting(kinds_of(every.model, COARSE, [limit], replacements), (limit,), LIFE, (), replacements)
    problem = Problem(setting, methods, every.candidates, repair_cost, LIFE)
    choices = np.zeros((len(every.choices), len(problem.slots)), dtype=int)
    choices[:, np.searchsorted(problem.slots, every.candidates)] = every.choices
    allowed = [np.isin(own, problem.open_choices(slot)) for slot, own in enumerate(choices.T)]
    holds = np.all([*allowed, every.holds_until([limit]) == LIFE], axis=0)
    choices, usage = choices[holds], every.risk(measure, limit.quantile)[holds] / limit.value
    prices = problem.prices[np.arange(len(problem.slots)), choices]
    paths, risk = windows.Windows(problem), window_risk.WindowRisk(problem, limit)
    while paths.lengthen(prices.sum(axis=1).max(initial=0) + 1e-9, math.inf, Allowance()):
        for passed in range(paths.length, len(problem.ends)):
            digits = choices[:, passed - paths.length : passed] * (len(methods) + 1) ** np.arange(paths.length)[::-1]
            keys, row = np.unique(digits.sum(axis=1), return_inverse=True)
            least = risk.least_usage(passed, keys, paths.length, Allowance())[row]
            assert (least <= usage[:, problem.ends[passed] - 1] + 1e-9).all()
            assert (paths.to_go(choices[:, :passed]) <= prices[:, passed:].sum(axis=1) + 1e-9).all()
    assert paths.length == len(problem.slots)
    if measure == "sfpof" and seed < BY_SIZE and len(every.model.draws) == 1:  # the last window is a whole schedule
        assert least == pytest.approx(usage[:, -1], rel=0.1, abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_limit_that_cannot_be_held_gives_the_schedule_that_holds_longest(seed):
    every, rng = enumeration(seed), np.random.default_rng(seed)
    limits = [limit.scaled(0.7) for limit in every.random_limits(rng, [MEASURES[seed % 3]], 0)]
    (methods, repair_cost, costs), holds_until = every.priced(rng), every.holds_until(limits)
    proposal, verdict, row = every.search(limits, methods, repair_cost)
    assert verdict.limit_flight == proposal.out_of_reach == holds_until.max() + 1 == holds_until[row] + 1
    assert costs[row] == pytest.approx(costs[holds_until == holds_until.max()].min(), rel=1e-8)


def test_a_search_cut_short_has_a_true_gap():
    gaps = []
    for seed, work in itertools.product(range(4), (0, *np.geomspace(1e4, 5e5, 9))):
        every, rng = enumeration(seed), np.random.default_rng(seed)
        limits, (methods, repair_cost, costs) = every.random_limits(rng, ["sfpof"], 0.3), every.priced(rng)
        holds = every.holds_until(limits) == LIFE
        proposal, verdict, row = every.search(limits, methods, repair_cost, work)
        assert verdict.holds == holds[row]
        if verdict.holds:
            assert costs[row] * (1 - proposal.gap) <= costs[holds].min() * (1 + 1e-8)
            gaps.append(proposal.gap)
    assert any(0 < gap < 1 for gap in gaps)


@pytest.mark.parametrize("seed", [0, BY_SIZE])
def test_the_search_stays_exact_with_no_room_for_most_of_its_tables(monkeypatch, seed):
    monkeypatch.setattr("pdta.planning.pasts.MOST_KEPT", 1)
    monkeypatch.setattr(bound, "MOST_PER_SLOT", 500)
    monkeypatch.setattr(bound, "MOST_KEPT", 1000)
    monkeypatch.setattr("pdta.planning.lookups.MOST_KEPT", 400)
    every, rng = enumeration(seed), np.random.default_rng(0)
    limits, (methods, repair_cost, costs) = every.random_limits(rng, ["cpof"], 0.2), every.priced(rng)
    _, _, row = every.search(limits, methods, repair_cost)
    assert costs[row] == pytest.approx(costs[every.holds_until(limits) == LIFE].min(), rel=1e-8)


def test_these_problems_include_inspections_that_raise_the_risk():
    every = enumeration(3)
    peak = every.risk("sfpof", None).max(axis=1).reshape((len(every.methods) + 1,) * len(every.candidates))
    assert any((np.delete(peak, 0, axis) > 1.5 * np.take(peak, [0], axis)).any() for axis in range(peak.ndim))
