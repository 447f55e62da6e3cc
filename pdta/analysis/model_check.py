"""The checks of the model against the findings, as tables and warnings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdta.analysis.result import Result
from pdta.inference.parts import Part
from pdta.inference.posterior import Posterior
from pdta.inference.surprises import Surprise, Tally
from pdta.notes import Note, listing

MOST_NAMED = 10
MISFIT = 0.002


def tabulate(posterior: Posterior, rng: np.random.Generator) -> Result:
    result = Result()
    if posterior.surprises:
        rarest = sorted(posterior.surprises, key=lambda pair: pair[1].probability)
        result.tables["surprises"] = pd.DataFrame([_row(*pair) for pair in rarest])
        result.notes.extend(_named(*pair) for pair in rarest[:MOST_NAMED])
        if len(rarest) > MOST_NAMED:
            text = f"{len(rarest) - MOST_NAMED} more findings are nearly impossible too; see posterior/surprises.csv."
            result.notes.append(Note("surprise", text))
    if posterior.tallies:
        table = pd.DataFrame([_compared(tally, rng) for tally in posterior.tallies])
        misfits = [
            f"{row.method} found {row.found} cracks between {row.flights_from:,} and {row.flights_to:,} flights, "
            f"where it predicts {row.predicted:.1f}"
            for row in table[table["tail_probability"] < MISFIT].itertuples()
        ]
        result.tables["predicted"] = table
        if misfits:
            text = f"The model does not fit the findings: {listing(misfits, 3)}. Check the flaw, growth and POD."
            result.notes.append(Note("model_check", text))
    return result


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


def _named(part: Part, surprise: Surprise) -> Note:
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
    text = f"{where}: the model gives {what} {row['flights']:,} flights {chance}. {advice} {fate}"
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
