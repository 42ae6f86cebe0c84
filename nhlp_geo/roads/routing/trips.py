"""The cost of every trip between two sets of snapped places."""

import numpy as np

from nhlp_geo.locale import tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.roads import cache
from nhlp_geo.roads.lines import Floats
from nhlp_geo.roads.network import Network
from nhlp_geo.roads.routing import dijkstra
from nhlp_geo.roads.snapping import Snaps

# SciPy ends before the kernels would have loaded, up to this many searches times lines; and
# before the hierarchy would have been built, up to this many searches.
SMALL_JOB, FEW_SEARCHES = 10_000_000, 100
_SAME_SPOT = 1.0  # metres along a street, within which two places face each other


def road_costs(
    network: Network, sources: Snaps, targets: Snaps, key: str | None, progress: ProgressCallback
) -> Floats:
    """Route from each source's spot on the road to each target's. `key` names the network."""
    searches = min(len(sources.line), len(targets.line))
    if searches <= FEW_SEARCHES or searches * len(network.ends) <= SMALL_JOB:
        progress(Progress("roads", tr("Routing")))
        trips = dijkstra.through_junctions(network, sources, targets)
    else:
        from nhlp_geo.roads.routing import hierarchy

        hierarchy.load_kernels(network, progress)
        arrays = cache.cached("hierarchy", key, lambda: vars(hierarchy.build(network, progress)))
        ranked = hierarchy.Hierarchy(**arrays)
        trips = hierarchy.through_junctions(network, ranked, sources, targets, progress)
    on_one_line = np.flatnonzero(sources.line[:, None] == targets.line)
    rows, columns = np.unravel_index(on_one_line, trips.shape)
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
