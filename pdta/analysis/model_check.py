"""The checks of the model against the findings, as tables and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pdta.analysis import build
from pdta.analysis.result import Result
from pdta.config.quantities import Distribution, Prior
from pdta.inference.parts import Part
from pdta.inference.posterior import Posterior
from pdta.inference.rivals import Rival
from pdta.inference.surprises import Surprise, Tally
from pdta.notes import Note, listing
from pdta.physics.families import prior_draws
from pdta.physics.unknowns import GROWTH_SCALE, OF_METHODS
from pdta.records.hours import with_hours
from pdta.records.inputs import Inputs

MOST_NAMED = 10
RATES = ("rate", "c")  # the constants that the growth rate is proportional to
MISFIT = 0.002
POD_SIZES = ("a50", "mu", "mean", "scale", "size")  # the keys that move a POD to other sizes
GROWTH_SPREAD, SIZE_SPREAD = 0.3, 0.35  # of ln, in a suggested prior, unless the estimate would lie too far out in it
MOST_SPREADS = 2.0
DECIDE = "Let the findings decide: under"


def tabulate(inputs: Inputs, posterior: Posterior, rng: np.random.Generator) -> Result:
    result = Result()
    if posterior.surprises:
        rarest = sorted(posterior.surprises, key=lambda pair: pair[1].probability)
        table = result.tables["surprises"] = with_hours(
            inputs, pd.DataFrame([_row(*pair) for pair in rarest]), "flights"
        )
        for (part, surprise), row in zip(rarest, table.head(MOST_NAMED).to_dict("records"), strict=False):
            when = inputs.clock.count(row["flights"], row.get("hours")) + " flights" * (not inputs.in_hours)
            result.notes.append(_named(part, surprise, when))
        if len(rarest) > MOST_NAMED:
            text = f"{len(rarest) - MOST_NAMED} more findings are nearly impossible too; see posterior/surprises.csv."
            result.notes.append(Note("surprise", text))
    if posterior.tallies:
        table = pd.DataFrame([_compared(tally, rng) for tally in posterior.tallies])
        misfits = [
            f"{row.method} found {row.found} cracks {_band(inputs, row.flights_from, row.flights_to)}, "
            f"where it predicts {row.predicted:.1f}"
            for row in table[table["tail_probability"] < MISFIT].itertuples()
        ]
        result.tables["predicted"] = table
        if misfits:
            text = f"The model does not fit the findings: {listing(misfits, 3)}. Check the flaw, growth and POD."
            result.notes.append(Note("model_check", text))
    return result


def _band(inputs: Inputs, first: Any, last: Any) -> str:
    """A band pools aircraft with flights of different lengths, so its hours are rough."""
    return f"between {'about ' * inputs.in_hours}{inputs.clock.count(first)} and {inputs.clock.span(last)}"


def rivals_to_try(inputs: Inputs, location: str, parts: Sequence[Part]) -> list[str]:
    """The keys of growth and of each method's POD, unless a prior already lets the findings move them."""
    config, methods = inputs.config, dict.fromkeys(look.method for part in parts for look in part.history.looks)
    if not methods and not any(part.history.failure_severity for part in parts):
        return []
    own = config.locations[location]
    rates = [own.growth_factor, *(value for key, value in build.quantities(own).items() if key in RATES)]
    keys = [] if any(isinstance(rate, Prior) for rate in rates) else [GROWTH_SCALE]
    for method in filter(None, methods):
        if not any(isinstance(getattr(config.methods[method.name].pod, key, None), Prior) for key in POD_SIZES):
            keys.append(method.size_scale)
    return keys


def rival_notes(inputs: Inputs, location: str, rivals: Sequence[Rival]) -> list[Note]:
    notes: list[Note] = []
    for rival in rivals:
        beyond = ("" if not rival.at_least else "at least " if rival.scale > 1 else "at most ") or "about "
        times, chance = f"{beyond}{rival.scale:.2g} times", float(2 * ndtr(-np.sqrt(rival.statistic)))
        if rival.key == GROWTH_SCALE:
            finding, fix = f"cracks grow {times} as fast as the model says", _growth_fix(inputs, location, rival.scale)
        else:
            method = rival.key.removeprefix(OF_METHODS).rpartition(".")[0]
            finding = f"{method} needs cracks {times} as large as its POD says"
            fix = _pod_fix(inputs, method, rival.scale)
        level = f"p = {chance:.0e}" if chance > 1e-15 else "p < 1e-15"
        echo = " This may only echo the warning before it." if notes else ""
        text = f"The findings at {location} say that {finding} ({level}), so no plan there is shown to hold."
        notes.append(Note("model_check", f"{text}{echo} {fix}"))
    return notes


