"""Cut an area in two, so that the sites on each side are as alike as can be.

The bound is loose to the extent that the sites of an area differ, row by row, in their S_j (see
`scoring`). So the area that owes most is cut across the first principal component of those.
"""

from nhlp_geo.solvers.search.kernels.adversary import sort_down
from nhlp_geo.solvers.search.kernels.simd import fma, kernel, load, spread, store, subroutine, total
from nhlp_geo.solvers.search.kernels.tables import COST, Rough
from nhlp_geo.solvers.search.kernels.workspace import (
    BY_COST,
    BY_GAIN,
    BY_WEIGHT,
    COUNT,
    END,
    KEY,
    MASS,
    SHARE,
    START,
    STEP,
    Slate,
)

# Steps of the power method.
_TURNS = 4


@subroutine
def _project(rough: Rough, slate: Slate, start: int, end: int) -> None:
    """Take one step of the power method on KEY, with the sites weighted by STEP."""
    notes, sites, running = slate.notes, slate.sites, slate.running
    for position in range(start, end):
        store(spread(0.0), running, position, 0)
        slate.brief[position, 0] = notes[STEP, sites[position]] * notes[KEY, sites[position]]
    for block in range(slate.rows.shape[1]):
        direction = spread(0.0)
        for position in range(start, end):
            site = sites[position]
            factor = load(slate.rows, 0, block, BY_COST) * rough.terms[site, COST]
            factor += load(slate.rows, 0, block, BY_WEIGHT)
            trait = factor * load(rough.weight, site, block)
            trait -= load(slate.rows, 0, block, BY_GAIN) * load(rough.gain, site, block)
            # A site that outweighs all others counts for little more than one that takes half.
            trait /= fma(load(rough.weight, site, block), 0.5, load(slate.rows, 0, block, MASS))
            store(trait, running, position, 1)
            direction = fma(trait, slate.brief[position, 0], direction)
        for position in range(start, end):
            along = fma(direction, load(running, position, 1), load(running, position, 0))
            store(along, running, position, 0)
    for position in range(start, end):
        notes[KEY, sites[position]] = total(load(running, position, 0))


@subroutine
def _standardise(slate: Slate, start: int, end: int) -> None:
    """Centre KEY, and scale it to at most 1 in size."""
    notes, sites = slate.notes, slate.sites
    mean, largest = 0.0, 1e-300
    for position in range(start, end):
        mean += notes[STEP, sites[position]] * notes[KEY, sites[position]]
    for position in range(start, end):
        notes[KEY, sites[position]] -= mean
        largest = max(largest, abs(notes[KEY, sites[position]]))
    for position in range(start, end):
        key = notes[KEY, sites[position]] / largest
        notes[KEY, sites[position]] = key if abs(key) <= 1 else 0.0


@subroutine
def _widest_cut(slate: Slate, start: int, end: int) -> int:
    """Return the cut with the most variance of KEY between its sides; it parts no equal keys."""
    notes, sites = slate.notes, slate.sites
    cut, most = (start + end) // 2, 0.0
    mass = moment = 0.0
    for position in range(start + 1, end):
        before = sites[position - 1]
        mass += notes[STEP, before]
        moment += notes[STEP, before] * notes[KEY, before]
        between = moment * moment / (mass * (1 - mass))
        if between > most and notes[KEY, before] > notes[KEY, sites[position]]:
            cut, most = position, between
    return cut


@kernel
def choose_cut(rough: Rough, slate: Slate, area_count: int) -> tuple[int, int]:
    """Return an area that leaves a choice, and where to cut it, having put its sites in order."""
    areas, notes, sites = slate.areas, slate.notes, slate.sites
    chosen, most = 0, -1.0
    for area in range(1, area_count):
        size = areas[area, END] - areas[area, START]
        if size > areas[area, COUNT] and (chosen == 0 or slate.slack[area] > most):
            chosen, most = area, slate.slack[area]
    start, end = areas[chosen, START], areas[chosen, END]
    mass = 0.0
    for position in range(start, end):
        site = sites[position]
        notes[STEP, site] = notes[SHARE, site] + 0.075 / (end - start)
        notes[KEY, site] = 1.0 / (1 + position - start)
        mass += notes[STEP, site]
    for position in range(start, end):
        notes[STEP, sites[position]] /= mass
    for turn in range(_TURNS + 1):
        if turn:
            _project(rough, slate, start, end)
        _standardise(slate, start, end)
    sort_down(notes[KEY], sites, start, end)
    return chosen, _widest_cut(slate, start, end)
