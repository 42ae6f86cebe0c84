"""What demand and sites share: an id, a shape, and figures that must lie in a range."""

import re
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.tabular.cells import Floats, as_text, cell_text, parse_numbers
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import euros_in, simplify
from nhlp_geo.inputs.tabular.ids import repeated
from nhlp_geo.inputs.tabular.recording import keep_options, keep_sources
from nhlp_geo.inputs.tabular.table import Table, check_headers
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.inputs.vector.layers import POSITION, read_layer
from nhlp_geo.inputs.vector.shapes import checked_shapes
from nhlp_geo.locale import join, name_some, tr
from nhlp_geo.provenance import Provenance

_NAMED = ("operation", "programme", "projet", "terrain", "parcelle", "friche")
PLACE = {
    "id": "identifiant|identifier|ident (site|demand|source|zone|parcel)_id|id_(site|demande|zone)"
    " id_parcelle|idu code code_insee|insee_com|codgeo|insee ref|reference|numero"
    " (ref|reference|identifiant|id|code|numero|num|no?)_(de_la_|de_|du_)?(parcelle|site|terrain)"
    " site name nom fid|objectid",
    "name": "nom libelle|label nom_(du_)?site|site_name "
    + "".join(f"(nom|libelle|intitule)_(de_la?_|du_|d_)?{what} " for what in _NAMED)
    + "nom_(de_la_)?commune|nom_com|libgeo",
    **POSITION,
}
COLUMN_KEYS = {"demand": "demand_columns", "sites": "site_columns"}
SHEET_NAMES = {"demand": ("demand", "demande"), "sites": ("sites",)}
#: Our columns of money, and a median that none would pass.
_MOST_EUROS = {"price": 1e5, "purchasing_power": 1e5, "income": 1e6, "cost": 5e6, "fixed_cost": 5e7}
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
        self.table.check_range(name, values, self.labels, most, positive=positive)
        if name in _MOST_EUROS and (unit := euros_in(header)) > 1 and (values > 0).any():
            values *= self._multiple(header, unit, np.median(values[values > 0]), _MOST_EUROS[name])
        self.put(name, values, header)
        return values

    def _multiple(self, header: str, unit: float, median: float, most: float) -> float:
        """Believe a header's unit, unless its figures have clearly been converted since."""
        if median * unit > most:
            message = tr(
                "The column {header!r} was read in plain euros, since its figures are too large "
                "for its unit. Correct the one or the other."
            )
            self.table.record.warn(message, header=header)
            return 1
        message = tr("The column {header!r} was multiplied by {unit:,.0f}, to give euros.")
        self.table.record.warn(message, header=header, unit=unit)
        return unit

    def required(self, name: str, what: str, **limits: Any) -> Floats:
        """Convert and check a column of figures that every place must have."""
        values = self.figures(name, **limits)
        if values is None:
            raise self.columns.missing(name, list(self.table.frame.columns), self.table.name, what)
        if np.isnan(values).any():
            raise InputError(
                "{file}: no {name!r} ({what}) for {places}. Fill it in, or remove them.",
                file=self.table.name,
                name=name,
                what=what,
                places=self.named(np.isnan(values)),
            )
        return values

    def named(self, mask: Any) -> str:
        """List the places that a mask picks, for a message."""
        shown = titles(self.labels, self.names) if self.names else self.labels
        return name_some(shown[i] for i in np.flatnonzero(mask))

    def note_headers(self) -> None:
        """Note which header was read as what, where it is not our own name. Warn of cut ones."""
        if read := {name: text for name, text in self.headers.items() if text.lower() != name}:
            message = tr("{file}: read {headers}.")
            self.table.record.note(message, file=self.table.name, headers=read_as(read))
        for header in self.table.frame.columns:
            names = [n for n in self.columns.cut_names(str(header)) if n not in PLACE]
            if names := [n for n in names if n not in self.columns.chosen]:
                self.table.record.warn(
                    "The column {header!r} is NOT used. A shapefile may have cut its name: if it "
                    "holds {names}, {remedy}",
                    header=header,
                    names=join(names, tr(" or ")),
                    remedy=self.columns.how_to_map(names[0], header),
                )

    def finish(self) -> GeoDataFrame:
        """Return the frame, with a fresh index and its record."""
        return self.table.record.attach(self.tidy())

    def tidy(self) -> GeoDataFrame:
        """Return the frame with a fresh index, for a step that attaches the record later."""
        frame = self.table.frame.reset_index(drop=True)
        if not self.table.typed:
            for header in frame.columns.difference(["id", "code", "name", "geometry"]):
                if frame[header].dtype.kind == "O":
                    frame[header] = _typed(header, frame[header])
        return frame


