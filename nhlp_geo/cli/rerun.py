"""The options of an earlier run, from its ``summary.json``."""

import warnings
from collections.abc import Set
from pathlib import Path
from typing import Any

from nhlp_geo.cli import options as o
from nhlp_geo.errors import DataWarning, InputError
from nhlp_geo.locale import tr
from nhlp_geo.outputs.files.summary import NAME, read_summary
from nhlp_geo.provenance import checksum

_KEYS = o.STUDY_KEYS


def recorded_options(path: Path) -> dict[str, Any]:
    """Return a summary's options under a study file's keys."""
    summary = read_summary(_file(path))
    recorded = summary["options"]
    options = {key: recorded[key] for key in _KEYS if recorded.get(key) not in (None, {})}
    if recorded.get("time_limit", 0) is None:
        options["time_limit"] = "none"
    if "utility_file" in recorded:
        options["utility"] = recorded["utility_file"]
    if options.get("objective") in ("satisfaction", "access"):
        del options["objective"]  # each question's own default
    if options.get("lang") == "en":
        del options["lang"]  # recorded even if nobody chose it, so messages need not follow it
    return options


def with_inputs(
    path: Path, options: dict[str, Any], flags: dict[str, Any], *, needs_trips: bool
) -> dict[str, Any]:
    """Complete a summary's options with its files, or refuse if they would not make its data."""
    file = _file(path)
    paths = {key for key, option in _KEYS.items() if option.is_path} - {"out", "utility"}
    summary = read_summary(file)
    try:
        read = [(each["role"], Path(each["path"]), each["sha256"]) for each in summary["inputs"]]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            "{file}: its list of inputs is damaged. Use a study file.", file=file
        ) from error
    if "in_memory" not in summary and not options.keys() & {"communes", "demand"}:
        # Release 0.1.0 listed the files of a plan made in Python, but not among its options.
        for key in paths - options.keys():
            if files := [str(source) for role, source, _ in read if role == key]:
                options[key] = files if _KEYS[key].repeats else files[0]
    # Départements stand for downloads, unless they only filtered a frame.
    idle = set() if any(role == "communes" for role, _, _ in read) else {"departements"}
    if not summary.get("in_memory") and _suffice(options.keys() - idle, needs_trips):
        for _, source, sha256 in read:
            if source.is_file() and checksum(source) != sha256:
                changed = tr("{file} has changed since that run.", file=source)
                warnings.warn(DataWarning(changed), stacklevel=1)
        return options
    if not _suffice(flags.keys(), needs_trips):
        raise InputError(
            "{file} records a run on data that was made or changed in memory, which its files "
            "would not give again. Save that data to files, and give them all: `demand` and "
            "`sites` (or `communes`), with `distances` or `roads`.",
            file=file,
        )
    french = () if flags.keys() & {"communes", "departements"} else o.FRENCH_DATA
    return {key: options[key] for key in options.keys() - paths - {each.key for each in french}}


def _file(path: Path) -> Path:
    return path / NAME if path.is_dir() else path


def _suffice(keys: Set[str], needs_trips: bool) -> bool:
    places = keys & {"communes", "departements"} or keys >= {"demand", "sites"}
    return bool(places and (keys & {"roads", "distances"} or not needs_trips))
