"""Choose the few sites on which a node's bound is tuned.

Only the sites of the fractional plan bear on the tuning, and they are few. The others are scored
now and then, and those that score well are brought in, as in column generation. A site is out of
focus if its SHARE is 0. Nothing here bears on validity.
"""

import math

from nhlp_geo.solvers.search.kernels import workspace as at
from nhlp_geo.solvers.search.kernels.adversary import sort_down
from nhlp_geo.solvers.search.kernels.simd import subroutine
from nhlp_geo.solvers.search.kernels.workspace import COUNT, END, LOG_SHARE, SHARE, START, Workspace

# These constants are tuned. A site stays in focus while its LOG_SHARE is within this of the top.
_KEPT = 3.8
# An area brings in so many sites, and so many more for each that it opens.
_PER_AREA, _PER_PLACE = 4.0, 4.0
# A site that scores as well as the fractional plan's comes in at this LOG_SHARE, or lower if there
# are more of them than so many per place, lest they swamp that plan.
_ENTRY, _CROWD = -3.5, 2.0
# One that scores better gets so much more at most, and one that scores worse falls at this rate.
_LEAD, _FALL = 1.5, 2.5
# How much a difference in score counts, in steps of LOG_SHARE.
_STEPS = 3.0
# The best outsiders are often neighbours. So much noise on their order brings in others too.
_SHUFFLE = 0.5
_GOLDEN = 0.6180339887


@subroutine
def rate_outsiders(space: Workspace, area_count: int) -> None:
    """Put out of focus the sites whose share has faded, and give all outsiders a LOG_SHARE."""
    by_site, sites, areas = space.by_site, space.sites, space.areas
    for area in range(1, area_count):
        start, end = areas[area, START], areas[area, END]
        mass, par, crowd = 1e-300, 0.0, 0
        for position in range(start, end):
            share = by_site[SHARE, sites[position]]
            share *= 1.001 - share
            mass, par = mass + share, par + share * by_site[at.FULL, sites[position]]
        for position in range(start, end):
            site = sites[position]
            if by_site[LOG_SHARE, site] < -_KEPT:
                by_site[SHARE, site] = 0.0
            crowd += by_site[SHARE, site] == 0 and by_site[at.FULL, site] > par / mass
        entry = _ENTRY - math.log(1 + crowd / (_CROWD * areas[area, COUNT]))
        for position in range(start, end):
            site = sites[position]
            if by_site[SHARE, site] == 0:
                lead = _STEPS * space.scalars[at.STEP_SIZE] * (by_site[at.FULL, site] - par / mass)
                lead = _LEAD * lead / (1 + lead) if lead > 0 else -_FALL * math.log(1 - lead)
                by_site[LOG_SHARE, site] = entry + lead


@subroutine
def refocus(space: Workspace, focus: Workspace, area_count: int, breadth: float, turn: int) -> int:
    """Bring into focus `breadth` times the usual number of outsiders; count the sites in focus."""
    by_site, end = space.by_site, 0
    for area in range(area_count):
        start, count = end, space.areas[area, COUNT]
        size = space.areas[area, END] - space.areas[area, START]
        wanted = int(breadth * (_PER_AREA + _PER_PLACE * count)) + count
        for rank in range(size):
            site = focus.sites[start + rank] = space.sites[space.areas[area, START] + rank]
            noise = (site + 1) * (turn + 1) * _GOLDEN
            noise = _SHUFFLE * (noise - int(noise))
            inside = by_site[SHARE, site] > 0
            by_site[at.KEY, site] = math.inf if inside else by_site[LOG_SHARE, site] + noise
            by_site[at.LAST, site] = by_site[at.LAST, site] if inside and turn else math.nan
            wanted += inside
        end += min(size, wanted)
        if wanted < size:
            sort_down(by_site[at.KEY], focus.sites, start, start + size)
        focus.areas[area, START], focus.areas[area, END] = start, end
        focus.areas[area, COUNT] = count
    return end
