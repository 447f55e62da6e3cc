"""Distributions, priors, and the quantities that may be either a number or a distribution."""

from __future__ import annotations

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pdta.config.base import (
    HOURS,
    IN_HOURS,
    AlsoWritten,
    Model,
    NonNegative,
    Number,
    Positive,
    Probability,
    TableOptions,
    Text,
    hours_as_flights,
)
from pdta.spelling import quote, suggest

# The ways to give each family's parameters.
FAMILIES: dict[str, tuple[tuple[str, ...], ...]] = {
    "normal": (("mean", "sd"),),
    "lognormal": (("mu", "sigma"), ("mean", "sd")),
    "weibull": (("shape", "scale"),),
    "gumbel": (("loc", "scale"),),
    "gev": (("loc", "scale", "shape"),),
    "uniform": (("low", "high"),),
    "loguniform": (("low", "high"),),
    "table": ((),),
    "exceedances": ((),),
    "mixture": ((),),
    "auto": ((),),
}
FITTED_FAMILIES = ("lognormal", "weibull", "auto")
PARAMETERS = ("mean", "sd", "mu", "sigma", "shape", "scale", "loc", "low", "high")
IN_UNITS_OF_THE_VALUE = ("mean", "sd", "scale", "loc", "low", "high")
POSITIVE_IN = {"lognormal": "mean", "weibull": "shape", "loguniform": "low"}


def _number_or_mapping(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Model) else "<number>"


class Prior(Model):
    """An uncertain number, the same for the whole fleet, and updated from the data."""

    prior: Distribution = Field(description="What is believed before the data. Its own parameters are numbers.")

    @field_validator("prior")
    @classmethod
    def _plain(cls, prior: Distribution) -> Distribution:
        if prior.priors:
            raise ValueError("a prior cannot hold another prior; give its parameters as numbers")
        return complete(prior)


Parameter = Annotated[
    Annotated[Number, AlsoWritten(IN_HOURS), Tag("<number>")] | Annotated[Prior, Tag("<mapping>")],
    Discriminator(_number_or_mapping),
]


def _span(value: Any, info: ValidationInfo) -> Any:
    """Not rounded to whole flights, since counts are divided by it."""
    flights = hours_as_flights(value, info)
    return value if flights is None else flights


Span = Annotated[Positive, BeforeValidator(_span), AlsoWritten(IN_HOURS)]


