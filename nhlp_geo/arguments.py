"""Checks that turn what a caller gave into numbers and read-only arrays."""

import math
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError, name_some

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def number(name: str, value: object, *, least: float = 0, most: float = math.inf) -> float:
    """Return a finite number that lies within its limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not least <= float(value) <= most:
        limits = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name} must be {limits}, not {value}.")
    return float(value)


def positive(name: str, value: object) -> float:
    """Return a finite number above zero."""
    checked = number(name, value, least=-math.inf)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return checked


def whole_number(name: str, value: object, *, least: int = 0) -> int:
    """Return a whole number, which may have been written as 4.0."""
    checked = number(name, value, least=least)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(checked)


def floats(name: str, values: object) -> Floats:
    """Return a copy as an array of floats."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from error


def vector(name: str, values: object, size: int, per: str, *, blank: float | None = None) -> Floats:
    """Return one number of 0 or more per source or site.

    Where `blank` is given it stands for None and NaN, and one number serves for all.
    """
    array = floats(name, values)
    if blank is not None:
        array = np.where(np.isnan(array), blank, array)
        array = np.full(size, array) if array.ndim == 0 else array
    if array.shape != (size,):
        raise InputError(
            f"{name} must hold one number per {per} ({size}), but its shape is {array.shape}."
        )
    wrong = np.flatnonzero(~((np.isfinite(array) & (array >= 0)) | (array == blank)))
    if wrong.size:
        found = name_some(f"{per} {i} ({array[i]:g})" for i in wrong)
        raise InputError(f"{name} must be finite and not negative. Correct {found}.")
    array.flags.writeable = False
    return array


def matrix(name: str, values: object) -> Floats:
    """Return a finite table with a row per source and a column per site."""
    array = floats(name, values)
    if array.ndim != 2 or array.size == 0:
        raise InputError(
            f"{name} must have a row per source and a column per site, at least one of each, "
            f"but its shape is {array.shape}."
        )
    if not np.isfinite(array).all():
        wrong = np.argwhere(~np.isfinite(array))
        found = name_some((f"source {i}, site {j}" for i, j in wrong[:3]), 3)
        raise InputError(f"{name} is NaN or infinite in {len(wrong)} cells, first at {found}.")
    array.flags.writeable = False
    return array
