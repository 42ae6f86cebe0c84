"""Say how a file will be read, by running its reader and watching what that does."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import DataWarning, InputError
from nhlp_geo.inputs import demand, distances, sites, utilities
from nhlp_geo.inputs.distances import long, replies, wide
from nhlp_geo.inputs.distances.reading import reading_of
from nhlp_geo.inputs.france import communes, keyed
from nhlp_geo.inputs.france.grid.files import Grid, open_grid
from nhlp_geo.inputs.france.income import tables as income_tables
from nhlp_geo.inputs.france.income.joining import PARTS
from nhlp_geo.inputs.france.moves import read_moves
from nhlp_geo.inputs.france.moves.layouts import MOVES, is_known, labels_rows, without_names
from nhlp_geo.inputs.france.prices import sales
from nhlp_geo.inputs.france.prices import tables as price_tables
from nhlp_geo.inputs.land import quotas
from nhlp_geo.inputs.sites.rules import area_header
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import split_source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.tables import Reading, Sheet, open_table
from nhlp_geo.inputs.vector import layers, one_column, places
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.locale import Message, tr
from nhlp_geo.provenance import Provenance

_READERS: dict[str, Any] = {
    "demand": demand.read_demand,
    "sites": sites.open_sites,  # which needs no price: a study may take it from the communes
    "communes": communes.read_communes,
}
_LAYOUTS: dict[str, Sequence[keyed.Layout[Any]]] = {
    "income": income_tables.INCOME_LAYOUTS,
    "prices": [*price_tables.PRICE_LAYOUTS, *sales.SALES_LAYOUTS],
}
_UNITS = {
    **dict.fromkeys(("price", "purchasing_power"), "€/m²"),
    **dict.fromkeys(("cost", "fixed_cost", "valeur_fonciere"), "€"),
    **dict.fromkeys(("income", "median_income", "taxed_income", "untaxed_income"), tr("€ a year")),
    **dict.fromkeys(("first_decile", "ninth_decile"), tr("€ a year")),
    **dict.fromkeys(("surface_reelle_bati", "surface_terrain"), "m²"),
}
#: Columns that many kinds of file hold, and so tell none apart.
_COMMON = {*places.PLACE, "code", "scale", "year"}
_EVERYWHERE = ["2A", "2B", *(f"{number:02}" for number in range(1, 990))]


@dataclass
class Inspection:
    """What was learnt of a file, as far as its reader went.

    Attributes
    ----------
    read
        The file's header for each of our columns that it holds.
    missing
        Our other columns. Where one is needed, `refusal` says so.
    rows
        The places, codes, sales or pairs of communes that are kept.
    """

    kind: str
    guessed: bool
    columns: list[str] = field(default_factory=list)
    read: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    rows: int | None = None
    roles: dict[str, int] = field(default_factory=dict)
    crs: str | None = None
    warnings: list[Message] = field(default_factory=list)
    record: Provenance = field(default_factory=Provenance)
    refusal: InputError | None = None


def inspect_file(source: str, kind: str | None, options: Mapping[str, Any]) -> Inspection:
    """Read a file as `kind`, or as its headers suggest. `options` has the keys of a study."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        found = Inspection(kind or _guess(source, options), guessed=kind is None)
    wanted, prefer = _tables(options)[found.kind]
    reading = Reading(found.kind, wanted.known, found.record, *_marks(options), prefer)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            if found.kind == "demand" and (grid := _open_grid(source, wanted, reading)):
                _squares(found, grid)
            elif found.kind in _READERS:
                _layer(found, source, wanted, reading, options)
            elif found.kind in _LAYOUTS:
                _by_commune(found, source, wanted, reading, options.get("dwelling_type", "all"))
            elif found.kind == "distances":
                _trips(found, source, wanted, reading, options.get("distance_unit"))
            else:
                others = {"moves": _moves, "quotas": _quotas, "utility": _utilities}
                others[found.kind](found, source, wanted, reading)
        except InputError as error:
            if not found.columns:
                raise
            found.refusal = error
    said = (each.message for each in caught)
    found.warnings = list(dict.fromkeys(w.args[0] for w in said if isinstance(w, DataWarning)))
    found.missing = [name for name in found.missing if name not in found.read]
    found.units |= {name: _UNITS[name] for name in [*found.read, *found.missing] if name in _UNITS}
    return found


def _tables(options: Mapping[str, Any]) -> dict[str, tuple[Columns, Sequence[str]]]:
    """Return each reader's headers, with the user's mapping, and the sheets that it prefers."""
    tables: dict[str, tuple[Columns, Sequence[str]]] = {
        kind: (
            Columns(places.COLUMN_KEYS[kind], places.PLACE | usual, any_unit=True),
            places.SHEET_NAMES[kind],
        )
        for kind, usual in (("sites", sites.site_headers()), ("demand", demand.DEMAND))
    }
    tables |= {
        "communes": (communes.COMMUNES, ()),
        "income": (income_tables.INCOME, PARTS),
        "prices": (
            price_tables.price_columns(options.get("dwelling_type", "all")),
            ("prix", "prices"),
        ),
        "distances": (long.LONG, ("distances",)),
        "utility": (utilities.LONG_TABLE, utilities.NAMES),
        "moves": (MOVES, ()),
        "quotas": (quotas.QUOTAS, ("quotas",)),
    }
    return {k: (c.mapped(options.get(c.key or "")), prefer) for k, (c, prefer) in tables.items()}


