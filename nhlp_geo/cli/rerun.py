"""The options of an earlier run, from its ``summary.json``."""

import warnings
from pathlib import Path
from typing import Any

from nhlp_geo.cli import options as o
from nhlp_geo.errors import DataWarning, InputError
from nhlp_geo.outputs.files.summary import NAME, read_summary
from nhlp_geo.provenance import checksum


def recorded_options(path: Path) -> dict[str, Any]:
    """Return a summary's options under a study file's keys, and warn of inputs that changed."""
    file = path / NAME if path.is_dir() else path
    summary, keys = read_summary(file), o.by_key(o.SOLVE)
    recorded = summary["options"]
    options = {key: recorded[key] for key in keys if recorded.get(key) not in (None, {})}
    if recorded.get("time_limit", 0) is None:
        options["time_limit"] = "none"
    files: dict[str, list[str]] = {}
    try:
        for entry in summary["inputs"]:
            source = Path(entry["path"])
            files.setdefault(entry["role"], []).append(str(source))
            if source.is_file() and checksum(source) != entry["sha256"]:
                warnings.warn(f"{source} has changed since that run.", DataWarning, stacklevel=1)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{file}: its list of inputs is damaged. Use a study file.") from error
    if not options.keys() & {"communes", "demand"}:
        # A plan made in Python records its files, but no flags.
        for role in files.keys() & keys.keys() - options.keys():
            options[role] = files[role] if keys[role].repeats else files[role][0]
    places = "communes" in options or options.keys() >= {"demand", "sites"}
    if not places or not options.keys() & {"roads", "distances"}:
        raise InputError(
            f"{file} records a run on data held in memory, which has no file to read again. "
            "Give the inputs as flags or in a study file."
        )
    return options
