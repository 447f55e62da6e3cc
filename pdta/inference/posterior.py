"""The posterior of a location: prior × teardown × one factor for each part ever fitted."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import compress
from typing import cast

import numpy as np

from pdta.arrays import Array, Values
from pdta.inference import mcmc, tail
from pdta.inference.evidence import Stack, by_form, forecasts_of, stacks_of
from pdta.inference.likelihood import FindingsLikelihood, LogLikelihood, Term, populations_of, row_of
from pdta.inference.parts import History, Part
from pdta.inference.placing import FINAL_STEPS, ROUGHNESS, SETTLED, UNSETTLED, Placing, growing, moved, moved_tails
from pdta.inference.rivals import Ranges, Rival, preferred_rivals, scaled, with_scales
from pdta.inference.surprises import IMPOSSIBLE, Looks, Surprise, Tally, screen, surprises, surprising
from pdta.inference.surrogate import surrogate
from pdta.physics.detail import Detail, Site
from pdta.physics.families import Uncertain, prior_draws
from pdta.physics.posterior_draws import CERTAIN, Draws
from pdta.physics.repairs import AS_BUILT, ONLY_REPAIR
from pdta.physics.unknowns import GROWTH_SCALE
from pdta.risk.fineness import Fineness
from pdta.sampling.population import Population
from pdta.sampling.shared_nodes import SharedNodes

DRAWS = 1000
CHECK_DRAWS = 200
MOST_SCREENINGS, WIDENING = 6, 4.0
TAIL_SCORE, CELLS_REACH = 5.5, 6.5  # the posterior's parts out to the first must lie within the second on the cells
FALSE_ALARMS = 0.02  # expected in a fleet that follows the model
MOST_STRETCHES = 3  # of the spans, for a skewed posterior: to five times as far
MOST_PLACINGS = 7  # of the shared unknowns' nodes
MOST_SETTLINGS = 5  # one with a higher polynomial, and the rest with even nodes where they can be had

TeardownAt = Callable[[SharedNodes | None], LogLikelihood]


@dataclass(eq=False)
class Posterior:
    """`samples` are (ensembles, walkers, steps) by parameter, and `draws` what later stages use.

    `rough` names the unknowns in which the likelihood could not be interpolated well, and `rivals` are the models
    that the findings prefer. `failures` is the number on record and, if there are any, that expected by each draw.
    """

    chains: mcmc.Chains | None = None
    samples: Values = field(default_factory=dict)
    draws: Draws = CERTAIN
    without_misses: Values = field(default_factory=dict)
    surprises: list[tuple[Part, Surprise]] = field(default_factory=list)
    tallies: list[Tally] = field(default_factory=list)
    rough: list[str] = field(default_factory=list)
    rivals: list[Rival] = field(default_factory=list)
    failures: tuple[int, Array] = (0, np.zeros(1))


class Update:
    """`teardown` gives the teardown's log likelihood of parameters, on nodes of the unknowns of growth.

    The cells must suit parameters that are not yet known. So a first pass, on cells as wide as the priors, screens the
    findings and locates the posterior, and the chains then run on cells made for that. So it is with the nodes of the
    shared unknowns.
    """

    def __init__(self, site: Site, parts: Sequence[Part], seed: int, teardown: TeardownAt | None = None) -> None:
        self.site, self.seed, self.teardown = site, seed, teardown
        self.parts = [part for part in parts if part.history.flights[-1] or part.history.looks or not part.in_place]
        self.counts: Counter[History] = Counter()
        for part in self.parts:
            self.counts[part.history] += part.count
        self.rng = np.random.default_rng(seed)
        self.span = max((history.equivalent_flights[-1] + 1 for history in self.counts), default=0)
        self._forms = by_form(self.counts)
        # Only of histories with something impossible: that, and what is left of them, if anything.
        self.dropped: dict[History, list[Surprise]] = {}
        self._cut: dict[History, History | None] = {}
        self._kept, self._kept_forms = self.counts, self._forms  # with that left out
        methods = {look.method for history in self.counts for look in history.looks}
        self.placing = Placing(site, {name for method in methods if method for name in method.unknowns})
        self._of_teardown: LogLikelihood | None = None

    def run(self, max_steps: int, rivals: Sequence[str] = ()) -> Posterior:
        """`rivals` are the keys of those to test the model against."""
        posterior, plain = Posterior(), np.zeros((1, 0))
        if not self.site.parameters:
            kinds = self._kinds({})
            self._screen(kinds)
        else:
            kinds, target, proposals, findings_only = self.locate()
            posterior.chains = mcmc.run_chains(target, proposals, self.rng, max_steps)
            scores = posterior.chains.scores
            posterior.samples = target.parameters(scores)
            plain = mcmc.representative(scores.reshape(-1, scores.shape[-1]), self.rng, DRAWS)
            rough = self._rough(target, plain, 2 * ROUGHNESS)  # other draws may put it a little higher
            weighted, unsettled = self._weighted(target, kinds, plain)
            posterior.draws, posterior.rough = Draws.joined(target.parameters(plain), weighted), rough or unsettled
            if any(not look.found for history in self._kept for look in history.looks):
                proposal = mcmc.pilot(findings_only, self.rng)
                scores = mcmc.resample(surrogate(findings_only, proposal), proposal, self.rng, DRAWS)
                posterior.without_misses = target.parameters(scores)
        self._check(kinds, posterior)
        if rivals and self._kept:
            posterior.rivals = self._rivals(kinds, rivals, posterior.draws, plain)
        return posterior

    def without_chains(self) -> Posterior:
        """Only the `draws`, and `rough`. Means rest on the weighted draws, and resampling is enough to aim those."""
        kinds, target, proposals, _ = self.locate(ensembles=1)
        plain = mcmc.resample(target, proposals[0], self.rng, DRAWS)
        rough = self._rough(target, plain, 2 * ROUGHNESS)
        weighted, _ = self._weighted(target, kinds, plain, finer=False)
        return Posterior(draws=Draws.joined(target.parameters(plain), weighted), rough=rough)

    def locate(
        self, ensembles: int = mcmc.ENSEMBLES
    ) -> tuple[dict[str, Population], mcmc.Target, list[mcmc.Student], mcmc.Target]:
        """The cells that suit the posterior, the posterior on them, its proposals, and that without clear looks."""
        from_priors = prior_draws(self.site.parameters)
        rough, findings_only = self._screen(self._kinds(from_priors))
        if any(self.dropped.values()):  # it may be the priors that are at fault
            wide = prior_draws(self.site.parameters, spread=WIDENING)
            wide |= {name: from_priors[name] for name in self.placing.keys}
            rough, findings_only = self._screen(self._kinds(wide))
        self.placing.steps = []
        for _ in range(MOST_SCREENINGS):
            proposals = [mcmc.pilot(rough, self.rng)]
            quick = surrogate(rough, proposals[0]) if ensembles > 1 else rough
            proposals += [mcmc.pilot(quick, self.rng) for _ in range(ensembles - 1)]
            scores = self._spread(proposals)
            kinds, cut = self._kinds(rough.parameters(scores)), self._cut
            if any(self.dropped.values()):
                rough, findings_only = self._screen(kinds)
            if self._cut == cut:
                break
        for placed in range(MOST_PLACINGS + 1):
            target = self._screened_target(kinds)
            first = mcmc.pilot(target, self.rng, proposals[0])
            target = surrogate(target, first)
            proposals = [first, *(mcmc.pilot(target, self.rng, proposal) for proposal in proposals[1:])]
            if not self.placing.keys or placed == MOST_PLACINGS:
                break
            placed_for, scores = scores, self._spread(proposals)
            names = self._rough(target, mcmc.resample(target, proposals[0], self.rng, mcmc.PILOT_DRAWS))
            if not self.placing.raise_degrees(names, times=2 if placed else 1) and not moved(placed_for, scores):
                break
            kinds = self._kinds(target.parameters(scores))
        return kinds, target, proposals, findings_only

    def _spread(self, proposals: Sequence[mcmc.Student]) -> Array:
        return np.vstack([proposal.draw(self.rng, 64 * mcmc.ENSEMBLES // len(proposals)) for proposal in proposals])

    def _kinds(self, draws: Draws | Values, level: int = -1) -> dict[str, Population]:
        """Cells and nodes for these draws. The teardown's nodes are placed with them.

        `level` is that of the cells, where nodes multiply the work.
        """
        site = self.placing.given(Draws.of(draws))
        if self.teardown:
            self._of_teardown = self.teardown(self.placing.for_teardown(site))
        fineness = Fineness(level if self.placing.keys else 0, tuple(self.placing.steps), even=self.placing.even)
        flown = {AS_BUILT, ONLY_REPAIR, *(history.kind for history in self.counts)}
        return populations_of(site, self.span, self.seed, fineness, flown) if self.span else {}

    def _rough(self, target: mcmc.Target, scores: Array, most: float = ROUGHNESS) -> list[str]:
        return self.placing.rough(cast(LogLikelihood, target.log_likelihood), target.parameters(scores), most)

    def _target(self, terms: Iterable[Term]) -> mcmc.Target:
        findings, teardown = FindingsLikelihood(terms), self._of_teardown

        def log_likelihood(parameters: Values, coarser: str = "") -> Array | float:
            return findings(parameters, coarser) + (teardown(parameters, coarser) if teardown else np.zeros(1))

        return mcmc.Target(self.site.parameters, log_likelihood)

    def _stacks(self, kinds: dict[str, Population]) -> Iterator[tuple[Population, Stack]]:
        """All that is kept at these kinds of part."""
        for form in self._kept_forms:
            if kind := kinds.get(form[0].kind):
                yield from ((kind, stack) for stack in stacks_of(kind, form))

    def _screened_target(self, kinds: dict[str, Population]) -> mcmc.Target:
        stacks = self._stacks({name: kind for name, kind in kinds.items() if kind.detail.parameters})
        return self._target(
            (kind, row_of(stack.population, stack.likelihood), [self._kept[history] for history in stack.histories])
            for kind, stack in stacks
        )

    def _weighted(
        self, quick: mcmc.Target, kinds: dict[str, Population], plain: Array, finer: bool = True
    ) -> tuple[Draws, list[str]]:
        """The chains' cells were made for the posterior's bulk. If its tail outreaches them, it gets its own.

        With the draws come the unknowns whose tails did not settle.
        """
        target = mcmc.Target(quick.priors, quick.log_likelihood)  # a surrogate may aim the draws, but not weigh them
        details = self.site.details
        variables: dict[str, tuple[str, Uncertain | tail.Blurred]]
        variables = {one.label: (name, one) for detail in details for name, one in detail.uncertain.items()}
        drawn = target.parameters(plain)
        for key, one in (item for detail in details for item in detail.shared.items()):
            variables[one.name] = key, tail.Blurred.of(key, one, drawn[one.name])
        rng = np.random.default_rng([self.seed, 1])
        mixture = tail.aimed_mixture(quick, list(variables.values()), plain, rng)
        draws = tail.weighted_draws(target, mixture, rng)
        for _ in range(MOST_STRETCHES if finer else 0):
            if not self.placing.stretch(draws):
                break
            self.placing.raise_degrees(self.placing.keys)
            target = self._screened_target(self._kinds(draws))
            mixture = tail.aimed_mixture(target, list(variables.values()), plain, rng)
            draws = tail.weighted_draws(target, mixture, rng)
        if self.placing.keys and finer:
            return self._settled(draws, target, mixture, rng)
        if self._kept and any(_outreaches(draws, kind.detail) for kind in kinds.values()):
            draws = tail.weighted_draws(self._screened_target(self._kinds(draws)), mixture, rng)
        return draws, []

    def _settled(
        self, spanned: Draws, target: mcmc.Target, mixture: tail.Proposal, rng: np.random.Generator
    ) -> tuple[Draws, list[str]]:
        """These few draws give every mean, so they can afford more nodes, until those no longer change their tails."""

        def weighed(target: mcmc.Target) -> Draws:
            return tail.weighted_draws(target, mixture, deepcopy(rng))  # the same draws each time

        def refined() -> Draws:
            return weighed(self._screened_target(self._kinds(spanned, level=0)))

        names = list(self.placing.keys)
        self.placing.raise_degrees(names, FINAL_STEPS)
        before, draws = weighed(target), refined()
        for tried in range(MOST_SETTLINGS):
            moving = moved_tails(names, before, draws, *SETTLED)
            if not ((tried and self.placing.space_evenly(moving)) or self.placing.raise_degrees(moving, FINAL_STEPS)):
                break
            before, draws = draws, refined()
        return draws, moved_tails(names, before, draws, *UNSETTLED)

    def _screen(self, kinds: dict[str, Population]) -> tuple[mcmc.Target, mcmc.Target]:
        """Set aside what is impossible, and give the posterior of the rest with and without its clear inspections."""
        whole: list[Term] = []
        hits: list[Term] = []
        self.dropped, self._cut = {}, {}
        weights = {name: kind.weights().first() for name, kind in kinds.items()}

        def keep(kind: Population, stack: Stack, counts: list[int]) -> None:
            if kind.detail.parameters and any(counts):
                whole.append((kind, row_of(stack.population, stack.likelihood), counts))
                hits.append((kind, row_of(stack.population, stack.likelihood_without_misses), counts))

        for form in self._forms:
            if (kind := kinds.get(name := form[0].kind)) is None:
                for history in form:
                    seen = [look for look in history.looks if look.found] + [None] * bool(history.failure_severity)
                    self.dropped[history], self._cut[history] = [Surprise(look, 0.0, used=False) for look in seen], None
                continue
            for stack in stacks_of(kind, form):
                odd = surprising(stack, forecasts_of(stack, kind, weights[name]), IMPOSSIBLE).tolist()
                keep(
                    kind, stack, [0 if out else self.counts[one] for one, out in zip(stack.histories, odd, strict=True)]
                )
                for history in compress(stack.histories, odd):
                    evidence, self.dropped[history] = screen(kind, weights[name], history)
                    self._cut[history] = evidence.history if evidence else None
                    if evidence:
                        keep(kind, evidence.stack, [self.counts[history]])
        self._kept, self._kept_forms = self.counts, self._forms
        if self._cut:
            self._kept = Counter(
                {history: sum(part.count for part in own) for history, own in self._kept_parts().items()}
            )
            self._kept_forms = by_form(self._kept)
        return self._target(whole), self._target(hits)

    def _kept_parts(self) -> dict[History, list[Part]]:
        """By what is left of their history."""
        parts = defaultdict(list)
        for part in self.parts:
            if kept := self._cut.get(part.history, part.history):
                parts[kept].append(part)
        return parts

    def _rivals(self, kinds: dict[str, Population], keys: Sequence[str], draws: Draws, scores: Array) -> list[Rival]:
        """A teardown counts only where it informs something, as in the posterior."""
        torn = growing(self.placing.given(draws).new)

        def likelihood_on(ranges: Ranges, level: int) -> LogLikelihood:
            self._of_teardown = None
            if self.teardown and self.site.parameters:
                own = {key: ends for key, ends in ranges.items() if key == GROWTH_SCALE}
                self._of_teardown = self.teardown(with_scales(torn, own)[1] if own or torn.shared else None)
            made = {kind: scaled(kind, ranges, level) for kind in {*kinds.values()}}
            target = self._screened_target({name: made[kind] for name, kind in kinds.items()})
            return cast(LogLikelihood, target.log_likelihood)

        finds: Counter[str] = Counter()
        for history, count in self._kept.items():
            if measured := history.measured:
                finds.update(dict.fromkeys([GROWTH_SCALE, *(look.seen_by.size_scale for look in measured)], count))
        return preferred_rivals({key: finds[key] for key in keys}, likelihood_on, self.site.parameters, scores)

    def _check(self, kinds: dict[str, Population], posterior: Posterior) -> None:
        draws = {name: column[:CHECK_DRAWS] for name, column in posterior.draws.values.items()}
        weights = {name: kind.weights_given(draws) for name, kind in kinds.items()}
        events = sum((len(history.looks) + 1) * count for history, count in self.counts.items())
        threshold = min(1e-3, FALSE_ALARMS / max(events, 1))
        odd: dict[History, list[Surprise]] = {}
        looks, expected = Looks(self._kept_parts()), np.zeros(1)
        failed = sum(count for history, count in self._kept.items() if history.failure_severity is not None)
        for kind, stack in self._stacks(kinds):
            own = weights[stack.histories[0].kind]
            forecast = forecasts_of(stack, kind, own, draws)
            for number in np.flatnonzero(surprising(stack, forecast, threshold)).tolist():
                odd[stack.histories[number]] = surprises(stack.histories[number], forecast[number], threshold)
            looks.add(stack, np.broadcast_to(forecast.found, (*forecast.found.shape[:2], CHECK_DRAWS if draws else 1)))
            if failed:
                hazards = (stack if stack.population is kind else Stack(kind, stack.histories)).failures_expected(own)
                # The shared nodes can miss the thin ridge on which a measured crack failed.
                least = forecast.outcome if stack.histories[0].failure_severity is not None else 0
                counts = np.array([self._kept[history] for history in stack.histories])
                expected = expected + counts @ np.maximum(hazards, least)
        posterior.failures, posterior.tallies = (failed, expected), looks.tallies()
        for part in self.parts if odd or self.dropped else ():
            kept = self._cut.get(part.history, part.history)
            found = self.dropped.get(part.history, []) + (odd.get(kept, []) if kept else [])
            posterior.surprises += [(part, surprise) for surprise in found]


def _outreaches(draws: Draws, detail: Detail) -> bool:
    pooled, ends = detail.given(draws).variables, np.array([-TAIL_SCORE, TAIL_SCORE])
    scores = [detail.variables[name].score(pooled[name].value(ends)) for name in detail.uncertain]
    return bool(np.any(np.abs(scores) > CELLS_REACH))
