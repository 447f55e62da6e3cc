"""Whatever is written reads back or is refused with its cause; nothing ends in a traceback.

Set PDTA_EXAMPLES for a longer search.
"""

import csv
import datetime
import io
import os
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from pdta.config.base import TableOptions
from pdta.dates import readings
from pdta.errors import InputError
from pdta.problems import Problems
from pdta.tables import columns
from pdta.tables.reader import read_table
from pdta.tables.units import Units

quick = settings(max_examples=int(os.environ.get("PDTA_EXAMPLES", 25)), derandomize=True, deadline=None, database=None)
tails = st.from_regex(r"[0-9A-Zé=+@][-0-9A-Z,;\"/é]{0,5}[0-9]", fullmatch=True)
thousandths = st.integers(1, 9_999_999).map(lambda count: count / 1000)
aircraft = st.lists(st.tuples(tails, st.integers(0, 2_000_000), thousandths), min_size=1, max_size=4)


@quick
@given(
    rows=aircraft,
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_table_reads_back_or_is_called_ambiguous(rows, separator, marks, encoding, newline):
    def spell(number):
        return f"{number:,}".translate({ord(","): marks[0], ord("."): marks[1]})

    output = io.StringIO()
    writer = csv.writer(output, delimiter=separator, lineterminator=newline)
    writer.writerows([("tail", "flights", "flights_per_year"), *((tail, spell(a), spell(b)) for tail, a, b in rows)])
    problems = Problems()
    table = read_table(output.getvalue().encode(encoding), "t", columns.AIRCRAFT, TableOptions(), Units("us"), problems)
    if problems.errors:
        assert all("ambiguous" in text for text in problems.errors)
    else:
        assert list(table.frame[["tail", "flights", "flights_per_year"]].itertuples(index=False)) == rows


@quick
@given(
    day=st.dates(datetime.date(1970, 1, 1), datetime.date(2068, 1, 1)),
    form=st.sampled_from(
        ["%Y-%m-%dT08:30:00Z", "%Y%m%d", "%d.%m.%y", "%d/%m/%Y", "%d%b%y", "%a, %d %B %Y", "%b %d, %Y"]
    ),
)
def test_dates_read_back(day, form):
    assert readings(day.strftime(form))["day-first"] == day
    assert readings(day.strftime("%m/%d/%Y 1:05 PM"))["month-first"] == day


SCRAPS = [
    *',;\t|"\n\r #<-.e(/0\x00',
    "1e999",
    "nan",
    " mm",
    "flights",
    "clear",
    "\n\n",
    "é",
    "9" * 30,
    "sep=",
    ": ",
    "*a",
    "{",
]


@pytest.fixture(scope="module")
def reused(new_study):
    return new_study()


@quick
@given(data=st.data())
def test_damaged_files_end_in_a_message_or_a_study(reused, data):
    name = data.draw(st.sampled_from(sorted(path.name for path in reused.folder.iterdir())))
    text = whole = reused.text(name)
    text = text.replace(",", data.draw(st.sampled_from([",", ",", ";", "  "])))
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(text)))
        text = (
            text[:start]
            + data.draw(st.sampled_from(SCRAPS))
            + text[start + data.draw(st.sampled_from([0, 1, 4, 999])) :]
        )
    try:
        assert reused.write(name, text).load().config.locations
    except InputError as error:
        assert all(".csv" in problem or "config.yaml" in problem for problem in error.problems)
    finally:
        reused.write(name, whole)


def keys_of(node, key=""):
    children = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ()
    return [found for name, child in children for found in [f"{key}{name}", *keys_of(child, f"{key}{name}.")]]


values = st.recursive(
    st.sampled_from(
        [None, True, 0, -1, 3, 1e300, 1e-300, "", "x", "5 h", "1e999 h", "ideal", "auto", "pod.csv", "table"]
    ),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["dist", "file", "model", "prior", "components", "weights", "at", "sd"]), inner, max_size=2
        )
    ),
    max_leaves=3,
)
MORE_KEYS = [
    "limit",
    "seed",
    "methods.eddy.poi",
    "locations.spar.plans.base.cheapest",
    "locations.skin.growth.variables",
]
MORE_KEYS += [f"locations.spar.{key}" for key in ("retirement", "initiation", "repair_crack", "net_section", "stage1")]


@quick
@given(data=st.data())
def test_any_value_at_any_key_ends_in_a_message_or_a_study(reused, data):
    key = data.draw(st.sampled_from(keys_of(yaml.safe_load(reused.text("config.yaml"))) + MORE_KEYS))
    with suppress(InputError):
        assert reused.load({key: data.draw(values)}).config.locations
