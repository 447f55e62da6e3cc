"""Which table each of a user's sheets is, and the locations and methods that they name."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from pdta.drafting.guesses import CURVES, Sheet
from pdta.spelling import fold
from pdta.tables import clues, columns
from pdta.tables.columns import Kind
from pdta.tables.log_headers import LogVocabulary, split_location, split_side
from pdta.tables.numerals import read_numeral

_CODE = re.compile(r"(?:^|\()([A-Za-z]{1,5}[- _]?\d+(?:[.-]\d+)*[A-Z]?)(?![^\W_])")
_TRAILING = re.compile(r"(\W+(results?|findings?|hole\W*\d+|#\d+)|\s*[(\[](mm|in|inch|inches|mils?)[)\]])+$", re.I)
_TORN_DOWN = re.compile(r"tear[\W_]*down|torn[\W_]*down|destructive", re.IGNORECASE)
_OF_GROWTH = re.compile(r"crack|growth|curves?|\bcg\b|master|baseline", re.IGNORECASE)


@dataclass
class Use:
    """A sheet as one kind of table. `guesses` are the headers that could be each key of `columns:`."""

    sheet: Sheet
    kind: Kind
    guesses: dict[str, list[str]]
    wide: list[str] = field(default_factory=list)  # the headers over one location's results

    @property
    def found(self) -> dict[str, str]:
        return self.sheet.found(self.kind, {key: headers[0] for key, headers in self.guesses.items()})

    def names(self, column: str) -> list[str]:
        """The names in a column, each as it is most often spelled."""
        cells, names = self.sheet.cells(self.found[column]) if column in self.found else Counter(), dict[str, str]()
        for name, _ in cells.most_common():
            names.setdefault(fold(name), name)
        return sorted(names.values())


class Survey:
    def __init__(self, sheets: Iterable[Sheet]) -> None:
        self.uses: dict[str, list[Use]] = defaultdict(list)
        self.capabilities: list[Sheet] = []  # tables of a50 and a90 by method
        self.unused: list[Sheet] = []
        for sheet in sheets:
            if size_found(sheet, "a50") and size_found(sheet, "a90"):
                self.capabilities.append(sheet)
            elif use := _use_of(sheet):
                self.uses[use.kind.name].append(use)
            else:
                self.unused.append(sheet)
        self.log = self.uses["findings"][0] if self.uses["findings"] else None
        self.locations = self._locations()

    def _locations(self) -> list[str]:
        named = _in_headers(self.log.wide) if self.log else []
        for use in (*self.uses["findings"][:1], *self.uses["teardown"]):
            named += [split_side(name)[1] or name if use is self.log else name for name in use.names("location")]
        if not named:
            named = [_OF_GROWTH.sub("", use.sheet.name).strip(" -_") for use in self.uses["growth"]]
        # A location's name becomes a folder's.
        names = {fold(name): re.sub(r'[<>:"/\\|?*{}]', "-", name).strip(" .") for name in reversed(named) if fold(name)}
        return sorted(names.values()) or ["detail"]

    def at(self, location: str, kind: str) -> Use | None:
        """The one table of that kind that says it is this location's, or that could be no other's."""
        uses = self.uses[kind]
        own = [use for use in uses if fold(location) in map(fold, use.names("location"))]
        uses = [use for use in uses if not use.names("location")]
        own = own or [use for use in uses if _about(use.sheet, self.locations) == location]
        own = own or (uses if len(self.locations) == 1 else [])
        return own[0] if len(own) == 1 else None

    def entries(self, location: str) -> list[dict[str, str]]:
        """The `site` and `method` of the log's results at one location."""
        if self.log is None:
            return []
        sheet, found = self.log.sheet, self.log.found
        sides = [header for header in sheet.headers if fold(header) == "side"]
        places = LogVocabulary({}, "", (), self.locations).places(sheet.headers) if self.log.wide else []
        entries = []
        for row in sheet.rows:
            cells = dict(zip(sheet.headers, row, strict=False))
            named, side = split_location(cells.get(found.get("location", ""), ""), self.locations) or ("", "")
            sites = [side, *(cells[header] for header in (*sides, found.get("site")) if header)]
            here = named == location or len(self.locations) == 1
            own = [
                one.site
                for one in places
                if row[one.index] and (one.location == location or (here and not one.location))
            ]
            for site in own if places else [""] * here:
                site = " ".join(filter(None, [site, *sites]))
                entries.append({"site": site, "method": cells[found["method"]] if "method" in found else ""})
        return entries

    def methods(self) -> list[str]:
        named = self.log.names("method") if self.log else []
        curves = [re.sub(r"(?i)pod|curve", "", use.sheet.name).strip(" -_") for use in self.uses["pod"]]
        return named or [
            *(name for sheet in self.capabilities for name in sizes_by_method(sheet)),
            *filter(None, curves),
        ]


