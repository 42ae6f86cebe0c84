"""The fitted utility and the user's own table, from `locate` to a reopened plan."""

import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

import nhlp_geo as ng
from tests.towns import town

# One trip of `by_road` is 0 km on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:Some trips are too short")
STATED = ng.FittedUtility(decay=2, price_sensitivity=0.3)
UNCERTAINTIES = [None, ng.DemandUncertainty(2, 0.3), ng.PreferenceUncertainty(2, 0.2)]


def expected(demand, sites, km, least=0.5, shift=0):
    ratio = sites["price"].to_numpy() / demand["purchasing_power"].to_numpy()[:, None]
    trip = np.maximum(np.asarray(km), least)
    return -2 * (1 + shift) * np.log(1 + trip) - 0.3 * (1 - shift) * abs(np.log(ratio))


def by_road():
    demand, sites, km = town()
    km = km * 1.4
    km.iloc[0, 0] = 0
    return demand, sites, km


def locate(demand, sites, km, **options):
    return ng.locate(demand, sites, distances=km, **{"max_sites": 2, "utility": STATED} | options)


def noted(plan, words):
    return any(words in note for note in plan.summary["notes"])


def test_the_plan_is_the_best_under_the_formula():
    demand, sites, km = by_road()
    plan, utility = locate(demand, sites, km), expected(demand, sites, km)
    assert plan.problem.utility == pytest.approx(utility)

    def value(pair):
        some = utility[:, pair]
        return np.average(np.average(some, 1, np.exp(some)), weights=demand["demand"])

    assert plan.objective == pytest.approx(max(map(value, itertools.combinations(range(6), 2))))
    assert not noted(plan, "straight")


def test_scenarios_scale_the_two_coefficients():
    demand, sites, km = by_road()
    scenarios = locate(demand, sites, km, uncertainty=UNCERTAINTIES[2]).problem.scenarios
    assert scenarios["distance"] == pytest.approx(expected(demand, sites, km, shift=0.2))
    assert scenarios["price"] == pytest.approx(expected(demand, sites, km, shift=-0.2))


def test_no_trip_is_shorter_than_half_the_radius():
    demand, sites, km = by_road()
    discs = demand.set_geometry(shapely.buffer(demand.geometry.array, 8000, quad_segs=64), crs=2154)
    utility = locate(discs, sites, km).problem.utility
    assert utility == pytest.approx(expected(demand, sites, km, least=4), abs=2e-3)
    stated = locate(demand.assign(source_radius=8), sites, km).problem.utility
    assert stated == pytest.approx(expected(demand, sites, km, least=4))


def test_straight_lines_are_known_after_a_filter_or_a_file(tmp_path):
    demand, sites, _ = town()
    km = ng.distance_matrix(demand, sites, roads="straight")
    ng.write_distances(km, tmp_path / "km.csv")
    for table in (km, km.iloc[::-1, 1:], tmp_path / "km.csv"):
        plan = locate(demand, sites[1:], table)
        assert plan.problem.utility == pytest.approx(expected(demand, sites, km * 1.25)[:, 1:])
        assert noted(plan, "straight lines by 1.25")
    assert not noted(locate(demand, sites, km * 1.25), "by 1.25")
    minutes = ng.distance_matrix(demand, sites, roads="straight", metric="time", speed=40)
    plan = locate(demand, sites, minutes.iloc[::-1])
    assert plan.problem.utility == pytest.approx(expected(demand, sites, km * 1.25))


def test_minutes_are_converted_at_a_stated_speed():
    demand, sites, km = by_road()
    minutes = km * np.random.default_rng(0).uniform(1, 2, km.shape)
    minutes.attrs["unit"] = "min"
    utility = ng.FittedUtility(decay=2, price_sensitivity=0.3, trip_speed=30)
    plan = locate(demand, sites, minutes, utility=utility)
    assert plan.problem.utility == pytest.approx(expected(demand, sites, minutes / 2))
    assert noted(plan, "30 km/h")
    in_minutes = ng.FittedUtility(decay=2, price_sensitivity=0.3, trip_speed=30, trip_unit="min")
    plan = locate(demand, sites, km, utility=in_minutes)
    assert plan.problem.utility == pytest.approx(expected(demand, sites, km * 2, least=1))


def test_attributes_count_from_their_ideal():
    demand, sites, km = by_road()
    utility = ng.FittedUtility(
        decay=2, price_sensitivity=0.3, attributes={"park": 0.5}, ideals={"park": 5}
    )
    plan = locate(demand, sites.assign(park=range(6)), km, utility=utility)
    further = plan.problem.utility - expected(demand, sites, km)
    assert further[0] == pytest.approx([-2.5, -2, -1.5, -1, -0.5, 0])


def test_weights_of_distance_play_no_part():
    demand, sites, km = by_road()
    with pytest.raises(ng.InputError, match="preference has no meaning"):
        locate(demand, sites, km, preference="price")
    plan = locate(demand.assign(distance_weight=0.9), sites, km)
    assert plan.problem.utility == pytest.approx(expected(demand, sites, km))
    assert noted(plan, "distance_weight is ignored")


