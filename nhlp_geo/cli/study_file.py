"""Study files: the options of a run as TOML, with paths that start from the file."""

import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import tomli_w

from nhlp_geo.cli import options as o
from nhlp_geo.errors import InputError
from nhlp_geo.storage import replacing

FORMAT_VERSION = 1
_MAX_BYTES = 10_000_000
_KEYS = o.by_key(o.SOLVE)
_ROAD_KEYS = tuple(option.key for option in o.ROADS)
#: A flag takes the place of these keys of the file, as well as of its own.
_DISPLACES = {
    "budget": ("budget_per_dwelling",),
    "budget_per_dwelling": ("budget",),
    "roads": ("distances",),
    "distances": (*_ROAD_KEYS, "road_flows"),
}
#: These keys of the file belong to its choice of a kind, and go when a flag changes the kind.
_OF_A_KIND = {
    "uncertainty": ("deviation", "shift"),
    "utility": ("per_distance", "per_price_gap", "ideals"),
}


def read_study_file(path: Path, known: Mapping[str, o.Option]) -> dict[str, Any]:
    """Return the `known` options of a study file, or of the run that a summary.json records."""
    if path.is_dir() or path.suffix.lower() == ".json":
        from nhlp_geo.cli.rerun import recorded_options

        stored = recorded_options(path)
    else:
        stored = _load(path)
    options = {}
    for written, value in stored.items():
        key = written.replace("-", "_")
        if key not in _KEYS:
            raise InputError(f"{path}: unknown key {written!r}. {_advice(key, value)}")
        if key in options:
            raise InputError(f"{path} gives {key!r} twice. Keep one.")
        if key in known:
            options[key] = known[key].read(value, where=f"{path}, {key}", folder=path.parent)
    return options


def overridden(stored: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Lay flags over a study file's options, and drop those that they make pointless."""
    dropped = {key for flag in flags for key in _DISPLACES.get(flag, ())}
    for kind, keys in _OF_A_KIND.items():
        if kind in flags and flags[kind] != stored.get(kind):
            dropped.update(keys)
    if flags.get("uncertainty") == "none":
        dropped.add("gamma")
    return {key: value for key, value in stored.items() if key not in dropped} | flags


def write_study_file(path: Path, options: Mapping[str, Any]) -> None:
    """Write options as `read_study_file` reads them, in the order of the help."""
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path.name}: a study file is TOML. End its name with .toml.")
    stored: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for key, option in _KEYS.items():
        if key in options:
            value = "none" if options[key] is None else options[key]
            stored[key] = _relative(value, path.resolve().parent) if option.is_path else value
    with replacing(path) as scratch:
        scratch.write_bytes(tomli_w.dumps(stored).encode())


def _load(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    if len(content) > _MAX_BYTES or not content.strip():
        raise InputError(f"{path} is empty, or too large for a study file. Name a .toml file.")
    try:
        stored = tomllib.loads(_decoded(content))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one key = value a line, text between "
            "quotes, decimals with a point, and Windows paths with / or between 'single quotes'."
        ) from error
    version = stored.pop("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {version!r}, and this nhlp-geo reads up to "
            f"{FORMAT_VERSION}. Update nhlp-geo."
        )
    return stored


def _decoded(content: bytes) -> str:
    """Accept what Notepad and PowerShell write, beside the UTF-8 that TOML asks for."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252")


def _advice(key: str, value: object) -> str:
    if close := get_close_matches(key.lower(), _KEYS, n=1):
        return f"Did you mean {close[0]!r}?"
    if isinstance(value, dict):
        return "A study file has no sections: remove that heading."
    return "The keys are the flags of nhlp-geo solve --help, with underscores."


def _relative(value: str | list[str], folder: Path) -> str | list[Any]:
    if isinstance(value, list):
        return [_relative(each, folder) for each in value]
    if value in o.NOT_FILES:
        return value
    file, bar, layer = value.partition("|")
    # A file kept far from the study is not likely to move with it.
    path = Path(file)
    if path.is_relative_to(folder):
        path = path.relative_to(folder)
    elif folder.parent.name and path.is_relative_to(folder.parent):
        path = ".." / path.relative_to(folder.parent)
    return ("./" if str(path) in o.NOT_FILES else "") + path.as_posix() + bar + layer
