"""The assumptions that every study is tried without: each gives a changed model and schedule, or says why it cannot.

Growth, POD, correlation and peak stress hold the posterior fixed. They ask what follows if the flaws are as learnt and
the future is worse. Learning again would trade faster growth for smaller flaws, and so hide much of what is asked.
Another family of flaws has other parameters, so it alone needs a posterior of its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from pdta.analysis.posterior_site import prior_site
from pdta.analysis.result import seed_for
from pdta.config.quantities import Distribution as Given
from pdta.physics import variations
from pdta.physics.detail import Site
from pdta.physics.detection import Method, Schedule
from pdta.physics.posterior_draws import Draws
from pdta.records.inputs import Inputs
from pdta.risk.fineness import Fineness
from pdta.risk.model import RiskModel
from pdta.sampling.auto import auto_stage1
from pdta.sampling.sample import Stage1

GROWTH, POD_SIZE, CORRELATION, PEAK_STRESS = 1.25, 1.5, 0.5, 1.05
# A ratio of risks needs no third digit, and the errors are kept. Shared unknowns multiply the work by their nodes, and
# again for every draw, so a site that has any is worked out more roughly still.
MOST_WORK, ROUGH_WORK = 5e7, 1e7
ROUGH_TARGET, ROUGH_DRAWS = 0.1, 512
Learn = Callable[[Inputs, str, str], tuple[Draws, bool]]  # for a location and a family: draws, and if they are sound


@dataclass(frozen=True, eq=False)
class Variation:
    """Without a `model`, it does not apply, and the `remark` says why. `sound` is of its posterior."""

    change: str
    model: RiskModel | None = None
    schedule: Schedule = ()
    remark: str = ""
    posterior: str = "held"
    sound: bool = True

    @property
    def first_fineness(self) -> Fineness:
        return Fineness(cells=-1 if self.model and _is_costly(self.model.site) else 0)


def _is_costly(site: Site) -> bool:
    return any(detail.shared for detail in site.details)


class Assumptions:
    """Of one `schedule` at a location. Only a limit on a quantile needs the `plain` draws, which are most."""

    def __init__(
        self, inputs: Inputs, location: str, family: str, draws: Draws, stored: Stage1, schedule: Schedule, plain: bool
    ) -> None:
        self.inputs, self.location, self.family, self.schedule, self.plain = inputs, location, family, schedule, plain
        self.life = inputs.config.locations[location].life
        # Point draws are aimed at the model as it was, and may miss what fails under another.
        self.model = self._model(self._site(inputs, family, draws), stored if stored.method == "auto" else None)
        self.looks = Counter(method for inspection in schedule for method in inspection.methods)

    def growth(self) -> Variation:
        site = variations.with_growth(self.model.site, GROWTH)
        remark = "The time to initiation stays as it is." if site.new.initiation_size else ""
        return Variation(f"growth x {GROWTH:g}", self._model(site, self.model.stage1), self.schedule, remark)

    def pod_size(self) -> Variation:
        change = f"POD size x {POD_SIZE:g}"
        if not self.looks:
            return Variation(change, remark="The plan has no inspections.")
        return Variation(change, self.model, self._with(lambda method: variations.with_pod_size(method, POD_SIZE)))

    def correlation(self) -> Variation:
        change, repeated = f"correlation {CORRELATION:g}", [one for one, count in self.looks.items() if count > 1]
        if not repeated:
            return Variation(change, remark="No method looks twice." if self.looks else "The plan has no inspections.")
        if all(method.correlation >= CORRELATION for method in repeated):
            return Variation(change, remark="The looks are taken to be at least that correlated already.")
        return Variation(change, self.model, self._with(lambda one: variations.with_correlation(one, CORRELATION)))

    def peak_stress(self) -> Variation:
        change, site = f"peak stress + {PEAK_STRESS - 1:.0%}", self.model.site
        if not any(map(variations.feels_peak, (site.new, *site.repairs.parts(self.schedule)))):
            return Variation(change, remark="A part fails at a given size of crack, whatever the stress.")
        return Variation(change, self._model(variations.with_peak(site, PEAK_STRESS), self.model.stage1), self.schedule)

    def flaw_family(self, fits: pd.DataFrame | None, learn: Learn) -> Variation:
        """`fits` is the teardown's table of that name."""
        config, flaw = self.inputs.config.locations[self.location], self.model.site.new.flaw
        if fits is None:
            return Variation("the runner-up family", remark="There is no teardown.")
        if flaw not in self.model.site.new.uncertain:
            return Variation("the runner-up family", remark=f"The config fixes {flaw}, so the teardown is not used.")
        aic = fits.groupby("dist")["aic"].first()
        other, remark = str(aic.drop(self.family, errors="ignore").idxmin()), ""
        if self.family in aic:
            gap = aic[other] - aic[self.family]
            fit = "worse" if gap > 0 else "better"
            remark = f"It fits the teardown {fit} than the {self.family}, by {abs(gap):.1f} in AIC. "
        if getattr(config, flaw).params:
            remark += f"Its priors are weak, since those of the config are for the {self.family}."
        locations = self.inputs.config.locations | {self.location: config.model_copy(update={flaw: Given(dist=other)})}
        inputs = replace(self.inputs, config=self.inputs.config.model_copy(update={"locations": locations}))
        draws, sound = learn(inputs, self.location, other)
        model = self._model(self._site(inputs, other, draws))
        change = f"a {other} {'flaw' if flaw == 'initial_crack' else 'initiation'} fit"
        return Variation(change, model, self.schedule, remark.strip(), "learnt again", sound)

    def _site(self, inputs: Inputs, family: str, draws: Draws) -> Site:
        site = prior_site(inputs, self.location, family)
        if not self.plain:
            draws = draws.for_rough_means(ROUGH_DRAWS) if _is_costly(site) else draws.for_means()
        return site.given(draws)

    def _model(self, site: Site, stage1: Stage1 | None = None) -> RiskModel:
        stage1 = stage1 or auto_stage1(site, self.life, seed_for(self.inputs.config.seed, self.location, "stage1"))
        model = RiskModel(site, stage1, self.life, site.draws)
        model.most_work, model.target = (ROUGH_WORK, ROUGH_TARGET) if _is_costly(site) else (MOST_WORK, model.target)
        return model

    def _with(self, change: Callable[[Method], Method]) -> Schedule:
        changed = {method: change(method) for method in self.looks}
        return tuple(replace(one, methods=tuple(changed[method] for method in one.methods)) for one in self.schedule)
