"""Incomes within a commune, taken as log-normal; and relations that stand in for missing figures.

The constants are fitted on Filosofi 2021 by ``benchmarks/income_estimates.py``.
"""

import numpy as np
import pandas as pd

from nhlp_geo.inputs.tabular.cells import Floats

#: With no number of buyers given, one household in this many buys.
HOUSEHOLDS_PER_BUYER = 100
TYPICAL_MEDIAN = 22_810
PERSONS_PER_HOUSEHOLD = 2.2
HAMLET_HOUSEHOLDS = 32
# Communes in a file that covers the whole country, at the least.
NATIONAL = 20_000
# Polynomials in ln(median / the typical commune's), for the probit of the taxed share and for σ.
SHARE_FIT = (-1.199, 1.876, 0.069)
SPREAD_FIT = (0.782, -0.013, 0.400)
# The fitted share peaks at the upper end.
_FITTED_RANGE = (-0.6, 0.78)
# Standard deviations between the first and ninth deciles of a normal law.
_DECILES_APART = 2.563
# Declared incomes can have a first decile near 0, which no log-normal law has.
_SPREAD_RANGE = (0.1, 1.0)
_EDGE = 1e-6


def spread_of(first: pd.Series, ninth: pd.Series) -> pd.Series:
    """Return σ, the standard deviation of log incomes, from two deciles."""
    ratio = (ninth / first).where((first > 0) & (ninth > first))
    return (np.log(ratio) / _DECILES_APART).clip(*_SPREAD_RANGE)


def typical_median(medians: pd.Series) -> float:
    """Return the middle commune's median, which a national file gives for its own year."""
    communes = medians[medians.index.str.len() == 5].dropna()
    return float(communes.median()) if len(communes) >= NATIONAL else TYPICAL_MEDIAN


def _level(relative_median: Floats) -> Floats:
    level: Floats = np.clip(np.log(np.asarray(relative_median, float)), *_FITTED_RANGE)
    return level


def residuals(relative_median: Floats, share: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """Return how far known shares (as probits) and spreads lie above the national relations."""
    from scipy.special import ndtri

    level = _level(relative_median)
    probit = ndtri(np.clip(share, _EDGE, 1 - _EDGE))
    return probit - np.polyval(SHARE_FIT, level), spread - np.polyval(SPREAD_FIT, level)


def predict(
    relative_median: Floats, share_shift: Floats, spread_shift: Floats
) -> tuple[Floats, Floats]:
    """Return the taxed share and the spread that the relations give, once shifted."""
    from scipy.special import ndtr

    level = _level(relative_median)
    spread = np.clip(np.polyval(SPREAD_FIT, level) + spread_shift, *_SPREAD_RANGE)
    return ndtr(np.polyval(SHARE_FIT, level) + share_shift), spread


def segment_incomes(median: Floats, spread: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Return the mean income of the top `share` of a log-normal law, and that of the rest."""
    from scipy.special import ndtr, ndtri

    share = np.clip(share, _EDGE, 1 - _EDGE)
    mean = median * np.exp(spread**2 / 2)
    top = ndtr(spread - ndtri(1 - share))
    return mean * top / share, mean * (1 - top) / (1 - share)
