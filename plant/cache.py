"""Where built things are kept between runs."""

import contextlib
import os
import tempfile
from functools import cache
from pathlib import Path


def cache_path(kind: str) -> Path:
    """A folder to read from, under `HILPLANT_CACHE` or else under the user's cache."""
    if chosen := os.environ.get("HILPLANT_CACHE"):
        return Path(chosen) / kind
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hilplant" / kind
    except RuntimeError:  # a container's user may have no home
        return Path(_scratch().name) / kind


def cache_folder(kind: str) -> Path:
    """That folder, to write to. If it takes no files, one that lasts as long as this process."""
    folder = cache_path(kind)
    with contextlib.suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK | os.X_OK):
            return folder
    folder = Path(_scratch().name) / kind
    folder.mkdir(exist_ok=True)
    return folder


@cache
def _scratch() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="hilplant-")
