"""Refuse places that are out of reach, and warn of doubtful legs and detours."""

import math

import numpy as np

from nhlp_geo.errors import InputError
from nhlp_geo.locale import Message, join, name_some, tr
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads.earth import in_space
from nhlp_geo.roads.lines import Floats
from nhlp_geo.roads.options import UNITS, RoadOptions
from nhlp_geo.roads.places import Places
from nhlp_geo.roads.snapping import Snaps

_FARTHER = 250  # metres more to the main network than to a cut-off road
_DETOUR_FACTOR, _DETOUR_SLACK = 3, 5000  # times the straight line, plus metres
_DETOUR_SPEED = 30.0  # km/h, which turns that length into minutes
_MISPLACED = 500_000  # metres from any road, which only wrong coordinates explain
_MOST_PLACES, _MOST_DETOURS = 30, 3  # that a warning names
_ROWS = 16  # checked at a time, to spare memory

Snapped = tuple[Places, Snaps]


def refuse_far(demand: Snapped, sites: Snapped, name: str, options: RoadOptions) -> None:
    """Name, in one error, every place beyond `max_snap`."""
    limit = 1000 * options.max_snap
    headings = tr(" Demand: {places}."), tr(" Sites: {places}.")
    message = tr("Some places lie more than {km:g} km from the main network of {name}.")
    message, longest, by_cut_off = message.fill(km=options.max_snap, name=name), 0.0, False
    for heading, (places, snaps) in zip(headings, (demand, sites), strict=True):
        legs = snaps.leg[places.spot]
        if len(far := np.flatnonzero(legs > limit)):
            far = far[np.argsort(-legs[far], kind="stable")]
            message += heading.fill(places=join(_with_leg(places.ids[i], legs[i]) for i in far))
            longest = max(longest, legs.max())
            by_cut_off |= bool((snaps.cut_off[places.spot[far]] <= limit).any())
    if by_cut_off:
        message += tr(" Some lie by a road that is cut off; for an island, see `ferries`.")
    if longest > _MISPLACED:
        message += tr(" Check their CRS, and that latitude and longitude are not swapped.")
        raise InputError(message)
    if longest:
        remedy = tr(
            " Check their CRS, use a network that covers them, or raise `max_snap` to {km}."
        )
        raise InputError(message + remedy.fill(km=math.ceil(longest / 1000)), option="max_snap")


def _km(metres: float) -> Message:
    return (tr("{km:.1f} km") if metres >= 1000 else tr("{km:.3f} km")).fill(km=metres / 1000)


def _with_leg(place: object, metres: float) -> Message:
    return f"{place} (" + _km(metres) + ")"


def warn_of_cut_off(demand: Snapped, sites: Snapped, record: Provenance) -> None:
    """Name the places whose own road leads nowhere, and whose leg is much longer for it."""
    named = dict.fromkeys(
        _with_leg(places.ids[row], snaps.leg[places.spot[row]])
        for places, snaps in (demand, sites)
        for row in np.flatnonzero((snaps.leg - snaps.cut_off > _FARTHER)[places.spot])
    )
    if named:
        record.warn(
            "The road nearest to these places is cut off, so they join the main network "
            "further away, in a straight line: {places}.",
            places=name_some(named, _MOST_PLACES),
        )


def warn_of_detours(
    trips: Floats, demand: Places, sites: Places, options: RoadOptions, record: Provenance
) -> None:
    """Name the worst of the trips, between distinct places, that are implausibly long."""
    speed = min(_DETOUR_SPEED, options.fallback_speed)
    per_metre = 0.001 if options.metric == "distance" else 0.06 / speed
    starts, ends = in_space(demand.lonlat), in_space(sites.lonlat)
    starts, ends = (
        starts - ends[0],
        ends - ends[0],
    )  # small numbers, whose squares stay exact enough
    squares, count, worst = (ends**2).sum(axis=1), 0, []
    for first in range(0, len(starts), _ROWS):
        block = starts[first : first + _ROWS]
        straight = np.sqrt(np.abs(-2 * block @ ends.T + squares + (block**2).sum(axis=1)[:, None]))
        excess = trips[first : first + _ROWS] / (_DETOUR_FACTOR * straight + _DETOUR_SLACK)
        rows, columns = np.divmod(np.flatnonzero(excess > per_metre), len(ends))
        count += len(rows)
        for k in np.argsort(-excess[rows, columns], kind="stable")[:_MOST_DETOURS]:
            i, j = rows[k], columns[k]
            worst.append((-excess[i, j], first + i, j, straight[i, j]))
    if not count:
        return
    origins = dict(zip(demand.spot.tolist(), demand.ids, strict=True))
    destinations = dict(zip(sites.spot.tolist(), sites.ids, strict=True))
    example, unit = tr("{a} to {b}: {trip:.1f} {unit} for {km}"), UNITS[options.metric]
    examples = (
        example.fill(a=origins[i], b=destinations[j], trip=trips[i, j], unit=unit, km=_km(metres))
        for _, i, j, metres in sorted(worst)[:_MOST_DETOURS]
    )
    record.warn(
        "{count:,} of {total:,} trips make a long detour, against the straight line ({examples}). "
        "A river may explain it, or a road may be missing from the network.",
        count=count,
        total=trips.size,
        examples=join(examples, tr("; ")),
    )