def read_as(headers: Mapping[str, str]) -> str:
    """Say which header stands for each of our names."""
    return join(tr("{header!r} as {name}", header=h, name=name) for name, h in headers.items())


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


def open_layer(
    source: Source,
    wanted: Columns,
    reading: Reading,
    crs: Any,
    adapt: Callable[[Table], Table] | None = None,
) -> Table:
    """Read a layer of places, and record its file and the user's mapping."""
    table = read_layer(source, wanted, reading, crs, adapt)
    check_headers(table.name, table.frame.columns)
    if not isinstance(source, pd.DataFrame):
        keep_sources(reading.record, reading.role, [source])
        keep_options(reading.record, **{str(wanted.key): wanted.chosen or None})
    elif wanted.chosen:
        # A study maps the headers of a file, which a first reading may have renamed.
        reading.record.in_memory = True
    return table


def open_places(
    source: Source,
    what: str,
    usual: Mapping[str, str],
    *,
    columns: Mapping[str, str] | None,
    crs: Any,
    encoding: str | None,
    decimal: str | None,
    adapt: Callable[[Table], Table] | None = None,
) -> Places:
    """Read a layer, and check its ids and its shapes. `adapt` is as in `read_layer`."""
    wanted = Columns(COLUMN_KEYS[what], {**PLACE, **usual}, any_unit=True).mapped(columns)
    declared = parse_crs(crs)
    record = Provenance.of(source)
    reading = Reading(what, wanted.known, record, encoding, decimal, SHEET_NAMES[what])
    table = open_layer(source, wanted, reading, declared, adapt)
    if usual:
        # A study makes each layer from its own file or from communes, never from the other.
        roles = {entry["role"] for entry in record.inputs} & COLUMN_KEYS.keys()
        made_as = roles or {"demand" if "segment" in table.frame else "sites"}
        record.in_memory |= made_as != {what}
    frame = table.frame
    header = wanted.find("id", list(frame.columns), table.name)
    if header is None and not table.typed:
        header = _number_rows(table, wanted)
    if header is None:
        raise wanted.missing("id", list(frame.columns), table.name, tr("a label for each place"))
    labels = [cell_text(cell) for cell in frame[header].tolist()]
    if blank := [row for row, label in zip(frame.index, labels, strict=True) if not label]:
        message = tr("{file}: no id in rows {blank}. Give each place one.")
        raise InputError(message, file=table.name, blank=name_some(blank))
    if twice := repeated(labels):
        raise InputError(
            "{file}: repeated ids in column {header!r}: {repeated}. Give each place its own; or to "
            "use another column, {remedy}",
            file=table.name,
            header=header,
            repeated=name_some(twice),
            remedy=wanted.how_to_map("id"),
        )
    frame = frame.set_geometry(checked_shapes(table, labels, declared))
    places = Places(replace(table, frame=frame), wanted, labels)
    stands_in = simplify(header) not in ("id", "identifiant") and "id" not in frame.columns
    places.put("id", frame[header] if table.typed else labels, None if stands_in else header)
    if stands_in and "id" not in wanted.chosen:
        record.note("{file}: column {header!r} gives the ids.", file=table.name, header=header)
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
    message = tr(
        "{file} has no id column, so its rows were numbered: {first} is row {row}. To use a "
        "column, {remedy}"
    )
    table.record.note(
        message, file=table.name, first=first, row=row, remedy=wanted.how_to_map("id")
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
    if what not in COLUMN_KEYS:
        raise unknown_choice(tr("kind of place"), what, COLUMN_KEYS)
    own = {name: header for name, header in (columns or {}).items() if name in PLACE}
    return open_places(
        source, what, {}, columns=own, crs=crs, encoding=encoding, decimal=decimal
    ).finish()
