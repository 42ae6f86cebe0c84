"""Tables of sites that need work before they are a layer: inventories, and lists by commune."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import CITY_OF, clean_codes
from nhlp_geo.inputs.france.matching import mergers
from nhlp_geo.inputs.france.names import name_key
from nhlp_geo.inputs.sites.communes import (
    COMMUNE_CODES,
    COMMUNE_NAMES,
    find_communes,
    header_like,
)
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.table import Table, cited
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.one_column import find_column
from nhlp_geo.inputs.vector.places import COLUMN_KEYS
from nhlp_geo.inputs.vector.positions import POSITION, with_shapes
from nhlp_geo.inputs.vector.shapes import anchor_points
from nhlp_geo.locale import join, name_some, tr

# The columns of Cerema's Cartofriches, and of the CNIG's standard for brownfields.
_INVENTORY = ("site_id", "comm_insee", "site_surfa(ce)?|unite_fonc(iere_surface)?")
_SPOKEN_FOR = "avec projet|reconverti"
#: The standard's columns, with the values that speak against building: natural or farm zoning.
_AGAINST = {"site_statut?": f".*({_SPOKEN_FOR}).*", "urba_zone_(type)?": "[NA][a-z]?"}


def as_layer(
    table: Table, communes: GeoDataFrame | None, mapping: Mapping[str, str], crs: CRS | None
) -> Table:
    """Shape a table of either kind, and leave any other. `mapping` is that of the positions."""
    columns = Columns(COLUMN_KEYS["sites"], POSITION, mapping, any_unit=True)
    frame = table.frame
    if all(header_like(pattern, frame) for pattern in _INVENTORY):
        if not isinstance(frame, GeoDataFrame):
            table = _with_outlines(table) or with_shapes(table, columns, crs)
        return _from_inventory(table, communes, crs)
    placed = any(columns.matches(name, list(frame.columns)) for name in POSITION)
    if (
        isinstance(frame, GeoDataFrame)
        or placed
        or find_column(frame.drop(columns="", errors="ignore"))
    ):
        return table
    return _in_communes(table, communes)


def _from_inventory(table: Table, communes: GeoDataFrame | None, crs: CRS | None) -> Table:
    """Keep the brownfields of the study's communes, each with an id of its own."""
    frame = table.frame
    record = table.record
    record.credit("Cerema")
    placed = np.isfinite(frame.bounds.to_numpy()).all(axis=1)
    if not placed.all():
        message = tr("{file}: rows {rows} have no geometry, and were left out.")
        record.note(message, file=table.name, rows=name_some(frame.index[~placed]))
        frame = frame[placed]
    if communes is not None and (frame.crs or crs) and len(frame):
        shapes = frame.make_valid().set_crs(frame.crs or crs)
        inside = find_communes(frame.set_geometry(shapes), communes)[1] >= 0
        if not inside.all():
            record.note(
                "{file}: {kept:,} brownfields lie in the study's communes, and the {others:,} "
                "others are left out.",
                file=table.name,
                kept=int(inside.sum()),
                others=int((~inside).sum()),
            )
        frame = frame[inside]
    if frame.empty:
        message = tr("{file} has no brownfield in the study's communes. Check the `communes`.")
        raise InputError(message, file=table.name)
    table = replace(table, frame=frame.copy())
    _mend_ids(table)
    if (name := header_like("site_nom", frame)) and not header_like("name|nom", frame):
        table.frame["name"] = table.text(name).tolist()
    if status := header_like("site_statut?", frame):
        taken = table.text(status)[table.text(status).str.contains(_SPOKEN_FOR, case=False)]
        if len(taken) and "role" not in frame:
            record.note(
                "Some brownfields have a project already, or are built, and count as candidates "
                "all the same: {found}. To rule them out, give them the role 'excluded'.",
                found=join(f"{word} ({count})" for word, count in Counter(taken).most_common()),
            )
    return table


def objections(sites: GeoDataFrame) -> Iterator[tuple[str, str, Any]]:
    """Yield each column and value of an inventory that speaks against building, with its rows."""
    for header, against in _AGAINST.items():
        if column := header_like(header, sites):
            for value in sites[column].dropna().unique():
                if re.fullmatch(against, str(value)):
                    yield column, str(value), sites[column] == value


