"""Where the engine lives. Windows copies a roaming profile to a server, so not in the profile."""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..identity import NAME


def local_home(profile: Path) -> Path:
    """Return the folder for a QGIS profile's engine. Profiles may hold different plugins."""
    variable, default = {
        "win32": ("LOCALAPPDATA", "AppData/Local"),
        "darwin": ("", "Library/Application Support"),
    }.get(sys.platform, ("XDG_DATA_HOME", ".local/share"))
    named = Path(os.environ.get(variable, ""))
    data = named if named.is_absolute() else Path.home() / default
    # Short, since Windows allows 260 characters for the longest path of the libraries.
    mark = hashlib.sha256(os.fsencode(os.path.normcase(profile))).hexdigest()[:6]
    return data / NAME / "engines" / f"{profile.name[:12]}-{mark}"


def clear(folder: Path, patterns: Iterable[str], keep: Path | None = None) -> None:
    """Delete what the plugin put in a folder, and the folder if that is all. Skip files in use."""
    for path in {path for pattern in patterns for path in folder.glob(pattern)} - {keep or folder}:
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            path.unlink()
    with suppress(OSError):
        folder.rmdir()
