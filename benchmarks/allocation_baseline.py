"""Allocation problems through general solvers, as the baseline of `allocation.py`.

Both cover the rules of the best known plans: sizes, a number of sites and a budget. Each returns
its best objective and its bound.
"""

import math
import time

import numpy as np

from nhlp_geo.arguments import Floats
from nhlp_geo.model.allocation import AllocationProblem, size_limits


def scaled(problem: AllocationProblem) -> tuple[Floats, Floats, float, Floats, Floats]:
    """Return appeals whose rows average 1, weights, what that takes off the objective, and limits.

    Sizes become shares of the dwellings. A source's access is then near 1, where tolerances work.
    """
    appeal, weight = np.exp(problem.utility), problem.demand / problem.demand.sum()
    unit = appeal.mean(axis=1)
    low, high = (each / problem.dwellings for each in size_limits(problem))
    offset = float(weight @ np.log(unit * problem.dwellings))
    return appeal / unit[:, None], weight, offset, low, high


def scip(problem: AllocationProblem, seconds: float) -> tuple[float, float]:
    """Hand the model to SCIP as it is written: a convex mixed-integer program."""
    from pyscipopt import Model, log, quicksum

    appeal, weight, offset, low, high = scaled(problem)
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/absgap": 1e-4})
    size = [model.addVar(ub=most) for most in high]
    opened = [model.addVar(vtype="B") for _ in high]

    def total(factors: Floats) -> object:
        return quicksum(factor * each for factor, each in zip(factors.tolist(), size, strict=True))

    for j, each in enumerate(size):
        model.addCons(each >= low[j] * opened[j])
        model.addCons(each <= high[j] * opened[j])
    model.addCons(quicksum(size) == 1)
    model.addCons(quicksum(opened) <= (problem.max_sites or len(size)))
    if problem.budget is not None:
        model.addCons(total(problem.cost * problem.dwellings / problem.budget) <= 1)
    for row, share in zip(appeal, weight, strict=True):
        access, value = model.addVar(lb=row.min(), ub=row.max()), model.addVar(lb=None, obj=share)
        model.addCons(access == total(row))
        model.addCons(value <= log(access))
    model.setMaximize()
    model.optimize()
    best = -math.inf
    if model.getNSols():
        best = weight @ np.log(appeal @ [model.getVal(each) for each in size])
    return best + offset, model.getDualbound() + offset


def outer_approximation(problem: AllocationProblem, seconds: float) -> tuple[float, float]:
    """Give HiGHS the tangents of each logarithm, and add those of each solution that it finds."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import bmat, csr_array, diags, eye

    deadline = time.monotonic() + seconds
    appeal, weight, offset, low, high = scaled(problem)
    n, m = appeal.shape
    # The columns are the sizes, the openings, the sources' access, and its logarithms.
    cost = problem.cost * problem.dwellings / (problem.budget or math.inf)
    ones, same = np.ones((1, m)), eye(n)
    blocks = [
        [ones, None, None, csr_array((1, n))],
        [None, ones, None, None],
        [cost[None], None, None, None],
        [eye(m), -diags(high), None, None],
        [-eye(m), diags(low), None, None],
        [csr_array(appeal), None, -same, None],
    ]
    least = np.r_[1, np.full(2 * m + 2, -np.inf), np.zeros(n)]
    most = np.r_[1, problem.max_sites or m, 1, np.zeros(2 * m + n)]
    rules = [LinearConstraint(bmat(blocks), least, most)]
    bounds = Bounds(
        np.r_[np.zeros(2 * m + n), np.full(n, -np.inf)],
        np.r_[np.ones(2 * m), np.full(2 * n, np.inf)],
    )
    best, bound, access, whole = -math.inf, math.inf, np.ones(n), False
    while bound - best > 1e-4 and (left := deadline - time.monotonic()) > 0:
        tangents = bmat([[csr_array((n, 2 * m)), -diags(1 / access), same]])
        rules.append(LinearConstraint(tangents, -np.inf, np.log(access) - 1))
        result = milp(
            np.r_[np.zeros(2 * m + n), -weight],
            integrality=np.repeat([0, whole, 0], [m, m, 2 * n]),
            bounds=bounds,
            constraints=rules,
            options={"time_limit": left, "mip_rel_gap": 1e-5},
        )
        if result.x is None:
            break
        access = appeal @ result.x[:m]
        value = weight @ np.log(access)
        bound = min(bound, -(result.mip_dual_bound if whole else result.fun))
        if whole or not (problem.max_sites or low.any()):
            best = max(best, value)
        # The first tangents come cheaply, from the linear relaxation.
        whole = whole or (bound - value < 1e-3 and best == -math.inf)
    return best + offset, bound + offset
