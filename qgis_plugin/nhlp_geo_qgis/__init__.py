"""The QGIS plugin: a client of the nhlp-geo command line, which runs in a Python of its own."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """Return the plugin to QGIS."""
    from .plugin import Plugin

    return Plugin(iface)
