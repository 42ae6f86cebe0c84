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
    named = [options[each.key] for each in o.DATA if each.is_path and options.get(each.key)]
    paths = [path for value in named for path in (value if isinstance(value, list) else [value])]
    return [Path(path.partition("|")[0]) for path in paths if path not in o.NOT_FILES]
