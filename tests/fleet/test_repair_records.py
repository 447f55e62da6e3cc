"""Which part a record of a repair fits, and what is refused in a list of repairs."""

import numpy as np
import pytest

import pdta
from pdta.analysis.fleet_records import aircraft_at
from pdta.inference.attribution import parts_of
from pdta.sampling.sample import Stage1


def lognormal(mu):
    return {"dist": "lognormal", "mu": mu, "sigma": 0.5}


REPAIRS = {
    "ream": {"up_to": 0.05, "initial_crack": lognormal(-3.0)},
    "bush": {"up_to": 0.15, "initial_crack": lognormal(-4.0)},
    "replace": {},
    "cold_work": {"scheduled": True, "growth_factor": 0.4},
}
PART = {
    "life": 200,
    "initial_crack": lognormal(-4.5),
    "growth": {"model": "exponential", "rate": 0.02},
    "critical_crack": 0.6,
    "repairs": REPAIRS,
    "limit": {"measure": "hazard", "value": 1e-3},
}
EDDY = {"pod": {"model": "loglogistic", "a50": 0.06, "q": 0.7}, "sizing_error": 0.1}


def config(eddy=EDDY, **keys):
    return {"methods": {"eddy": eddy}, "locations": {"hole": PART | keys}, "fleet": {"horizon_years": 1}}


def fleet(make_study, rows, config):
    """One aircraft for each row of findings."""
    aircraft = [{"tail": tail, "flights": 120, "flights_per_year": 50} for tail in rows]
    findings = [{"tail": tail, "flights": 80, "method": "eddy", "result": "crack", **row} for tail, row in rows.items()]
    return make_study(config, aircraft=aircraft, findings=findings)


def test_a_record_fits_the_repair_that_it_names_or_that_its_size_selects(make_study):
    rows = {
        "named": ({"crack_size": 0.03, "action": "Bush"}, ["bush"]),
        "small": ({"crack_size": 0.03}, ["ream"]),
        "large": ({"crack_size": 0.3, "action": "repaired"}, ["replace"]),
        "near": ({"crack_size": 0.055}, ["bush", "ream"]),
        "unmeasured": ({}, ["ream", "bush", "replace"]),
        "failed": ({"result": "failure", "method": "", "action": "repair"}, ["replace"]),
        "modified": ({"result": "replace", "method": "", "action": "cold work"}, ["cold_work"]),
    }
    study = fleet(make_study, {tail: row for tail, (row, _) in rows.items()}, config())
    fitted = {one.tail: parts_of(one, 1)[-1].history for one in aircraft_at(study.inputs, "hole")}
    assert {tail: [one.kind, *one.other_kinds] for tail, one in fitted.items()} == {
        tail: kinds for tail, (_, kinds) in rows.items()
    }


def test_a_word_of_the_log_may_mean_a_repair(make_study):
    def load(**words):
        settings = config() | {"fleet": {"findings": {"file": "findings.csv", "words": words}}}
        rows = {"A": {"action": "Sleeved"}, "B": {"action": "oversized"}, "C": {"result": "0.03 sleeved"}}
        return fleet(make_study, rows, settings).inputs.findings

    assert load(sleeved="bush", oversized="ream")["repair"].tolist() == ["bush", "ream", "bush"]
    with pytest.raises(pdta.InputError, match="'bsuh' is no result, action or repair; did you mean 'bush'"):
        load(sleeved="bsuh")


def test_an_aircraft_counts_the_error_of_a_correlation_near_1(make_study):
    rows = {"A": {"result": "clear"}}
    found = fleet(make_study, rows, config(EDDY | {"correlation": 0.9999})).fleet().tables["aircraft"].iloc[0]
    assert all(found[f"{name}_se"] >= 0.01 * found[name] > 0 for name in ("hazard", "pof", "max_hazard"))


def test_an_aircraft_gets_the_worst_repair_that_it_may_have_had(make_study):
    rows = {"ream": {"action": "ream"}, "bush": {"action": "bush"}, "near": {"crack_size": 0.055}}
    with pytest.warns(pdta.DoubtWarning, match="worst of the repairs.*near"):
        pof = fleet(make_study, rows, config()).fleet().tables["aircraft"].set_index("tail")["pof"]
    assert pof["near"] == pytest.approx(pof["ream"], rel=0.02)
    assert pof["ream"] > 10 * pof["bush"]


@pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
def test_a_planned_replacement_is_overdue_until_it_is_on_record(make_study):
    keys = {"plans": {"modify": {"replacements": {"with": "cold_work", "at": 80}}}, "current_plan": "modify"}
    rows = {"done": {"result": "replace", "method": "", "action": "cold_work"}, "not": {"result": "clear"}}
    table = fleet(make_study, rows, config(**keys)).fleet().tables["aircraft"].set_index("tail")
    assert table["overdue"].to_dict() == {"done": False, "not": True}
    assert table["pof"]["done"] < 1e-3 * table["pof"]["not"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pdta.notes.DoubtWarning")
def test_a_repair_learns_its_own_prior_from_its_own_parts(make_study):
    """Unmeasured cracks and correlated misses on reamed holes, against a posterior on a grid."""
    from scipy.special import expit, ndtr, ndtri

    repairs = REPAIRS | {
        "ream": {"up_to": 0.05, "initial_crack": lognormal({"prior": {"dist": "normal", "mean": -4, "sd": 0.7}})}
    }
    pasts = ["ccc"] * 9 + ["ccx"] * 5 + ["cx"] * 3
    findings = []
    for tail, past in enumerate(pasts):
        findings.append({"tail": tail, "flights": 50, "result": "crack", "action": "ream"})
        for n, seen in enumerate(past):
            row = {"result": "clear"} if seen == "c" else {"result": "crack", "action": "replace"}
            findings.append({"tail": tail, "flights": 70 + 10 * n, **row})
    study = make_study(
        config(EDDY | {"poi": 0.9, "correlation": 0.7, "false_call": 0.1}, repairs=repairs),
        aircraft=[{"tail": tail, "flights": 90, "flights_per_year": 50} for tail in range(len(pasts))],
        findings=[row | {"method": "eddy"} for row in findings],
    )
    mu, flaw, score = np.ix_(np.linspace(-7, -1.5, 111), np.linspace(-5, 5, 81), np.linspace(-5, 5, 61))
    masses, posterior = np.exp(-(flaw**2 + score**2) / 2), np.exp(-((mu.ravel() + 4) ** 2) / 0.98)
    for past in pasts:
        chance = masses
        for n, seen in enumerate(past):
            size = np.exp(mu + 0.5 * flaw + 0.02 * (20 + 10 * n))
            sees = ndtr((ndtri(expit(np.pi / np.sqrt(3) / 0.7 * np.log(size / 0.06))) + 0.7**0.5 * score) / 0.3**0.5)
            called = 0.9 * (sees + 0.1 * (1 - sees))
            chance = chance * (called if seen == "x" else 1 - called) * (size < 0.6)
        posterior = posterior * chance.sum(axis=(1, 2))
    mean = np.average(mu.ravel(), weights=posterior)
    draws = study.posterior("hole").arrays["draws.repairs.ream.initial_crack.mu"]
    assert draws.mean() == pytest.approx(mean, abs=0.03)
    assert draws.std() == pytest.approx(np.average((mu.ravel() - mean) ** 2, weights=posterior) ** 0.5, rel=0.1)


def test_every_kind_of_part_is_stored(make_study):
    model = make_study({"locations": {"hole": PART}}).model("hole")
    again = Stage1.from_arrays(model.stage1.to_arrays())
    assert list(again.repairs) == ["ream", "bush", "cold_work"]
    assert all(np.array_equal(again[name].log_sizes, model.stage1[name].log_sizes) for name in again.repairs)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"repairs": {"ream": {"up_to": 0.05}}}, "no repair covers a crack above 0.05"),
        ({"repairs": {"a": {}, "b": {}}}, "have no up_to, so they take the same cracks"),
        ({"repairs": {"a": {"up_to": 0.1}, "b": {"up_to": 0.1}, "c": {}}}, "have an up_to of 0.1"),
        ({"repairs": {"a": {"scheduled": True, "up_to": 0.1}, "c": {}}}, "takes no up_to"),
        (
            {"repairs": {"a": {"scheduled": True}}, "plans": {"p": {"inspections": {"method": "eddy", "at": 9}}}},
            "none takes",
        ),
        ({"repair_cost": 3}, "repair_cost is for a location with one repair"),
        ({"repairs": {"Eddy": {}}}, "could not tell it from"),
        ({"repairs": {"a": {"initial_crack": 0.9}}}, r"repairs\.a\.initial_crack.*no smaller than the critical size"),
        ({"repairs": {"a": {"toughness": 30}}}, r"repairs\.a.*needs a geometry"),
        ({"repairs": {"a": {"initiation": 30}}}, "initiation and initiation_size go together"),
        (
            {"plans": {"p": {"replacements": {"with": "cold_wrok", "at": 9}}}},
            "not a repair of this location.*cold_work",
        ),
        (
            {"plans": {"p": {"replacements": [{"with": "ream", "at": 9}, {"with": "bush", "every": 3}]}}},
            "both follow flight 9",
        ),
    ],
)
def test_a_faulty_list_is_refused_with_its_cause(make_study, keys, cause):
    with pytest.raises(pdta.InputError, match=cause):
        make_study({"methods": {"eddy": EDDY}, "locations": {"hole": PART | keys}})


def test_a_record_of_an_unknown_repair_is_refused_with_the_known_ones(make_study):
    with pytest.raises(pdta.InputError, match=r"sleeve.*bush"):
        fleet(make_study, {"A": {"action": "sleeve"}}, config())
