"""The repairs of a location. Each leaves a part that differs from the one as built by the keys that it gives."""

from __future__ import annotations

from typing import Any, Self

from pydantic import Field, model_validator

from pdta.config.base import Model, Positive, without
from pdta.config.crack_model import File, Geometry, Growth, Section
from pdta.config.maintenance import Cost
from pdta.config.quantities import CompleteLife, Quantity, RepairFlaw

NOT_OF_THE_PART = ("cost", "up_to", "scheduled")
FLAW_KEYS = ("initial_crack", "initiation")


class Repair(Model):
    """A repair or modification. A key of the crack model replaces the location's; what it leaves out is as built."""

    cost: Cost = Field(default=0.0, description="Of one site: a number, or a table by flight, as for a method.")
    up_to: Positive | None = Field(
        default=None,
        description="The largest true crack size that it takes. A find gets the repair with the least `up_to` that "
        "covers it. One repair has none, and takes the rest.",
    )
    scheduled: bool = Field(default=False, description="No find selects it; `replacements` and bookings do.")
    initial_crack: RepairFlaw | None = Field(default=None, description="The flaw left; `ideal` never fails again.")
    initiation: CompleteLife | None = Field(default=None, description="Flights from the repair until a crack appears.")
    initiation_size: Positive | None = Field(default=None, description="Size of that crack.")
    growth: Growth | None = Field(default=None, description="The whole law, as for a location.")
    growth_factor: Quantity | None = Field(default=None, description="In place of the location's, not on top of it.")
    geometry: Geometry | None = Field(default=None, description="The whole geometry, as for a location.")
    toughness: Quantity | None = Field(default=None, description="As for a location.")
    max_stress: Quantity | None = Field(default=None, description="As for a location.")
    yield_strength: Quantity | None = Field(default=None, description="As for a location.")
    net_section: Section | None = Field(default=None, description="As for a location.")
    residual_strength: File | None = Field(default=None, description="As for a location.")
    critical_crack: Quantity | None = Field(default=None, description="As for a location.")

    @property
    def changes(self) -> dict[str, Any]:
        """The keys of the crack model that it gives."""
        return {key: value for key, value in without(self, *NOT_OF_THE_PART).items() if value is not None}

    @property
    def has_own_flaw(self) -> bool:
        return any(key in self.changes for key in FLAW_KEYS)

    @property
    def is_ideal(self) -> bool:
        return self.initial_crack == "ideal"

    @model_validator(mode="before")
    @classmethod
    def _empty(cls, data: Any) -> Any:
        return {} if data in (None, "") else data

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        if self.scheduled and self.up_to:
            raise ValueError("no find selects a scheduled repair, so it takes no up_to; remove one or the other")
        if self.initial_crack is not None and (self.initiation is not None or self.initiation_size):
            raise ValueError("give initial_crack, or initiation with initiation_size, not both")
        if self.is_ideal and len(self.changes) > 1:
            raise ValueError("an ideal repair never fails again, so it takes no other key of the crack model")
        return self
