"""Demand and sites as shapefiles, R, spreadsheets, portals and Google's maps write them."""

import warnings
import zipfile

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import read_demand, read_sites
from nhlp_geo.inputs.france.income.tables import INCOME
from tests.inputs.samples import notes, write

POINTS = [[2.071, 49.043], [2.021, 49.031]]


def where(frame):
    return shapely.get_coordinates(frame.geometry.to_crs(4326)).round(4).tolist()


def shapefile(folder, encoding="UTF-8", **columns):
    frame = gpd.GeoDataFrame({"id": ["Évry", "B"]} | columns, geometry=shapely.points(POINTS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame.set_crs(4326).to_file(folder / "a.shp", encoding=encoding)
    return folder / "a.shp"


@pytest.mark.parametrize("encoding", ["UTF-8", "cp1252"])
@pytest.mark.parametrize("price", ["Prix au m²", "prix de vente au m²", "selling_price_m2"])
def test_names_cut_to_ten_bytes(tmp_path, price, encoding):
    columns = {price: 3600, "coût par logement": 200_000, "max_logements": 40}
    got = read_sites(shapefile(tmp_path, encoding, **columns))
    assert got.loc[0, ["id", "price", "cost", "capacity"]].tolist() == ["Évry", 3600, 200_000, 40]


def test_cut_names_that_could_be_either_column_are_named_and_can_be_mapped(tmp_path):
    path = shapefile(tmp_path, price=3600, logements_min=10, logements_max=40)
    with pytest.warns(DataWarning, match="NOT used") as caught:
        assert "capacity" not in read_sites(path)
    assert all(
        f"'{h}'" in " ".join(str(w.message) for w in caught) for h in ("logements_", "logement_1")
    )
    got = read_sites(path, columns={"min_dwellings": "logements_", "capacity": "logement_1"})
    assert got.loc[0, ["min_dwellings", "capacity"]].tolist() == [10, 40]


def test_two_names_cut_alike_are_not_guessed_between(tmp_path):
    path = shapefile(tmp_path, prix_de_vente_2019=3000, prix_de_vente_2024=3600)
    with pytest.raises(InputError, match='"price": "prix_de_ve"'):
        read_sites(path)


def test_a_mapping_by_the_whole_name_finds_it_cut(tmp_path):
    path = shapefile(tmp_path, ménages_acheteurs=5, purchasing_power=4000)
    assert read_demand(path, columns={"demand": "ménages_acheteurs"})["demand"].sum() == 10


def test_every_reader_knows_cut_names_and_prefers_whole_ones():
    assert INCOME.find("median_income", ["code", "revenu_med"], "t") == "revenu_med"
    assert INCOME.find("median_income", ["revenu_med", "MED21"], "t") == "MED21"
    assert INCOME.find("median_income", ["revenu_me", "revenu_moy"], "t") is None


def test_a_table_from_r(tmp_path):
    header = '"ï..id" "Prix.de.vente....m.." "Capacité..logements." "lon" "lat"'
    text = f'{header}\n"1" "A b" 3600 40 2.071 49.043\n"2" "B" 4200 50 2.021 49.031\n'
    got = read_sites(write(tmp_path / "s.txt", text))
    assert got[["id", "price", "capacity"]].to_numpy().tolist() == [
        ["A b", 3600, 40],
        ["B", 4200, 50],
    ]
    assert where(got) == POINTS


def test_thousands_in_a_name_from_r_or_in_a_title_are_flagged(tmp_path):
    rows = "A,3600,200,2,49\n"
    with pytest.warns(DataWarning, match="NOT used"):
        read_sites(write(tmp_path / "s.csv", f"id,price,Coût.fixe..k..,lon,lat\n{rows}"))
    with pytest.warns(DataWarning, match="title says 'k€'"):
        read_sites(write(tmp_path / "s.csv", f"Montants en k€\nid,price,note,lon,lat\n{rows}"))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Coordonnées GPS", "49,043 2,071", "49,031 2,021"),
        ("lon_lat", "2.071,49.043", "2.021,49.031"),
        ("Où", "(2.071, 49.043)", "(2.021, 49.031)"),
        ("geometry", "c(2.071, 49.043)", "c(2.021, 49.031)"),
        ("position", "49°02'34.8\"N 2°04'15.6\"E", "49°01'51.6\"N 2°01'15.6\"E"),
        ("forme", "POINT (2.071 49.043)", "Point Z (2.021 49.031 0)"),
        ("geom", *(shapely.to_wkb(shapely.Point(xy), hex=True) for xy in POINTS)),
        ("Geo Shape", *(shapely.to_geojson(shapely.Point(xy)) for xy in POINTS)),
    ],
)
def test_a_position_in_one_column(tmp_path, header, first, second):
    table = pd.DataFrame({"id": ["A", "B"], "price": "3600,5", header: [first, second]})
    table.to_csv(tmp_path / "s.csv", sep=";", index=False)
    got = read_sites(tmp_path / "s.csv")
    assert where(got) == POINTS
    assert "gives the positions" in notes(got)


def test_pairs_overseas_projected_or_faulty():
    def sites(*cells, **options):
        return read_sites(pd.DataFrame({"id": ["A", "B"], "price": 3600, "gps": cells}), **options)

    assert where(sites("-20.88, 55.45", "16.24, -61.53")) == [[55.45, -20.88], [-61.53, 16.24]]
    assert where(sites("700000 6600000", "700000;6600000", crs=2154)) == [[3, 46.5]] * 2
    with pytest.raises(InputError, match="no geometry for B"):
        sites("49.04, 2.07", "")
    with pytest.raises(InputError, match="holds no position in rows 2"):
        sites("49.04, 2.07", "à voir", columns={"geometry": "gps"})


