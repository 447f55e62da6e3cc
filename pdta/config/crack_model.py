"""Growth laws, geometry, strength and the teardown."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from pdta.config.base import BY_NAME, OR_PATH, Model, NonNegative, Positive, TableFile, Text
from pdta.config.quantities import Quantity, SignedQuantity
from pdta.config.spectrum import SpectrumGrowth


class ExponentialGrowth(Model):
    """a = a0 exp(rate × flights)."""

    model: Literal["exponential"]
    rate: Quantity = Field(description="Per flight.")


class PowerLaw(Model):
    c: Quantity = Field(description="Inches per cycle with K in ksi√in, or mm per cycle with K in MPa√m.")
    n: Quantity = Field(description="The exponent.")
    stress_range: Quantity = Field(description="Of one cycle.")
    r_ratio: SignedQuantity = Field(
        default=0.0, description="R, least over greatest stress. The peak is range / (1 − R)."
    )
    cycles_per_flight: Quantity = Field(default=1.0, description="Cycles of that range in one flight.")


class ParisGrowth(PowerLaw):
    """da/dN = c ΔK^n. Needs a geometry."""

    model: Literal["paris"]


class WalkerGrowth(PowerLaw):
    """da/dN = c (ΔK / (1 − R)^(1 − gamma))^n. Needs a geometry."""

    model: Literal["walker"]
    gamma: SignedQuantity = Field(default=0.5, description="Walker's exponent.")


class CurveFile(TableFile):
    """A file of crack size against time, which may be counted in blocks or cycles."""

    flights_per_block: Positive | None = Field(
        default=None, description="For a `block` column. Default 1, with a warning."
    )
    cycles_per_flight: Positive | None = Field(
        default=None, description="For a `cycles` column. Default 1, with a warning."
    )


class TableGrowth(CurveFile):
    """One master curve: `flights`, `crack_size`."""

    model: Literal["table"]


class HistoriesGrowth(CurveFile):
    """Many curves from an outside code, one for each draw of its inputs."""

    model: Literal["histories"]
    repair_file: Annotated[CurveFile, OR_PATH] | None = Field(default=None, description="Histories of a repaired part.")
    variables: Annotated[dict[Text, SignedQuantity], BY_NAME] = Field(
        default={}, description="Inputs that only the outside code knows, for `pdta draws` to sample."
    )


class ConstantGeometry(Model):
    """The same β at every crack size."""

    model: Literal["constant"]
    beta: Quantity = Field(default=1.0, description="K = β × stress × √(π a).")


class HoleGeometry(Model):
    """A crack at a hole in a strip, by Ocampo's formula."""

    model: Literal["hole"]
    radius: Quantity = Field(description="Of the hole.")
    width: Quantity = Field(description="Of the strip.")


class TableGeometry(TableFile):
    """`crack_size` with `beta` or `k_per_stress`, linear between rows."""

    model: Literal["table"]


class NetSection(Model):
    """The section that is left to carry the load."""

    width: Quantity = Field(description="Gross width.")
    radius: SignedQuantity = Field(default=0.0, description="Of a hole in it.")


class Teardown(TableFile):
    """Cracks found in retired structure, to be regressed to the flaw distribution."""

    detection_limit: Positive | None = Field(
        default=None, description="The least size looked for, in the study's unit, in clear holes that give no size."
    )
    words: dict[Text, Literal["clear", "crack", "skip"]] = Field(
        default={}, description="What the file's own words for results mean, such as `{IND: crack}`."
    )
    sizing_error: NonNegative = Field(default=0.0, description="Standard deviation of ln(measured / true).")
    regression: Literal["direct", "life"] = Field(
        default="direct",
        description="`life` is Torregosa's route: the family then describes the life to a baseline size.",
    )
    baseline_size: Positive | None = Field(default=None, description="That size, for `regression: life`.")


Growth = Annotated[
    ExponentialGrowth | ParisGrowth | WalkerGrowth | SpectrumGrowth | TableGrowth | HistoriesGrowth,
    Field(discriminator="model"),
]
Geometry = Annotated[ConstantGeometry | HoleGeometry | TableGeometry, Field(discriminator="model")]
File = Annotated[TableFile, OR_PATH]
Section = Annotated[
    Annotated[bool, Tag("<switch>")] | Annotated[NetSection, Tag("<mapping>")],
    Discriminator(lambda value: "<mapping>" if isinstance(value, dict | NetSection) else "<switch>"),
]
