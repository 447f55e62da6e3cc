import pandas as pd
import pytest
from typer.testing import CliRunner

import pdta
from pdta.api.trade_study import sweep
from pdta.cli import app
from pdta.files import read_csv
from pdta.records.inputs import load_inputs
from pdta.report.sweep_page import write_sweep_plot

PLANS = {"none": {}, "regular": {"inspections": [{"method": "eddy", "first": 200, "every": 100}]}}
RETIREMENT = {"dist": "normal", "mean": 500, "sd": 50}


@pytest.fixture
def path(make_study, hole):
    return make_study(hole(PLANS, step=100, retirement=RETIREMENT)).inputs.path


@pytest.mark.parametrize(
    ("key", "in_full", "values", "plans", "stages"),
    [
        ("interval", "locations.hole.plans.regular.inspections.0.every", [80, 160], ["regular"], 1),
        ("threshold", "locations.hole.plans.regular.inspections.0.first", [100, 300], ["regular"], 1),
        ("methods.eddy.pod.a50", "methods.eddy.pod.a50", [0.02, 0.05], ["none", "regular"], 1),
        ("retirement.mean", "locations.hole.retirement.mean", [400, 800], ["none", "regular"], 1),
        ("growth.rate", "locations.hole.growth.rate", [0.005, 0.007], ["none", "regular"], 2),
    ],
)
def test_each_row_is_what_a_run_with_that_value_gives(path, key, in_full, values, plans, stages):
    lines = []
    table = sweep(path, key, values, progress=lines.append).set_index(["plan", "value"])
    assert table.index.tolist() == [(plan, value) for plan in plans for value in values]
    assert lines.count("  hole: stage 1") == stages
    tables = pdta.Study(load_inputs(path, {in_full: values[1]})).plan("hole", "regular").tables
    wanted = tables["summary"].iloc[0].to_dict() | {"failed": tables["outcomes"]["failed"].item()}
    assert table.loc["regular", values[1]][list(wanted)].to_dict() == pytest.approx(wanted, nan_ok=True)
    assert table.loc["regular", values[0]]["failed"] != wanted["failed"]


def test_severity_speeds_up_initiation_and_growth_on_one_stage_1(make_study, hole):
    def config(severity):
        initiation = {"dist": "weibull", "shape": 3, "scale": 1500 / severity}
        growth = {"model": "exponential", "rate": 0.009 * severity}
        keys = {"initial_crack": None, "initiation": initiation, "initiation_size": 0.02, "growth": growth}
        return hole(
            PLANS | {"rule": {"keep_below": {"method": "eddy", "resolution": 20}}}, retirement=450, step=100, **keys
        )

    lines = []
    table = sweep(make_study(config(1)).inputs.path, "severity", [1, 1.5], progress=lines.append)
    assert lines.count("  hole: stage 1") == 1
    faster = make_study(config(1.5))
    for row in table[table["value"] == 1.5].itertuples():
        tables = faster.plan("hole", row.plan).tables
        wanted = pd.concat([tables["summary"], tables["outcomes"].drop(columns="inspections")], axis=1).iloc[0]
        for column in ("max_sfpof", "max_hazard", "cpof", "inspections", "failed", "retired_uncracked"):
            assert getattr(row, column) == pytest.approx(wanted[column], rel=0.01)


NASGRO = {"model": "nasgro", "c": 2e-7, "n": 2.5, "p": 0.5, "q": 0.5, "kc": 30, "threshold": 2}
NASGRO |= {"alpha": 2, "flow_ratio": 0.3}


def paris(factor):
    stress = {"dist": "lognormal", "mean": 12 * factor, "sd": 0.5 * factor}
    return {"model": "paris", "c": 2e-7, "n": 2.5, "stress_range": stress, "cycles_per_flight": 30}


def spectrum(factor):
    return {"model": "spectrum", "file": "block.csv", "stress": 12 * factor, "flights_per_block": 0.02, "rate": NASGRO}


@pytest.mark.parametrize("growth", [paris, spectrum])
@pytest.mark.parametrize("peak_given", [True, False])
@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_stress_scales_the_peak_and_the_growth_law_once_each(make_study, hole, growth, peak_given):
    def study(factor):
        peak = {"dist": "gumbel", "loc": 12 * factor, "scale": factor} if peak_given else None
        config = hole({"regular": PLANS["regular"]}, growth=growth(factor), max_stress=peak, toughness=11, step=100)
        return make_study(config, block={"load": [0, 1, 0.2, 0.7]})

    usual, harder = sweep(study(1).inputs.path, "stress", [1, 1.1]).to_dict("records")
    wanted = study(1.1).plan("hole", "regular").tables["summary"].iloc[0]
    for column in ("max_sfpof", "max_hazard", "cpof", "limit_flight", "expected_repairs"):
        assert harder[column] == pytest.approx(wanted[column], rel=0.01, nan_ok=True)
    assert harder["cpof"] > 1.5 * usual["cpof"] > 0
    assert "no stress in" not in harder["warnings"]


