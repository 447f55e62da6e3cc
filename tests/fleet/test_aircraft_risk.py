import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import pdta

RATE, CRITICAL, POI, ERROR = 0.012, 0.6, 0.9, 0.2
METHODS = {
    "eddy": {"pod": {"model": "loglogistic", "a50": 0.1, "q": 0.7}, "poi": POI, "sizing_error": ERROR, "cost": 3}
}
LOCATION = {
    "life": 400,
    "initial_crack": {"dist": "lognormal", "mu": -4.5, "sigma": 0.7},
    "repair_crack": {"dist": "weibull", "shape": 1, "scale": 0.12},
    "repair_cost": 10,
    "growth": {"model": "exponential", "rate": RATE},
    "geometry": {"model": "constant"},
    "toughness": {"dist": "normal", "mean": 25, "sd": 3},
    "max_stress": {"dist": "gumbel", "loc": 12, "scale": 1.5},
    "critical_crack": CRITICAL,
    "limit": {"measure": "hazard", "value": 1e-4},
    "plans": {"regular": {"inspections": [{"method": "eddy", "every": 100}]}, "none": {}},
    "current_plan": "regular",
}
PLAIN = {"toughness": None, "max_stress": None, "geometry": None, "current_plan": None}
UNCERTAIN = {"dist": "lognormal", "mu": {"prior": {"dist": "normal", "mean": -4.5, "sd": 0.5}}, "sigma": 0.7}


def plane(tail, flights=160, **columns):
    return {"tail": tail, "flights": flights, "flights_per_year": 90, **columns}


def finding(tail, flights, result="clear", **columns):
    return {"tail": tail, "location": "spar", "flights": flights, "method": "eddy", "result": result, **columns}


def fleet_of(make_study, aircraft, findings=(), usage=(), **keys):
    config = {"methods": METHODS, "locations": {"spar": LOCATION | keys}, "fleet": {"horizon_years": 1}}
    tables = {name: rows for name, rows in {"findings": findings, "usage": usage}.items() if rows}
    result = make_study(config, aircraft=aircraft, **tables).fleet()
    return result.tables["aircraft"].set_index("tail"), result.tables


def pod(size):
    return POI * expit(np.pi / np.sqrt(3) / 0.7 * np.log(size / 0.1))


def fly_site(rng, measured, parts=150_000):
    """One site, flight by flight to 160 and on to 250, each part weighted by the chance of what was seen at 100."""
    size, toughness = rng.lognormal(-4.5, 0.7, parts), rng.normal(25, 3, parts)
    weight, failed_at, repaired = np.ones(parts), np.full(parts, np.inf), np.zeros(parts, dtype=bool)
    for flight in range(1, 251):
        size *= np.exp(RATE * (0.5 if flight <= 60 else 1.6 if flight <= 140 else 1.2))
        fails = (rng.gumbel(12, 1.5, parts) * np.sqrt(np.pi * size) > toughness) | (size >= CRITICAL)
        failed_at[fails] = np.minimum(failed_at[fails], flight)
        if flight == 100:
            weight = pod(size) * stats.norm(np.log(size), ERROR).pdf(np.log(measured)) if measured else 1 - pod(size)
        if flight == 200:
            repaired = (rng.random(parts) < pod(size)) & (failed_at > flight)
            size[repaired], toughness[repaired] = (
                rng.exponential(0.12, repaired.sum()),
                rng.normal(25, 3, repaired.sum()),
            )
    weight = weight * (failed_at > 160) / np.sum(weight * (failed_at > 160))
    events = np.array([failed_at <= 205, failed_at <= 250, repaired])
    chances = events @ weight
    return chances, np.sqrt((events - chances[:, None]) ** 2 @ weight**2)


