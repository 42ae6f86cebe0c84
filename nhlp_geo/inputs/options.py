"""Check the readers' numeric options."""

import math
from numbers import Real

from nhlp_geo.errors import InputError, flag


def positive(name: str, value: object) -> float:
    """Return an option that must be a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} ({flag(name)}) must be a number above 0, not {value!r}.")
    return float(value)
