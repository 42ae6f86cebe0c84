"""Find good plans by tabu search: add, drop or swap one site at a time.

Moves alone get stuck under a tight budget, so the search may cross plans that break the rules. It
pays a penalty for that, which rises while it stays outside and falls while it stays inside.
"""

import math

from nhlp_geo.solvers.search.kernels.estimates import estimate, extend, violation
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Evaluator, cutoff, evaluate_plan
from nhlp_geo.solvers.search.kernels.simd import Integers, kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import BONUS, FEE, Approx, Exact
from nhlp_geo.solvers.search.kernels.workspace import KEY, STEP, Workspace

# The rows of `Workspace.slots`: the plan in hand, a neighbour, the best one, the best that fits.
_PLAN, _TRIED, _CHOSEN, _FITTING = range(4)
# The rows of `Workspace.by_site`: whether a site is open, and the turn until which it may not move.
_OPEN, _FROZEN = STEP, KEY
# Tuned: the first penalty, in typical rewards, and the factor by which it changes at each turn.
_FIRST_PENALTY, _RISE = 3, 1.3
# Tuned: the fewest turns for which a site stays out, or in, and how many lengths there are from
# that up. Varying the length breaks cycles.
_OUT_TURNS, _OUT_LENGTHS, _IN_TURNS, _IN_LENGTHS = 4, 5, 1, 3


@subroutine
def _copy_plan(slots: Integers, source: int, target: int, size: int) -> None:
    for slot in range(size):
        slots[target, slot] = slots[source, slot]


@subroutine
def _without(approx: Approx, space: Workspace, size: int, out: int) -> tuple[int, float, float]:
    """Start a neighbour from the plan less one place; return its size, bonuses and fixed costs."""
    kept, bonus, fee = 0, 0.0, 0.0
    for slot in range(size):
        if slot != out:
            site = space.slots[_TRIED, kept] = space.slots[_PLAN, slot]
            extend(approx, space.sums, kept, site)
            bonus, fee = bonus + approx.terms[site, BONUS], fee + approx.terms[site, FEE]
            kept += 1
    return kept, bonus, fee


@subroutine
def _best_neighbours(
    approx: Approx,
    evaluator: Evaluator,
    space: Workspace,
    choices: Integers,
    limits: tuple[int, int, int],
    penalty: float,
    turn: int,
) -> tuple[int, int, int, int]:
    """Write the best plan one move away, and the best that seems to fit and to beat the cutoff.

    Return their sizes, or 0, then the sites that leave and enter for the first, or -1.
    """
    fixed, size, longest = limits
    slots, frozen = space.slots, space.by_site[_FROZEN]
    best, record = -math.inf, cutoff(evaluator)
    chosen, fitting, left, entered = 0, 0, -1, -1
    for out in range(fixed, size + 1 if size < longest else size):
        leaving = slots[_PLAN, out] if out < size else -1
        if evaluator.signals[STOP] or (leaving >= 0 and frozen[leaving] > turn):
            continue
        kept, bonus, fee = _without(approx, space, size, out)
        # The choice -1 is the plain drop, estimated as the last site kept joining the others.
        for choice in range(-1 if leaving >= 0 and kept > approx.competitors else 0, choices.size):
            entering = choices[choice] if choice >= 0 else -1
            if choice >= 0 and (frozen[entering] > turn or space.by_site[_OPEN, entering]):
                continue
            depth, site = (kept, entering) if choice >= 0 else (kept - 1, slots[_TRIED, kept - 1])
            slots[_TRIED, depth] = site
            value, spending = estimate(approx, evaluator.adversary, space.sums, depth, site)
            value += bonus + (approx.terms[site, BONUS] if choice >= 0 else 0.0)
            spending += fee + (approx.terms[site, FEE] if choice >= 0 else 0.0)
            excess = max(spending - approx.budget - approx.error, 0.0)
            if approx.limited and (value - penalty * excess > best or value > record):
                excess += violation(approx, space.sums, depth, slots[_TRIED])
            if value - penalty * excess > best:
                best, chosen, left, entered = value - penalty * excess, depth + 1, leaving, entering
                _copy_plan(slots, _TRIED, _CHOSEN, chosen)
            if excess == 0 and value > record:
                record, fitting = value, depth + 1
                _copy_plan(slots, _TRIED, _FITTING, fitting)
    return chosen, fitting, left, entered


@kernel
def tabu_search(
    exact: Exact,
    approx: Approx,
    evaluator: Evaluator,
    space: Workspace,
    choices: Integers,
    limits: tuple[int, int, int],
    turns: int,
) -> None:
    """Search from the plan in the first row of `space.slots`, bringing in sites from `choices`.

    `limits` gives how many of its first sites must stay, its size, and the largest size allowed.
    """
    fixed, size, longest = limits
    plan, frozen, is_open = space.slots[_PLAN], space.by_site[_FROZEN], space.by_site[_OPEN]
    for site in range(frozen.size):
        frozen[site] = is_open[site] = 0.0
    for slot in range(size):
        is_open[plan[slot]] = 1.0
    penalty = _FIRST_PENALTY * approx.scale
    fitting = 0
    for turn in range(turns):
        if fitting:
            evaluate_plan(exact, evaluator, space.slots[_FITTING], fitting)
        # Scored last, the plan in hand sets the adversary under which its neighbours are compared.
        excess = evaluate_plan(exact, evaluator, plan, size)[1]
        penalty = penalty * _RISE if excess > 0 else penalty / _RISE
        if evaluator.signals[STOP]:
            return
        chosen, fitting, leaving, entering = _best_neighbours(
            approx, evaluator, space, choices, (fixed, size, longest), penalty, turn
        )
        size = chosen or size
        for slot in range(chosen):
            plan[slot] = space.slots[_CHOSEN, slot]
        if leaving >= 0:
            is_open[leaving] = 0.0
            frozen[leaving] = turn + _OUT_TURNS + (2 * turn + leaving) % _OUT_LENGTHS
        if entering >= 0:
            is_open[entering] = 1.0
            frozen[entering] = turn + _IN_TURNS + (turn + entering) % _IN_LENGTHS
