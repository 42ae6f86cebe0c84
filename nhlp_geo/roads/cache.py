"""Networks, hierarchies, matrices and downloads, kept as plain arrays in the user's cache."""

import contextlib
import hashlib
import json
import os
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.storage import cache_folder, replacing
from nhlp_geo.version import __version__

Arrays = dict[str, NDArray[Any]]

FORMAT_VERSION = 5
_MOST_BYTES = 4_000_000_000  # room for dozens of regional networks
_ABANDONED = 24 * 3600  # seconds after which a scratch file can only be a killed run's
_UNREADABLE = (
    *(OSError, ValueError, KeyError, EOFError, RuntimeError, TypeError, SyntaxError, TokenError),
    *(MemoryError, OverflowError, zipfile.BadZipFile, zlib.error),
)


def key_of(*parts: Any) -> str:
    """Digest arrays and JSON values, with the versions that say how an entry is laid out."""
    digest = hashlib.sha256()
    for part in (FORMAT_VERSION, __version__, *parts):
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(part.tobytes())
        else:
            digest.update(json.dumps([part], sort_keys=True).encode())
    return digest.hexdigest()[:32]


def cached(kind: str, key: str | None, build: Callable[[], Arrays]) -> Arrays:
    """Return an entry, building it if it is missing or damaged. With no key, only build it."""
    if key is None:
        return build()
    arrays = load(kind, key)
    if arrays is None:
        arrays = build()
        store(kind, key, arrays)
    return arrays


def load(kind: str, key: str) -> Arrays | None:
    """Read an entry, unless it fails its checksum."""
    path = _path(kind, key)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as entry:
            arrays = dict(entry)
        if str(arrays.pop("checksum")) != _checksum(key, arrays):
            return None
    except _UNREADABLE:
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return arrays


def store(kind: str, key: str, arrays: Arrays) -> None:
    """Write an entry whole or not at all. A full, locked or read-only cache stops no run."""
    path = _path(kind, key)
    with contextlib.suppress(OSError):
        with replacing(path) as scratch, scratch.open("wb") as file:
            entry: dict[str, Any] = {**arrays, "checksum": np.array(_checksum(key, arrays))}
            np.savez(file, **entry)
        _prune(path)


def _path(kind: str, key: str) -> Path:
    return cache_folder() / "roads" / f"{kind}-{key}.npz"


def _checksum(key: str, arrays: Arrays) -> str:
    """Tie the content to its name. The kernels index without checks, so none may be damaged."""
    check = 0
    for name in sorted(arrays):
        array = arrays[name]
        check = zlib.crc32(f"{name}{array.dtype}{array.shape}".encode(), check)
        check = zlib.crc32(np.ascontiguousarray(array).data, check)
    return f"{FORMAT_VERSION}-{key}-{check}"


def _prune(newest: Path) -> None:
    """Remove what killed runs left, and the entries longest unused once there are too many."""
    found = []
    for path in newest.parent.glob("*.npz"):
        with contextlib.suppress(OSError):
            found.append((path.stat().st_mtime, path.stat().st_size, path))
    total = 0
    for used, size, path in sorted(found, reverse=True):
        total += size
        scratch = path.name.startswith(".part-")
        if path != newest and (time.time() - used > _ABANDONED if scratch else total > _MOST_BYTES):
            with contextlib.suppress(OSError):
                path.unlink()
