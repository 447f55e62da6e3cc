"""Inspection methods, limits and plans."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    ModelWrapValidatorHandler,
    PrivateAttr,
    Tag,
    ValidationInfo,
    model_validator,
)

from pdta.config.base import (
    HOURS,
    OR_PATH,
    AlsoWritten,
    Flights,
    FlightsFromZero,
    Fraction,
    Model,
    NonNegative,
    Positive,
    Probability,
    TableFile,
    Text,
    as_list,
    hours_as_flights,
    needs_hours,
    sorted_set,
)
from pdta.config.pod_curves import Pod
from pdta.config.quantities import NonNegativeOrPrior, ProbabilityOrPrior


class CostRow(Model):
    """The cost of an inspection at one flight."""

    flights: FlightsFromZero = Field(description="Age of the aircraft.")
    cost: NonNegative = Field(description="Cost at that age.")


def _cost_kind(value: Any) -> str:
    if isinstance(value, TableFile) or (isinstance(value, dict) and "file" in value):
        return "<file>"
    if isinstance(value, str) and value.rpartition(".")[2].isalpha() and "." in value:
        return "<file>"
    return "<rows>" if isinstance(value, dict | list | tuple) else "<number>"


def _cost_rows(value: Any) -> Any:
    rows = value.items() if isinstance(value, dict) else value
    pairs = [row if isinstance(row, list | tuple) and len(row) == 2 else None for row in rows]
    return [{"flights": pair[0], "cost": pair[1]} if pair else row for row, pair in zip(rows, pairs, strict=True)]


def _by_flight(rows: tuple[CostRow, ...]) -> tuple[CostRow, ...]:
    if not rows or len({row.flights for row in rows}) < len(rows):
        raise ValueError("give at least one row, and each flight once")
    return tuple(sorted(rows, key=lambda row: row.flights))


_CostRows = Annotated[
    tuple[CostRow, ...],
    BeforeValidator(_cost_rows),
    AfterValidator(_by_flight),
    AlsoWritten({"type": ["object", "array"]}),
]
Cost = Annotated[
    Annotated[NonNegative, Tag("<number>")]
    | Annotated[_CostRows, Tag("<rows>")]
    | Annotated[TableFile, OR_PATH, Tag("<file>")],
    Discriminator(_cost_kind),
]


class Method(Model):
    """An inspection method."""

    pod: Pod = Field(description="Probability of detection against crack size.")
    poi: ProbabilityOrPrior = Field(default=1.0, description="Probability that the inspection is really done.")
    sizing_error: NonNegativeOrPrior = Field(default=0.1, description="Standard deviation of ln(measured / true).")
    correlation: Probability | None = Field(
        default=None,
        description="Between its looks at one part, from 0 (independent) to 1 (what it missed once, it misses until "
        "the crack has grown). Real trials give about 0.5. Default: that of a `trial` POD, else 0.",
    )
    false_call: ProbabilityOrPrior = Field(
        default=0.0,
        description="The chance that a look which is done, and finds no crack, calls one. The site then gets the "
        "repair with the least `up_to`.",
    )
    cost: Cost = Field(
        default=0.0,
        description="A number, or a table by flight, linear between rows: `{0: 5, 20000: 9}`, a list of "
        "`{flights, cost}`, or a file with those columns.",
    )


class Limit(Model):
    """The risk that must not be passed."""

    measure: Literal["sfpof", "hazard", "cpof"] = Field(default="sfpof", description="The measure that is limited.")
    value: Fraction = Field(default=1e-7, description="Its greatest allowed value.")
    quantile: Fraction | None = Field(
        default=None, description="Hold this posterior quantile to the limit, in place of the posterior mean."
    )
    per: Literal["flight", "hour"] = Field(
        default="flight",
        description="With `hour`, the values are per flight hour: for plans at the study's `hours_per_flight`, and "
        "for each aircraft at its own.",
    )
    scope: Literal["site", "aircraft"] = Field(
        default="site",
        description="With `aircraft`, plans are held to it over all of a location's `sites`, so each site gets an "
        "even share. The aircraft of the fleet always are.",
    )
    unacceptable: Fraction | None = Field(
        default=None, description="A second, higher value. The status of an aircraft above it says so."
    )

    def scale(self, hours_per_flight: float | None) -> float:
        """From its values to those for one flight of that length."""
        return hours_per_flight if self.per == "hour" and hours_per_flight else 1.0

    def per_site(self, hours_per_flight: float | None, sites: int) -> float:
        """The value that a plan's one site is held to, in one flight of that length."""
        return self.value * self.scale(hours_per_flight) / (sites if self.scope == "aircraft" else 1)

    @model_validator(mode="after")
    def _fits_its_measure(self, info: ValidationInfo) -> Self:
        if self.measure == "cpof" and (self.per == "hour" or self.unacceptable):
            raise ValueError("cpof adds up over a life, so `per: hour` and `unacceptable` go with sfpof or hazard only")
        if self.unacceptable and self.unacceptable <= self.value:
            raise ValueError(f"unacceptable must be above the value of {self.value:g}")
        if self.per == "hour":
            needs_hours("`per: hour`", info)
        return self