class Distribution(TableOptions):
    """A distribution. Each parameter is a number or `{prior: DISTRIBUTION}`. A positive quantity is cut off at zero."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Parameter] = Field(init=False)

    dist: str = Field(
        description="`normal`, `lognormal`, `weibull`, `gumbel`, `gev`, `uniform`, `loguniform`, `table`, `mixture`, "
        "`exceedances` (for `max_stress`), `scipy.NAME` with SciPy's own keywords, or `auto` to let a teardown "
        "choose by AIC.",
        examples=list(FAMILIES),
    )
    mean: Parameter | None = Field(default=None, description="`normal`, `lognormal`: mean of the value.")
    sd: Parameter | None = Field(default=None, description="`normal`, `lognormal`: standard deviation of the value.")
    mu: Parameter | None = Field(default=None, description="`lognormal`: mean of the natural log, in place of `mean`.")
    sigma: Parameter | None = Field(default=None, description="`lognormal`: standard deviation of the natural log.")
    shape: Parameter | None = Field(
        default=None,
        description="`weibull`, `gev`. A positive `gev` shape is heavy-tailed, the opposite sign to SciPy's.",
    )
    scale: Parameter | None = Field(default=None, description="`weibull`, `gumbel`, `gev`.")
    loc: Parameter | None = Field(default=None, description="`gumbel`, `gev`, both of maxima.")
    low: Parameter | None = Field(default=None, description="`uniform`, `loguniform`: lower end.")
    high: Parameter | None = Field(default=None, description="`uniform`, `loguniform`: upper end.")
    file: Text | None = Field(
        default=None,
        description="`table`: a file of `value` with `cdf` or `exceedance`. `exceedances`: one of `stress` and "
        "`exceedances`, which are cumulative counts.",
    )
    per: Span | None = Field(
        default=None,
        description="`exceedances`: the baseline flights or hours that were counted, such as `1000 h`. "
        "Default: what the header says.",
    )
    components: tuple[Component, ...] = Field(
        default=(), description="`mixture`: distributions, each with a `weight`, or with a `weights` list beside them."
    )

    @property
    def params(self) -> dict[str, float | Prior]:
        """The parameters that are given, SciPy's keywords included."""
        given = {name: value for name in PARAMETERS if (value := getattr(self, name)) is not None}
        return given | dict(sorted((self.model_extra or {}).items()))

    @property
    def priors(self) -> dict[str, Distribution]:
        return {name: value.prior for name, value in self.params.items() if isinstance(value, Prior)}

    @property
    def missing(self) -> tuple[str, ...]:
        """The parameters that are left for a teardown to supply."""
        for names in FAMILIES.get(self.dist, ()):
            if set(self.params) <= set(names):
                return tuple(name for name in names if name not in self.params)
        return ()

    @classmethod
    def _takes_any_key(cls, data: dict[str, Any]) -> bool:
        return str(data.get("dist")).startswith("scipy.")

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if "prior" in data:
            raise ValueError(
                "a prior stands in place of one number, with no other key beside it; write {prior: DISTRIBUTION}, or "
                "for example {dist: normal, mean: {prior: {dist: uniform, low: 30, high: 40}}, sd: 3}"
            )
        if "weights" not in data:
            return data
        weights, parts = data["weights"], data.get("components")
        if not (isinstance(weights, list) and isinstance(parts, list) and len(weights) == len(parts)):
            raise ValueError("weights must be a list with one entry for each of the components")
        if not all(isinstance(part, dict) and "weight" not in part for part in parts):
            raise ValueError("beside a weights list, each component is a distribution with no weight of its own")
        weighted = [part | {"weight": weight} for part, weight in zip(parts, weights, strict=True)]
        return {key: value for key, value in data.items() if key != "weights"} | {"components": weighted}

    @field_validator("dist")
    @classmethod
    def _known_family(cls, dist: str) -> str:
        if dist.startswith("scipy."):
            return dist.replace("scipy.stats.", "scipy.")
        if dist.lower() not in FAMILIES:
            raise ValueError(f"unknown distribution {quote(dist)}; {suggest(dist, [*FAMILIES, 'scipy.NAME'])}")
        return dist.lower()

    @field_validator("components")
    @classmethod
    def _normalise_weights(cls, parts: tuple[Component, ...]) -> tuple[Component, ...]:
        total = math.fsum(part.weight for part in parts)
        if parts and abs(total - 1) > 0.002:  # lets three times 0.333 pass
            raise ValueError(f"the weights add up to {total:g}; make them add up to 1")
        if any(part.priors for part in parts):
            raise ValueError("a mixture cannot hold priors; give its parameters as numbers")
        return tuple(complete(part).model_copy(update={"weight": part.weight / total}) for part in parts)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.per and self.dist != "exceedances":
            raise ValueError("`per` has a use only with `dist: exceedances`; write that, or remove it")
        in_file = "exceedances" if self.dist == "exceedances" else "table"
        for key, family in (("file", in_file), ("components", "mixture")):
            if bool(getattr(self, key)) != (self.dist == family):
                raise ValueError(f"`{key}` and `dist: {family}` go together; give both or neither")
        numbers = {name: value for name, value in self.params.items() if not isinstance(value, Prior)}
        if self.dist.startswith("scipy."):
            _check_scipy(self.dist.removeprefix("scipy."), list(self.params), numbers)
            return self
        forms = FAMILIES[self.dist]
        if not any(set(self.params) <= set(names) for names in forms):
            takes = ", or ".join(" and ".join(names) for names in forms) or "no parameters"
            raise ValueError(f"{self.dist} takes {takes}, but has {', '.join(self.params)}")
        for name in ("sd", "sigma", "scale", POSITIVE_IN.get(self.dist, "")):
            if numbers.get(name, 1) <= 0:
                raise ValueError(f"{name} must be above 0; for a quantity with no scatter, give a plain number")
        if numbers.get("low", -math.inf) >= numbers.get("high", math.inf):
            raise ValueError("low must be below high")
        return self


class Component(Distribution):
    """One distribution of a mixture."""

    weight: Positive = Field(description="Its share. The shares add up to 1.")


def _check_scipy(name: str, given: list[str], numbers: dict[str, float]) -> None:
    from scipy import stats

    family = getattr(stats, name, None)
    if not isinstance(family, stats.rv_continuous):
        known = [other for other in dir(stats) if isinstance(getattr(stats, other), stats.rv_continuous)]
        raise ValueError(f"SciPy has no continuous distribution {quote(name)}; {suggest(name, known)}")
    shapes = (family.shapes or "").replace(",", " ").split()
    if not set(shapes) <= set(given) <= {*shapes, "loc", "scale"}:
        takes = ", ".join([*shapes, "loc (optional)", "scale (optional)"])
        raise ValueError(f"scipy.{name} takes {takes}, but has {', '.join(given) or 'none'}")
    if len(numbers) == len(given) and math.isnan(family.support(**numbers)[0]):
        raise ValueError(f"scipy.{name} is not defined for these parameters; see SciPy's manual for their ranges")


def has_priors(part: object) -> bool:
    """Whether there is one anywhere in a part of the config. A POD trial's fit is one."""
    if isinstance(part, Prior) or getattr(part, "model", None) == "trial":
        return True
    children = part if isinstance(part, dict) else dict(part) if isinstance(part, Model) else {}
    return any(map(has_priors, children.values()))


