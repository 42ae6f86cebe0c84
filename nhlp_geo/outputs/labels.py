"""What places are called, in every table, map and message."""

from collections import Counter

import pandas as pd


def names(frame: pd.DataFrame) -> list[str]:
    """Return what to call each row: its name, else its id."""
    given = zip(frame["name" if "name" in frame else "id"], frame["id"], strict=True)
    return [str(key if pd.isna(name) or not str(name).strip() else name) for name, key in given]


def site_labels(sites: pd.DataFrame) -> list[str]:
    """Return each site's name, with its id where another site has the same name."""
    called = names(sites)
    uses, rows = Counter(called), zip(called, sites["id"], strict=True)
    return [name if uses[name] == 1 else f"{name} ({key})" for name, key in rows]


def shortened(name: str, most: int) -> str:
    """Cut a name to `most` characters, between two words if that keeps half of them."""
    if len(name) <= most:
        return name
    start = " ".join(name.split())[: most - 1]
    words = start.rpartition(" ")[0]
    return (words if 2 * len(words) > most else start).rstrip(" ,-(") + "…"
