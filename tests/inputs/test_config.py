"""The config as people write it, and what is said when it is wrong."""

import datetime
import pickle
import subprocess
import sys

import pytest

from pdta import maxima

HOLE = """\
units: us
hours_per_flight: 2
methods:
  eddy: {pod: {model: step, size: 0.05}}
locations:
  hole: &hole
    life: 30000
    initial_crack: {dist: weibull, shape: 1, scale: 6e-3}
    growth: {model: exponential, rate: 1e-4}
    geometry: {model: hole, radius: 0.125, width: 1.046}
    toughness: {dist: normal, mean: 35, sd: 3.1}
    max_stress: {dist: gumbel, loc: 14.6, scale: 1.31}
    critical_crack: 0.39
    plans:
      none:
      base: {inspections: [{method: eddy, at: [9000, 5000]}]}
"""
PRIOR = "{prior: {dist: uniform, low: 1, high: 2}}"
NORMAL = "dist: normal, mean: 35, sd: 3.1"
FLAW = "initial_crack: {dist: weibull, shape: 1, scale: 6e-3}"
PLAN = "{inspections: [{method: eddy, at: [9000, 5000]}]}"
CRITICAL = "critical_crack: 0.39"


@pytest.fixture
def hole(study):
    return study.write("config.yaml", HOLE)


def location(study, **overrides):
    return study.load({f"locations.hole.{key}": value for key, value in overrides.items()}).config.locations["hole"]


