"""One thread's working memory for the node in hand."""

from typing import NamedTuple

import numpy as np

from nhlp_geo.solvers.search.kernels.simd import Doubles, Integers, Singles, zero_vectors
from nhlp_geo.solvers.search.kernels.tables import Tables

#: The columns of `areas`: of ``sites[START:END]``, COUNT open.
START, END, COUNT = range(3)

#: The rows of `by_site`, by column of the problem. SHARE is the site's part in the fractional
#: plan, and LOG_SHARE its logarithm but for a constant. TOLL prices the site's limits on dwellings.
#: A node hands the rows before SHARE to its children.
LOG_SHARE, TOLL, SHARE = range(3)
#: What the last pass found: the score, its fall per unit of the budget's price, and the sales.
SCORE, SLOPE, SOLD = range(3, 6)
#: Scores averaged over passes, those of the best bound so far, and those of the pass before.
MEAN, BEST, LAST = range(6, 9)
#: Scratch.
STEP, KEY = range(9, 11)

#: The entries of `scalars`: the budget's price, the step size of LOG_SHARE, whether `history`
#: holds an earlier pass, then the best bound and its constant. Children get those before BOUND.
PRICE, STEP_SIZE, WARM, BOUND, OFFSET = range(5)

#: The items of `rows`. See `site_scores` for the first two, and `ranges` for the others.
CURVE, TILT, LOW_REST, LOW_LAST, HIGH_REST, HIGH_LAST = range(6)
#: Area 0 has no use for four of those. It keeps, for `branching`, the fractional plan's W and the
#: factors of a site's weight, weight × cost and gain in its S_j.
BY_WEIGHT, BY_COST, BY_GAIN, MASS = CURVE, TILT, LOW_LAST, HIGH_LAST

#: The items of `history`: the fractional plan's mean reward and cost, CURVE and TILT summed
#: over the places of a plan, and the last step size of TILT, signed. Children get them all.
REWARD, OUTLAY, SPAN, SHIFT, RATE = range(5)

#: The items of `moments`, under the shares: an area's totals of weight, gain, cost and toll,
#: its means of 1/ω and ω, and the scatter of its sites' shares of buyers.
WEIGHTS, GAINS, COSTS, TOLLS, INVERSE, DIRECT, SCATTER = range(7)

#: `histogram` counts plans by score, in this many bins.
BINS = 32


class Workspace(NamedTuple):
    """A node, the state of its bound, and scratch space."""

    sites: Integers
    areas: Integers  # the first holds the sites that are in every plan, and may be empty
    by_site: Doubles
    scalars: Doubles
    slack: Doubles  # by area: how much of the bound is due to its sites being unlike
    rows: Singles  # area, block, item
    history: Singles  # item, block
    moments: Singles  # area, item: for the block in hand
    running: Singles  # position in `sites`, item: running sums
    packed: Singles  # by position: the site's share, cost and toll
    histogram: Doubles
    sums: Singles  # depth, block, item: see `estimates`
    slots: Integers  # scratch by place in a plan
    partials: Doubles  # likewise


def new_workspace(tables: Tables) -> Workspace:
    """Set up a workspace that fits any node."""
    columns, blocks, depth = len(tables.twin), len(tables.approx.demand), tables.longest + 2
    return Workspace(
        sites=np.zeros(columns, np.int64),
        areas=np.zeros((depth, 3), np.int64),
        by_site=np.zeros((KEY + 1, columns)),
        scalars=np.zeros(OFFSET + 1),
        slack=np.zeros(depth),
        rows=zero_vectors(depth, blocks, HIGH_LAST + 1),
        history=zero_vectors(RATE + 1, blocks),
        moments=zero_vectors(depth, SCATTER + 1),
        running=zero_vectors(columns, 3),
        packed=np.zeros((columns, 3), np.float32),
        histogram=np.zeros((depth, BINS)),
        sums=zero_vectors(depth, blocks, 3),
        slots=np.zeros((5, depth), np.int64),
        partials=np.zeros((4, depth)),
    )
