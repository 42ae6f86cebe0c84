"""Cut an area in two, so that the sites on each side are as alike as can be.

The bound is loose to the extent that the sites of an area differ, row by row, in their S_j (see
`site_scores`). So the area with most slack is cut across their first principal component.
"""

from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.adversary import sort_down
from nhlp_geo.solvers.search.kernels.simd import (
    fma,
    kernel,
    load,
    prefetch,
    splat,
    store,
    subroutine,
    total,
)
from nhlp_geo.solvers.search.kernels.tables import COST, Approx
from nhlp_geo.solvers.search.kernels.workspace import COUNT, END, KEY, START, STEP, Workspace

# Tuned: the steps of the power method, all but the last over the sites in focus, and the weight
# that an area's sites share evenly, so that those outside the fractional plan count too.
_TURNS, _EVEN_WEIGHT = 4, 0.075


@subroutine
def _project(approx: Approx, space: Workspace, start: int, end: int) -> None:
    """Take one step of the power method on KEY, with the sites weighted by STEP."""
    by_site, sites, running = space.by_site, space.sites, space.running
    for position in range(start, end):
        store(splat(0.0), running, position, 0)
        space.packed[position, 0] = by_site[STEP, sites[position]] * by_site[KEY, sites[position]]
    for block in range(space.rows.shape[1]):
        direction, mass = splat(0.0), load(space.history, at.USUAL, block)
        for position in range(start, end):
            site = sites[position]
            prefetch(approx.weight, site, block + 1)
            prefetch(approx.gain, site, block + 1)
            factor = load(space.rows, 0, block, at.BY_COST) * approx.terms[site, COST]
            factor += load(space.rows, 0, block, at.BY_WEIGHT)
            trait = factor * load(approx.weight, site, block)
            trait -= load(space.rows, 0, block, at.BY_GAIN) * load(approx.gain, site, block)
            # A site that outweighs all others counts for little more than one that takes half.
            trait /= fma(load(approx.weight, site, block), 0.5, mass)
            store(trait, running, position, 1)
            direction = fma(trait, space.packed[position, 0], direction)
        for position in range(start, end):
            along = fma(direction, load(running, position, 1), load(running, position, 0))
            store(along, running, position, 0)
    for position in range(start, end):
        by_site[KEY, sites[position]] = total(load(running, position, 0))


@subroutine
def _standardise(space: Workspace, start: int, end: int) -> None:
    """Centre KEY, and scale it to at most 1 in size."""
    by_site, sites = space.by_site, space.sites
    mean, largest = 0.0, 1e-300
    for position in range(start, end):
        mean += by_site[STEP, sites[position]] * by_site[KEY, sites[position]]
    for position in range(start, end):
        by_site[KEY, sites[position]] -= mean
        largest = max(largest, abs(by_site[KEY, sites[position]]))
    for position in range(start, end):
        key = by_site[KEY, sites[position]] / largest
        by_site[KEY, sites[position]] = key if abs(key) <= 1 else 0.0


@subroutine
def _widest_cut(space: Workspace, start: int, end: int) -> int:
    """Return the cut with the most variance of KEY between its sides; it parts no equal keys."""
    by_site, sites = space.by_site, space.sites
    cut, most = (start + end) // 2, 0.0
    mass = moment = 0.0
    for position in range(start + 1, end):
        before = sites[position - 1]
        mass += by_site[STEP, before]
        moment += by_site[STEP, before] * by_site[KEY, before]
        between = moment * moment / (mass * (1 - mass))
        if between > most and by_site[KEY, before] > by_site[KEY, sites[position]]:
            cut, most = position, between
    return cut


@kernel
def choose_cut(
    approx: Approx, space: Workspace, focus: Workspace, area_count: int
) -> tuple[int, int]:
    """Return an area that leaves a choice, and where to cut it, having put its sites in order."""
    areas, by_site, sites = space.areas, space.by_site, space.sites
    chosen, most = 0, -1.0
    for area in range(1, area_count):
        size = areas[area, END] - areas[area, START]
        if size > areas[area, COUNT] and (chosen == 0 or space.slack[area] > most):
            chosen, most = area, space.slack[area]
    for position in range(areas[chosen, START], areas[chosen, END]):
        site = sites[position]
        by_site[KEY, site] = (by_site[at.SHARE, site] > 0) / (1.0 + position - areas[chosen, START])
    start = end = 0
    for turn in range(_TURNS):
        among = focus if turn < _TURNS - 1 else space
        start, end = among.areas[chosen, START], among.areas[chosen, END]
        mass = 0.0
        for position in range(start, end):
            site = among.sites[position]
            by_site[STEP, site] = by_site[at.SHARE, site] + _EVEN_WEIGHT / (end - start)
            mass += by_site[STEP, site]
        for position in range(start, end):
            by_site[STEP, among.sites[position]] /= mass
        _standardise(among, start, end)
        _project(approx, among, start, end)
    _standardise(space, start, end)
    sort_down(by_site[KEY], sites, start, end)
    return chosen, _widest_cut(space, start, end)
