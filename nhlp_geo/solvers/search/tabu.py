"""Find good plans by tabu search: add, drop or swap one site at a time.

Moves alone get stuck under a tight budget, so the walk may cross plans that break the rules. It
pays a penalty for that, which rises while it stays outside and falls while it stays inside.
"""

import math

from nhlp_geo.solvers.search.kernels.estimates import extend, misfit, probe
from nhlp_geo.solvers.search.kernels.exact_evaluation import STOP, Desk, bar, judge
from nhlp_geo.solvers.search.kernels.simd import Integers, kernel, subroutine
from nhlp_geo.solvers.search.kernels.tables import BONUS, FEE, Exact, Rough
from nhlp_geo.solvers.search.kernels.workspace import KEY, STEP, Slate

# The rows of `Slate.slots`: the plan in hand, a neighbour, the best one, the best that fits.
_PLAN, _TRIED, _CHOSEN, _FITTING = range(4)
# The rows of `Slate.notes`: whether a site is open, and the turn until which it may not move.
_OPEN, _FROZEN = STEP, KEY
# The factor by which the penalty changes at each turn.
_RISE = 1.3


@subroutine
def _copy_plan(slots: Integers, source: int, target: int, size: int) -> None:
    for slot in range(size):
        slots[target, slot] = slots[source, slot]


@subroutine
def _without(rough: Rough, slate: Slate, size: int, out: int) -> tuple[int, float, float]:
    """Start a neighbour from the plan less one place; return its size, bonuses and fixed costs."""
    kept, bonus, fee = 0, 0.0, 0.0
    for slot in range(size):
        if slot != out:
            site = slate.slots[_TRIED, kept] = slate.slots[_PLAN, slot]
            extend(rough, slate.sums, kept, site)
            bonus, fee = bonus + rough.terms[site, BONUS], fee + rough.terms[site, FEE]
            kept += 1
    return kept, bonus, fee


@subroutine
def _best_neighbours(
    rough: Rough,
    desk: Desk,
    slate: Slate,
    choices: Integers,
    limits: tuple[int, int, int],
    penalty: float,
    turn: int,
) -> tuple[int, int, int, int]:
    """Write the best plan one move away, and the best that seems to fit and to beat the bar.

    Return their sizes, or 0, then the sites that leave and enter for the first, or -1.
    """
    fixed, size, longest = limits
    slots, frozen = slate.slots, slate.notes[_FROZEN]
    best, record = -math.inf, bar(desk)
    chosen, fitting, left, entered = 0, 0, -1, -1
    for out in range(fixed, size + 1 if size < longest else size):
        leaving = slots[_PLAN, out] if out < size else -1
        if desk.signals[STOP] or (leaving >= 0 and frozen[leaving] > turn):
            continue
        kept, bonus, fee = _without(rough, slate, size, out)
        # The choice -1 is the plain drop, estimated as the last site kept joining the others.
        for choice in range(-1 if leaving >= 0 and kept > rough.rivals else 0, choices.size):
            entering = choices[choice] if choice >= 0 else -1
            if choice >= 0 and (frozen[entering] > turn or slate.notes[_OPEN, entering]):
                continue
            depth, site = (kept, entering) if choice >= 0 else (kept - 1, slots[_TRIED, kept - 1])
            slots[_TRIED, depth] = site
            value, spending = probe(rough, desk.adversary, slate.sums, depth, site)
            value += bonus + (rough.terms[site, BONUS] if choice >= 0 else 0.0)
            spending += fee + (rough.terms[site, FEE] if choice >= 0 else 0.0)
            excess = max(spending - rough.budget - rough.error, 0.0)
            if rough.limited and (value - penalty * excess > best or value > record):
                excess += misfit(rough, slate.sums, depth, slots[_TRIED])
            if value - penalty * excess > best:
                best, chosen, left, entered = value - penalty * excess, depth + 1, leaving, entering
                _copy_plan(slots, _TRIED, _CHOSEN, chosen)
            if excess == 0 and value > record:
                record, fitting = value, depth + 1
                _copy_plan(slots, _TRIED, _FITTING, fitting)
    return chosen, fitting, left, entered


@kernel
def walk(
    exact: Exact,
    rough: Rough,
    desk: Desk,
    slate: Slate,
    choices: Integers,
    limits: tuple[int, int, int],
    turns: int,
) -> None:
    """Walk from the plan in the first row of `slate.slots`, bringing in sites from `choices`.

    `limits` gives how many of its first sites must stay, its size, and the largest size allowed.
    """
    fixed, size, longest = limits
    plan, frozen, is_open = slate.slots[_PLAN], slate.notes[_FROZEN], slate.notes[_OPEN]
    for site in range(frozen.size):
        frozen[site] = is_open[site] = 0.0
    for slot in range(size):
        is_open[plan[slot]] = 1.0
    penalty = 3 * rough.scale
    fitting = 0
    for turn in range(turns):
        if fitting:
            judge(exact, desk, slate.slots[_FITTING], fitting)
        # Judged last, the plan in hand sets the adversary under which its neighbours are compared.
        excess = judge(exact, desk, plan, size)[1]
        penalty = penalty * _RISE if excess > 0 else penalty / _RISE
        if desk.signals[STOP]:
            return
        chosen, fitting, leaving, entering = _best_neighbours(
            rough, desk, slate, choices, (fixed, size, longest), penalty, turn
        )
        size = chosen or size
        for slot in range(chosen):
            plan[slot] = slate.slots[_CHOSEN, slot]
        if leaving >= 0:
            is_open[leaving], frozen[leaving] = 0.0, turn + 4 + (turn * 7 + leaving) % 5
        if entering >= 0:
            is_open[entering], frozen[entering] = 1.0, turn + 1 + (turn + entering) % 3
