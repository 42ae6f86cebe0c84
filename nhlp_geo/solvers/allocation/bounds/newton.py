"""One step of a primal-dual interior-point method, in compiled kernels.

The variables x are, for each site, the weight α on its largest size; for each free site, the
weight β on its least; and the adversary's prices. So a free site has the opening α + β ≤ 1.
`primal` holds x, each site's slack, and each row's shortfall and excess; `dual` their prices.
A row may be broken at the price `PENALTY`, so that there is always a solution.
"""

import math

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.compiling import kept_on_disk
from nhlp_geo.solvers.allocation.bounds.kernels import kernel

PENALTY = 1e4


@kept_on_disk
@kernel
def to_weights(
    curvature: Floats, gradient: Floats, span: Floats, least: Floats, system: Floats, slope: Floats
) -> None:
    """Turn derivatives by size and opening into derivatives by α and β. `curvature` is spoilt."""
    sites, count = span.size, gradient.size
    first = sites - least.size
    for r in range(count + 1):
        line = curvature[r] if r < count else gradient
        for j in range(first):
            line[j] *= span[j]
        for j in range(first, sites):
            y = j + least.size
            line[j], line[y] = line[j] * span[j] + line[y], line[j] * least[j - first] + line[y]
    for j in range(sites):
        y = j + least.size
        for c in range(count):
            system[j, c] = curvature[j, c] * span[j]
        if j >= first:
            for c in range(count):
                system[j, c] += curvature[y, c]
                system[y, c] = curvature[j, c] * least[j - first] + curvature[y, c]
    for c in range(count):
        slope[c] = gradient[c]


@kept_on_disk
@kernel
def shortfall(
    slope: Floats, rows: Floats, limit: Floats, price: Floats, x: Floats, sites: int, free: int
) -> tuple[float, float]:
    """Return how much more the tangent and the prices allow than x, and how far x breaks a row."""
    more, broken, net = 0.0, 0.0, slope[: sites + free].copy()
    for r in range(limit.size):
        slack = limit[r]
        for c in range(net.size):
            slack -= rows[r, c] * x[c]
            net[c] -= price[r] * rows[r, c]
        more += price[r] * slack
        broken = max(broken, abs(slack) if r == 0 else -slack)
    for j in range(sites):
        more += max(0.0, net[j], net[j + free] if j >= sites - free else 0.0)
    for c in range(net.size):
        more -= net[c] * x[c]
    return more, broken


@kept_on_disk
@kernel
def step(  # noqa: C901 - loops, which compile much faster than array expressions
    system: Floats,
    slope: Floats,
    rows: Floats,
    limit: Floats,
    primal: Floats,
    dual: Floats,
    free: int,
    target: float,
    predict: bool,
    move: Floats,
    dual_move: Floats,
) -> float:
    """Fill in Newton's direction toward primal × dual = `target`, and return its longest step.

    With `predict`, Mehrotra's rule sets the target, and `target` is its least value.
    """
    count, width = rows.shape
    short = primal.size - 2 * count
    sites, over = short - width, short + count
    for c in range(width):
        system[c, c] += dual[c] / primal[c]
    for j in range(sites):
        stiffness = dual[width + j] / primal[width + j]
        system[j, j] += stiffness
        if j >= sites - free:
            system[j + free, j] += stiffness
            system[j + free, j + free] += stiffness
    for r in range(count):
        for c in range(width + r):
            system[width + r, c] = rows[r, c] if c < width else 0.0
        give = primal[short + r] / dual[short + r] + primal[over + r] / dual[over + r]
        system[width + r, width + r] = -give
    _factor(system, width)
    aim, solution, length = np.empty(primal.size), np.empty(width + count), 0.0
    for v in range(primal.size):
        aim[v] = 0.0 if predict else target / primal[v]
    for last in (not predict, True):
        for c in range(width):
            solution[c] = slope[c] + aim[c]
            if c < sites + free:
                solution[c] -= aim[width + (c if c < sites else c - free)]
        for r in range(count):
            s, e = short + r, over + r
            left = limit[r] - primal[s] + primal[e]
            for c in range(width):
                left -= rows[r, c] * primal[c]
                solution[c] -= rows[r, c] * (dual[s] - (PENALTY if r == 0 else 0.0))
            left -= (aim[s] - dual[s]) * primal[s] / dual[s]
            solution[width + r] = left + (aim[e] - dual[e]) * primal[e] / dual[e]
        _solve(system, width, solution)
        for c in range(width):
            move[c] = solution[c]
        for j in range(sites):
            move[width + j] = -move[j] - (move[j + free] if j >= sites - free else 0.0)
        for v in range(short):
            dual_move[v] = aim[v] - dual[v] - dual[v] / primal[v] * move[v]
        for v in range(short, primal.size):
            dual_move[v] = solution[width + v - short] if v < over else -dual_move[v - count]
            move[v] = (aim[v] - dual[v] - dual_move[v]) * primal[v] / dual[v]
        steepest = 1e-30
        for v in range(primal.size):
            steepest = max(steepest, -move[v] / primal[v], -dual_move[v] / dual[v])
        length = 1 / steepest
        if last:
            break
        now, then, reach = 0.0, 0.0, min(length, 1.0)
        for v in range(primal.size):
            now += primal[v] * dual[v]
            then += (primal[v] + reach * move[v]) * (dual[v] + reach * dual_move[v])
        target = max(target, min(then / now, 1.0) ** 3 * now / primal.size)
        for v in range(primal.size):
            aim[v] = (target - reach * move[v] * dual_move[v]) / primal[v]
    return length


@kept_on_disk
@kernel
def advance(primal: Floats, move: Floats, length: float, sites: int, free: int) -> None:
    """Take a step, in which a site that is closing changes its size only as Newton meant it to.

    Along a straight line, the ratio of α to α + β would overshoot as much as their sum shrinks.
    """
    for v in range(primal.size):
        primal[v] += length * move[v]
    for j in range(sites - free, sites):
        k = j + free
        now, change = primal[j] + primal[k], length * (move[j] + move[k])
        if change < 0:
            kept = now / (now - change)
            for v in (j, k):
                primal[v] = kept * (primal[v] + (1 - kept) * (primal[v] - length * move[v]))


@kept_on_disk
@kernel
def _factor(system: Floats, positive: int) -> None:
    """Factor the lower triangle as L S Lᵀ, where S is 1 for the first `positive` and then -1."""
    for r in range(system.shape[0]):
        line = system[r]
        for c in range(r + 1):
            other, total = system[c], 0.0
            for k in range(min(c, positive)):
                total += line[k] * other[k]
            for k in range(positive, c):
                total -= line[k] * other[k]
            left = line[c] - total if c < positive else total - line[c]
            if c < r:
                line[c] = left / other[c]
            else:
                line[c] = math.sqrt(max(left, 1e-14 * (abs(line[c]) + abs(total)), 1e-100))


@kept_on_disk
@kernel
def _solve(factor: Floats, positive: int, vector: Floats) -> None:
    for r in range(vector.size):
        total = 0.0
        for k in range(r):
            total += factor[r, k] * vector[k]
        vector[r] = (vector[r] - total) / factor[r, r]
    for r in range(positive, vector.size):
        vector[r] = -vector[r]
    for r in range(vector.size - 1, -1, -1):
        known = vector[r] = vector[r] / factor[r, r]
        for k in range(r):
            vector[k] -= factor[r, k] * known
