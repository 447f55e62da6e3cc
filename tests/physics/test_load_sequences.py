"""Growth under synthetic load sequences, against the standard's example, closed forms and growth cycle by cycle."""

import numpy as np
import pandas as pd
import pytest
import rainflow
import yaml
from scipy import integrate, stats

import pdta
from pdta.physics.cycles import Cycles
from pdta.physics.rate_laws import NasgroRate, RateTable, WalkerRate

E1049 = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
LOADS = [0.1, 0.8, 0.3, 1.0, -0.4, -0.1, -0.3, 0.7, 0.5, 0.9]
CYCLES = [(1.0, -0.4), (0.8, 0.3), (0.9, 0.1), (0.7, 0.5)]  # and one in compression
WALKER = {"model": "walker", "c": 2e-7, "n": 3.2, "gamma": 0.6}
NASGRO = {"model": "nasgro", "c": 6e-7, "n": 2.6, "p": 0.5, "q": 1, "kc": 35, "threshold": 2.5, "cth": 1.5}
NASGRO |= {"alpha": 2, "flow_ratio": 0.3}
TABLE = {"model": "table", "file": "rates.txt"}
RATES = "rate -0.5 0 0.8\n1e-7 3 2 1\n1e-5 8 5 3\n1e-2 60 40 20\n"
KSI, INCH = 6.894757293168361, 25.4
ROOT_K = KSI * (INCH / 1000) ** 0.5


@pytest.fixture
def load(tmp_path):
    def make(rate=WALKER, loads=LOADS, rates=RATES, units="si", growth=None, **location):
        (tmp_path / "loads.txt").write_text(loads if isinstance(loads, str) else "\n".join(map(str, loads)), "utf-8")
        (tmp_path / "rates.txt").write_text(rates, "utf-8")
        law = {"model": "spectrum", "file": "loads.txt", "stress": 100, "flights_per_block": 2, "rate": rate}
        panel = {"life": 60000, "initial_crack": 1, "critical_crack": 20, "geometry": {"model": "constant"}}
        panel |= {"growth": growth if "model" in (growth or {}) else law | (growth or {}), **location}
        config = {"units": units, "limit": {"measure": "cpof", "value": 0.5}, "locations": {"panel": panel}}
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        return pdta.load(tmp_path / "config.yaml")

    return make


def life(study):
    return study.plan("panel", "uninspected").tables["summary"]["limit_flight"].item()


def notes(study):
    study.model("panel")
    return [f"{note.level}: {note.text}" for note in study.notes]


def nasgro(size, peak, valley):
    ratio, delta_k = valley / peak, (peak - valley) * 100 * np.sqrt(np.pi * size / 1000)
    a0, a1 = 0.345 * np.cos(0.15 * np.pi) ** 0.5, 0.273 * 0.3
    a3 = 2 * a0 + a1 - 1
    f = a0 + a1 * ratio if ratio < 0 else max(ratio, a0 + a1 * ratio + (1 - a0 - a1 - a3) * ratio**2 + a3 * ratio**3)
    spread = ((1 - f) / (1 - a0) / (1 - ratio)) ** (1 + (0.1 if ratio < 0 else 1.5) * ratio)
    over = max(1 - 2.5 * np.sqrt(size / (size + 0.0381)) / spread / delta_k, 0)
    return 6e-7 * ((1 - f) / (1 - ratio) * delta_k) ** 2.6 * over**0.5 / (1 - delta_k / (1 - ratio) / 35)


def tabular(size, peak, valley):
    column = [np.interp(valley / peak, [-0.5, 0, 0.8], row) for row in np.log([[3, 2, 1], [8, 5, 3], [60, 40, 20]])]
    log_k = np.log((peak - valley) * 100 * np.sqrt(np.pi * size / 1000))
    return np.exp(np.interp(log_k, column, np.log([1e-7, 1e-5, 1e-2]), left=-np.inf))


def flights(rate, start, end):
    def slowness(size):
        return 2 / sum(rate(size, *cycle) for cycle in CYCLES)

    return integrate.quad(slowness, start, end, limit=200, epsrel=1e-6)[0]


