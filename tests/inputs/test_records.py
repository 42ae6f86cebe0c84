import json
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

from nhlp_geo import distance_matrix, locate, provenance
from nhlp_geo.inputs import (
    candidate_sites,
    demand_segments,
    join_income,
    join_prices,
    read_communes,
    read_demand,
    read_distances,
    read_sites,
)
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import SOUTH, WEST, squares, write

CODES = ("92001", "92002", "95001")
INCOME = "CODGEO;NBMENFISC21;MED21;PIMP21;D121;D921\n" + "".join(
    f"{code};1000;25000;60;12000;45000\n" for code in CODES
)
PRICES = "code;Valeur é\n92001;4,000\n92002;5,000\n95001;3,000\n"
SITES = f"id;x;y;Places\nS;{WEST + 500};{SOUTH + 500};40\nT;{WEST + 1500};{SOUTH + 500};60\n"


@pytest.fixture
def folder(tmp_path):
    for layer in ("old", "new"):
        squares(*CODES).to_file(tmp_path / "c.gpkg", layer=layer)
    write(tmp_path / "i.csv", INCOME)
    write(tmp_path / "p.csv", PRICES, "cp850")
    write(tmp_path / "s.csv", SITES)
    return tmp_path


def joined(folder, layer="new", departements=92):
    communes = read_communes(f"{folder}/c.gpkg|layername={layer}", departements=departements)
    options = {"encoding": "cp850", "decimal": ".", "columns": {"price": "Valeur é"}}
    # The incomes have no use for their decimal mark, so it is no rival to that of the prices.
    communes = join_income(communes, folder / "i.csv", decimal=",")
    return join_prices(communes, folder / "p.csv", min_sales=2, **options)


def own_sites(folder, communes):
    options = {"crs": 2154, "columns": {"capacity": "Places"}, "dwelling_area": 50}
    return read_sites(folder / "s.csv", communes=communes, **options)


def test_an_unedited_chain_is_recorded_under_the_keys_of_a_study(folder):
    communes = joined(folder)
    demand, sites = demand_segments(communes, buyers=90), own_sites(folder, communes)
    record = Provenance.of(read_demand(demand), read_sites(read_sites(sites)))
    assert not record.in_memory
    assert {key: value for key, value in record.options.items() if value is not None} == {
        "communes": f"{folder / 'c.gpkg'}|layername=new",
        "departements": ["92"],
        "income": [str(folder / "i.csv")],
        "prices": [str(folder / "p.csv")],
        "price_columns": {"price": "Valeur é"},
        "encoding": "cp850",
        "decimal": ".",
        "min_sales": 2,
        "dwelling_type": "all",
        "buyers": 90,
        "sites": str(folder / "s.csv"),
        "site_columns": {"capacity": "Places"},
        "crs": "EPSG:2154",
        "dwelling_area": 50,
        "cost_ratio": 1,
    }
    candidates = candidate_sites(communes, cost_ratio=0.8)
    assert not Provenance.of(demand, read_sites(candidates)).in_memory
    assert_geodataframe_equal(read_sites(candidates), candidates)


def test_a_plan_made_in_python_is_solved_again_from_its_summary(folder):
    communes = joined(folder)
    demand, sites = demand_segments(communes, buyers=50), own_sites(folder, communes)
    km = distance_matrix(demand, sites, roads="straight")
    locate(demand, sites, distances=km, max_sites=1, method="highs").save(folder / "first")
    again = ["solve", folder / "first/summary.json", "--out", folder / "second"]
    subprocess.run([sys.executable, "-m", "nhlp_geo", *again], check=True, capture_output=True)
    first, second = (
        json.loads((folder / run / "summary.json").read_bytes()) for run in ("first", "second")
    )
    for key in ("inputs", "notes", "objective"):
        assert second[key] == first[key]
    assert not second["in_memory"]


def edited(frame):
    frame.loc[0, "price"] += 1
    return frame


@pytest.mark.parametrize(
    "change",
    [
        edited,
        lambda f: f[:1],
        lambda f: f[::-1],
        lambda f: f.set_geometry(f.translate(1)),
        lambda f: f.merge(pd.DataFrame({"code": CODES, "mark": 1})),
        lambda f: pd.concat([f[1:], f[:1]]),
        lambda f: f.sjoin(gpd.GeoDataFrame(geometry=[f.union_all()], crs=f.crs)),
        lambda f: gpd.GeoDataFrame(f.to_dict("list"), crs=f.crs),
    ],
)
def test_a_change_in_memory_shows_in_all_that_follows(folder, change):
    communes = change(joined(folder))
    assert Provenance.of(read_demand(demand_segments(communes))).in_memory
    assert Provenance.of(read_sites(candidate_sites(communes))).in_memory
    assert Provenance.of(read_sites(change(candidate_sites(joined(folder))))).in_memory


@pytest.mark.parametrize(
    "make",
    [
        lambda d: [join_income(joined(d), d / "i.csv")],
        lambda d: [join_income(read_communes(squares(*CODES)), d / "i.csv")],
        lambda d: [
            join_income(
                read_communes(f"{d}/c.gpkg|layername=new"), pd.read_csv(d / "i.csv", sep=";")
            )
        ],
        lambda d: [read_communes(joined(d, departements=None), departements=92)],
        lambda d: [joined(d), joined(d, departements=None)],
        lambda d: [joined(d), joined(d, layer="old")],
        lambda d: [read_sites(demand_segments(joined(d)))],
        lambda d: [read_sites(candidate_sites(joined(d)), columns={"capacity": "households"})],
        lambda d: [joined(d), read_distances(write(d / "d.csv", "km;é\na;1\n", "cp1252"))],
        lambda d: [joined(d), read_distances(write(d / "d.csv", "km;S\na;1,234\n"), decimal=",")],
        lambda d: [read_distances(pd.DataFrame([[1]], ["a"], ["S"]), unit="m")],
    ],
)
def test_what_no_study_can_say_is_marked_in_memory(folder, make):
    assert Provenance.of(*make(folder)).in_memory


def test_a_step_takes_one_fingerprint_in_and_one_out(folder, monkeypatch):
    communes, taken, real = joined(folder), [], provenance.fingerprint
    monkeypatch.setattr(provenance, "fingerprint", lambda f: taken.append(1) or real(f))
    for step in (demand_segments, lambda frame: own_sites(folder, frame)):
        taken.clear()
        step(communes)
        assert len(taken) == 2


def test_publishers_are_credited_by_layout_and_never_by_name(tmp_path):
    def credited(outlines, income, prices):
        outlines.to_file(tmp_path / "admin-express-ign.gpkg")
        communes = read_communes(tmp_path / "admin-express-ign.gpkg")
        communes = join_income(communes, write(tmp_path / "filosofi-insee.csv", income))
        return Provenance.of(join_prices(communes, write(tmp_path / "dvf.csv", prices))).credits

    own = INCOME.replace("MED21", "median_income")
    assert credited(squares("92001"), own, "code,price\n92001,4000\n") == []
    ign = squares("92001", STATUT="Commune simple").rename(columns={"code": "INSEE_COM"})
    dvf = "INSEE_COM,Prixm2Moyen\n92001,4000\n"
    assert credited(ign, INCOME, dvf) == ["IGN", "INSEE", "DGFiP (DVF)"]
