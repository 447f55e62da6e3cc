"""Says when a mean risk comes from parameter values about which the data say little."""

from __future__ import annotations

import numpy as np

from pdta.arrays import Array
from pdta.notes import Note
from pdta.physics.detail import Site
from pdta.sampling.auto import RISK_FLOOR

PRIOR_EDGE = 1.96  # normal score of the outer 2.5% of a prior
EDGE_SHARE = 0.25  # of a risk; with so much from the edge, a somewhat wider prior would raise it by about as much
OVER_POSTERIOR = 2.0  # an edge that holds as much of the posterior as of the risk is where the data put the parameter
UNLIKELY = 0.005  # of the posterior, on one side
UNLIKELY_SHARE = 0.5


def prior_tail_notes(subject: str, site: Site, drawn: Array) -> list[Note]:
    """`drawn` is one risk, by draw of the site's posterior. The edge of a prior is a warning, and outranks the rest."""
    draws, edges, tails = site.draws, [], []
    if len(drawn) == 1 or draws.mean(drawn) < RISK_FLOOR:
        return []
    for name, prior in site.parameters.items():
        values = draws.values[name]
        for side, word in ((-1, "below"), (1, "above")):
            edge = float(prior.value(side * PRIOR_EDGE))
            beyond = side * values > side * edge
            share = float(draws.share(drawn, beyond))
            if share > max(EDGE_SHARE, OVER_POSTERIOR * float(draws.mean(beyond))):
                near, far = prior.value(side * np.array([6.0, 12.0]))
                cut = f", which is cut off at {far:.3g}" if abs(far - near) < 1e-3 * abs(far - edge) else ""
                edges.append((share, f"{name} {word} {edge:.3g}, in the outer 2.5% of its prior{cut}"))
            rare = float(draws.quantile(values, 0.5 + side * (0.5 - UNLIKELY)))
            if (share := float(draws.share(drawn, side * values > side * rare))) > UNLIKELY_SHARE:
                tails.append((share, f"{name} {word} {rare:.3g}, which has a posterior chance of {UNLIKELY:.1%}"))
    if edges:
        share, where = max(edges)
        text = f"{subject} rests on the prior's tail rather than on the data: {share:.0%} of it comes from {where}."
        return [Note("prior", f"{text} Make sure that you can defend that prior, or add data.")]
    if tails:
        share, where = max(tails)
        text = f"{subject} rests on the posterior's tail: {share:.0%} of it comes from {where}."
        advice = "The data say little so far out, so the prior's tail and the family matter. More data would help."
        return [Note("prior", f"{text} {advice}", "info")]
    return []
