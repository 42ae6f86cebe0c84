"""Write a table of trips."""

import csv
import os
from pathlib import Path

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.reading import read_distances
from nhlp_geo.inputs.distances.units import FORMAT_VERSION
from nhlp_geo.inputs.distances.wide import ACTIVE
from nhlp_geo.inputs.tabular.cells import cell_text
from nhlp_geo.locale import tr
from nhlp_geo.storage import replacing


def write_distances(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a wide CSV that `read_distances` reads back exactly, whole or not at all.

    Parameters
    ----------
    table
        Indexed by demand id, with a column per site id, and its unit in ``attrs["unit"]``.
    path
        The file to write or replace.
    """
    target, table = Path(path), read_distances(table)
    if target.suffix.lower() not in ("", ".csv", ".txt"):
        message = tr("{file}: distances are written as CSV. End the name with .csv.")
        raise InputError(message, file=target.name)
    corner = "id" if "unit_assumed" in table.attrs else f"{table.attrs['unit']} v{FORMAT_VERSION}"

    def inert(label: object) -> str:
        text = cell_text(label)
        return f"'{text}" if text.startswith(ACTIVE) else text

    try:
        # The byte-order mark makes Excel read accents properly.
        with replacing(target) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as f:
            writer = csv.writer(f, lineterminator="\n")
            writer.writerow([corner, *map(inert, table.columns)])
            for label, row in zip(table.index, table.to_numpy(), strict=True):
                writer.writerow([inert(label), *row.tolist()])
    except OSError as error:
        message = tr(
            "{target} cannot be written ({why}). Close it in other programs, or choose another "
            "path."
        )
        raise InputError(message, target=target, why=error.strerror) from error
