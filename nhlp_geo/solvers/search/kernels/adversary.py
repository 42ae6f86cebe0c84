"""The adversary's best reply to given row means, as weights on the rows.

Whatever the means, the weights written here are a deviation that the uncertainty set allows. So
under them, or any average of them, no plan looks worse than in its own worst case.
"""

from nhlp_geo.solvers.search.kernels.simd import Doubles, Integers, subroutine
from nhlp_geo.solvers.search.kernels.tables import DEMAND, NOMINAL, PER_SCENARIO, Exact


@subroutine
def sort_down(keys: Doubles, order: Integers, start: int, end: int) -> None:
    """Sort ``order[start:end]`` by falling key, then by rising entry (Shell's method)."""
    stride = (end - start) // 3 + 1
    while True:
        for position in range(start + stride, end):
            entry, place = order[position], position
            while place - stride >= start:
                other = order[place - stride]
                if keys[other] > keys[entry] or (keys[other] == keys[entry] and other < entry):
                    break
                order[place] = other
                place -= stride
            order[place] = entry
        if stride == 1:
            return
        stride = stride * 3 // 7 | 1


@subroutine
def _running_tops(harm: Doubles, order: Integers, count: int, tops: Doubles, heap: Doubles) -> None:
    """Write in ``tops[i]`` the sum of the `count` largest positive harms in ``order[: i + 1]``."""
    for slot in range(count):
        heap[slot] = 0.0
    running = 0.0
    for position in range(order.size):
        value = harm[order[position]]
        if count > 0 and value > heap[0]:
            running += value - heap[0]
            slot = 0
            while 2 * slot + 1 < count:
                child = 2 * slot + 1
                if child + 1 < count and heap[child + 1] < heap[child]:
                    child += 1
                if heap[child] >= value:
                    break
                heap[slot] = heap[child]
                slot = child
            heap[slot] = value
        tops[position] = running


@subroutine
def _divide(exact: Exact, work: Doubles, order: Integers) -> int:
    """Order the sources so that a first part may turn to distance, and the rest to price.

    If a source that turned to price gained more from distance than one that turned to distance, the
    two could swap. So the best reply splits the sources sorted by that gain; try every split.
    """
    n = order.size
    for i in range(n):
        work[2, i] = work[1, i] - work[0, i]
    sort_down(work[2], order, n - n, n)  # A plain 0 would cost Numba one more compilation.
    _running_tops(work[1], order, int(exact.gamma_price), work[2], work[4])
    for i in range(n // 2):
        order[i], order[n - 1 - i] = order[n - 1 - i], order[i]
    _running_tops(work[0], order, int(exact.gamma), work[3], work[4])
    split, most = 0, work[2, n - 1]
    for first in range(1, n + 1):
        harm = work[3, first - 1] + (work[2, n - 1 - first] if first < n else 0.0)
        if harm > most:
            split, most = first, harm
    return split


@subroutine
def _deviate(
    exact: Exact, means: Doubles, sign: float, weights: Doubles, work: Doubles, order: Integers
) -> None:
    n = exact.demand.size
    for i in range(n):
        order[i] = i
        if exact.model == DEMAND:
            work[0, i] = exact.swing[i] * abs(means[0, i])
        else:
            work[0, i] = sign * exact.demand[i] * (means[1, i] - means[0, i])
            work[1, i] = sign * exact.demand[i] * (means[2, i] - means[0, i])
            if exact.model != PER_SCENARIO:
                work[2, i] = work[0, i]
                work[0, i] = work[0, i] if work[0, i] > work[1, i] else work[1, i]
    split = _divide(exact, work, order) if exact.model == PER_SCENARIO else n
    for part in range(2):
        start, end = (split, n) if part else (0, split)
        left = exact.gamma_price if part else exact.gamma
        sort_down(work[part], order, start, end)
        for position in range(start, end):
            i = order[position]
            if left <= 0 or work[part, i] <= 0:
                break
            if exact.model == DEMAND:
                change = exact.swing[i] * (left if left < 1 else 1.0)
                weights[0, i] += change if sign * means[0, i] > 0 else -change
            else:
                to_price = part if exact.model == PER_SCENARIO else int(work[1, i] > work[2, i])
                weights[0, i], weights[1 + to_price, i] = 0.0, exact.demand[i]
            left -= 1


@subroutine
def worst_case(
    exact: Exact, means: Doubles, sign: float, weights: Doubles, work: Doubles, order: Integers
) -> float:
    """Write the weights that make ``sign`` × the weighted sum of `means` largest; return that sum.

    `means` and `weights` are by scenario and source. `work` has five rows of sources.
    """
    scenarios, n = exact.rivals.shape[1], exact.demand.size
    for scenario in range(scenarios):
        for i in range(n):
            weights[scenario, i] = 0.0 if scenario else exact.demand[i]
    if exact.model != NOMINAL:
        _deviate(exact, means, sign, weights, work, order)
    value = 0.0
    for scenario in range(scenarios):
        for i in range(n):
            value += weights[scenario, i] * means[scenario, i]
    return value
