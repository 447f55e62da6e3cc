"""YAML text as plain data, with the line of every key.

PyYAML parses, but values are built here: its own rules read `1e-7` as text, `007` as 7 and `no` as false, let a
repeated key win silently, and put no bound on what aliases expand to.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import yaml

from pdta import maxima
from pdta.errors import InputError
from pdta.problems import Problems
from pdta.spelling import quote

Key = tuple[str | int, ...]
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None}
_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)


@dataclass
class Document:
    """Numbers other than plain integers stay text for the schema to convert, so a name keeps its spelling."""

    name: str
    problems: Problems
    data: dict[str, Any] = field(default_factory=dict)
    lines: dict[Key, int] = field(default_factory=dict)

    def place(self, key: Key) -> str:
        """File, line and dotted key. A key that is missing gets the line of the nearest one above it."""
        line = next((self.lines[key[:end]] for end in range(len(key), 0, -1) if key[:end] in self.lines), None)
        return ", ".join(filter(None, [self.name, f"line {line}" if line else "", ".".join(map(str, key))[:200]]))

    def refuse(self, key: Key, cause: str) -> None:
        self.problems.error(f"{self.place(key)}: {cause}")

    def parse(self, text: str) -> None:
        text = text.replace("\xa0", " ")  # no-break spaces come with text copied from a web page
        try:
            self._check_depth(text)
            root = yaml.compose(text, _LOADER)
        except yaml.YAMLError as error:
            raise InputError(self._syntax_error(error, text)) from None
        if not isinstance(root, yaml.MappingNode):
            cause = "is empty" if root is None else "holds no `key: value` lines"
            raise InputError(f"{self.name}: the config {cause}; `pdta init DIR` writes an example")
        if self._count(root, 0, {}) > maxima.YAML_VALUES:
            raise InputError(
                f"{self.name}: with its aliases expanded, the config is over the limit of {maxima.YAML_VALUES:,} "
                "values; use fewer aliases of aliases"
            )
        # Keys that start with x- only hold anchors.
        self.data = {key: value for key, value in self._build(root, ()).items() if not key.startswith("x-")}

    def _too_deep(self, line: int) -> InputError:
        return InputError(
            f"{self.name}, line {line + 1}: the nesting is over the limit of {maxima.YAML_DEPTH} levels; "
            "check the brackets, and that no anchor contains itself"
        )

    def _check_depth(self, text: str) -> None:
        """Before composing, which recurses in C."""
        depth = 0
        for event in yaml.parse(text, _LOADER):
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > maxima.YAML_DEPTH:
                raise self._too_deep(event.start_mark.line if event.start_mark else 0)

    def _count(self, node: yaml.Node, depth: int, counted: dict[tuple[int, int], int]) -> int:
        if depth > maxima.YAML_DEPTH:
            raise self._too_deep(node.start_mark.line)
        if isinstance(node, yaml.ScalarNode):
            return 1
        if (id(node), depth) not in counted:
            children = [value for _, value in node.value] if isinstance(node, yaml.MappingNode) else node.value
            counted[id(node), depth] = 1 + sum(self._count(child, depth + 1, counted) for child in children)
        return counted[id(node), depth]

    def _build(self, node: yaml.Node, key: Key) -> Any:
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key)
        if isinstance(node, yaml.SequenceNode):
            self._check_thousands(node, key)
            self.lines.update({(*key, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
            return [self._build(item, (*key, index)) for index, item in enumerate(node.value)]
        if getattr(node, "style", None):
            return node.value
        return int(node.value) if _INTEGER.fullmatch(node.value) else _WORDS.get(node.value.lower(), node.value)

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for name, value in node.value:
            if name.value == "<<":
                for source in reversed(value.value) if isinstance(value, yaml.SequenceNode) else [value]:
                    if isinstance(source, yaml.MappingNode):
                        merged |= self._mapping(source, key)
                    else:
                        self.refuse(key, "`<<` merges mappings only; write <<: *anchor")
        own: dict[str, int] = {}
        for name, value in node.value:
            line = name.start_mark.line + 1
            if not isinstance(name, yaml.ScalarNode):
                raise InputError(f"{self.name}, line {line}: a key must be a name; check the brackets")
            if (word := name.value.strip()) != "<<":
                self.lines[*key, word] = line
                if word in own:
                    self.refuse((*key, word), f"duplicate key, also on line {own[word]}; remove or rename one")
                own[word] = line
                merged[word] = self._build(value, (*key, word))
        return merged

    def _check_thousands(self, node: yaml.SequenceNode, key: Key) -> None:
        """`[4,615, 6,923]` is four numbers to YAML."""
        items = node.value
        if not all(isinstance(item, yaml.ScalarNode) and item.value[:1].isdecimal() for item in items):
            return
        tight = [(a.value, b.value) for a, b in pairwise(items) if b.start_mark.index - a.end_mark.index == 1]
        split = [f"{a},{b}" for a, b in tight if re.fullmatch(r"\d{1,3},\d{3}( ?h)?", f"{a},{b}")]
        if split and (len(tight) < len(items) - 1 or any(len(text) < 7 or ",0" in text for text in split)):
            self.refuse(key, f"{split[0]} reads as two numbers; drop the thousands separator, or add a space")

    def _syntax_error(self, error: yaml.YAMLError, text: str) -> str:
        mark = getattr(error, "problem_mark", None)
        if mark is None:
            return f"{self.name}: not valid YAML ({str(error).splitlines()[0]}); remove that character"
        if "nesting depth" in str(error):  # newer parsers stop by themselves
            return str(self._too_deep(mark.line))
        line = "".join(text.splitlines()[mark.line : mark.line + 1])
        cause = " ".join(filter(None, [getattr(error, "context", ""), getattr(error, "problem", "")]))
        fix = "check the indentation and brackets up to here, and quote text that holds a colon or a backslash"
        if "\t" in line:
            fix = "indent with spaces, not tabs"
        elif line.startswith("```") or text.startswith("```"):
            fix = "remove the ``` lines"
        return f"{self.name}, line {mark.line + 1}: not valid YAML at {quote(line.strip())} ({cause}); {fix}"
