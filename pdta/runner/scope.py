"""The study as one job sees it, for the rules to say which slices that job reads."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from pdta.config.base import without
from pdta.config.quantities import has_priors
from pdta.config.schema import Location
from pdta.records.bookable import bookable_methods
from pdta.records.inputs import Inputs


class Scope:
    """Each wildcard is an attribute. Slices are cut by leaving out, so a new key or column counts by default."""

    location: str

    def __init__(self, inputs: Inputs, workdir: Path, **wildcards: str) -> None:
        self.inputs, self.config, self.workdir = inputs, inputs.config, workdir
        vars(self).update(wildcards)

    @property
    def detail(self) -> Location:
        return self.config.locations[self.location]

    @property
    def planned_methods(self) -> set[str]:
        return {method for plan in self.detail.plans.values() for method in plan.methods}

    @property
    def recorded_methods(self) -> set[str]:
        if (findings := self.inputs.findings) is None:
            return set()
        return set(findings["method"][findings["location"] == self.location].unique()) & set(self.config.methods)

    @property
    def uncertain_methods(self) -> set[str]:
        """Those of the plans, bookings and programme that have priors, and so parameters in the posterior."""
        names = self.planned_methods | bookable_methods(self.inputs, self.location)
        return {name for name in names if has_priors(self.config.methods[name])}

    @property
    def is_certain(self) -> bool:
        """Whether the location has nothing to learn, so that its evidence only checks the model."""
        if self.detail.teardown or has_priors(self.detail):
            return False
        return not has_priors(self.methods(self.recorded_methods | self.uncertain_methods))

    @property
    def programme_methods(self) -> set[str]:
        tasks = {name for location in self.config.locations for name in self.config.programme_tasks(location)}
        return tasks & set(self.config.methods)

    def methods(self, names: Iterable[str], *unread: str) -> dict[str, object]:
        return {name: without(self.config.methods[name], *unread) for name in names}

    @property
    def fittings(self) -> object:
        """Where each serial of this location's component is, and when each aircraft was retired with it on."""
        table, findings = self.inputs.components, self.inputs.findings
        if self.detail.component is None or findings is None:
            return None
        retired = findings.loc[findings["action"] == "retire", ["tail", "flights"]]
        return retired, None if table is None else table[table["component"] == self.detail.component]

    @property
    def bookings(self) -> object:
        """Those at this location, with their methods."""
        if (table := self.inputs.bookings) is None:
            return None
        here = table[table["location"] == self.location]
        return here, self.methods(set(here["method"]) & set(self.config.methods), "sizing_error")

    def fleet_settings(self, *unread: str) -> dict[str, object] | None:
        """Without the tables that `rows` slices."""
        fleet = self.config.fleet
        return (
            without(fleet, "aircraft", "findings", "usage", "components", "bookings", "programme", *unread)
            if fleet
            else None
        )

    def rows(self, table: pd.DataFrame | None, *unread: str) -> pd.DataFrame | None:
        """Those that bear on this location. Dates and notes are for people; no calculation reads them."""
        if table is None:
            return None
        here = table[table["location"].isin(["", self.location])] if "location" in table else table
        return here.drop(columns=["date", "note", *unread], errors="ignore")