def test_sites_changing_severity_and_a_watched_crack_against_a_weighted_simulation(make_study):
    findings = [finding("A", 100, "crack", crack_size=0.08, action="none", site="2"), finding("A", 100)]
    usage = [
        {"tail": "A", "flights": 60, "equivalent_flights": 30},
        {"tail": "A", "flights": 140, "equivalent_flights": 158},
    ]
    with pytest.warns(pdta.DoubtWarning, match="well below that of the latest usage"):
        aircraft, tables = fleet_of(make_study, [plane("A", severity=1.2)], findings, usage, sites=3)
    rng = np.random.default_rng(0)
    (watched, of_watched), (clear, of_clear) = fly_site(rng, 0.08), fly_site(rng, None)
    failure, error = 1 - (1 - watched) * (1 - clear) ** 2, 4 * np.hypot(of_watched, 2 * of_clear)
    forecast = tables["forecast"].set_index("month")
    assert error[1] < 0.06 * failure[1]
    assert aircraft.loc["A", "pof"] == pytest.approx(failure[1], abs=error[1])
    assert forecast.loc[6, "expected_failures"] == pytest.approx(failure[0], abs=error[0])
    repairs = tables["summary"]["expected_repairs"].item()
    assert repairs == pytest.approx(watched[2] + 2 * clear[2], abs=error[2])
    assert tables["summary"]["expected_cost"].item() == pytest.approx(3 * 3 + 10 * repairs)
    assert aircraft.loc["A", "watched_crack"]


def test_hazard_limit_flight_and_months_against_the_closed_form(make_study):
    aircraft, tables = fleet_of(make_study, [plane("A", 100, severity=0.8)], sites=2, **PLAIN)
    flights = np.arange(100, 401)
    sound = stats.norm(-4.5, 0.7).cdf(np.log(CRITICAL) - RATE * 0.8 * flights) ** 2
    hazard = 1 - sound[1:] / sound[:-1]
    assert aircraft.loc["A", "hazard"] == pytest.approx(hazard[0], rel=0.01)
    assert aircraft.loc["A", "limit_flight"] == pytest.approx(flights[1:][hazard > 1e-4][0], abs=1)
    days = (pd.Timestamp(aircraft.loc["A", "limit_date"]) - pd.Timestamp("2030-01-01")).days
    assert days == pytest.approx((aircraft.loc["A", "limit_flight"] - 100) / 90 * 365.25, abs=1)
    monthly = 1 - sound[np.round(np.arange(1, 13) * 7.5).astype(int)] / sound[0]
    assert tables["forecast"]["p_any_failure"].to_numpy() == pytest.approx(monthly, rel=0.01)


def test_a_clear_inspection_lowers_the_risk_and_a_planned_one_with_no_record_does_not(make_study):
    fleet = [plane("seen"), plane("missed"), plane("unplanned", plan="none")]
    aircraft, _ = fleet_of(make_study, fleet, [finding("seen", 97)])
    assert aircraft.loc["seen", "hazard"] < 0.6 * aircraft.loc["missed", "hazard"]
    assert aircraft.loc["missed", "hazard"] == pytest.approx(aircraft.loc["unplanned", "hazard"])
    assert aircraft["overdue"].to_dict() == {"seen": False, "missed": True, "unplanned": False}
    assert aircraft.loc["missed", ["overdue_since", "next_inspection"]].tolist() == [100, 200]


def test_a_large_crack_raises_the_risk_of_the_others(make_study):
    def other(size):
        findings = [finding("A", 100, "crack", crack_size=size)]
        return fleet_of(make_study, [plane("A"), plane("B")], findings, initial_crack=UNCERTAIN)[0].loc["B"]

    usual, large = other(0.04), other(0.25)
    assert large["pof"] - usual["pof"] > 10 * large["pof_se"]
    assert large["pof_q05"] < large["pof"] < large["pof_q95"]


def test_one_look_at_40_sites_equals_40_rows(make_study):
    keys = {"initial_crack": UNCERTAIN, "sites": 40}
    one, _ = fleet_of(make_study, [plane("A")], [finding("A", 100)], **keys)
    many, _ = fleet_of(make_study, [plane("A")], [finding("A", 100, site=f"h{i}") for i in range(40)], **keys)
    pd.testing.assert_frame_equal(one, many, rtol=1e-9)


