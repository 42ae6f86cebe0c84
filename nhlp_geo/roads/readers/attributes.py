"""What a line layer's columns say of its roads: OpenStreetMap's tags, or those of IGN."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import cut_from, simplify
from nhlp_geo.roads.lines import IGN_CREDIT, OSM_CREDIT, Flags, Floats, Ints, Remark, warn
from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags

_TAGS = {simplify(key): key for key in sorted(tags.KEYS)}
# Each tag or fact, and its other headers. BD TOPO has long ones, and short ones in shapefiles.
COLUMNS = Columns(
    None,
    {
        **dict.fromkeys(_TAGS, ""),
        "highway": "fclass",
        "oneway": "one_way",
        "other_tags": "",
        "sens": "sens_de_circulation sens_circulation",
        "speed": "(speed|vitesse)(_kph|_km_?h)? vit_moy_vl vitesse_moyenne(_vl)?",
        "acces": "acces_vl acces_vehicule_leger",
        "prive": "",
        "etat": "etat_de_l_objet",
        "nature": "",
        "importance": "",
        "pos_sol": "position_par_rapport_au_sol",
        "layer": "",
        "franchisst": "franchissement",
        "bridge": "pont",
        "tunnel": "",
    },
)
_MAY_MATTER = re.compile(
    r"(^|_)(sens|dir|direction|one_?way|circul\w*|vit|vitesses?|vma|v_?max|\w*speed\w*|km_?h|[km]ph"
    r"|acc?ess?(ible)?|ferme(e|ture)?|closed|interdite?|barree?|privee|private|carrossable"
    r"|niveau|z?_?level|[ft]_(elev|zlev)|ponts?|viaduc|souterrain)(_|\d*$)"
)
# Of other vehicles, or of some days only. These are common in whole exports, and never count.
_BESIDE_THE_POINT = re.compile(
    r"_(piet|ped|cyc|amena|velo|bic|bus|psv|hgv|pl$|cond|name)|^(periode_de_)?fermeture$"
)
_YES, _NO = ("yes", "oui", "true", "vrai", "1"), ("no", "non", "false", "faux", "0")
_DIRECTIONS = {
    **dict.fromkeys((*_YES, "sens direct", "direct", "sens unique", "f"), "yes"),
    **dict.fromkeys(("sens inverse", "inverse", "-1", "reverse", "t"), "-1"),
    **dict.fromkeys((*_NO, "double sens", "double", "sans objet", "nc", "b", "alternating"), "no"),
    "reversible": "reversible",
}
_OPEN = (*_YES, "libre", "a_peage")
_BARRED = (*_NO, "physiquement_impossible", "restreint_aux_ayants_droit", "interdit", "prive")
_UNSTATED = ("", "nc", "nr", "inconnu", "sans_objet")
_CLOSED = {
    "etat": ("en_projet", "en_construction"),
    "nature": ("sentier", "escalier", "piste_cyclable", "chemin", "bac_pieton"),
}
# A user's own layer may borrow one of these names. Two show that it is BD TOPO.
_BD_TOPO = (
    "cleabs|nature|importance|sens_de_circulation|etat_de_l_objet|vit_moy_vl|vitesse_moyenne_vl"
    "|acces_vl|acces_vehicule_leger|pos_sol|position_par_rapport_au_sol"
)
_MINOR = ("5", "6")  # IGN's ranks of importance for local streets and paths
_HSTORE = re.compile(r'"([^"]+)"=>"([^"]*)"')
_LEVEL = re.compile(r"[+-]?[0-5]")  # a merge in QGIS fills `layer` with names, such as 92
_NUMBER = re.compile(r"-?\d+([.,]0+|([.,]\d+)?e[+-]?\d+)")  # as a spreadsheet may write 20


class Attributes(NamedTuple):
    """Each row's two speeds, whether it is a ferry, and its level: 0 is the ground."""

    speed: Floats
    ferry: Flags
    level: Ints
    remarks: tuple[Remark, ...]


