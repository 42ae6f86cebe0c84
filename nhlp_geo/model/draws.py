"""Random points of an uncertainty set."""

from collections.abc import Mapping

import numpy as np

from nhlp_geo.model.problem import Problem, demand_swing
from nhlp_geo.model.uncertainty import SCENARIOS, DemandUncertainty


def drawn_problem(problem: Problem, number: int, *, seed: int, all_sources: bool) -> Problem:
    """Return the certain problem in which one draw has come true.

    Gamma sources, picked at random, deviate: in demand uniformly within their range, or in
    preference to either scenario with equal odds. A draw depends on its seed and number alone.
    """
    uncertainty, size = problem.uncertainty, len(problem.demand)
    if uncertainty is None:
        return problem
    random = np.random.default_rng([seed, number])
    rank = random.permutation(size)
    if isinstance(uncertainty, DemandUncertainty):
        extent = 1 if all_sources else np.clip(uncertainty.gamma - rank, 0, 1)
        change = demand_swing(problem) * extent * random.uniform(-1, 1, size)
        return problem.replace(demand=problem.demand + change, uncertainty=None)
    if isinstance(uncertainty.gamma, Mapping) and not all_sources:
        counts = [min(uncertainty.gamma[name], size) for name in SCENARIOS]
        # Shuffled, so that neither scenario is served first when the sources run out.
        tickets = random.permutation(np.repeat([0, 1], counts))
        scenario = np.concatenate([tickets, np.full(size, -1)])[rank]
    else:
        moves = all_sources or rank < uncertainty.gamma  # type: ignore[operator]
        scenario = np.where(moves, random.integers(2, size=size), -1)
    utility = problem.utility.copy()
    for index, name in enumerate(SCENARIOS):
        utility[scenario == index] = problem.scenarios[name][scenario == index]
    return problem.replace(utility=utility, uncertainty=None)
