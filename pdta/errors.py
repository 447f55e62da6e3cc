"""The error for input that the user must mend."""

from __future__ import annotations

from collections.abc import Iterable


class InputError(Exception):
    """One or more problems, each saying where it is, its cause and the fix. Commands exit with status 2."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = [problems] if isinstance(problems, str) else list(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n".join([f"{len(self.problems)} problems in the input:", *(f"- {text}" for text in self.problems)])
