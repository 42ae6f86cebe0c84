"""Hold a table of trips against the straight lines between their ends."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.vector.spots import EARTH_KM, Mask, Spots, arc
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_SAMPLE, _BLOCK, _NAMED = 200, 100_000, 5
# Km by which a router may move the ends, as it joins them to its network.
_SNAP = 0.5


@dataclass(frozen=True)
class _Limits:
    """What real trips keep to, in one unit.

    Attributes
    ----------
    usual
        The range of a whole table's pace, per km of straight line.
    quickest
        The least pace of any one trip.
    detour
        What a one-way road or a wait may add.
    barrier
        What an estuary, a mountain or a ferry may add.
    """

    usual: tuple[float, float]
    quickest: float
    detour: float
    barrier: float


# In minutes, from a fast train to a slow walk.
_LIMITS = {"km": _Limits((0.9, 8), 0.7, 20, 300), "min": _Limits((0.2, 25), 0.2, 60, 600)}
_SCALE = tr(
    "The distances do not fit the coordinates: read as {unit}, they give {trip}. State their unit "
    "(km, m, min, s or h) with `distance_unit`, or correct the one in the table. If it is right, "
    "check the positions and the ids."
)
_SHORT = tr(
    "Some trips are too short for their two ends: {trips}. A router may write 0 for a pair that "
    "failed. Correct them in the distance table, or check those positions."
)
_LONG = tr(
    "Some trips are too long for their two ends: {trips}. A router may write a large number for "
    '"no route". Correct them in the distance table, or remove those places.'
)


def warn_of_trips(
    trips: Floats,
    unit: str,
    places: tuple[Spots, Spots],
    strays: tuple[Mask, Mask],
    record: Provenance,
) -> bool:
    """Warn of a wrong unit, or else of single trips. Return whether the unit is in doubt."""
    (demand, sites), limits = places, _LIMITS[unit]

    def describe(i: int, j: int) -> str:
        return tr(
            "{source} to {site} ({value:,.10g} {unit}, for {km:,.1f} km in a straight line)",
            source=demand.label(i),
            site=sites.label(j),
            value=round(trips[i, j], 2),
            unit=unit,
            km=arc(float(np.linalg.norm(demand.xyz[i] - sites.xyz[j]))),
        )

    rows, columns = (_spaced(np.flatnonzero(~stray)) for stray in strays)
    least, most = _straight(demand, sites, rows, columns)
    if not (most > _SNAP).any():
        return False  # the positions are mere placeholders
    sample = trips[np.ix_(rows, columns)]
    # Quartiles, so that many failed pairs do not pass for another unit.
    paces = sample / (most + _SNAP)
    pace = float(np.quantile(paces, 0.25))
    clear = least > 2 * _SNAP
    fast = clear.sum() > 1 and np.quantile(sample[clear] / least[clear], 0.75) < limits.usual[0]
    if pace > limits.usual[1] or (fast and sample[clear].any()):
        typical = np.argsort(paces, axis=None, kind="stable")[paces.size // 2]
        i, j = divmod(int(typical), len(columns))
        record.warn(_SCALE, unit=unit, trip=describe(rows[i], columns[j]))
        return True
    found = _impossible(trips, places, strays, limits, max(pace, 1))
    for message, (count, pairs) in zip((_SHORT, _LONG), found, strict=True):
        if count:
            shown = name_some(describe(i, j) for i, j in pairs[:_NAMED])
            if count > _NAMED:
                shown = tr("{names} and {rest} more", names=shown, rest=count - _NAMED)
            record.warn(message, trips=shown)
    return False


def _spaced(positions: NDArray[np.intp]) -> NDArray[np.intp]:
    return positions[:: len(positions) // _SAMPLE + 1]


def _straight(
    demand: Spots, sites: Spots, rows: NDArray[np.intp] | slice, columns: NDArray[np.intp] | slice
) -> tuple[Floats, Floats]:
    """Return the least and the most km between any points of two places."""
    squares = 2 * EARTH_KM**2 - 2 * demand.xyz[rows] @ sites.xyz[columns].T
    km, slack = np.sqrt(np.abs(squares)), demand.radius[rows, None] + sites.radius[columns]
    return km - slack, km + slack


def _impossible(
    trips: Floats,
    places: tuple[Spots, Spots],
    strays: tuple[Mask, Mask],
    limits: _Limits,
    pace: float,
) -> list[tuple[int, list[tuple[int, int]]]]:
    """Count the trips that are too short, then too long, and list the first of each.

    A real detour shows in the neighbours' trips too. So a long trip is wrong if it is beyond any
    barrier, or if the table itself holds a far shorter way: to the source's nearest site, back to
    the site's nearest source, and on to the site.
    """

    @cache
    def nearest_source() -> NDArray[np.intp]:
        starts = range(0, trips.shape[1], 64)  # since argmin copies what it is given
        return np.concatenate([trips[:, j : j + 64].argmin(axis=0) for j in starts])

    counts, pairs = [0, 0], [list[tuple[int, int]](), list[tuple[int, int]]()]
    step = _BLOCK // trips.shape[1] + 1
    for first in range(0, len(trips), step):
        rows = slice(first, first + step)
        block, (least, most) = trips[rows], _straight(*places, rows, slice(None))
        short = block < limits.quickest * least - _SNAP
        excess = block - 3 * pace * most
        if (long := excess > limits.detour).any():
            i, j = np.nonzero(long)
            site, source = block.argmin(axis=1)[i], nearest_source()[j]
            way = block[i, site] + trips[source, site] + trips[source, j]
            long[i, j] = (excess[i, j] > limits.barrier) | (block[i, j] > 2 * way + limits.detour)
        for kind, wrong in enumerate((short, long)):
            if wrong.any():
                at = np.argwhere(wrong & ~strays[0][rows, None] & ~strays[1])
                counts[kind] += len(at)
                pairs[kind] += [(first + i, j) for i, j in at[:_NAMED].tolist()]
    return list(zip(counts, pairs, strict=True))