def test_retirement_ends_the_risk_and_an_aircraft_past_the_life_is_flagged(make_study):
    fleet = [
        plane("old", 410),
        plane("leaving", retire_at=190),
        plane("gone", retire_at=160),
        plane("broke"),
        plane("stays"),
    ]
    findings = [finding("old", 400), finding("broke", 160, "failure", method="")]
    with pytest.warns(pdta.DoubtWarning, match="Past the analysed life of 400 flights, and assessed all the same: old"):
        aircraft, tables = fleet_of(make_study, fleet, findings)
    assert aircraft["beyond_life"].to_dict() == {"old": True, "stays": False, "leaving": False}
    assert aircraft.loc["old", "next_inspection"] == 500
    assert pd.isna(aircraft.loc["leaving", "next_inspection"])
    assert aircraft.loc["leaving", "pof"] < aircraft.loc["stays", "pof"] / 3
    alternatives = tables["alternatives"].set_index("plan")["expected_failures"]
    assert alternatives["regular"] == pytest.approx(aircraft["pof"].sum())
    assert alternatives["none"] > alternatives["regular"]


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_watched_crack_that_the_model_cannot_explain_is_grown_from_its_measurement(make_study):
    tiny = {"dist": "lognormal", "mu": -9, "sigma": 0.2}
    findings = [finding("A", 150, "crack", crack_size=0.15, action="none")]
    aircraft, _ = fleet_of(make_study, [plane("A")], findings, initial_crack=tiny, **PLAIN)
    assert aircraft.loc["A", "pof"] == pytest.approx(
        stats.norm.sf((np.log(CRITICAL / 0.15) - RATE * 100) / ERROR), rel=0.01
    )


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_limit_on_a_high_quantile_comes_sooner(make_study):
    def limit_flight(**quantile):
        limit = {"measure": "hazard", "value": 1e-4, **quantile}
        return fleet_of(make_study, [plane("A", 20)], initial_crack=UNCERTAIN, limit=limit)[0].loc["A", "limit_flight"]

    assert limit_flight(quantile=0.99) + 10 < limit_flight() < limit_flight(quantile=0.5)


def test_a_part_that_has_not_flown_yet_has_not_proved_itself(make_study):
    wide = {"dist": "lognormal", "mu": -4.5, "sigma": 1.2}
    fleet, findings = [plane("new", 0), plane("mended")], [finding("mended", 160, "crack")]
    aircraft, _ = fleet_of(make_study, fleet, findings, initial_crack=wide, repair_crack=None, **PLAIN)
    assert aircraft["hazard"].tolist() == pytest.approx(
        [stats.norm(-4.5, 1.2).sf(np.log(CRITICAL) - RATE)] * 2, rel=0.01
    )


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_no_crack_that_is_known_to_be_there_is_forgotten(make_study):
    findings = [
        finding("twice", 50, "crack"),
        finding("twice", 150, "crack", crack_size=0.15, action="none"),
        finding("unsized", 150, "crack", action="none"),
    ]
    tiny = {"dist": "lognormal", "mu": -15, "sigma": 0.2}
    fleet = [plane("twice"), plane("unsized")]
    aircraft, _ = fleet_of(make_study, fleet, findings, initial_crack=tiny, repair_crack="ideal", **PLAIN)
    assert aircraft.loc["twice", "pof"] == pytest.approx(stats.norm.sf((np.log(4) - RATE * 100) / ERROR), rel=0.01)
    assert aircraft.loc["unsized", "pof"] == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_crack_beyond_all_ready_made_histories_grows_along_them(make_study):
    curves = [
        {"history": name, "flights": flights, "crack_size": start * np.exp(RATE * flights)}
        for name, start in enumerate([0.0005, 0.001])
        for flights in (0, 700)
    ]
    location = {"life": 400, "growth": {"model": "histories", "file": "curves.csv"}, "critical_crack": CRITICAL}
    config = {"methods": METHODS, "locations": {"spar": location}, "fleet": {"horizon_years": 1}}
    findings = [finding("A", 150, "crack", crack_size=0.15, action="none")]
    study = make_study(config, curves=curves, aircraft=[plane("A"), plane("B")], findings=findings)
    pof = study.fleet().tables["aircraft"].set_index("tail")["pof"]
    assert pof["A"] == pytest.approx(stats.norm.sf((np.log(4) - RATE * 100) / ERROR), rel=0.01)
    assert any(note.text.startswith("None of the histories fails") and "B" in note.text for note in study.notes)


@pytest.mark.slow
def test_a_fixed_flaw_with_growth_scatter_has_honest_errors(make_study):
    ages = np.array([220, 260, 300, 340])
    scatter = {"dist": "lognormal", "mu": 0, "sigma": 0.15}
    fleet = [plane(f"A{age}", age) for age in ages]
    aircraft = fleet_of(make_study, fleet, initial_crack=0.01, growth_factor=scatter, **PLAIN)[0].sort_index()
    sound, later = (stats.norm(0, 0.15).cdf(np.log(np.log(60) / RATE / flights)) for flights in (ages, ages + 1))
    assert np.all(np.abs(aircraft["hazard"] - (1 - later / sound)) < 3 * aircraft["hazard_se"])
    assert np.all(aircraft["hazard_se"] < 0.03 * aircraft["hazard"])
