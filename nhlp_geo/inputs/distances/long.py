"""Tables with a row for each trip, as QNEAT3, ORS Tools, ArcGIS, r5py and others write them."""

import re
from dataclasses import replace
from os.path import commonprefix

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.units import TIME, UNIT, UNITS, Trips, in_header, is_time
from nhlp_geo.inputs.distances.wide import label, pair
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.ids import name_first
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.locale import name_some, tr

_ENDS = ("demand_id", "site_id")
_ARCGIS = {
    "demand_id": "originname name originoid originid",
    "site_id": "destinationname name destinationoid destinationid destinatio",
}
LONG = Columns(
    "distance_columns",
    {
        "demand_id": "(id_)?(demande?|origine?|source|from|depart|de|input)(_?id)?"
        " origin_?oid|start_vid|var1|src|(code_)?origine?(_code)? (origin|source|from)_?name",
        "site_id": "(id_)?(site|destination|dest|to|arrivee|vers|target)(_?id)?"
        " destination_?oid|end_vid|var2|dst|(code_)?destination(_code)? (destination|to)_?name",
        "distance": f"(distances?|dist|{TIME})(_(en_|in_)?({UNIT}))?|km|min|minutes"
        f" (total_)?(distance|length|longueur|{TIME})(_p50|_(en_|in_)?({UNIT}))?|total_({UNIT})"
        rf" (total_|agg_)?cost|travel_time_p\d+|value|valeur|freq|metres|meters|seconde?s",
    },
)


def is_long(header: list[str]) -> bool:
    """Say whether a table names the two ends of a trip."""
    return len(header) < 40 and all(_ends(LONG, header).values())


def find_columns(sheet: Sheet, wanted: Columns, unit: str | None) -> dict[str, str]:
    """Return the headers of the two ends and of the trips. Lengths come before times."""
    found = _ends(wanted, sheet.header, sheet.name)
    measures = _measures(wanted, sheet.header, sheet.name)
    timed = unit is not None and UNITS[unit][1] == "min"
    found["distance"] = min(measures, key=lambda h: is_time(h) != timed, default=None)
    for name, header in found.items():
        if header is None:
            raise wanted.missing(name, sheet.header, sheet.name, tr("a long table needs it"))
    return {name: str(header) for name, header in found.items()}


def _is_arcgis(header: list[str]) -> bool:
    keys = set(map(simplify, header))
    ranked = "destinationrank" in keys or {"destinatio", "destinat_1"} <= keys
    return ranked and not keys.isdisjoint({"originid", "originoid", "originname"})


def _ends(wanted: Columns, header: list[str], name: str = "") -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    if _is_arcgis(header):
        # Its "IDs" only number the rows. The user's own are the names.
        keys = {simplify(text): text for text in header}
        for end, spellings in _ARCGIS.items():
            if end not in wanted.chosen:
                found[end] = next((keys[key] for key in spellings.split() if key in keys), None)
    for end in _ENDS:
        if end not in found:
            groups = wanted.matches(end, header)
            found[end] = (
                wanted.find(end, header, name) if name else groups[0][0] if groups else None
            )
    return found


def _measures(wanted: Columns, header: list[str], name: str) -> list[str]:
    """List the columns that may hold the trips, the surest first."""
    if "distance" in wanted.chosen:
        return [str(wanted.find("distance", header, name))]
    whole = [text for group in wanted.matches("distance", header) for text in group]
    cut = [text for text in header if wanted.cut_names(text) == ["distance"]]
    return list(dict.fromkeys(whole + cut))


def from_long(sheet: Sheet, wanted: Columns, unit: str | None) -> Trips:
    """Read a long table, and note which of its columns gives the trips."""
    found = find_columns(sheet, wanted, unit)
    header, record = found["distance"], sheet.reading.record
    others = [text for text in _measures(LONG, sheet.header, sheet.name) if text != header]
    arcgis = _is_arcgis(sheet.header)
    origins = [h for h in sheet.header if arcgis and re.fullmatch("origino?id", simplify(h))]
    table = sheet.read(list(dict.fromkeys([*found.values(), *others, *origins])))
    if others and "distance" not in wanted.chosen:
        record.note(
            "{file}: the trips were read from column {header!r}. To use {other!r}, {remedy}",
            file=sheet.name,
            header=header,
            other=others[0],
            remedy=wanted.how_to_map("distance", others[0]),
        )
    if arcgis and origins and found["demand_id"] == found["site_id"]:
        table = _with_names_split(table, found["demand_id"], origins[0])
        found |= {end: end for end in _ENDS}
    elif found["demand_id"] in origins and "demand_id" not in wanted.chosen:
        record.warn(
            "{file}: {header!r} is ArcGIS's numbering of the rows, which may not be your ids. "
            "Give the origins and destinations their ids as Name.",
            file=sheet.name,
            header=found["demand_id"],
        )
    frame = pivot(table, found, "distance")
    return Trips(frame, header, _usual_unit(table, header, others, sheet.header))


def _with_names_split(table: Table, name: str, origin: str) -> Table:
    """Split ArcGIS's "origin - destination". An origin's rows all start with its name."""
    names = table.text(name)
    starts = names.groupby(table.text(origin)).transform(
        lambda same: commonprefix(same.tolist()).rpartition(" - ")[0]  # noqa: RUF071 - these are no paths
    )
    ends = [text[len(start) + 3 :] for text, start in zip(names, starts, strict=True)]
    return replace(table, frame=table.frame.assign(demand_id=starts, site_id=ends))


def _usual_unit(table: Table, header: str, others: list[str], every: list[str]) -> str | None:
    if "entry_cost" in map(simplify, every):
        return "m"  # QNEAT3's shortest paths
    bare = {simplify(text).removesuffix("s"): text for text in (*others, header)}
    if bare.keys() >= {"distance", "duration"} and not in_header(header):
        # OSRM answers in metres and seconds; its R client, in metres and minutes.
        top = replace(table, frame=table.frame.head(1000))
        length, time = (top.numbers(bare[key]).median() for key in ("distance", "duration"))
        if length > max(200, 2.5 * time):
            return "m" if not is_time(header) else "s" if length < 45 * time else "min"
    return None


def pivot(table: Table, found: dict[str, str], measure: str) -> pd.DataFrame:
    """Return one of the `found` columns with a row per source and a column per site."""
    positions, ids = [], []
    for name in _ENDS:
        text = table.text(found[name])
        if (text == "").any():
            rows = name_some(text.index[text == ""])
            message = tr("{file}: no {header!r} in rows {rows}. Fill it in.")
            raise InputError(message, file=table.name, header=found[name], rows=rows)
        at, labels = pd.factorize(table.frame[found[name]] if table.typed else text)
        positions.append(at)
        ids.append(list(labels) if table.typed else [label(each) for each in labels])
    row, column = positions
    if (twice := pd.Index(row * len(ids[1]) + column).duplicated()).any():
        pairs = name_first(np.flatnonzero(twice), lambda i: pair(ids[0][row[i]], ids[1][column[i]]))
        message = tr("{file}: repeated pairs: {pairs}. Keep one of each.")
        raise InputError(message, file=table.name, pairs=pairs)
    values = np.full((len(ids[0]), len(ids[1])), np.nan)
    values[row, column] = table.numbers(found[measure])
    return pd.DataFrame(values, index=ids[0], columns=ids[1])
