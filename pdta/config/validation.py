"""From YAML data to the schema's models, with errors that name the line, the key and the fix."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from pdta.config.base import UnknownKey, as_name
from pdta.config.document import Document, Key
from pdta.config.names import Names
from pdta.config.schema import MEANINGS, Config
from pdta.errors import InputError
from pdta.spelling import closest, quote, suggest

MOST = 500  # errors explained; a file with more is no config
_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "a name or text",
    "bool": "true or false",
    "tuple": "a list",
    "dict": "`name: value` entries",
    "model": "`key: value` entries",
}
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most the limit of"}


def override(document: Document, key: str, value: Any) -> None:
    """Sets one value by its dotted key. List items go by index, and names may hold dots themselves."""
    node: Any = document.data
    parts = key.split(".")
    while True:
        step: str | int
        if isinstance(node, dict):
            size = next((size for size in range(len(parts), 1, -1) if ".".join(parts[:size]) in node), 1)
            step, parts = ".".join(parts[:size]), parts[size:]
            if parts and node.get(step) in (None, ""):
                node[step] = {}
        elif isinstance(node, list) and parts[0].isdecimal() and int(parts[0]) < len(node):
            step, parts = int(parts[0]), parts[1:]
        else:
            there = f"a list with items 0 to {len(node) - 1}" if isinstance(node, list) else f"the value {quote(node)}"
            raise InputError(f"{document.name}: cannot set {key}, because {quote(parts[0])} meets {there}")
        if not parts:
            node[step] = copy.deepcopy(value)
            return
        node = node[step]


def validate(document: Document) -> tuple[Config, Names]:
    """The config less any parts with errors, which are recorded; the rest can then be checked too."""
    data = copy.deepcopy(document.data)
    context = {}
    with suppress(TypeError, ValueError):
        if 0 < (hours := float(data.get("hours_per_flight", 0))) < math.inf:
            context["hours_per_flight"] = hours
    try:
        config = Config.model_validate(data, context=context)
    except ValidationError as failure:
        for key in _explain(document, failure):
            _drop(data, key)
        try:
            config = Config.model_validate(data, context=context)
        except ValidationError:
            raise InputError(document.problems.errors) from None
    locations = _entries(document.data, "locations")
    if not locations:
        document.refuse(("locations",), "the study has no location; add one")
    plans = {name: list(_entries(location, "plans")) for name, location in locations.items()}
    plans |= {name: sorted({*plans.get(name, ()), *location.plans}) for name, location in config.locations.items()}
    sites = {name: location.sites for name, location in config.locations.items()}
    sound = config.locations.items()
    repairs = {name: list(_entries(location, "repairs")) for name, location in locations.items()}
    if config.fleet and config.fleet.findings:
        meanings = list(dict.fromkeys([*MEANINGS, *(name for own in repairs.values() for name in own)]))
        for word, meaning in config.fleet.findings.words.items():
            if meaning not in meanings:
                cause = f"{quote(meaning)} is no result, action or repair; {suggest(meaning, meanings)}"
                document.refuse(("fleet", "findings", "words", word), cause)
    return config, Names(
        list(_entries(document.data, "methods")),
        plans,
        sites,
        {name: location.component for name, location in sound if location.component},
        tuple(name for name, location in sound if location.has_flawed_repair),
        any(one.max_stress or one.toughness or one.yield_strength or one.residual_strength for _, one in sound),
        current_methods={
            name: one.plans[one.current_plan].methods if one.current_plan else ()
            for name, one in sound
            if one.current_plan in (None, *one.plans)
        },
        repairs=repairs,
    )


def _entries(parent: Any, key: str) -> dict[str, Any]:
    entries = parent.get(key) if isinstance(parent, dict) else None
    return {as_name(name): value for name, value in entries.items()} if isinstance(entries, dict) else {}


def _drop(data: dict[str, Any], key: Key) -> None:
    """Removes the plan, method, location or fleet key that an error lies in."""
    in_plan = len(key) > 3 and (key[0], key[2]) == ("locations", "plans")
    depth = 4 if in_plan else 2 if key[:1] in (("locations",), ("methods",), ("fleet",)) else 1
    *parents, last = ("fleet",) if key[:2] == ("fleet", "aircraft") else key[:depth] or ("",)
    node: Any = data
    for parent in parents:
        node = node.get(parent) if isinstance(node, dict) else None
    if isinstance(node, dict):
        node.pop(last, None)


def _explain(document: Document, failure: ValidationError) -> list[Key]:
    errors = [(_written_key(document.data, error), error) for error in failure.errors(include_url=False)[:MOST]]
    # A misspelt key is one problem, not also a missing one.
    meant = {
        (*key[:-1], closest(str(key[-1]), error["input"].known))
        for key, error in errors
        if isinstance(error["input"], UnknownKey)
    }
    for key, error in errors:
        inner = any(len(other) > len(key) and other[: len(key)] == key for other, _ in errors)
        if not (error["type"] == "missing" and key in meant) and not (error["type"] == "too_short" and inner):
            document.refuse(key, _cause(error, key))
    return [key for key, _ in errors]


def _written_key(data: Any, error: Mapping[str, Any]) -> Key:
    """pydantic's path without the tags of unions and the lists that validators add."""
    key: list[str | int] = []
    for step in error["loc"]:
        if (isinstance(data, dict) and step in data) or (isinstance(data, list) and step in range(len(data))):
            key.append(step)
            data = data[step]
        elif error["type"] == "missing" and step == error["loc"][-1]:
            key.append(step)
    return tuple(key)


def _cause(error: Mapping[str, Any], key: Key) -> str:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(given, UnknownKey):
        if str(key[-1])[:1].isdecimal():
            return "a comma has split a number here; write numbers with a decimal point and no thousands separator"
        if ":" in str(key[-1]):
            return "unknown key; put a space after the colon"
        return f"unknown key {quote(key[-1])}; {suggest(str(key[-1]), given.known, most=40)}"
    if kind == "missing":
        return "this key is required; add it" + (" as `units: us` or `units: si`" if key == ("units",) else "")
    if kind == "value_error":
        return str(context["error"])
    if given == "":
        return "the key has no value; give one or remove the key"
    if kind == "union_tag_not_found":
        return "say which model is meant, with the key `model`"
    if kind in ("union_tag_invalid", "literal_error"):
        word = str(context.get("tag", given))
        known = re.findall(r"[\w-]+(?=')|\b\d$", context.get("expected_tags") or context["expected"])
        return f"unknown {'model' if 'tag' in context else 'value'} {quote(word)}; {suggest(word, known)}"
    if bound := next((bound for bound in _BOUNDS if bound in context), None):
        return f"it must be {_BOUNDS[bound]} {context[bound]:,}, not {quote(given)}"
    if kind == "too_short":
        return "the list is empty; give at least one entry"
    expected = _EXPECTED.get(kind.split("_")[0])
    return f"expected {expected}, not {quote(given)}" if expected else error["msg"]
