"""The columns of every kind of table, with the headers that they usually have."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Column:
    """`quantity` is `name`, `note` or `date`, or a kind of number, which decides the units that it may be in.

    `flights` are whole; `time` is flights on a curve. `headers` lists usual headers in groups split by `|`, best
    group first; a group that ends in `=unit` implies that unit.
    """

    name: str
    quantity: str
    headers: str = ""
    required: bool = True
    sign: Literal["positive", "not negative", "any"] = "not negative"
    may_be_empty: bool = False  # in some rows, though the column is required
    unit: str = ""  # where the header names none

    @property
    def numeric(self) -> bool:
        return self.quantity not in ("name", "note", "date")

    def optional(self) -> Column:
        return replace(self, required=False)


@dataclass(frozen=True)
class Kind:
    name: str
    columns: tuple[Column, ...]
    either: tuple[str, ...] = ()  # columns that say the same in different ways
    age: str = ""  # a column that will do in place of `flights`

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def required(self) -> list[str]:
        return [column.name for column in self.columns if column.required]


_HOURS = (
    "hours, flight hours, flying hours, flt hrs, flight hrs, hrs, FH, total hours, airframe hours, time (hours), "
    "time (h), TSN, TTSN=hours | A/C hrs, A/C hours, aircraft hours, aircraft hrs, airframe hrs, AFH, "
    "total flight hours, total flt hrs, total hrs, flt hours, total FH, TTAF, A/F hrs, A/F hours=hours"
)
_MORE_HOURS = (
    "actual hours, actual flight hours, total flying hours, current hours, hours flown, total time, TT, AFTT, TAT, "
    "TIS, TTIS, time since new, hours since new=hours"
)
_EQUIVALENT_HOURS = (
    "EFH, EBH, equivalent hours, equivalent flight hours, equiv hours, equiv hrs, eq hrs, baseline hours=hours"
)
_PART_SERIALS = "part S/N, component serial, component S/N, wing serial, wing serial no, wing serial number, wing S/N"
_AT_FIT = ("at fit", "at fitment", "at install", "at installation")
_SIZES = "crack length, crack, size, length, flaw size, crack depth, measured size, measured length | a, depth"

TAIL = Column(
    "tail",
    "name",
    "tail no, tail nr, tail number, tail id, A/C, A/C no, A/C tail, aircraft, aircraft no, aircraft id, "
    "aircraft number | registration, reg | serial, serial no, serial number, S/N, MSN, BuNo",
)
FLIGHTS = Column(
    "flights",
    "flights",
    "flight, total flights, flight count, flts | cycles, flight cycles, total cycles, FC, CSN, TCSN | "
    f"landings, total landings | {_HOURS} | sorties",
)
EQUIVALENT = Column(
    "equivalent_flights",
    "time",
    "equivalent cycles, equiv flights, eq flights, baseline flights, EFC, equivalent sorties | "
    f"{_EQUIVALENT_HOURS} | equivalent flying hours, equivalent flt hrs, equiv flight hours, equiv flt hrs, equiv FH, "
    "eq FH, eq hours, EQH, equivalent baseline hours, total EFH, fatigue hours=hours",
)
TIME = Column(
    "flights",
    "time",
    f"flight, flts | {_HOURS} | {_EQUIVALENT_HOURS} | block, blocks, pass=blocks | cycles, cycle=cycles",
)
SIZE = Column("crack_size", "size", _SIZES)
LOCATION = Column("location", "name", "loc, detail, control point, structural location", required=False)
SEVERITY = Column("severity", "number", "severity factor, usage severity, usage factor", False, "positive")
DATE = Column("date", "date", "inspection date, date inspected, insp date, date of inspection", required=False)


def _at_fit(*counts: str) -> str:
    return ", ".join(f"{count} {when}" for count in counts for when in _AT_FIT)


AIRCRAFT = Kind(
    "aircraft",
    (
        TAIL,
        replace(FLIGHTS, headers=f"{FLIGHTS.headers} | total sorties, missions | {_MORE_HOURS}", may_be_empty=True),
        Column(
            "flights_per_year",
            "time",
            "flights/year, flights/yr, annual flights, cycles per year, cycles/year, cycles/yr, annual cycles, "
            "FC/year, FC/yr, landings per year | hours per year, hours/year, hours/yr, hrs/yr, FH/year, FH/yr, "
            "flight hours per year, annual hours=hours | sorties per year, sorties/year, sorties/yr, annual sorties, "
            "flts/yr, landings/yr | hrs per year, hrs/year, h/yr, h/year, FH per year, flt hrs/yr, flight hours/year, "
            "flight hours/yr, flying hours per year, annual flight hours, annual flying hours, annual FH, annual hrs, "
            "yearly hours, YFR=hours",
            may_be_empty=True,
        ),
        SEVERITY,
        Column("retire_at", "flights", "retirement, retire, retirement flights | retirement hours=hours", False),
        Column("plan", "name", "inspection plan, current plan", required=False),
        Column("base", "name", "home base, station", required=False),
        Column("hours", "flights", required=False, unit="hours"),
        Column("hours_per_flight", "number", required=False, sign="positive"),
        EQUIVALENT.optional(),
        Column("status", "name", "aircraft status, A/C status, service status, fleet status", required=False),
        Column("peak_factor", "number", "peak stress factor, peak load factor", False, "positive"),
    ),
    age="hours",
)
FINDINGS = Kind(
    "findings",
    (
        TAIL,
        LOCATION,
        FLIGHTS,
        Column("method", "name", "inspection method, NDI, NDT, NDI method, NDT method, technique", required=False),
        Column("result", "name", "results, inspection result, finding, findings, outcome"),
        SIZE.optional(),
        Column("action", "name", "action taken, disposition, corrective action", required=False),
        Column("site", "name", "site no, site id, hole, hole no, hole id, fastener, fastener no", required=False),
        DATE,
        Column("note", "note", "notes | remark, remarks | comment, comments", required=False),
        Column("part_serial", "name", _PART_SERIALS, required=False),
    ),
)
USAGE = Kind(
    "usage",
    (
        TAIL,
        FLIGHTS,
        EQUIVALENT,
        replace(DATE, headers=""),
        LOCATION,
    ),
)
CRACKED = "cracked, crack found, crack detected, detected, found, hit"  # headers under which yes is a crack
TEARDOWN = Kind(
    "teardown",
    (
        replace(FLIGHTS, may_be_empty=True),
        EQUIVALENT.optional(),
        replace(SIZE, may_be_empty=True),
        TAIL.optional(),
        LOCATION,
        SEVERITY,
        Column("censored", "name", required=False),
        Column("result", "name", f"results, inspection result, finding, findings, outcome | {CRACKED}", False),
        Column("count", "number", "counts, qty, quantity, hole count, number of holes, no of holes", False),
        Column("detection_limit", "size", "limit of detection, detection threshold, LOD", False, "positive"),
    ),
    age="equivalent_flights",
)
COMPONENTS = Kind(
    "components",
    (
        Column("serial", "name", f"part serial, {_PART_SERIALS} | serial no, serial number, S/N | wing, wing no"),
        replace(TAIL, headers=f"fitted to, installed on, host aircraft, {TAIL.headers}"),
        # Beside one of these, a plain `Hours` or `TSN` is more likely the part's own.
        replace(
            FLIGHTS,
            headers=f"{_at_fit('flights', 'A/C flights', 'aircraft flights', 'A/C cycles')}, A/C flights | "
            f"{_at_fit('A/C hrs', 'A/C hours', 'A/F hrs', 'A/F hours', 'aircraft hours', 'airframe hours')}=hours | "
            f"{FLIGHTS.headers} | {_at_fit('hours', 'hrs')}, install hours, installed hours=hours",
        ),
        Column("component", "name", "part, component type, assembly", required=False),
        Column(
            "prior_flights",
            "flights",
            f"previous flights, prior cycles, {_at_fit('wing flights', 'wing cycles', 'part cycles')} | prior hours, "
            "prior hrs, previous hours, prior flight hours, "
            f"{_at_fit('wing hrs', 'wing hours', 'wing TSN', 'part hours', 'part TSN', 'component hours')}=hours",
            required=False,
        ),
        replace(DATE, headers="date fitted, date installed, install date, installation date, fit date"),
    ),
)
BOOKINGS = Kind(
    "bookings",
    (
        TAIL,
        LOCATION,
        replace(FLIGHTS, headers=f"{FLIGHTS.headers} | due flights | due hours, due hrs=hours", may_be_empty=True),
        Column("method", "name", "inspection method, NDI, NDT, NDI method, NDT method, technique | task, work, repair"),
        replace(DATE, headers="due date, booked date, booking date, planned date, scheduled date, inspection date"),
    ),
    age="date",
)
RECORDS = (AIRCRAFT, FINDINGS, USAGE, TEARDOWN, COMPONENTS, BOOKINGS)
GROWTH = Kind(
    "growth",
    (replace(TIME, headers=f"{TIME.headers} | N=cycles"), replace(SIZE, headers=f"{_SIZES} | c, c length | a length")),
)
GEOMETRY = Kind(
    "geometry",
    (
        SIZE,
        Column("beta", "number", "β, geometry factor, beta factor", required=False),
        Column("k_per_stress", "root", "K/stress, K/sigma, K/σ, K/S", required=False),
    ),
    either=("beta", "k_per_stress"),
)
POD = Kind("pod", (SIZE, Column("pod", "probability", "probability of detection, probability")))
TRIAL = Kind(
    "trial",
    (
        SIZE,
        Column("crack", "name", "crack id, crack no, flaw, flaw id, flaw no, target, target id | ID, specimen", False),
        Column("hit", "name", "hit/miss, hit or miss, hits | found, detected | result, outcome", False),
        Column("signal", "number", "response, amplitude, ahat, a hat, â | reading", False, "any"),
        # Read only so that it is known to say which of a crack's looks a row is.
        Column("look", "note", "inspection, inspector, operator | repeat, run", False),
    ),
    either=("hit", "signal"),
)
SEQUENCE = Kind(
    "sequence", (Column("load", "stress", "loads, stress, turning point, turning points | value, values", sign="any"),)
)
RATES = Kind("rates", (Column("rate", "size", "da/dN"),))
STRENGTH = Kind("residual strength", (SIZE, Column("strength", "stress", "residual strength, stress")))
EXCEEDANCES = Kind(
    "exceedances",
    (
        Column("stress", "stress", "peak stress, max stress, maximum stress, stress level | value, level", sign="any"),
        Column(
            "exceedances",
            "rate",
            "exceedance, cumulative exceedances, cum exceedances, exceedance count, number of exceedances, "
            "no of exceedances, cumulative occurrences, cum occurrences, cumulative count, cumulative frequency",
        ),
    ),
)
COST = Kind("cost", (FLIGHTS, Column("cost", "money", "price")))

# What each quantity of the config measures, for its distribution table or its column in a table of histories.
VARIABLES = {
    **dict.fromkeys(("initial_crack", "repair_crack", "critical_crack", "radius", "width"), "size"),
    **dict.fromkeys(("stress_range", "max_stress", "yield_strength"), "stress"),
    **dict.fromkeys(("growth_factor", "rate", "c", "n", "r_ratio", "gamma", "cycles_per_flight", "beta"), "number"),
    "toughness": "toughness",
    "initiation": "time",
}


def histories_kind(own_variables: list[str]) -> Kind:
    variables = dict.fromkeys(own_variables, "unknown") | VARIABLES
    return Kind(
        "histories",
        (
            Column("history", "name", "history id, history no, curve, run, sample, specimen, draw"),
            TIME,
            SIZE,
            Column("weight", "number", "weights", required=False),
            *(
                Column(
                    name, quantity, required=False, sign="any" if quantity in ("number", "unknown") else "not negative"
                )
                for name, quantity in variables.items()
            ),
        ),
    )


def distribution_kind(variable: str) -> Kind:
    """A distribution table. Its values may be headed by the variable's own name."""
    quantity = (VARIABLES | {"retirement": "time"}).get(variable, "unknown")
    usual = {
        "size": f"crack_size, EIFS, {_SIZES}",
        "stress": "stress, peak stress",
        "time": f"flights, life | {_HOURS}",
    }
    headers = f"values, x, {variable} | {usual.get(quantity, '')}"
    return Kind(
        "distribution",
        (
            Column("value", quantity, headers, sign="any" if quantity in ("number", "unknown") else "not negative"),
            Column("cdf", "probability", "cumulative probability, cumulative", required=False),
            Column("exceedance", "probability", "exceedance probability, probability of exceedance, sf", False),
        ),
        either=("cdf", "exceedance"),
    )
