"""The names that a config defines, against which its own references and the tables are checked."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Names:
    """What the config defines, including the parts of it that have errors of their own."""

    methods: list[str]
    plans: dict[str, list[str]]  # of each location
    sites: dict[str, int]  # of each location that is sound
    components: dict[str, str] = field(default_factory=dict)  # of each location that is on one
    flawed_repairs: tuple[str, ...] = ()  # the locations where a repair leaves a flaw unlike that of a new part
    stressed: bool = False  # whether the peak stress plays a part anywhere
    repairs: dict[str, list[str]] = field(default_factory=dict)  # of each location
    current_methods: dict[str, tuple[str, ...]] = field(default_factory=dict)  # where the current plan is sound
