"""Checks that a location's repairs cover every crack, and that its plans name repairs which it has."""

from __future__ import annotations

from collections.abc import Callable, Collection

from pdta import maxima
from pdta.config.crack_model import HistoriesGrowth
from pdta.config.maintenance import Plan
from pdta.config.schema import Location
from pdta.spelling import fold, quote, suggest

Refuse = Callable[[tuple[str | int, ...], str], None]  # takes the key within the location, and the cause


def check_repairs(location: Location, methods: Collection[str], refuse: Refuse) -> None:
    _check_cover(location, refuse)
    histories, spellings = isinstance(location.growth, HistoriesGrowth), {fold(name): name for name in methods}
    for name, repair in location.repairs.items():
        if (other := spellings.setdefault(fold(name), name)) != name or name in methods:
            refuse(("repairs", name), f"a table could not tell it from the method or repair {quote(other)}; rename one")
        if fold(name) in ("", "none", "retire"):
            refuse(("repairs", name), "the findings could not name it, since that means another action; rename it")
        if isinstance(repair.growth, HistoriesGrowth) and (repair.growth.repair_file or not histories):
            refuse(
                ("repairs", name, "growth"),
                "only a location with histories can give a repair its own; give just `file`",
            )
        elif (
            repair.has_own_flaw
            and not repair.is_ideal
            and isinstance(repair.growth or location.growth, HistoriesGrowth)
        ):
            refuse(
                ("repairs", name), "ready-made histories start from flaws of their own; give this repair its `growth`"
            )
    for name, plan in location.plans.items():
        if cause := _replacement_fault(plan, location):
            refuse(("plans", name, "replacements"), cause)


def _check_cover(location: Location, refuse: Refuse) -> None:
    limits = {name: repair.up_to for name, repair in location.repairs.items() if not repair.scheduled}
    single: list[str] = [key for key in ("repair_crack", "repair_cost") if key in location.model_fields_set]
    single += ["growth.repair_file"] if getattr(location.growth, "repair_file", None) else []
    if not limits:
        if location.repairs and not single and any(plan.methods for plan in location.plans.values()):
            refuse(("repairs",), "all are scheduled, so none takes a crack that is found; add one, as in `replace: {}`")
        elif "repair" in location.repairs:
            refuse(("repairs", "repair"), "that is the name of the repair which takes the finds; rename this one")
        return
    if single:
        refuse(("repairs",), f"{single[0]} is for a location with one repair; move it into the list, or remove it")
    rest = [name for name, limit in limits.items() if limit is None]
    if not rest:
        largest = max(limits, key=lambda name: limits[name] or 0)
        cause = f"no repair covers a crack above {limits[largest]:g}; leave out the up_to of {quote(largest)}"
        refuse(("repairs",), f"{cause}, or add a repair with none, as in `replace: {{}}`")
    for limit in dict.fromkeys(limits.values()):
        if len(same := [quote(name) for name, own in limits.items() if own == limit]) > 1:
            have = "no up_to" if limit is None else f"an up_to of {limit:g}"
            cause = f"{' and '.join(same)} have {have}, so they take the same cracks"
            refuse(("repairs",), f"{cause}; give each an up_to of its own, or `scheduled: true`")


def _replacement_fault(plan: Plan, location: Location) -> str | None:
    planned: dict[int, str] = {}
    for series in plan.replacements:
        if series.repair not in location.repair_names:
            fix = suggest(series.repair, location.repair_names)
            return f"{quote(series.repair)} is not a repair of this location; {fix}"
        for flight in series.flights(location.life)[: maxima.INSPECTIONS]:
            if planned.setdefault(flight, series.repair) != series.repair:
                return f"{quote(planned[flight])} and {quote(series.repair)} both follow flight {flight:,}; keep one"
    return None
