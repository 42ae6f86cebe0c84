import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal

import nhlp_geo as ng
from tests.towns import by_hand, ranked, town


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("preference", "weight"), [(None, 0.5), ("price", 1 / 3), (0.9, 0.9)])
def test_the_plan_and_its_figures_are_those_of_a_brute_force(seed, preference, weight):
    demand, sites, distances = town(seed)
    budget = demand["demand"].sum() * sites["cost"].median()
    best = ranked(demand, sites, distances, 3, budget, weight)[0]
    plan = ng.locate(
        demand,
        sites,
        distances=distances,
        max_sites=3,
        budget_per_dwelling="median",
        preference=preference,
    )
    assert (plan.selected, plan.status, plan.gap) == (best["plan"], "optimal", 0)
    assert (plan.objective, plan.spending, plan.budget) == pytest.approx(
        (best["objective"], best["spending"], budget)
    )
    assert plan.summary["mean_distance"] == pytest.approx(best["mean_distance"])
    chosen = plan.sites[plan.sites["selected"]].set_index("id")
    assert chosen["dwellings"].to_dict() == pytest.approx(best["dwellings"])
    assert plan.sites["spending"].sum() == pytest.approx(best["spending"])
    assert plan.flows.groupby("site_id")["buyers"].sum().to_dict() == pytest.approx(
        best["dwellings"]
    )
    for column, name in (("utility", "objective"), ("mean_distance", "mean_distance")):
        assert np.average(plan.demand[column], weights=demand["demand"]) == pytest.approx(
            best[name]
        )
    np.testing.assert_allclose(plan.flows.length / 1000, plan.flows["distance"])


def test_rows_are_matched_by_label_and_inputs_are_left_alone():
    demand, sites, distances = town()
    expected = ranked(demand, sites, distances, 2)[0]
    demand = demand.iloc[::-1].set_axis([7, 2, 5, 9, 1, 0, 8, 3]).to_crs(4326)
    distances = distances.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    copies = demand.copy(), sites.copy(), distances.copy()
    plan = ng.locate(demand, sites, distances=distances, max_sites=2)
    assert plan.selected == expected["plan"]
    assert plan.objective == pytest.approx(expected["objective"])
    assert plan.demand.crs == plan.flows.crs == plan.sites.crs == sites.crs
    assert_geodataframe_equal(demand, copies[0])
    assert_geodataframe_equal(sites, copies[1])
    pd.testing.assert_frame_equal(distances, copies[2])
    assert (demand.attrs, sites.attrs, distances.attrs) == ({}, {}, {"unit": "km"})


def test_ids_that_are_numbers_match_text():
    demand, sites, distances = town()
    expected = [int(site[1:]) for site in ranked(demand, sites, distances, 2)[0]["plan"]]
    distances.columns = [str(j) for j in range(6)]
    plan = ng.locate(demand, sites.assign(id=range(6)), distances=distances, max_sites=2)
    assert plan.selected == expected


def test_equal_prices_leave_distance_to_decide():
    demand, sites, distances = town()
    best = ranked(demand, sites, distances, 1, weight=1)[0]
    plan = ng.locate(demand, sites.assign(price=4000), distances=distances, max_sites=1)
    assert (plan.selected, plan.objective) == (best["plan"], pytest.approx(best["objective"] / 2))


def test_an_excluded_site_plays_no_part_and_needs_no_distance():
    demand, sites, distances = town()
    best = ranked(demand, sites[1:], distances, 3)[0]
    sites["role"] = ["excluded"] + ["candidate"] * 5
    plan = ng.locate(demand, sites, distances=distances.drop(columns="S0"), max_sites=3)
    assert (plan.selected, plan.objective) == (best["plan"], pytest.approx(best["objective"]))
    assert len(plan.sites) == 6


def test_competitors_take_buyers_and_cost_nothing():
    demand, sites, distances = town()
    tries = [by_hand(demand, sites, distances, ["S0", site]) for site in sites["id"][1:]]
    best = min(tries, key=lambda each: each["dwellings"]["S0"])
    ours = best["plan"][1]
    sites["role"] = ["competitor"] + [None] * 5
    plan = ng.locate(demand, sites, distances=distances, max_sites=1, objective="sales")
    assert plan.selected == [ours]
    assert plan.objective == pytest.approx(best["dwellings"][ours] / demand["demand"].sum())
    assert plan.spending == pytest.approx(best["dwellings"][ours] * sites["cost"][int(ours[1])])
    with pytest.raises(ng.InputError, match="total in euros"):
        ng.locate(demand, sites, distances=distances, max_sites=1, budget_per_dwelling="q3")


