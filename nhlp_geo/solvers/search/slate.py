"""One thread's working memory for the node in hand."""

from typing import NamedTuple

import numpy as np

from nhlp_geo.solvers.search.lanes import Doubles, Integers, Singles, zero_lanes
from nhlp_geo.solvers.search.tables import Tables

#: The columns of `Slate.areas`: of ``sites[START:END]``, COUNT open.
START, END, COUNT = range(3)
#: The rows of `Slate.notes`, by column of the problem. A node hands the first two to its children.
LEANING, TOLL, SHARE, SCORE, SLOPE, SOLD, MEAN, BEST, LAST, STEP, KEY = range(11)
#: The entries of `Slate.dials`. A node hands the first two to its children.
PRICE, PACE, BOUND, OFFSET, SPLIT_AREA, SPLIT_AT = range(6)
#: What `Slate.rows` holds for each area and block of rows.
CURVE, TILT, LOW_REST, LOW_LAST, HIGH_REST, HIGH_LAST = range(6)
#: The rows of `Slate.census` have this many bins.
BINS = 32
KNOBS = np.zeros(40)


class Slate(NamedTuple):
    """A node, the state of its bound, and scratch space."""

    sites: Integers
    areas: Integers  # the first holds the sites that are in every plan, and may be empty
    notes: Doubles
    dials: Doubles
    slack: Doubles  # by area: how much of the bound is owed to its sites being unlike
    rows: Singles  # area, block, item
    means: Singles  # rewards, costs; by block
    sums: Singles  # depth, block, item: see `estimates`
    moments: Singles  # scratch by area
    running: Singles  # scratch by position in `sites`
    brief: Singles  # by position: the share, cost and toll of the site, ready to be spread
    census: Doubles
    slots: Integers
    tallies: Doubles
    knobs: Doubles


def new_slate(tables: Tables) -> Slate:
    """Set up a slate that fits any node."""
    columns, blocks, depth = len(tables.twin), len(tables.rough.demand), tables.longest + 2
    return Slate(
        sites=np.zeros(columns, np.int64),
        areas=np.zeros((depth, 3), np.int64),
        notes=np.zeros((KEY + 1, columns)),
        dials=np.zeros(SPLIT_AT + 3),
        slack=np.zeros(depth),
        rows=zero_lanes(depth, blocks, HIGH_LAST + 1),
        means=zero_lanes(2, blocks),
        sums=zero_lanes(depth, blocks, 3),
        moments=zero_lanes(depth, 8),
        running=zero_lanes(columns, 3),
        brief=np.zeros((columns, 3), np.float32),
        census=np.zeros((depth, BINS)),
        slots=np.zeros((5, depth), np.int64),
        tallies=np.zeros((4, depth)),
        knobs=KNOBS,
    )
