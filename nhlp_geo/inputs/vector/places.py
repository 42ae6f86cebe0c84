"""What demand and sites share: an id, a shape, and figures that must lie in a range."""

import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError, name_some, unknown_choice
from nhlp_geo.inputs.tabular.cells import Floats, as_text, cell_text, parse_numbers
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.ids import repeated
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.inputs.vector.layers import POSITION, read_layer
from nhlp_geo.inputs.vector.shapes import checked_shapes
from nhlp_geo.provenance import Provenance

PLACE = {
    "id": "identifiant|identifier|ident (site|demand|source|zone|parcel)_id|id_(site|demande|zone)"
    " id_parcelle|idu code code_insee|insee_com|codgeo|insee ref|reference|numero"
    " (ref|reference|identifiant|id|code|numero|num|no?)_(de_la_|de_|du_)?(parcelle|site|terrain)"
    " site name nom fid|objectid",
    "name": "nom libelle|label nom_(du_)?site|site_name nom_(de_la_)?commune|nom_com|libgeo",
    **POSITION,
}
FLAGS = {"demand": "--demand-columns", "sites": "--site-columns"}
FRENCH = {
    "id": "identifiant",
    "name": "nom",
    "demand": "nombre d'acheteurs",
    "purchasing_power": "pouvoir d'achat",
    "income": "revenu",
    "distance_weight": "poids de la distance",
    "price": "prix de vente au m²",
    "cost": "coût par logement",
    "role": "rôle",
    "capacity": "capacité",
    "min_dwellings": "minimum de logements",
    "fixed_cost": "coût fixe",
}
_SHEET_NAMES = {"demand": ("demand", "demande"), "sites": ("sites",)}
_CODE_LIKE = re.compile(r"code|insee|^(id|cp|dep|com|iris|siren|siret)(_|$)|_id$")


@dataclass(frozen=True)
class Places:
    """A layer on its way to the contract's columns. `table.frame` is a copy, changed in place.

    Attributes
    ----------
    names
        Those of communes, whose codes mean little to a reader.
    headers
        The layer's header for each of our columns read so far.
    """

    table: Table
    columns: Columns
    labels: list[str]
    names: Sequence[str] = ()
    headers: dict[str, str] = field(default_factory=dict)

    def column(self, name: str) -> str | None:
        """Return the layer's header for one of our columns."""
        return self.columns.find(name, list(self.table.frame.columns), self.table.name)

    def put(self, name: str, values: Any, header: str | None = None) -> None:
        """Set one of our columns in place of the layer's `header`, losing none of the user's."""
        frame = self.table.frame
        if header is not None and header != name:
            self.headers[name] = header
            if name in frame.columns:
                frame.columns = [f"{c}_original" if c == name else c for c in frame.columns]
            if list(self.columns.chosen.values()).count(header) < 2:
                frame.columns = [name if c == header else c for c in frame.columns]
        frame[name] = values

    def figures(self, name: str, *, positive: bool = False, most: float = np.inf) -> Floats | None:
        """Convert and check a column of figures, if it is there. Blanks become NaN."""
        header = self.column(name)
        if header is None:
            return None
        values: Floats = self.table.numbers(header, self.labels).to_numpy(copy=True)
        wrong = np.isinf(values) | (values > most) | (values <= 0 if positive else values < 0)
        if wrong.any():
            rule = "above 0" if positive else "0 or more"
            rule = f"between 0 and {most:g}" if np.isfinite(most) else f"finite and {rule}"
            found = name_some(f"{self.labels[i]} ({values[i]:g})" for i in np.flatnonzero(wrong))
            raise InputError(f"{self.table.name}: {name!r} must be {rule}. Correct {found}.")
        self.put(name, values, header)
        return values

    def required(self, name: str, what: str, **limits: Any) -> Floats:
        """Convert and check a column of figures that every place must have."""
        values = self.figures(name, **limits)
        if values is None:
            raise self.columns.missing(name, list(self.table.frame.columns), self.table.name, what)
        if np.isnan(values).any():
            raise InputError(
                f"{self.table.name}: no {name!r} ({what}) for {self.named(np.isnan(values))}. "
                "Fill it in, or remove them."
            )
        return values

    def named(self, mask: Any, *, fr: bool = False) -> str:
        """List the places that a mask picks, for a message."""
        shown = self.labels
        if self.names:
            shown = list(self.names) if fr else titles(self.labels, self.names)
        return name_some((shown[i] for i in np.flatnonzero(mask)), fr=fr)

    def note_headers(self) -> None:
        """Note which header was read as what, where it is not our own name."""
        read = [(name, text) for name, text in self.headers.items() if text.lower() != name]
        if read:
            english = ", ".join(f"{text!r} as {name}" for name, text in read)
            french = ", ".join(f"« {text} » comme {FRENCH[name]}" for name, text in read)
            self.table.record.note(
                f"{self.table.name}: read {english}.",
                fr=f"Colonnes lues dans {self.table.name} : {french}.",
            )

    def finish(self) -> GeoDataFrame:
        """Return the frame, with a fresh index and its record."""
        frame = self.table.frame.reset_index(drop=True)
        if not self.table.typed:
            for header in frame.columns.difference(["id", "code", "name", "geometry"]):
                if frame[header].dtype.kind == "O":
                    frame[header] = _typed(header, frame[header])
        return self.table.record.attach(frame)


