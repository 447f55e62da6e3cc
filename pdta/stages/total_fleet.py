"""Sums the fleet over its aircraft and locations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pandas as pd

from pdta.analysis import model_doubt
from pdta.analysis.fleet_records import flying, month_ends
from pdta.analysis.in_service import DAYS_PER_YEAR
from pdta.analysis.result import Result, pack, unpack
from pdta.arrays import TINY, Array, Values, log_none
from pdta.fleet.totals import Totals
from pdta.fleet.urgency import by_urgency
from pdta.frames import values_of
from pdta.physics.posterior_draws import Draws
from pdta.records.hours import with_hours
from pdta.records.inputs import Inputs
from pdta.sampling.auto import RISK_FLOOR
from pdta.sampling.sample import under
from pdta.stages.context import Context

AIRCRAFT_AT_ONCE = 1000  # each has a number for every plain draw
WHOLE_FLIGHTS = dict.fromkeys(("limit_flight", "next_inspection", "overdue_since", "max_hazard_flight"), "Int64")


@dataclass(frozen=True, eq=False)
class Located:
    """One location's totals by draw. `error` is that of its aircraft's `pof`, relative, taken as all of one sign."""

    totals: Totals
    draws: Draws
    error: float

    @classmethod
    def of(cls, arrays: Values) -> Located:
        rows = unpack("aircraft", arrays)
        error = 0.0 if rows.empty else rows["pof_se"].sum() / max(rows["pof"].sum(), TINY)
        return cls(Totals(**under(arrays, "totals")), Draws.from_arrays(arrays), error)

    def standard_error(self, name: str) -> Array:
        drawn = self.totals.measures()[name]
        mean = self.draws.mean(drawn)
        # Nothing is refined below the floor, so all that is known of such a risk is that it is that small.
        return np.where(mean > RISK_FLOOR, np.maximum(self.draws.error(drawn), self.error * mean), RISK_FLOOR)


def run(context: Context) -> None:
    locations = {name: context.arrays("assess_aircraft", location=name) for name in context.inputs.config.locations}
    context.save(total_fleet(context.inputs, locations))


def total_fleet(inputs: Inputs, locations: Mapping[str, Values]) -> Result:
    """`locations` holds the arrays of `assess_aircraft` for each."""
    assert inputs.findings is not None
    locations, fleet = dict(sorted(locations.items())), flying(inputs)
    totals = {name: Located.of(arrays) for name, arrays in locations.items()}
    forecast = summed(list(totals.values()))
    months = np.arange(1, len(forecast) + 1)
    dates = [(pd.Timestamp(inputs.as_of) + pd.DateOffset(months=int(month))).date().isoformat() for month in months]
    tables = {
        "summary": forecast.tail(1)
        .reset_index(drop=True)
        .assign(aircraft=len(fleet), horizon_years=month_ends(inputs)[-1])
        .assign(**_outlook(inputs, totals, forecast), aircraft_over_limit=_count(map(_passing, locations.values()))),
        "forecast": pd.concat([pd.DataFrame({"month": months, "date": dates}), forecast], axis=1),
        "alternatives": _alternatives(locations, totals),
        "repairs": pd.concat(
            [_repairs(name, arrays["repairs"], totals[name]) for name, arrays in locations.items()], ignore_index=True
        ),
        "curves": pd.concat([unpack("curves", arrays) for arrays in locations.values()], ignore_index=True),
        "findings": inputs.findings,
    }
    tables |= {
        name: with_hours(inputs, tables[name], at) for name, at in (("curves", "flight"), ("findings", "flights"))
    }
    doubted, notes = model_doubt.over_locations(locations)
    tables["summary"]["model_in_doubt"] = bool(doubted)
    tables["alternatives"]["model_in_doubt"] = tables["alternatives"]["location"].isin(doubted)
    stored = pack("summary", tables["summary"])
    rows = pd.concat([unpack("aircraft", arrays) for arrays in locations.values()], ignore_index=True)
    if rows.empty:
        columns = [
            "tail",
            "location",
            "flights",
            "hazard",
            "pof",
            "limit_flight",
            "limit_date",
            "next_inspection",
            "overdue",
        ]
        return Result(
            tables | {"aircraft": pd.DataFrame(columns=columns), "overall": pd.DataFrame(columns=columns[:1])},
            notes,
            stored,
        )
    rows = rows.astype(WHOLE_FLIGHTS).assign(model_in_doubt=rows["location"].isin(doubted))
    overall = _overall(fleet, rows, [arrays["pof"] for arrays in locations.values()])
    ranks = {tail: rank for rank, tail in enumerate(by_urgency(rows, tables["curves"]), start=1)}
    return Result(tables | {"aircraft": _ranked(rows, ranks), "overall": _ranked(overall, ranks)}, notes, stored)


def _outlook(inputs: Inputs, totals: Mapping[str, Located], forecast: pd.DataFrame) -> dict[str, float]:
    """The first is NaN if the horizon is shorter."""
    years, failures = np.append(0, month_ends(inputs)), np.append(0, forecast["expected_failures"])
    by_location = {name: float(one.draws.mean(one.totals.failures[-1])) for name, one in totals.items()}
    return {
        "expected_failures_90_days": float(np.interp(90 / DAYS_PER_YEAR, years, failures, right=np.nan)),
        "expected_losses": sum(inputs.config.locations[name].consequence * own for name, own in by_location.items()),
    }


def _passing(arrays: Values) -> Array:
    """By aircraft, whether it passes one location's limit within the horizon, as it is planned or booked."""
    return arrays.get("aircraft.passes_limit", np.zeros(0, bool))


