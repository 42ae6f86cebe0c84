"""Try every plan of a node that its sites' scores do not rule out."""

from nhlp_geo.solvers.search.kernels.estimates import extend, misfit, probe, rounding_error
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Desk, bar, judge
from nhlp_geo.solvers.search.kernels.simd import Doubles, Integers, kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import BONUS, FEE, Exact, Rough
from nhlp_geo.solvers.search.kernels.workspace import BEST, KEY, OFFSET, Slate

# The rows of `slots`, which has a column for each site of a plan.
_SITE, _POSITION, _FIRST, _LAST, _FOLLOWERS = range(5)
# The rows of `tallies`.
_SCORE, _BONUS, _FEE, _LATER = range(4)


@subroutine
def _lay_out(slate: Slate, area_count: int, scores: Doubles) -> int:
    """Give each area as many slots as it opens sites, and return the number of slots."""
    areas, slots, tallies = slate.areas, slate.slots, slate.tallies
    size = 0
    for area in range(area_count):
        start, end, count = areas[area, 0], areas[area, 1], areas[area, 2]
        for position in range(start, end):
            scores[position] = slate.notes[BEST, slate.sites[position]]
        best = 0.0
        for rank in range(count):
            best += scores[start + rank]
        for slot in range(size):
            tallies[_LATER, slot] += best
        for rank in range(count):
            slots[_FIRST, size] = -1 if rank else start
            slots[_LAST, size] = end - count + rank
            slots[_FOLLOWERS, size] = count - 1 - rank
            tallies[_LATER, size] = 0.0
            size += 1
    return size


@kernel
def enumerate_plans(
    exact: Exact,
    rough: Rough,
    desk: Desk,
    twin: Integers,
    slate: Slate,
    area_count: int,
) -> bool:
    """Hand to the judge each plan that may be among the best. Return False if told to stop.

    No plan that fits the rules may be worth more than OFFSET plus its sites' BEST scores, which
    must fall within each area. Of identical sites side by side, only the first are opened.
    """
    sites, sums, slots, tallies = slate.sites, slate.sums, slate.slots, slate.tallies
    scores, offset = slate.notes[KEY], slate.dials[OFFSET]
    size = _lay_out(slate, area_count, scores)
    error = rounding_error(rough, size)
    needed = bar(desk)
    tallies[_SCORE, 0], tallies[_BONUS, 0], tallies[_FEE, 0] = offset, error * rough.unit, -error
    depth, position = size - size, slots[_FIRST, 0]
    first = position
    while True:
        hope = -1e308
        if position <= slots[_LAST, depth]:
            hope = tallies[_SCORE, depth] + tallies[_LATER, depth]
            for follower in range(slots[_FOLLOWERS, depth] + 1):
                hope += scores[position + follower]
        if hope < needed:
            if depth == 0 or desk.signals[STOP]:
                return not desk.signals[STOP]
            depth -= 1
            position, first = slots[_POSITION, depth] + 1, -1
            continue
        site = slots[_SITE, depth] = sites[position]
        bonus = tallies[_BONUS, depth] + rough.terms[site, BONUS]
        fee = tallies[_FEE, depth] + rough.terms[site, FEE]
        if fee > rough.budget or (position != first and twin[site] == twin[sites[position - 1]]):
            position += 1
        elif depth < size - 1:
            extend(rough, sums, depth, site)
            slots[_POSITION, depth] = position
            tallies[_SCORE, depth + 1] = tallies[_SCORE, depth] + scores[position]
            depth += 1
            tallies[_BONUS, depth], tallies[_FEE, depth] = bonus, fee
            first = position = position + 1 if slots[_FIRST, depth] < 0 else slots[_FIRST, depth]
        else:
            value, spending = probe(rough, desk.adversary, sums, depth, site)
            if (value + bonus >= needed) & (spending + fee <= rough.budget) and not (
                rough.limited and misfit(rough, sums, depth, slots[_SITE]) > 0
            ):
                if desk.signals[STOP]:
                    return False
                judge(exact, desk, slots[_SITE], size)
                needed = bar(desk)
            position += 1
