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
#: Those scores blended over passes, and those of the pass before; the toll, blended likewise.
MEAN, LAST, MEAN_TOLL = range(6, 9)
#: Rigorous scores: the latest, and those of the best bound so far.
FULL, BEST = range(9, 11)
#: Scratch.
STEP, KEY = range(11, 13)
#: The part of SCORE, SLOPE and SOLD, in three rows, that the light blocks gave when last tuned.
LIGHT = 13

#: The entries of `scalars`: the budget's price, the step size of LOG_SHARE, whether `history`
#: holds an earlier pass, then the best bound and its constant. Children get those before BOUND.
PRICE, STEP_SIZE, WARM, BOUND, OFFSET = range(5)
#: The blended price, and how many roundings the blended weights of the adversary carry.
MEAN_PRICE, BLENDS = range(5, 7)
#: Likewise, in three entries, the light blocks' constant, spending and buyers that pay no toll.
LIGHT_TOTALS = 7

#: The items of `rows`. See `tuning` for the first two, and `ranges` for the others.
CURVE, TILT, LOW_REST, LOW_LAST, HIGH_REST, HIGH_LAST = range(6)
#: The q_a of `site_scores`, and its e_a but for an even part: of the last pass, then blended.
Q, E, MEAN_Q, MEAN_E = range(6, 10)
#: Area 0 has no use for those. It keeps, for `branching`, the factors of a site's weight,
#: weight × cost and gain in its S_j.
BY_WEIGHT, BY_COST, BY_GAIN = Q, E, MEAN_Q

#: `levers` holds the other parameters of `site_scores`: of the last pass, then blended.
LATEST, BLENDED = range(2)
#: Its items: T, the adversary's weights on rewards and on priced costs, c, and the unit of weight.
LEVEL, WORTH, PRICED, CAP, MASS = range(5)

#: The items of `history`: the fractional plan's mean reward and cost, CURVE and TILT summed over
#: the places of a plan, the last step size of TILT, signed, and a usual W. Children get them all.
REWARD, OUTLAY, SPAN, SHIFT, RATE, USUAL = range(6)

#: The items of `moments`, under the shares: an area's totals of weight, gain, cost and toll,
#: its means of 1/ω and h, and the scatter of its sites' shares of buyers.
WEIGHTS, GAINS, COSTS, TOLLS, INVERSE, DIRECT, SCATTER = range(7)

#: Sums are carried over to double precision after this many blocks.
BATCH = 16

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
    levers: Singles  # LATEST or BLENDED, block, item
    batch: Singles  # block of a batch, item: see `site_scores`
    heavy: Integers  # by block: 1 if it is tuned at every pass, else 0
    seen: Singles  # rewards or costs, block: the rows' means, for the adversary to reply to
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
        by_site=np.zeros((LIGHT + 3, columns)),
        scalars=np.zeros(LIGHT_TOTALS + 3),
        slack=np.zeros(depth),
        rows=zero_vectors(depth, blocks, MEAN_E + 1),
        levers=zero_vectors(2, blocks, MASS + 1),
        batch=zero_vectors(BATCH, 16),
        heavy=np.zeros(blocks, np.int64),
        seen=zero_vectors(2, blocks),
        history=zero_vectors(USUAL + 1, blocks),
        moments=zero_vectors(depth, SCATTER + 1),
        running=zero_vectors(columns, 3),
        packed=np.zeros((columns, 3), np.float32),
        histogram=np.zeros((depth, BINS)),
        sums=zero_vectors(depth, blocks, 3),
        slots=np.zeros((5, depth), np.int64),
        partials=np.zeros((4, depth)),
    )
