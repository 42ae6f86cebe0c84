"""One thread's working memory for the node in hand."""

from typing import NamedTuple

import numpy as np

from nhlp_geo.solvers.search.kernels.simd import Doubles, Integers, Singles, zero_lanes
from nhlp_geo.solvers.search.kernels.tables import Tables

#: The columns of `Slate.areas`: of ``sites[START:END]``, COUNT open.
START, END, COUNT = range(3)

#: The rows of `Slate.notes`, by column of the problem. SHARE is the site's part in the fractional
#: plan, and LEANING its logarithm but for a constant. TOLL prices the site's limits on dwellings.
#: A node hands the rows before SHARE to its children.
LEANING, TOLL, SHARE = range(3)
#: What the last pass found: the score, its fall per unit of the budget's price, and the sales.
SCORE, SLOPE, SOLD = range(3, 6)
#: Scores averaged over passes, those of the best bound so far, and those of the pass before.
MEAN, BEST, LAST = range(6, 9)
#: Scratch.
STEP, KEY = range(9, 11)

#: The entries of `Slate.dials`: the budget's price, the step size of LEANING, whether `memory`
#: holds an earlier pass, then the best bound and its constant. Children get those before BOUND.
PRICE, PACE, WARM, BOUND, OFFSET = range(5)

#: The items of `Slate.rows`. See `scoring` for the first two, and `ranges` for the others.
CURVE, TILT, LOW_REST, LOW_LAST, HIGH_REST, HIGH_LAST = range(6)
#: Area 0 has no use for four of those. It keeps, for `splitting`, the fractional plan's W and the
#: factors of a site's weight, weight × cost and gain in its S_j.
BY_WEIGHT, BY_COST, BY_GAIN, MASS = CURVE, TILT, LOW_LAST, HIGH_LAST

#: The items of `Slate.memory`: the fractional plan's mean reward and cost, CURVE and TILT summed
#: over the places of a plan, and the last step size of TILT, signed. Children get them all.
REWARD, OUTLAY, SPAN, SHIFT, RATE = range(5)

#: The items of `Slate.moments`, under the shares: an area's totals of weight, gain, cost and toll,
#: its means of 1/ω and ω, and the scatter of its sites' shares of buyers.
WEIGHTS, GAINS, COSTS, TOLLS, INVERSE, DIRECT, SCATTER = range(7)

#: `Slate.census` counts plans by score, in this many bins.
BINS = 32


class Slate(NamedTuple):
    """A node, the state of its bound, and scratch space."""

    sites: Integers
    areas: Integers  # the first holds the sites that are in every plan, and may be empty
    notes: Doubles
    dials: Doubles
    slack: Doubles  # by area: how much of the bound is owed to its sites being unlike
    rows: Singles  # area, block, item
    memory: Singles  # item, block
    moments: Singles  # area, item: for the block in hand
    running: Singles  # position in `sites`, item: running sums
    brief: Singles  # by position: the site's share, cost and toll
    census: Doubles
    sums: Singles  # depth, block, item: see `estimates`
    slots: Integers  # scratch by place in a plan
    tallies: Doubles  # likewise


def new_slate(tables: Tables) -> Slate:
    """Set up a slate that fits any node."""
    columns, blocks, depth = len(tables.twin), len(tables.rough.demand), tables.longest + 2
    return Slate(
        sites=np.zeros(columns, np.int64),
        areas=np.zeros((depth, 3), np.int64),
        notes=np.zeros((KEY + 1, columns)),
        dials=np.zeros(OFFSET + 1),
        slack=np.zeros(depth),
        rows=zero_lanes(depth, blocks, HIGH_LAST + 1),
        memory=zero_lanes(RATE + 1, blocks),
        moments=zero_lanes(depth, SCATTER + 1),
        running=zero_lanes(columns, 3),
        brief=np.zeros((columns, 3), np.float32),
        census=np.zeros((depth, BINS)),
        sums=zero_lanes(depth, blocks, 3),
        slots=np.zeros((5, depth), np.int64),
        tallies=np.zeros((4, depth)),
    )
