"""Units that headers and cells may name, and their conversion to the study's."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from functools import cache

KSI = 6.894757293168361  # MPa


def _spelled(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


MILLIMETRES = _spelled(
    {
        'in inch inches "': 25.4,
        "mil mils thou": 0.0254,
        "mm millimetre millimetres millimeter millimeters": 1.0,
        "cm": 10.0,
        "m metre metres meter meters": 1000.0,
        "um μm micron microns": 0.001,
    }
)
MEGAPASCALS = _spelled({"ksi": KSI, "psi": KSI / 1000, "mpa n/mm2": 1.0, "gpa": 1000.0, "kpa": 0.001, "pa": 1e-6})
ROOTS = {"in": 25.4**0.5, "mm": 1.0, "m": 1000**0.5}
CLOCKS = {
    **dict.fromkeys(("flights", "flight", "flts", "landings", "fc"), "flights"),
    **dict.fromkeys(("hours", "hour", "h", "hr", "hrs", "fh", "efh", "flighthours"), "hours"),
    **dict.fromkeys(("cycles", "cycle"), "cycles"),
    **dict.fromkeys(("blocks", "block"), "blocks"),
}
NO_UNIT = ("", "-")


def unit_word(text: str) -> str:
    """One spelling for each unit: `sqrt(in)`, `in^0.5` and `√in` become `√in`."""
    word = "".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")
    for power in ("^0.5", "^.5", "^1/2"):
        for length in ROOTS:
            word = word.replace(f"{length}{power}", f"√{length}")
    return "".join(letter for letter in word.replace("sqrt", "√") if letter not in "()[]*·")


@dataclass(frozen=True)
class Units:
    """The study's units. For each kind of quantity, `factors` turns a named unit into them."""

    system: str
    hours_per_flight: float | None = None

    @property
    def size(self) -> str:
        return "in" if self.system == "us" else "mm"

    @property
    def stress(self) -> str:
        return "ksi" if self.system == "us" else "MPa"

    @property
    def root(self) -> str:
        """The length under the root of a stress intensity."""
        return "in" if self.system == "us" else "m"

    def factors(self, quantity: str) -> dict[str, float]:
        stresses = {word: value / MEGAPASCALS[self.stress.lower()] for word, value in MEGAPASCALS.items()}
        roots = {f"√{word}": value / ROOTS[self.root] for word, value in ROOTS.items()}
        return {
            "size": {word: value / MILLIMETRES[self.size] for word, value in MILLIMETRES.items()},
            "stress": stresses,
            "root": roots,
            "toughness": {stress + root: a * b for stress, a in stresses.items() for root, b in roots.items()},
            "probability": {"%": 0.01, "percent": 0.01, "pct": 0.01},
        }.get(quantity, {})


@cache
def unit_words(quantity: str) -> frozenset[str]:
    return frozenset(CLOCKS if quantity in ("flights", "time") else Units("si").factors(quantity))
