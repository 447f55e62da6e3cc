"""Dates as people and spreadsheets write them."""

import datetime


def parse_date(text: str) -> datetime.date:
    return datetime.date.fromisoformat(text)
