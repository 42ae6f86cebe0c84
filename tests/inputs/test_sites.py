import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from nhlp_geo import InputError
from nhlp_geo.inputs import candidate_sites, join_prices, read_sites
from tests.inputs.samples import notes, points, squares


def test_each_commune_is_a_site_costed_at_its_price():
    communes = squares("92002", "92004", price=[4000, 5000], cost=[None, 123])
    sites = candidate_sites(communes, dwelling_area=50, cost_ratio=0.8)
    assert sites[["id", "cost"]].to_numpy().tolist() == [["92002", 160_000], ["92004", 123]]
    assert "× 50 m² × 0.8 (92002)" in notes(sites)
    assert_geodataframe_equal(read_sites(sites), sites)
    with pytest.raises(InputError, match="dwelling_area must be above 0"):
        candidate_sites(communes, dwelling_area=0)


@pytest.mark.parametrize("radius", [0, 50])
def test_parcels_and_points_take_their_communes_price(radius):
    table = pd.DataFrame({"code": ["92002", "92004"], "price": [4000, 5000]})
    communes = join_prices(squares("92002", "92004"), table)
    parcels = points(id=["a", "b", "c"], price=[7000, None, 1000])
    if radius:
        parcels = parcels.set_geometry(parcels.buffer(radius))
    sites = read_sites(parcels.to_crs(4326), communes=communes)
    assert sites["price"].tolist() == [7000, 5000, 1000]
    assert sites["cost"].tolist() == [420_000, 300_000, 60_000]
    assert sites["price_source"].tolist() == ["own", "own; commune 92004", "own"]
    assert "2 of 2 communes found" in notes(sites)
    with pytest.raises(InputError, match="no price for c, outside every commune"):
        read_sites(parcels.drop(columns="price"), communes=communes)


def test_site_rules_in_french():
    columns = {
        "Rôle": ["Obligatoire", None, "concurrent"],
        "Capacité": ["120", "80", "nd"],
        "Logements min": [20, None, None],
        "Coût fixe (€)": ["1 000 000", 0, None],
        "Coût": [100, 200, None],
    }
    sites = read_sites(points(id=["a", "b", "c"], prix=[1, 2, 3], **columns))
    assert sites["role"].tolist() == ["required", "candidate", "competitor"]
    rules = sites[["capacity", "min_dwellings", "fixed_cost"]].fillna(-1)
    assert rules.to_numpy().tolist() == [[120, 20, 1e6], [80, -1, 0], [-1, -1, -1]]
    assert_geodataframe_equal(read_sites(sites), sites)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"price": [None]}, r"no 'price'.*communes with prices"),
        ({"role": ["maybe"]}, r"unknown role for a \('maybe'\).*candidat, obligatoire, exclu"),
        ({"capacity": [10], "min_dwellings": [20]}, "'min_dwellings' is above 'capacity' for a"),
        ({"cost": [-1]}, r"Correct a \(-1\)"),
    ],
)
def test_wrong_sites_are_named(columns, message):
    with pytest.raises(InputError, match=message):
        read_sites(points(**{"id": ["a"], "price": [1], **columns}))


def test_a_site_takes_the_price_of_a_commune_within_200_m_only():
    communes, centre = squares("92002", price=[4000]), points(id=["a"])
    near, far = (centre.set_geometry(centre.translate(500 + gap)) for gap in (190, 210))
    assert read_sites(near, communes=communes)["price"][0] == 4000
    with pytest.raises(InputError, match="outside every commune"):
        read_sites(far, communes=communes)