def placemark(name, shape, mark="", **fields):
    data = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in fields.items())
    body = f"<name>{name}</name><ExtendedData>{data}</ExtendedData>{shape}"
    return f"<Placemark {mark}>{body}</Placemark>"


def kml(path, **folders):
    body = "".join(f"<Folder><name>{k}</name>{v}</Folder>" for k, v in folders.items())
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("doc.kml", text)
    return path


def ring(side, corners):
    line = f"<LinearRing><coordinates>{corners}</coordinates></LinearRing>"
    return f"<{side}BoundaryIs>{line}</{side}BoundaryIs>"


POINT = "<Point><coordinates> 2.071, 49.043,0 </coordinates></Point>"
HOLE = ring("inner", "2.1,49.1 2.2,49.1 2.2,49.2 2.1,49.1")
PLOT = f"<Polygon>{ring('outer', '2,49 3,49 3,50 2,50 2,49')}{HOLE}</Polygon>"


def test_the_folders_of_a_kmz_are_read_together_or_one_alone(tmp_path):
    north = placemark("Gare", POINT, 'id="0A1B2C3D4E5F60718293"', **{"Prix au m²": "3 600"})
    south = placemark("Port", f"<MultiGeometry>{POINT}{PLOT}</MultiGeometry>", **{"Prix au m²": 9})
    path = kml(tmp_path / "s.kmz", Nord=north, Sud=south.replace(">9<", ">4200<"), Vide="")
    got = read_sites(path)
    assert got[["id", "price", "folder"]].to_numpy().tolist() == [
        ["Gare", 3600, "Nord"],
        ["Port", 4200, "Sud"],
    ]
    assert got.geometry[1].area == pytest.approx(0.995)
    assert read_sites(f"{path}|layername=Sud")["id"].tolist() == ["Port"]
    with pytest.raises(InputError, match="It holds: Nord, Sud"):
        read_sites(f"{path}|layername=Est")


def test_folders_named_after_an_input_or_a_role(tmp_path):
    site, source = placemark("Gare", POINT, 'id="S1"', price=3600), placemark("D", POINT)
    assert read_sites(kml(tmp_path / "s.kmz", Demande=source, Sites=site))["id"].tolist() == ["S1"]
    with pytest.warns(DataWarning, match="folder's name gives no role"):
        read_sites(kml(tmp_path / "s.kmz", A=site, Concurrents=placemark("R", POINT, price=3700)))


@pytest.mark.parametrize("driver", ["KML", "LIBKML"])
def test_kml_as_gdal_writes_it(tmp_path, driver):
    frame = gpd.GeoDataFrame({"name": ["A", "B"], "price": 3600.5}, geometry=shapely.points(POINTS))
    frame.set_crs(4326).to_file(tmp_path / "s.kml", driver=driver)
    got = read_sites(tmp_path / "s.kml")
    assert (got["id"].tolist(), got["price"][0], where(got)) == (["A", "B"], 3600.5, POINTS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<kml><Document>", "cannot be read as KML"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "DOCTYPE"),
        (f"<kml>{placemark('A', '<Point><coordinates>2</coordinates></Point>')}</kml>", "as KML"),
        ("<kml><Document><NetworkLink/></Document></kml>", "holds no placemark"),
    ],
)
def test_faulty_kml(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_sites(write(tmp_path / "s.kml", text))


def test_merged_headers_figures_and_tall_rows(tmp_path):
    book = openpyxl.Workbook()
    rows = [["id", "price", "Position"], [None, None, "lon", "lat"], ["A", 3600, *POINTS[0]]]
    for row in [*rows, ["B", None, *POINTS[1]], [None]]:
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:D1", "B3:B4", "A4:A5"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "s.xlsx")
    with pytest.warns(DataWarning, match="B3:B4. If a figure is their total"):
        got = read_sites(tmp_path / "s.xlsx")
    assert (got["price"].tolist(), where(got)) == ([3600, 3600], POINTS)


def test_merged_cells_of_libreoffice(tmp_path):
    def cells(*texts, more=""):
        cell = (
            '<table:table-cell office:value-type="string" {}><text:p>{}</text:p></table:table-cell>'
        )
        return "".join(cell.format(more, text) for text in texts)

    rows = [
        cells("id", "price", "lon", "lat", "role"),
        cells("A", 3600, 2, 49) + cells("exclu", more='table:number-rows-spanned="2"'),
        cells("B", 3600, 2, 49) + "<table:covered-table-cell/>",
        cells("C", 3600, 2, 49),
    ]
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "s.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="F">{body}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{table}</office:document-content>"
        )
    assert read_sites(tmp_path / "s.ods")["role"].tolist() == ["excluded", "excluded", "candidate"]


def test_a_runaway_quote_is_told_from_a_cell_of_several_lines(tmp_path):
    header = "id;price;lon;lat;note\n"
    lines = 'A;3600;2;49;"deux\nlignes; ici"\n'
    assert len(read_sites(write(tmp_path / "s.csv", header + lines))) == 1
    lines += 'B;3600;2;49;"à voir\nC;3600;2;49;\nD;3600;2;49;"rue; port"\nE;3600;2;49;\n'
    with pytest.warns(DataWarning, match="opened in row 3 "):
        got = read_sites(write(tmp_path / "s.csv", header + lines))
    assert ("".join(got["id"]), got["note"][3]) == ("ABCDE", "rue; port")
