"""What every stage-1 method returns, and its stored form."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdta.arrays import Array, Values
from pdta.physics.detail import Detail, Site
from pdta.physics.repairs import AS_BUILT, ONLY_REPAIR

FORMAT = 1
REPLICATES = 20


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted draws of a detail's per-part variables. Each draw fixes one growth and strength history.

    A random variable that `values` leaves out is at its median, with these exceptions. The flaw is then integrated in
    cells. Under a random stress each draw is averaged over the `strengths`, a quadrature rule for toughness and yield,
    and under a steady one over the toughness, exactly.
    A random sample numbers its independent `replicates` from 0 to REPLICATES − 1; they give its standard errors.
    `log_sizes` is the size grid that it was fitted on.
    `recipe` lets the `auto` method make a finer or a coarser sample of the same kind.
    """

    values: Values
    weights: Array
    replicates: Array | None = None
    strengths: Values = field(default_factory=dict)
    strength_weights: Array = field(default_factory=lambda: np.ones(1))
    log_sizes: Array | None = None
    recipe: dict[str, Any] = field(default_factory=dict)

    def to_arrays(self, prefix: str) -> dict[str, Array]:
        arrays = {"weights": self.weights, "strength_weights": self.strength_weights}
        arrays |= {f"values.{name}": column for name, column in self.values.items()}
        arrays |= {f"strengths.{name}": column for name, column in self.strengths.items()}
        optional = {"replicates": self.replicates, "log_sizes": self.log_sizes}
        arrays |= {name: array for name, array in optional.items() if array is not None}
        arrays["recipe"] = np.array(json.dumps(self.recipe))
        return {f"{prefix}.{name}": array for name, array in arrays.items()}

    @classmethod
    def from_arrays(cls, arrays: Values, prefix: str) -> Sample:
        own = under(arrays, prefix)
        return cls(
            values=under(own, "values"),
            weights=own["weights"],
            replicates=own.get("replicates"),
            strengths=under(own, "strengths"),
            strength_weights=own["strength_weights"],
            log_sizes=own.get("log_sizes"),
            recipe=json.loads(str(own["recipe"])),
        )


def under(arrays: Values, prefix: str) -> dict[str, Array]:
    """The arrays whose dotted names start with `prefix`, without it."""
    return {name.removeprefix(f"{prefix}."): arrays[name] for name in arrays if name.startswith(f"{prefix}.")}


@dataclass(frozen=True, eq=False)
class Stage1:
    """Samples of the part as built and of each other kind of part, by its name in `Site.details`."""

    method: str
    new: Sample
    repairs: Mapping[str, Sample] = field(default_factory=dict)

    @classmethod
    def of(cls, method: str, site: Site, sample: Callable[[Detail, int], Sample], seed: int) -> Stage1:
        samples = {name: sample(detail, seed + number) for number, (detail, name) in enumerate(site.details.items())}
        return cls(method, samples.pop(AS_BUILT), samples)

    def __getitem__(self, kind: str) -> Sample:
        return self.new if kind == AS_BUILT else self.repairs[kind]

    @property
    def repaired(self) -> Sample | None:
        """Where the site has one repair, and it is neither ideal nor as good as new."""
        return self.repairs.get(ONLY_REPAIR)

    def to_arrays(self) -> dict[str, Array]:
        arrays = {"format": np.array(FORMAT), "method": np.array(self.method), **self.new.to_arrays("new")}
        arrays |= self.repaired.to_arrays("repaired") if self.repaired else {}
        named = [name for name in self.repairs if name != ONLY_REPAIR]
        for number, name in enumerate(named):  # a name may hold anything, so it is no part of a key
            arrays |= self.repairs[name].to_arrays(f"repair{number}")
        return arrays | ({"repairs": np.array(named)} if named else {})

    @classmethod
    def from_arrays(cls, arrays: Values) -> Stage1:
        if int(arrays["format"]) != FORMAT:
            raise ValueError(f"stage 1 is stored in format {arrays['format']}; this version of pdta reads {FORMAT}")
        prefixes = {str(name): f"repair{number}" for number, name in enumerate(arrays.get("repairs", ()))}
        prefixes |= {ONLY_REPAIR: "repaired"} if "repaired.weights" in arrays else {}
        repairs = {name: Sample.from_arrays(arrays, prefix) for name, prefix in prefixes.items()}
        return cls(str(arrays["method"]), Sample.from_arrays(arrays, "new"), repairs)