def test_the_example_of_astm_e1049():
    assert rainflow.count_cycles(E1049) == [(3, 0.5), (4, 1.5), (6, 0.5), (8, 1.0), (9, 0.5)]
    repeating = Cycles.counted(np.array(E1049, float))  # the standard's simplified count of a repeating history
    assert sorted(zip(repeating.range, repeating.count, strict=True)) == [(3, 1), (4, 1), (7, 1), (9, 1)]


@pytest.mark.parametrize("seed", range(20))
def test_every_cycle_closes_wherever_the_block_starts(seed):
    rng = np.random.default_rng(seed)
    loads = np.append(rng.integers(-3, 6, rng.integers(1, 40)), [-3, 5]).astype(float)
    cycles, moved = Cycles.counted(loads), Cycles.counted(np.roll(np.repeat(loads, 2), rng.integers(80)))
    assert np.array_equal([cycles.peak, cycles.valley, cycles.count], [moved.peak, moved.valley, moved.count])
    assert (cycles.count % 1 == 0).all()
    assert 2 * cycles.count @ cycles.range == np.abs(loads - np.roll(loads, 1)).sum()


@pytest.mark.parametrize("ratio", [pytest.param(0.2, marks=pytest.mark.slow), -1])
def test_constant_amplitude_is_the_walker_law(load, ratio):
    scatter = {
        "initial_crack": {"dist": "lognormal", "mu": -1, "sigma": 0.5},
        "geometry": {"model": "hole", "radius": 3, "width": 60},
        "toughness": 30,
        "life": 9000,
    }
    rate = WALKER | {"c": {"dist": "lognormal", "mean": 2e-7, "sd": 5e-8}}
    law = rate | {"stress_range": 100 * (1 - ratio), "r_ratio": ratio, "cycles_per_flight": 1.5}
    counted, direct = (
        study.risk("panel", "uninspected").query("flight % 1800 == 0")["cpof"].to_numpy()
        for study in (load(rate, [ratio, 1] * 3, **scatter), load(growth=law, **scatter))
    )
    assert direct[-1] > 1e-3
    assert counted == pytest.approx(direct, rel=0.01, abs=1e-12)


@pytest.mark.parametrize(("rate", "own"), [(NASGRO, nasgro), (TABLE, tabular)])
@pytest.mark.parametrize("start", [0.25, 3])
def test_lives_against_plain_integration(load, rate, own, start):
    assert life(load(rate, initial_crack=start, life=2_000_000)) == pytest.approx(flights(own, start, 20), rel=1e-3)


def test_kc_ends_the_life(load):
    expected = flights(nasgro, 3, 0.35**2 / np.pi * 1000)
    for critical in (None, 200):
        assert life(load(NASGRO, initial_crack=3, critical_crack=critical)) == pytest.approx(expected, rel=1e-3)


def test_the_peak_stress_defaults_to_the_highest_load(load):
    assert life(load(NASGRO, initial_crack=3, toughness=20)) == pytest.approx(flights(nasgro, 3, 40 / np.pi), rel=1e-3)


def test_inches_give_the_same_lives(load):
    us = {"units": "us", "growth": {"stress": 100 / KSI}, "initial_crack": 0.25 / INCH, "critical_crack": 20 / INCH}
    converted = {"c": 6e-7 / INCH * ROOT_K**2.6, "kc": 35 / ROOT_K, "threshold": 2.5 / ROOT_K}
    for rate, own in ((NASGRO | converted, nasgro), (TABLE | {"size_unit": "mm", "stress_unit": "MPa"}, tabular)):
        assert life(load(rate, life=2_000_000, **us)) == pytest.approx(flights(own, 0.25, 20), rel=1e-3)


def test_grouping_many_cycles_keeps_the_rate():
    cycles = Cycles.counted(np.random.default_rng(0).normal(0.3, 0.25, 60_000))
    grouped, table = cycles.grouped(), np.array([[3, 2, 1], [8, 5, 3], [60, 40, 20]])
    assert len(grouped.count) < len(cycles.count) / 3 and grouped.peak.max() == cycles.peak.max()
    for law in (
        WalkerRate(1, 4, 0.5),
        NasgroRate(6e-7, 2.6, 0.5, 1, 35, 2.5, 1.5, 0.1, 2, 0.3, 0.0381),
        RateTable(np.array([1e-7, 1e-5, 1e-2]), np.array([-0.5, 0, 0.8]), table),
    ):
        exact, near = (
            law(np.array([[4], [8], [20]]) * one.range, one.ratio, np.ones((3, 1))) @ one.count
            for one in (both.where(both.peak > 0) for both in (cycles, grouped))
        )
        assert near == pytest.approx(exact, rel=1e-3)


