import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import anchor_points, read_demand
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import notes

WEST, SOUTH = 3_740_000, 2_910_000


def communes(km=1, codes=("95127", "95500"), corner=(WEST, SOUTH), crs=3035):
    """Make two square communes side by side."""
    (x, y), side = corner, 1000 * km
    shapes = [shapely.box(x + i * side, y, x + (i + 1) * side, y + side) for i in (0, 1)]
    columns = {"code": list(codes), "name": ["A", "B"], "price": [3000, 5000]}
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)


def grid(*rows, corner=(WEST, SOUTH), crs=3035):
    """Make squares of two persons a household, from column, row, households and income."""
    ids = [f"CRS{crs}RES200mN{corner[1] + 200 * r[1]}E{corner[0] + 200 * r[0]}" for r in rows]
    men, income = np.array([row[2:] for row in rows], float).T
    return pd.DataFrame(
        {"idcar_200m": ids, "ind": 2 * men, "men": men, "ind_snv": 2 * men * income}
    )


SMALL = grid((0, 0, 300, 20e3), (1, 0, 100, 40e3), (2, 0, 0, 0), (6, 0, 50, 30e3), (40, 0, 9, 2e4))


def as_layer(table, crs=3035):
    north, east = table.iloc[:, 0].str.extract(r"N(\d+)E(\d+)").astype(int).to_numpy().T
    return gpd.GeoDataFrame(
        table, geometry=shapely.box(east, north, east + 200, north + 200), crs=crs
    )


def zipped(folder):
    with zipfile.ZipFile(folder / "grid.zip", "w") as archive:
        for file in folder.glob("carreaux*"):
            archive.write(file, file.name)
    return folder / "grid.zip"


def check_small(demand):
    # The first commune's mean is 25,000, so its squares afford 0.8 and 1.6 times its price.
    assert demand["purchasing_power"].tolist() == pytest.approx([2400, 4800, 5000])
    assert demand["demand"].tolist() == [3, 1, 0.5]
    assert demand.area.tolist() == pytest.approx([40_000] * 3)
    assert "Left out: 1 outside the communes, 1 with no households" in notes(demand)


@pytest.mark.parametrize("form", ["csv", "parquet", "gpkg", "shp", "geojson", "csv.zip", "shp.zip"])
def test_each_published_form_gives_the_same_demand(tmp_path, form):
    suffix, _, packed = form.partition(".")
    other = grid((0, 0, 5, 2e4), corner=(728_800, 1_592_600), crs=5490)
    for name, table in {"mart": other, "met": SMALL}.items():
        path = tmp_path / f"carreaux_200m_{name}.{suffix}"
        if suffix in ("csv", "parquet"):
            getattr(table, f"to_{suffix}")(path, index=False)
        else:
            as_layer(table).to_crs(2154).to_file(path)
    demand = read_demand(zipped(tmp_path) if packed else path, communes=communes())
    check_small(demand)
    assert Provenance.of(demand).credits == ["INSEE"]
    assert Provenance.of(read_demand(demand)).inputs[0]["role"] == "demand"
    if packed:
        island = communes(codes=("97226", "97227"), corner=(728_800, 1_592_600), crs=5490)
        with pytest.warns(DataWarning, match=r"no inhabited square in B \(97227\)"):
            assert read_demand(zipped(tmp_path), communes=island)["households"].tolist() == [5]


def test_units_totals_and_footnotes_are_no_squares(tmp_path):
    header, *rows = SMALL.to_csv(index=False).splitlines()
    lines = [header, ",-,-,euros", *rows, "Total,918,459,1", "Source : Insee,,,", ""]
    (tmp_path / "grid.csv").write_text("\n".join(lines))
    check_small(read_demand(tmp_path / "grid.csv", communes=communes()))


