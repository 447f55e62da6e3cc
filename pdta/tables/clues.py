"""Words that give away what a column holds, in a header or in cells that pdta does not otherwise know."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from pdta.spelling import fold


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


HOURS = _set(
    "h hr hrs hour hours fh fhr fhrs fhs afh efh ebh eqh efhrs sfh tfh tsn ttsn tt ttaf aftt tat tis ttis hobbs "
    "flighthours flthrs std stunden flugstunden heures hdv horas ore uren timmar"
)
FLIGHTS = _set("flights flts sorties sortie landings ldgs cycles cyc fc csn tcsn efc missions")
EQUIVALENT = _set("equivalent equiv eq eqv efh ebh eqh efc efhrs baseline fatigue flei damage")
LABOUR = _set("man labor labour work mh downtime")  # hours that are not flown
THOUSANDS = re.compile(
    r"(?<![\d.,])(1[ ,.']?000|'?000s?)(?!\d)|thousand|\bk(fh|h|hrs|fc|cycles)\b|10\^?3|1e3|[(\[]k[)\]]", re.I
)
_PER = re.compile(
    r"(.+?)[\s_(\[,]*(?:(?<![a-z])(?:per|in)(?![a-z])|/)[\s_]*(\d+(?:[ ,.']\d{3})*)?[\s_]*(k|thousand)?(\D+?)[)\]]?",
    re.I,
)
OTHER_CLOCKS = _set("block blocks pass passes days months years yrs minutes seconds")
SHORT_PERIODS = _set("month monthly mo mth week weekly wk day daily quarter quarterly")

# What a column may hold, by a word of its header.
HEADER_WORDS = {
    "results": _set(
        "result results finding findings outcome indication indications cracked detected ncf "
        "defect defects verdict call condition censored"
    ),
    "sides": _set("side sides hand lh rh left right port starboard stbd"),
    "locations": _set("location locations loc cp fcl pse ssi detail zone area"),
    "sites": _set("site hole fastener position pos"),
    "counts": _set("count counts qty quantity holes n freq frequency occurrences multiplicity"),
    "a status": _set(
        "status state airworthy flyable retired active withdrawn grounded stored storage service valid void exclude"
    ),
    "usage severity": _set("severity sev factor"),
    "crack sizes": _set("size length depth len lgth"),
    "a detection limit": _set("threshold detectable lod"),
    "actions": _set("action repair repaired repairs disposition replaced replacement"),
    "a change of part": _set("wing rewinged swap swapped"),
    "units": _set("units uom"),
}
_SIDES = {
    **dict.fromkeys(_set("l lh lhs left lefthand lt port leftwing lhwing leftside lhside portside"), "LH"),
    **dict.fromkeys(
        _set("r rh rhs right righthand rt starboard stbd rightwing rhwing rightside rhside stbdside"), "RH"
    ),
    **dict.fromkeys(_set("bothwings rhlh rl rightleft rightandleft rhandlh portstarboard portandstarboard"), "both"),
    **dict.fromkeys(_set("both bothsides lhrh lr leftandright leftright lhandrh portstbd portandstbd"), "both"),
}
SIDES = frozenset(_SIDES)
SIDE_HEADERS = _set("side sides hand lhrh lr leftright portstbd ps wingside wing position pos")
YES, NO = _set("y yes true t x"), _set("n no false f")
BOUNDS = _set("< <= ≤")
IN_SERVICE = _set("active flying inservice operational current valid complete completed closed done")
# Phrases that change what a row means, wherever they stand in a remark.
OUT_OF_SERVICE = re.compile(
    r"\b(retired|withdrawn|scrapped|grounded|stored|storage|inactive|written off|struck off|void|cancell?ed|"
    r"superseded|deferred|not (inspected|examined|done|performed)|no access|re-?winged|new wing|in error)\b",
    re.IGNORECASE,
)
NOTHING_FOUND = re.compile(r"\b(no (crack|defect|indication|finding)s?|nothing found|not detected|n[cdf]f|nd)\b", re.I)

LEFT_IN = re.compile(
    r"\b(left (in(?![-\w])|as is|unrepaired)|monitor\w*|watch(ed|ing)?|(not|to be) (yet )?(repaired|reworked|removed)|"
    r"unrepaired|no (repair|rework)|(awaiting|pending) (repair|rework)|(repair|rework) (pending|deferred)|"
    r"stop[- ]?drill\w*|(use|fly) as is|fly on)\b",
    re.IGNORECASE,
)
VOID = re.compile(r"\b(in error|void|superseded|cancell?ed|false (call|positive|indication)|disregard)\b", re.I)
# Over a header of time, these say that it is not the airframe's total.
OTHER_TIME = _set("wing engine eng prop propeller component part since remaining left next due")
DITTO = re.compile(r"""-?\s?(["“”„″〃]|''|ditto|do\.|(?<=-)do(?=-)|dto\.?|idem|as above|same as above)\s?-?""", re.I)

TOTALS = _set("total totals grandtotal subtotal sum summe gesamt gesamtsumme totaal totale totaux totalt summa")
_STATISTICS = TOTALS | _set("average averages avg ave mean median min minimum max maximum stdev summary")
_STATISTIC = re.compile("|".join(sorted(_STATISTICS)), re.IGNORECASE)
_WHOLE_FLEET = _set("fleet wholefleet allaircraft allac alltails overall")
_OF_WHAT = _set("fleet all overall grand sub of the for per aircraft ac tails squadron sqn weighted hours hrs flights")


def header_words(header: str) -> frozenset[str]:
    """`TotalFltHrs`, `total_flt_hrs` and `Total Flt. Hrs` have the same words, and `E.F.H.` is one."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    text = re.sub(r"\b(\w)[./](?=\w\b)", r"\1", text)
    return frozenset({*re.findall(r"[^\W\d_]+", text.casefold()), fold(header)})


def side_of(text: str) -> str:
    """`LH`, `RH` or `both` if the text is a word for that, else nothing."""
    return _SIDES.get(fold(text), "")


def names_a_summary(label: str) -> bool:
    """`Fleet avg` and `Total (12 aircraft)` do. `MAX-7` and `Max Planck` do not."""
    if fold(label) in _WHOLE_FLEET:
        return True
    if not _STATISTIC.search(label) or re.search(r"\d", re.sub(r"\(.*\)", "", label)):
        return False
    words = header_words(label) - ({fold(label)} - _STATISTICS)
    return bool(words & _STATISTICS) and words <= _STATISTICS | _OF_WHAT


class PerSpan(NamedTuple):
    """What `Exceedances per 1,000 hrs` says: the words before, the amount, and `hours` or `flights`."""

    counted: str
    amount: float
    clock: str


def span_of(header: str) -> PerSpan | None:
    match = _PER.fullmatch(" ".join(unicodedata.normalize("NFKC", header[:200]).split()))
    if not match or (clock := "flights" if fold(match[4]) in ("flight", "flt") else clock_of(match[4])) in ("", "both"):
        return None
    amount = float(re.sub(r"\D", "", match[2] or "1")) * (1000 if match[3] else 1)
    return PerSpan(match[1], amount, clock) if amount else None


def clock_of(header: str) -> str:
    """`hours` or `flights` if the header speaks of just that one, `both`, or nothing."""
    words = header_words(header)
    hours = bool(words & HOURS or re.search(r"(hours|hrs)$", fold(header))) and not words & LABOUR
    flights = bool(words & FLIGHTS)
    return "both" if hours and flights else "hours" if hours else "flights" if flights else ""
