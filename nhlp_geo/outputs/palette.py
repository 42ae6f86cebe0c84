"""Colours that colour-blind readers can tell apart, and the classes of a choropleth."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

#: Okabe and Ito's colours, then three of Paul Tol's. Sites carry a number too.
SITE_COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
    "#56b4e9", "#332288", "#882255", "#f0e442", "#117733",
)  # fmt: skip
SPARE_SITE = "#3d4852"
COMPETITOR = "#8b939b"
INK = "#1d2733"
MUTED = "#5b6673"
RULE = "#dfe3e8"
LAND = "#eef0f2"
NO_DATA = "#b4b9bf"

#: One hue each, ordered by lightness, and soft enough for the sites' colours to stand out.
RAMPS = {
    "price": ("#fcf8ec", "#f2e6c8", "#e2cea4", "#cbb083", "#ad8f67"),
    "income": ("#eef7f3", "#cfe7de", "#a5cfc3", "#76aea4", "#4a8682"),
    "power": ("#f5f2f9", "#ded7ec", "#c0b5da", "#9d8fc1", "#7767a0"),
    "distance": ("#f0f4f9", "#d2dfec", "#abc2d9", "#809fc0", "#58799f"),
    "access": ("#fbfcf5", "#e2eedb", "#c0dbc4", "#97c1b3", "#6ba1a3"),
    "pressure": ("#ffffff", "#fdd9b5", "#f59b62", "#d1492e", "#7f1d1d"),
}


@dataclass(frozen=True)
class Classes:
    """A colour for each interval between two edges. An inner edge belongs to the class above."""

    edges: list[float]
    colours: list[str]
    digits: int = field(default=0, compare=False)

    def colour(self, value: float) -> str:
        """Return a value's colour. NaN has its own."""
        if math.isnan(value):
            return NO_DATA
        return self.colours[int(np.searchsorted(self.edges[1:-1], value, side="right"))]


def classes(values: ArrayLike, ramp: str, *, digits: int = 0) -> Classes | None:
    """Cut values at natural breaks, rounded to be read. Return None if all are missing.

    Pressure has fixed breaks round its average of 1, and a small access more digits.
    """
    known = np.asarray(values, dtype=float)
    known = known[np.isfinite(known)]
    if not known.size:
        return None
    if ramp == "pressure":
        top = max(2.5, math.ceil(10 * known.max()) / 10)
        return Classes([0, 0.5, 1, 1.5, 2, top], list(RAMPS[ramp]), 1)
    if ramp == "access":
        digits = sum(bool(known.max() < limit) for limit in (2, 20))
    low = math.floor(known.min() * 10**digits) / 10**digits
    high = math.ceil(known.max() * 10**digits) / 10**digits
    cuts = _natural_breaks(known)
    spread = max(cuts[-1] - cuts[0], 10.0**-digits)
    rounded = np.round(cuts, min(digits, -math.floor(math.log10(spread / 4))))
    inner = sorted({float(cut) for cut in rounded if known.min() < cut < high})
    if not inner and known.min() < (middle := round((low + high) / 2, digits)) < high:
        inner = [middle]
    shades = np.linspace(0, 4, len(inner) + 1).round().astype(int) if inner else [2]
    return Classes([low, *inner, high], [RAMPS[ramp][shade] for shade in shades], digits)


def _natural_breaks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Move the quintiles by k-means. By themselves they put a whole metropolis in one class."""
    # Clipped, so that a few stray values do not take classes for themselves.
    values = np.clip(values, *np.quantile(values, [0.01, 0.99], method="nearest"))
    cuts: NDArray[np.float64] = np.quantile(values, [0.2, 0.4, 0.6, 0.8])
    for _ in range(50):
        member = np.searchsorted(cuts, values, side="right")
        counts = np.bincount(member, minlength=5)
        if not counts.all():
            break
        means = np.bincount(member, values) / counts
        cuts = (means[:-1] + means[1:]) / 2
    return cuts


def ink_on(colour: str) -> str:
    """Return white or dark, whichever reads better on a colour."""
    red, green, blue = bytes.fromhex(colour[1:])
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 145 else "#ffffff"
