"""Matching words however they are typed, and suggesting the one that was meant."""

from __future__ import annotations

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable


def fold(text: str) -> str:
    """Letters and digits only, in lower case: `Tail No.` and `tail_no` fold alike."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def closest(word: str, known: Iterable[str]) -> str | None:
    folded = {fold(name): name for name in known}
    matches = difflib.get_close_matches(fold(word)[:100], folded, n=1, cutoff=0.65)
    return folded[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str], most: int = 25) -> str:
    """The end of a message about an unknown word."""
    names = list(known)
    if match := closest(word, names):
        return f"did you mean '{match}'?"
    if not names:
        return "none is defined"
    return "choose from " + ", ".join(names[:most]) + (", ..." if len(names) > most else "")


def in_yaml(text: str) -> str:
    """A user's word as it can be pasted into a config, between braces."""
    is_keyword = text.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    plain = re.fullmatch(r"[^\W\d][\w ()/.-]*", text) and not is_keyword
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())


def quote(value: object) -> str:
    """A user's value for a message: short, and free of characters that a terminal would act on."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
