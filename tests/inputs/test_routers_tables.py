"""Tables of trips as routing tools, R and people write them."""

import numpy as np
import pandas as pd
import pyogrio
import pytest

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import align_distances, read_distances
from tests.inputs.samples import notes, write

SOURCES, SITES = ["Cergy - Ouest", "Osny"], ["S1", "Gare - Nord"]
KM, MINUTES = np.array([[1.5, 4], [6, 2.5]]), np.array([[6, 9], [12, 3]])


def trips(**columns):
    """Make a long table, each of whose columns is an expression of the trip's fields."""
    base = pd.DataFrame(
        [
            (i + 1, j + 1, SOURCES[i], SITES[j], KM[i, j], MINUTES[i, j])
            for i, j in np.ndindex(2, 2)
        ],
        columns=["i", "j", "source", "site", "km", "minutes"],
    )
    base["both"] = base["source"] + " - " + base["site"]
    return pd.DataFrame({name: base.eval(formula) for name, formula in columns.items()})


LINES = {"ObjectID": "i", "Name": "both", "OriginID": "i", "DestinationID": "j"}
TOOLS = {
    "qneat3": trips(
        origin_id="source", destination_id="site", entry_cost="i", network_cost="km * 900",
        exit_cost="j", total_cost="km * 1000",
    ),
    "ors": trips(FROM_ID="source", TO_ID="site", DURATION_H="minutes / 60", DIST_KM="km"),
    "arcgis layer": trips(
        **LINES, DestinationRank="j", Total_TravelTime="minutes", Total_Kilometers="km",
        Shape_Length="i",
    ),
    "arcgis miles": trips(
        **LINES, DestinationRank="j", Total_Minutes="minutes", Total_Miles="km / 1.609344"
    ),
    "arcpy": trips(
        OriginOID="i", DestinationOID="j", DestinationRank="j", Total_Time="minutes",
        Total_Distance="km", OriginName="source", DestinationName="site",
    ),
    "osrm": trips(source="source", destination="site", duration="minutes*60", distance="km*1000"),
    "osrm in R": trips(src="source", dst="site", duration="minutes", distance="km * 1000"),
    "remarks": trips(origine="source", site="site", minutes="minutes", km="km", remarque="both"),
}  # fmt: skip


def read(path, **options):
    table = read_distances(path, **options)
    return align_distances(table, SOURCES, SITES), table.attrs["unit"]


@pytest.mark.parametrize("tool", TOOLS)
def test_lengths_are_read_unless_times_are_asked_for(tmp_path, tool):
    TOOLS[tool].to_csv(path := tmp_path / "od.csv", index=False)
    assert read(path) == (pytest.approx(KM), "km")
    if tool != "qneat3":
        assert "the trips were read from column" in notes(read_distances(path))
        time = next(c for c in TOOLS[tool] if c.lower().endswith(("time", "_h", "tes", "uration")))
        assert read(path, columns={"distance": time}) == (pytest.approx(MINUTES), "min")
        assert read(path, unit="s" if tool == "osrm" else "min") == (pytest.approx(MINUTES), "min")


@pytest.mark.filterwarnings("ignore:.*(truncated|laundered)")
@pytest.mark.parametrize("suffix", ["dbf", "gpkg"])
@pytest.mark.parametrize("tool", ["qneat3", "ors", "arcgis layer", "arcgis miles"])
def test_the_fields_of_a_gis_file_even_cut(tmp_path, tool, suffix):
    driver = "GPKG" if suffix == "gpkg" else "ESRI Shapefile"
    pyogrio.write_dataframe(TOOLS[tool], path := tmp_path / f"od.{suffix}", driver=driver)
    assert read(path) == (pytest.approx(KM), "km")


def test_r5_gives_its_median_in_minutes():
    ends = {"from_id": "source", "to_id": "site"}
    assert read(trips(**ends, travel_time="minutes")) == (pytest.approx(MINUTES), "min")
    several = trips(**ends, travel_time_p25="km", travel_time_p50="minutes", travel_time_p75="i")
    assert read(several) == (pytest.approx(MINUTES), "min")