@pytest.mark.parametrize("uncertainty", UNCERTAINTIES)
def test_a_saved_plan_reopens_the_same(uncertainty, tmp_path):
    demand, sites, _ = town()
    demand = demand.set_geometry(demand.buffer(6000)).to_crs(4326)
    km = ng.distance_matrix(demand, sites, roads="straight")
    plan = locate(demand, sites, km, utility=ng.FittedUtility(), uncertainty=uncertainty)
    again = ng.read_plan(plan.save(tmp_path))
    assert again.problem.utility.tolist() == plan.problem.utility.tolist()
    assert again.summary["options"]["decay"] == ng.FittedUtility().decay
    assert again.summary["utility_validation"]["shipped"]
    test = ng.stress(again, uncertainty=uncertainty or UNCERTAINTIES[2], draws=2)
    assert test._record["utility_validation"]["kind"] == "fitted"
    assert test.plans["worst_objective"][0] <= plan.objective + 1e-12


@pytest.mark.parametrize("uncertainty", UNCERTAINTIES)
def test_a_sweep_finds_the_plans_of_locate(uncertainty):
    demand, sites, km = by_road()
    options = {"utility": STATED, "uncertainty": uncertainty}
    swept = ng.sweep(demand, sites, distances=km, max_sites=[1, 2], **options)
    assert swept.plans["objective"][1] == pytest.approx(
        locate(demand, sites, km, **options).objective
    )
    assert swept._record["utility_validation"]["kind"] == "fitted"


@pytest.fixture
def table():
    values = np.random.default_rng(1).normal(-3, 1, (8, 6))
    return pd.DataFrame(values, [f"D{i}" for i in range(8)], [f"S{j}" for j in range(6)])


def test_a_table_is_matched_by_label_and_saved_with_the_plan(table, tmp_path):
    demand, sites, km = town()
    sites["role"] = ["excluded"] + ["candidate"] * 5
    plan = locate(demand, sites, km, utility=table.iloc[::-1, :0:-1].assign(other=np.nan))
    assert plan.problem.utility[:, 1:].tolist() == table.to_numpy()[:, 1:].tolist()
    assert plan.summary["utility_validation"]["share_predicted"] is None
    again = ng.read_plan(ng.read_plan(plan.save(tmp_path / "a")).save(tmp_path / "b"))
    assert again.problem.utility.tolist() == plan.problem.utility.tolist()
    assert again.alternatives(2)["objective"][0] == pytest.approx(plan.objective)
    assert (
        plan.summary["utility"] != locate(demand, sites, km, utility=table - 1).summary["utility"]
    )


def test_a_table_under_uncertainty(table):
    demand, sites, km = town()
    with pytest.raises(ng.InputError, match="cannot apply"):
        locate(demand, sites, km, utility=table, uncertainty=UNCERTAINTIES[2])
    ideal = table.sub(table.max(axis=1), axis=0)
    assert not locate(demand, sites, km, utility=ideal, uncertainty=UNCERTAINTIES[1]).summary[
        "warnings"
    ]
    table = ideal + 1
    with pytest.warns(ng.DataWarning, match="zero of your utilities"):
        robust = locate(demand, sites, km, utility=table, uncertainty=UNCERTAINTIES[1])
    assert any("zero of" in warning for warning in robust.summary["warnings"])
    plan = locate(demand, sites, km, utility=table)
    with pytest.raises(ng.InputError, match="cannot apply"):
        ng.stress(plan, uncertainty=UNCERTAINTIES[2])
    with pytest.warns(ng.DataWarning, match="zero of your utilities"):
        ng.stress(plan, uncertainty=UNCERTAINTIES[1], draws=1)


def test_a_table_must_cover_every_pair(table):
    with pytest.raises(ng.InputError, match=r"columns \(site ids\) of the utility table: S5"):
        locate(*town(), utility=table.iloc[:, :5])
    table.loc["D2", "S3"] = -np.inf
    with pytest.raises(ng.InputError, match="no finite number for D2 to S3"):
        locate(*town(), utility=table)


def test_a_utility_may_be_a_name_a_path_or_a_series(table, tmp_path):
    data = town()
    pairs = table.rename_axis(index="demand_id", columns="site_id").stack()
    pairs.rename_axis(["id", "alt"]).rename("V").to_csv(path := tmp_path / "u.csv")
    for given in (pairs, path, str(path)):
        assert locate(*data, utility=given).problem.utility == pytest.approx(table.to_numpy())
    fitted = locate(*data, utility=ng.FittedUtility()).problem.utility
    assert locate(*data, utility="fitted").problem.utility.tolist() == fitted.tolist()
    with pytest.raises(ng.InputError, match="needs the columns demand_id, site_id and utility"):
        locate(*data, utility=pairs.rename_axis(["who", "where"]).reset_index())


def test_plans_of_two_utilities_are_scored_by_one_and_not_compared_by_a_stress(table):
    ours, theirs = (
        locate(*town(), utility=table),
        locate(*town(), utility=table + 5),
    )
    other = locate(*town(), utility="fitted")
    scores = ours.score({"shifted": theirs, "fitted": other})
    assert scores["selected"].tolist() == [ours.selected, other.selected]
    assert scores["objective"][0] == pytest.approx(ours.objective)
    with pytest.warns(ng.DataWarning, match="differ in their objective or their utility"):
        ng.stress([locate(*town(), utility=table - 9), other], draws=1)
