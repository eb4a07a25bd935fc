"""Where built things are kept between runs."""

import os
from pathlib import Path


def cache_folder(kind: str) -> Path:
    """A folder under `HILPLANT_CACHE`, or else under the user's cache."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(os.environ.get("HILPLANT_CACHE") or user_cache / "hilplant") / kind
    folder.mkdir(parents=True, exist_ok=True)
    return folder
