"""Stray places and impossible trips are named; real extremes are not."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import nhlp_geo as ng
from nhlp_geo.inputs import check_study, read_demand, read_sites
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads.earth import geodesic

CASES = Path(__file__).parents[1] / "cases" / "inputs"
DEMAND, SITES = read_demand(CASES / "demand.csv"), read_sites(CASES / "sites.csv")
KM, MINUTES = (pd.read_csv(CASES / f, index_col=0).to_numpy() for f in ("km.csv", "minutes.csv"))
MARSEILLE, ROUEN, REUNION = (5.37, 43.3), (1.1, 49.44), (55.45, -20.88)


def points(lonlat, prefix="P"):
    ids = [f"{prefix}{i + 1}" for i in range(len(lonlat))]
    return gpd.GeoDataFrame({"id": ids}, geometry=shapely.points(lonlat), crs=4326)


def where(places):
    return shapely.get_coordinates(places.geometry.to_crs(4326).representative_point())


def moved(places, **positions):
    lonlat = where(places)
    for label, position in positions.items():
        lonlat[list(places["id"]).index(label)] = position
    return places.set_geometry(shapely.points(lonlat), crs=4326)


def said(demand, sites, trips=None, unit="km"):
    if trips is None:
        trips = 1.3 * geodesic(where(demand)[:, None], where(sites)) / 1000
    record = Provenance()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ng.DataWarning)
        check_study(demand, sites, trips, unit, record)
    assert all(record.french[text] != text for text in record.warnings)
    return record.warnings


@pytest.mark.parametrize(
    ("demand", "sites", "expected"),
    [
        ({}, {"S2": ROUEN}, "far from all the other places for S2 (7"),
        ({}, {"S2": REUNION}, "far from all the other places for S2 (9,"),
        ({}, {"S1": MARSEILLE, "S5": ROUEN}, " km), S5 ("),
        ({"D1": (-2.062, 49.038)}, {}, "In the demand, the position is far"),
        ({"D2": (0, 0), "D3": (0, 0), "D4": (0, 0), "D5": (0, 0)}, {}, "for D2, D3, D4, D5,"),
        ({}, {"S1": (0, 0), "S2": (0, 0), "S3": (0, 0)}, "0, 0 for S1, S2, S3,"),
        ({"D6": (49.072, 2.066)}, {}, "swapped for D6:"),
        ({}, {"S1": (49, 2), "S2": (49.1, 2), "S3": (49, 2.1)}, "swapped for S1, S2, S3:"),
    ],
)
def test_stray_places_are_named_once(demand, sites, expected):
    for trips in (None, KM):
        (found,) = said(moved(DEMAND, **demand), moved(SITES, **sites), trips)
        assert expected in found


def test_a_site_and_a_source_that_failed_alike_do_not_vouch_for_each_other():
    found = said(moved(DEMAND, D1=(0, 0)), moved(SITES, S2=(0, 0)))
    assert ["0, 0 for D1" in found[0], "0, 0 for S2" in found[1]] == [True, True]


def test_a_stray_is_found_in_any_crs():
    (found,) = said(DEMAND.to_crs(3857), moved(SITES, S4=MARSEILLE).to_crs(2154))
    assert "S4 (6" in found


def test_a_whole_layer_that_is_swapped():
    (found,) = said(DEMAND, points(where(SITES)[:, ::-1]))
    assert "Most buyers live over 500 km" in found


def test_a_second_town_with_its_own_buyers_is_no_stray():
    assert said(moved(DEMAND, D1=MARSEILLE), moved(SITES, S1=(5.4, 43.28))) == []


@pytest.mark.parametrize(
    ("trips", "unit", "value", "expected"),
    [
        (KM, "km", 999, "too long"),
        (KM, "km", 99, "too long"),
        (KM, "km", 8100, "too long"),
        (KM, "km", 3.4e38, "too long"),
        (KM, "km", 0.81, "too short"),
        (MINUTES, "min", 999, "too long"),
        (MINUTES, "min", 0, "too short"),
    ],
)
def test_one_impossible_trip_is_named(trips, unit, value, expected):
    assert said(DEMAND, SITES, trips, unit) == []
    trips = trips.copy()
    trips[2, 1] = value
    (found,) = said(DEMAND, SITES, trips, unit)
    assert f"{expected} for their two ends: D3 to S2 (" in found
    assert found.count(" to S") == 1


def test_a_site_that_no_trip_reaches():
    (found,) = said(DEMAND, SITES, np.where(np.arange(5) < 3, 9999, KM))
    assert "too long" in found
    assert "and 13 more" in found


@pytest.mark.parametrize(
    ("trips", "unit"),
    [(KM * 1000, "km"), (KM / 1000, "km"), (KM / 1.609, "km"), (MINUTES * 60, "min"),
     (MINUTES / 60, "min"), (MINUTES / 60, "km")],
)  # fmt: skip
def test_a_wrong_unit(trips, unit):
    (found,) = said(DEMAND, SITES, trips, unit)
    assert "do not fit the coordinates" in found


def test_walks_and_the_way_round_an_estuary_are_possible():
    assert said(DEMAND, SITES, KM * 15, "min") == []
    across = (np.arange(6) < 2)[:, None] != (np.arange(5) < 1)
    assert said(DEMAND, SITES, KM + 210 * across) == []
    assert said(DEMAND, SITES, MINUTES + 200 * across, "min") == []


def test_placeholders_for_positions_say_nothing_of_the_trips():
    demand, sites = points([(2, 49)] * 6), points([(2, 49)] * 5)
    assert said(demand, sites, KM) == []
    assert "Most buyers" in said(demand, sites, KM * 1000)[0]


def test_islands_corsica_and_overseas_raise_no_alarm(shared):
    communes = gpd.read_parquet(shared / "data/communes/communes-france.parquet")
    communes = points(where(communes)).assign(id=communes["code"].to_numpy())
    areas = communes["id"].str.extract(r"(97.|..)")[0]
    for area in ("17", "29", "2A", "50", "56", "59", "83", "85", "92"):
        part = communes[areas == area]
        assert said(part, part.iloc[:: len(part) // 4 + 1]) == [], area
        assert said(part.iloc[:: len(part) // 6 + 1], part) == [], area
    overseas = points([REUNION, (-61.5, 16.2), (-52.3, 4.9), (45.2, -12.8)], "O")
    france = pd.concat([communes.iloc[::20], overseas])
    assert said(france, communes.iloc[::400]) == []
    assert said(communes.iloc[::400], france) == []
    south = communes[areas.isin(["06", "2A", "2B"])]
    assert said(south, south[south["id"] < "1"]) == []


@pytest.mark.filterwarnings("ignore::nhlp_geo.DataWarning")
@pytest.mark.parametrize("metric", ["distance", "time"])
def test_real_roads_raise_no_alarm(shared, metric):
    lonlat = np.random.default_rng(0).uniform((2.0, 49.02), (2.09, 49.06), (400, 2))
    demand, sites = points(lonlat[:250]), points(lonlat[250:])
    roads = shared / "data/roads/cergy.osm.pbf"
    table = ng.distance_matrix(demand, sites, roads=roads, metric=metric)
    assert said(demand, sites, table.to_numpy(), table.attrs["unit"]) == []
