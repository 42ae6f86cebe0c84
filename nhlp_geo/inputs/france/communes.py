"""Commune outlines, from any publisher."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france import codes as insee
from nhlp_geo.inputs.france.codes import CITIES, CITY_OF, clean_codes, departement_of
from nhlp_geo.inputs.france.postcodes import postcode_doubt
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.ids import repeated
from nhlp_geo.inputs.tabular.recording import is_download
from nhlp_geo.inputs.tabular.table import Table, cited
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.inputs.vector.layers import POSITION
from nhlp_geo.inputs.vector.places import Places, open_layer, titles
from nhlp_geo.inputs.vector.shapes import checked_shapes
from nhlp_geo.locale import Option, name_some, tr
from nhlp_geo.provenance import Provenance

COMMUNES = Columns(
    "commune_columns",
    {
        "code": insee.CODE_HEADERS,
        "name": insee.NAME_HEADERS,
        "population": r"pop|pmun(\d\d)?|p\d\d_pop|population_municipale|habitants",
        "households": "menages|nb_menages",
        **POSITION,
    },
)
# Headers that together mark IGN's outlines: Admin Express, Contours IRIS, and the geo API's copy.
_IGN = (
    "insee_com statut", "insee_com nom_m", "insee_arm nom_m", "code_insee nom_officiel",
    "code_iris typ_iris", "code codedepartement coderegion",
)  # fmt: skip
_NOT_A_CODE = re.compile(r"post|zip|^cp$|pop|surf|superf|area|perim|prix|price|income|revenu")


def read_communes(
    source: Source,
    *,
    departements: str | int | Iterable[str | int] | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Read the outlines of communes, arrondissements or IRIS districts.

    Parameters
    ----------
    source
        Any file that GeoPandas reads, a table with coordinates or WKT, or a frame.
    departements
        Those to keep, such as ``["92", "95"]``. By default, all.
    columns
        The file's header for ``code``, ``name``, ``population`` or ``households``.
    crs, encoding, decimal
        As in `read_demand`.

    Returns
    -------
    GeoDataFrame
        A copy with ``code`` (text), ``name``, valid shapes and the file's other columns.
    """
    chosen = None if departements is None else insee.parse_departements(departements)
    wanted = COMMUNES.mapped(columns)
    reading = Reading("communes", wanted.known, Provenance.of(source), encoding, decimal)
    places = _outlines(source, wanted, reading, chosen, parse_crs(crs))
    if doubt := postcode_doubt(places.table.name, places.labels):
        reading.record.warn(doubt)
    return places.finish()


def _outlines(
    source: Source, wanted: Columns, reading: Reading, chosen: list[str] | None, declared: Any
) -> Places:
    record = reading.record
    record.options["departements"] = chosen or record.options.get("departements")
    table = open_layer(source, wanted, reading, declared)
    held = set(map(simplify, table.frame.columns))
    fetched = any(is_download(Path(f["path"])) for f in record.inputs if f["role"] == "communes")
    if fetched or any(held.issuperset(marks.split()) for marks in _IGN):
        record.credit("IGN")
    header, codes = _find_codes(table, wanted)
    keep = _without_whole_cities(codes, table) & _in_departements(codes, chosen, table)
    table, labels = table.rows(keep), codes[keep].tolist()
    if twice := repeated(labels):
        raise InputError(
            "{file}: repeated codes in column {header!r}: {repeated}. Dissolve the layer by code; "
            "or to use another column, {remedy}",
            file=table.name,
            header=header,
            repeated=name_some(twice),
            remedy=wanted.how_to_map("code"),
        )
    name = wanted.find("name", list(table.frame.columns), table.name)
    shown = titles(labels, table.text(name).tolist()) if name else labels
    frame = table.frame.set_geometry(checked_shapes(table, shown, declared))
    places = Places(replace(table, frame=frame), wanted, labels)
    places.put("code", labels, header)
    name = places.column("name") or _name_by_content(places.table)
    names = places.table.text(name).tolist() if name else labels
    places.put("name", [text or code for text, code in zip(names, labels, strict=True)], name)
    places.figures("population")
    places.figures("households")
    return places


def open_communes(communes: GeoDataFrame, **needs: Sequence[str]) -> Places:
    """Check a frame of communes. The keywords are those of `check_joined`."""
    reading = Reading("communes", COMMUNES.known, Provenance.of(communes))
    frame = _outlines(communes, COMMUNES, reading, None, None).tidy()
    table = Table(reading.frame_name, frame, reading.record)
    usual = dict.fromkeys(["price", *(name for names in needs.values() for name in names)], "")
    places = Places(table, Columns(None, usual), frame["code"].tolist(), frame["name"].tolist())
    check_joined(places, **needs)
    return places