def titles(codes: Sequence[str], names: Sequence[str]) -> list[str]:
    """Call each commune by its name, if it has one, and its code."""
    pairs = zip(codes, names, strict=True)
    return [code if name in ("", code) else f"{name} ({code})" for code, name in pairs]


def _typed(header: str, cells: pd.Series) -> pd.Series:
    """Give a column of the user's its type: numbers if that is plain, else text."""
    text = as_text(cells)
    if not _CODE_LIKE.search(simplify(header)) and not text.str.match(r"0\d|\d{16}").any():
        unsure: list[int] = []

        def settle(position: int) -> str:
            unsure.append(position)
            return "."

        values, bad = parse_numbers(cells, settle)
        if not (bad.any() or unsure or np.isinf(values).any() or np.isnan(values).all()):
            whole = (values == values.round()).all() and np.abs(values).max() < 2**53
            return pd.Series(values.astype(np.int64) if whole else values)
    return pd.Series([cell or None for cell in text.tolist()])


def check_headers(table: Table) -> None:
    """Refuse two columns of one name, which no GIS format can hold."""
    if twice := repeated(table.frame.columns):
        raise InputError(f"{table.name}: several columns are named {name_some(twice)}. Keep one.")


def open_places(
    source: Source,
    what: str,
    usual: Mapping[str, str],
    *,
    columns: Mapping[str, str] | None,
    crs: Any,
    encoding: str | None,
    decimal: str | None,
) -> Places:
    """Read a layer, and check its ids and its shapes."""
    wanted = Columns(FLAGS[what], {**PLACE, **usual}, any_unit=True).mapped(columns)
    declared = parse_crs(crs)
    record = Provenance.of(source)
    reading = Reading(what, wanted.known, record, encoding, decimal, _SHEET_NAMES[what])
    table = read_layer(source, wanted, reading, declared)
    check_headers(table)
    frame = table.frame
    header = wanted.find("id", list(frame.columns), table.name)
    if header is None and not table.typed:
        header = _number_rows(table, wanted)
    if header is None:
        raise wanted.missing("id", list(frame.columns), table.name, "a label for each place")
    labels = [cell_text(cell) for cell in frame[header].tolist()]
    if blank := [row for row, label in zip(frame.index, labels, strict=True) if not label]:
        raise InputError(f"{table.name}: no id in rows {name_some(blank)}. Give each place one.")
    if twice := repeated(labels):
        raise InputError(
            f"{table.name}: repeated ids in column {header!r}: {name_some(twice)}. "
            f"Give each place its own; or to use another column, {wanted.how_to_map('id')}"
        )
    frame = frame.set_geometry(checked_shapes(table, labels, declared))
    places = Places(replace(table, frame=frame), wanted, labels)
    stands_in = simplify(header) not in ("id", "identifiant") and "id" not in frame.columns
    places.put("id", frame[header] if table.typed else labels, None if stands_in else header)
    if stands_in and "id" not in wanted.chosen:
        record.note(
            f"{table.name}: column {header!r} gives the ids.",
            fr=f"{table.name} : la colonne « {header} » fournit les identifiants.",
        )
    if name := places.column("name"):
        places.put("name", frame[name] if table.typed else as_text(frame[name]).tolist(), name)
    return places


def _number_rows(table: Table, wanted: Columns) -> str:
    """Make ids from the rows' numbers, and return their header.

    Each ends with a checksum of the position. A distance table made for other rows, or for these
    in another order, is then refused rather than matched.
    """
    frame = table.frame
    marks = [zlib.crc32(box.astype("<f8").tobytes()) % 16**4 for box in frame.bounds.to_numpy()]
    frame["id"] = [f"L{row}-{mark:04x}" for row, mark in zip(frame.index, marks, strict=True)]
    first, row = frame["id"].iloc[0], frame.index[0]
    table.record.note(
        f"{table.name} has no id column, so its rows were numbered: {first} is row {row}. "
        f"To use a column, {wanted.how_to_map('id')}",
        fr=f"{table.name} n'a pas de colonne d'identifiants. Ses lignes ont été numérotées : "
        f"{first} est la ligne n° {row}.",
    )
    return "id"


def read_places(
    source: Source,
    *,
    what: Literal["demand", "sites"],
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Read a layer of which only the ids and the shapes are needed.

    Parameters
    ----------
    source
        A path or a frame.
    what
        Which layer it is, for messages.
    columns, crs, encoding, decimal
        As in `read_demand`. Mapped columns other than the id, name and position are ignored.

    Returns
    -------
    GeoDataFrame
        A copy with unique ids in ``id``, and valid points or polygons.
    """
    if what not in FLAGS:
        raise unknown_choice("kind of place", what, FLAGS)
    own = {name: header for name, header in (columns or {}).items() if name in PLACE}
    return open_places(
        source, what, {}, columns=own, crs=crs, encoding=encoding, decimal=decimal
    ).finish()
