"""Stage 1 by the method's name in the config."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from pdta.physics.detail import Site
from pdta.physics.detection import Schedule
from pdta.physics.growth import GrowthHistories
from pdta.sampling.auto import auto_stage1
from pdta.sampling.cross_entropy import CrossEntropy
from pdta.sampling.monte_carlo import MonteCarlo
from pdta.sampling.sample import Stage1
from pdta.sampling.scis_h1 import ScisH1
from pdta.sampling.scis_h2 import ScisH2
from pdta.sampling.scis_hstar import ScisHStar
from pdta.sampling.space import Sampler


def stage1(
    site: Site, life: int, method: str = "auto", samples: int | None = None, aim: Schedule = (), seed: int = 0
) -> Stage1:
    """`aim` is the schedule for `scis-hstar`. Ready-made histories are a sample already, so they always get `auto`."""
    if method == "auto" or isinstance(site.new.growth, GrowthHistories):
        return auto_stage1(site, life, seed)
    samplers: dict[str, Callable[..., Sampler]] = {
        "monte-carlo": MonteCarlo,
        "scis-h1": ScisH1,
        "scis-h2": ScisH2,
        "scis-hstar": partial(ScisHStar, schedule=aim),
        "cross-entropy": CrossEntropy,
    }
    return Stage1.of(method, site, samplers[method](site, life, samples).sample, seed)
