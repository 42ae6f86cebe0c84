"""Capacities from areas that can be worked out by hand."""

import math

import geopandas as gpd
import numpy as np
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal
from pyproj import Geod

from nhlp_geo import DataWarning, InputError, buildable, candidate_sites, read_sites
from nhlp_geo.inputs.land import plot_areas
from nhlp_geo.provenance import Provenance, checksum
from tests.inputs.samples import SOUTH, WEST, french, notes, points, squares, write


def box(west, east, south=0, north=100):
    return shapely.box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)


def layer(*shapes):
    return gpd.GeoDataFrame(geometry=list(shapes), crs=2154)


def plots(**columns):
    """Make three plots of a hectare, 100 m apart."""
    frame = layer(box(0, 100), box(200, 300), box(400, 500))
    return frame.assign(id=list("abc"), price=4000, **columns)


def test_a_density_is_a_figure_or_a_column():
    given = plots(Densité=["20", "45,5", 100])
    before = given.copy()
    assert buildable(given, density=50)["capacity"].tolist() == [50, 50, 50]
    sites = buildable(given, density="densite")
    assert sites["capacity"].tolist() == [20, 45, 100]
    assert sites["buildable_area"].tolist() == [10_000] * 3
    assert "hold 165 dwellings" in notes(sites)
    assert_geodataframe_equal(given, before)
    assert_geodataframe_equal(read_sites(sites), sites)


@pytest.mark.parametrize("crs", [4326, 3857, 2154, 2263])
def test_areas_are_true_in_any_crs_and_overseas(crs):
    shapes = [shapely.box(x, y, x + 0.002, y + 0.001) for x, y in ((2, 49), (9, 42), (55.5, -21))]
    sites = gpd.GeoDataFrame({"id": list("abc")}, geometry=shapes, crs=4326).to_crs(crs)
    true = [abs(Geod(ellps="WGS84").geometry_area_perimeter(shape)[0]) for shape in shapes]
    assert plot_areas(sites) == pytest.approx(true, rel=1e-4)


def test_overlaps_count_once_whatever_the_crs_and_the_validity(tmp_path):
    flood, quarry = tmp_path / "flood.geojson", tmp_path / "quarry.gpkg"
    layer(box(0, 30), box(20, 40), box(390, 510, -10, 110)).to_crs(4326).to_file(flood)
    corners = [(200, 0), (300, 100), (300, 0), (200, 100)]
    bow_tie = shapely.Polygon(np.add(corners, (WEST, SOUTH)))
    layer(box(30, 50), bow_tie).to_crs(3035).to_file(quarry, layer="old")
    plots().to_file(path := tmp_path / "plots.gpkg")
    sites = buildable(path, density=50, exclude=[flood, f"{quarry}|layername=old"])
    assert sites["buildable_area"].tolist() == pytest.approx([5000, 5000, 0], abs=1)
    assert sites["capacity"].tolist() == [25, 25, 0]
    assert "flood.geojson takes 1.40 ha from 2 plots." in notes(sites)
    assert "quarry.gpkg takes 0.60 ha from 2 plots, beyond" in notes(sites)
    assert "none is left to build on for c." in notes(sites)
    assert "1,40 ha" in french(sites)
    record = Provenance.of(sites)
    assert {"role": "exclude", "path": str(flood), "sha256": checksum(flood)} in record.inputs
    assert record.options["exclude"] == [str(flood), f"{quarry}|layername=old"]
    assert not record.in_memory


def test_a_margin_widens_polygons_lines_and_points():
    road = shapely.LineString([(WEST + 250, SOUTH - 900), (WEST + 250, SOUTH + 900)])
    land = layer(box(-500, -4, -500, 500), road, shapely.Point(WEST + 450, SOUTH + 50))
    sites = buildable(plots(), density=50, exclude=land, margin=10)
    assert sites["buildable_area"].tolist() == [9400, 8000, round(10_000 - 100 * math.pi)]
    assert Provenance.of(sites).in_memory
    with pytest.warns(DataWarning, match="points and lines take no land, and layer 1 has 2"):
        buildable(plots(), density=50, exclude=land)


@pytest.mark.parametrize(("header", "area"), [("Surface (ha)", "2,000"), ("contenance", "20 000")])
def test_a_point_is_a_disc_of_its_area(header, area):
    sites = points(id=["a", "b"], price=4000, **{header: area})
    sites = buildable(sites, density=10, exclude=layer(box(0, 500, 0, 1000)))
    assert sites["buildable_area"].tolist() == [10_000, 20_000]


def test_an_area_under_another_header_is_mapped():
    given = points(id=["a"], price=4000, **{"Emprise (ha)": 0.5})
    with pytest.raises(InputError, match="No plot has both an area and a density"):
        buildable(given, density=50)
    sites = read_sites(given, columns={"area": "Emprise (ha)"})
    assert buildable(sites, density=50)["capacity"][0] == 25


