"""The names that a config defines, against which its own references and the tables are checked."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Names:
    """What the config defines, including the parts of it that have errors of their own."""

    methods: list[str]
    plans: dict[str, list[str]]  # of each location
    sites: dict[str, int]  # of each location that is sound
