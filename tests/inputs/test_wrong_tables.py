"""Each wrong row is named with its file, row, column and cause."""

import pytest

from pdta import maxima

NEW_ROWS = [
    ("findings", "08,spar,100,eddy,clear", "row 7, column tail", "'08' is not a tail"),
    ("findings", "7,spar,100,eddy,clear", "row 7, column tail", "'7' is not a tail"),
    ("findings", "007,sapr,100,eddy,clear", "row 7, column location", "did you mean 'spar'"),
    ("findings", "007,,100,eddy,clear", "row 7, column location", "no location"),
    ("findings", "007,spar,100,edy,clear", "row 7, column method", "did you mean 'eddy'"),
    ("findings", "007,spar,100,,clear", "row 7, column method", "needs the method"),
    ("findings", "007,spar,7791,EDDY,NCF", "row 7", "duplicate of row 2"),
    ("findings", "007,skin,8000,visual,clear", "row 7", "duplicate of row 3"),
    ("findings", "AB-12,spar,11946,eddy,clear,,,LEFT", "row 7", "duplicate of row 4"),
    ("findings", "007,spar,5,eddy,crack,0.1\n007,spar,5,eddy,crack,0.1", "row 8", "duplicate of row 7"),
    ("findings", "\n".join(f"007,spar,5,eddy,crack,0.{n}" for n in "123"), "row 9", "more results than the 2 sites"),
    ("findings", "AB-12,spar,5,eddy,clear,,,mid\nAB-12,spar,5,eddy,clear,,,right", "row 8, column site", "named sites"),
    ("findings", "007,spar,9730,eddy,clear", "row 7, column flights", "aircraft.csv, row 2, column flights"),
    ("findings", "007,skin,7900,,failure", "row 3, column flights", "after row 7 retired 007"),
    ("findings", "007,spar,-5,eddy,clear", "row 7, column flights", "negative"),
    ("findings", "007,spar,5,eddy,crack,-0.1", "row 7, column crack_size", "negative"),
    ("findings", "007,spar,5,eddy,crack,0", "row 7, column crack_size", "size 0"),
    ("findings", "007,spar,5,eddy,0.2,0.1", "row 7, column result", "another crack_size"),
    ("findings", "007,spar,5,eddy,crack,3 ft", "row 7, column crack_size", "'ft' is not a unit"),
    ("findings", "007,spar,5,eddy,clear,0.1", "row 7, column crack_size", "clear result has a crack size"),
    ("findings", "007,spar,5,,failure,,none", "row 7, column action", "failed part"),
    ("findings", "007,spar,5,eddy,clear,,,,31/02/2024", "row 7, column date", "not a date"),
    ("findings", '007,spar,5,eddy,clear,,,,,"\n007,spar,6,eddy,clear,,,,,"', "row 7", "quotation mark"),
    ("aircraft", "ab-12,5,5", "row 5, column tail", "duplicate of row 3"),
    ("aircraft", "X,,5", "row 5, column flights", "empty"),
    ("aircraft", "X,inf,5", "row 5, column flights", "not a number"),
    ("aircraft", "X,5,5,0", "row 5, column severity", "above 0"),
    ("aircraft", "X,5,5,#N/A", "row 5, column severity", "formula"),
    ("aircraft", "X,5,5,1,,bsae", "row 5, column plan", "did you mean 'base'"),
    ("aircraft", "X,9,729,500,,,,", "row 5", "8 cells stand under 7 headers"),
    ("usage", "007,9500,8000", "row 5, column equivalent_flights", "must increase"),
    ("usage", "007,9000,8200", "row 5", "duplicate of row 3"),
    ("usage", "007,9800,9000", "row 5, column flights", "beyond"),
    ("teardown", "T3,100,1,1.2", "row 6, column crack_size", "above the critical size"),
    ("teardown", "T3,100,1,NCF", "row 6, column crack_size", "<0.02"),
    ("teardown", "T3,100,1,0", "row 6, column crack_size", "<0.02"),
    ("growth", "15000,0.005", "row 6, column crack_size", "cannot shrink"),
    ("growth", "26000,0,6", "row 6", "3 cells stand under 2 headers"),
    ("pod", "0.2,99", "row 5, column pod", "percentage"),
    ("stress", "30,0.1", "row 6, column exceedance", "rises"),
    ("histories", "02,16000,1.2,0.75,1.25", "row 7, column crack_size", "cannot shrink"),
    ("histories", "02,16000,1.3,0.5,1.25", "row 7, column weight", "changes within one history"),
    ("histories", "03,0,0.1,0.5,1.25", "row 7, column history", "needs two"),
]


