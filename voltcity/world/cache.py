"""The on-disk cache of routing indexes, networks and downloads."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("VOLTCITY_CACHE") or user_cache_path("voltcity"))


def write_whole(path: Path, write: Callable[[BinaryIO], object]) -> None:
    """Make `path` appear complete or not at all, even if several processes write it at once."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".writing-") as folder:
        draft = Path(folder) / path.name
        with draft.open("wb") as file:
            write(file)
        draft.replace(path)


def store(name: str, write: Callable[[BinaryIO], object]) -> None:
    """Cache a file if possible. A full or read-only disk costs time on the next run, and nothing else."""
    with suppress(OSError):
        write_whole(cache_folder() / name, write)