def _marks(options: Mapping[str, Any]) -> tuple[str | None, str | None]:
    return options.get("encoding"), options.get("decimal")


def _open(source: str, reading: Reading) -> tuple[Any, list[str]]:
    """Return a GIS file's features or else a `Sheet`, and the headers."""
    frame = layers.read_gis(*split_source(source, reading.role), reading)
    if frame is None:
        sheet = open_table(source, reading)
        return sheet, list(filter(None, sheet.header))
    key = [frame.index.name] if frame.index.name not in (None, *frame.columns) else []
    return frame, [*key, *frame.columns.drop(frame.active_geometry_name)]


def _guess(source: str, options: Mapping[str, Any]) -> str:
    tables = {kind: columns for kind, (columns, _) in _tables(options).items()}
    every = [*tables.values(), sales.SALES]
    reading = Reading("file", lambda key: any(c.known(key) for c in every), Provenance())
    reading = replace(reading, encoding=options.get("encoding"))
    if replies.is_reply(split_source(source, "file")[0]):
        return "distances"
    if _open_grid(source, tables["demand"], reading):
        return "demand"
    try:
        opened, header = _open(source, reading)
    except InputError:
        with suppress(InputError):  # a GIS file with no shapes
            if long.is_long(layers.read_fields(source, reading).header):
                return "distances"
        raise
    held = {
        kind: {name for name in columns.usual if any(columns.matches(name, header))}
        for kind, columns in tables.items()
    }

    def likeliest(*kinds: str) -> str | None:
        best = max(kinds, key=lambda kind: len(held[kind] - _COMMON))
        return best if held[best] - _COMMON else None

    coded = "code" in held["communes"]
    trips = long.is_long(header) and "distance" in held["distances"]
    if trips or len(held["utility"]) == len(utilities.LONG_TABLE.usual):
        return "distances" if trips else "utility"
    if isinstance(opened, Sheet):
        if sales.holds_sales(opened):
            return "prices"
        if "origin" in held["moves"] and len(held["moves"]) > 1:
            return "moves"
        if held["sites"].isdisjoint(layers.POSITION):
            first = simplify(header[0])
            figures = held["sites"] - _COMMON - {"capacity", "min_dwellings"}
            if held["quotas"] and not figures and not wide.CORNER.fullmatch(first):
                return "quotas"
            # Places may give their commune's code alone, or a position under any header.
            top = next((rows.frame for rows in opened.chunks()), pd.DataFrame())
            placed = (figures and first == "id") or one_column.find_column(top)
            kinds = ("income", "prices") if coded and not placed else ("sites", "demand")
            return likeliest(*kinds) or ("income" if coded else "distances")
    return likeliest("sites", "demand") or ("communes" if coded else "sites")


def _match(found: Inspection, wanted: Columns, among: Sequence[str]) -> None:
    """Say which header each of our columns has, where there is no doubt."""
    surest = {name: next(iter(wanted.matches(name, among)), []) for name in wanted.usual}
    found.read = {name: headers[0] for name, headers in surest.items() if len(headers) == 1}
    found.missing = [name for name in wanted.usual if name not in layers.POSITION]


def _layer(
    found: Inspection, source: str, wanted: Columns, reading: Reading, options: Mapping[str, Any]
) -> None:
    opened, found.columns = _open(source, reading)
    _match(found, wanted, found.columns)
    if found.kind == "sites" and (area := area_header(found.columns)):
        found.read.setdefault("area", area)
    given = source if isinstance(opened, Sheet) else opened
    before = pd.DataFrame()
    # The reader has the last word: it may find positions in a code.
    with suppress(InputError):
        before = layers.read_layer(given, wanted, reading, parse_crs(options.get("crs"))).frame
        for name in found.read.keys() & layers.POSITION:
            # Of a table's positions, the one in use has become shapes or numbers.
            cells = before.get(found.read[name])
            if given is opened or (cells is not None and cells.dtype.kind == "O"):
                del found.read[name]
        if gone := [text for text in found.columns if text not in before]:
            found.read["geometry"] = gone[0]
        found.crs = _crs_name(before)
    keys = ("crs", "encoding", "decimal", *["cost_ratio"] * (found.kind == "sites"))
    how = {key: options[key] for key in keys if key in options}
    after = _READERS[found.kind](source, columns=wanted.chosen, **how)
    # A reader renames columns where they stand, which shows those that it chose by their content.
    pairs = zip(after.columns, before.columns, strict=False)
    found.read |= {ours: text for ours, text in pairs if ours != text and ours in wanted.usual}
    found.rows, found.crs, found.record = len(after), _crs_name(after), Provenance.of(after)
    if found.kind == "sites":
        roles = after.get("role", pd.Series("candidate", after.index))
        found.roles = {role: int(count) for role, count in roles.value_counts().items()}