def test_the_headers_of_2015_and_the_users_own():
    old = SMALL.set_axis(["IdINSPIRE", "Ind", "Men", "Ind_snv"], axis=1)
    check_small(read_demand(old.assign(Id_carr1km="CRS3035RES1000mN0E0"), communes=communes()))
    own = SMALL.rename(columns={"idcar_200m": "Carreau", "men": "Foyers"})
    mapping = {"id": "Carreau", "households": "Foyers"}
    check_small(read_demand(own, communes=communes(), columns=mapping))


def test_a_grid_with_its_own_demand_is_read_as_it_is():
    layer = as_layer(SMALL).assign(id=range(5), demand=7, purchasing_power=4000)
    assert read_demand(layer, communes=communes())["demand"].tolist() == [7] * 5


def test_a_square_off_the_shore_goes_by_insees_commune():
    table = grid((0, 0, 1, 2e4), (6, -1, 2, 2e4), (7, -1, 3, 2e4), (8, -1, 4, 2e4))
    table["lcog_geo"] = ["95127", "95500,95001", "9550095001", "95001,95500"]
    assert read_demand(table, communes=communes())["households"].tolist() == [2, 3, 1]


def test_merging_keeps_households_and_their_centre_and_leaves_the_town_fine():
    x, y = np.mgrid[:100, :50].reshape(2, -1)
    town = (x < 10) & (y < 10)
    men = np.where(town, 400, np.random.default_rng(0).uniform(1, 5, len(x)).round(1))
    table = grid(*zip(x, y, men, 20e3 + 100 * y, strict=True))
    fine = read_demand(table, communes=communes(10), max_sources=5000)
    merged = read_demand(table, communes=communes(10), max_sources=300, buyers=900)
    assert (len(fine), merged["squares"].sum()) == (5000, 5000)
    assert 297 <= len(merged) <= 300
    assert merged["households"].sum() == pytest.approx(men.sum(), rel=1e-12)
    assert merged["demand"].to_numpy() == pytest.approx(900 * merged["households"] / men.sum())
    assert set(table["idcar_200m"][town]) <= set(merged["id"])
    assert "5,000 squares were merged into" in notes(merged)
    centres = shapely.points(WEST + 200 * x + 100, SOUTH + 200 * y + 100)
    block, square = shapely.STRtree(centres).query(merged.geometry.array, "contains")
    assert sorted(square) == list(range(5000))
    for values, got in (
        (shapely.get_x(centres), anchor_points(merged).x),
        (shapely.get_y(centres), anchor_points(merged).y),
        (
            fine.set_index("id").loc[table["idcar_200m"], "purchasing_power"],
            merged["purchasing_power"],
        ),
    ):
        weighted = np.bincount(block, (men * np.asarray(values))[square])
        assert got.to_numpy() == pytest.approx(weighted / np.bincount(block, men[square]), abs=0.05)
    assert len(read_demand(table, communes=communes(10), max_sources=1)) == 1


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([SMALL, SMALL[:1]]), "a square twice: CRS3035RES200mN2910000E3740000"),
        (SMALL[4:], "none of its 1 squares"),
        (SMALL.replace({SMALL.iloc[1, 0]: "N12"}), r"not the id of a square: 'N12' \(row 2\)"),
        (SMALL.replace({300: -3}), r"'men' must be .*E3740000 \(-3\)"),
        (grid((0, 0, 1, 2e4), crs=9), "no geometry"),
        (grid((0, 0, 1, 2e4), crs=99999), "unknown CRS"),
    ],
)
def test_faults_are_named(table, message):
    with pytest.raises(InputError, match=message):
        read_demand(table, communes=communes())


@pytest.mark.parametrize(
    ("table", "message", "power"),
    [
        (SMALL.drop(columns="ind_snv"), "no standard of living", 3000),
        (SMALL.assign(ind_snv=SMALL["ind_snv"] / 1000), "unlikely in euros a year", 2400),
        (SMALL.assign(men=[300, None, 0, 50, 9]), "no number of households", 3000),
    ],
)
def test_doubts_are_warned_of(table, message, power):
    with pytest.warns(DataWarning, match=message):
        assert read_demand(table, communes=communes())["purchasing_power"][0] == pytest.approx(
            power
        )
