"""The package's data, the user's cache folder, and files written whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path


def data_file(name: str) -> Path:
    """Return a file of data/, which lies inside the installed package and beside a checkout's."""
    package = Path(__file__).parent
    return (package if (package / "data").is_dir() else package.parent) / "data" / name


def cache_folder() -> Path:
    """Return the cache folder, which may not exist yet. ``NHLP_GEO_CACHE`` moves it."""
    chosen = os.environ.get("NHLP_GEO_CACHE")
    return Path(chosen) if chosen else user_cache_path("nhlp-geo", appauthor=False)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path beside `target`, which takes its place if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".part-{uuid.uuid4().hex[:12]}-{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
