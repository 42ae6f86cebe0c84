"""Study files: the options of a run as TOML, with paths that start from the file."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from nhlp_geo.cli import options as o
from nhlp_geo.cli.language import system_reason
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.storage import replacing

FORMAT_VERSION = 1
_MAX_BYTES = 10_000_000
_KEYS = o.STUDY_KEYS
_ROAD_KEYS = tuple(option.key for option in o.ROADS)
_FITTED = ("decay", "price_sensitivity", "trip_unit", "commune_terms")
#: Keys that change the answer, so that the other question's command must not pass over them.
_ASKING = {
    **dict.fromkeys(
        (option.key for option in o.PROGRAMME),
        tr("{file} has the key {key!r}, which is for allocate. Run that, or remove the key."),
    ),
    **dict.fromkeys(
        (option.key for option in o.GOAL),
        tr("{file} has the key {key!r}, which is for solve. Run that, or remove the key."),
    ),
}
#: A flag takes the place of these keys of the file, as well as of its own.
_DISPLACES = {
    "budget": ("budget_per_dwelling",),
    "budget_per_dwelling": ("budget",),
    "roads": tuple(option.key for option in o.TABLE),
    "distances": (*_ROAD_KEYS, "road_flows", *(option.key for option in o.TABLE)),
}


def load(path: Path) -> dict[str, Any]:
    """Return what a study file holds, or the options of the run that a summary.json records."""
    if not _is_summary(path):
        return _toml(path)
    from nhlp_geo.cli.rerun import recorded_options

    return recorded_options(path)


def options_of(
    path: Path, stored: dict[str, Any], known: Mapping[str, o.Option], flags: dict[str, Any]
) -> dict[str, Any]:
    """Return the `known` options of a study that was loaded, with flags laid over them."""
    if _is_summary(path):
        from nhlp_geo.cli.rerun import with_inputs

        stored = with_inputs(path, stored, flags, needs_trips="distances" in known)
    options = {}
    for written, value in stored.items():
        key = written.replace("-", "_")
        if key not in _KEYS:
            unknown = tr("{file}: unknown key {key!r}.", file=path, key=written)
            raise InputError(unknown + _advice(key, value))
        if key in options:
            raise InputError("{file} gives {key!r} twice. Keep one.", file=path, key=key)
        if key in known:
            options[key] = known[key].read(value, path)
        elif "model" in known and key in _ASKING:
            raise InputError(_ASKING[key], file=path, key=key)
    return overridden(options, flags)


def overridden(stored: dict[str, Any], flags: dict[str, Any]) -> dict[str, Any]:
    """Lay flags over a study file's options, and drop those that they make pointless."""
    dropped = {key for flag in flags for key in _DISPLACES.get(flag, ())}
    if "utility" in flags:  # a fit that is named brings its own figures
        dropped.update(key for key in _FITTED if flags["utility"] != stored.get("utility"))
    if flags:
        dropped.update(_of_other_kinds(flags))
    return {key: value for key, value in stored.items() if key not in dropped} | flags


def _of_other_kinds(flags: Mapping[str, Any]) -> Iterator[str]:
    """Yield the keys that the utility or the uncertainty which flags name, or imply, lacks."""
    from nhlp_geo.model import DemandUncertainty, PreferenceUncertainty
    from nhlp_geo.model.utilities import UTILITIES

    for kinds in (UTILITIES, (DemandUncertainty, PreferenceUncertainty)):
        option, keys = kinds[0]._option, {each._kind: each._keys() for each in kinds}
        every = [key for each in keys.values() for key in each]
        telling = [key for key in flags if every.count(key) == 1]
        implied = (kind for kind in keys if any(map(keys[kind].get, telling)))
        if kind := flags.get(option) or next(implied, None):
            kind = "fitted" if kind.lower().endswith(".json") else kind
            yield from {option, *every} - keys.get(kind, {}).keys()


@contextmanager
def blamed(path: Path | None, keys: Collection[str]) -> Iterator[None]:
    """Say where to mend an option that is refused, if it is among a study file's `keys`."""
    try:
        yield
    except InputError as error:
        if error.option not in keys:
            raise
        origin = tr("The key {key!r} is set in {file}.", key=error.option, file=path)
        raise InputError(error.message + " " + origin, option=error.option) from error


def write_study_file(path: Path, options: Mapping[str, Any]) -> None:
    """Write options as `read_study_file` reads them, in the order of the help."""
    if path.suffix.lower() != ".toml":
        raise InputError("{file}: a study file is TOML. End its name with .toml.", file=path.name)
    stored: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for key, option in _KEYS.items():
        if key in options:
            value = "none" if options[key] is None else options[key]
            stored[key] = option.with_paths(value, partial(_relative, path.resolve().parent))
    with replacing(path) as scratch:
        scratch.write_bytes(tomli_w.dumps(stored).encode())


def _is_summary(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".json"


def _toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(
            "{file} cannot be read ({reason}). Check the path.",
            file=path,
            reason=system_reason(error),
        ) from error
    if len(content) > _MAX_BYTES or not content.strip():
        raise InputError(
            "{file} is empty, or too large for a study file. Name a .toml file.", file=path
        )
    try:
        stored = tomllib.loads(_decoded(content))
    except (ValueError, RecursionError) as error:
        # The parser's own account is English only. Its place is what helps.
        at = re.search(r"line (\d+), column (\d+)", str(error))
        place = tr(" (line {line}, column {column})", line=at[1], column=at[2]) if at else ""
        raise InputError(
            "{file} is not valid TOML{place}. Write each key once, as key = value on its own line, "
            "text between quotes, decimals with a point, and Windows paths with / or between "
            "'single quotes'.",
            file=path,
            place=place,
        ) from error
    version = stored.pop("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            "{file} has format_version {version!r}, and this nhlp-geo reads up to {most}. "
            "Update nhlp-geo.",
            file=path,
            version=version,
            most=FORMAT_VERSION,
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
        return tr(" Did you mean {nearest!r}?", nearest=close[0])
    if isinstance(value, dict):
        return " " + tr("A study file has no sections: remove that heading.")
    return " " + tr("The keys are the flags of nhlp-geo solve --help, with underscores.")


def _relative(folder: Path, value: str) -> str:
    file, bar, layer = value.partition("|")
    # A file kept far from the study is not likely to move with it.
    path = Path(file)
    if path.is_relative_to(folder):
        path = path.relative_to(folder)
    elif folder.parent.name and path.is_relative_to(folder.parent):
        path = ".." / path.relative_to(folder.parent)
    return ("./" if str(path) in o.NOT_FILES else "") + path.as_posix() + bar + layer
