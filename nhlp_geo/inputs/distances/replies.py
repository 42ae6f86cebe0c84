"""The JSON reply of OSRM's table service, which has positions in place of ids."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.distances.long import LONG
from nhlp_geo.inputs.distances.units import UNITS, Trips
from nhlp_geo.inputs.tabular.files import Content
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.shapes import anchor_points
from nhlp_geo.inputs.vector.spots import in_space
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_WAYPOINTS = "waypoints"
_START = re.compile(
    rb'(\xef\xbb\xbf)?\s*\{\s*"(code|message|sources|destinations|distances|durations)"'
)
_MEASURES = {"distances": "m", "durations": "s"}
# Km between a place and the position that the router was given for it.
_NEAR = 0.1


def is_reply(path: Path) -> bool:
    """Say whether a file is JSON that starts as a router's reply does."""
    start = Content(path).read(4096) if path.is_file() else b""
    return bool(_START.match(start))


def from_reply(path: Path, chosen: str | None, unit: str | None, record: Provenance) -> Trips:
    """Read a reply. Its rows and columns are numbered, and ``attrs`` holds where they lie."""
    try:
        reply = json.loads(Content(path).read())
        held = [key for key in _MEASURES if key in reply]
        key = chosen or held[-1 if unit and UNITS[unit][1] == "min" else 0]
        ends = [
            [[*map(float, w["location"]), float(w.get("distance", 0)) / 1000] for w in reply[side]]
            for side in ("sources", "destinations")
        ]
        rows, columns = ([f"#{i + 1}" for i, (_, _, _) in enumerate(end)] for end in ends)
        frame = pd.DataFrame(np.array(reply[key], float), rows, columns)
        header = f"{key} ({_MEASURES[key]})"
        np.asarray_chkfinite([ends[0][0], *ends[0], *ends[1], ends[1][0]])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            "{file} is JSON, but not a whole reply of OSRM's table service, with its sources, "
            "destinations, and distances or durations. Give one, or a table.",
            file=path.name,
        ) from error
    if not chosen and (others := [other for other in held if other != key]):
        record.note(
            "{file}: the trips were read from column {header!r}. To use {other!r}, {remedy}",
            file=path.name,
            header=key,
            other=others[0],
            remedy=LONG.how_to_map("distance", others[0]),
        )
    record.add_file("distances", path)
    frame.attrs[_WAYPOINTS] = ends
    return Trips(frame, header)


def name_waypoints(table: pd.DataFrame, demand: GeoDataFrame, sites: GeoDataFrame) -> pd.DataFrame:
    """Give a router's reply the ids of the places at its positions. Return other tables as is."""
    ends = table.attrs.get(_WAYPOINTS)
    if not ends or table.shape != tuple(map(len, ends)) or table.index[0] != "#1":
        return table
    record = Provenance.of(table)
    rows, columns = (_at(np.array(end), p) for end, p in zip(ends, (demand, sites), strict=True))
    values = table.to_numpy()[np.ix_(rows, columns)]
    named = pd.DataFrame(values, demand["id"].tolist(), sites["id"].tolist())
    named.attrs = {key: value for key, value in table.attrs.items() if key != _WAYPOINTS}
    return record.attach(named)


def _at(waypoints: NDArray[np.float64], places: GeoDataFrame) -> NDArray[np.intp]:
    """Find each place's waypoint: the router says how far it moved each to reach a road."""
    points = in_space(shapely.get_coordinates(anchor_points(places).to_crs(WGS84)))
    moved, leg = in_space(waypoints[:, :2]), waypoints[:, 2]
    found, lost = np.zeros(len(points), np.intp), np.zeros(len(points), bool)
    for i, point in enumerate(points):
        km = np.linalg.norm(moved - point, axis=1)
        # Among those that fit about as well, the nearest.
        found[i] = (np.abs(km - leg) + 0.01 * km).argmin()
        lost[i] = km[found[i]] > leg[found[i]] + _NEAR
    if lost.any():
        message = tr(
            "The router's reply has no trip that starts or ends at {places}. Ask it again, with "
            "the demand as its sources and the sites as its destinations."
        )
        raise InputError(message, places=name_some(places["id"][lost]))
    return found
