"""Dates as people and spreadsheets write them."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date, timedelta

from pdta.spelling import quote

MONTHS = "january february march april may june july august september october november december"
SERIAL_ZERO = date(1899, 12, 30)
_TIME = re.compile(r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[-+]\d\d:?(?:\d\d)?)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +")


def readings(text: str) -> dict[str, date]:
    """The dates that a text can mean, under `day-first` and `month-first`; under both if the order plays no part."""
    text = _WEEKDAY.sub("", _TIME.sub("", text.strip().lower()[:80]))
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        days = int(text[:5])
        return _either(SERIAL_ZERO + timedelta(days)) if 15_000 < days < 80_000 else {}
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return _either(_date(first, second, third))
    if first.isalpha():
        return _either(_date(third, first, second))
    if second.isalpha():
        return _either(_date(third, second, first))
    both = {"day-first": _date(third, second, first), "month-first": _date(third, first, second)}
    if "." in text and both["day-first"]:  # where dates have dots, the day comes first
        both["month-first"] = None
    return {order: day for order, day in both.items() if day}


def _either(day: date | None) -> dict[str, date]:
    return {"day-first": day, "month-first": day} if day else {}


def _date(year: str, month: str, day: str) -> date | None:
    named = [number for number, name in enumerate(MONTHS.split(), 1) if len(month) > 2 and name.startswith(month)]
    with suppress(ValueError, OverflowError):
        full = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
        if 1900 <= full < 2200:
            return date(full, named[0] if named else int(month), int(day))
    return None


def parse_date(text: str) -> date:
    """A date that stands alone, with no column to settle its order."""
    days = set(readings(text).values())
    if len(days) != 1:
        cause = "could have the day or the month first" if days else "is not a date"
        raise ValueError(f"{quote(text)} {cause}; write it as YYYY-MM-DD")
    return days.pop()