def _prior(median: float, scale: float, spread: float, dist: str = "lognormal") -> str:
    """Centred on what the config says, since the findings must not count twice."""
    spread = max(spread, abs(np.log(scale)) / MOST_SPREADS)
    centre, width = ("mu", "sigma") if dist == "lognormal" else ("mean", "sd")
    return f"{{prior: {{dist: {dist}, {centre}: {np.log(median):.4g}, {width}: {spread:.2g}}}}}"


def _growth_fix(inputs: Inputs, location: str, scale: float) -> str:
    own = inputs.config.locations[location]
    factor = own.growth_factor
    if own.growth.model == "histories":
        return "Histories take no priors; make them again with that growth rate."
    if not isinstance(factor, Distribution):
        return f"{DECIDE} {location}, set growth_factor: {_prior(cast(float, factor), scale, GROWTH_SPREAD)}"
    detail = build.flawless(inputs, location)
    for key, rate in build.quantities(own).items():
        if key in RATES and isinstance(rate, float):
            return f"{DECIDE} growth, set {key}: {_prior(rate, scale, GROWTH_SPREAD)}"
    low, median, high = (
        detail.given(prior_draws(detail.parameters)).variables["growth_factor"].value(np.arange(-1.0, 2))
    )
    sigma = f"{np.log(high / low) / 2:.2g}"
    line = f"{{dist: lognormal, mu: {_prior(median, scale, GROWTH_SPREAD, 'normal')}, sigma: {sigma}}}"
    return f"{DECIDE} {location}, set growth_factor: {line}"


def _pod_fix(inputs: Inputs, method: str, scale: float) -> str:
    pod, lead = inputs.config.methods[method].pod, f"{DECIDE} methods.{method}"
    if not getattr(pod, "a90", None):
        for key in POD_SIZES:
            if isinstance(size := getattr(pod, key, None), float) and key != "mean":
                prior = (
                    _prior(np.exp(size), scale, SIZE_SPREAD, "normal")
                    if key == "mu"
                    else _prior(size, scale, SIZE_SPREAD)
                )
                return f"{lead}.pod, set {key}: {prior}"
    # The other forms have no one number that moves the whole curve, so the lognormal with their quartiles stands in.
    sizes = np.geomspace(1e-5, 1e3, 2000)
    chances = np.maximum.accumulate(build.methods(inputs, [method])[method].pod(sizes))
    low, median, high = np.interp(np.array([0.25, 0.5, 0.75]) * chances[-1], chances, sizes)
    mu, sigma = _prior(median, scale, SIZE_SPREAD, "normal"), max(np.log(high / low) / (2 * ndtri(0.75)), 0.01)
    ceiling = f"multiply poi by {chances[-1]:.3g} and " if chances[-1] < 0.999 else ""
    return f"{lead}, {ceiling}set pod: {{model: lognormal, mu: {mu}, sigma: {sigma:.3g}}}"


def _row(part: Part, surprise: Surprise) -> dict[str, object]:
    look, failed = surprise.look, part.history.failure_severity is not None
    if look is None:
        flights, result = int(part.history.flights[-1]) + failed, "failure" if failed else "survival"
    else:
        flights, result = look.flights, "crack" if look.found else "clear"
    tail, flights = part.where(flights)
    return {
        "tail": tail,
        "site": part.site,
        "flights": flights,
        "method": look.method.name if look and look.method else "",
        "result": result,
        "crack_size": (look.size or look.at_most or np.nan) if look else np.nan,
        "probability": surprise.probability,
        "used": surprise.used,
    }


def _named(part: Part, surprise: Surprise, when: str) -> Note:
    row = _row(part, surprise)
    what = {"clear": "the clear inspection at", "survival": "its survival to"}.get(
        str(row["result"]), f"the {row['result']} at"
    )
    if surprise.of_size:
        what = f"the crack size {'<' * bool(surprise.look and surprise.look.at_most)}{row['crack_size']:g} at"
    chance = f"a probability of {surprise.probability:.0e}" if surprise.probability > 1e-15 else "no probability at all"
    where = str(row["tail"]) + (f", site {part.site}" if part.site else "")
    advice = "Check its unit." if surprise.of_size else "Check the record."
    fate = "It counts in the posterior all the same." if surprise.used else "It is left out of the posterior."
    text = f"{where}: the model gives {what} {when} {chance}. {advice} {fate}"
    return Note("surprise", f"{text} If the record is right, the model is wrong.")


def _compared(tally: Tally, rng: np.random.Generator) -> dict[str, object]:
    counts = tally.simulated(rng)
    low, high = np.quantile(counts, [0.05, 0.95], method="inverted_cdf")
    row = {name: getattr(tally, name) for name in ("method", "flights_from", "flights_to", "looks", "found")}
    tail = min(np.mean(counts >= tally.found), np.mean(counts <= tally.found))
    return row | {
        "predicted": tally.expected.mean(),
        "predicted_q05": low,
        "predicted_q95": high,
        "tail_probability": tail,
    }
