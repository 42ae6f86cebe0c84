"""Who would like to live at each site, and who does."""

import numpy as np
from numpy.typing import ArrayLike

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.model.allocation.evaluation import checked_sizes, log_access, on_offer
from nhlp_geo.model.allocation.problem import AllocationProblem

_ROUNDS = 5000
_BLOCK = 256


def pressure(problem: AllocationProblem, sizes: ArrayLike) -> Floats:
    """Return the would-be buyers per dwelling at every site, open or not; 1 is the average.

    It is the gradient of the nominal objective, times all the dwellings on offer.
    """
    built = checked_sizes(problem, sizes)
    logs, share = log_access(problem, built), problem.demand / problem.demand.sum()
    gradient = np.zeros(built.size)
    for start in range(0, share.size, _BLOCK):
        rows = slice(start, start + _BLOCK)
        with np.errstate(under="ignore"):
            appeal = np.exp(np.minimum(problem.utility[rows] - logs[rows, None], 600))
            gradient += (share[rows, None] * appeal).sum(axis=0)
    return np.asarray(gradient * on_offer(problem, built)[1].sum())


def flows(problem: AllocationProblem, sizes: ArrayLike) -> tuple[Indices, Floats]:
    """Return the columns on offer (ours, then the competitors') and their occupants by source.

    Each site is exactly full, and each source has its share of all the dwellings.
    """
    offered, stock = on_offer(problem, checked_sizes(problem, sizes))
    housed = problem.demand * stock.sum() / problem.demand.sum()
    utility = problem.utility[:, offered]
    utility = utility - utility.max(axis=1, keepdims=True)
    # The floor lets any source fill any site, however far apart the utilities are.
    appeal = np.exp(np.maximum(utility - utility.max(axis=0), -200))
    by_site = stock
    for _ in range(_ROUNDS):
        by_source = housed / (appeal @ by_site)
        before, by_site = by_site, stock / (by_source @ appeal)
        if np.abs(by_site / before - 1).max() < 1e-11:
            break
    return offered, by_source[:, None] * appeal * by_site