def _count(passing: Iterable[Array]) -> int:
    return int(np.any(list(passing), axis=0).sum())


def _ranked(table: pd.DataFrame, ranks: Mapping[str, int]) -> pd.DataFrame:
    """The rows go by `pof`, as programs expect. `rank` is the aircraft's place in the order of urgency."""
    table = table.assign(rank=[ranks[tail] for tail in values_of(table["tail"])])
    return table.sort_values(["pof", "tail"], ascending=[False, True], kind="stable", ignore_index=True)


def summed(locations: Sequence[Located]) -> pd.DataFrame:
    """Locations are learnt apart, so each is averaged under its own weights. Only plain draws can be paired off."""
    measures = [(one.totals.measures(), one.draws) for one in locations]
    columns: dict[str, Array] = {}
    for name in measures[0][0]:
        means = np.array([draws.mean(own[name]) for own, draws in measures])
        plain = [draws.of_plain(own[name]) for own, draws in measures]
        combine = _any if name == "p_any_failure" else partial(reduce, np.add)
        columns |= {name: combine(means), **_band(name, combine(plain))}
    for name in ("expected_failures", "p_any_failure"):
        columns[f"{name}_se"] = np.sqrt(sum(one.standard_error(name) ** 2 for one in locations))
    return pd.DataFrame(columns) + 0.0  # no negative zeros


def _any(chances: Iterable[Array]) -> Array:
    return -np.expm1(reduce(np.add, map(log_none, chances))) + 0.0


def _band(name: str, plain: Array) -> dict[str, Array]:
    low, high = Draws.of(plain.shape[-1]).quantile(plain, [0.05, 0.95])
    return {f"{name}_q05": low, f"{name}_q95": high}


def _repairs(location: str, names: Array, own: Located) -> pd.DataFrame:
    """By kind, over the horizon and over its first twelve months."""
    by_repair = own.totals.by_repair + np.zeros((len(names), 1))  # with no aircraft flying, it has no kinds
    expected = {"expected": own.draws.mean(by_repair[-1]), **_band("expected", own.draws.of_plain(by_repair[-1]))}
    first_year = own.draws.mean(by_repair[:12][-1])
    return pd.DataFrame({"location": location, "repair": names.tolist(), **expected, "expected_first_year": first_year})


def _alternatives(locations: Mapping[str, Values], totals: Mapping[str, Located]) -> pd.DataFrame:
    frames = []
    for location, arrays in locations.items():
        others = [replace(one, totals=one.totals.last()) for name, one in totals.items() if name != location]
        for number, plan in enumerate(arrays["plans"].tolist()):
            own = replace(totals[location], totals=Totals(**under(arrays, f"alternative{number}")))
            row = pd.concat([pd.DataFrame({"location": [location], "plan": plan}), summed([own, *others])], axis=1)
            here = arrays["breaking"][number]
            anywhere = _count([here, *(_passing(other) for name, other in locations.items() if name != location)])
            frames.append(row.assign(aircraft_over_limit=int(here.sum()), aircraft_over_any_limit=anywhere))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["location", "plan"])


def _overall(fleet: pd.DataFrame, rows: pd.DataFrame, pofs: list[Array]) -> pd.DataFrame:
    """Locations fail independently, and their parameters are learnt apart. `pofs` are by tail and plain draw."""
    table = fleet.set_index("tail")[["base", "flights", "flights_per_year"]]
    for name in ("hazard", "pof"):
        logs = pd.Series(log_none(rows[name].to_numpy()), rows["tail"]).groupby("tail")
        table[name] = -np.expm1(logs.sum().where(logs.count() == logs.size())) + 0.0  # a NaN must not count as 0
    firsts = range(0, len(table), AIRCRAFT_AT_ONCE)
    bands = [_band("pof", _any(own[first : first + AIRCRAFT_AT_ONCE] for own in pofs)) for first in firsts]
    table = table.assign(**{name: np.concatenate([band[name] for band in bands]) for name in bands[0]})
    for soonest, columns in (
        ("limit_flight", ["limit_date", "location"]),
        ("next_inspection", ["next_inspection_date"]),
    ):
        first = (
            rows.dropna(subset=soonest).sort_values(soonest, kind="stable").drop_duplicates("tail").set_index("tail")
        )
        table = table.join(first[[soonest, *columns]]).fillna(dict.fromkeys(columns, ""))
    flags = rows.groupby("tail")[["overdue", "over_limit", "beyond_life"]].any()
    errors = np.sqrt((rows.set_index("tail")[["hazard_se", "pof_se"]] ** 2).groupby("tail").sum())
    table = table.join(flags).join(errors).join(rows.groupby("tail")[["unacceptable", "due_before_flight"]].any())
    if "hours" in rows:
        hours = rows.groupby("tail")[["hours", "hours_per_flight", "limit_hours", "next_inspection_hours"]].min()
        table = table.join(hours).assign(hazard_per_hour=lambda table: table["hazard"] / table["hours_per_flight"])
    return table.rename(columns={"location": "limit_location"}).reset_index()
