"""From the search's best programme to the one that is given out: near the last one, and confirmed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pdta.arrays import Array
from pdta.programme.fleet_search import NODES, STEPS, FleetSearch
from pdta.programme.pricing import Effort, Option, Works
from pdta.programme.schedule_tree import ScheduleTree

EQUAL = 1e-5  # costs within this share of each other are equal, even where the best is proven
NEAR_OPTIONS = 30  # for each aircraft, among which the nearest programme is looked for
MOST_SOLVES = 6
CAUTIONS = (1.0, 1.0, 1.01, 1.03, 1.1, 1.3, 2.0, 5.0)  # on the tables' risks, in the tries to mend one aircraft

Check = Callable[[int, Works], Sequence[Array]]  # of an aircraft's work: by location, the months really over a limit


class Earlier(NamedTuple):
    """What one aircraft had booked, as near as its slots allow. `moves` is by location, then by task and slot."""

    works: Works
    moves: Sequence[Array]

    def distance(self, works: Works) -> float:
        return sum(float(own[task, slot]) for own, work in zip(self.moves, works, strict=True) for slot, task in work)


def settle(search: FleetSearch, check: Check, earlier: Sequence[Earlier] | None) -> list[Option]:
    """Every option that it returns has been checked, and has the months over a limit that the check gave."""
    checked: dict[tuple[int, Works], int] = {}

    def confirmed(number: int, option: Option) -> Option:
        if (number, option.works) not in checked:
            over, aircraft = check(number, option.works), search.fleet[number]
            checked[number, option.works] = months = int(np.any(over, axis=0).sum())
            search.add(number, [option])
            if months != option.months_over:
                for tree, work, own in zip(aircraft.trees, option.works, over, strict=True):
                    tree.correct(work, own)
                for works in search.options[number]:
                    again = aircraft.option(works)
                    search.options[number][works] = again._replace(
                        months_over=checked.get((number, works), again.months_over)
                    )
        return option._replace(months_over=checked[number, option.works])

    for number, own in enumerate(earlier or ()):
        search.add(number, [search.fleet[number].option(own.works)])
    best: list[Option] = []
    for _ in range(MOST_SOLVES):
        search.solve()
        hoped = _nearest(search, earlier) if earlier else search.chosen
        real = []
        for number, option in enumerate(hoped):
            search.progress(f"confirming aircraft {number + 1:,} of {len(hoped):,}")
            real.append(confirmed(number, option))
        failed = [number for number, option in enumerate(hoped) if real[number].months_over > option.months_over]
        for number in failed:
            real[number] = _mended(search, number, real, hoped[number].months_over, confirmed)
        best = min(best or real, real, key=search.value) if failed or not earlier else real
        search.chosen = list(best)
        if not failed or search.gap(best).share <= (0 if search.is_small else search.tolerance) or search.is_late():
            break
    return best


def _mended(
    search: FleetSearch, number: int, chosen: list[Option], months: int, confirmed: Callable[[int, Option], Option]
) -> Option:
    """Another option in the room that the others leave, from ever more cautious tables, until one passes."""
    aircraft, best = search.fleet[number], chosen[number]
    room = search.room({other: option for other, option in enumerate(chosen) if other != number})
    tolls = search.tolls_within(room)[aircraft.hangar]
    for caution in CAUTIONS:
        trees = [ScheduleTree(tree.tables.scaled(caution), tree.root.deadline) for tree in aircraft.trees]
        careful = aircraft if caution == 1 else replace(aircraft, trees=trees)
        works = careful.price(tolls, search.penalty, Effort(STEPS)).options[0].works
        best = min(best, confirmed(number, aircraft.option(works)), key=lambda one: search.value([one]))
        if best.months_over <= months:
            break
    return best


def _nearest(search: FleetSearch, earlier: Sequence[Earlier]) -> list[Option]:
    """Costs that differ by less than the gap cannot be told apart, so long as the gap stays within the tolerance."""
    chosen, gap = search.chosen, search.gap(search.chosen)
    cost = sum(one.cost for one in chosen)
    distance = sum(own.distance(one.works) for own, one in zip(earlier, chosen, strict=True))
    if not distance:
        return chosen
    allowed = max(EQUAL * cost, min(cost - gap.cost, gap.cost / (1 - search.tolerance) - cost))
    weight, listed = allowed / distance, []  # so that even moving nothing is worth no more than is allowed
    for number, (aircraft, own) in enumerate(zip(search.fleet, earlier, strict=True)):
        near = [search.options[number][own.works]]
        if own.distance(chosen[number].works) and not search.is_late():
            extra = [weight * moves for moves in own.moves]
            effort = Effort(STEPS, slack=weight * own.distance(chosen[number].works))
            near += search.add(
                number, aircraft.price(search.tolls[aircraft.hangar], search.penalty, effort, extra).options
            )
        listed.append([*search.shortlist(number, NEAR_OPTIONS)[0], *near])

    def value(number: int, option: Option) -> float:
        return search.value([option]) + weight * earlier[number].distance(option.works)

    nearer = search.choose(listed, value, weight / 2, NODES)[0]
    return min(chosen, nearer or chosen, key=lambda options: sum(map(value, range(len(options)), options)))
