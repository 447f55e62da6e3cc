"""Whether the findings contradict a model: by their totals at one location, or over all of the fleet's locations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import pdtrc

from pdta.arrays import Values
from pdta.inference.posterior import Posterior
from pdta.inference.surprises import Tally
from pdta.notes import Note, listing

TOPICS = ("model_check", "surprise")  # of the posterior's warnings under which nothing is shown to hold
# Tail probabilities. With the other checks they keep false alarms under 5%; too many is the side that does harm.
TOO_MANY, TOO_FEW = 0.005, 0.002
ORDINARY = 0.1  # a tail probability above which a location has no part in a misfit that others explain
SIMULATED = 40_000  # counts, so that a tail probability at those levels is good to about a tenth
PREFIX = "check"


def total_notes(location: str, posterior: Posterior) -> list[Note]:
    """Bands of age that are each just plausible may all lean one way."""
    methods = dict.fromkeys(tally.method for tally in posterior.tallies)
    groups = {"inspections": posterior.tallies} if len(methods) > 1 else {}
    groups |= {method: [tally for tally in posterior.tallies if tally.method == method] for method in methods}
    misfits = [f"{name} {text}" for name, tallies in groups.items() if (text := _misfit([_total(tallies)]))]
    failed, expected = posterior.failures
    if failed and (chance := pdtrc(failed - 1, expected).mean()) < TOO_MANY:
        parts = "1 part has" if failed == 1 else f"{failed:,} parts have"
        misfits.append(f"{parts} failed where the model predicts {_number(expected.mean())} ({_level(chance)})")
    text = f"In all at {location}, {listing(misfits, 3)}, so no plan there is shown to hold."
    return [Note("model_check", f"{text} Check the flaw, growth and POD.")] if misfits else []


def to_arrays(posterior: Posterior, notes: Sequence[Note]) -> Values:
    """What later steps need: the verdict here, and the counts for the check over all locations."""
    total = _total(posterior.tallies)
    arrays = {f"{PREFIX}.{name}": np.asarray(getattr(total, name)) for name in ("looks", "found", "expected")}
    arrays["unconverged"] = np.array(any(note.topic == "convergence" for note in notes))
    return arrays | {"model_in_doubt": np.array(any(note.is_doubt and note.topic in TOPICS for note in notes))}


def unconverged(locations: Mapping[str, Values]) -> list[str]:
    return sorted(name for name, arrays in locations.items() if arrays.get("unconverged", False))


def handed_on(arrays: Values) -> Values:
    return {key: array for key, array in arrays.items() if key == "model_in_doubt" or key.startswith(f"{PREFIX}.")}


def over_locations(locations: Mapping[str, Values]) -> tuple[list[str], list[Note]]:
    """The locations in doubt, by their own findings or by their part in the fleet's, and the warning of the latter."""
    doubted = {name for name, arrays in locations.items() if arrays.get("model_in_doubt", False)}
    totals = {
        name: Tally("", 0, 0, int(looks), int(arrays[f"{PREFIX}.found"]), arrays[f"{PREFIX}.expected"])
        for name, arrays in sorted(locations.items())
        if (looks := arrays.get(f"{PREFIX}.looks", 0))
    }
    excess = {name: total.found - total.expected.mean() for name, total in totals.items()}
    leaning = [name for name in totals if excess[name] * sum(excess.values()) > 0 and name not in doubted]
    # One location that is far off must not bring down another whose own count is ordinary.
    sharing = [name for name in leaning if not doubted or min(_tails([totals[name]])) < ORDINARY]
    if len(totals) < 2 or not sharing or not (misfit := _misfit(list(totals.values()))):
        return sorted(doubted), []
    text = f"Over all locations, inspections {misfit}, so no plan at {listing(sharing)} is shown to hold."
    return sorted(doubted.union(sharing)), [Note("model_check", f"{text} Check the usage, growth and POD.")]


def _total(tallies: Sequence[Tally]) -> Tally:
    expected = sum((tally.expected for tally in tallies), np.zeros(1))
    return Tally("", 0, 0, sum(tally.looks for tally in tallies), sum(tally.found for tally in tallies), expected)


def _tails(totals: Sequence[Tally]) -> tuple[float, float]:
    """The chances of so many cracks or more, and of so few or fewer, at locations that are learnt apart."""
    rng, found = np.random.default_rng(0), sum(total.found for total in totals)
    counts = np.sum([total.simulated(rng, SIMULATED) for total in totals], axis=0)
    return float(np.mean(counts >= found)), float(np.mean(counts <= found))


def _misfit(totals: Sequence[Tally]) -> str:
    many, few = _tails(totals)
    if many >= TOO_MANY and few >= TOO_FEW:
        return ""
    found, predicted = sum(total.found for total in totals), sum(total.expected.mean() for total in totals)
    cracks = f"{found:,} crack{'s' * (found != 1)}"
    return f"found {cracks} where the model predicts {_number(predicted)} ({_level(min(many, few))})"


def _number(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def _level(chance: float) -> str:
    return f"p = {chance:.1g}" if chance > 1e-4 else "p < 0.0001"
