"""Refuse places that are out of reach, and warn of doubtful legs and detours."""

import math
from collections.abc import Callable

import numpy as np

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.provenance import Provenance, french_number
from nhlp_geo.roads.earth import in_space
from nhlp_geo.roads.lines import Floats
from nhlp_geo.roads.options import UNITS, RoadOptions
from nhlp_geo.roads.places import Places
from nhlp_geo.roads.snapping import Snaps

_FARTHER = 250  # metres more to the main network than to a cut-off road
_DETOUR_FACTOR, _DETOUR_SLACK = 3, 5000  # times the straight line, plus metres
_CRAWL = 30.0  # km/h, which turns that length into minutes
_ROWS = 64  # checked at a time, to spare memory

Snapped = tuple[Places, Snaps]


def refuse_far(demand: Snapped, sites: Snapped, name: str, options: RoadOptions) -> None:
    """Name, in one error, every place beyond `max_snap`."""
    limit = 1000 * options.max_snap
    groups, longest, stranded = [], 0.0, False
    for what, (places, snaps) in (("Demand", demand), ("Sites", sites)):
        legs = snaps.leg[places.spot]
        if len(far := np.flatnonzero(legs > limit)):
            labels = places.labels()
            far = far[np.argsort(-legs[far], kind="stable")]
            listed = ", ".join(f"{labels[row]} ({_km(legs[row])} km)" for row in far)
            groups.append(f"{what}: {listed}.")
            longest = max(longest, legs.max())
            stranded |= bool((snaps.cut_off[places.spot[far]] <= limit).any())
    if groups:
        hint = (
            " Some lie by a road that is cut off from the main network; "
            "for an island, see ferries (--ferries)."
        )
        remedy = (
            "Check their CRS, and that latitude and longitude are not swapped."
            if longest > 500_000
            else "Check their CRS, use a network that covers them, or raise max_snap (--max-snap) "
            f"to {math.ceil(longest / 1000)}."
        )
        raise InputError(
            f"Some places lie more than {options.max_snap:g} km from the main network of {name}. "
            f"{' '.join(groups)}{hint if stranded else ''} {remedy}"
        )


def _km(metres: float, write: Callable[[float, str], str] = format) -> str:
    return write(metres / 1000, ".1f" if metres >= 1000 else ".3f")


def warn_of_cut_off(demand: Snapped, sites: Snapped, record: Provenance) -> None:
    """Name the places whose own road leads nowhere, and whose leg is much longer for it."""
    named: dict[tuple[str, float], None] = {}
    for places, snaps in (demand, sites):
        labels = places.labels()
        for row in np.flatnonzero((snaps.leg - snaps.cut_off > _FARTHER)[places.spot]):
            named[labels[row], snaps.leg[places.spot[row]]] = None
    if named:
        english = (f"{label} ({_km(leg)} km)" for label, leg in named)
        french = (f"{label} ({_km(leg, french_number)} km)" for label, leg in named)
        record.warn(
            "The road nearest to these places is cut off, so they join the main network "
            f"further away, in a straight line: {name_some(english, 30)}.",
            fr="La route la plus proche de ces lieux est isolée ; ils rejoignent le réseau "
            f"principal plus loin, en ligne droite : {name_some(french, 30, fr=True)}.",
        )


def warn_of_detours(
    trips: Floats, demand: Places, sites: Places, options: RoadOptions, record: Provenance
) -> None:
    """Name the worst of the trips, between distinct places, that are implausibly long."""
    crawl = min(_CRAWL, options.fallback_speed)
    per_metre = 0.001 if options.metric == "distance" else 0.06 / crawl
    starts, ends = in_space(demand.lonlat), in_space(sites.lonlat)
    count, worst = 0, []
    for first in range(0, len(starts), _ROWS):
        block = starts[first : first + _ROWS]
        straight = np.sqrt(sum((block[:, [axis]] - ends[:, axis]) ** 2 for axis in range(3)))
        excess = trips[first : first + _ROWS] / (_DETOUR_FACTOR * straight + _DETOUR_SLACK)
        rows, columns = np.nonzero(excess > per_metre)
        count += len(rows)
        for k in np.argsort(-excess[rows, columns], kind="stable")[:3]:
            i, j = rows[k], columns[k]
            worst.append((-excess[i, j], first + i, j, straight[i, j]))
    if not count:
        return
    origins = dict(zip(demand.spot.tolist(), demand.labels(), strict=True))
    destinations = dict(zip(sites.spot.tolist(), sites.labels(), strict=True))
    unit = UNITS[options.metric]
    examples = [(origins[i], destinations[j], trips[i, j], m) for _, i, j, m in sorted(worst)[:3]]
    english = "; ".join(
        f"{a} to {b}: {trip:.1f} {unit} for {_km(metres)} km" for a, b, trip, metres in examples
    )
    french = " ; ".join(
        f"de {a} à {b} : {french_number(trip, '.1f')} {unit} pour {_km(metres, french_number)} km"
        for a, b, trip, metres in examples
    )
    record.warn(
        f"{count:,} of {trips.size:,} trips make a long detour, against the straight line "
        f"({english}). A river may explain it, or a road may be missing from the network.",
        fr=f"{french_number(count, ',')} trajets sur {french_number(trips.size, ',')} font un long "
        f"détour par rapport à la ligne droite ({french}). "
        "Un fleuve peut l'expliquer, ou une route manque peut-être au réseau.",
    )
