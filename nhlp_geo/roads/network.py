"""Prepare lines for routing: their costs, and the part that one can both enter and leave."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from nhlp_geo.errors import InputError
from nhlp_geo.provenance import french_number
from nhlp_geo.roads.earth import centre_of, to_plane
from nhlp_geo.roads.lines import Flags, Floats, Ints, Lines, Remark, offsets_of
from nhlp_geo.roads.options import RoadOptions

_WHOLE_ENOUGH = 0.8  # of the length, in the main network


class Arcs(NamedTuple):
    """The cheapest way from each junction to each neighbour, sorted by `tail` and then `head`.

    `side` is twice the line's number, plus 1 where the arc runs against it.
    """

    tail: Ints
    head: Ints
    cost: Floats
    side: Ints

    def matrix(self, size: int) -> Any:
        """Return the graph as SciPy takes it. An arc of cost 0 stays an arc."""
        from scipy.sparse import csr_array  # a cached run does without SciPy

        starts = offsets_of(np.bincount(self.tail, minlength=size)).astype(np.int32)
        return csr_array((self.cost, self.head.astype(np.int32), starts), shape=(size, size))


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

    def arcs(self) -> Arcs:
        """Return the directed graph."""
        return _arcs(self.ends, self.cost)


def prepare(lines: Lines, name: str, options: RoadOptions) -> tuple[Network, list[Remark]]:
    """Cost the lines, and keep their largest strongly connected part by length."""
    if not len(lines.ends):
        raise InputError(f"{name} holds no road that a car may use.")
    cost, remarks = _costs(lines, options)
    kept, cost = _merge_twins(lines, cost)
    ends, metres = lines.ends[kept], lines.metres[kept]
    main = _main_part(ends, cost, metres) & np.isfinite(cost).any(axis=1)
    if not (main & ~lines.ferry[kept]).any():
        raise InputError(
            f"{name} has no road that one can both enter and leave. "
            "Check its one-way streets, and that its lines meet."
        )
    if metres[main].sum() < _WHOLE_ENOUGH * metres.sum():
        remarks.append(_in_pieces(metres[main].sum() / metres.sum()))
    spans = np.column_stack([lines.offsets[kept], lines.offsets[kept + 1] - 1])
    sample = spans[main, 0]
    centre = centre_of(lines.lonlat[sample[:: len(sample) // 1000 + 1]])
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
    remarks = [_no_speeds(unknown.sum() / (~closed).sum(), options)] if unknown.any() else []
    return np.where(closed, np.inf, 60 * km / speed), remarks


def _merge_twins(lines: Lines, cost: Floats) -> tuple[Ints, Floats]:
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
    course = sums[:, 0] * np.uint64(0x9E3779B97F4A7C15) + sums[:, 1]
    pair = np.minimum(tail, head) * (int(lines.ends.max()) + 1) + np.maximum(tail, head)
    order = np.lexsort([course, pair])
    pair, course = pair[order], course[order]
    starts = np.flatnonzero(np.r_[True, (pair[1:] != pair[:-1]) | (course[1:] != course[:-1])])
    rising = np.where(turned[:, None], cost[:, ::-1], cost)
    lowest = np.minimum.reduceat(rising[order], starts, axis=0)
    kept = order[starts]
    return kept, np.where(turned[kept, None], lowest[:, ::-1], lowest)


def _arcs(ends: Ints, cost: Floats) -> Arcs:
    tail, head, costs = ends.ravel(), ends[:, ::-1].ravel(), cost.ravel()
    side = np.flatnonzero(np.isfinite(costs) & (tail != head))
    if len(side):
        pair = tail[side] * (int(ends.max()) + 1) + head[side]
        order = np.argsort(pair, kind="stable")
        side, pair = side[order], pair[order]
        fresh = np.r_[True, pair[1:] != pair[:-1]]
        lowest = np.minimum.reduceat(costs[side], np.flatnonzero(fresh))
        best = costs[side] == lowest[np.cumsum(fresh) - 1]
        side, pair = side[best], pair[best]
        side = side[np.r_[True, pair[1:] != pair[:-1]]]
    return Arcs(tail[side], head[side], costs[side], side)


def _main_part(ends: Ints, cost: Floats, metres: Floats) -> Flags:
    from scipy.sparse.csgraph import connected_components

    graph = _arcs(ends, cost).matrix(int(ends.max()) + 1)
    part = connected_components(graph, connection="strong")[1][ends]
    inside = part[:, 0] == part[:, 1]
    sizes = np.bincount(part[inside, 0], weights=metres[inside] + 1e-9, minlength=1)
    return np.asarray(inside & (part[:, 0] == sizes.argmax()))


def _no_speeds(share: float, options: RoadOptions) -> Remark:
    speed, percent = options.fallback_speed, max(1, round(100 * share))
    return Remark(
        options.speed is None,
        f"{percent}% of the roads have neither a speed nor a class, and are driven at "
        f"{speed:g} km/h. Choose that with speed (--speed).",
        f"{percent} % des routes n'ont ni vitesse ni catégorie, et sont parcourues à "
        f"{french_number(speed)} km/h.",
    )


def _in_pieces(share: float) -> Remark:
    percent = int(100 * share)
    return Remark(
        True,
        f"The roads are in pieces. Only the largest is used, with {percent}% of their length. "
        "Check that the lines meet at their junctions.",
        f"Le réseau est morcelé. Seul le plus grand morceau est utilisé, soit {percent} % de sa "
        "longueur. Vérifiez que les lignes se rejoignent aux carrefours.",
    )
