"""A place for the cache of Snakemake, which fails at once where the home folder cannot be written."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
from pathlib import Path

from platformdirs import user_cache_dir

VARIABLE = "XDG_CACHE_HOME"


def ensure_writable_cache() -> None:
    """Falls back on a temporary folder, for this process and those that it starts."""
    if not _is_writable(Path(user_cache_dir(), "snakemake")):
        os.environ[VARIABLE] = tempfile.mkdtemp(prefix="pdta-cache-")
        atexit.register(shutil.rmtree, os.environ[VARIABLE], ignore_errors=True)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True
