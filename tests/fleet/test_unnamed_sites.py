"""A row that should have named its site takes the reading that is worse for safety."""

import pytest

import pdta

LOCATION = {
    "life": 30_000,
    "sites": 2,
    "initial_crack": {"dist": "lognormal", "mu": -5.5, "sigma": 0.8},
    "growth": {"model": "exponential", "rate": 1.5e-4},
    "critical_crack": 0.5,
}
METHODS = {"eddy": {"pod": {"model": "lognormal", "mu": -3, "sigma": 0.5}, "poi": 0.95, "sizing_error": 0.2}}


def crack(flights, size=None, action="none", site=""):
    return {"flights": flights, "result": "crack", "crack_size": size, "action": action, "site": site}


def clear(flights, site=""):
    return {"flights": flights, "result": "clear", "site": site}


def fleet(make_study, records, **keys):
    config = {"methods": METHODS, "locations": {"spar": LOCATION | keys}, "fleet": {"horizon_years": 5}}
    aircraft = [{"tail": tail, "flights": 14_000, "flights_per_year": 1000} for tail in records]
    findings = [row | {"tail": tail, "method": "eddy"} for tail, rows in records.items() for row in rows]
    return make_study(config, aircraft=aircraft, findings=findings).fleet().tables["aircraft"].set_index("tail")


@pytest.mark.parametrize("watched", ["L3", ""])
@pytest.mark.parametrize(
    "row",
    [
        crack(14_000, action="repair"),
        crack(14_000, 0.12, "repair"),
        crack(14_000, 0.12),
        crack(14_000, 0.33),
        {"flights": 14_000, "result": "failure", "action": "repair"},
        clear(14_000),
    ],
    ids=lambda row: "-".join(map(str, row.values())),
)
@pytest.mark.filterwarnings("ignore:.*If the record is right:pdta.DoubtWarning")
def test_a_row_with_no_site_is_as_bad_as_either_site_that_it_could_name(make_study, watched, row):
    before = [crack(13_000, 0.2, site="L3"), clear(13_000)]
    records = {
        "same": [*before, row | {"site": "L3"}],
        "other": [*before, row | {"site": "R1"}],
        "unnamed": [crack(13_000, 0.2, site=watched), clear(13_000), row],
    }
    with pytest.warns(pdta.DoubtWarning) as caught:
        found = fleet(make_study, records)
    assert any(str(one.message).endswith("`site` of the findings of: unnamed.") for one in caught)
    assert found.loc["other", "pof"] > 0.2
    assert found.loc["unnamed", "pof"] >= 0.995 * found.loc[["same", "other"], "pof"].max()
    assert found.loc["unnamed", "watched_crack"]


def test_a_later_repair_of_one_side_does_not_remove_a_crack_of_unknown_side(make_study):
    def rows(cracked, repaired):
        later = [crack(13_000, 0.2, site=cracked), crack(14_000, action="repair", site=repaired)]
        return [clear(9000, "LH"), clear(9000, "RH"), *later]

    records = {"A": rows("", "LH"), "B": rows("", "RH"), "named": rows("LH", "RH")}
    with pytest.warns(pdta.DoubtWarning, match="Fill in the `site`"):
        pof = fleet(make_study, records)["pof"]
    assert pof.tolist() == pytest.approx([pof["named"]] * 3, rel=0.005)
    assert pof["named"] > 0.1


def test_with_one_site_nothing_is_in_doubt(make_study):
    found = fleet(make_study, {"A": [crack(13_000, 0.2), crack(14_000, action="repair")]}, sites=1).loc["A"]
    assert (found["doubts"], found["watched_crack"]) == ("", False)


def test_a_site_with_no_record_keeps_its_location_overdue(make_study):
    plan = {"plans": {"once": {"inspections": [{"method": "eddy", "at": [12_000]}]}}, "current_plan": "once"}
    records = {
        "one side": [clear(12_000, "LH")],
        "both": [clear(12_000, "LH"), clear(12_500, "RH")],
        "unnamed": [clear(12_000)],
        "crack alone": [crack(12_000, action="repair")],
        "crack and the rest": [crack(12_000, action="repair"), clear(12_000)],
    }
    found = fleet(make_study, records, **plan)
    assert set(found.index[found["overdue"]]) == {"one side", "crack alone"}


@pytest.mark.parametrize(
    ("sites", "rows"), [(6, ["0"]), pytest.param(2, ["0", "2", "01", "12"], marks=pytest.mark.slow)]
)
@pytest.mark.filterwarnings("ignore::pdta.DoubtWarning")
def test_a_fast_crack_keeps_its_trend_whichever_of_its_rows_lack_the_site(make_study, sites, rows):
    """Alone, and beside a slow crack that is larger and so takes the rows with no site."""
    slow = [crack(11_000, 0.07, site="R1"), crack(13_900, 0.1, site="R1")]
    fast = [crack(flights, size, site="L3") for flights, size in ((12_000, 0.03), (13_000, 0.05), (14_000, 0.08))]
    records = {"slow": slow, "named": fast, "named beside": fast + slow}
    for unnamed in rows:
        records[unnamed] = [row | {"site": ""} if str(number) in unnamed else row for number, row in enumerate(fast)]
        records[f"{unnamed} beside"] = records[unnamed] + slow
    found = fleet(make_study, records, sites=sites)
    assert found.loc["named", "pof"] > 20 * found.loc["slow", "pof"]
    for tail, row in found.drop(["slow", "named", "named beside"]).iterrows():
        assert row["pof"] >= 0.99 * found.loc["named", "pof"], tail
        assert {"unnamed", "outruns"} <= set(row["doubts"].split()), tail
