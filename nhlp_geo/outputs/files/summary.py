"""``summary.json``: its version, and the record of how a result was made."""

import json
import platform
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from nhlp_geo.errors import InputError
from nhlp_geo.outputs.values import json_value
from nhlp_geo.provenance import Provenance

FORMAT_VERSION = 1
#: The kinds of result that count their versions apart.
_OWN_VERSIONS = {"allocation": 1}
NAME = "summary.json"
_PACKAGES = ("nhlp-geo", "numpy", "numba", "pandas", "geopandas", "osmnx", "highspy", "gurobipy")


def provenance_record(provenance: Provenance, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the part of a summary that lets a result be made again."""
    record = asdict(provenance) | {"options": {**provenance.options, **options}}
    return {"format_version": FORMAT_VERSION, **json_value(record), "versions": dict(_versions())}


def write_summary(path: Path, summary: Mapping[str, Any]) -> None:
    """Write strict JSON, with the version first."""
    version = {"format_version": _OWN_VERSIONS.get(summary["kind"], FORMAT_VERSION)}
    ordered = json_value({**version, **summary, **version})
    text = json.dumps(ordered, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def read_summary(path: Path) -> dict[str, Any]:
    """Read a summary of ours, of this format version or an earlier one."""
    try:
        summary = json.loads(path.read_bytes())
    except FileNotFoundError as error:
        raise InputError(
            "{folder} holds no {name}. Name a folder that nhlp-geo wrote.",
            folder=path.parent,
            name=path.name,
        ) from error
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            "{path} cannot be read ({error}). Solve again.", path=path, error=error
        ) from error
    shape = {"format_version": int, "kind": str, "files": list, "options": dict}
    if not isinstance(summary, dict) or not all(
        isinstance(summary.get(key), kind) for key, kind in shape.items()
    ):
        raise InputError(
            "{path} was not written by nhlp-geo. Name a folder that it wrote.", path=path
        )
    if summary["format_version"] > (known := _OWN_VERSIONS.get(summary["kind"], FORMAT_VERSION)):
        raise InputError(
            "{path} has format version {found}, and this nhlp-geo reads up to {known}. Update "
            "nhlp-geo.",
            path=path,
            found=summary["format_version"],
            known=known,
        )
    return summary


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        for installed in metadata.distributions(name=package):
            found.setdefault(package, installed.version)
    return found
