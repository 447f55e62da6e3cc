"""What the fleet's programme may book, and the checks that its names are known."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from pdta import maxima
from pdta.config.base import AlsoWritten, Count, Model, NonNegative, Positive, Text, as_list, sorted_set
from pdta.config.names import Names
from pdta.notes import listing
from pdta.spelling import quote, suggest

if TYPE_CHECKING:
    from pdta.config.repair_checks import Refuse
    from pdta.config.schema import Config


def _capacity_kind(value: Any) -> str:
    return "<bases>" if isinstance(value, dict) else "<number>"


_Visits = Annotated[int, Field(ge=0)]
_Tasks = Annotated[tuple[Text, ...], AfterValidator(sorted_set), BeforeValidator(as_list), AlsoWritten()]
Capacity = Annotated[
    Annotated[_Visits, Tag("<number>")] | Annotated[dict[Text, _Visits], Tag("<bases>")], Discriminator(_capacity_kind)
]


class Programme(Model):
    """The cheapest bookings that keep every aircraft, over all its sites, within each location's limit."""

    methods: dict[Text, _Tasks] = Field(
        default={},
        description="By location, the methods and repairs that may be booked, one at a visit. A location that is left "
        "out has those of its plans.",
    )
    every_months: Count = Field(default=1, description="A visit can fall at month 0, and at each multiple of this.")
    visit_cost: NonNegative = Field(default=0.0, description="Of taking one aircraft in, whatever is done to it.")
    capacity: Capacity | None = Field(
        default=None, description="Visits in one slot: a number, or one for each `base`. Default: no limit."
    )
    time_limit: Positive = Field(
        default=60.0, description="Seconds of searching, after which the best programme so far is confirmed."
    )
    tolerance: Annotated[NonNegative, Field(lt=1)] = Field(
        default=0.01, description="The search may stop once no programme can be cheaper by more than this share."
    )


def check_programme(config: Config, names: Names, bases: Collection[str] | None, refuse: Refuse) -> None:
    """`bases` are those of the aircraft in service; None if their table was not read."""
    assert config.fleet is not None and config.fleet.programme is not None
    programme, months = config.fleet.programme, 12 * config.fleet.horizon_years
    for location, tasks in programme.methods.items():
        if location not in names.plans:
            refuse(("methods", location), f"{quote(location)} is not a location; {suggest(location, names.plans)}")
            continue
        known = [*names.methods, *names.repairs.get(location, ())]
        for task in tasks:
            if task not in known:
                cause = f"{quote(task)} is neither a method nor a repair of {location}"
                refuse(("methods", location), f"{cause}; {suggest(task, known)}")
    if months / programme.every_months > maxima.SLOTS:
        cause = f"the horizon has more than the limit of {maxima.SLOTS} slots"
        refuse(("every_months",), f"{cause}; raise every_months, or shorten horizon_years")
    if isinstance(programme.capacity, dict) and bases is not None:
        if "" in bases:
            refuse(("capacity",), "some aircraft have no `base`; fill it in, or give one number for the whole fleet")
        elif missing := sorted(set(bases) - set(programme.capacity)):
            have = f"it has {listing(map(quote, programme.capacity))}" if programme.capacity else "it is empty"
            refuse(("capacity",), f"{have}, but no number for {listing(map(quote, missing))}; give one for every base")
