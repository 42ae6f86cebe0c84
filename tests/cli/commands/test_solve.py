import json
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString

import nhlp_geo as ng
from tests.cli.conftest import OWN, summary, write_town
from tests.towns import published_files, ranked, town


def test_own_layers_give_the_best_plan_and_the_whole_folder(run, data):
    budget = data[0]["demand"].sum() * data[1]["cost"].median()
    best = ranked(*data, 3, budget)[0]
    result = run(f"solve {OWN} --max-sites 3 --budget-per-dwelling median --out out")
    found = summary()
    assert (found["selected"], found["status"], found["gap"]) == (best["plan"], "optimal", 0)
    assert (found["objective"], found["budget"]) == pytest.approx((best["objective"], budget))
    assert {entry["role"] for entry in found["inputs"]} == {"demand", "sites", "distances"}
    assert {path.name for path in Path("out").iterdir()} == set(found["files"])
    assert {"sites.geojson", "demand.geojson", "flows.geojson", "plan.gpkg", "map.html"} < {
        *found["files"]
    }
    shown = [f"Îlot {site[1:]}" for site in best["plan"]]
    shown += [f"{best['mean_distance']:.1f} km", f"{100 * best['spending'] / budget:.1f}% of"]
    for text in [*shown, "proved best"]:
        assert text in result.stdout
    assert "Writing" in result.stderr
    assert "Writing" not in result.stdout


def test_a_departement_from_published_files(run, shared):
    run(
        "solve --departements 92 --max-sites 5 --budget-per-dwelling q3 --uncertainty demand "
        "--gamma 10 --deviation 0.3 --out out",
        *published_files(shared),
    )
    plan = ng.read_plan("out")
    assert (len(plan.sites), len(plan.demand), plan.status) == (36, 72, "optimal")
    assert plan.nominal_spending < plan.spending <= plan.budget
    assert any("market price" in note for note in plan.summary["notes"])
    assert plan.summary["in_memory"] is False
    run("solve out/summary.json --out again")
    assert summary("again")["objective"] == plan.objective


def test_extras_are_printed_and_saved(run, data):
    result = run(
        f"solve {OWN} --max-sites 2 --alternatives 3 --score S0,S1 --site-effects all --out out"
    )
    expected = [each["objective"] for each in ranked(*data, 2)[:3]]
    assert pd.read_csv("out/alternatives.csv")["objective"].tolist() == pytest.approx(expected)
    assert len(pd.read_csv("out/site_effects.csv")) == 6
    assert f"{expected[2]:.4f}" in result.stdout
    assert "Îlot 0, Îlot 1" in result.stdout


def test_a_table_written_by_distances_gives_the_plan_of_its_network(run):
    demand, sites, _ = write_town(town(2))
    spokes = [
        LineString([place, (650_000, 6_870_000)]) for place in [*demand.geometry, *sites.geometry]
    ]
    gpd.GeoDataFrame(geometry=spokes, crs=2154).to_file("roads.gpkg")
    layers = "--demand demand.gpkg --sites sites.gpkg"
    routed = f"{layers} --roads roads.gpkg --metric time --speed 60"
    run(f"distances {routed} --out minutes.csv")
    run(f"solve {layers} --distances minutes.csv --max-sites 2 --out out")
    run(f"solve {routed} --road-flows --max-sites 2 --out routed")
    assert summary()["unit"] == "min"
    assert summary()["objective"] == summary("routed")["objective"]
    flows = ng.read_plan("routed").flows
    assert flows["distance"].tolist() == pytest.approx(list(flows.length / 1000), rel=1e-3)
    assert (flows.count_coordinates() > 2).all()


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--budget 1000", 3, "The smallest budget that would do is"),
        ("--max-site 3", 2, "--max-sites"),
        ("--max-sites four", 2, "--max-sites: expected a number"),
        ("--sites nowhere.gpkg", 2, "nowhere.gpkg: no such file"),
        ("--method hihgs", 2, "Did you mean 'highs'"),
        ("--lang de", 2, "en, fr"),
        ("--gamma 3", 2, "--gamma has no effect without --uncertainty"),
        ("--uncertainty demand --gamma 3", 2, "needs --deviation"),
        ("--utility fixed --per-distance 1", 2, "needs --per-price-gap"),
        ("--roads straight", 2, "--roads has no effect with --distances"),
        ("--buyers 10", 2, "--buyers has no effect"),
        ("--score S9", 2, "S9"),
        ("--road-flows", 2, "needs --roads"),
        ("--out sites.gpkg", 2, "is a file"),
        ("--client-version 99.0.0", 2, "plugin is version 99.0.0"),
    ],
)
def test_a_mistake_gets_a_message_its_exit_code_and_no_output(run, data, flags, code, message):
    result = run(f"solve {OWN} --max-sites 2 --out out {flags}", code=code)
    assert message in result.stderr
    assert "Traceback" not in result.output
    assert not result.stdout
    assert not Path("out").exists()


def test_no_plan_in_time_has_its_own_exit_code(run):
    demand, sites, distances = town(0, 60, 80)
    write_town((demand, sites.assign(capacity=demand["demand"].sum() / 9 * 1.0000001), distances))
    result = run(f"solve {OWN} --max-sites 9 --time-limit 0.1 --out out", code=4)
    assert "No plan was found yet" in result.stderr


def test_a_failed_run_leaves_the_earlier_results(run, data):
    run(f"solve {OWN} --max-sites 2 --out out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    result = run(f"solve {OWN} --max-sites 2 --budget 5 --out out --debug", code=3)
    assert "Traceback" in result.stderr
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_json_progress_is_one_event_a_line(run):
    demand, sites, distances = town()
    write_town((demand, sites.assign(dwellings=1), distances))
    lines = run(f"solve {OWN} --max-sites 2 --out out --progress json").stderr.splitlines()
    lines += run("solve --progress json", code=2).stderr.splitlines()
    events = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert {event.get("stage", event["event"]) for event in events} >= {"read", "write", "warning"}
    assert (events[-1]["event"], events[-1]["exit_code"]) == ("error", 2)


def test_names_cannot_steer_the_terminal(run):
    demand, sites, distances = town()
    write_town((demand, sites.assign(name="[/b] \x1b[2J :smile:"), distances))
    printed = run(f"solve {OWN} --max-sites 1 --out out").stdout
    assert "[/b]  [2J :smile:" in printed


@pytest.mark.parametrize("command", ["solve --max-sites 1 --out out", "distances --out out.csv"])
def test_too_many_pairs_are_refused_before_routing(run, command):
    places = {"longitude": 2.3, "latitude": 48.8, "demand": 1, "purchasing_power": 3000}
    pd.DataFrame({"id": range(11_000), "price": 3000, **places}).to_csv("all.csv", index=False)
    result = run(f"{command} --demand all.csv --sites all.csv --roads straight", code=2)
    assert "121,000,000 pairs" in result.stderr