def _with_outlines(table: Table) -> Table | None:
    """Take each outline where there is one, and else the point, from the standard's columns."""
    frame = table.frame
    if not (point := header_like("geompoint", frame)):
        return None
    drawn = [*filter(None, [header_like("geomsurf", frame)]), point]
    shapes = np.full(len(frame), None)
    for header in drawn:
        found = shapely.from_wkt(table.text(header).to_numpy(object), on_invalid="ignore")
        known = np.isfinite(shapely.bounds(shapes)).all(axis=1)
        shapes = np.where(known, shapes, _longitude_first(found))
    crs = None if (np.abs(shapely.bounds(shapes)) > 180).any() else WGS84
    frame = frame.drop(columns=[*drawn, ""], errors="ignore")
    return replace(table, frame=GeoDataFrame(frame, geometry=shapes, crs=crs))


def _longitude_first(shapes: Any) -> Any:
    """Turn shapes that are in France only as latitude and longitude, the standard's own order."""
    x, y = shapely.bounds(shapes)[:, :2].T
    turned = (x > 41) & (x < 52) & (y > -6) & (y < 10)
    if turned.sum() > np.isfinite(x).sum() / 2:
        return shapely.transform(shapes, lambda xy: xy[:, ::-1])
    return shapes


def _mend_ids(table: Table) -> None:
    """Call a blank id by its row, and add the row to an id that came before."""
    if "id" in table.frame:
        return
    ids = table.text(str(header_like("site_id", table.frame)))
    wrong = ((ids == "") | ids.duplicated()).to_numpy(bool)
    mended = [f"{text}-L{row}".removeprefix("-") for row, text in ids[wrong].items()]
    ids[wrong] = mended
    table.frame["id"] = ids.tolist()
    if mended:
        message = tr("{file}: blank or repeated ids were given their row's number: {ids}.")
        table.record.note(message, file=table.name, ids=name_some(mended))


def _in_communes(table: Table, communes: GeoDataFrame | None) -> Table:
    """Place sites that give their commune, by code or by name, and no position."""
    frame = table.frame
    header = header_like(COMMUNE_CODES, frame) or header_like(COMMUNE_NAMES, frame)
    if header is None:
        return table
    if communes is None:
        raise InputError(
            "{file} has no geometry. Add longitude and latitude; or give `communes`, and each site "
            "will be placed in that of column {header!r}.",
            file=table.name,
            header=header,
        )
    cells, codes = table.text(header), communes["code"].str[:5]
    wanted = [code or name_key(text) for code, text in zip(clean_codes(cells), cells, strict=True)]
    # A commune may be given as its districts, its arrondissements or its former parts.
    names = communes["name"].map(name_key)
    ways = [codes, names.where(~names.duplicated(keep=False)), codes.map({**CITY_OF, **mergers()})]
    anchors, spots = anchor_points(communes), {}
    for key in set(wanted):
        parts = [way == each for each in (key, mergers().get(key, key)) for way in ways]
        if (part := next((part for part in parts if part.any()), None)) is not None:
            points = np.asarray(anchors[part].array)
            middle = shapely.centroid(shapely.multipoints(points))
            spots[key] = points[shapely.distance(points, middle).argmin()]
    if absent := [i for i, key in enumerate(wanted) if key not in spots]:
        raise InputError(
            "{file} has no geometry, and column {header!r} holds what is no single commune of the "
            "study: {found}. Give INSEE's codes, which are not postcodes, or add those communes "
            "(`departements`).",
            file=table.name,
            header=header,
            found=name_some(
                cited(cells.iloc[i], tr("row {row}", row=cells.index[i])) for i in absent
            ),
        )
    table.record.note(
        "{file} gives no positions, so each site is placed at the centre of its commune (column "
        "{header!r}). Distances are rough, and the same for the sites of one commune.",
        file=table.name,
        header=header,
    )
    frame, shapes = frame.drop(columns="", errors="ignore"), [spots[key] for key in wanted]
    return replace(table, frame=GeoDataFrame(frame, geometry=shapes, crs=communes.crs))