def size_found(sheet: Sheet, name: str) -> str:
    """The header over `a50` or `a90`, which is not that of a90/95."""
    return next((one for one in sheet.headers if fold(one).startswith(name) and "95" not in one), "")


def sizes_by_method(sheet: Sheet) -> dict[str, dict[str, str]]:
    """Each method's a50 and a90 as they are written, with the header's unit."""
    sizes = {name: size_found(sheet, name) for name in ("a50", "a90")}
    texts = [header for header in sheet.headers if header and header not in sizes.values() and sheet.cells(header)]
    method = sheet.found(columns.FINDINGS).get("method") or next(iter(texts), "")
    rows = [dict(zip(sheet.headers, row, strict=False)) for row in sheet.rows] if method else []
    once = [row for row in rows if sheet.cells(method)[row[method]] == 1]
    return {row[method]: {name: row[header] for name, header in sizes.items()} for row in once}


def _about(sheet: Sheet, locations: list[str]) -> str:
    named = split_location(sheet.name, locations) or split_location(sheet.grid.preamble, locations)
    return named[0] if named else ""


def _in_headers(headers: list[str]) -> list[str]:
    """`CP-3` for `CP-3 Lower spar cap LH`, and `Lower spar` for `Lower spar LH`."""
    texts = [_TRAILING.sub("", split_side(_TRAILING.sub("", header))[1]) for header in headers]
    codes = [_CODE.search(header) for header in headers]
    return [code[1] if code and fold(code[1]) in fold(text) else text for code, text in zip(codes, texts, strict=True)]


def _has(use: Use, *names: str) -> bool:
    found = set(use.found)
    return set(names) <= found | ({"flights"} if use.kind.age in found else set())


def _use_of(sheet: Sheet) -> Use | None:
    def as_a(kind: Kind) -> Use:
        return Use(sheet, kind, sheet.guesses(kind))

    if not any(sheet.headers):
        return None
    if _TORN_DOWN.search(sheet.name) or _TORN_DOWN.search(sheet.grid.preamble[:80]):
        use = as_a(columns.TEARDOWN)
        if _has(use, "crack_size"):
            return use
    log, fleet, parts = as_a(columns.FINDINGS), as_a(columns.AIRCRAFT), as_a(columns.COMPONENTS)
    is_parts = _has(parts, "serial", "tail", "flights")
    if not _has(log, "tail"):
        return parts if is_parts else next((use for use in map(as_a, CURVES) if _is_curve(use)), None)
    tails = sheet.cells(log.found["tail"])
    if _has(fleet, "flights", "flights_per_year") and max(tails.values(), default=1) == 1:
        return fleet
    if _has(log, "flights"):
        if "result" not in log.found or "location" not in log.found:
            spare = [header for header in sheet.headers if header and header not in sheet.found(log.kind).values()]
            log.wide = [header for header in spare if sheet.holds_results(header)]
            if len(log.wide) == 1 and ("result" in log.found or "location" in log.found):
                log.guesses |= {} if "result" in log.found else {"result": log.wide}
                log.wide = []
            elif log.wide:
                log.guesses.pop("result", None)
        if log.wide or "result" in log.found:
            return log
    if is_parts:
        return parts
    if max(tails.values(), default=1) > 1:
        usage = as_a(columns.USAGE)
        return usage if _has(usage, *columns.USAGE.required) else None
    is_named = clues.header_words(sheet.name) & {"fleet", "aircraft", "status", "tails"}
    return fleet if is_named and _has(fleet, "flights") else None


def _is_curve(use: Use) -> bool:
    kind, found = use.kind, use.found
    if not _has(use, *kind.required) or (kind.either and not set(kind.either) & set(found)):
        return False
    if kind is not columns.GROWTH:
        return True
    # A teardown has the same two columns, but its sizes do not rise from row to row.
    sizes = [read_numeral(row[use.sheet.headers.index(found["crack_size"])]) for row in use.sheet.rows]
    values = [size.value(None) for size in sizes if size and not size.below]
    return len(values) > 1 and values == sorted(values) and not any(size and size.below for size in sizes)
