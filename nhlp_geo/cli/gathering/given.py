"""Which options were given, and which of them have no effect."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from nhlp_geo.cli import options as o
from nhlp_geo.errors import InputError
from nhlp_geo.locale import Option, join


def pick(options: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Return those of some options that have a value."""
    return {key: options[key] for key in keys if options.get(key) is not None}


def refuse(options: dict[str, Any], keys: Iterable[str], when: str) -> None:
    """Refuse options that would be ignored, saying `when`."""
    if idle := [Option(key) for key in keys if key in options]:
        raise InputError("{key} has no effect {when}. Leave it out.", key=join(idle), when=when)


def input_files(options: dict[str, Any]) -> list[Path]:
    """List the files that the options name, which results must not replace."""
    known = [each for key, each in o.STUDY_KEYS.items() if key != "out" and options.get(key)]
    found: list[str] = []
    for option in known:
        option.with_paths(options[option.key], found.append)
    return [Path(path.partition("|")[0]) for path in found]


def check_files(options: dict[str, Any]) -> None:
    """Refuse a path that leads nowhere, before any file is read."""
    for file in input_files(options):
        if not file.exists():
            raise InputError("{file}: no such file. Check the path.", file=file)
