"""Where a frame came from. The record rides in ``frame.attrs`` as far as the plan's summary.

pandas keeps ``attrs`` through a filter or an edit, and drops them in a merge. So a record holds
a fingerprint of the frame that it describes, and counts only while the frame still matches.
"""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from nhlp_geo.errors import DataWarning
from nhlp_geo.locale import Message, tr

if TYPE_CHECKING:
    from pandas import DataFrame

FrameT = TypeVar("FrameT", bound="DataFrame")
_KEY = "nhlp_geo"


def checksum(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def fingerprint(frame: DataFrame) -> str:
    """Return a digest of a frame's labels, cells, shapes and CRS."""
    import shapely

    digest = hashlib.sha256(repr((frame.index.tolist(), frame.columns.tolist())).encode())
    if all(dtype == "float64" for dtype in set(frame.dtypes)):
        values = frame.to_numpy()
        for start in range(0, len(values), 64):  # a region's table is too large to copy
            digest.update(values[start : start + 64].tobytes())
        return digest.hexdigest()
    for _, column in frame.items():  # noqa: PERF102 - a frame is no dict
        if column.dtype.name == "geometry":
            digest.update(shapely.get_coordinates(column.array).tobytes())
            digest.update(getattr(column.array.crs, "srs", "").encode())
        else:
            digest.update(repr(column.tolist()).encode())
    return digest.hexdigest()


@dataclass
class Provenance:
    """The files read, the options used, and what the user was warned of or should know.

    Attributes
    ----------
    french
        Each warning and note in French, by its English.
    credits
        The publishers that a reader recognised by a file's layout, or downloaded from.
    in_memory
        Whether some of the data was made or changed in memory, so that the files and the options
        would not make it again.
    """

    inputs: list[dict[str, str]] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    french: dict[str, str] = field(default_factory=dict)
    credits: list[str] = field(default_factory=list)
    in_memory: bool = False

    @classmethod
    def of(cls, *sources: object) -> Self:
        """Merge the records of frames. One that was changed since keeps only its credits."""
        merged = cls()
        for source in sources:
            if hasattr(source, "attrs"):
                carried = source.attrs.get(_KEY, {})
                if not carried or carried.get("fingerprint") != fingerprint(source):
                    carried = {"credits": carried.get("credits", []), "in_memory": True}
                merged.absorb(cls.from_summary(carried))
        return merged

    @staticmethod
    def was_on(source: object) -> bool:
        """Tell whether a frame, changed since or not, came from one of our readers."""
        return _KEY in getattr(source, "attrs", {})

    @classmethod
    def from_summary(cls, summary: Mapping[str, Any]) -> Self:
        """Read a record back from a plan's summary, of this release or an earlier one."""
        return cls(
            **{each.name: summary[each.name] for each in fields(cls) if each.name in summary}
        )

    def absorb(self, other: Provenance) -> None:
        """Add another record to this one."""
        for name in ("inputs", "warnings", "notes", "credits"):
            kept = getattr(self, name)
            kept.extend(item for item in getattr(other, name) if item not in kept)
        # One set of options cannot make two frames that were read in different ways.
        clash = any(self.options.get(key, value) != value for key, value in other.options.items())
        self.in_memory |= other.in_memory or clash
        self.options.update(other.options)
        self.french.update(other.french)

    def add_file(self, role: str, path: Path, sha256: str | None = None) -> None:
        """Record an input file. `role` is its option's name, such as "income" or "roads"."""
        entry = {"role": role, "path": str(path.resolve()), "sha256": sha256 or checksum(path)}
        if entry not in self.inputs:
            self.inputs.append(entry)

    def credit(self, *publishers: str) -> None:
        """Record whose data this is, for the map to say."""
        self.credits.extend(name for name in publishers if name not in self.credits)

    def warn(self, template: str, /, **fields: object) -> None:
        """Warn of something doubtful but usable, once, and keep it. The arguments are `tr`'s."""
        if self._keep(self.warnings, message := tr(template, **fields)):
            warnings.warn(DataWarning(message), stacklevel=3)

    def note(self, template: str, /, **fields: object) -> None:
        """Keep an assumption, an estimate or the outcome of a join, without warning."""
        self._keep(self.notes, tr(template, **fields))

    def attach(self, frame: FrameT) -> FrameT:
        """Put the record on a frame of our own making, and return that frame."""
        frame.attrs[_KEY] = asdict(self) | {"fingerprint": fingerprint(frame)}
        return frame

    def _keep(self, kept: list[str], message: Message) -> bool:
        if (english := message.render("en")) in kept:
            return False
        kept.append(english)
        self.french[english] = message.render("fr")
        return True
