"""Find good plans by tabu search: add, drop or swap one site at a time.

Moves alone get stuck under a tight budget, so the walk may cross plans that break the rules. It
pays a penalty for that, which rises while it stays outside and falls while it stays inside.
"""

import math

from nhlp_geo.solvers.search.estimates import extend, misfit, probe
from nhlp_geo.solvers.search.judge import STOP, Desk, bar, judge
from nhlp_geo.solvers.search.lanes import Integers, kernel, subroutine
from nhlp_geo.solvers.search.slate import KEY, Slate
from nhlp_geo.solvers.search.tables import BONUS, FEE, Exact, Rough

# The rows of `Slate.slots`: the plan in hand, a neighbour, and the best neighbour.
_PLAN, _TRIED, _CHOSEN = range(3)
_SCALE, _RISE = 1.0, 1.3


@subroutine
def _best_neighbour(
    exact: Exact,
    rough: Rough,
    desk: Desk,
    slate: Slate,
    choices: Integers,
    limits: tuple[int, int, int],
    penalty: float,
    turn: int,
) -> tuple[int, int, int]:
    """Write the best plan one move away; return its size, and the sites that leave and enter.

    KEY holds the turn until which each site may not move. -1 stands for no site.
    """
    fixed, size, longest = limits
    plan, tried, frozen = slate.slots[_PLAN], slate.slots[_TRIED], slate.notes[KEY]
    best, move = -math.inf, (0, -1, -1)
    for out in range(fixed, size + 1 if size < longest else size):
        leaving = plan[out] if out < size else -1
        if desk.signals[STOP] or (leaving >= 0 and frozen[leaving] > turn):
            continue
        kept, bonus, fee = 0, 0.0, 0.0
        for slot in range(size):
            if slot != out:
                tried[kept] = plan[slot]
                extend(rough, slate.sums, kept, plan[slot])
                bonus += rough.terms[plan[slot], BONUS]
                fee += rough.terms[plan[slot], FEE]
                kept += 1
        # The choice -1 is the plain drop, estimated as the last site kept joining the others.
        for choice in range(-1 if leaving >= 0 and kept > rough.rivals else 0, choices.size):
            depth, site = (kept, choices[choice]) if choice >= 0 else (kept - 1, tried[kept - 1])
            if choice >= 0 and (frozen[site] > turn or slate.notes[0, site]):
                continue
            tried[depth] = site
            value, spending = probe(rough, desk.adversary, slate.sums, depth, site)
            value += bonus + (rough.terms[site, BONUS] if choice >= 0 else 0.0)
            spending += fee + (rough.terms[site, FEE] if choice >= 0 else 0.0)
            excess = max(spending - rough.budget, 0.0)
            promising = excess == 0 and value > bar(desk) + rough.error * rough.unit
            if value - penalty * excess <= best and not promising:
                continue
            if rough.limited:
                excess += misfit(rough, slate.sums, depth, tried)
            if value - penalty * excess > best:
                best, move = (
                    value - penalty * excess,
                    (depth + 1, leaving, site if choice >= 0 else -1),
                )
                for slot in range(depth + 1):
                    slate.slots[_CHOSEN, slot] = tried[slot]
            if promising and excess == 0 and not desk.signals[STOP] and exact.model == 0:
                judge(exact, desk, tried, depth + 1)
    return move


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
    plan, frozen, is_open = slate.slots[_PLAN], slate.notes[KEY], slate.notes[0]
    for site in range(frozen.size):
        frozen[site] = is_open[site] = 0.0
    for slot in range(size):
        is_open[plan[slot]] = 1.0
    penalty = 3 * rough.scale
    for turn in range(turns):
        if size > rough.rivals:
            excess = judge(exact, desk, plan, size)[1]
            penalty = penalty * _RISE if excess > 0 else penalty / _RISE
        if desk.signals[STOP]:
            return
        found, leaving, entering = _best_neighbour(
            exact, rough, desk, slate, choices, (fixed, size, longest), penalty, turn
        )
        if found:
            size = found
            for slot in range(size):
                plan[slot] = slate.slots[_CHOSEN, slot]
        if leaving >= 0:
            is_open[leaving], frozen[leaving] = 0.0, turn + 4 + (turn * 7 + leaving) % 5
        if entering >= 0:
            is_open[entering], frozen[entering] = 1.0, turn + 1 + (turn + entering) % 3
