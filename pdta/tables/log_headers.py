"""The headers of a wide log, which has a column of results for each location, or for each location and site."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache

from pdta.errors import InputError
from pdta.spelling import fold, in_yaml, quote
from pdta.tables import clues
from pdta.tables.columns import FINDINGS
from pdta.tables.grid import Cell
from pdta.tables.headers import Vocabulary
from pdta.tables.units import MILLIMETRES, unit_word

ROLES = ("result", "crack_size", "action", "method")  # what a location may have a column of its own for
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SIDE = re.compile(r"(?<![^\W_])(?:[lr][./]h|(?:left|right)(?:[ -]hand)?|[^\W\d_]+)(?![^\W_])", re.IGNORECASE)
_SITE = re.compile(r"(hole|site|fastener|pos\w*|no|#)\W*\d+|fwd|forward|aft|upper|lower|(in|out)b\w*", re.IGNORECASE)
# A column such as `W-1 next due` names a location, but its numbers are no crack sizes.
_NO_RESULTS = frozenset(
    {"due", "next", "last", "date", "interval", "remaining", "limit", "life", "severity", "factor", "cost", "count"}
    | {"by", "inspector", "stamp", "ref", "report", "remark", "remarks", "note", "notes", "comment", "comments"}
    | {"serial", "sn", "qty", "depth", "diameter", "dia", "signal", "amplitude", "gain", "fsh", "db"}
)


@dataclass(frozen=True)
class Place:
    """What a header says of its column. With no `location`, each row names its own."""

    location: str
    site: str = ""
    role: str = "result"
    unit: str = ""
    header: str = ""
    index: int = -1


def _tokens(text: str) -> list[re.Match[str]]:
    return list(_TOKEN.finditer(text))


def split_side(text: str) -> tuple[str, str]:
    """The one side that a text names, as it is written there, and the rest of the text."""
    sides = [word for word in _SIDE.finditer(text) if clues.side_of(word[0])]
    if len(sides) != 1:
        return "", text
    return sides[0][0], _trimmed(f"{text[: sides[0].start()]} {text[sides[0].end() :]}")


def is_site(text: str) -> bool:
    return bool(split_side(text)[0] or _SITE.fullmatch(text))


def _trimmed(text: str) -> str:
    return " ".join(re.sub(r"[()\[\]_]", " ", text).split()).strip(" -–:,./")


def split_location(text: str, locations: Collection[str]) -> tuple[str, str] | None:
    """The location that a text names, and the rest of the text. `W-10` and `W-1A` do not name `W-1`."""
    tokens = _tokens(text)
    words = [token[0].casefold() for token in tokens]
    for name in sorted(locations, key=lambda name: (-len(fold(name)), name)):
        own = [token[0].casefold() for token in _tokens(name)]
        for first in range(len(words) - len(own) + 1 if own else 0):
            if words[first : first + len(own)] == own:
                before, after = text[: tokens[first].start()], text[tokens[first + len(own) - 1].end() :]
                rest = _trimmed(f"{before} {after}")
                joined = before[-1:].isalnum() or after[:1].isalnum() or re.match(r"\.\d", after)
                # A name as short as `A` would be found within anything.
                short = len(own) == 1 and len(name) < 3
                if not (joined or (short and rest)) or clues.side_of(rest):
                    return name, rest
    return None


class LogVocabulary(Vocabulary):
    """The headers of findings. `columns:` may also name a location, as in `{W-1 LH: Left wing}`."""

    def __init__(self, chosen: dict[str, str], name: str, ignore: Collection[str], locations: Collection[str]) -> None:
        self.name, self.locations = name, locations
        self.place = cache(self._place)
        usual = Vocabulary(FINDINGS, {}, name).usual
        self.renamed = {
            fold(theirs): (ours, theirs)
            for ours, theirs in chosen.items()
            if fold(ours) not in usual and fold(theirs) not in usual and split_location(ours, locations)
        }
        others = {ours: theirs for ours, theirs in chosen.items() if fold(theirs) not in self.renamed}
        super().__init__(FINDINGS, others, name, ignore)

    def _place(self, header: str) -> Place | None:
        text = " ".join(unicodedata.normalize("NFKC", header[:200]).split())
        if (fold(text) or text) in self.ignored or self.match(header):
            return None
        bracketed, unit, named = _UNIT.fullmatch(text), "", self.renamed.get(fold(text))
        if bracketed and unit_word(bracketed[2]) in MILLIMETRES:
            text, unit = bracketed[1], unit_word(bracketed[2])
        location, rest = split_location(named[0] if named else text, self.locations) or ("", text)
        role, words = "result", rest.split()
        for start in range(max(len(words) - 3, 0), len(words)):
            match = self.usual.get(fold("".join(words[start:]))) if words[start].casefold() != "a" else None
            if match and match.column.name in ROLES and not {*map(fold, words[start:])} & _NO_RESULTS:
                role, rest = match.column.name, " ".join(words[:start])
                break
        if clues.header_words(rest) & (_NO_RESULTS | clues.EQUIVALENT) or clues.clock_of(rest):
            return None
        return Place(location, _trimmed(rest), role, unit, header.strip()) if location or clues.side_of(rest) else None

    def places(self, cells: Sequence[object]) -> list[Place]:
        """The columns that hold one location's results, sizes, actions or methods. None in a long log."""
        named = [(index, self.place(cell)) for index, cell in enumerate(cells) if isinstance(cell, str) and cell]
        places = [replace(place, index=index) for index, place in named if place]
        places = [place for place in places if place.location] or places
        if not any(place.role in ("result", "crack_size") for place in places):
            return []
        found = self.find(cells)
        if "result" in found and ("location" in found or len(self.locations) < 2 or not places[0].location):
            return []
        return _with_short_sites(places)

    def knows(self, header: str) -> bool:
        place = self.place(header)
        return super().knows(header) or bool(place and place.location and clues.side_of(place.site))

    def missing(self, cells: Sequence[object]) -> list[str]:
        absent = super().missing(cells)
        return [name for name in absent if name != "result"] if "result" in absent and self.places(cells) else absent

    def stacked(self, upper: Sequence[Cell], lower: Sequence[Cell]) -> list[Cell] | None:
        if not any(isinstance(cell, str) and (place := self.place(cell)) and place.location for cell in upper):
            return None
        width = max(len(upper), len(lower))
        above, below = ([str(cell).strip() for cell in row] + [""] * (width - len(row)) for row in (upper, lower))
        header: list[Cell] = []
        over = ""  # a location's name stands over its first column only, as in a merged cell
        for top, bottom in zip(above, below, strict=True):
            over = (top if self.place(top) else "") if top else over
            if over and bottom and bottom != top and (top or self._is_label(bottom)):
                if not self._is_label(bottom):
                    return None
                unit = _UNIT.fullmatch(over)
                has_unit = unit and unit_word(unit[2]) in MILLIMETRES
                header.append(f"{unit[1]} {bottom} ({unit[2]})" if unit and has_unit else f"{over} {bottom}")
            elif bottom and bottom != top and self.match(top) and not self.match(bottom):
                return None  # a row of data
            else:
                header.append(bottom or top)
                over = over if top else ""
        joined = sum(cell not in pair for cell, *pair in zip(header, above, below, strict=True))
        return header if joined > 1 and not self.missing(header) else None

    def _is_label(self, text: str) -> bool:
        match = self.match(text)
        return is_site(text) or bool(match and match.column.name in ROLES)

    def checked_places(self, cells: Sequence[object], where: str) -> list[Place]:
        present, places = {fold(str(cell)) for cell in cells}, self.places(cells)
        errors = [
            f"{where}: no column {quote(theirs)}, which `columns:` names; correct it"
            for word, (_, theirs) in self.renamed.items()
            if word not in present
        ]
        first: dict[tuple[str, str, str], Place] = {}
        for place in places:
            if (other := first.setdefault((*site_key(place), place.role), place)) is not place:
                errors.append(
                    f"{where}: the columns {quote(other.header)} and {quote(place.header)} hold the same thing; rename "
                    f"one, or add `ignore: [{in_yaml(place.header)}]` beside the file in the config"
                )
        if errors:
            raise InputError(errors)
        return places


def site_key(place: Place) -> tuple[str, str]:
    return place.location, clues.side_of(place.site) or place.site.casefold()


def _with_short_sites(places: list[Place]) -> list[Place]:
    """In `W-1 lower spar cap LH` the site is LH, unless the other words tell two such columns apart."""
    short = [replace(place, site=split_side(place.site)[0] or place.site) for place in places]
    counts = Counter((*site_key(place), place.role) for place in short)
    clashing = {location for (location, *_), count in counts.items() if count > 1}
    return [long if long.location in clashing else brief for long, brief in zip(places, short, strict=True)]