def check_joined(places: Places, **needs: Sequence[str]) -> None:
    """Refuse communes that lack a join. Each keyword names a function and the columns it adds."""
    for function, names in needs.items():
        if absent := [name for name in names if name not in places.table.frame]:
            lacking, key = name_some(map(repr, absent)), Option(function.removeprefix("join_"))
            message = tr("The communes have no {lacking}. Call {function} first ({key}).")
            raise InputError(message, lacking=lacking, function=function, key=key)


def _find_codes(table: Table, wanted: Columns) -> tuple[str, pd.Series]:
    """Take the first usual column that holds codes, else the only other one that does."""
    frame = table.frame
    header = [name for name in frame.columns if name != "geometry"]
    if "code" in wanted.chosen:
        wanted.find("code", header, table.name)
    usual = list(dict.fromkeys(name for group in wanted.matches("code", header) for name in group))
    codes = {name: clean_codes(frame[name]) for name in usual}
    whole = [name for name in usual if (codes[name] != "").all()]
    if whole:
        name = (
            whole[0]
            if whole[0] == "code"
            else next((n for n in whole if codes[n].is_unique), whole[0])
        )
        return name, codes[name]
    for name in usual:
        if (codes[name] != "").mean() >= 0.5 or "code" in wanted.chosen:
            cells = table.text(name)[codes[name] == ""]
            found = name_some(cited(cell, tr("row {row}", row=row)) for row, cell in cells.items())
            message = tr(
                "{file}: column {name!r} holds values that are not INSEE codes: {found}. Correct "
                "or remove them."
            )
            raise InputError(message, file=table.name, name=name, found=found)
    codes = {
        name: clean_codes(frame[name]) for name in header if not _NOT_A_CODE.search(simplify(name))
    }
    likely = [name for name, found in codes.items() if (found != "").all() and found.is_unique]
    # Codes are often text, and counts hardly ever.
    likely = [name for name in likely if frame[name].dtype.kind == "O"] or likely
    if not likely:
        raise wanted.missing("code", header, table.name, tr("INSEE's code, such as 92012"))
    if any(not codes[name].equals(codes[likely[0]]) for name in likely):
        raise InputError(
            "{file}: several columns could hold INSEE's code: {likely}. To choose one, {remedy}",
            file=table.name,
            likely=name_some(likely),
            remedy=wanted.how_to_map("code", likely[0]),
        )
    message = tr("{file}: column {header!r} was taken for INSEE's code, by its content.")
    table.record.note(message, file=table.name, header=likely[0])
    return likely[0], codes[likely[0]]


def _name_by_content(table: Table) -> str | None:
    """Take the first column of nearly distinct words."""
    for name, cells in table.frame.items():
        if str(name).endswith("_source") or not all(isinstance(cell, str) for cell in cells):
            continue
        if cells.nunique() >= 0.9 * len(cells) and all(re.match(r"\D{2}\D*$", c) for c in cells):
            table.frame["name"] = cells
            return "name"
    return None


def _without_whole_cities(codes: pd.Series, table: Table) -> pd.Series:
    cities = {CITY_OF[code] for code in codes.tolist() if code in CITY_OF}
    doubled = codes.isin(cities)
    if doubled.any():
        both = name_some(f"{CITIES[code]} ({code})" for code in codes[doubled])
        message = tr(
            "{file} holds {both} both whole and by arrondissement. The arrondissements are kept, "
            "so that nobody counts twice."
        )
        table.record.note(message, file=table.name, both=both)
    return ~doubled


def _in_departements(codes: pd.Series, chosen: list[str] | None, table: Table) -> Any:
    record = table.record
    if chosen is None:
        return True
    held = departement_of(codes)
    if absent := [code for code in chosen if not (held == code).any()]:
        raise InputError(
            "{file} has no commune in département {absent}. It covers: {held}. Change "
            "`departements`, or the file.",
            file=table.name,
            absent=name_some(absent),
            held=name_some(sorted(set(held))),
        )
    # A study picks its départements first, and a join looks at the neighbours.
    joined = any(entry["role"] != "communes" for entry in record.inputs)
    record.in_memory |= joined and not held.isin(chosen).all()
    return held.isin(chosen)
