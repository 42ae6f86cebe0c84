"""What a line layer's columns say of its roads: OpenStreetMap's tags, or those of IGN."""

import re
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.roads.lines import IGN_CREDIT, OSM_CREDIT, Flags, Floats, Remark
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags

# Column names in lower case, and the tag or the fact that each holds.
_COLUMNS = {
    **{key: key for key in tags.KEYS},
    "fclass": "highway",
    "other_tags": "other_tags",
    **dict.fromkeys(("sens", "sens_de_circulation"), "sens"),
    **dict.fromkeys(("speed", "speed_kph", "vitesse", "vit_moy_vl", "vitesse_moyenne_vl"), "speed"),
    **dict.fromkeys(("acces_vl", "acces_vehicule_leger"), "acces"),
    **dict.fromkeys(("etat", "etat_de_l_objet"), "etat"),
    "nature": "nature",
    "importance": "importance",
}
_DIRECTIONS = {
    **dict.fromkeys(("sens direct", "direct", "sens unique", "yes", "oui", "true", "1"), "yes"),
    **dict.fromkeys(("sens inverse", "inverse", "-1", "reverse", "t"), "-1"),
    **dict.fromkeys(("double sens", "double", "sans objet", "nc", "no", "non", "false"), "no"),
    **dict.fromkeys(("0", "b", "alternating"), "no"),
    "f": "yes",
    "reversible": "reversible",
}
_CLOSED = {
    "acces": ("physiquement impossible", "restreint aux ayants droit"),
    "etat": ("en projet", "en construction"),
    "nature": ("sentier", "escalier", "piste cyclable", "chemin"),
}
# A user's own layer may borrow one of these names. Two show that it is BD TOPO.
_BD_TOPO = {
    *("cleabs", "nature", "importance", "sens_de_circulation", "etat_de_l_objet"),
    *("vit_moy_vl", "vitesse_moyenne_vl", "acces_vl", "acces_vehicule_leger"),
}
_MINOR = ("5", "6")  # IGN's ranks of importance for local streets and paths
_HSTORE = re.compile(r'"([^"]+)"=>"([^"]*)"')


def read_attributes(
    frame: Any, name: str, options: RoadOptions
) -> tuple[Floats, Flags, tuple[Remark, ...]]:
    """Return each row's two speeds, whether it is a ferry, and the credits that are due."""
    headers = [str(column).lower() for column in frame.columns]
    columns = {
        _COLUMNS[h]: frame.iloc[:, i].tolist() for i, h in enumerate(headers) if h in _COLUMNS
    }
    classes = {kind for value in columns.get("highway", ()) for kind in tags.values(_text(value))}
    from_osm = not classes.isdisjoint(tags.CLASS_SPEEDS)
    speed, ferry = np.full((len(frame), 2), np.nan), np.zeros(len(frame), dtype=bool)
    known: dict[tuple[str, ...], tuple[tuple[float, float], bool]] = {}
    for row, cells in enumerate(zip(*columns.values(), strict=True)):
        texts = tuple(map(_text, cells))
        if texts not in known:
            facts = {key: text for key, text in zip(columns, texts, strict=True) if text}
            known[texts] = _read_row(facts, name, row + 1, options, from_osm=from_osm)
        speed[row], ferry[row] = known[texts]
    osm = OSM_CREDIT if from_osm or "osm_id" in headers else ()
    return speed, ferry, osm + (IGN_CREDIT if len(_BD_TOPO.intersection(headers)) > 1 else ())


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, str | list | tuple) and pd.isna(value):
        return ""
    return f"{value:g}" if isinstance(value, float) else str(value).strip().lower()


def _read_row(
    facts: dict[str, str], name: str, row: int, options: RoadOptions, *, from_osm: bool
) -> tuple[tuple[float, float], bool]:
    facts = dict(_HSTORE.findall(facts.pop("other_tags", ""))) | facts
    if direction := facts.get("sens") or facts.get("oneway"):
        if direction not in _DIRECTIONS:
            raise InputError(
                "In {name}, row {row}: the direction {direction!r} is unknown. In a column oneway "
                "or sens, write yes (as drawn), -1 (against it) or no, or IGN's Sens direct, "
                "Sens inverse or Double sens.",
                name=name,
                row=row,
                direction=direction,
            )
        facts["oneway"] = _DIRECTIONS[direction]
    if from_osm:
        classes = tags.values(facts.get("highway", ""))
        if len(classes) > 1:
            facts["highway"] = max(classes, key=lambda kind: tags.CLASS_SPEEDS.get(kind, 0))
        ferry, speeds = tags.is_ferry(facts), tags.car_speeds(facts, options)
    else:
        ferry = facts.get("nature", "").startswith("bac ")
        speeds = (0.0, 0.0) if _is_closed(facts, options, ferry=ferry) else tags.open_speeds(facts)
    if stated := tags.parse_limit(facts.get("speed", "")):
        speeds = (speeds[0] and stated, speeds[1] and stated)
    return speeds, ferry


def _is_closed(facts: dict[str, str], options: RoadOptions, *, ferry: bool) -> bool:
    return (
        any(facts.get(key) in barred for key, barred in _CLOSED.items())
        or (ferry and not options.ferries)
        or (options.main_roads and not ferry and facts.get("importance") in _MINOR)
    )