def test_the_row_numbers_of_arcgis_are_not_passed_off_as_ids():
    with pytest.warns(DataWarning, match="ArcGIS's numbering"):
        read_distances(TOOLS["arcgis layer"].drop(columns="Name"))


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("Distances routières (m)\nid;S\na;120\n", 0.12, "km"),
        ("Matrice\nUnité : secondes\n\nid;S\na;120\n", 2, "min"),
        ("Temps de trajet à 8 h, heure de pointe, à 50 km/h\nid;S\na;120\n", 120, "min"),
        ("Sites à moins de 30 minutes\nid;S\na;120\n", 120, "km"),
        ("Temps en minutes\nkm;S\na;120\n", 120, "km"),
        ("Durées en heures\nde;vers;temps\na;S;2\n", 120, "min"),
        ("Durée (s) en voiture;S\na;120\n", 2, "min"),
        ("minutes de trajet;S\na;120\n", 120, "min"),
        ("from,to,duration_m\na,S,120\n", 120, "min"),
        ("from,to,Distance..m.\na,S,120\n", 0.12, "km"),
        ("T,S,km\n1,120,a\n", 120, "km"),
        ('Trajets (min)\n\n"S","T",\n"a",120,1,\n  \n"b",3,4,\n', 120, "min"),
        (",km,S\n0,a,120\n", 120, "km"),
        ('"S"\n"a" 120\n', 120, "km"),
        ("S T U\na 120 1 2\nb 3 4 5\n", 120, "km"),
        ("S\tT\tU\na\t1,5\t1\t2\n", 1.5, "km"),
        ("km    S    T\na   1,5    2\nb  13,5    4\n", 1.5, "km"),
        ("km,nom,S,,Notes\na,Cergy,120,à voir,2024\nb,Osny,3,,pont\n", 120, "km"),
    ],
)
def test_titles_corners_separators_and_remarks(tmp_path, text, value, unit):
    got = read_distances(write(tmp_path / "d.txt", text))
    assert (got.loc["a", "S"], got.attrs["unit"]) == (pytest.approx(value), unit)


def test_a_sheets_name_gives_the_unit(tmp_path):
    pd.DataFrame({"id": ["a"], "S": 9}).to_excel(tmp_path / "d.xlsx", sheet_name="Minutes")
    assert read_distances(tmp_path / "d.xlsx").attrs["unit"] == "min"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("de,vers,km\na,S,1,5\nb,S,2,5\n", {}, "row 2 has 4 cells"),
        ("km,S,T\na,1,fermé\nb,2,3\nc,4,5\n", {}, r"'fermé' \(a to T\)"),
        ("km,S,T\na,1,3 km\nb,2,4 km\n", {}, "not a number: '3 km'"),
        ("km,S\na,1\n", {"unit": "s"}, "the unit is km, not s"),
        ("id,S\na,1\n", {"unit": "feet"}, "feet"),
        ("from,to,trajet\na,S,1\n", {}, "no column for 'distance'"),
        ('{"code": "Ok", "durations": [[1]]}', {}, "not a whole reply"),
        ('{"code": "NoTable"', {}, "not a whole reply"),
    ],
)
def test_faults_are_still_named(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read_distances(write(tmp_path / "d.csv", text), **options)


def test_site_ids_that_r_or_a_shapefile_changed():
    sites = ["01002", "95127-A", "Les Vergers", "Friche du port", "7", "X7"]
    headers = ["X1002", "X95127.A", "Les.Vergers", "Friche du", "7", "X7"]
    table = pd.DataFrame([range(6)], ["a"], headers)
    assert align_distances(table, ["a"], sites).tolist() == [[0, 1, 2, 3, 4, 5]]
    with pytest.raises(InputError, match="Not among the columns"):
        align_distances(table, ["a"], ["Friche du port", "Friche du parc"])
