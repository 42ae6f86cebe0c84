"""Turn shortest-path trees into lines, many trips at a time."""

import numpy as np
import shapely

from nhlp_geo.roads.lines import Floats, Ints, offsets_of, runs
from nhlp_geo.roads.network import Network
from nhlp_geo.roads.routing import dijkstra
from nhlp_geo.roads.routing.trips import along_one_line
from nhlp_geo.roads.snapping import Snaps, shapes


def trace(
    network: Network, sources: Snaps, targets: Snaps, pairs: Ints, start: Floats, end: Floats
) -> shapely.LineString:
    """Return each pair's route in the network's plane, with legs from `start` and to `end`."""
    if len(np.unique(pairs[:, 1])) < len(np.unique(pairs[:, 0])):
        back = trace(network.reversed(), targets, sources, pairs[:, ::-1], end, start)
        return shapely.reverse(back)
    roots, root_of = np.unique(pairs[:, 0], return_inverse=True)
    sources, arcs = sources.take(roots), dijkstra.cheapest_arcs(network)
    source_feet, source_before = _feet(network, sources)
    target_feet, target_before = _feet(network, targets)
    lines = np.empty(len(pairs), dtype=object)
    for root, costs, before in dijkstra.search(network, sources):
        trips = np.flatnonzero(root_of == root)
        here, there = np.full(len(trips), root), pairs[trips, 1]
        route, counts = _vertices(
            network,
            arcs,
            (costs, before),
            (sources.take(here), source_before[here]),
            (targets.take(there), target_before[there]),
        )
        offsets = offsets_of(counts + 4)
        xy = np.empty((offsets[-1], 2))
        xy[runs(offsets[:-1] + 2, counts)] = network.xy.take(route, axis=0)
        xy[offsets[:-1]], xy[offsets[:-1] + 1] = start[trips], source_feet[here]
        xy[offsets[1:] - 2], xy[offsets[1:] - 1] = target_feet[there], end[trips]
        lines[trips] = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, xy, (offsets,))
    return shapely.remove_repeated_points(lines, 1e-4)  # metres: the same point, but for rounding


def _feet(network: Network, snaps: Snaps) -> tuple[Floats, Ints]:
    """Return each place's spot on its line, and the last vertex before that spot."""
    spans = network.spans[snaps.line]
    lines = shapes(network.xy, spans)
    feet = shapely.line_interpolate_point(lines, snaps.along)
    counts = spans[:, 1] - spans[:, 0] + 1
    first = offsets_of(counts)[:-1]
    steps = np.linalg.norm(np.diff(shapely.get_coordinates(lines), axis=0), axis=1)
    steps[first[1:] - 1] = 0
    along = np.concatenate([[0], np.cumsum(steps)])
    passed = np.searchsorted(along, along[first] + snaps.along) - 1
    return shapely.get_coordinates(feet), spans[:, 0] + np.clip(passed - first, 0, counts - 2)


def _vertices(
    network: Network,
    arcs: tuple[Ints, Ints, Ints],
    tree: tuple[Floats, Ints],
    sources: tuple[Snaps, Ints],
    targets: tuple[Snaps, Ints],
) -> tuple[Ints, Ints]:
    """Return the vertices between the two spots of each trip from one source, and how many."""
    (costs, before), (source, left), (target, right) = tree, sources, targets
    trips = np.arange(len(target.line))
    totals = costs[network.ends[target.line]] + target.entries(network)
    entry = totals.argmin(axis=1)
    direct = along_one_line(network, source, target) <= totals.min(axis=1)
    far = trips[~direct]
    walked, sides, origin = _walk_back(arcs, before, network.ends[target.line, entry][far])
    usable = network.ends[source.line[far]] == origin[:, None]
    leave = np.where(usable, source.exits(network)[far], np.inf).argmin(axis=1)

    # Each piece is a run of vertices, from `low` to `high` or, if `falling`, the other way.
    near, spans = trips[direct], network.spans
    out, middle, into = spans[source.line[far]], spans[sides // 2], spans[target.line[far]]
    after, until, from_end = np.minimum(left, right) + 1, np.maximum(left, right), entry[far] == 1
    leaving = np.where(leave, [left[far] + 1, out[:, 1]], [out[:, 0], left[far]])
    entering = np.where(from_end, [right[far] + 1, into[:, 1]], [into[:, 0], right[far]])
    pieces = [
        (near, after[near], until[near], (right < left)[near]),
        (far, *leaving, leave == 0),
        (far[walked], *middle.T, sides % 2 == 1),
        (far, *entering, from_end),
    ]
    trip, low, high, falling = (np.concatenate(column) for column in zip(*pieces, strict=True))
    order = np.argsort(trip, kind="stable")
    counts = high - low + 1
    first, step = np.where(falling, high, low), np.where(falling, -1, 1)
    route = runs(first[order], counts[order], step[order])
    return route, np.bincount(trip, weights=counts, minlength=len(trips)).astype(np.int64)


def _walk_back(arcs: tuple[Ints, Ints, Ints], before: Ints, last: Ints) -> tuple[Ints, Ints, Ints]:
    """Follow the tree back from several junctions at once.

    Returns each arc's walk and its side, in driving order, and each walk's first junction.
    """
    tail, head, side = arcs
    side_into, in_tree = np.full(len(before), -1), before[head] == tail
    side_into[head[in_tree]] = side[in_tree]
    at, going = last.copy(), np.arange(len(last))
    walks, sides = [going[:0]], [going[:0]]
    while len(going := going[side_into[at[going]] >= 0]):
        walks.append(going)
        sides.append(side_into[at[going]])
        at[going] = before[at[going]]
    return np.concatenate(walks[::-1]), np.concatenate(sides[::-1]), at
