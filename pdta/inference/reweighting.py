"""A stored posterior, moved by a few more findings without running the chains again."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import softmax

from pdta.arrays import Array
from pdta.inference.parts import History, Part
from pdta.inference.posterior import Update
from pdta.physics.detail import Site
from pdta.physics.posterior_draws import Draws

FEWEST_EFFECTIVE = 50  # draws that still count; with fewer, their own scatter no longer shows their error


class _Change(Update):
    """The parts whose histories have changed, apart from the rest of the fleet."""

    def log_likelihood_at(self, draws: Draws) -> Array | float | None:
        """None if the model cannot explain something that was seen."""
        target, _ = self._screen(self._kinds(draws))
        return None if any(self.dropped.values()) else target.log_likelihood(draws.values)


def reweighted(site: Site, draws: Draws, before: Sequence[Part], after: Sequence[Part], seed: int) -> Draws | None:
    """The `draws` for the parts `before`, weighted for those `after`. `site` has its priors.

    The weighted draws keep their values and their order, and the plain ones are drawn anew from them.
    None if the findings move the posterior further than the draws reach, or the model cannot explain one.
    """
    if not site.parameters:
        return draws
    stored, (old, new) = draws.for_means(), map(_counts, (before, after))
    logs = []
    for parts, counts in ((before, old - new), (after, new - old)):
        changed = {part.history: part for part in parts if part.history in counts}
        update = _Change(site, [replace(part, count=counts[history]) for history, part in changed.items()], seed)
        if (log_likelihood := update.log_likelihood_at(stored)) is None:
            return None
        logs.append(log_likelihood)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_weights = np.log(stored.weights) + logs[1] - logs[0]
    weights = softmax(np.where(np.isfinite(log_weights), log_weights, -np.inf))
    if not 1 / (weights @ weights) >= FEWEST_EFFECTIVE:
        return None
    evenly = (np.arange(draws.plain) + 0.5) / draws.plain
    chosen = np.random.default_rng(seed).permutation(np.searchsorted(np.cumsum(weights), evenly))
    plain = {name: column[chosen] for name, column in stored.values.items()}
    return Draws.joined(plain, replace(stored, weights=weights))


def _counts(parts: Sequence[Part]) -> Counter[History]:
    counts: Counter[History] = Counter()
    for part in parts:
        counts[part.history] += part.count
    return counts
