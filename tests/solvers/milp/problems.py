"""Problems of a chosen size, which the MILP is slow to prove."""

import numpy as np

from nhlp_geo import Problem


def hard(sources, sites, max_sites=6):
    rng = np.random.default_rng(0)
    return Problem(
        utility=0.8 * rng.normal(size=(sources, sites)),
        demand=rng.integers(1, 400, sources),
        cost=rng.uniform(1, 5, sites),
        max_sites=max_sites,
    )
