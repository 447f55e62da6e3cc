"""A model that the findings contradict is never shown to hold."""

import numpy as np
import pytest
from scipy import stats

from pdta.report.model_section import parameter_unit

pytestmark = pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
RATE, CRITICAL, MU, SIGMA = 2e-4, 0.5, -6.0, 0.8
# Every crack is found, and only now and then is the look done: no other growth rate or POD then fits better.
LOTTERY = {"pod": {"model": "step", "size": 1e-9}, "poi": 0.01}


def study_of(make_study, findings, flights, names=("spar",), method=LOTTERY, **keys):
    location = {"life": 30_000, "step": 15_000, "growth": {"model": "exponential", "rate": RATE}}
    location |= {"critical_crack": CRITICAL, "initial_crack": {"dist": "lognormal", "mu": MU, "sigma": SIGMA}}
    location |= {"limit": {"measure": "cpof", "value": 0.99}} | keys
    config = {"methods": {"eddy": method}, "locations": dict.fromkeys(names, location)}
    fleet = [{"tail": f"A{i}", "flights": own, "flights_per_year": 100} for i, own in enumerate(flights)]
    return make_study(config, aircraft=fleet, findings=findings)


def looks(location, found):
    """One look at each of 50 aircraft, in five bands of age. Half a crack is expected in all."""
    return [
        {"tail": f"A{i}", "location": location, "flights": 1000 * (1 + i % 5), "method": "eddy"}
        | {"result": "crack" if i < found else "clear", "action": "retire" if i else None}
        for i in range(50)
    ]


AGES = [1000 * (1 + i % 5) for i in range(50)]


def shown(study, location="spar"):
    row = study.plan(location, "uninspected").tables["summary"].iloc[0]
    assert row["meets_limit"] and row["model_in_doubt"] != row["shown_to_hold"]
    return row["shown_to_hold"]


@pytest.mark.parametrize("found", [3, 4])
def test_bands_that_all_lean_one_way(make_study, found):
    study = study_of(make_study, looks("spar", found), AGES)
    assert study.posterior("spar").tables["predicted"]["tail_probability"].min() > 0.05
    assert shown(study) == (stats.binom.sf(found - 1, 50, 0.01) > 0.005) == (found == 3)
    assert any("eddy found 4 cracks where the model predicts 0.5" in note.text for note in study.notes) == (found == 4)


@pytest.mark.parametrize(
    ("found", "doubted"), [((3, 3, 0), ["a", "b"]), ((2, 1, 0), []), ((9, 1, 0), ["a"]), ((5, 3, 0), ["a", "b"])]
)
def test_locations_that_all_lean_one_way(make_study, found, doubted):
    findings = [row for name, count in zip("abc", found, strict=True) for row in looks(name, count)]
    fleet = study_of(make_study, findings, AGES, names="abc").fleet()
    for table in ("aircraft", "alternatives"):
        assert sorted(fleet.tables[table].query("model_in_doubt")["location"]) == doubted
    assert fleet.tables["summary"]["model_in_doubt"].item() == bool(doubted)
    assert [note.topic for note in fleet.notes] == ["model_check"] * ("b" in doubted)


def test_a_nearly_impossible_finding(make_study):
    findings = looks("spar", 1)
    findings[0]["crack_size"] = 20.0
    assert not shown(study_of(make_study, findings, AGES))


def test_failures_are_counted_against_the_summed_hazard(make_study):
    """A growth factor with a prior has no rival, and each failure alone is plausible."""
    findings = [{"tail": f"A{i}", "location": "spar", "flights": 16_000, "result": "failure"} for i in range(4)]
    findings += [{"tail": f"A{i}", "flights": 14_000, "method": "eddy", "result": "clear"} for i in range(40)]
    method = {"pod": {"model": "step", "size": 0.1}, "poi": 0.3}
    known = {"prior": {"dist": "lognormal", "mu": 0, "sigma": 1e-4}}
    findings = [row | {"location": "spar"} for row in findings]
    flaw = {"dist": "lognormal", "mu": -5.7, "sigma": SIGMA}
    study = study_of(make_study, findings, [16_000] * 40, method=method, growth_factor=known, initial_crack=flaw)

    def above(size, flights):
        return stats.norm(-5.7 + RATE * flights, SIGMA).sf(np.log(size))

    early = above(CRITICAL, 14_000)
    late = 0.7 * (above(CRITICAL, 16_000) - early) / (1 - early - 0.3 * (above(0.1, 14_000) - early))
    (text,) = [note.text for note in study.posterior("spar").notes if "failed" in note.text]
    assert f"4 parts have failed where the model predicts {-40 * np.log((1 - early) * (1 - late)):.2g} " in text
    assert study.posterior("spar").arrays["model_in_doubt"]


@pytest.mark.parametrize(
    ("parameter", "unit"),
    [
        ("methods.flat.pod.mu", "mm"),
        ("methods.flat.pod.sigma", "mm"),
        ("methods.flat.poi", "no unit"),
        ("methods.log.pod.mu", "ln mm"),
        ("methods.log.pod.sigma", "no unit"),
        ("methods.log.false_call", "no unit"),
        ("repairs.ream.initial_crack.scale", "mm"),
        ("repairs.ream.initiation.mu", "ln flights"),
    ],
)
def test_the_unit_of_a_posterior(parameter, unit):
    methods = {"flat": {"pod": {"size_scale": "linear"}}, "log": {"pod": {"size_scale": "log"}}}
    assert parameter_unit(parameter, {"length": "mm"}, methods) == unit
