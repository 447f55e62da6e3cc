"""The posterior of a location: prior × teardown × one factor for each part ever fitted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdta.arrays import Array, Values
from pdta.inference import mcmc, tail
from pdta.inference.evidence import evidence_of, forecast_of
from pdta.inference.likelihood import FindingsLikelihood, Term, populations_of, row_of
from pdta.inference.parts import History, Part
from pdta.inference.surprises import Surprise, Tally, screen, surprises, tallies
from pdta.physics.detail import Detail, Site
from pdta.physics.families import prior_draws
from pdta.physics.posterior_draws import CERTAIN, Draws
from pdta.sampling.population import Population

DRAWS = 1000
CHECK_DRAWS = 200
MOST_SCREENINGS, WIDENING = 6, 4.0
TAIL_SCORE, CELLS_REACH = 5.5, 6.5  # the posterior's parts out to the first must lie within the second on the cells
FALSE_ALARMS = 0.02  # expected in a fleet that follows the model


@dataclass(eq=False)
class Posterior:
    """`samples` are (ensembles, walkers, steps) by parameter, and `draws` what later stages use."""

    chains: mcmc.Chains | None = None
    samples: Values = field(default_factory=dict)
    draws: Draws = CERTAIN
    without_misses: Values = field(default_factory=dict)
    surprises: list[tuple[Part, Surprise]] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)


class Update:
    """`teardown` gives the teardown's log likelihood of parameters.

    The cells must suit parameters that are not yet known. So a first pass, on cells as wide as the priors, screens the
    findings and locates the posterior, and the chains then run on cells made for that.
    """

    def __init__(
        self, site: Site, parts: Sequence[Part], seed: int, teardown: Callable[[Values], Array] | None = None
    ) -> None:
        self.site, self.seed, self.teardown = site, seed, teardown
        self.parts = [part for part in parts if part.history.flights[-1] or part.history.looks or not part.in_place]
        self.counts: Counter[History] = Counter()
        for part in self.parts:
            self.counts[part.history] += part.count
        self.rng = np.random.default_rng(seed)
        self.kept: dict[History, History] = {}
        self.dropped: dict[History, list[Surprise]] = {}

    def run(self, max_steps: int) -> Posterior:
        kinds = self._kinds(prior_draws(self.site.parameters))
        rough, findings_only = self._screen(kinds)
        posterior = Posterior()
        if self.site.parameters:
            if any(self.dropped.values()):  # it may be the priors that are at fault
                rough, findings_only = self._screen(self._kinds(prior_draws(self.site.parameters, spread=WIDENING)))
            for _ in range(MOST_SCREENINGS):
                proposals = [mcmc.pilot(rough, self.rng) for _ in range(mcmc.ENSEMBLES)]
                scores = np.vstack([proposal.draw(self.rng, 64) for proposal in proposals])
                kinds, kept = self._kinds(rough.parameters(scores)), self.kept
                if any(self.dropped.values()):
                    rough, findings_only = self._screen(kinds)
                if self.kept == kept:
                    break
            target = self._screened_target(kinds)
            proposals = [mcmc.pilot(target, self.rng, proposal) for proposal in proposals]
            posterior.chains = mcmc.run_chains(target, proposals, self.rng, max_steps)
            scores = posterior.chains.scores
            posterior.samples = target.parameters(scores)
            plain = mcmc.representative(scores.reshape(-1, scores.shape[-1]), self.rng, DRAWS)
            posterior.draws = Draws.joined(target.parameters(plain), self._weighted(target, kinds, plain))
            if any(not look.found for history in self.kept for look in history.looks):
                scores = mcmc.resample(findings_only, mcmc.pilot(findings_only, self.rng), self.rng, DRAWS)
                posterior.without_misses = target.parameters(scores)
        self._check(kinds, posterior)
        return posterior

    def _kinds(self, draws: Draws | Values) -> dict[bool, Population]:
        span = max((history.equivalent_flights[-1] + 1 for history in self.counts), default=0)
        return populations_of(self.site.given(draws), span, self.seed) if span else {}

    def _target(self, terms: Sequence[Term]) -> mcmc.Target:
        findings, teardown = FindingsLikelihood(terms), self.teardown or (lambda _: np.zeros(1))
        return mcmc.Target(self.site.parameters, lambda parameters: findings(parameters) + teardown(parameters))

    def _screened_target(self, kinds: dict[bool, Population]) -> mcmc.Target:
        terms = []
        for history, screened in self.kept.items():
            evidence = evidence_of(kinds[history.repaired], screened)
            terms.append(
                (kinds[history.repaired], row_of(evidence.population, evidence.likelihood), self.counts[history])
            )
        return self._target(terms)

    def _weighted(self, target: mcmc.Target, kinds: dict[bool, Population], plain: Array) -> Draws:
        """The chains' cells were made for the posterior's bulk. If its tail outreaches them, it gets its own."""
        details = (self.site.new, self.site.repaired or self.site.new)
        variables = {one.label: (name, one) for detail in details for name, one in detail.uncertain.items()}
        rng = np.random.default_rng([self.seed, 1])
        mixture = tail.aimed_mixture(target, list(variables.values()), plain, rng)
        draws = tail.weighted_draws(target, mixture, rng)
        if self.kept and any(_outreaches(draws, kind.detail) for kind in kinds.values()):
            draws = tail.weighted_draws(self._screened_target(self._kinds(draws)), mixture, rng)
        return draws

    def _screen(self, kinds: dict[bool, Population]) -> tuple[mcmc.Target, mcmc.Target]:
        """Set aside what is impossible, and give the posterior of the rest with and without its clear inspections."""
        whole, hits, self.kept = [], [], {}
        weights = {repaired: kind.weights().first() for repaired, kind in kinds.items()}
        for history, count in self.counts.items():
            if (kind := kinds.get(history.repaired)) is None:
                seen = [look for look in history.looks if look.found] + [None] * bool(history.failure_severity)
                self.dropped[history] = [Surprise(look, 0.0, used=False) for look in seen]
                continue
            evidence, self.dropped[history] = screen(kind, weights[history.repaired], history)
            if evidence is not None:
                self.kept[history] = evidence.history
                if self.site.parameters:
                    whole.append((kind, row_of(evidence.population, evidence.likelihood), count))
                    hits.append((kind, row_of(evidence.population, evidence.likelihood_without_misses), count))
        return self._target(whole), self._target(hits)

    def _check(self, kinds: dict[bool, Population], posterior: Posterior) -> None:
        draws = {name: column[:CHECK_DRAWS] for name, column in posterior.draws.values.items()}
        weights = {repaired: kind.weights_given(draws) for repaired, kind in kinds.items()}
        events = sum((len(history.looks) + 1) * count for history, count in self.counts.items())
        threshold = min(1e-3, FALSE_ALARMS / max(events, 1))
        odd, chances = dict(self.dropped), {}
        for history, kept in self.kept.items():
            kind = kinds[history.repaired]
            forecast = forecast_of(evidence_of(kind, kept), kind, weights[history.repaired], draws)
            odd[history] = odd[history] + surprises(kept, forecast, threshold)
            chances[history] = forecast.found + np.zeros(CHECK_DRAWS if draws else 1)
        posterior.surprises = [(part, surprise) for part in self.parts for surprise in odd[part.history]]
        looks: dict[str, list[tuple[int, int, bool, Array]]] = {}
        for part in self.parts:
            if part.history in self.kept:
                for look, chance in zip(self.kept[part.history].looks, chances[part.history], strict=True):
                    if look.method is not None:
                        row = (part.where(look.flights)[1], part.count, look.found, chance)
                        looks.setdefault(look.method.name, []).append(row)
        posterior.tallies = tallies(looks)


def _outreaches(draws: Draws, detail: Detail) -> bool:
    pooled, ends = detail.given(draws).variables, np.array([-TAIL_SCORE, TAIL_SCORE])
    scores = [detail.variables[name].score(pooled[name].value(ends)) for name in detail.uncertain]
    return bool(np.any(np.abs(scores) > CELLS_REACH))