def test_site_rules_come_from_columns():
    demand, sites, distances = town()
    free = ranked(demand, sites, distances, 4)
    most = 0.95 * max(free[0]["dwellings"].values())
    best = next(
        each
        for each in free
        if "S3" in each["plan"] and all(50 <= sold <= most for sold in each["dwellings"].values())
    )
    sites = sites.assign(capacity=most, min_dwellings=50, fixed_cost=1e6, role="candidate")
    sites.loc[3, "role"] = "required"
    plan = ng.locate(demand, sites, distances=distances, max_sites=4)
    assert plan.selected == best["plan"]
    assert plan.spending == pytest.approx(best["spending"] + 1e6 * len(best["plan"]))


@pytest.mark.parametrize(
    "uncertainty", [None, ng.DemandUncertainty(2, 0.3), ng.PreferenceUncertainty(2)]
)
@pytest.mark.filterwarnings("ignore:Some trips are too long")
def test_a_fixed_utility_does_not_move_with_a_useless_site(uncertainty):
    demand, sites, distances = town()
    distances["S5"] = 900.0
    utility = ng.FixedUtility(per_distance=0.1, per_price_gap=0.02)
    options = {
        "distances": distances,
        "max_sites": 2,
        "utility": utility,
        "uncertainty": uncertainty,
    }
    wide, narrow = (ng.locate(demand, some, **options) for some in (sites, sites[:5]))
    assert (wide.selected, wide.objective) == (narrow.selected, pytest.approx(narrow.objective))


def test_the_worst_preference_is_the_worse_shift_of_the_weight():
    demand, sites, distances = town()
    demand, uncertainty = demand[:1], ng.PreferenceUncertainty(1, shift=0.25)
    plan = ng.locate(demand, sites, distances=distances, max_sites=2, uncertainty=uncertainty)
    cases = [by_hand(demand, sites, distances, plan.selected, w) for w in (0.5, 0.25, 0.75)]
    assert plan.nominal_objective == pytest.approx(cases[0]["objective"])
    assert plan.objective == pytest.approx(min(case["objective"] for case in cases))
    assert plan.spending == pytest.approx(max(case["spending"] for case in cases))


def test_deviations_given_by_id_follow_their_source():
    demand, sites, distances = town()
    deviation = pd.Series([0.5] + [0] * 7, index=demand["id"][::-1])
    plan = ng.locate(
        demand,
        sites,
        distances=distances,
        max_sites=1,
        uncertainty=ng.DemandUncertainty(3, deviation),
    )
    buyers = demand["demand"]
    assert plan.spending / plan.nominal_spending == pytest.approx(1 + buyers[7] / 2 / buyers.sum())


def test_a_column_named_like_a_result_is_kept():
    demand, sites, distances = town()
    with pytest.warns(ng.DataWarning, match="dwellings_input|NOT used: 'dwellings'"):
        plan = ng.locate(demand, sites.assign(dwellings=12), distances=distances, max_sites=1)
    assert (plan.sites["dwellings_input"] == 12).all()
    assert "dwellings_input" in plan.summary["warnings"][-1]


