"""Where the nodes of the shared unknowns go in the likelihood, and how many there are.

They start as wide as the priors and then follow the posterior. A degree is raised until one less makes no difference.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

import numpy as np

from pdta.arrays import Array, Values
from pdta.inference.likelihood import LogLikelihood
from pdta.inference.regression import growth_variables
from pdta.physics.detail import Detail, Site
from pdta.physics.posterior_draws import Draws
from pdta.physics.unknowns import OF_METHODS
from pdta.sampling.shared_nodes import MOST_EVEN_NODES, SharedNodes, degrees_left, node_count, nodes_of

NODES_REACH, PRIOR_REACH = 7.0, 6.5  # standard deviations of the posterior, and of the prior, that the nodes span
END_WEIGHT = 1e-10  # enough to stretch a span, and too little to move its centre
# A normal posterior has 1e-9 in the last of those standard deviations. With more, its tail goes on past the end.
MOST_AT_END, STRETCH = 1e-8, 1.7
SIDES = np.array([-1, 1])
WIDE_STEPS = 3  # more degrees for the unknowns of the crack model, while their nodes are as wide as the priors
TEARDOWN_STEPS = 2  # its nodes are cheap, and its density is narrower than that of a finding
INITIATION_STEPS = 4  # more still, as its density falls to 0 at the growth rate that leaves no time to initiate
FINAL_STEPS = 2  # more degrees for the weighted draws than for the chains
MOST_NODES = 130  # every distinct history is worked out on each; the first degrees are kept whatever they take
ROUGHNESS = 0.1  # of ln(likelihood) from one degree less, as its sd over the posterior
# By what share further nodes may change a tail of the posterior, down to what chance: to stop, and not to warn.
SETTLED, UNSETTLED = (0.02, 1e-8), (0.1, 1e-5)
MOVED, RESIZED = 1.5, 2.5  # a posterior so many sd off the nodes' centre, or so many times narrower, gets new nodes


class Placing:
    """`site` keeps only the unknowns that the records can tell of, and `keys` are theirs by parameter name.

    `steps` holds a key for each degree that it has gained. The key that is `even`, if any, has evenly spaced nodes.
    """

    def __init__(self, site: Site, of_methods_seen: Collection[str]) -> None:
        def seen(key: str) -> bool:
            return key in of_methods_seen or not key.startswith(OF_METHODS)

        self.site = site.changed(lambda detail: detail.sharing(seen))
        self.keys = {one.name: key for detail in self.site.details for key, one in detail.shared.items()}
        self.steps: list[str] = []
        self.even = ""
        self._last_polynomial: list[str] = []  # its steps, which the teardown keeps
        self._stretch = {name: np.ones(2) for name in self.keys}
        self._outer: dict[str, Array] = {}  # the scores at which the last sd of each side of the latest spans begins
        self.raise_degrees([name for name, key in self.keys.items() if not key.startswith(OF_METHODS)], WIDE_STEPS)

    def raise_degrees(self, names: Collection[str], times: int = 1) -> bool:
        """As far as there is room. Returns whether there was any."""
        before = len(self.steps)
        keys = sorted({self.keys[name] for name in names})
        self.steps = _affordable(self.site.details, self.steps, keys, times, self.even)
        return len(self.steps) > before

    def space_evenly(self, names: Collection[str]) -> bool:
        """Starts afresh, with even nodes for the first of these in the crack model. Returns whether it could."""
        keys = [self.keys[name] for name in names if not self.keys[name].startswith(OF_METHODS)]
        if self.even or not keys or not _is_affordable(self.site.details, [], keys[0]):
            return False
        self.even, self._last_polynomial, self.steps = keys[0], self.steps, []
        return True

    def given(self, draws: Draws) -> Site:
        """With two more draws of next to no weight, which stretch the spans beyond all that the chains can reach."""
        if not self.keys:
            return self.site.given(draws)
        ends = {name: np.full(2, draws.median(name)) for name in draws.values}
        for name in self.keys:
            prior = self.site.parameters[name]
            scores = prior.score(draws.values[name])
            mean = draws.weights @ scores
            sd = np.sqrt(draws.weights @ (scores - mean) ** 2)
            room, reach = PRIOR_REACH - SIDES * mean, NODES_REACH * sd
            wanted = reach * self._stretch[name]
            ends[name] = prior.value(mean + SIDES * np.clip(room, reach / 2, wanted))
            self._outer[name] = mean + SIDES * np.where(wanted < room, wanted - sd, np.inf)
        values = {name: np.append(column, ends[name]) for name, column in draws.values.items()}
        return self.site.given(Draws(values, np.append(draws.weights, [END_WEIGHT] * 2), 0))

    def stretch(self, draws: Draws) -> bool:
        """Lengthens each end of the latest spans that cuts off the tail of these draws. Returns whether one did."""
        cut = False
        for name, outer in self._outer.items():
            scores = self.site.parameters[name].score(draws.values[name])
            heavy = draws.weights @ (SIDES * (scores[:, None] - outer) > 0) > MOST_AT_END
            self._stretch[name] = self._stretch[name] * np.where(heavy, STRETCH, 1)
            cut |= bool(heavy.any())
        return cut

    def for_teardown(self, site: Site) -> SharedNodes | None:
        """`site` is one that was `given` draws."""
        detail = growing(site.new)
        more = TEARDOWN_STEPS + INITIATION_STEPS * (detail.initiation_size is not None)
        steps = self._last_polynomial if self.even else self.steps
        return nodes_of(detail, Counter(_affordable([detail], steps, [*detail.shared], more)))

    def rough(self, likelihood: LogLikelihood, parameters: Values, most: float = ROUGHNESS) -> list[str]:
        """The unknowns that need a higher degree across these draws."""
        with np.errstate(all="ignore"):
            fine = likelihood(parameters) if self.keys else 0.0
            return [name for name in self.keys if not np.std(likelihood(parameters, name) - fine) < most]


def growing(detail: Detail) -> Detail:
    """With only the unknowns that bear on a teardown."""
    return detail.sharing(growth_variables(detail).__contains__)


def moved(before: Array, after: Array) -> bool:
    """Whether nodes that were placed for the first scores no longer suit the second."""
    shift, shrinking = np.abs(after.mean(axis=0) - before.mean(axis=0)), before.std(axis=0) / after.std(axis=0)
    return bool(np.any((shift > MOVED * before.std(axis=0)) | (shrinking > RESIZED) | (shrinking < 1 / MOVED)))


def moved_tails(names: Collection[str], before: Draws, after: Draws, most: float, least_chance: float) -> list[str]:
    """Those of which some tail has changed by more than the share `most`. The draws differ only in their weights."""

    def change(order: Array) -> float:
        was, now = np.cumsum(before.weights[order]), np.cumsum(after.weights[order])
        return float(np.max(np.abs(now - was) / np.maximum(now, least_chance)))

    orders = {name: np.argsort(after.values[name]) for name in names}
    return [name for name, order in orders.items() if max(change(order), change(order[::-1])) > most]


def _is_affordable(details: Collection[Detail], steps: list[str], even: str) -> bool:
    most = MOST_EVEN_NODES if even else MOST_NODES
    return all(node_count(detail, Counter(steps), even) <= most for detail in details)


def _affordable(
    details: Collection[Detail], steps: list[str], keys: list[str], times: int, even: str = ""
) -> list[str]:
    room = {key: left for detail in details for key, left in degrees_left(detail).items()}
    for key in keys * times:
        if steps.count(key) < room[key] and _is_affordable(details, [*steps, key], even):
            steps = [*steps, key]
    return steps
