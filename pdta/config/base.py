"""What all parts of the config share: the base model, numbers, flights, names and file references."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WrapValidator,
    model_validator,
)

from pdta import maxima
from pdta.spelling import quote

HOURS = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(?:h|hrs?|hours?|fh)\s*", re.IGNORECASE)
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|com[\d¹²³]|lpt[\d¹²³]) *(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class UnknownKey:
    """Stands in for the value of an unknown key, so that pydantic's error carries the keys that do exist."""

    known: tuple[str, ...]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _mark_unknown_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict) or cls._takes_any_key(data):
            return data
        fields = [field.alias or name for name, field in cls.model_fields.items()]
        # `null` is as good as no key, which lets a location undo one that it merged in.
        given = {key: value for key, value in data.items() if value is not None}
        return {key: value if key in fields else UnknownKey(tuple(fields)) for key, value in given.items()}

    @classmethod
    def _takes_any_key(cls, data: dict[str, Any]) -> bool:
        return False


def hours_as_flights(value: Any, info: ValidationInfo) -> float | None:
    """The flights that a text such as `6000 h` stands for; None for any other value."""
    match = HOURS.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        return None
    hours_per_flight = (info.context or {}).get("hours_per_flight")
    if not hours_per_flight:
        raise ValueError(f"{quote(value)} is in hours; set hours_per_flight at the top of the config, or give flights")
    return max(-1e300, min(float(match[1]) / hours_per_flight, 1e300))


def needs_hours(what: str, info: ValidationInfo) -> None:
    if not (info.context or {}).get("hours_per_flight"):
        raise ValueError(f"{what} needs the length of a baseline flight; set hours_per_flight at the top of the config")


def _number(value: Any) -> Any:
    if isinstance(value, dict) and "prior" in value:
        raise ValueError("the data cannot update this value, so it takes no priors; give a number")
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]*\d,[\d,.]+(e[-+]?\d+)?", value, re.IGNORECASE):
        raise ValueError(f"write {quote(value)} with a decimal point and no thousands separator")
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value.replace("−", "-"))
    return value


def _flights(value: Any, info: ValidationInfo) -> Any:
    flights = hours_as_flights(value, info)
    return _number(value) if flights is None else round(flights)


def as_name(value: Any) -> Any:
    """A name such as `2024` is text too."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return str(value)
    return unicodedata.normalize("NFC", value.strip()) if isinstance(value, str) else value


def folder_name(name: str) -> str:
    unfit = sorted({c for c in name if c in '<>:"/\\|?*{}' or unicodedata.category(c).startswith("C")})
    if unfit:
        cause = "cannot hold " + " or ".join(map(repr, unfit))
    elif not name or name.startswith(".") or name.endswith("."):
        cause = "cannot be empty, nor start or end with a dot"
    elif WINDOWS_DEVICE.fullmatch(name):
        cause = "cannot be one that Windows keeps for a device"
    elif len(name.encode()) > maxima.NAME_BYTES:
        cause = f"is limited to {maxima.NAME_BYTES} bytes"
    else:
        return name
    raise ValueError(f"the name becomes a folder under results/, so it {cause}; rename it")


def _by_name(entries: Any, validate: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    """Sorted, so that nothing downstream depends on the order of keys."""
    seen: dict[str, Any] = {}
    for name in entries if isinstance(entries, dict) else ():
        if (other := seen.setdefault(str(as_name(name)).casefold(), name)) != name:
            raise ValueError(f"{quote(other)} and {quote(name)} are one name to Windows and macOS; rename one")
    return dict(sorted(validate(entries).items()))


BY_NAME = WrapValidator(_by_name)


def as_list(value: Any) -> Any:
    return value if value is None or isinstance(value, list | tuple) else [value]


def sorted_set(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sorted(set(values)))


IN_HOURS = {"type": "string", "pattern": r"^\s*[0-9.eE+]+\s*(h|hrs?|hours?|fh|FH)\s*$"}


@dataclass(frozen=True)
class AlsoWritten:
    """Tells editors, through the JSON schema, of a short form that a validator expands."""

    form: dict[str, Any] | None = None  # None: one item in place of a list

    def __get_pydantic_json_schema__(self, core_schema: Any, handler: Any) -> dict[str, Any]:
        schema = handler(core_schema)
        return {"anyOf": [schema, schema["items"] if self.form is None else self.form]}

    def __hash__(self) -> int:
        return hash(repr(self.form))


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Fraction = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Flights = Annotated[int, Field(ge=1, le=maxima.FLIGHTS), BeforeValidator(_flights), AlsoWritten(IN_HOURS)]
FlightsFromZero = Annotated[int, Field(ge=0, le=maxima.FLIGHTS), BeforeValidator(_flights), AlsoWritten(IN_HOURS)]
Text = Annotated[str, BeforeValidator(as_name)]
FolderName = Annotated[Text, AfterValidator(folder_name)]


class TableOptions(Model):
    """How to read a table, for what the file itself does not say."""

    sheet: Text | None = Field(
        default=None, description="Sheet of a workbook. Needed only if several have the columns."
    )
    columns: dict[str, Text] = Field(
        default={}, description="pdta's column name, and the header that it has in the file."
    )
    ignore: Annotated[tuple[Text, ...], BeforeValidator(as_list), AlsoWritten()] = Field(
        default=(),
        description="Headers of columns that play no part, or the first words of a closing remark. They are neither "
        "read nor warned of.",
    )
    size_unit: Literal["in", "mil", "mm", "cm", "m", "um"] | None = Field(
        default=None, description="Unit of sizes whose header names none. Default: the study's."
    )
    stress_unit: Literal["ksi", "psi", "MPa", "GPa", "Pa"] | None = Field(
        default=None, description="Unit of stresses whose header names none. Default: the study's."
    )
    decimal: Literal["point", "comma"] | None = Field(default=None, description="Settles numbers such as `1,234`.")
    dates: Literal["day-first", "month-first"] | None = Field(
        default=None, description="Settles dates such as `03/04/2024`."
    )
    encoding: str | None = Field(
        default=None, description="Code page of a text file that is not Unicode, such as `cp1250`."
    )


class TableFile(TableOptions):
    """A table in a file. Where no option is needed, the path alone will do."""

    file: Text = Field(min_length=1, description="Path, relative to the config file.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) and data else data


OR_PATH = AlsoWritten({"type": "string"})


def ref_key(ref: TableOptions) -> str:
    """The same for references that read the same table in the same way."""
    return repr(ref)


def keyed_table_refs(
    part: object, key: tuple[str | int, ...] = ()
) -> Iterator[tuple[tuple[str | int, ...], TableOptions]]:
    if isinstance(part, TableOptions) and getattr(part, "file", None) is not None:
        yield key, part
    children: Any = ()
    if isinstance(part, BaseModel):
        children = iter(part)
    elif isinstance(part, dict):
        children = part.items()
    elif isinstance(part, tuple | list):
        children = enumerate(part)
    for name, child in children:
        yield from keyed_table_refs(child, (*key, name))


def table_refs(part: object) -> Iterator[tuple[str, TableOptions]]:
    """Every reference to a file in a part of the config, with its dotted key. `Inputs.table` takes each of them."""
    return ((".".join(map(str, key)), ref) for key, ref in keyed_table_refs(part))


def without(model: BaseModel, *keys: str) -> dict[str, Any]:
    """Slices are cut by leaving keys out, so that a key added to the schema counts until someone says otherwise."""
    return {key: value for key, value in model if key not in keys}
