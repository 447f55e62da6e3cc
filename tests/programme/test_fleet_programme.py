import numpy as np
import pandas as pd
import pytest
from small_fleets import HOLE, LIMIT, METHODS, config, enumerated, fleet, random_study

import pdta
from pdta.api.study import Study
from pdta.files import write_csv
from pdta.records.inputs import load_inputs

pytestmark = pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
UNCERTAIN = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -6.6, "sd": 0.1}}, "sigma": 0.7}


def summary(study, **given):
    return study.programme(**given).tables["summary"].iloc[0]


def booked(study, bookings):
    write_csv(study.inputs.path.parent / "bookings.csv", bookings)
    return Study(load_inputs(study.inputs.path, {"fleet.bookings": "bookings.csv"}))


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 2, 3, 4, 5))])
def test_the_cost_is_that_of_trying_every_programme(make_study, seed):
    made, aircraft, findings = random_study(seed)
    study = make_study(made, aircraft=aircraft, findings=findings)
    found, (months, cost) = summary(study), enumerated(study)
    assert found["aircraft_months_over_limit"] == found["least_months_over_limit"] == months
    assert found["cost"] == pytest.approx(cost, rel=1e-3)
    assert found["optimality_gap"] < 1e-3
    assert found["busiest_slot"] <= made["fleet"]["programme"]["capacity"]


@pytest.mark.parametrize(
    ("spar", "limit"),
    [
        ({"repair_cost": 20}, {"per": "hour", "value": LIMIT / 2}),
        pytest.param({"initial_crack": UNCERTAIN}, {"quantile": 0.9}, marks=pytest.mark.slow),
        pytest.param(
            {"growth_factor": {"prior": {"dist": "lognormal", "mu": 0, "sigma": 0.05}}}, {}, marks=pytest.mark.slow
        ),
    ],
)
def test_flown_as_bookings_it_holds_and_costs_what_it_said(make_study, spar, limit):
    made = config({"every_months": 2, "capacity": 1}, 3, spar, hours_per_flight=2)
    made["limit"] |= limit
    made["locations"]["spar"] |= {"plans": {"manual": {"inspections": {"method": "probe", "every": 9000}}}}
    study = make_study(made, aircraft=fleet(2000, 9500, 10_000, 10_500, rate=1500))
    tables, said = study.programme().tables, summary(study)
    flown = booked(study, tables["bookings"])
    rows, totals = flown.fleet().tables["aircraft"], flown.fleet().tables["summary"].iloc[0]
    assert study.fleet().tables["summary"]["aircraft_over_limit"].item() >= 2
    assert said["holds"] and said["optimality_gap"] < 0.01 and totals["aircraft_over_limit"] == 0
    assert rows["booked"].all() and (rows["max_hazard"] <= rows["limit"]).all()
    assert totals["expected_cost"] + 10 * said["visits"] == pytest.approx(said["cost"])
    assert totals["p_any_failure"] == pytest.approx(said["p_any_failure"])
    assert [note.text for note in flown.inputs.notes if "bookings" in note.text and note.is_doubt] == []


@pytest.mark.slow
def test_a_watched_crack_is_booked_before_it_passes_the_limit(make_study):
    crack = {"tail": "A0", "location": "spar", "flights": 9000, "method": "bolt_hole", "result": "crack"}
    made = config({"every_months": 3}, 3, {"initial_crack": UNCERTAIN, "sites": 1})
    study = make_study(made, aircraft=fleet(9000), findings=[crack | {"crack_size": 0.09, "action": "none"}])
    bookings, row = study.programme().tables["bookings"], study.fleet().tables["aircraft"].iloc[0]
    assert row["watched_crack"] and row["passes_limit"] and bookings["flights"][0] < row["limit_flight"]
    assert summary(study)["holds"] and booked(study, bookings).fleet().tables["aircraft"]["max_hazard"].item() <= LIMIT


def test_a_booking_may_slip_to_its_latest_flight_and_no_further(make_study):
    study = make_study(config({"methods": {"spar": "probe"}}, 3), aircraft=fleet(11_500, rate=1500))
    bookings = study.programme().tables["bookings"]
    assert len(bookings) == 2
    for row, beyond in np.ndindex(2, 2):
        slipped = bookings.copy()
        slipped.loc[row, "flights"] = bookings["latest_flights"][row] + 20 * beyond
        assert booked(study, slipped).fleet().tables["aircraft"]["passes_limit"].item() == beyond