def read_attributes(frame: Any, name: str, options: RoadOptions) -> Attributes:
    """Read the columns that bear on a trip, and warn of others that seem to."""
    headers = [str(column) for column in frame.columns]
    columns: dict[str, Any] = {}
    unread = dict(enumerate(headers))
    for fact in COLUMNS.usual:
        found = {text for group in COLUMNS.matches(fact, headers) for text in group}
        for i in (i for i, text in enumerate(headers) if text in found):
            # Merged layers hold one fact under two names, each filled in some rows.
            key, cells = _TAGS.get(fact, fact), _texts(frame.iloc[:, i])
            columns[key] = np.where(cells != "", cells, columns.get(key, ""))
            unread.pop(i, None)
    classes = {kind for value in set(columns.get("highway", ())) for kind in tags.values(value)}
    from_osm = not classes.isdisjoint(tags.CLASS_SPEEDS)
    rows = np.tile([np.nan, np.nan, 0, 0], (len(frame), 1))
    known: dict[tuple[str, ...], tuple[float, float, bool, int]] = {}
    for row, texts in enumerate(zip(*columns.values(), strict=True)):
        if texts not in known:
            facts = {key: text for key, text in zip(columns, texts, strict=True) if text}
            known[texts] = _read_row(facts, name, row + 1, options, from_osm=from_osm)
        rows[row] = known[texts]
    ign = sum(bool(re.fullmatch(_BD_TOPO, simplify(h))) or cut_from(_BD_TOPO, h) for h in headers)
    remarks = (
        *(OSM_CREDIT if from_osm or "osm_id" in map(simplify, headers) else ()),
        *(IGN_CREDIT if ign > 1 else ()),
        *_doubts(frame, unread, set(columns.get("acces", ()))),
    )
    return Attributes(rows[:, :2], rows[:, 2] > 0, rows[:, 3].astype(np.int64), remarks)


def _doubts(frame: Any, unread: dict[int, str], access: set[str]) -> list[Remark]:
    suspects = [
        header
        for i, header in unread.items()
        if _MAY_MATTER.search(key := simplify(header)) or COLUMNS.cut_names(header)
        if ":" not in header and not _BESIDE_THE_POINT.search(key)
        if (_texts(frame.iloc[:, i]) != "").any()
    ]
    strange = sorted(
        text for text in access if simplify(text) not in (*_OPEN, *_BARRED, *_UNSTATED)
    )
    columns = warn(
        "These columns of the road layer were not read, though they may change the trips: "
        "{columns}. To have one read, name it sens, vitesse (in km/h), acces or pos_sol.",
        columns=", ".join(suspects),
    )
    values = warn(
        "These values of the road layer's access are unknown, and leave their roads open: "
        "{values}. To close a road, write no.",
        values=", ".join(strange[:5]),
    )
    return [columns] * bool(suspects) + [values] * bool(strange)


def _texts(column: Any) -> Any:
    return np.fromiter(map(_text, column.tolist()), object, len(column))


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, str | list | tuple) and pd.isna(value):
        return ""
    return f"{value:g}" if isinstance(value, float) else " ".join(str(value).lower().split())


def _plain(text: str) -> str:
    text = text.replace("\N{MINUS SIGN}", "-")
    return f"{float(text.replace(',', '.')):g}" if _NUMBER.fullmatch(text) else text


def _read_row(
    facts: dict[str, str], name: str, row: int, options: RoadOptions, *, from_osm: bool
) -> tuple[float, float, bool, int]:
    facts = dict(_HSTORE.findall(facts.pop("other_tags", ""))) | facts
    facts = {key: _plain(text) for key, text in facts.items()}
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
    if _is_barred(facts):
        speeds = (0.0, 0.0)
    if stated := tags.parse_limit(facts.get("speed", "")):
        speeds = (speeds[0] and stated, speeds[1] and stated)
    return *speeds, ferry, _level(facts)


def _is_closed(facts: dict[str, str], options: RoadOptions, *, ferry: bool) -> bool:
    return (
        any(simplify(facts.get(key, "")) in barred for key, barred in _CLOSED.items())
        or (ferry and not options.ferries)
        or (options.main_roads and not ferry and facts.get("importance") in _MINOR)
    )


def _is_barred(facts: dict[str, str]) -> bool:
    """Go by the access before the owner: many a private road is open to all."""
    access = simplify(facts.get("acces", ""))
    return access in _BARRED or (access not in _OPEN and facts.get("prive") in (*_YES, "t"))


def _level(facts: dict[str, str]) -> int:
    for key in ("pos_sol", "layer"):
        if _LEVEL.fullmatch(facts.get(key, "")) and int(facts[key]):
            return int(facts[key])
    level = {"pont": 1, "tunnel": -1}.get(facts.get("franchisst", ""), 0)
    for key, side in (("bridge", 1), ("tunnel", -1)):
        if facts.get(key, "no") not in (*_NO, "f", "n", "building_passage"):
            level = side
    return level
