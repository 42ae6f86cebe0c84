"""The cost of every trip between two sets of snapped places."""

from dataclasses import fields

import numpy as np

from nhlp_geo.roads import cache
from nhlp_geo.roads.lines import Floats, Ints
from nhlp_geo.roads.network import Network
from nhlp_geo.roads.reports import Report
from nhlp_geo.roads.routing import dijkstra
from nhlp_geo.roads.snapping import Snaps

# SciPy ends before the kernels would have loaded, up to this many searches times lines; and
# before the hierarchy would have been built, up to this many searches.
SMALL_JOB, FEW_SEARCHES = 10_000_000, 100
_SAME_SPOT = 1.0  # metres


def road_costs(
    network: Network,
    sources: Snaps,
    targets: Snaps,
    key: str | None,
    report: Report,
) -> Floats:
    """Route from each source's spot on the road to each target's. `key` names the network."""
    searches = min(len(sources.line), len(targets.line))
    if searches <= FEW_SEARCHES or searches * len(network.ends) <= SMALL_JOB:
        report("Routing", None)
        trips = dijkstra.through_junctions(network, sources, targets)
    else:
        report("Loading the router; the very first run compiles it, in a few seconds", None)
        from nhlp_geo.roads.routing import hierarchy

        arrays = cache.cached("hierarchy", key, lambda: vars(hierarchy.build(network, report)))
        ranked = hierarchy.Hierarchy(*(arrays[f.name] for f in fields(hierarchy.Hierarchy)))
        trips = hierarchy.through_junctions(network, ranked, sources, targets, report)
    rows, columns = _sharing_a_line(sources, targets)
    direct = along_one_line(network, sources.take(rows), targets.take(columns))
    trips[rows, columns] = np.minimum(trips[rows, columns], direct)
    return trips


def along_one_line(network: Network, sources: Snaps, targets: Snaps) -> Floats:
    """Return each pair's cost without leaving its line: infinite if that cannot be done."""
    ahead = targets.fraction - sources.fraction
    whole = network.cost[sources.line, (ahead < 0).astype(np.int64)]
    # Two places that face each other across a one-way street do not drive round the block.
    facing = (np.abs(targets.along - sources.along) < _SAME_SPOT) & (np.abs(ahead) < 1)
    whole = np.where(facing & np.isinf(whole), network.cost[sources.line].min(axis=1), whole)
    return np.where(sources.line == targets.line, whole * np.abs(ahead), np.inf)


def _sharing_a_line(sources: Snaps, targets: Snaps) -> tuple[Ints, Ints]:
    rows, columns = np.divmod(
        np.flatnonzero(sources.line[:, None] == targets.line), len(targets.line)
    )
    return rows, columns
