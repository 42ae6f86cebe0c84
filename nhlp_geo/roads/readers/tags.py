"""What OpenStreetMap's tags say: whether a car may pass, which way, and how fast."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from statistics import fmean

from nhlp_geo.roads.options import RoadOptions

Tags = Mapping[str, str]

MAIN_CLASS_SPEEDS = {
    "motorway": 110.0,
    "motorway_link": 60.0,
    "trunk": 90.0,
    "trunk_link": 50.0,
    "primary": 70.0,
    "primary_link": 50.0,
    "secondary": 60.0,
    "secondary_link": 50.0,
    "tertiary": 50.0,
    "tertiary_link": 40.0,
}
CLASS_SPEEDS = MAIN_CLASS_SPEEDS | {
    "unclassified": 40.0,
    "road": 40.0,
    "residential": 30.0,
    "service": 20.0,
    "living_street": 15.0,
}
FERRY_SPEED = 20.0  # km/h, like the classes' speeds an assumption
NOT_FOR_CARS = {
    *("footway", "path", "pedestrian", "steps", "cycleway", "bridleway", "corridor"),
    *("elevator", "platform", "busway", "bus_guideway", "raceway", "construction", "proposed"),
}

_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_BARRED = {
    *("no", "private", "agricultural", "forestry", "delivery", "emergency", "military"),
    *("permit", "psv", "bus", "taxi"),
}
_PRIVATE_SERVICES = {
    *("driveway", "parking_aisle", "parking", "drive-through", "emergency_access", "private"),
}
_IMPLICIT_LIMITS = {
    "fr:urban": 50.0,
    "fr:rural": 80.0,
    "fr:trunk": 110.0,
    "fr:motorway": 130.0,
    "fr:living_street": 20.0,
    "fr:walk": 6.0,
    "walk": 6.0,
}
_KMH_PER_UNIT = {"mph": 1.609344, "knots": 1.852}
_LIMIT = re.compile(r"(?:[a-z]{2}:(?:zone:?)?)?(\d+(?:[.,]\d+)?)\s*(mph|knots|km/?h|kph)?")
_DURATION = re.compile(r"(?:(\d+):)?(\d+)(?::(\d+))?")
_LIMIT_KEYS = ("maxspeed", "maxspeed:type", "zone:maxspeed", "source:maxspeed")

KEYS = {
    *("highway", "route", "area", "service", "junction", "foot", "duration", "oneway"),
    *("oneway:motorcar", "oneway:motor_vehicle", "maxspeed:forward", "maxspeed:backward"),
    *_LIMIT_KEYS,
    *(key + side for key in _ACCESS for side in ("", ":forward", ":backward")),
}


def car_speeds(tags: Tags, options: RoadOptions) -> tuple[float, float]:
    """Return a way's km/h forwards and backwards, with 0 where a car may not go."""
    if not (_is_car_ferry(tags) and options.ferries if is_ferry(tags) else _is_road(tags, options)):
        return 0.0, 0.0
    return open_speeds(tags)


def open_speeds(tags: Tags) -> tuple[float, float]:
    """Apply the one-way, access and speed tags, whatever the class. NaN is an unknown speed."""
    forward, backward = _directions(tags)
    return (
        speed_of(tags, ":forward") if forward and _has_access(tags, ":forward") else 0.0,
        speed_of(tags, ":backward") if backward and _has_access(tags, ":backward") else 0.0,
    )


def is_ferry(tags: Tags) -> bool:
    """Tell a crossing by boat from a road, and from the ramp that leads to it."""
    return tags.get("route") == "ferry" and "highway" not in tags


def ferry_minutes(tags: Tags) -> float:
    """Read a crossing's ``duration``, written MM, HH:MM or HH:MM:SS. NaN if it has none."""
    match = _DURATION.fullmatch(tags.get("duration", "").strip())
    if not match:
        return math.nan
    hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return 60 * hours + minutes + seconds / 60 or math.nan


def speed_of(tags: Tags, side: str = "") -> float:
    """Return the limit in km/h, else the speed of the class, else NaN."""
    for key in (f"maxspeed{side}", *_LIMIT_KEYS):
        if key in tags and (limit := parse_limit(tags[key])):
            return limit
    if is_ferry(tags):
        return FERRY_SPEED
    known = [CLASS_SPEEDS[kind] for kind in values(tags.get("highway", "")) if kind in CLASS_SPEEDS]
    return fmean(known) if known else math.nan


@lru_cache(maxsize=4096)
def parse_limit(text: str) -> float | None:
    """Read a ``maxspeed`` as km/h. Several values give their mean."""
    limits = []
    for value in values(text.lower()):
        if value in _IMPLICIT_LIMITS:
            limits.append(_IMPLICIT_LIMITS[value])
        elif match := _LIMIT.fullmatch(value):
            limits.append(float(match[1].replace(",", ".")) * _KMH_PER_UNIT.get(match[2], 1.0))
    limits = [limit for limit in limits if limit > 0]
    return fmean(limits) if limits else None


@lru_cache(maxsize=4096)
def values(text: str) -> tuple[str, ...]:
    """Split a tag that holds several values: ``a;b``, ``a|b`` or OSMnx's ``['a', 'b']``."""
    parts = re.split(r"[;|,]" if text.startswith("[") else r"[;|]", text)
    return tuple(value for part in parts if (value := part.strip("[]'\" ")))


def _is_road(tags: Tags, options: RoadOptions) -> bool:
    return (
        tags.get("highway") in (MAIN_CLASS_SPEEDS if options.main_roads else CLASS_SPEEDS)
        and tags.get("area") != "yes"
        and tags.get("service") not in _PRIVATE_SERVICES
    )


def _is_car_ferry(tags: Tags) -> bool:
    """Take a boat that names only pedestrians for a passenger boat."""
    return "foot" not in tags or any(key in tags for key in _ACCESS[:3])


def _has_access(tags: Tags, side: str) -> bool:
    for key in _ACCESS:
        if allowed := values(tags.get(key + side) or tags.get(key, "")):
            return not _BARRED.issuperset(allowed)
    return True


def _directions(tags: Tags) -> tuple[bool, bool]:
    oneway = tags.get("oneway:motorcar") or tags.get("oneway:motor_vehicle") or tags.get("oneway")
    if oneway is None:
        implied = tags.get("junction") in ("roundabout", "circular")
        return True, not (implied or tags.get("highway") == "motorway")
    oneway = oneway.lower()
    if oneway == "reversible":  # its direction depends on the hour, so no trip can count on it
        return False, False
    return oneway not in ("-1", "reverse", "t"), oneway not in ("yes", "true", "1", "f", "oui")