def test_too_small_a_hangar_names_who_must_stop_and_from_when(make_study):
    study = make_study(config({"every_months": 2, "capacity": 1}, 1), aircraft=fleet(13_600, 13_620, 13_640))
    result, rows = study.programme(), study.fleet().tables["aircraft"].set_index("tail")
    stops, said = result.tables["stops"], summary(study)
    assert not said["holds"] and not said["shown_to_hold"] and said["aircraft_over_limit"] == len(stops) > 0
    assert said["aircraft_months_over_limit"] == stops["months_over_limit"].sum() == said["least_months_over_limit"]
    assert list(stops["last_flight"]) == list(rows["limit_flight"][stops["tail"]] - 1)
    assert (stops["date"] <= rows["limit_date"][stops["tail"]].to_numpy()).all()
    assert (stops["until"] > stops["date"]).all()
    warning = next(note.text for note in result.notes if note.topic == "limit")
    assert all(f"{tail} from {date}" in warning for tail, date in stops[["tail", "date"]].to_numpy())


def test_after_a_stop_the_counts_are_those_that_the_aircraft_really_reaches(make_study):
    made = config({"methods": {"spar": "probe"}, "every_months": 6, "capacity": 1}, 3)
    study = make_study(made, aircraft=fleet(13_700, 13_720, rate=1500))
    result = study.programme()
    bookings, stop = result.tables["bookings"], result.tables["stops"].iloc[0]
    own = bookings[bookings["tail"] == stop["tail"]].reset_index(drop=True)
    lost = stop["until_flights"] - stop["last_flight"]
    assert lost > 500 and list(own["flights"] - own["reached_flights"])[:2] == [lost, lost]
    assert own["latest_flights"][0] == stop["last_flight"] and any(
        "reached_flights" in one.text for one in result.notes
    )
    # Flown for real: the work that ends the stop, and then nothing until the next booking's latest count.
    flown = own[:2].assign(flights=[stop["last_flight"], own["latest_flights"][1]])
    curves = booked(study, flown).fleet().tables["curves"].query("tail == @stop['tail']")
    hazards = curves["hazard"][curves["flight"].between(stop["last_flight"] + 1, own["latest_flights"][1])]
    assert 0.5 * LIMIT < hazards.max() <= LIMIT


def test_aircraft_that_seldom_fly_can_share_out_the_slots_before_their_next_flight(make_study):
    study = make_study(config({"every_months": 1, "capacity": 1}, 1), aircraft=fleet(13_900, 13_900, 13_900, rate=2))
    bookings = study.programme().tables["bookings"]
    assert summary(study)["holds"] and list(bookings["flights"]) == [13_900] * 3 and bookings["month"].is_unique


def test_a_parked_aircraft_over_its_limit_is_named(make_study):
    study = make_study(config(years=1), aircraft=fleet(2000, 15_000, rate=0))
    assert any(note.text.endswith("They must not fly: A1.") for note in study.programme().notes)
    assert not summary(study)["shown_to_hold"] and summary(study)["doubt"].startswith("Nothing is booked for A1,")


def test_no_programme_is_shown_to_hold_without_a_limit_per_flight_or_converged_chains(make_study, monkeypatch):
    made = config(years=1, limit={"measure": "cpof", "value": 1e-3})
    study = make_study(made, aircraft=fleet(2000))
    stored = study._stored("spar")
    stored = stored._replace(posterior=dict(stored.posterior) | {"unconverged": np.array(True)})
    monkeypatch.setattr(Study, "_stored", lambda *_: stored)
    said = summary(study)
    assert said["holds"] and not said["shown_to_hold"]
    assert said["doubt"] == "The chains did not converge at spar. No limit per flight is set at spar."


def test_with_nothing_to_book_the_aircraft_stop_at_their_limits(make_study):
    study = make_study(config({"methods": {}}), aircraft=fleet(2000, 12_500))
    stops = study.programme().tables["stops"]
    assert list(stops["tail"]) == ["A1"] and stops["until"].item() == ""
    assert any("nothing to book at spar" in note.text for note in study.notes)


def test_each_base_has_its_own_hangar(make_study):
    aircraft = [one | {"base": base} for one, base in zip(fleet(*[13_000] * 3), "NNS", strict=True)]
    study = make_study(config({"capacity": {"N": 2, "S": 0}}, 1), aircraft=aircraft)
    tables = study.programme().tables
    assert list(tables["stops"]["tail"]) == ["A2"]
    assert tables["hangar"].groupby("base")["visits"].sum().to_dict() == {"N": 2, "S": 0}


