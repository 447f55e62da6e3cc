"""The config file: the study, its locations and its fleet. Descriptions here become docs/reference/config.md."""

from __future__ import annotations

import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from pdta import maxima
from pdta.config.base import (
    BY_NAME,
    OR_PATH,
    Count,
    Flights,
    FolderName,
    Model,
    NonNegative,
    Positive,
    TableFile,
    Text,
)
from pdta.config.crack_model import File, Geometry, Growth, Section, Teardown
from pdta.config.maintenance import Limit, Limits, Method, Plan
from pdta.config.programme import Programme
from pdta.config.quantities import Flaw, FlawLife, KnownLife, Quantity, RepairFlaw
from pdta.config.repairs import FLAW_KEYS, Repair
from pdta.dates import parse_date

MEANINGS = ("clear", "crack", "failure", "skip", "repair", "replace", "none", "retire")  # of the words of findings
# An editor offers the meanings, and takes any other text as the name of a repair.
Meaning = Annotated[Text, WithJsonSchema({"anyOf": [{"enum": list(MEANINGS)}, {"type": "string"}]})]

# Keys of a location that plans read, and no stage before them.
PLAN_SETTINGS = ("step", "retirement", "large_crack", "repair_cost")


class Stage1(Model):
    """How the crack histories are sampled."""

    method: Literal["auto", "monte-carlo", "scis-h1", "scis-h2", "scis-hstar", "cross-entropy"] = Field(
        default="auto", description="`auto` refines itself; the others serve as a cross-check."
    )
    samples: Count | None = Field(default=None, le=maxima.SAMPLES, description="Default: the method's own.")
    plan: Text | None = Field(default=None, description="The plan of fixed inspections that `scis-hstar` aims at.")


class Inference(Model):
    """Settings of the Bayesian update."""

    max_steps: Count = Field(
        default=20_000, le=maxima.CHAIN_STEPS, description="Chains are extended until they converge, or to this length."
    )


