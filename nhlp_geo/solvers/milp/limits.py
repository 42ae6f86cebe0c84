"""Which problems the MILP refuses, and a bound that needs no solver."""

import numpy as np

from nhlp_geo.arguments import Indices
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.model import Problem

#: The most rows of type (16): one per source, ordered pair of sites and table of utilities.
MAX_ROWS = 500_000
#: The widest difference between two utilities of one source. Its exponential is a coefficient.
MAX_SPREAD = 12.0


def in_play(problem: Problem) -> tuple[Indices, Indices]:
    """Return the sources that have buyers and the sites that are not excluded."""
    return np.flatnonzero(problem.demand), np.flatnonzero(problem.role != "excluded")


def check_limits(problem: Problem) -> None:
    """Refuse a MILP that is too large, or that a solver's tolerances would get wrong."""
    if not isinstance(problem, Problem):
        message = tr("A MILP is made from a Problem, not a {kind}. That of a plan is plan.problem.")
        raise InputError(message, kind=type(problem).__name__)
    sources, sites = in_play(problem)
    tables = [problem.utility, *problem.scenarios.values()]
    rows = len(tables) * sources.size * sites.size * (sites.size - 1)
    if rows > MAX_ROWS:
        message = tr(
            "The MILP for {sources:,} sources and {sites:,} sites would have {rows:,} rows, over "
            "the limit of {most:,}. Use `method=search`, which is exact too and far faster, or "
            "keep fewer sites."
        )
        raise InputError(message, sources=sources.size, sites=sites.size, rows=rows, most=MAX_ROWS)
    spread = np.max([np.ptp(table[np.ix_(sources, sites)], axis=1) for table in tables], axis=0)
    if spread.max() > MAX_SPREAD:
        message = tr(
            "The utilities of source {i} (counting from 0) span {span:.4g}, and beyond {most:g} a "
            "MILP solver's rounding can give wrong answers. Use `method=search`, which is exact "
            "for any utilities."
        )
        raise InputError(message, i=sources[spread.argmax()], span=spread.max(), most=MAX_SPREAD)


def simple_bound(problem: Problem) -> float:
    """Give every buyer their best site.

    A mean is at most its largest term, and a worst case is at most the nominal one.
    """
    if problem.objective == "sales":
        return 1.0
    best = problem.utility[:, in_play(problem)[1]].max(axis=1)
    return float(np.average(best, weights=problem.demand))