FLAW = {"dist": "lognormal", "mu": -2.5, "sigma": 0.9}
THRESHOLD = (np.exp(np.interp(-0.4, [-0.5, 0], np.log([3, 2]))) / 140) ** 2 / np.pi * 1000  # of the largest cycle


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.parametrize("method", ["auto", "cross-entropy", "scis-h1"])
def test_flaws_below_the_threshold_never_fail(load, method):
    stage1 = {"method": method} | ({} if method == "auto" else {"samples": 8000})
    study = load(TABLE, initial_crack=FLAW, life=10_000_000, stage1=stage1)
    flaws, risk = stats.lognorm(0.9, scale=np.exp(-2.5)), study.risk("panel", "uninspected")
    assert risk["cpof"].iloc[-1] == pytest.approx(flaws.sf(THRESHOLD), rel=0.02)
    assert any(
        f"warning: {flaws.cdf(THRESHOLD):.0%} of initial flaws are below {THRESHOLD:.3g}" in n for n in notes(study)
    )


def test_a_crack_that_arrests_never_fails(load, tmp_path):
    pd.DataFrame({"crack_size": [0, 2, 3, 4, 30], "beta": [1, 1, 0.05, 1, 1]}).to_csv(tmp_path / "b.csv", index=False)
    with pytest.warns(pdta.DoubtWarning, match="All initial flaws never grow past 3.1"):
        assert np.isnan(life(load(TABLE, geometry={"model": "table", "file": "b.csv"}, life=1_000_000)))


def test_a_teardown_regresses_along_the_curve(load, tmp_path):
    flaws, sizes = np.geomspace(0.2, 0.8, 12), np.linspace(1, 6, 12)
    rows = {"flights": [round(flights(nasgro, *ends)) for ends in zip(flaws, sizes, strict=True)], "crack_size": sizes}
    pd.DataFrame(rows).to_csv(tmp_path / "teardown.csv", index=False)
    study = load(NASGRO, initial_crack={"dist": "lognormal"}, teardown={"file": "teardown.csv"})
    regressed = study.regression("panel").tables["values"].sort_values("crack_size")["regressed_size"]
    assert regressed.to_numpy() == pytest.approx(flaws, rel=1e-3)


def test_a_teardown_that_regresses_to_the_threshold_is_warned_of(load, tmp_path):
    rows = {"flights": [9e6] * 2 + [1000] * 10, "crack_size": [0.5, 0.6, 0.05, *np.linspace(1, 3, 9)]}
    pd.DataFrame(rows).to_csv(tmp_path / "teardown.csv", index=False)
    study = load(TABLE, initial_crack={"dist": "lognormal"}, teardown={"file": "teardown.csv"})
    with pytest.warns(pdta.DoubtWarning, match="2 of 12 teardown records regress to the threshold"):
        values = study.regression("panel").tables["values"].sort_values("crack_size")
    assert values["regressed_size"][:3].tolist() == pytest.approx([0.05, THRESHOLD, THRESHOLD], rel=1e-3)
    assert values["age"].between(0, 1e7).all()


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.slow
def test_a_prior_on_c_has_the_mean_risk_of_scatter_in_growth(load):
    spread = {"dist": "lognormal", "mu": 0, "sigma": 0.3}
    unknown = load(NASGRO | {"c": {"prior": spread | {"mu": float(np.log(6e-7))}}}, initial_crack=FLAW)
    risk, scattered = (
        study.risk("panel", "uninspected").iloc[-1]
        for study in (unknown, load(NASGRO, initial_crack=FLAW, growth_factor=spread))
    )
    assert risk["cpof"] == pytest.approx(scattered["cpof"], rel=0.02)
    assert risk["cpof_q05"] < risk["cpof"] / 2


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({}, None),
        ({"loads": [-2, 1]}, "100% of a typical crack's growth comes from cycles with R below its first column"),
        ({"loads": [0.9, 1], "growth": {"stress": 400}}, "R above its last column"),
        ({"growth": {"stress": 500}}, "above its last rate"),
        ({"growth": {"stress": 200}, "loads": LOADS * 2000}, "blocks of the load sequence"),
        ({"rates": RATES.replace("1e-7", "1e-10").replace("1e-5", "1e-8").replace("1e-2", "1e-5")}, "not in metres"),
    ],
)
def test_doubts_are_warned_of(load, given, said):
    doubts = [text for text in notes(load(TABLE, **given)) if text.startswith("warning")]
    assert any(said in text for text in doubts) if said else not doubts