def test_among_equal_costs_it_stays_with_the_last_programme_or_the_bookings(make_study):
    study = make_study(config({"every_months": 1, "capacity": 1}, 1.5), aircraft=fleet(12_500, 12_500, 12_500))
    first = study.programme().tables["bookings"]
    other = first.assign(flights=first["flights"].to_numpy()[::-1] - 100)

    def flights(table):
        return table.set_index("tail")["flights"].to_dict()

    for result in (study.programme(last=other), booked(study, other).programme()):
        assert flights(result.tables["bookings"]) == flights(other) != flights(first)
        assert result.tables["summary"][["cost", "moved"]].iloc[0].tolist() == [summary(study)["cost"], 0]


def test_a_look_on_record_today_is_not_booked_again(make_study):
    look = {"tail": "A0", "location": "spar", "flights": 17_000, "method": "probe", "result": "clear"}
    study = make_study(
        config({"methods": {"spar": "probe"}, "every_months": 1}, 0.25), aircraft=fleet(17_000), findings=[look]
    )
    bookings = study.programme(last=pd.DataFrame([look])).tables["bookings"]
    assert len(bookings) and (bookings["flights"] > 17_000).all()


def test_aircraft_that_hardly_fly_or_not_at_all(make_study):
    slow, parked = fleet(13_680, rate=5)[0], fleet(0, 13_000, rate=0)[1]
    bookings = make_study(config({"every_months": 1}), aircraft=[slow, parked]).programme().tables["bookings"]
    assert bookings.set_index("tail")["method"].to_dict() == {"A0": "probe", "A1": "none"}
    gone = summary(make_study(config(), aircraft=[slow | {"retire_at": 13_680}]))
    assert gone["holds"] and gone["cost"] == gone["visits"] == 0


@pytest.mark.slow
def test_the_gap_is_true_at_the_time_limit(make_study):
    made, aircraft, findings = random_study(4)
    best = summary(make_study(made, aircraft=aircraft, findings=findings))
    made["fleet"]["programme"]["time_limit"] = 1e-9
    study = make_study(made, aircraft=aircraft, findings=findings)
    hasty = summary(study)
    assert hasty["timed_out"] and any("time limit" in note.text for note in study.notes)
    assert hasty["least_months_over_limit"] <= best["aircraft_months_over_limit"] <= hasty["aircraft_months_over_limit"]
    assert hasty["lower_bound"] <= best["cost"]


@pytest.mark.parametrize(
    ("programme", "message"),
    [
        ({"methods": {"spra": "probe"}}, "'spra' is not a location.*spar"),
        ({"methods": {"spar": "prob"}}, "neither a method nor a repair of spar.*probe"),
        ({"capacity": {"North": 2}}, "no number for 'South'"),
        ({"capacity": -1}, "at least 0"),
    ],
)
def test_a_wrong_programme_is_refused(make_study, programme, message):
    aircraft = [one | {"base": base} for one, base in zip(fleet(1, 2), ("North", "South"), strict=True)]
    with pytest.raises(pdta.InputError, match=message):
        make_study(config(programme), aircraft=aircraft)


def test_a_limit_over_all_sites_holds_a_new_aircraft_to_it(make_study):
    def over(scope):
        plans = {"timely": {"keep_below": {"method": "bolt_hole"}}, "bare": {}}
        location = HOLE | {"life": 18_000, "plans": plans, "current_plan": "bare", "consequence": 0.25}
        made = {"limit": {"measure": "hazard", "scope": scope}, "methods": METHODS, "locations": {"spar": location}}
        tables = make_study(made | {"fleet": {"horizon_years": 2}}, aircraft=fleet(0, rate=9000)).fleet().tables
        totals = tables["summary"].iloc[0]
        assert totals["expected_losses"] == pytest.approx(0.25 * totals["expected_failures"])
        months = tables["forecast"]["expected_failures"]
        assert months[1] < totals["expected_failures_90_days"] < months[2]
        return pd.Series(tables["alternatives"].set_index("plan")["aircraft_over_limit"]).to_dict()

    assert over("site") == {"bare": 1, "timely": 1}
    assert over("aircraft") == {"bare": 1, "timely": 0}
