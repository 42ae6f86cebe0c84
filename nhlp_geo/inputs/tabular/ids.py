"""Match ids by label, across the changes that files and spreadsheets make to them."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.cells import cell_text
from nhlp_geo.locale import name_some, tr

_WHOLE_NUMBER = re.compile(r"0*(\d+?)(?:[.,]0+)?")
_SAME_IDS = tr("Use the same ids in both.")


def _as_number(label: str) -> str:
    whole = _WHOLE_NUMBER.fullmatch(label)
    return whole[1] if whole else label


def repeated(labels: Iterable[str]) -> list[str]:
    """List the labels that occur more than once."""
    return [label for label, count in Counter(labels).items() if count > 1]


def name_first(at: NDArray[np.intp], describe: Callable[[int], str], most: int = 10) -> str:
    """Do as `name_some` for what may be millions of cells, describing only those shown."""
    return name_some([*map(describe, at[:most]), *at[most:]], most)


def match_ids(
    wanted: Iterable[object], known: Iterable[object], what: str, remedy: str = _SAME_IDS
) -> NDArray[np.intp]:
    """Return the position in `known` of each id in `wanted`.

    Numbers match their text. An id that lost its leading zeros matches too, if only one can.

    Parameters
    ----------
    wanted, known
        Ids of any type.
    what
        What `known` lists, for messages, such as ``tr("sites")``. Plain words stay as they are.
    remedy
        What to do about an id that is absent.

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
        message = tr("Not among the {what}: {absent}. The ids there are: {labels}. {remedy}")
        some = name_some(labels, 5)
        raise InputError(message, what=what, absent=name_some(absent), labels=some, remedy=remedy)
    uses = Counter(at[0] for at in found.values())
    if unclear := [label for label, at in found.items() if len(at) > 1 or uses[at[0]] > 1]:
        message = tr(
            "Repeated among the {what}, or alike but for leading zeros: {unclear}. Give each place "
            "an id of its own."
        )
        raise InputError(message, what=what, unclear=name_some(unclear))
    return np.array([found[label][0] for label in asked], dtype=np.intp)
