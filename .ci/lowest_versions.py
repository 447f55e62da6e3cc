"""Prints each dependency in pyproject.toml pinned to its lower bound, as a requirements file for pip."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for dependency in project["dependencies"]:
    versions, semicolon, marker = dependency.partition(";")
    if not re.search(">=|~=|==", versions):
        sys.exit(f"pyproject.toml: give {dependency!r} a lower bound, with >=")
    print(re.sub(">=|~=", "==", versions) + semicolon + marker)
