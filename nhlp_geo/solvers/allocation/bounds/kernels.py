"""The passes over sources × sites.

A row has the background B, and site j adds v = appeal × size if it opens. For any threshold
T ≥ 0, with Z = B + T,

    ln(B + Σ v) ≤ ln Z − T / Z + Σ ψ(v)
    ψ(v) = v / Z up to T, and ln((B + v) / Z) + T / Z beyond

The tangent at Z overstates the logarithm by a convex amount. Its part beyond Z is 0 at B, so it
is superadditive in the v: each site can be charged for what it alone would overstate.
"""

import math

import numba
import numpy as np

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.compiling import kept_on_disk

# Sums may be reordered: the margin on the bound holds for any order.
kernel = numba.njit(nogil=True, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")


@kept_on_disk
@kernel
def expand(  # noqa: C901 - one pass, while the row is in the cache
    appeal: Floats,
    background: Floats,
    weight: Floats,
    size: Floats,
    opening: Floats,
    threshold: Floats,
    value: Floats,
    gradient: Floats,
    curvature: Floats,
    coupling: Floats,
    slopes: Floats,
) -> None:
    """Find each row's best threshold and relaxed ln(access), and the weighted derivatives.

    The variables are the `size` of each site (column), then the `opening` of the last ones, which
    are free. Minus the Hessian is `curvature`, plus couplingᵀ coupling among the sizes. `slopes`
    gets each row's own gradient, unless it has no rows.
    """
    sites, free = size.size, opening.size
    first = sites - free
    full, large = np.empty(free), np.empty(free, np.intp)
    for j in range(free):
        full[j] = size[first + j] / opening[j]
    gradient[:] = 0
    curvature[:] = 0
    for i in range(appeal.shape[0]):
        row, base, count, share = appeal[i], background[i], 0, 0.0
        rest, tail = coupling[i], row[first:]
        level = 0.0
        for j in range(sites):
            rest[j] = row[j]
            level += row[j] * size[j]
        # T solves Σ min(appeal × size, opening × T) = T. From above, each round only lowers it.
        while True:
            before = count
            for j in range(free):
                if tail[j] * full[j] > level and rest[first + j] > 0:
                    rest[first + j], large[count] = 0, j
                    share += opening[j]
                    count += 1
            if count == before:
                break
            level = 0.0
            for j in range(sites):
                level += rest[j] * size[j]
            level /= max(1 - share, 1e-12)
        inverse = 1 / (base + level)
        threshold[i], value[i] = level, -math.log(inverse)
        root = math.sqrt(weight[i] / max(1 - share, 1e-9)) * inverse
        if slopes.shape[0]:
            for j in range(sites + free):
                slopes[i, j] = rest[j] * inverse if j < sites else 0.0
        pull = weight[i] * inverse
        for j in range(sites):
            gradient[j] += pull * rest[j]
            rest[j] *= root
        for at in range(count):
            j = large[at]
            s, y = first + j, sites + j
            by_size = tail[j] / (base + tail[j] * full[j])
            rise = math.log((base + tail[j] * full[j]) * inverse)
            by_open = rise + level * inverse - by_size * full[j]
            value[i] += opening[j] * rise
            gradient[s] += weight[i] * by_size
            gradient[y] += weight[i] * by_open
            if slopes.shape[0]:
                slopes[i, s], slopes[i, y] = by_size, by_open
            bend = weight[i] * by_size * by_size / opening[j]
            curvature[s, s] += bend
            curvature[y, s] -= bend * full[j]
            curvature[y, y] += bend * full[j] * full[j]
            line, link = curvature[y], root * level
            for other in range(sites):
                line[other] += link * rest[other]
            for other in range(count):
                line[sites + large[other]] += link * link
    for y in range(sites, sites + free):
        for s in range(sites):
            curvature[s, y] = curvature[y, s]


@kept_on_disk
@kernel
def site_gains(  # noqa: C901 - as for `expand`
    appeal: Floats,
    sites: Indices,
    background: Floats,
    threshold: Floats,
    weight: Floats,
    low: Floats,
    high: Floats,
    price: Floats,
    gain: Floats,
    best: Floats,
) -> None:
    """Bound the most that Σ weight × ψ − price × size reaches at each of `sites`, and say where.

    The function is concave, so the tangent at the last size tried bounds it over the bracket that
    holds its peak, however early the search ends.
    """
    rows = background.size
    inverse, pull, large = np.empty(rows), np.empty(rows), np.empty((5, rows))
    for i in range(rows):
        inverse[i] = 1 / (background[i] + threshold[i])
        pull[i] = weight[i] * inverse[i]
    for j in sites:
        column, left, right = appeal[j], low[j], high[j]
        linear, count = 0.0, 0
        for i in range(rows):
            linear += pull[i] * column[i] if column[i] * right <= threshold[i] else 0.0
        for i in range(rows):
            if column[i] * right > threshold[i]:
                large[0, count], large[1, count] = column[i], background[i]
                large[2, count], large[3, count] = threshold[i], weight[i]
                large[4, count] = inverse[i]
                count += 1
        linear -= price[j]
        size, slope, tried_least = right, 0.0, False
        for attempt in range(60):
            slope, bend = linear, 0.0
            for at in range(count):
                added = large[0, at] * size
                term = large[0, at] / (large[1, at] + max(added, large[2, at]))
                slope += large[3, at] * term
                bend += large[3, at] * term * term if added > large[2, at] else 0.0
            if slope > 0:
                left = size
            else:
                right = size
            if abs(slope) * (right - left) < 1e-9 or attempt == 59:
                break
            size += slope / max(bend, 1e-30)
            if size <= low[j] and left == low[j] and not tried_least:
                size, tried_least = left, True
            elif not left < size < right:
                size = (left + right) / 2
        total = linear * size + abs(slope) * (right - left)
        for at in range(count):
            added = large[0, at] * size
            total += large[3, at] * min(added, large[2, at]) * large[4, at]
            if added > large[2, at]:
                total += large[3, at] * math.log((large[1, at] + added) * large[4, at])
        gain[j], best[j] = total, size


@kept_on_disk
@kernel
def spread_ways(
    slopes: Floats,
    mean: Floats,
    rows: Indices,
    buyers: Floats,
    counted: Floats,
    stiffness: Floats,
    spread: Floats,
) -> None:
    """Fill `spread`, whose square is the scatter of each source's ways, weighted by `stiffness`.

    A way's slope is over the variables, then the tolls. By Welford's update, each way but the
    first adds one line.
    """
    (ways, sources), own = rows.shape, mean.size
    centre = np.empty(spread.shape[1])
    for i in range(sources):
        centre[:], total = 0, 0.0
        for w in range(ways):
            line, slope = spread[i * (ways - 1) + max(w - 1, 0)], slopes[rows[w, i]]
            scale, part = buyers[w, i], stiffness[w, i] / (total + stiffness[w, i])
            for c in range(own):
                line[c] = scale * (slope[c] - mean[c])
            for c in range(own, line.size):
                line[c] = counted[c - own, w]
            root = math.sqrt(total * part)
            for c in range(line.size):
                apart = line[c] - centre[c]
                centre[c] += part * apart
                line[c] = root * apart
            total += stiffness[w, i]
