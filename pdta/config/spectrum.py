"""Growth under a load sequence, and its rate laws."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pdta.config.base import Model, NonNegative, Number, Positive, TableFile
from pdta.config.quantities import Quantity

C_UNITS = "Inches per cycle with K in ksi√in, or mm per cycle with K in MPa√m. May scatter, or have a prior."


def _same_for_all(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError(
            "it shapes the one master curve that all parts share, so it must be a number; "
            "put scatter or a prior on growth_factor, or on the rate's c"
        )
    return value


_FIXED = BeforeValidator(_same_for_all)


class WalkerRate(Model):
    """da/dN = c (ΔK / (1 − R)^(1 − gamma))^n, with the whole range counted where R < 0."""

    model: Literal["walker"]
    c: Quantity = Field(description=C_UNITS)
    n: Annotated[Positive, _FIXED] = Field(description="The exponent.")
    gamma: Annotated[Number, _FIXED] = Field(default=0.5, description="Walker's exponent.")


class NasgroRate(Model):
    """The NASGRO equation, with Newman's closure."""

    model: Literal["nasgro"]
    c: Quantity = Field(description=C_UNITS)
    n: Annotated[Positive, _FIXED] = Field(description="The exponent.")
    p: Annotated[NonNegative, _FIXED] = Field(description="The exponent of the threshold's term.")
    q: Annotated[NonNegative, _FIXED] = Field(description="The exponent of the term of `kc`.")
    kc: Annotated[Positive, _FIXED] = Field(description="The part breaks when the highest peak's K reaches this.")
    threshold: Annotated[NonNegative, _FIXED] = Field(description="ΔKth of a long crack at R = 0; 0 for none.")
    cth: Annotated[Number, _FIXED] = Field(default=0.0, description="How the threshold changes with R, for R ≥ 0.")
    cth_negative: Annotated[Number, _FIXED] = Field(default=0.1, description="The same for R < 0.")
    alpha: Annotated[Number, Field(ge=1, le=3), _FIXED] = Field(
        description="Constraint: 1 for plane stress, 3 for plane strain."
    )
    flow_ratio: Annotated[Number, Field(gt=0, lt=1), _FIXED] = Field(description="Peak stress over flow stress.")


class TableRate(TableFile):
    """A row for each rate, in `size_unit` per cycle, and a column of ΔK for each R, in the study's unit.

    A `stress_unit` of MPa says that ΔK is in MPa√m, and one of ksi that it is in ksi√in.
    """

    model: Literal["table"]


class SpectrumGrowth(TableFile):
    """A master curve from a repeating sequence of loads, with no retardation. Needs a geometry in plain numbers."""

    model: Literal["spectrum"]
    stress: Annotated[Positive, _FIXED] = Field(description="The stress at a load of 1.")
    flights_per_block: Annotated[Positive, _FIXED] = Field(description="Flights in one pass through the file.")
    rate: Annotated[WalkerRate | NasgroRate | TableRate, Field(discriminator="model")] = Field(
        description="The growth in one cycle."
    )
