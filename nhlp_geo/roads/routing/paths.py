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
    sources, targets = sources.take(roots), targets.take(pairs[:, 1])
    (source_feet, left), (target_feet, right) = _feet(network, sources), _feet(network, targets)
    left, exits, entries = left[root_of], sources.exits(network), targets.entries(network)
    direct = along_one_line(network, sources.take(root_of), targets)
    arcs, spans, ends = dijkstra.cheapest_arcs(network), network.spans, network.ends
    # A piece of a trip is a run of vertices, from a first to a last, rising or falling.
    pieces = []
    for root, costs, before in dijkstra.search(network, sources):
        trips, line = np.flatnonzero(root_of == root), sources.line[root]
        totals = costs[ends[targets.line[trips]]] + entries[trips]
        stays = direct[trips] <= totals.min(axis=1)
        near, far = trips[stays & (left != right)[trips]], trips[~stays]
        falling, entry = right[near] < left[near], totals[~stays].argmin(axis=1)
        walked, sides, origin = _walk_back(arcs, before, ends[targets.line[far], entry])
        leave = np.where(ends[line] == origin[:, None], exits[root], np.inf).argmin(axis=1)
        pieces += [
            (near, left[near] + ~falling, right[near] + falling),
            (far, left[far] + leave, spans[line, leave]),
            (far[walked], spans[sides // 2, sides % 2], spans[sides // 2, 1 - sides % 2]),
            (far, spans[targets.line[far], entry], right[far] + entry),
        ]
    trip, first, last = np.hstack(pieces)
    order, lengths = np.argsort(trip, kind="stable"), np.abs(last - first) + 1
    route = runs(first[order], lengths[order], np.sign(last - first)[order])
    counts = np.bincount(trip, weights=lengths, minlength=len(pairs)).astype(np.int64)
    offsets = offsets_of(counts + 4)  # each leg adds two points
    xy = np.empty((offsets[-1], 2))
    xy[runs(offsets[:-1] + 2, counts)] = network.xy.take(route, axis=0)
    xy[offsets[:-1]], xy[offsets[:-1] + 1] = start, source_feet[root_of]
    xy[offsets[1:] - 2], xy[offsets[1:] - 1] = target_feet, end
    lines = shapely.from_ragged_array(shapely.GeometryType.LINESTRING, xy, (offsets,))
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
