import numpy as np
import pytest

import pdta
from pdta.analysis import build
from pdta.planning.keep_below import keep_below
from pdta.planning.proposal import confirmed
from pdta.risk.fineness import Fineness
from pdta.risk.limits import Limit

POOR = {"dist": "weibull", "shape": 1.0, "scale": 0.02}
UNCERTAIN = {"dist": "weibull", "shape": 1.0, "scale": {"prior": {"dist": "lognormal", "mean": 0.006, "sd": 0.001}}}


def by_the_rule(model, method, limits, resolution, fineness):
    """The whole of stage 2 on every flight, again after each inspection."""
    flights, every_flight = [0], np.arange(1, model.life + 1)
    while True:
        risk = model.drawn(pdta.schedule_of((at, method) for at in flights[1:]), every_flight, fineness)
        usage = [
            limit.usage(risk.mean(model.draws).measures()[..., 0], risk.measures(), model.draws) for limit in limits
        ]
        over = every_flight[np.max(usage, axis=0) > 1]
        if not len(over) or (at := (over[0] - 1) // resolution * resolution) <= flights[-1]:
            return flights[1:], over[0] if len(over) else None
        flights.append(at)


@pytest.mark.parametrize(
    ("limits", "resolution", "keys", "holds"),
    [
        ([Limit("sfpof", 1e-5)], 1, {}, True),
        ([Limit("sfpof", 1e-5)], 25, {"repair_crack": "ideal"}, True),
        ([Limit("hazard", 1e-6)], 10, {"repair_crack": POOR}, True),
        ([Limit("sfpof", 1e-4), Limit("hazard", 5e-6), Limit("cpof", 0.01)], 7, {}, True),
        ([Limit("sfpof", 1e-4, quantile=0.95)], 20, {"initial_crack": UNCERTAIN, "life": 400}, True),
        ([Limit("cpof", 1e-4)], 10, {}, True),
        ([Limit("cpof", 1e-6)], 90, {"repair_crack": POOR}, False),
        ([Limit("sfpof", 1e-5)], 200, {}, False),
    ],
)
def test_each_inspection_is_at_the_last_multiple_that_holds(make_study, hole, limits, resolution, keys, holds):
    study = make_study(hole({"none": {}}, **keys))
    model, eddy = study.model("hole"), build.methods(study.inputs, ["eddy"])["eddy"]
    proposal, verdict = confirmed(lambda setting: keep_below(setting, eddy, resolution, 99), model, limits)
    flights, lost = by_the_rule(model, eddy, limits, resolution, verdict.assessment.fineness)
    assert flights
    assert [inspection.flight for inspection in proposal.schedule] == flights
    assert (verdict.limit_flight, verdict.holds) == (lost, holds)


def test_the_search_is_repeated_at_the_fineness_that_stage_2_needs(make_study, hole):
    study = make_study(hole({"none": {}}))
    model, eddy = study.model("hole"), build.methods(study.inputs, ["eddy"])["eddy"]
    limits, rough = [Limit("sfpof", 1e-5)], Fineness(cells=-4)
    proposal, verdict = confirmed(lambda setting: keep_below(setting, eddy, 1, 99), model, limits, start=rough)
    flights = [inspection.flight for inspection in proposal.schedule]
    assert flights == by_the_rule(model, eddy, limits, 1, verdict.assessment.fineness)[0]
    assert flights != by_the_rule(model, eddy, limits, 1, rough)[0]


def test_a_limit_lost_before_any_inspection_is_a_result(make_study, hole):
    plans = {"rule": {"keep_below": {"method": "eddy", "resolution": 500}}}
    result = make_study(hole(plans)).plan("hole", "rule")
    summary = result.tables["summary"].iloc[0]
    assert (summary["meets_limit"], summary["inspections"]) == (False, 0)
    assert [note.topic for note in result.notes] == ["limit"]
    assert f"at flight {summary['limit_flight']}" in result.notes[0].text


def test_the_number_of_inspections_is_bounded(make_study, hole, monkeypatch):
    monkeypatch.setattr("pdta.analysis.scheduling.INSPECTIONS", 2)
    result = make_study(hole({"rule": {"keep_below": {"method": "visual", "resolution": 1}}})).plan("hole", "rule")
    assert len(result.tables["inspections"]) == 2
    assert not result.tables["summary"]["meets_limit"].item()
    assert "more than 2 inspections" in result.notes[0].text


def test_each_look_is_the_last_that_holds_around_a_replacement(make_study, hole):
    """With kinds of repair, false calls and correlated looks."""
    repairs = {
        "ream": {"up_to": 0.03, "growth_factor": 1.2},
        "renew": {},
        "mod": {"scheduled": True, "growth_factor": 0.9},
    }
    plan = {"keep_below": {"method": "eddy", "resolution": 5}, "replacements": {"with": "mod", "at": 333}}
    config = hole({"plan": plan}, repairs=repairs, life=700)
    config["methods"]["eddy"] |= {"correlation": 0.3, "false_call": 0.05}
    study = make_study(config)
    tables, model = study.plan("hole", "plan").tables, study.model("hole")
    flights, eddy = tables["inspections"]["flight"].tolist(), build.methods(study.inputs, ["eddy"])["eddy"]
    assert tables["summary"]["meets_limit"].item()
    assert min(flights) < 333 < max(flights)
    for late in flights:
        schedule = pdta.schedule_of([*((at, eddy) for at in flights if at < late), *[(333, "mod")] * (late > 333)])
        risk = model.assess(schedule, np.array([late, min(late + 5, 333 if late < 333 else 700)]))["sfpof"][-2:]
        assert risk[0] < 1.01e-5 and risk[1] > 0.99e-5


def test_a_pod_that_jumps_does_not_bring_inspections_a_cell_early(make_study, hole):
    config = hole({"late": {"keep_below": {"method": "eddy", "resolution": 1}}}, life=1500, repair_crack="ideal")
    config["methods"]["eddy"]["pod"] = {"model": "step", "size": 0.03}
    config["locations"]["hole"]["toughness"] = 200  # so that a part fails when its crack is critical, and no sooner
    intervals = np.diff(make_study(config).plan("hole", "late").arrays["flights"])
    assert len(intervals) > 1
    assert intervals[:2] == pytest.approx([np.log(0.4 / 0.03) / 0.0065] * 2, abs=1.1)
