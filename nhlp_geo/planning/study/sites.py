"""Sites by their role, id or name."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs import match_ids
from nhlp_geo.locale import name_some, tr
from nhlp_geo.outputs.labels import names


def find_sites(sites: pd.DataFrame, wanted: Iterable[object]) -> list[int]:
    """Return the rows of some sites. A name will do, where it is no id and only one has it."""
    ids, keys = sites["id"].tolist(), []
    called, known = [name.casefold() for name in names(sites)], set(map(str, ids))
    for given in wanted:
        pairs = () if str(given) in known else zip(ids, called, strict=True)
        named = [key for key, name in pairs if name == str(given).casefold()]
        if len(named) > 1:
            message = tr("Several sites are called {name}. Give an id: {ids}.")
            raise InputError(message, name=given, ids=name_some(named))
        keys.append(named[0] if named else given)
    remedy = tr("Give a site's id, or its own name.")
    return [int(row) for row in match_ids(keys, ids, tr("sites"), remedy)]


def roles(sites: pd.DataFrame) -> np.typing.NDArray[np.str_]:
    """Return each site's role."""
    given = sites["role"] if "role" in sites else ["candidate"] * len(sites)
    return np.asarray(given, dtype=str)


def in_play(sites: pd.DataFrame) -> np.typing.NDArray[np.bool_]:
    """Tell which sites are not excluded."""
    return np.asarray(roles(sites) != "excluded")