@pytest.mark.parametrize(
    "given",
    [
        {"loads": "# a remark\r\n\r\n" + "\r\n".join(f" {load:.3E}".replace("E", "D") for load in LOADS)},
        {"loads": ["load", *LOADS]},
        {"loads": ["stress (ksi)", *(load / KSI for load in LOADS)]},
        {
            "loads": ["step,Nz", *(f"{at},{load}" for at, load in enumerate(LOADS))],
            "growth": {"columns": {"load": "Nz"}},
        },
        {"loads": [str(load).replace(".", ",") for load in LOADS], "growth": {"decimal": "comma"}},
        {"rates": "da/dN (m/cycle),R=0.8,R = 0,R=-0.5\n1e-5,20,40,60\n1e-8,3,5,8\n1e-10,1,2,3\n"},
        {"rates": "Synthetic alloy\n;-0,5;0;0,8\n1e-7;3;2;1\n1e-5;8;5;3\n0,01;60;40;20\n"},
        {
            "rates": "# Units: dadn (m), delta_K (MPa m^0.5)\n    -0.5  0  0.8\n"
            "1e-10\t\t3\t2\t1\n1e-8 8 5 3\n1e-5\t60 40 20"
        },
    ],
)
def test_other_forms_of_the_files_give_the_same_life(load, given):
    assert life(load(TABLE, initial_crack=3, **given)) == life(load(TABLE, initial_crack=3))


def test_a_workbook_gives_the_same_life(load, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.Series(LOADS).to_excel(book, sheet_name="loads", header=False, index=False)
        pd.read_csv(pd.io.common.StringIO(RATES), sep=" ").to_excel(book, sheet_name="rates", index=False)
    study = load(TABLE | {"file": "book.xlsx"}, growth={"file": "book.xlsx", "sheet": "loads"}, initial_crack=3)
    assert life(study) == life(load(TABLE, initial_crack=3))


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"loads": ""}, "there is no cycle"),
        ({"loads": [1, 1]}, "there is no cycle"),
        ({"loads": [-1, -0.2]}, "no load is in tension"),
        ({"loads": [0, 1, "nan", 1]}, "row 3: 'nan' is not a number"),
        ({"loads": [0, 1, "0.2 0.9"]}, "row 3: there are 2 numbers"),
        ({"loads": ["0,1", "0,9"]}, "decimal: comma"),
        ({"loads": [1, 2, 3, 4, 5]}, "only rise"),
        ({"growth": {"stress": 1e5}}, "beyond any structural metal"),
        ({"growth": {"stress": {"dist": "normal", "mean": 100, "sd": 5}}}, "put scatter or a prior on growth_factor"),
        ({"geometry": None}, "spectrum growth needs a geometry"),
        ({"geometry": {"model": "constant", "beta": {"dist": "normal", "mean": 1, "sd": 0.1}}}, "one master curve"),
        ({"rate": NASGRO | {"kc": 1100}}, "beyond any structural metal"),
        ({"rates": RATES.partition("\n")[2]}, "row 1: this should be the row of stress ratios"),
        ({"rates": RATES.replace("8 5 3", "8 5")}, "row 3: it has 3 numbers"),
        ({"rates": RATES.replace("8 5 3", "8 1 3")}, "row 3: ΔK at R = 0 does not rise"),
        ({"rates": RATES.replace("0.8", "1.2")}, "must be below 1"),
        ({"rates": "# m/cycle\n" + RATES, "rate": TABLE | {"size_unit": "mm"}}, "says m per cycle but"),
        ({"rate": TABLE | {"size_unit": "in"}}, "the unit of ΔK is unclear"),
    ],
)
def test_wrong_input_is_refused(load, given, said):
    with pytest.raises(pdta.InputError, match=said):
        load(**{"rate": TABLE} | given)
