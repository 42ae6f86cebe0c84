"""Try every plan of a node that its sites' scores do not rule out."""

import math

from nhlp_geo.solvers.search.kernels.estimates import estimate, extend, rounding_error, violation
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Evaluator, cutoff, evaluate_plan
from nhlp_geo.solvers.search.kernels.simd import Doubles, Integers, kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import BONUS, FEE, Approx, Exact
from nhlp_geo.solvers.search.kernels.workspace import BEST, KEY, OFFSET, Workspace

# The rows of `slots`, which has a column for each site of a plan.
_SITE, _POSITION, _FIRST, _LAST, _FOLLOWERS = range(5)
# The rows of `partials`.
_SCORE, _BONUS, _FEE, _LATER = range(4)


@subroutine
def _lay_out(space: Workspace, area_count: int, scores: Doubles) -> int:
    """Give each area as many slots as it opens sites, and return the number of slots."""
    areas, slots, partials = space.areas, space.slots, space.partials
    size = 0
    for area in range(area_count):
        start, end, count = areas[area, 0], areas[area, 1], areas[area, 2]
        for position in range(start, end):
            scores[position] = space.by_site[BEST, space.sites[position]]
        best = 0.0
        for rank in range(count):
            best += scores[start + rank]
        for slot in range(size):
            partials[_LATER, slot] += best
        for rank in range(count):
            slots[_FIRST, size] = -1 if rank else start
            slots[_LAST, size] = end - count + rank
            slots[_FOLLOWERS, size] = count - 1 - rank
            partials[_LATER, size] = 0.0
            size += 1
    return size


@kernel
def enumerate_plans(
    exact: Exact,
    approx: Approx,
    evaluator: Evaluator,
    twin: Integers,
    space: Workspace,
    area_count: int,
) -> bool:
    """Score exactly each plan that may be among the best. Return False if told to stop.

    No plan that fits the rules may be worth more than OFFSET plus its sites' BEST scores, which
    must fall within each area. Of identical sites side by side, only the first are opened.
    """
    sites, sums, slots, partials = space.sites, space.sums, space.slots, space.partials
    scores, offset = space.by_site[KEY], space.scalars[OFFSET]
    size = _lay_out(space, area_count, scores)
    error = rounding_error(approx, size)
    needed = cutoff(evaluator)
    partials[_SCORE, 0] = offset
    partials[_BONUS, 0], partials[_FEE, 0] = error * approx.unit, -error
    depth, position = size - size, slots[_FIRST, 0]
    first = position
    while True:
        upper = -math.inf
        if position <= slots[_LAST, depth]:
            upper = partials[_SCORE, depth] + partials[_LATER, depth]
            for follower in range(slots[_FOLLOWERS, depth] + 1):
                upper += scores[position + follower]
        if upper < needed:
            if depth == 0 or evaluator.signals[STOP]:
                return not evaluator.signals[STOP]
            depth -= 1
            position, first = slots[_POSITION, depth] + 1, -1
            continue
        site = slots[_SITE, depth] = sites[position]
        bonus = partials[_BONUS, depth] + approx.terms[site, BONUS]
        fee = partials[_FEE, depth] + approx.terms[site, FEE]
        if fee > approx.budget or (position != first and twin[site] == twin[sites[position - 1]]):
            position += 1
        elif depth < size - 1:
            extend(approx, sums, depth, site)
            slots[_POSITION, depth] = position
            partials[_SCORE, depth + 1] = partials[_SCORE, depth] + scores[position]
            depth += 1
            partials[_BONUS, depth], partials[_FEE, depth] = bonus, fee
            first = position = position + 1 if slots[_FIRST, depth] < 0 else slots[_FIRST, depth]
        else:
            value, spending = estimate(approx, evaluator.adversary, sums, depth, site)
            if (value + bonus >= needed) & (spending + fee <= approx.budget) and not (
                approx.limited and violation(approx, sums, depth, slots[_SITE]) > 0
            ):
                if evaluator.signals[STOP]:
                    return False
                evaluate_plan(exact, evaluator, slots[_SITE], size)
                needed = cutoff(evaluator)
            position += 1
