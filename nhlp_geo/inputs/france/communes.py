"""Commune outlines, from any publisher."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError, name_some
from nhlp_geo.inputs.france.codes import (
    CITIES,
    CITY_OF,
    CODE_HEADERS,
    NAME_HEADERS,
    clean_codes,
    departement_of,
    parse_departements,
)
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.ids import repeated
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.inputs.vector.layers import POSITION, read_layer
from nhlp_geo.inputs.vector.places import Places, check_headers, titles
from nhlp_geo.inputs.vector.shapes import checked_shapes
from nhlp_geo.provenance import Provenance

_COMMUNES = Columns(
    "--commune-columns",
    {
        "code": CODE_HEADERS,
        "name": NAME_HEADERS,
        "population": r"pop|pmun(\d\d)?|p\d\d_pop|population_municipale|habitants",
        "households": "menages|nb_menages",
        **POSITION,
    },
)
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
    wanted, declared = _COMMUNES.mapped(columns), parse_crs(crs)
    chosen = None if departements is None else parse_departements(departements)
    record = Provenance.of(source)
    reading = Reading("communes", wanted.known, record, encoding, decimal)
    table = read_layer(source, wanted, reading, declared)
    check_headers(table)
    header, codes = _find_codes(table, wanted)
    keep = _without_whole_cities(codes, table) & _in_departements(codes, chosen, table)
    table, labels = table.rows(keep), codes[keep].tolist()
    if twice := repeated(labels):
        raise InputError(
            f"{table.name}: repeated codes in column {header!r}: {name_some(twice)}. Dissolve "
            f"the layer by code; or to use another column, {wanted.how_to_map('code')}"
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
    return places.finish()


def open_communes(communes: GeoDataFrame, **needs: Sequence[str]) -> Places:
    """Check a frame of communes. Each keyword names a function and the columns that it adds."""
    frame = read_communes(communes)
    for function, names in needs.items():
        if absent := [name for name in names if name not in frame.columns]:
            flag = function.replace("join_", "--")
            raise InputError(
                f"The communes have no {name_some(map(repr, absent))}. "
                f"Call {function} first ({flag})."
            )
    usual = {name: "" for names in needs.values() for name in names}
    table = Table("The communes frame", frame, Provenance.of(frame))
    return Places(table, Columns(None, usual), frame["code"].tolist(), frame["name"].tolist())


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
            raise InputError(
                f"{table.name}: column {name!r} holds values that are not INSEE codes: "
                f"{name_some(f'{cell!r} (row {row})' for row, cell in cells.items())}. "
                "Correct or remove them."
            )
    codes = {
        name: clean_codes(frame[name]) for name in header if not _NOT_A_CODE.search(simplify(name))
    }
    likely = [name for name, found in codes.items() if (found != "").all() and found.is_unique]
    # Codes are often text, and counts hardly ever.
    likely = [name for name in likely if frame[name].dtype.kind == "O"] or likely
    if not likely:
        raise wanted.missing("code", header, table.name, "INSEE's code, such as 92012")
    if any(not codes[name].equals(codes[likely[0]]) for name in likely):
        raise InputError(
            f"{table.name}: several columns could hold INSEE's code: {name_some(likely)}. "
            f"To choose one, {wanted.how_to_map('code', likely[0])}"
        )
    table.record.note(
        f"{table.name}: column {likely[0]!r} was taken for INSEE's code, by its content.",
        fr=f"{table.name} : la colonne « {likely[0]} » a été prise pour le code Insee.",
    )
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
        table.record.note(
            f"{table.name} holds {both} both whole and by arrondissement. "
            "The arrondissements are kept, so that nobody counts twice.",
            fr=f"{table.name} contient {both} en entier et par arrondissement. "
            "Les arrondissements sont gardés, pour ne compter personne deux fois.",
        )
    return ~doubled


def _in_departements(codes: pd.Series, chosen: list[str] | None, table: Table) -> Any:
    if chosen is None:
        return True
    held = departement_of(codes)
    if absent := [code for code in chosen if not (held == code).any()]:
        raise InputError(
            f"{table.name} has no commune in département {name_some(absent)}. It covers: "
            f"{name_some(sorted(set(held)))}. Change departements (--departements), or the file."
        )
    table.record.options["departements"] = chosen
    return held.isin(chosen)
