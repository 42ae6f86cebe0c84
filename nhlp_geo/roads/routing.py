"""The cost of every trip between two sets of snapped places."""

from dataclasses import fields

import numpy as np

from nhlp_geo.roads import cache, dijkstra
from nhlp_geo.roads.lines import Floats, Ints
from nhlp_geo.roads.network import Network
from nhlp_geo.roads.reports import Report
from nhlp_geo.roads.snapping import Snaps

# Searches times lines. Below it, SciPy ends before the compiled kernels would have loaded.
SMALL_JOB = 5_000_000


def road_costs(
    network: Network,
    sources: Snaps,
    targets: Snaps,
    key: str | None,
    report: Report,
) -> Floats:
    """Route from each source's spot on the road to each target's. `key` names the network."""
    if min(len(sources.line), len(targets.line)) * len(network.ends) < SMALL_JOB:
        report("Routing", None)
        trips = dijkstra.through_junctions(network, sources, targets)
    else:
        from nhlp_geo.roads import hierarchy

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
    cost = np.where(ahead == 0, 0.0, whole) * np.abs(ahead)
    return np.where(sources.line == targets.line, cost, np.inf)


def _sharing_a_line(sources: Snaps, targets: Snaps) -> tuple[Ints, Ints]:
    rows, columns = np.divmod(
        np.flatnonzero(sources.line[:, None] == targets.line), len(targets.line)
    )
    return rows, columns
