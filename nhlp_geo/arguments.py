"""Checks that turn what a caller gave into numbers and read-only arrays."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.locale import Option, join, name_some, tr

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def number(name: str, value: object, *, least: float = 0, most: float = math.inf) -> float:
    """Return a finite number within its limits. `name` is an option's key, or a message."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise _refusal(name, tr("a finite number"), repr(value))
    if not least <= float(value) <= most:
        limits = tr("at least {least:g}") if most == math.inf else tr("from {least:g} to {most:g}")
        raise _refusal(name, limits.fill(least=least, most=most), value)
    return float(value)


def positive(name: str, value: object) -> float:
    """Return a finite number above zero."""
    if (checked := number(name, value, least=-math.inf)) <= 0:
        raise _refusal(name, tr("above 0"), value)
    return checked


def whole_number(name: str, value: object, *, least: int = 0) -> int:
    """Return a whole number, which may have been written as 4.0."""
    if not (checked := number(name, value, least=least)).is_integer():
        raise _refusal(name, tr("a whole number"), value)
    return int(checked)


def _refusal(name: str, rule: str, value: object) -> InputError:
    named = Option(name) if name.isidentifier() else name
    return InputError("{name} must be {rule}, not {value}.", name=named, rule=rule, value=value)


def floats(name: str, values: object) -> Floats:
    """Return a copy as an array of floats."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError("{name} must hold numbers only: {why}.", name=name, why=error) from error


def vector(name: str, values: object, size: int, per: str, *, blank: float | None = None) -> Floats:
    """Return one number of 0 or more per source or site.

    Where `blank` is given it stands for None and NaN, and one number serves for all.
    """
    array = floats(name, values)
    if blank is not None:
        array = np.where(np.isnan(array), blank, array)
        array = np.full(size, array) if array.ndim == 0 else array
    if array.shape != (size,):
        wanted = tr("one number per {per} ({size})", per=per, size=size)
        raise _wrong_shape(name, wanted, array.shape)
    wrong = np.flatnonzero(~((np.isfinite(array) & (array >= 0)) | (array == blank)))
    if wrong.size:
        at = name_some(f"{per} {i} ({array[i]:g})" for i in wrong)
        raise InputError("{name} must be finite and not negative. Correct {at}.", name=name, at=at)
    array.flags.writeable = False
    return array


def matrix(name: str, values: Any) -> Floats:
    """Return a finite table with a row per source and a column per site.

    One that owns its data and is read-only will not change, so it is shared and not copied.
    """
    owned = type(values) is np.ndarray and values.flags.owndata and values.dtype == np.float64
    frozen = owned and values.flags.c_contiguous and not values.flags.writeable
    array: Floats = values if frozen else floats(name, values)
    if array.ndim != 2 or array.size == 0:
        wanted = tr("a row per source and a column per site, at least one of each")
        raise _wrong_shape(name, wanted, array.shape)
    if not np.isfinite(array).all():
        wrong = np.argwhere(~np.isfinite(array))
        message = tr("{name} is NaN or infinite in {cells} cells, first at {found}.")
        found = join(f"source {i}, site {j}" for i, j in wrong[:3])
        raise InputError(message, name=name, cells=len(wrong), found=found)
    array.flags.writeable = False
    return array


def _wrong_shape(name: str, wanted: str, shape: tuple[int, ...]) -> InputError:
    message = tr("{name} must hold {wanted}, but its shape is {shape}.")
    return InputError(message, name=name, wanted=wanted, shape=shape)