def _limits_in_order(given: tuple[Limit, ...]) -> tuple[Limit, ...]:
    order = ("sfpof", "hazard", "cpof")
    return tuple(
        sorted(
            set(given),
            key=lambda one: (
                order.index(one.measure),
                one.value,
                one.quantile or 0,
                one.per,
                one.scope,
                one.unacceptable or 0,
            ),
        )
    )


_ONE_OR_MORE = (Field(min_length=1), BeforeValidator(as_list), AlsoWritten())
Limits = Annotated[tuple[Limit, ...], AfterValidator(_limits_in_order), *_ONE_OR_MORE]
FlightList = Annotated[tuple[Flights, ...], AfterValidator(sorted_set), *_ONE_OR_MORE]


class Timed(Model):
    """Counts become whole baseline flights. Each aircraft has a clock of its own, so the hours as written are kept."""

    _hours: dict[str, dict[int, float]] = PrivateAttr(default_factory=dict)

    @property
    def hours(self) -> dict[str, dict[int, float]]:
        """For each key that was written in hours: its flights, and the hours that each stands for."""
        return self._hours

    @model_validator(mode="wrap")
    @classmethod
    def _keep_hours(cls, data: Any, build: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        made = build(data)
        for key in ("at", "first", "every", "resolution") if isinstance(data, dict) else ():
            for text in as_list(data.get(key)) or ():
                if isinstance(text, str) and (match := HOURS.fullmatch(text)):
                    made.hours.setdefault(key, {})[round(hours_as_flights(text, info) or 0)] = float(match[1])
        return made


class Schedule(Timed):
    """Flights, as a list `at` or as the series `first`, `every`, `until`."""

    at: FlightList | None = Field(default=None, description="One flight or a list.")
    first: Flights | None = Field(default=None, description="The first flight of a series. Default: `every`.")
    every: Flights | None = Field(default=None, description="Its interval.")
    until: Flights | None = Field(
        default=None, description="Its end, inclusive. Default: for as long as the part flies."
    )

    def flights(self, last: int) -> Sequence[int]:
        """The flights up to and including `last`, in order."""
        if self.every is None:
            return [flight for flight in self.at or () if flight <= last]
        return range(self.first or self.every, min(last, self.until or last) + 1, self.every)

    def in_hours(self, last: int, hours_per_flight: float) -> dict[int, float]:
        """The hours of each of those flights. A series does not gather the rounding of its interval."""

        def written(key: str, flight: int) -> float:
            return self.hours.get(key, {}).get(flight, flight * hours_per_flight)

        if self.every is None:
            return {flight: written("at", flight) for flight in self.flights(last)}
        every = written("every", self.every)
        first = written("first", self.first) if self.first else every
        return {flight: first + count * every for count, flight in enumerate(self.flights(last))}

    @model_validator(mode="after")
    def _list_or_series(self) -> Self:
        if (self.every is None) == (self.at is None) or (self.at and (self.first or self.until)):
            raise ValueError("give either `at` with the flights, or `every` with optional `first` and `until`")
        if self.until and self.every and self.until < (self.first or self.every):
            raise ValueError("until lies before the first flight of the series")
        return self


class Inspection(Schedule):
    """One method at a list or a series of flights."""

    method: Text = Field(description="A name under `methods`.")


class Replacement(Schedule):
    """Every site gets one repair after each of these flights, cracked or not. It overrides what a look then finds."""

    repair: Text = Field(alias="with", description="A name under the location's `repairs`.")


class KeepBelow(Timed):
    """Inspect at the last moment at which the limit still holds, again and again."""

    method: Text = Field(description="A name under `methods`.")
    resolution: Flights = Field(default=100, description="Inspections fall on multiples of this many flights.")


def _schedule(value: Any) -> Any:
    return value if isinstance(value, dict | Schedule) else {"at": value}


class Cheapest(Model):
    """At each candidate flight one method or none, at the least cost that keeps the limit."""

    methods: Annotated[tuple[Text, ...], AfterValidator(sorted_set), *_ONE_OR_MORE] = Field(
        description="Names under `methods`."
    )
    candidates: Annotated[Schedule, BeforeValidator(_schedule), AlsoWritten({"type": "array"})] = Field(
        description="A list of flights, or `{first, every, until}`."
    )
    time_limit: Positive = Field(default=60.0, description="Seconds, after which the best schedule so far is returned.")
    cost_curve: Annotated[tuple[Positive, ...], AfterValidator(sorted_set)] = Field(
        default=(0.01, 0.1, 10.0, 100.0),
        max_length=50,
        description="Factors on the limit to solve for too; `[]` for none.",
    )


class Plan(Model):
    """One of `inspections`, `keep_below` and `cheapest`; `{}` means no inspections."""

    inspections: Annotated[tuple[Inspection, ...], BeforeValidator(as_list), AlsoWritten()] = Field(
        default=(), description="A fixed schedule."
    )
    keep_below: KeepBelow | None = Field(default=None, description="Inspect just in time.")
    cheapest: Cheapest | None = Field(default=None, description="Search for the cheapest schedule.")
    replacements: Annotated[tuple[Replacement, ...], BeforeValidator(as_list), AlsoWritten()] = Field(
        default=(), description="Modifications or new parts at fixed flights, in any kind of plan."
    )
    limit: Limits | None = Field(default=None, description="In place of the location's.")
    clock: Literal["flights", "hours", "equivalent"] | None = Field(
        default=None,
        description="The count on which each aircraft comes due: its own flights, its own hours, or its equivalent "
        "(baseline) time. Default: `hours` if the plan is written in hours, else `flights`.",
    )

    @property
    def series(self) -> tuple[Schedule, ...]:
        """Those that its flights come from."""
        return (*self.inspections, *self.replacements, *([self.cheapest.candidates] if self.cheapest else []))

    @property
    def runs_on(self) -> str:
        in_hours = any(one.hours for one in (*self.series, self.keep_below) if one)
        return self.clock or ("hours" if in_hours else "flights")

    @property
    def kind(self) -> str:
        return next((kind for kind in ("inspections", "keep_below", "cheapest") if getattr(self, kind)), "none")

    @property
    def is_searched(self) -> bool:
        """Whether its schedule has to be searched for."""
        return self.kind in ("keep_below", "cheapest")

    @property
    def methods(self) -> tuple[str, ...]:
        """The names of the methods that the plan may use, sorted."""
        if self.cheapest:
            return self.cheapest.methods
        users = [self.keep_below] if self.keep_below else self.inspections
        return sorted_set(tuple(user.method for user in users))

    @model_validator(mode="before")
    @classmethod
    def _empty(cls, data: Any) -> Any:
        return {} if data in (None, "") else data

    @model_validator(mode="after")
    def _one_kind(self, info: ValidationInfo) -> Self:
        if self.clock == "hours":
            needs_hours("`clock: hours`", info)
        if sum(map(bool, (self.inspections, self.keep_below, self.cheapest))) > 1:
            raise ValueError("a plan takes only one of inspections, keep_below and cheapest; split it into two plans")
        return self