def test_exponents_are_numbers_and_names_keep_their_spelling(hole):
    hole.edit("none:", "no: {}\n      007: {}\n      1.10: {}\n      every 6 000 é: {}").append(
        "config.yaml", "limit: {value: 1e-7}"
    )
    config = hole.load().config
    assert config.limit[0].value == 1e-7
    assert config.locations["hole"].growth.rate == 1e-4
    assert list(config.locations["hole"].plans) == ["007", "1.10", "base", "every 6 000 é", "no"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_encodings_and_line_ends(hole, encoding):
    hole.write("config.yaml", ("title: Étude\xa0à Genève\n" + HOLE).replace("\n", "\r\n").encode(encoding))
    assert hole.load().config.title == "Étude à Genève"


def test_merged_keys_can_be_replaced_and_undone_and_overrides_hit_one_copy(hole):
    hole.append("config.yaml", "  b: {life: 100, <<: *hole, toughness: null, max_stress: null}\n  c: *hole")
    locations = hole.load(
        {"locations.c.plans.base.inspections.0.at": [7], "locations.c.stage1.samples": 9}
    ).config.locations
    assert (locations["b"].life, locations["b"].toughness, locations["b"].critical_crack) == (100, None, 0.39)
    assert [locations[name].plans["base"].inspections[0].at for name in ("c", "hole")] == [(7,), (5000, 9000)]
    hole.refused("cannot set", overrides={"locations.hole.plans.base.inspections.3.at": 5})


def test_the_order_of_keys_plays_no_part(hole):
    lines = HOLE.splitlines(keepends=True)
    first = hole.load().config.model_dump_json()
    hole.write("config.yaml", "".join(lines[4:6] + lines[6:13][::-1] + [lines[13], lines[15], lines[14]] + lines[:4]))
    assert hole.load().config.model_dump_json() == first


def test_hours_become_flights(hole):
    plan = {"p": {"inspections": {"method": "eddy", "first": "6000 h", "every": "1001.9 h", "until": "8004h"}}}
    scale = {"prior": {"dist": "uniform", "low": "100 h", "high": "301 h"}}
    life = {"dist": "weibull", "shape": 4, "scale": scale}
    got = location(
        hole, life="9000 h", plans=plan, retirement="500 h", initial_crack=None, initiation=life, initiation_size=0.02
    )
    assert (got.life, got.retirement) == (4500, 250)
    assert list(got.plans["p"].inspections[0].flights(got.life)) == [3000, 3501, 4002]
    assert got.initiation.priors["scale"].params == {"low": 50, "high": 150.5}


def test_both_spellings_of_a_mixture_agree(hole):
    parts = [{"dist": "normal", "mean": 30, "sd": 2}, {"dist": "scipy.gamma", "a": 100, "scale": 0.4}]
    beside = location(hole, toughness={"dist": "mixture", "weights": [0.25, 0.75], "components": parts})
    within = [part | {"weight": weight} for part, weight in zip(parts, [0.25, 0.75], strict=True)]
    assert location(hole, toughness={"dist": "mixture", "components": within}) == beside
    assert beside.toughness.components[1].params == {"scale": 0.4, "a": 100}


@pytest.mark.parametrize(
    "cost", ["{2000 h: 9, 0: 5}", "[[0, 5], [1000, 9]]", "[{flights: 0, cost: 5}, {flights: 1e3, cost: 9}]"]
)
def test_cost_tables(hole, cost):
    inputs = hole.edit("size: 0.05}", f"size: 0.05}}, cost: {cost}").load()
    assert inputs.cost("eddy").to_numpy().tolist() == [[0, 5], [1000, 9]]


def test_the_nearest_limit_is_in_force(hole):
    config = hole.load(
        {"locations.hole.limit": [{"measure": "cpof", "value": 0.01}], "locations.hole.plans.base.limit.value": 1e-5}
    ).config
    assert [(one.measure, one.value) for one in config.limit] == [("sfpof", 1e-7)]
    assert [config.limits("hole", plan)[0].value for plan in (None, "none", "base")] == [0.01, 0.01, 1e-5]


def test_a_teardown_stands_in_for_the_flaw(study):
    assert (
        study.edit("    initial_crack: {dist: lognormal}\n", "").load().config.locations["spar"].initial_crack.dist
        == "auto"
    )


def test_dates_and_windows_paths(study):
    (study.folder / "my data").mkdir()
    (study.folder / "usage.csv").rename(study.folder / "my data" / "usage.csv")
    inputs = study.edit("usage.csv", "my data\\usage.csv").edit("2025-01-31", "31 Jan 2025").load()
    assert (inputs.as_of, len(inputs.usage)) == (datetime.date(2025, 1, 31), 3)
    study.edit("31 Jan 2025", "03/04/2025").refused("fleet.as_of", "day or the month")


WRONG = [
    ("toughness:", "toughnes:", "line 11, locations.hole.toughnes", "did you mean 'toughness'"),
    ("life:", "lief:", "line 7", "did you mean 'life'"),
    ("sd: 3.1", "sdev: 3.1", "toughness.sdev", "did you mean 'sd'"),
    (CRITICAL, "life: 5", "line 13", "duplicate key, also on line 7"),
    ("units: us", "", "units", "required"),
    ("units: us", "units: metric", "units", "us, si"),
    ("exponential", "exponental", "growth", "did you mean 'exponential'"),
    ("model: exponential, ", "", "growth", "`model`"),
    ("dist: normal", "dist: normall", "toughness.dist", "did you mean 'normal'"),
    ("life: 30000", "life: 30,000", "life", "thousands separator"),
    ("life: 30000", "life: true", "life", "expected a number"),
    ("life: 30000", "life: 300.5", "life", "whole number"),
    ("[9000, 5000]", "[4,615, 6,923]", "at", "4,615 reads as two numbers"),
    ("sd: 3.1", "sd: 3,1", "toughness.1", "comma has split a number"),
    (CRITICAL, "critical_crack:", "critical_crack", "no value"),
    (CRITICAL, "critical_crack: -1", "critical_crack", "above 0"),
    (CRITICAL, "critical_crack: nan", "critical_crack", "finite"),
    ("    life", "\tlife", "line 7", "not tabs"),
    ("rate: 1e-4}", "rate: 1e-4", "line 10", "not valid YAML"),
    ("sd: 3.1", "sd: 0", "toughness", "sd must be above 0"),
    (", sd: 3.1", "", "toughness", "normal needs sd"),
    ("sd: 3.1", "sigma: 3.1", "toughness", "takes mean and sd"),
    ("mean: 35", "mean: -35", "toughness", "mostly below 0"),
    (NORMAL, "dist: auto", "toughness", "auto cannot be used"),
    (NORMAL, f"dist: normal, {PRIOR[1:-1]}", "toughness", "no other key beside it"),
    (NORMAL, "dist: scipy.gama, a: 3", "toughness", "did you mean 'gamma'"),
    (NORMAL, "dist: scipy.gamma, k: 3", "toughness", "takes a, loc"),
    (NORMAL, "dist: scipy.gamma, a: -3", "toughness", "not defined"),
    (NORMAL, f"dist: mixture, components: [{{weight: 0.9, {NORMAL}}}]", "components", "add up to 0.9"),
    (NORMAL, f"dist: mixture, components: [{{weight: 1, dist: normal, mean: 9, sd: {PRIOR}}}]", "components", "priors"),
    ("sd: 3.1", f"sd: {{prior: {{dist: normal, mean: 3, sd: {PRIOR}}}}}", "sd.prior", "another prior"),
    ("size: 0.05", "size: {prior: {dist: uniform, low: -2, high: 1}}", "pod.size", "mostly outside"),
    (CRITICAL, "retirement: {dist: normal, mean: 9000 h, sd: 500}", "retirement", "all or none"),
    (CRITICAL, "retirement: {dist: lognormal, mu: 9 h, sigma: 1}", "retirement", "mu has no unit"),
    ("shape: 1, ", "", "initial_crack", "only a teardown"),
    (FLAW, "sites: 1", "locations.hole", "no flaw"),
    (FLAW, "initiation: 5000", "initiation_size", "go together"),
    (FLAW, "initial_crack: 0.5", "initial_crack", "critical size"),
    ("    geometry", "    # geometry", "geometry", "toughness needs a geometry"),
    ("    max_stress", "    # max_stress", "toughness", "give max_stress"),
    ("    toughness", "    # toughness", "max_stress", "nothing resists"),
    ("radius: 0.125", "radius: 0.6", "geometry.radius", "fit the strip"),
    (CRITICAL, "net_section: true", "net_section", "yield_strength"),
    (CRITICAL, "current_plan: bsae", "current_plan", "did you mean 'base'"),
    (CRITICAL, "stage1: {method: scis-hstar}", "stage1.plan", "fixed `inspections`"),
    ("method: eddy", "method: edy", "plans.base", "did you mean 'eddy'"),
    ("at: [9000, 5000]", "at: 5, every: 5", "inspections.0", "either `at`"),
    ("at: [9000, 5000]", "first: 9, every: 5, until: 8", "inspections.0", "until lies before"),
    (PLAN, PLAN[:-1] + ", keep_below: {method: eddy}}", "plans.base", "only one of"),
    (PLAN, "{cheapest: {methods: eddy, candidates: [40000]}}", "plans.base", "no candidate"),
    # Clashing units: psi, MPa, psi√in, and ksi in an SI study.
    ("loc: 14.6, scale: 1.31", "loc: 14600, scale: 1310", "max_stress", "units clash"),
    ("loc: 14.6, scale: 1.31", "loc: 100.7, scale: 9", "toughness", "units seem to clash"),
    ("mean: 35, sd: 3.1", "mean: 35000, sd: 3100", "toughness", "units clash"),
    ("units: us", "units: si", "toughness", "units clash"),
    (CRITICAL, "yield_strength: 10", "locations.hole", "above the uncracked strength"),
    # Limits.
    ("life: 30000", f"life: {maxima.LIFE + 1}", "life", "over the limit"),
    ("life: 30000", "life: 1e30", "life", ""),
    ("life: 30000", "life: 3000000\n    step: 1", "step", "result rows"),
    (CRITICAL, f"stage1: {{samples: {maxima.SAMPLES + 1}}}", "samples", "limit"),
    ("at: [9000, 5000]", "every: 1", "plans.base", "30,000 inspections are over the limit"),
]


@pytest.mark.parametrize(("old", "new", "place", "cause"), WRONG)
def test_a_wrong_key_is_named_and_nothing_else(hole, old, new, place, cause):
    (problem,) = hole.edit(old, new).problems()
    assert problem.startswith("config.yaml")
    assert place in problem.partition(": ")[0]
    assert cause in problem


def test_some_way_to_fail_must_exist(hole):
    gone = {f"locations.hole.{key}": None for key in ("toughness", "max_stress", "critical_crack")}
    hole.refused("no crack can ever fail", overrides=gone)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("spar.teardown.regression", "life", "give only `dist`"),
        ("spar.teardown.baseline_size", 0.1, "only with `regression: life`"),
        ("skin.teardown", "teardown.csv", "no master curve"),
        ("skin.repair_crack", 0.01, "repair_file"),
        (
            "skin.growth_factor",
            {"dist": "normal", "mean": 1, "sd": {"prior": {"dist": "uniform", "low": 0, "high": 1}}},
            "priors",
        ),
    ],
)
def test_teardowns_and_histories_have_their_own_rules(study, key, value, cause):
    study.refused(cause, overrides={f"locations.{key}": value, "locations.spar.initial_crack.mu": -6})