def complete(value: Any) -> Any:
    if isinstance(value, Distribution) and (value.missing or value.dist == "auto"):
        lack = (
            f"{value.dist} needs {' and '.join(value.missing)}" if value.missing else "dist: auto cannot be used here"
        )
        raise ValueError(f"{lack}; only initial_crack or initiation can be fitted, and only to a teardown")
    return value


def _without_priors(value: Any) -> Any:
    if isinstance(value, Prior) or (isinstance(value, Distribution) and value.priors):
        raise ValueError("the data cannot update this quantity, so it takes no priors; give its parameters as numbers")
    return value


def _convert_hours(value: Any, info: ValidationInfo) -> Any:
    """Turns hours into flights in a life, be it a number or the parameters of its distribution."""
    if not isinstance(value, dict):
        flights = hours_as_flights(value, info)
        return value if flights is None else float(round(flights))
    if isinstance(value.get("components"), list):
        return value | {"components": [_convert_hours(part, info) for part in value["components"]]}
    if not _mentions_hours(value):
        return value
    if "prior" in value:
        return value | {"prior": _convert_hours(value["prior"], info)}
    converted = dict(value)
    for name, parameter in value.items():
        if name not in IN_UNITS_OF_THE_VALUE:
            if _mentions_hours(parameter):
                raise ValueError(f"{name} has no unit, so it cannot be in hours; give mean and sd, or use flights")
        elif _mentions_hours(parameter):
            in_prior = isinstance(parameter, dict)
            converted[name] = _convert_hours(parameter, info) if in_prior else hours_as_flights(parameter, info)
        elif parameter not in (0, "0.0"):
            raise ValueError(f"{name} has no unit while other parameters are in hours; write `h` after all or none")
    return converted


def _mentions_hours(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_mentions_hours, value.values()))
    return isinstance(value, str) and HOURS.fullmatch(value) is not None


def _form(value: Any) -> str:
    is_prior = isinstance(value, Prior) or (isinstance(value, dict) and "prior" in value and "dist" not in value)
    return "<prior>" if is_prior else _number_or_mapping(value)


def _number_or_prior(value: Any) -> str:
    return "<prior>" if isinstance(value, dict | Prior) else "<number>"


def _within(low: float, high: float) -> AfterValidator:
    """A prior is cut off at the ends of its number's range, but must lie mostly within them."""

    def check(value: Any) -> Any:
        given: dict[str, Any] = value.prior.params if isinstance(value, Prior) else {}
        middles = [given[name] for name in ("mean", "loc") if name in given]
        middles += [(given["low"] + given["high"]) / 2] if "high" in given else []
        middles += [math.exp(min(given["mu"], 700))] if "mu" in given else []
        if any(not low <= middle <= high for middle in middles):
            allowed = f"above {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
            raise ValueError(f"the number must be {allowed}, but its prior lies mostly outside; correct the prior")
        return value

    return AfterValidator(check)


def _repair_kind(value: Any) -> str:
    return "<word>" if isinstance(value, str) and value[:1].isalpha() else "<quantity>"


_Random = Annotated[Distribution, Tag("<mapping>")]
_Unknown = Annotated[Prior, Tag("<prior>")]
_EITHER = Discriminator(_form)
_IN_FLIGHTS = BeforeValidator(_convert_hours)

# A flaw may leave parameters to a teardown; the location checks that it has one.
Flaw = Annotated[Annotated[Positive, Tag("<number>")] | _Random | _Unknown, _EITHER, _within(0, math.inf)]
FlawLife = Annotated[
    Annotated[NonNegative, AlsoWritten(IN_HOURS), Tag("<number>")] | _Random | _Unknown, _EITHER, _IN_FLIGHTS
]
Quantity = Annotated[Flaw, AfterValidator(complete)]
SignedQuantity = Annotated[Annotated[Number, Tag("<number>")] | _Random | _Unknown, _EITHER, AfterValidator(complete)]
CompleteLife = Annotated[FlawLife, AfterValidator(complete)]
KnownQuantity = Annotated[Quantity, AfterValidator(_without_priors)]
KnownLife = Annotated[KnownQuantity, _IN_FLIGHTS, AlsoWritten(IN_HOURS)]

# The numbers of a method, which do not scatter between parts.
_OR_PRIOR = Discriminator(_number_or_prior)
NumberOrPrior = Annotated[Annotated[Number, Tag("<number>")] | _Unknown, _OR_PRIOR]
PositiveOrPrior = Annotated[Annotated[Positive, Tag("<number>")] | _Unknown, _OR_PRIOR, _within(0, math.inf)]
NonNegativeOrPrior = Annotated[Annotated[NonNegative, Tag("<number>")] | _Unknown, _OR_PRIOR, _within(0, math.inf)]
ProbabilityOrPrior = Annotated[Annotated[Probability, Tag("<number>")] | _Unknown, _OR_PRIOR, _within(0, 1)]
RepairFlaw = Annotated[
    Annotated[Literal["ideal"], Tag("<word>")] | Annotated[Quantity, Tag("<quantity>")], Discriminator(_repair_kind)
]
