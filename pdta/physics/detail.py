"""A structural detail: everything that decides when one uninspected part fails."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pdta.arrays import Array, Real, Values
from pdta.physics.distributions import Distribution, Fixed, Tabulated
from pdta.physics.families import Predictive, Uncertain
from pdta.physics.geometry import Geometry
from pdta.physics.growth import GrowthHistories, GrowthLaw, GrowthTable
from pdta.physics.posterior_draws import CERTAIN, Draws
from pdta.physics.repairs import AS_BUILT, ONLY_REPAIR, Repair, Repairs
from pdta.physics.unknowns import GROWTH_SCALE, OF_METHODS, OF_STRESS, Unknown

FLAWS = ("initial_crack", "initiation")  # a part has one of the two
STRENGTH_VARIABLES = ("toughness", "yield_strength")


@dataclass(frozen=True, eq=False)
class Detail:
    """One kind of part: as built, or as repaired.

    `variables` are drawn once per part and go by their config names. The one named by `flaw` is the initial crack
    size or, with `initiation_size`, the flights until a crack appears. `max_stress` is drawn once per flight.
    `net_section` names the variables that are its width and hole radius.
    `size_cap` ends a crack that nothing else ends. `uncertain` variables join `variables` through `given`.
    `shared` are the unknowns that have one value for all parts, its methods' too, by their keys among a part's values.
    Where those give none they are at their medians. `stress_given` makes `max_stress` from its unknown parameters.
    """

    variables: Mapping[str, Distribution]
    growth: GrowthLaw
    geometry: Geometry | None = None
    max_stress: Distribution | None = None
    residual_strength: tuple[Array, Array] | None = None
    net_section: tuple[str, str] | None = None
    initiation_size: float | None = None
    size_cap: float = 100.0
    uncertain: Mapping[str, Uncertain] = field(default_factory=dict)
    shared: Mapping[str, Unknown] = field(default_factory=dict)
    stress_given: Callable[..., Distribution] | None = None
    shared_draws: Draws = CERTAIN

    @property
    def flaw(self) -> str:
        return "initial_crack" if self.initiation_size is None else "initiation"

    @cached_property
    def random(self) -> tuple[str, ...]:
        """The names of the variables that differ between parts."""
        return tuple(sorted(name for name, given in self.variables.items() if not isinstance(given, Fixed)))

    @cached_property
    def medians(self) -> dict[str, Array]:
        medians = {name: np.array([given.median]) for name, given in self.variables.items()}
        if isinstance(self.growth, GrowthHistories):
            lives = [curve.flights[-1] for curve in self.growth.curves]
            typical = np.argsort(lives, kind="stable")[[len(lives) // 2]]
            medians |= {"history": typical} | {name: column[typical] for name, column in self.growth.columns.items()}
        return medians

    @property
    def checks_strength(self) -> bool:
        return self.residual_strength is not None or any(name in self.medians for name in STRENGTH_VARIABLES)

    @property
    def has_random_stress(self) -> bool:
        return self.checks_strength and not (self.max_stress is None or isinstance(self.max_stress, Fixed))

    @property
    def integrates_toughness(self) -> bool:
        """Whether a sample may leave the toughness out, for `ToughnessTable` to integrate."""
        steady = not self.has_random_stress and self.initiation_size is None
        return steady and "toughness" in self.random and "toughness" not in self.uncertain

    @cached_property
    def has_uneven_lives(self) -> bool:
        """Whether the density of lives jumps: at the rows of a table of growth or of flaws, or at a bounded flaw."""
        flaw = self.variables[self.flaw]
        low, body, high = np.diff(flaw.value(np.array([-7.0, -5.0, 5.0, 7.0])))
        bounded = (high if self.initiation_size is None else low) < 1e-4 * body
        return isinstance(self.growth, GrowthTable) or isinstance(flaw, Tabulated) or bool(bounded)

    def given(self, draws: Draws | Values) -> Detail:
        """This detail with its uncertain variables averaged over draws of their parameters."""
        draws = Draws.of(draws)
        learnt = {name: Predictive(variable, draws) for name, variable in self.uncertain.items()}
        detail = replace(self, variables={**self.variables, **learnt})
        if not self.shared or any(one.name not in draws.values for one in self.shared.values()):
            return detail
        medians = {key: draws.median(one.name) for key, one in self.shared.items()}
        fixed = {key: Fixed(median) for key, median in medians.items() if key in self.variables}
        return replace(
            detail, variables={**detail.variables, **fixed}, max_stress=self.stress(medians), shared_draws=draws
        )

    @property
    def parameters(self) -> dict[str, Distribution]:
        """The prior of every uncertain parameter, by public name."""
        priors = {name: prior for variable in self.uncertain.values() for name, prior in variable.parameters.items()}
        return priors | {one.name: one.prior for one in self.shared.values()}

    def sharing(self, keep: Callable[[str], bool]) -> Detail:
        """With only the unknowns whose keys are kept; the others stay at their medians."""
        return replace(self, shared={key: one for key, one in self.shared.items() if keep(key)})

    def with_unknowns(self, priors: Mapping[str, Distribution]) -> Detail:
        """With further unknowns whose keys are their names, such as those of methods."""
        return replace(self, shared={**self.shared, **{name: Unknown(name, prior) for name, prior in priors.items()}})

    @cached_property
    def extremes(self) -> dict[str, Array]:
        """The least and the greatest draw of each unknown of the crack model."""
        drawn = {key: self.shared_draws.values.get(one.name) for key, one in self.shared.items()}
        own = {key: values for key, values in drawn.items() if values is not None and not key.startswith(OF_METHODS)}
        return {key: np.array([values.min(), values.max()]) for key, values in own.items()}

    def stress(self, values: Mapping[str, Real]) -> Distribution | None:
        """`max_stress` at these values of its unknown parameters."""
        own = {key.removeprefix(OF_STRESS): value for key, value in values.items() if key.startswith(OF_STRESS)}
        return self.stress_given(**own) if own and self.stress_given else self.max_stress

    @property
    def draws(self) -> Draws:
        """Those that it was `given`."""
        return next((one.draws for one in self.variables.values() if isinstance(one, Predictive)), self.shared_draws)

    def speed(self, values: Values) -> Array:
        """A part's growth rate over that of the median part with the same master curve."""
        own = self.growth.speed(values) * values.get("growth_factor", 1.0) * values.get(GROWTH_SCALE, 1.0)
        return np.asarray(own / self.median_speed)

    @cached_property
    def median_speed(self) -> float:
        return np.asarray(self.growth.speed(self.medians) * self.medians.get("growth_factor", 1.0)).item()

    def critical_size(self, values: Values) -> Array:
        """The size at which a crack stops and the part has failed whatever the stress."""
        size = values["critical_crack"] if "critical_crack" in values else self.growth.largest_crack(values)
        if self.geometry is not None:
            size = np.minimum(size, self.geometry.largest_crack(values))
        return np.where(np.isfinite(size), size, self.size_cap)

    def strength(self, size: Array, values: Values) -> Array:
        """Residual strength, made non-increasing along the last axis, on which sizes must rise."""
        strength = np.full(np.shape(size), np.inf)
        if "toughness" in values and self.geometry is not None:
            strength = values["toughness"] / np.maximum(self.geometry.k_per_stress(size, values), 1e-100)
        if "yield_strength" in values:
            strength = np.minimum(strength, values["yield_strength"] * self._net_share(size, values))
        if self.residual_strength is not None:
            strength = np.minimum(strength, np.interp(size, *self.residual_strength))
        return np.minimum.accumulate(strength, axis=-1)

    def _net_share(self, size: Array, values: Values) -> Real:
        """What is left of a strip with a central hole and a crack on one side of it."""
        if self.net_section is None:
            return 1.0
        width, radius = (values[name] for name in self.net_section)
        return np.maximum(1 - (2 * radius + size) / width, 0.0)

    def steady_stress(self, values: Values) -> Array | None:
        """The peak stress where it is the same on every flight of a part, and strength is checked against it."""
        if not self.checks_strength or self.has_random_stress:
            return None
        if self.max_stress is None:
            usual = self.growth.peak_stress(values)
        else:
            usual = values.get(f"{OF_STRESS}number", np.array([self.max_stress.median]))
        return None if usual is None else usual * values.get("peak_factor", 1.0)

    @property
    def knots(self) -> Array:
        """Sizes at which growth or strength has a corner."""
        knots = [self.growth.knots]
        if self.geometry is not None:
            knots.append(self.geometry.knots)
        if self.residual_strength is not None:
            knots.append(self.residual_strength[0])
        return np.concatenate(knots)