@pytest.mark.parametrize(("table", "rows", "place", "cause"), NEW_ROWS)
def test_a_wrong_row_is_named_and_nothing_else(study, table, rows, place, cause):
    of_fleet = table in ("aircraft", "findings", "usage")
    study = study.fleet_only() if of_fleet else study
    (problem,) = study.append(f"{table}.csv", rows).problems(None if of_fleet else {"fleet": None})
    assert problem.startswith(f"{table}.csv, {place}:")
    assert cause in problem


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("aircraft.csv", "flights_per_year", "pace", "no column for flights_per_year"),
        ("aircraft.csv", "severity", "severty", "nearly severity"),
        ("aircraft.csv", "base\n", "Flights\n", "could each be flights"),
        ("aircraft.csv", "0.87,30000", "0.87,7800", "after the retirement of 007"),
        ("findings.csv", "flights", "flights (x1000)", "'x1000' is not a unit"),
        ("geometry.csv", "0.5,1.25", "0.3,1.25", "stops at 0.3 in, short of the critical size of 0.5 in"),
        ("geometry.csv", "beta", "y", "beta"),
        ("growth.csv", "flights,crack_size\n", "", "no column for flights"),
    ],
)
def test_a_wrong_table_is_named(study, name, old, new, cause):
    study.edit(old, new, name).refused(name, cause)


def test_hours_need_their_length(study):
    study.edit("hours_per_flight: 2", "").edit("flights", "hours", "teardown.csv")
    study.refused("teardown.csv, row 1, column hours", "hours_per_flight")


def test_files_that_are_no_tables(study):
    study.write("pod.csv", "").write("cost.csv", bytes(range(256)) * 4)
    (study.folder / "usage.csv").rename(study.folder / "Usage.txt")
    (study.folder / "growth.csv").unlink()
    (study.folder / "growth.csv").mkdir()
    text = "\n".join(study.problems())
    assert "pod.csv: the file is empty" in text
    assert "cost.csv: this is not a text file" in text
    assert "did you mean 'Usage.txt'" in text
    assert "a folder" in text


def test_problems_of_the_config_and_of_every_table_come_at_once(study):
    study.edit("a50: 0.2", "a50: -0.2").edit("life: 20000", "lief: 20000")
    study.append("findings.csv", "X,spar,5,eddy,clear\n007,spar,-1,sonar,clear").append("growth.csv", "30000,0.1")
    places = sorted(problem.split(":")[0] for problem in study.problems())
    assert places == [
        "config.yaml, line 23, locations.skin.lief",
        "config.yaml, line 7, methods.visual.pod.a50",
        "findings.csv, row 7, column tail",
        "findings.csv, row 8, column flights",
        "findings.csv, row 8, column method",
        "growth.csv, row 6, column crack_size",
    ]


def test_one_cause_in_a_great_many_rows_is_counted(study):
    problems = study.append("findings.csv", "\n".join(f"X{n},spar,5,eddy,clear" for n in range(1051))).problems()
    assert len(problems) == 51
    assert "1,000 more rows" in problems[-1]


def test_findings_that_are_odd_but_possible_pass(study):
    study.append("findings.csv", "007,spar,5,eddy,crack,0.1\n007,spar,5,eddy,crack,0.2\n007,spar,9,,crack,25.4")
    assert len(study.load().findings) == 8


def test_an_aircraft_that_flew_on_after_a_retirement_gets_a_warning(study):
    assert "AB-13" in study.edit("skin,22927", "skin,20000", "findings.csv").notes()


def test_a_teardown_file_may_serve_several_locations(study):
    study.write("teardown.csv", "flights,crack_size,location\n100,0.1,spar\n200,0.2,skin")
    assert study.load().teardown("spar")["flights"].tolist() == [100]


def test_size_limits_of_tables(study):
    with (study.folder / "usage.csv").open("wb") as file:
        file.truncate(maxima.TABLE_BYTES + 1)
    study.write("cost.csv", "flights,cost\n" + "1,1\n" * (maxima.ROWS + 1))
    study.write("pod.csv", "crack_size,pod\n" + "1," * maxima.COLUMNS + "1\n")
    study.write("strength.csv", "x" * (maxima.LINE_CHARACTERS + 1))
    assert sum("over the limit" in problem for problem in study.problems()) == 4
