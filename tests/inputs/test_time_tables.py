import pytest

from pdta.errors import InputError
from pdta.files import csv_text
from pdta.records.inputs import load_inputs
from pdta.records.printing import as_understood
from pdta.records.recording import record_finding

CONFIG = """
units: us
hours_per_flight: 2
methods: {eddy: {pod: {model: step, size: 0.05}}}
locations:
  spar: {life: 9000, component: wing, initial_crack: 0.1, growth: {model: exponential, rate: 1.0e-4}, critical_crack: 1}
fleet: {aircraft: aircraft.csv, findings: findings.csv, components: components.csv, bookings: bookings.csv}
"""
TABLES = {
    "aircraft": "tail,flights,hours,equivalent_hours,hours per year,status\nÅ1,4000,5000.5,6000,400,active\n"
    "B2,3000,3000,2500,,retired\n",
    "findings": "tail,hours,method,result,date\nÅ1,2500.5,eddy,clear,2020-01-15\nÅ1,4000,eddy,clear,2024-01-15\n",
    "components": "serial,tail,hours,prior_hours\nW1,B2,0,\nW1,Å1,4500.5,\nW2,Å1,1000,300\n",
    "bookings": "tail,hours,date,method\nÅ1,5500.5,,eddy\nÅ1,,2031-05-20,eddy\n",
}
FORMS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "utf-16 tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "capitals": lambda text: text.upper().replace("_", " ").encode("utf-8-sig"),
    "title rows": lambda text: f"Fleet records\r\n\r\n{text}\r\n".encode(),
}


@pytest.fixture
def config(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    (tmp_path / "config.yaml").write_text(CONFIG)
    return tmp_path / "config.yaml"


def edited(config, table, old, new):
    (config.parent / f"{table}.csv").write_text(TABLES[table].replace(old, new), "utf-8")
    return load_inputs(config)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_file_reads_alike(config, form):
    clean = load_inputs(config)
    for name, text in TABLES.items():
        (config.parent / f"{name}.csv").write_bytes(FORMS[form](text))
    other = load_inputs(config)
    assert [name for name in TABLES if not getattr(other, name).equals(getattr(clean, name))] == []
    assert clean.findings["flights"].tolist() == [2000, 3200]


@pytest.mark.parametrize("name", TABLES)
def test_a_table_as_understood_reads_back(config, name):
    before = load_inputs(config)
    (config.parent / f"{name}.csv").write_text(csv_text(as_understood(before, name)), "utf-8")
    after = load_inputs(config)
    assert csv_text(getattr(after, name)) == csv_text(getattr(before, name))


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("findings", "2024", "2019", r"row 2, column hours: time runs backwards.*4000 h on 2019-01-15 \(row 3\)"),
        ("findings", ",4000,", ",5100,", "5100 h is beyond the 5000.5 hours of Å1"),
        ("aircraft", "4000,5000.5", "0,5000.5", "one of flights and hours is 0"),
        ("aircraft", "4000,5000.5", ",", "row 2, column flights: the cell is empty"),
        ("aircraft", "6000,400", "6000,", "row 2, column hours per year: the cell is empty"),
    ],
)
def test_impossible_times_are_refused(config, table, old, new, words):
    with pytest.raises(InputError, match=words):
        edited(config, table, old, new)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("active", "Cat 4", "words: {Cat 4: active|retired}"), ("3000,3000", "3000,", "only one of flights and hours")],
)
def test_a_guess_about_an_aircraft_is_warned_of(config, old, new, words):
    notes = edited(config, "aircraft", old, new).notes
    assert any(words in note.text.replace('"', "") for note in notes if note.level == "warning")


def test_a_finding_in_flights_goes_into_a_log_of_hours_at_the_tails_own_rate(config):
    record_finding(config, {"tail": "Å1", "flights": "3800", "method": "eddy", "result": "clear"})
    assert load_inputs(config).findings["flights"].tolist() == [2000, 3200, 3800]
