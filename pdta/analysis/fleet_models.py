"""The models that all the aircraft at one location share."""

from __future__ import annotations

from pdta.analysis.in_service import Service
from pdta.analysis.posterior_site import posterior_site
from pdta.analysis.result import seed_for
from pdta.arrays import Values
from pdta.physics.detail import Detail, Site
from pdta.risk.part_model import PartModel
from pdta.sampling.sample import Stage1


def fleet_models(service: Service, posterior: Values, stage1: Values) -> tuple[Site, dict[Detail, PartModel]]:
    """A history tells cells apart that point draws would miss, so aircraft always use the `auto` method."""
    inputs, location, stored = service.inputs, service.location, Stage1.from_arrays(stage1)
    site, seed = posterior_site(inputs, location, posterior), seed_for(inputs.config.seed, location, "fleet")
    span = max([service.config.life, *service.used_at_horizon()])
    return site, {
        detail: PartModel.for_evidence(detail, span, seed, stored[name] if stored.method == "auto" else None)
        for detail, name in site.details.items()
    }
