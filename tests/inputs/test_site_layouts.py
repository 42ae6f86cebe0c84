"""Inventories of brownfields, and sites that give only their commune."""

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import read_file
from geopandas.testing import assert_geodataframe_equal

from nhlp_geo import InputError, buildable, read_communes, read_sites
from nhlp_geo.inputs.land import plot_areas
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import SOUTH, WEST, notes, points, squares, write

COMMUNES = squares("01004", "01007", nom=["Ambérieu", "Saint-Denis"], price=[2000, 3000])


def inventory(turned=False):
    """Make five brownfields, of which the last three lie east of the communes."""
    spots = points(id=range(5)).geometry
    spots[3] = spots[0]
    outlines = spots.buffer(50, cap_style="square")
    geompoint, geomsurf = (
        shapely.to_wkt(
            shapely.transform(each.to_crs(4326).array, lambda xy: xy[:, :: -1 if turned else 1]), 9
        )
        for each in (spots, outlines)
    )
    columns = {
        "site_id": ["f1", None, "f3", "f1", "f5"],
        "site_nom": "Usine",
        "site_statut": ["friche sans projet"] * 3 + ["friche reconvertie"] * 2,
        "comm_insee": ["01004", "01007", "01008", "01004", "01009"],
        "unite_fonciere_surface": 700,
        "geompoint": geompoint,
        "geomsurf": [geomsurf[0], "NA", *geomsurf[2:]],
    }
    return pd.DataFrame(columns)


@pytest.mark.parametrize("turned", [False, True])
def test_an_inventory_keeps_the_studys_rows_with_their_outlines(tmp_path, turned):
    inventory(turned).to_csv(path := tmp_path / "friches.csv", sep=";", index=False)
    sites = read_sites(path, communes=COMMUNES)
    assert sites[["id", "name", "commune_name", "price"]].to_numpy().tolist() == [
        ["f1", "Usine", "Ambérieu", 2000],
        ["L3", "Usine", "Saint-Denis", 3000],
        ["f1-L5", "Usine", "Ambérieu", 2000],
    ]
    assert plot_areas(sites) == pytest.approx([10_000, 700, 10_000], rel=1e-3)
    for said in ("the 2 others are left out", "row's number: L3, f1-L5", "reconvertie (1)"):
        assert said in notes(sites)
    assert_geodataframe_equal(read_sites(sites, communes=COMMUNES), sites)
    with pytest.raises(InputError, match="no brownfield in the study's communes"):
        read_sites(path, communes=COMMUNES.set_geometry(COMMUNES.translate(0, 9000)))


def test_an_inventory_as_a_layer(tmp_path):
    columns = inventory().drop(columns=["geompoint", "geomsurf"]).assign(site_id=list("abcde"))
    points(**columns).to_file(path := tmp_path / "friches.gpkg")
    assert read_sites(path, communes=COMMUNES)["id"].tolist() == ["a", "b"]


def test_the_val_d_oises_brownfields_less_its_risks(shared):
    data = shared / "data"
    communes = read_communes(data / "communes/communes-ile-de-france.geojson", departements=95)
    sites = read_sites(data / "land/cartofriches-2023.csv", communes=communes.assign(price=4000))
    sites = buildable(sites, density=50, exclude=data / "land/ppr_perimetres_95.geojson")
    table = pd.read_csv(data / "land/cartofriches-2023.csv", dtype=str)
    coded = set(table["site_id"][table["comm_insee"].str[:2] == "95"])
    assert len(coded ^ set(sites["id"])) <= 5
    risks = read_file(data / "land/ppr_perimetres_95.geojson").to_crs(2154).union_all()
    discs = sites.to_crs(2154).buffer(np.sqrt(sites["site_surface"] / np.pi), 64)
    left = discs.difference(risks).area
    assert sites["buildable_area"].tolist() == pytest.approx(left.tolist(), rel=2e-3, abs=3)
    assert not Provenance.of(sites).warnings


@pytest.mark.parametrize(
    "text", ["id,code_insee\na,1007\nb,01004\n", "id;Commune\na;ST DENIS\nb;amberieu\n"]
)
def test_sites_are_placed_in_their_commune(tmp_path, text):
    sites = read_sites(path := write(tmp_path / "sites.csv", text), communes=COMMUNES)
    assert (sites.geometry.x - WEST).tolist() == pytest.approx([1500, 500], abs=0.1)
    assert sites["price"].tolist() == [3000, 2000]
    assert "placed at the centre of its commune" in notes(sites)
    with pytest.raises(InputError, match=r"no geometry.*or give communes"):
        read_sites(path)
    with pytest.raises(InputError, match=r"no single commune of the study: .*\(row 2\)"):
        read_sites(path, communes=COMMUNES[:1])


def test_near_a_border_a_site_belongs_to_the_commune_that_it_names():
    spots = shapely.points(WEST + np.array([950, 950, 500, 9000]), SOUTH + 500)
    given = points(id=list("abcd"), price=2500, insee=["01007", None, "01007", None])
    sites = read_sites(given.set_geometry(spots, crs=2154), communes=COMMUNES)
    assert sites["commune"].fillna("").tolist() == ["01007", "01004", "01004", ""]


def test_a_site_in_a_district_has_its_communes_code_and_name():
    districts = squares("951270101", nom=["Centre"], nom_com=["Cergy"], price=4000)
    sites = read_sites(points(id=["a"]), communes=districts)
    assert sites.loc[0, ["commune", "commune_name"]].tolist() == ["95127", "Cergy"]
