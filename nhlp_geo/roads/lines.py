"""Roads as flat arrays: what every reader returns."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
#: A method of `Provenance` and its arguments, stored as JSON so that a cached run calls it too.
Remark = tuple[str, str, dict[str, object]]


def warn(template: str, /, **fields: object) -> Remark:
    """Make a warning about a network."""
    return "warn", template, fields


def note(template: str, /, **fields: object) -> Remark:
    """Make a note about a network."""
    return "note", template, fields


IGN_CREDIT: tuple[Remark, ...] = (("credit", "IGN", {}),)
OSM_CREDIT: tuple[Remark, ...] = (
    ("credit", "OpenStreetMap", {}),
    note("Roads: © OpenStreetMap contributors, under the Open Database Licence."),
)


@dataclass(frozen=True)
class Lines:
    """Stretches of road, which meet only at their ends.

    Attributes
    ----------
    lonlat, offsets
        Line i passes through ``lonlat[offsets[i]:offsets[i + 1]]``, in WGS 84.
    ends
        The junctions at each line's start and end, numbered from 0.
    metres
        Each line's length.
    speed
        In km/h, forwards and backwards. 0 is closed, and NaN is open at an unknown speed.
    ferry
        Whether the line is a crossing, which can be joined only at its ends.
    spherical
        Whether the lengths are those of `earth.great_circle`.
    """

    lonlat: Floats
    offsets: Ints
    ends: Ints
    metres: Floats
    speed: Floats
    ferry: Flags
    remarks: tuple[Remark, ...] = ()
    spherical: bool = False


def no_road(name: str, *, main_roads: bool) -> InputError:
    """Make the error for a source of which nothing is left."""
    hint = tr(" Try without `main_roads`.") if main_roads else ""
    return InputError("There is no road that a car may use in {name}.{hint}", name=name, hint=hint)


def incomplete(path: Path, kind: str, cause: Exception) -> InputError:
    """Make the error for a file that its parser refused."""
    message = tr("{file} is not a whole {kind} file ({cause}). Download or export it again.")
    return InputError(message, file=path.name, kind=kind, cause=cause)


def offsets_of(counts: NDArray[np.integer]) -> Ints:
    """Return where each of a row of runs starts, and then where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def runs(first: Ints, counts: Ints, step: Ints | int = 1) -> Ints:
    """Join ranges end to end. Each has `counts` numbers from `first`, rising or falling."""
    starts = offsets_of(counts)
    steps = step if isinstance(step, int) else np.repeat(step, counts)
    joined: Ints = np.repeat(first - starts[:-1] * step, counts) + np.arange(starts[-1]) * steps
    return joined


def split_at_junctions(
    lonlat: Floats, node: Ints, way: Ints, step_metres: Floats, speed: Floats, ferry: Flags
) -> Lines:
    """Cut ways where they share a node, so that chains of shape points become single lines.

    `lonlat`, `node` and `way` have a row for each vertex of each way, in order, and
    `step_metres` leads from each row to the next. `speed` and `ferry` have a row for each way.
    A way is also cut where a vertex has no position, as at the border of an extract.
    """
    placed = np.isfinite(lonlat.sum(axis=1))
    linked = (way[:-1] == way[1:]) & placed[:-1] & placed[1:]
    goes_on, comes_in = np.append(linked, False), np.insert(linked, 0, False)
    cut = (np.bincount(node)[node] > 1) | (goes_on != comes_in)
    first, last = np.flatnonzero(cut & goes_on), np.flatnonzero(cut & comes_in)
    counts = last - first + 1
    _, ends = np.unique(np.column_stack([node[first], node[last]]), return_inverse=True)
    steps = np.where(linked, step_metres, 0.0)
    return Lines(
        lonlat=lonlat[runs(first, counts)],
        offsets=offsets_of(counts),
        ends=ends.reshape(-1, 2).astype(np.int64),
        metres=np.add.reduceat(steps, first) if len(first) else np.empty(0),
        speed=speed[way[first]],
        ferry=ferry[way[first]],
    )
