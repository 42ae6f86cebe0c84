"""The plugin's name, version and own files."""

from __future__ import annotations

from configparser import ConfigParser
from pathlib import Path

NAME = "nhlp-geo"
FOLDER = Path(__file__).parent
ICON = str(FOLDER / "icon.svg")


def version() -> str:
    """Return the version that ``metadata.txt`` states."""
    metadata = ConfigParser(interpolation=None)
    metadata.read(FOLDER / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def manual(language: str) -> Path | None:
    """Return the manual's first page, which the built plugin carries, if possible in a language."""
    names = (f"{language}/tutorial.html", "tutorial.html")
    return next((page for name in names if (page := FOLDER / "manual" / name).is_file()), None)


def bundled_wheel() -> Path | None:
    """Return the engine's wheel, which the built plugin carries and its source does not."""
    return next(FOLDER.glob(f"wheel/nhlp_geo-{version()}-*.whl"), None)