def _open_grid(source: str, wanted: Columns, reading: Reading) -> Grid | None:
    if "purchasing_power" in wanted.chosen:
        return None
    return open_grid(source, reading, None, "", partial(wanted.matches, "purchasing_power"))


def _squares(found: Inspection, grid: Grid) -> None:
    """Count a grid's squares: making demand of them takes communes."""
    found.read, found.columns = dict(grid.headers), list(grid.headers.values())
    found.rows = sum(len(block.frame) for block in grid.blocks)
    found.record.note(
        "This is one of INSEE's grids. A study needs `communes` and `prices` with it."
    )


def _crs_name(frame: GeoDataFrame) -> str | None:
    code = frame.crs and frame.crs.to_authority()
    return ":".join(code) if code else frame.crs and str(frame.crs.name)


def _by_commune(
    found: Inspection, source: str, wanted: Columns, reading: Reading, dwelling_type: str
) -> None:
    if found.kind == "prices":
        reading = replace(reading, known=lambda key: wanted.known(key) or sales.SALES.known(key))
    ((sheet, _),) = keyed.open_tables(source, wanted, reading, _LAYOUTS[found.kind])
    single_sales = found.kind == "prices" and sales.holds_sales(sheet)
    columns = sales.SALES if single_sales else wanted
    found.columns = list(filter(None, sheet.header))
    _match(found, columns, found.columns)

    def blocks(positions: Sequence[int]) -> Iterator[pd.DataFrame]:
        # The reader asks only for the columns that it has chosen, such as the latest year's.
        _match(found, columns, [sheet.header[position] for position in positions])
        return sheet.blocks(positions)

    watched = replace(sheet, blocks=blocks)
    if single_sales:
        found.rows = len(sales.read_sales(watched, _EVERYWHERE, dwelling_type, None)[0])
    elif found.kind == "prices":
        found.rows = len(price_tables.read_prices(watched, wanted, dwelling_type))
    else:
        figures = income_tables.read_income(watched, wanted).figures
        # A long table holds its figures in rows.
        found.missing = [n for n in found.missing if n in figures and figures[n].isna().all()]
        found.rows = len(figures)


def _trips(
    found: Inspection, source: str, wanted: Columns, reading: Reading, unit: str | None
) -> None:
    encoding, decimal = reading.encoding, reading.decimal
    if not replies.is_reply(split_source(source, "distances")[0]):
        sheet = layers.read_fields(source, reading_of(wanted, found.record, encoding, decimal))
        found.columns = list(filter(None, sheet.header))
        if wanted.chosen or long.is_long(sheet.header):
            _match(found, wanted, found.columns)
            found.read = long.find_columns(sheet, wanted, unit)
        else:
            found.read = {"demand_id": sheet.header[0]} if sheet.header[0] else {}
    table = distances.read_distances(
        source, columns=wanted.chosen, unit=unit, encoding=encoding, decimal=decimal
    )
    found.rows, found.record = len(table), Provenance.of(table)
    found.units["distance"] = table.attrs["unit"]


def _moves(found: Inspection, source: str, wanted: Columns, reading: Reading) -> None:
    sheet = open_table(source, replace(reading, known=partial(is_known, wanted)))
    found.columns = list(filter(None, sheet.header))
    _match(found, wanted, without_names(sheet, wanted))
    counts = found.read.get("moves")
    if counts and (top := next(sheet.chunks(), None)) and labels_rows(top, counts, wanted):
        del found.read["moves"]
    moves = read_moves(
        source, columns=wanted.chosen, encoding=reading.encoding, decimal=reading.decimal
    )
    # Each layout needs columns of its own, and a refusal names those that it lacks.
    found.rows, found.record, found.missing = len(moves), Provenance.of(moves), []


def _utilities(found: Inspection, source: str, wanted: Columns, reading: Reading) -> None:
    found.columns = list(filter(None, open_table(source, reading).header))
    if utilities.is_long(found.columns):
        _match(found, wanted, found.columns)
    table = utilities.read_utilities(source, encoding=reading.encoding, decimal=reading.decimal)
    found.rows, found.record = len(table), Provenance.of(table)


def _quotas(found: Inspection, source: str, wanted: Columns, reading: Reading) -> None:
    """Read the headers alone: the groups mean nothing without the sites."""
    sheet = open_table(source, reading)
    found.columns = list(filter(None, sheet.header))
    _match(found, wanted, found.columns)
    groups = [text for text in found.columns if text not in found.read.values()]
    if not found.read:
        raise wanted.missing("max_dwellings", found.columns, sheet.name, tr("in dwellings"))
    found.read = ({"group": groups[0]} if groups else {}) | found.read
    found.rows = len(sheet.read().frame)