@dataclass(frozen=True, eq=False)
class Site:
    """One place on an aircraft: the part as built, and what may be fitted in its place.

    `repaired` is a list of repairs, or else the part that the only repair leaves: `new` itself for a repair as good as
    new, and None for an ideal one, which never fails again.
    """

    new: Detail
    repaired: Detail | Sequence[Repair] | None

    @cached_property
    def repairs(self) -> Repairs:
        return Repairs(self.repaired if isinstance(self.repaired, Sequence) else [Repair(ONLY_REPAIR, self.repaired)])

    @cached_property
    def kinds(self) -> dict[str, Detail | None]:
        """The part as built and the part that each repair leaves, by name."""
        return {AS_BUILT: self.new} | {repair.name: repair.part for repair in self.repairs}

    @cached_property
    def details(self) -> dict[Detail, str]:
        """Each distinct kind of part, the one as built first, with the first name that it goes by."""
        names: dict[Detail, str] = {}
        for name, detail in self.kinds.items():
            if detail:
                names.setdefault(detail, name)
        return names

    @property
    def parameters(self) -> dict[str, Distribution]:
        """The prior of every uncertain parameter, by public name."""
        priors = {name: prior for detail in self.details for name, prior in detail.parameters.items()}
        return {name: priors[name] for name in sorted(priors)}

    @property
    def draws(self) -> Draws:
        """Those that it was `given`."""
        return max((detail.draws for detail in self.details), key=len)

    def given(self, draws: Draws | Values) -> Site:
        return self.changed(lambda detail: detail.given(draws))

    def changed(self, change: Callable[[Detail], Detail]) -> Site:
        """With each kind of part changed alike."""
        changed = {detail: change(detail) for detail in self.details}
        repairs = tuple(replace(repair, part=repair.part and changed[repair.part]) for repair in self.repairs)
        return Site(changed[self.new], repairs if isinstance(self.repaired, Sequence) else repairs[0].part)
