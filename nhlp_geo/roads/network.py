"""Prepare lines for routing: their costs, and the part that one can both enter and leave."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from nhlp_geo.errors import InputError
from nhlp_geo.roads.earth import centre_of, to_plane
from nhlp_geo.roads.lines import Flags, Floats, Ints, Lines, Remark, no_road, note, warn
from nhlp_geo.roads.options import RoadOptions

_LEAST_MAIN_SHARE = 0.8  # of the length; with less in the main network, lines fail to meet
_CENTRE_SAMPLE = 1000  # lines, enough to place the centre of the plane
_HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, which mixes bits well


@dataclass(frozen=True)
class Network:
    """The main network, in which every junction can be reached from every other.

    Attributes
    ----------
    xy, centre
        Every vertex, in the plane of `earth.to_plane` about `centre`.
    spans
        The first and the last row of `xy` for each line.
    ends
        Each line's two junctions.
    cost
        In km or minutes, forwards and backwards; infinite where closed.
    ferry
        Whether the line is a crossing.
    cut_off
        The spans of the lines that were left out, to explain a long leg.
    spherical
        As in `Lines`.
    """

    xy: Floats
    centre: Floats
    spans: Ints
    ends: Ints
    cost: Floats
    ferry: Flags
    cut_off: Ints
    spherical: Flags

    @property
    def junctions(self) -> int:
        """How many junctions there are."""
        return int(self.ends.max()) + 1

    def reversed(self) -> Self:
        """Turn every one-way street round, to search from the destinations."""
        return replace(self, cost=self.cost[:, ::-1])


def prepare(lines: Lines, name: str, options: RoadOptions) -> tuple[Network, list[Remark]]:
    """Cost the lines, and keep their largest strongly connected part by length."""
    if not len(lines.ends):
        raise no_road(name, main_roads=options.main_roads)
    cost, remarks = _costs(lines, options)
    kept, cost = _merge_duplicates(lines, cost)
    ends, metres = lines.ends[kept], lines.metres[kept]
    main = _main_part(ends, cost, metres) & np.isfinite(cost).any(axis=1)
    if not (main & ~lines.ferry[kept]).any():
        raise InputError(
            "There is no road that one can both enter and leave in {name}. "
            "Check the one-way streets, and that the lines meet.",
            name=name,
        )
    if metres[main].sum() < _LEAST_MAIN_SHARE * metres.sum():
        pieces = warn(
            "The roads are in pieces. Only the largest is used, with {percent}% of their length. "
            "Check that the lines meet at their junctions.",
            percent=int(100 * metres[main].sum() / metres.sum()),
        )
        remarks.append(pieces)
    spans = np.column_stack([lines.offsets[kept], lines.offsets[kept + 1] - 1])
    sample = spans[main, 0]
    centre = centre_of(lines.lonlat[sample[:: len(sample) // _CENTRE_SAMPLE + 1]])
    number = np.cumsum(np.bincount(ends[main].ravel()) > 0) - 1
    network = Network(
        xy=to_plane(lines.lonlat, centre),
        centre=centre,
        spans=spans[main],
        ends=number[ends[main]],
        cost=cost[main],
        ferry=lines.ferry[kept[main]],
        cut_off=spans[~main],
        spherical=np.array(lines.spherical),
    )
    return network, [*lines.remarks, *remarks]


def _costs(lines: Lines, options: RoadOptions) -> tuple[Floats, list[Remark]]:
    closed, unknown = lines.speed == 0, np.isnan(lines.speed)
    km = lines.metres[:, None] / 1000
    if options.metric == "distance":
        return np.where(closed, np.inf, km), []
    speed = np.where(closed | unknown, options.fallback_speed, lines.speed)
    cost = np.where(closed, np.inf, 60 * km / speed)
    if not unknown.any():
        return cost, []
    say = warn if options.speed is None else note
    assumed = say(
        "{percent}% of the roads have neither a speed nor a class, and are driven at "
        "{speed:g} km/h. Choose that with `speed`.",
        percent=max(1, round(100 * unknown.sum() / (~closed).sum())),
        speed=options.fallback_speed,
    )
    return cost, [assumed]


def _merge_duplicates(lines: Lines, cost: Floats) -> tuple[Ints, Floats]:
    """Make one line of those with the same course, at the lowest cost in each direction.

    A directed graph holds a two-way street twice. A place must be able to leave by either.
    """
    first, last = lines.offsets[:-1], lines.offsets[1:] - 1
    tail, head = lines.ends.T
    bits = np.ascontiguousarray(lines.lonlat).view(np.uint64)
    turned = tail > head
    loops = np.flatnonzero(tail == head)
    turned[loops] = bits[first[loops] + 1].sum(axis=1) > bits[last[loops] - 1].sum(axis=1)
    # The sums of the coordinates' bits are the same whichever way the line is drawn.
    sums = np.add.reduceat(bits, first, axis=0)
    course = sums[:, 0] * _HASH_FACTOR + sums[:, 1]
    pair = np.minimum(tail, head) * (int(lines.ends.max()) + 1) + np.maximum(tail, head)
    order = np.lexsort([course, pair])
    pair, course = pair[order], course[order]
    starts = np.flatnonzero(np.r_[True, (pair[1:] != pair[:-1]) | (course[1:] != course[:-1])])
    rising = np.where(turned[:, None], cost[:, ::-1], cost)
    lowest = np.minimum.reduceat(rising[order], starts, axis=0)
    kept = order[starts]
    return kept, np.where(turned[kept, None], lowest[:, ::-1], lowest)


def _main_part(ends: Ints, cost: Floats, metres: Floats) -> Flags:
    from scipy.sparse import csr_array  # a cached run does without SciPy
    from scipy.sparse.csgraph import connected_components

    usable, size = np.isfinite(cost), int(ends.max()) + 1
    graph = csr_array((np.ones(usable.sum()), (ends[usable], ends[:, ::-1][usable])), (size, size))
    part = connected_components(graph, connection="strong")[1][ends]
    inside = part[:, 0] == part[:, 1]
    # The nanometre lets a part whose lines have no length count for more than one with no line.
    sizes = np.bincount(part[inside, 0], weights=metres[inside] + 1e-9, minlength=1)
    return np.asarray(inside & (part[:, 0] == sizes.argmax()))
