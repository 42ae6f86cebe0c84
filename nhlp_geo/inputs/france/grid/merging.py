"""Merge squares into larger blocks, where the fewest households are moved the least."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nhlp_geo.inputs.tabular.cells import Floats

Integers = NDArray[np.int64]


def block_sides(
    x: Integers, y: Integers, side: Integers, households: Floats, most: int
) -> Integers:
    """Return the side of each square's block, so that there are at most `most` blocks.

    Blocks are those of a quadtree. They are split in the order of households × side, which
    measures how far their buyers are from where they are counted. That product is larger for a
    block than for any of its quarters, so a block is always split before them.
    """
    if len(x) <= most:
        return side
    sizes, members, scores, gains = [], [], [], []
    size, finer = int(side.min()), np.arange(len(x))
    while finer.max() > 0:
        size *= 2
        member = pd.factorize((x // size << 32) + y // size)[0]
        sizes.append(size)
        members.append(member)
        scores.append(np.bincount(member, households) * size)
        gains.append(np.bincount(member[np.unique(finer, return_index=True)[1]]) - 1)
        finer = member
    order = np.argsort(-np.concatenate(scores), kind="stable")
    whole = np.empty(len(order), bool)
    whole[order] = 1 + np.cumsum(np.concatenate(gains)[order]) > most
    starts = np.cumsum([0, *map(len, scores)])
    for size, member, gain, start in zip(sizes, members, gains, starts, strict=False):
        # A block with a single inhabited quarter is no larger than that quarter.
        side = np.where(whole[start + member] & (gain[member] > 0), size, side)
    return side