class Location(Model):
    """One structural detail. Flights may be written as hours, such as `6000 h`."""

    life: Flights = Field(description="Flights analysed.")
    step: Flights | None = Field(default=None, description="Spacing of result rows. Default: about `life` / 200.")
    initial_crack: Flaw | None = Field(
        default=None,
        description="Equivalent initial flaw size. With a teardown, a `lognormal` or `weibull` may leave out "
        "parameters, and leaving out the key means `dist: auto`.",
    )
    initiation: FlawLife | None = Field(
        default=None, description="In place of `initial_crack`: flights until a crack of `initiation_size` appears."
    )
    initiation_size: Positive | None = Field(default=None, description="Size of the crack when it appears.")
    teardown: Annotated[Teardown, OR_PATH] | None = Field(default=None, description="Cracks to regress.")
    repair_crack: RepairFlaw | None = Field(
        default=None, description="Flaw after a repair; `ideal` never fails again. Default: as new."
    )
    repair_cost: NonNegative = Field(default=0.0, description="Cost of one repair.")
    repairs: Annotated[dict[Text, Repair], BY_NAME] = Field(
        default={},
        description="Kinds of repair and modification by name, in place of `repair_crack` and `repair_cost`. If all "
        "are `scheduled`, those two still describe the repair of a find.",
    )
    growth: Growth = Field(description="The crack growth law.")
    growth_factor: Quantity = Field(
        default=1.0, description="Multiplies one part's growth rate for its whole life. It does not act on initiation."
    )
    geometry: Geometry | None = Field(default=None, description="β against crack size.")
    toughness: Quantity | None = Field(
        default=None, description="Drawn once per part. Without it there is no fracture check."
    )
    max_stress: Quantity | None = Field(
        default=None,
        description="Peak stress, drawn once per flight. Default: the highest that the growth law is given.",
    )
    yield_strength: Quantity | None = Field(default=None, description="Caps the strength.")
    net_section: Section = Field(
        default=False,
        description="Apply `yield_strength` to the net section. `true` takes the sizes of the `hole` geometry.",
    )
    residual_strength: File | None = Field(default=None, description="A table of `crack_size`, `strength`.")
    critical_crack: Quantity | None = Field(
        default=None, description="The part fails on reaching it. Default: the end of the growth table."
    )
    sites: Count = Field(
        default=1, le=maxima.SITES, description="Like, independent details per aircraft. Curves are per site."
    )
    consequence: NonNegative = Field(
        default=1.0, description="Losses for each failure here, such as the chance of losing the aircraft."
    )
    component: Text | None = Field(
        default=None,
        description="The serialised part, such as `wing`, that carries this location. `fleet.components` says where "
        "each serial is. It takes its usage, findings and repairs along, and plans run on its own clock.",
    )
    retirement: KnownLife | None = Field(
        default=None, description="Service life of an aircraft, for `outcomes.csv` only."
    )
    large_crack: Positive | None = Field(default=None, description="Brot's size Ap, for `outcomes.csv` only.")
    stage1: Stage1 = Field(default_factory=Stage1, description="The sampling method.")
    inference: Inference = Field(default_factory=Inference, description="The Bayesian update.")
    limit: Limits | None = Field(default=None, description="In place of the study's.")
    plans: Annotated[dict[FolderName, Plan], BY_NAME] = Field(
        default_factory=lambda: {"uninspected": Plan()},
        description="Inspection plans by name. Default: one, `uninspected`.",
    )
    current_plan: Text | None = Field(
        default=None, description="The plan that the fleet flies. Default: no inspections."
    )

    @property
    def repair_names(self) -> list[str]:
        """Where none of the `repairs` takes the finds, the one that does is called `repair`."""
        return [*self.repairs, *(["repair"] if all(one.scheduled for one in self.repairs.values()) else [])]

    def as_repaired(self, name: str) -> Location:
        """With the crack model of the part that this repair leaves."""
        repair = self.repairs[name]
        flaw = dict.fromkeys((*FLAW_KEYS, "teardown")) if repair.has_own_flaw else {}
        size = {"initiation_size": None} if repair.initial_crack is not None else {}
        return self.model_copy(update=flaw | size | {"repairs": {}, "repair_crack": None} | repair.changes)

    @property
    def has_flawed_repair(self) -> bool:
        if any(one.changes and not (one.scheduled or one.is_ideal) for one in self.repairs.values()):
            return True
        return self.repair_crack not in (None, "ideal") or getattr(self.growth, "repair_file", None) is not None

    @model_validator(mode="before")
    @classmethod
    def _leave_flaw_to_teardown(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not data.get("teardown"):
            return data
        if data.get("initial_crack") is not None or data.get("initiation") is not None:
            return data
        return data | {"initiation" if data.get("initiation_size") else "initial_crack": {"dist": "auto"}}


def _date(value: Any) -> Any:
    return parse_date(str(value))


class FindingsFile(TableFile):
    """The findings, which may have words of their own."""

    words: dict[Text, Meaning] = Field(
        default={},
        description="What the file's own words for results and actions mean, such as `{fail: crack}`. One of "
        f"{', '.join(f'`{meaning}`' for meaning in MEANINGS)}, or the name of a repair.",
    )


class AircraftFile(TableFile):
    """The aircraft, whose `status` may have words of its own."""

    words: dict[Text, Literal["active", "retired"]] = Field(
        default={}, description="What the file's own words for a status mean, such as `{AMARG: retired}`."
    )


class Fleet(Model):
    """The aircraft that fly, and what has been seen on them."""

    aircraft: Annotated[AircraftFile, OR_PATH] = Field(description="The table of aircraft.")
    findings: Annotated[FindingsFile, OR_PATH] | None = Field(
        default=None, description="The table of inspection results and failures."
    )
    usage: File | None = Field(default=None, description="The table of equivalent flights, where severity has changed.")
    components: File | None = Field(
        default=None, description="The table of serialised parts: from which count each aircraft has which serial."
    )
    bookings: File | None = Field(
        default=None, description="The table of booked work. An aircraft with rows at a location has no plan there."
    )
    programme: Programme | None = Field(
        default=None, description="Search for the cheapest bookings that hold the limits. `{}` takes the defaults."
    )
    horizon_years: Positive = Field(default=5.0, le=maxima.HORIZON_YEARS, description="Length of the forecast.")
    as_of: Annotated[datetime.date, BeforeValidator(_date)] | None = Field(
        default=None, description="The day on which the aircraft had their `flights`. Default: the day of the run."
    )


class Config(Model):
    """The top of the file."""

    format: Literal[1] = Field(default=1, description="Version of this file format.")
    title: Text = Field(default="Damage tolerance study", description="Heads the report.")
    seed: int = Field(default=0, ge=0, lt=2**63, description="The same seed gives the same results.")
    units: Literal["us", "si"] = Field(description="`us`: in, ksi, ksi√in. `si`: mm, MPa, MPa√m.")
    hours_per_flight: Positive | None = Field(
        default=None, description="Lets tables give hours in place of flights, and the config say `6000 h`."
    )
    limit: Limits = Field(
        default_factory=lambda: (Limit(),), description="One limit or a list. Default: `sfpof` at most 1e-7."
    )
    methods: Annotated[dict[Text, Method], BY_NAME] = Field(default={}, description="Inspection methods by name.")
    locations: Annotated[dict[FolderName, Location], BY_NAME] = Field(description="Structural details by name.")
    fleet: Fleet | None = Field(default=None, description="Leave out to study the plans alone.")

    @field_validator("format", "units", mode="before")
    @classmethod
    def _however_typed(cls, value: Any) -> Any:
        return {"1": 1, "1.0": 1}.get(value, value.lower()) if isinstance(value, str) else value

    @property
    def trials(self) -> list[str]:
        """The methods whose POD is fitted to a trial."""
        return [name for name, method in self.methods.items() if method.pod.model == "trial"]

    def programme_tasks(self, location: str) -> tuple[str, ...]:
        """The methods and repairs that the programme may book there; none if there is no programme."""
        if self.fleet is None or self.fleet.programme is None:
            return ()
        plans = self.locations[location].plans.values()
        planned = {name for plan in plans for name in (*plan.methods, *(one.repair for one in plan.replacements))}
        return self.fleet.programme.methods.get(location, tuple(sorted(planned)))

    def limits(self, location: str, plan: str | None = None) -> tuple[Limit, ...]:
        """The limits in force: the plan's, else the location's, else the study's."""
        detail = self.locations[location]
        return (detail.plans[plan].limit if plan else None) or detail.limit or self.limit