def test_stress_warns_of_a_growth_law_that_has_none(make_study, hole, path):
    row = sweep(path, "stress", [1.1], plans=["regular"]).iloc[0]
    harder = make_study(hole(PLANS, step=100, max_stress={"dist": "gumbel", "loc": 13.2, "scale": 1.1}))
    assert row["cpof"] == pytest.approx(harder.plan("hole", "regular").tables["summary"]["cpof"].item(), rel=0.01)
    assert "no stress in the growth rate" in row["warnings"]


def test_the_flight_of_a_replacement(make_study, hole):
    def study(flight):
        plans = {
            "once": PLANS["regular"] | {"replacements": [{"with": "modify", "at": flight}]},
            "series": {"replacements": [{"with": "modify", "first": flight, "every": 250}]},
            "twice": {"replacements": [{"with": "modify", "at": [100, 200]}]},
        }
        repairs = {"renew": {"cost": 9}, "modify": {"scheduled": True, "growth_factor": 0.5, "cost": 4}}
        return make_study(hole(plans, repairs=repairs, step=100))

    lines, later = [], study(350)
    table = sweep(study(150).inputs.path, "replacement", [150, 350], progress=lines.append).set_index(["plan", "value"])
    assert table.index.unique("plan").tolist() == ["once", "series"]
    assert lines.count("  hole: stage 1") == 1
    for plan in ("once", "series"):
        wanted = later.plan("hole", plan).tables["summary"].iloc[0].to_dict()
        assert table.loc[plan, 350][list(wanted)].to_dict() == pytest.approx(wanted, nan_ok=True)
        assert table.loc[plan, 150]["cpof"] < wanted["cpof"] / 2


@pytest.mark.slow
def test_the_pod_of_recorded_findings_moves_the_posterior_but_its_cost_does_not(make_study, hole):
    flaw = {"dist": "weibull", "shape": 1.0, "scale": {"prior": {"dist": "lognormal", "mean": 0.006, "sd": 0.003}}}
    aircraft = [{"tail": f"T{n}", "flights": 300, "flights_per_year": 20} for n in range(10)]
    looks = [
        {"tail": f"T{n}", "location": "hole", "flights": 250, "method": "eddy", "result": "clear"} for n in range(10)
    ]
    path = make_study(hole({"none": {}}, initial_crack=flaw, step=300), aircraft=aircraft, findings=looks).inputs.path
    sharp, blunt = sweep(path, "methods.eddy.pod.a50", [0.01, 0.2])["cpof"]
    assert sharp < blunt / 2
    lines = []
    sweep(path, "methods.eddy.cost", [1, 2], progress=lines.append)
    assert lines.count("  hole: posterior") == 1


def test_the_command_writes_a_table_and_a_plot(path, tmp_path):
    run = CliRunner().invoke(
        app, ["sweep", str(path.parent), "interval", "50:150:50", "200", "--output", str(tmp_path)]
    )
    assert run.exit_code == 0
    table = read_csv(tmp_path / "interval.csv")
    assert table["value"].tolist() == [50, 100, 150, 200]
    assert table["inspections"].tolist() == [9, 5, 3, 3]
    assert "Sweep of interval" in (tmp_path / "interval.html").read_text(encoding="utf-8")
    assert f"{table['cpof'][0]:.3g}" in run.stdout


def test_a_limit_that_holds_only_on_unresolved_rows_is_not_shown_to_hold(make_study, hole, tmp_path):
    plans = {"best": {"cheapest": {"methods": ["eddy", "visual"], "candidates": {"every": 75}}}}
    path = make_study(hole(plans, stage1={"method": "monte-carlo", "samples": 400})).inputs.path
    table = sweep(path, "stage1.method", ["monte-carlo", "auto"])
    assert table[["meets_limit", "shown_to_hold"]].to_numpy().tolist() == [[True, False], [True, True]]
    write_sweep_plot(table, "stage1.method", tmp_path / "sweep.html")
    assert (tmp_path / "sweep.html").read_text(encoding="utf-8").count("Not shown to hold") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("intervl 100", "did you mean 'interval'"),
        ("interval 100 -5", "with interval = -5: .* at least 1"),
        ("interval 100 --plan none", "exactly one series"),
        ("life 100 --plan regullar", "did you mean 'regular'"),
        ("life 100 --location hoel", "did you mean 'hole'"),
        ("life 100 --plna none", "not an option"),
        ("life 100,200", "ambiguous"),
        ("life 100:50:10", "not a range"),
        ("life 1:1e9:1", "not a range"),
        ("severity 0", "a severity is a number"),
        ("stress 14", "a stress is a number from 0.2 to 5; it multiplies"),
        ("replacement 300", "needs a plan with exactly one replacement"),
        ("plans.regular.inspections.0.every 50 --plan none", "none of the locations and plans"),
    ],
)
def test_wrong_arguments_are_named_before_any_work(path, tmp_path, arguments, message):
    with pytest.raises(pdta.InputError, match=message):
        CliRunner().invoke(
            app, ["sweep", str(path), *arguments.split(), "--output", str(tmp_path)], catch_exceptions=False
        )
    assert not list(tmp_path.iterdir())
