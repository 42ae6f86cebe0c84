"""Where a frame came from. The record rides in ``frame.attrs`` as far as the plan's summary."""

from __future__ import annotations

import hashlib
import warnings
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from nhlp_geo.errors import DataWarning

if TYPE_CHECKING:
    from pandas import DataFrame

FrameT = TypeVar("FrameT", bound="DataFrame")
_KEY = "nhlp_geo"


def checksum(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def french_number(value: float, form: str = ",g") -> str:
    """Format a number for a French sentence: spaced thousands and a decimal comma."""
    return format(value, form).replace(",", "\N{NARROW NO-BREAK SPACE}").replace(".", ",")


@dataclass
class Provenance:
    """The files read, the options used, and what the user was warned of or should know.

    Warnings and notes are written in both languages where they arise, for the report.
    """

    inputs: list[dict[str, str]] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    french: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, *sources: object) -> Self:
        """Merge the records that the sources carry. A path or a plain frame carries none."""
        merged = cls()
        for source in sources:
            carried = getattr(source, "attrs", {}).get(_KEY, {})
            for name in ("inputs", "warnings", "notes"):
                kept = getattr(merged, name)
                kept.extend(item for item in carried.get(name, ()) if item not in kept)
            merged.options.update(carried.get("options", {}))
            merged.french.update(carried.get("french", {}))
        return merged

    def add_file(self, role: str, path: Path, sha256: str | None = None) -> None:
        """Record an input file. `role` is its option's name, such as "income" or "roads"."""
        entry = {"role": role, "path": str(path.resolve()), "sha256": sha256 or checksum(path)}
        if entry not in self.inputs:
            self.inputs.append(entry)

    def warn(self, message: str, *, fr: str) -> None:
        """Warn of something doubtful but usable, once, and keep it."""
        if message not in self.warnings:
            self.warnings.append(message)
            self.french[message] = fr
            warnings.warn(message, DataWarning, stacklevel=3)

    def note(self, message: str, *, fr: str) -> None:
        """Keep an assumption, an estimate or the outcome of a join, without warning."""
        if message not in self.notes:
            self.notes.append(message)
            self.french[message] = fr

    def attach(self, frame: FrameT) -> FrameT:
        """Put the record on a frame of our own making, and return that frame."""
        frame.attrs[_KEY] = asdict(self)
        return frame
