"""Match ids by label, across the changes that files and spreadsheets make to them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.inputs.tabular.cells import cell_text

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0+)?")


def _as_number(label: str) -> str:
    whole = _WHOLE_NUMBER.fullmatch(label)
    return whole[1] if whole else label


def repeated(labels: Iterable[str]) -> list[str]:
    """List the labels that occur more than once."""
    return [label for label, count in Counter(labels).items() if count > 1]


def match_ids(wanted: Iterable[object], known: Iterable[object], what: str) -> NDArray[np.intp]:
    """Return the position in `known` of each id in `wanted`.

    Numbers match their text. An id that lost its leading zeros matches too, if only one can.

    Parameters
    ----------
    wanted, known
        Ids of any type.
    what
        What `known` lists, for messages: "sites", "rows of the distance table".

    Raises
    ------
    InputError
        If a wanted id is absent from `known`, or is there twice.
    """
    labels, asked = [cell_text(item) for item in known], [cell_text(item) for item in wanted]
    exact, loose = defaultdict(list), defaultdict(list)
    claimed = set(asked)
    for position, label in enumerate(labels):
        exact[label].append(position)
        if label not in claimed:
            loose[_as_number(label)].append(position)
    found = {label: exact.get(label) or loose.get(_as_number(label), []) for label in asked}
    if absent := [label for label, at in found.items() if not at]:
        raise InputError(
            f"Not among the {what}: {name_some(absent)}. "
            f"The ids there are: {name_some(labels, 5)}. Use the same ids in both."
        )
    uses = Counter(at[0] for at in found.values())
    if unclear := [label for label, at in found.items() if len(at) > 1 or uses[at[0]] > 1]:
        raise InputError(
            f"Repeated among the {what}, or alike but for leading zeros: {name_some(unclear)}. "
            "Give each place an id of its own."
        )
    return np.array([found[label][0] for label in asked], dtype=np.intp)