def test_a_table_by_commune_serves_both_segments():
    demand, sites, distances = ng.load_demo()
    by_commune = distances[::2].set_axis(list(sites["id"]))
    one, other = (
        ng.locate(demand, sites, distances=d, max_sites=2) for d in (distances, by_commune)
    )
    assert (one.selected, one.objective) == (other.selected, other.objective)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d, s, t: (d.drop(columns="purchasing_power"), s, t), "purchasing_power"),
        (lambda d, s, t: (d, s.assign(id=["S0", "S1", "S2", "S3", "S4", "S1"]), t), "S1"),
        (lambda d, s, t: (d.assign(demand=[1, 1, -3, 1, 1, 1, 1, 1]), s, t), "D2"),
        (lambda d, s, t: (d, s, t.assign(S4=[1, np.nan, *[1] * 6])), "D1 to S4"),
        (lambda d, s, t: (d, s, t.assign(S4=[np.inf, *[1] * 7])), "D0 to S4"),
        (lambda d, s, t: (d, s, t.drop(index="D5")), "D5"),
        (lambda d, s, t: (d, s.set_crs(None, allow_override=True), t), "CRS"),
    ],
)
def test_bad_frames_are_named(spoil, message):
    demand, sites, distances = spoil(*town())
    with pytest.raises(ng.InputError, match=message):
        ng.locate(demand, sites, distances=distances, max_sites=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 1, "budget_per_dwelling": 1}, "not both"),
        ({"budget_per_dwelling": "medain"}, "Did you mean 'median'"),
        ({"preference": "income"}, "needs an income column"),
        ({"preference": 2}, "from 0 to 1"),
        ({"utility": ng.ZScoreUtility(attributes={"prise": 1})}, "Did you mean 'price'"),
    ],
)
def test_bad_questions_are_refused(options, message):
    demand, sites, distances = town()
    with pytest.raises(ng.InputError, match=message):
        ng.locate(demand, sites, distances=distances, max_sites=2, **options)


def test_sites_on_another_continent_give_a_warning():
    demand, sites, distances = town()
    sites = sites.set_geometry(sites.translate(900_000))
    distances = ng.distance_matrix(demand, sites, roads="straight")
    with pytest.warns(ng.DataWarning, match="not swapped"):
        ng.locate(demand, sites, distances=distances, max_sites=1)


def test_a_budget_too_small_for_the_default_buyers_says_how_to_have_fewer():
    demand, sites, distances = ng.load_demo()
    with pytest.raises(ng.InfeasibleError, match=r"4,867 buyers.*\(buyers\)") as caught:
        ng.locate(demand, sites, distances=distances, max_sites=1, budget=1e6)
    assert caught.value.smallest_budget == pytest.approx(4867 * 2139 * 60)
    with pytest.raises(ng.InfeasibleError) as caught:
        ng.locate(demand.assign(demand=1), sites, distances=distances, max_sites=1, budget=1e6)
    assert "--buyers" not in str(caught.value)


def test_an_earlier_plans_weights_do_not_replace_the_default_in_silence():
    demand, sites, distances = town()
    question = {"distances": distances, "max_sites": 2}
    earlier = ng.locate(demand, sites, preference="price", **question)
    with pytest.warns(ng.DataWarning, match="earlier plan's layer") as caught:
        again = ng.locate(earlier.demand, sites, **question)
    assert again.summary["warnings"] == [str(caught[0].message)]
    usual = ng.locate(earlier.demand, sites, preference=0.5, **question)
    assert ng.locate(usual.demand, sites, **question).summary["warnings"] == []


def test_the_distance_scenario_is_the_one_in_which_buyers_mind_distance_more():
    demand, sites, distances = town()
    question = {"distances": distances, "max_sites": 2, "preference": 0.5}
    for scenario, weight in (("distance", 0.9), ("price", 0.1)):
        uncertainty = ng.PreferenceUncertainty({scenario: len(demand)}, shift=0.4)
        plan = ng.locate(demand, sites, uncertainty=uncertainty, **question)
        worst = [
            min(
                by_hand(demand[i : i + 1], sites, distances, plan.selected, w)["objective"]
                for w in (0.5, weight)
            )
            for i in range(len(demand))
        ]
        assert plan.objective == pytest.approx(np.average(worst, weights=demand["demand"]))


def test_an_excluded_site_does_not_move_the_level_of_the_budget():
    demand, sites, distances = town()
    sites["role"] = np.where(sites["cost"] == sites["cost"].max(), "excluded", "candidate")
    plan = ng.locate(demand, sites, distances=distances, max_sites=2, budget_per_dwelling="mean")
    assert plan.budget == pytest.approx(np.sort(sites["cost"])[:-1].mean() * demand["demand"].sum())


def test_a_sites_spending_includes_its_fixed_cost():
    demand, sites, distances = town()
    plan = ng.locate(demand, sites.assign(fixed_cost=1e6), distances=distances, max_sites=2)
    expected = by_hand(demand, sites, distances, plan.selected)["spending"]
    assert plan.sites["spending"].sum() == pytest.approx(expected + 1e6 * len(plan.selected))
