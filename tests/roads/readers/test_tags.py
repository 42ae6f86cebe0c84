import math

import pytest

from nhlp_geo.roads.options import RoadOptions
from nhlp_geo.roads.readers import tags


def speeds(text, **options):
    way = {"highway": "residential", **dict(pair.split("=") for pair in text.split())}
    return tags.car_speeds({k: v for k, v in way.items() if v}, RoadOptions(**options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", (30, 30)),
        ("oneway=yes", (30, 0)),
        ("oneway=1", (30, 0)),
        ("oneway=-1", (0, 30)),
        ("oneway=alternating", (30, 30)),
        ("oneway=reversible", (0, 0)),
        ("oneway=yes oneway:bicycle=no", (30, 0)),
        ("oneway=no oneway:motor_vehicle=yes", (30, 0)),
        ("junction=roundabout", (30, 0)),
        ("junction=roundabout oneway=no", (30, 30)),
        ("highway=motorway", (110, 0)),
        ("access=private", (0, 0)),
        ("access=destination", (30, 30)),
        ("access=no motorcar=yes", (30, 30)),
        ("access=yes motor_vehicle=no", (0, 0)),
        ("motor_vehicle=agricultural;forestry", (0, 0)),
        ("motor_vehicle:backward=no", (30, 0)),
        ("highway=footway", (0, 0)),
        ("highway=track", (0, 0)),
        ("highway=construction", (0, 0)),
        ("highway=service", (20, 20)),
        ("highway=service service=driveway", (0, 0)),
        ("area=yes", (0, 0)),
        ("highway= waterway=river", (0, 0)),
        ("maxspeed=50 maxspeed:backward=70", (50, 70)),
        ("maxspeed=signals", (30, 30)),
        ("maxspeed:type=FR:rural", (80, 80)),
    ],
)
def test_direction_access_and_speed(text, expected):
    assert speeds(text) == expected


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        *[("50", 50), ("50 km/h", 50), ("30 mph", 48.28032), ("10 knots", 18.52), ("7,5", 7.5)],
        *[("FR:urban", 50), ("FR:rural", 80), ("FR:motorway", 130), ("FR:zone30", 30)],
        *[("FR:30", 30), ("walk", 6), ("50;70", 60), ("['30', '50']", 40)],
        *[("none", None), ("0", None), ("-5", None), ("nan", None), ("", None)],
    ],
)
def test_limits(text, kmh):
    assert tags.parse_limit(text) == pytest.approx(kmh)


def test_main_roads_stop_at_tertiary():
    assert speeds("highway=tertiary", main_roads=True) == (50, 50)
    assert speeds("highway=unclassified", main_roads=True) == (0, 0)


def test_only_car_ferries_and_only_on_request():
    assert speeds("highway= route=ferry motorcar=yes") == (0, 0)
    assert speeds("highway= route=ferry motorcar=yes", ferries=True) == (20, 20)
    assert speeds("highway= route=ferry foot=yes", ferries=True) == (0, 0)


@pytest.mark.parametrize(
    ("text", "minutes"), [("25", 25), ("1:15", 75), ("00:10:30", 10.5), ("soon", math.nan)]
)
def test_ferry_durations(text, minutes):
    assert tags.ferry_minutes({"duration": text}) == pytest.approx(minutes, nan_ok=True)