def test_the_users_capacity_is_a_ceiling_and_competitors_are_left_alone():
    given = plots(capacity=[30, 80, 500], role=["candidate", "candidate", "competitor"])
    sites = buildable(given, density=50, exclude=layer(box(400, 500)))
    assert sites["capacity"].tolist() == [30, 50, 500]
    assert math.isnan(sites["buildable_area"][2])
    assert "is the lower, and holds, for a." in notes(sites)


def test_a_second_call_starts_from_the_users_ceiling(tmp_path):
    layer(box(0, 100)).to_file(flood := tmp_path / "flood.gpkg")
    plots(capacity=[900, 70, 900]).to_file(path := tmp_path / "plots.gpkg")
    first = buildable(path, density=20, exclude=flood)
    first.to_file(saved := tmp_path / "saved.gpkg")
    for source in (saved, first):
        with pytest.warns(DataWarning, match="worked out afresh.*given_capacity"):
            again = buildable(source, density=100)
        assert again["capacity"].tolist() == [100, 70, 100]
    record = Provenance.of(again)
    assert (record.options["density"], record.in_memory) == (100, False)
    assert "flood" not in repr((record.options, record.inputs, record.notes))


def test_a_plot_too_small_for_its_minimum_can_be_read_again():
    with pytest.warns(DataWarning, match="min_dwellings of b: they stay shut"):
        sites = buildable(plots(min_dwellings=[10, 60, 50]), density=50)
    assert "hold 100 dwellings, on 2 of the 3" in notes(read_sites(sites))


def test_without_a_density_only_the_plots_wholly_excluded_change():
    with pytest.warns(DataWarning, match="part of b is excluded"):
        sites = buildable(plots(capacity=40), exclude=layer(box(0, 250)))
    assert sites["capacity"].tolist() == [0, 40, 40]
    bare = points(id=["a", "b"], price=4000, capacity=40)
    assert buildable(bare, exclude=layer(box(0, 900, 0, 900)))["capacity"].tolist() == [0, 40]


def test_communes_grow_by_a_share_of_their_households():
    communes = squares("92002", "92004", price=4000, households=[1000, 2590], nom=["A", "B"])
    sites = buildable(candidate_sites(communes), max_growth=0.07)
    assert sites["capacity"].tolist() == [70, 181]
    assert sites[["commune", "commune_name"]].to_numpy().tolist() == [
        ["92002", "A"],
        ["92004", "B"],
    ]
    assert np.isnan(plot_areas(sites)).all()
    assert Provenance.of(sites).options["max_growth"] == 0.07
    with pytest.raises(InputError, match=r"whole communes.*max_growth"):
        buildable(candidate_sites(communes), density=50)
    with pytest.raises(InputError, match="needs the households of 92002, 92004"):
        buildable(candidate_sites(communes.drop(columns="households")), max_growth=0.05)
    with pytest.raises(InputError, match="max_growth must be from 0 to 1, not 5"):
        buildable(candidate_sites(communes), max_growth=5)


def test_plots_that_go_by_their_communes_code_are_no_communes():
    sites = read_sites(plots(code=["92002", "92004", "92007"]).drop(columns="id"))
    assert plot_areas(sites).tolist() == [10_000] * 3


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (points(id=["a", "b"], price=4000, surface=[0.8, 2]), {}, "name it surface_ha"),
        (points(id=["a", "b"], price=4000, surface=[900, None]), {}, "b lack an area"),
        (plots(), {"density": 0.005}, "0.005 is unlikely in dwellings per hectare"),
        (plots(), {"exclude": layer(box(90_000, 91_000))}, "over 50 km from every plot"),
        (plots(role=["required", "", ""]), {"exclude": layer(box(0, 100))}, "none is left.* a"),
    ],
)
def test_doubts_are_warned_of(given, options, message):
    with pytest.warns(DataWarning, match=message):
        assert buildable(given, **{"density": 50, **options})["capacity"].notna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"density": 0}, "density must be above 0"),
        ({"density": "densty"}, "Did you mean 'density'"),
        ({"density": "density"}, r"Correct b \(-1\)"),
        ({"margin": 10}, "Give both"),
        ({"max_growth": 0.05}, "whole communes.*quotas"),
        ({"exclude": "absent.gpkg"}, "no such file"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        buildable(plots(density=[5, -1, 5]), **options)


def test_a_layer_with_no_crs_takes_the_one_declared(tmp_path):
    path = write(tmp_path / "flood.csv", f'wkt,name\n"{box(0, 50)}",x\n')
    with pytest.raises(InputError, match="no coordinate reference system"):
        buildable(plots(), density=50, exclude=path)
    assert buildable(plots(), density=50, exclude=path, crs=2154)["capacity"][0] == 25