@pytest.mark.parametrize(
    "name", ["../up", "..", "/tmp", "a\\\\b", "C:", "a?", "{x}", "nul", "COM1.txt", "end.", "\\0", "", "x" * 101]
)
def test_a_name_that_is_no_safe_folder_is_refused(hole, name):
    hole.edit("none:", f'"{name}":').refused("folder")
    hole.write("config.yaml", HOLE).edit("  hole: &", f'  "{name}": &').refused("folder")


@pytest.mark.parametrize("names", [("Base",), ("é", "e\u0301")])
def test_names_that_would_share_a_folder_are_refused(hole, names):
    hole.edit("none:", "\n      ".join(f"{name}:" for name in names)).refused("plans", "name")


def test_limits_of_the_yaml(hole):
    laughs = "".join(f"x-{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(20))
    hole.write("config.yaml", "x-0: &a0 [1]\n" + laughs).refused("aliases", "limit")
    hole.write("config.yaml", "a: " + "[" * 400_000).refused("nesting", "limit")
    hole.write("config.yaml", "a: &a [*a]").refused("nesting", "contains itself")
    hole.write("config.yaml", "#" * (maxima.CONFIG_BYTES + 1)).refused("over the limit of 1 MB")


def test_a_loaded_study_travels_to_a_job_that_imports_no_reader(study):
    code = (
        "import pickle, sys; inputs = pickle.load(sys.stdin.buffer); inputs.config.model_dump_json();"
        "print(len(inputs.teardown('spar')), {'scipy.stats', 'pdta.tables.reader'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(study.load()), capture_output=True, check=True
    )
    assert done.stdout.split() == [b"4", b"set()"]
