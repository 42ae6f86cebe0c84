"""Keep what was read, for a process that runs one command after another, as the plugin's does."""

import os
import warnings
from collections.abc import Callable
from glob import escape
from typing import Any

from geopandas import GeoDataFrame

from nhlp_geo.cli.gathering.given import input_files

_last: dict[str, tuple[GeoDataFrame, list[Any]]] = {}


def remembered(options: dict[str, Any], read: Callable[[], GeoDataFrame]) -> GeoDataFrame:
    """Return what `read` gives, with its warnings; from memory if no file changed."""
    files = input_files(options)
    if not os.environ.get("NHLP_GEO_RESIDENT") or not all(file.is_file() for file in files):
        return read()
    # A shapefile's fields, and a GeoPackage's latest edits, lie in files beside it.
    parts = sorted(part for file in files for part in file.parent.glob(escape(file.stem) + ".*"))
    stamps = [(part, part.stat().st_size, part.stat().st_mtime_ns) for part in [*files, *parts]]
    if (key := repr((options, stamps))) not in _last:
        with warnings.catch_warnings(record=True) as caught:
            found = read()
        _last.clear()
        _last[key] = found, [each.message for each in caught]
    frame, doubts = _last[key]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=1)
    return frame.copy()
