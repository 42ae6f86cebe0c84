import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely

import nhlp_geo as ng
from tests.plots import CAPACITY, appeal, estate, ranked, worth

TASTES = ng.FittedUtility(decay=2, price_sensitivity=0.3)


def allocate(data, **options):
    asked = {"dwellings": 300, "max_sites": 3, "utility": TASTES} | options
    return ng.allocate(*data[:2], distances=data[2], **asked)


def near(value):
    return pytest.approx(value, abs=1e-4)


@pytest.fixture(scope="module")
def data():
    return estate()


@pytest.fixture(scope="module")
def plan(data):
    return allocate(data)


def test_the_plan_is_the_best_of_all_sets_of_sites(data, plan):
    value, selected, sizes = ranked(data, 300, 3)[0]
    assert (plan.status, plan.selected, plan.objective) == ("optimal", selected, near(value))
    assert plan.sites["dwellings"].to_numpy() == pytest.approx(sizes, abs=1)
    assert plan.sites["whole_dwellings"].sum() == 300
    assert plan.summary["homes_within_reach"] == pytest.approx(math.exp(plan.objective))
    assert plan.spending == pytest.approx(plan.sites["dwellings"] @ data[1]["cost"])


def test_access_pressure_and_flows_follow_their_definitions(data, plan):
    weights, buyers = appeal(*data), data[0]["demand"].to_numpy()
    access = weights @ plan.sites["dwellings"].to_numpy()
    assert plan.demand["access"].to_numpy() == pytest.approx(access)
    assert plan.sites["pressure"].to_numpy() == pytest.approx(
        (buyers / access) @ weights * 300 / buyers.sum()
    )
    filled = plan.flows.groupby("site_id")["buyers"].sum()
    assert filled.to_numpy() == pytest.approx(plan.sites.set_index("id")["dwellings"][filled.index])
    housed = plan.flows.groupby("demand_id")["buyers"].sum()
    assert housed.to_numpy() == pytest.approx(buyers * 300 / buyers.sum())
    first = plan.flows[plan.flows["site_id"] == plan.selected[0]]
    assert plan.sites["mean_distance"].dropna().iloc[0] == pytest.approx(
        np.average(first["distance"], weights=first["buyers"])
    )
    trip = np.average(plan.flows["distance"], weights=plan.flows["buyers"])
    assert plan.summary["mean_distance"] == pytest.approx(trip)


def test_by_default_each_buyer_gets_a_dwelling_under_the_fit_for_france(data):
    demand = data[0].assign(demand=data[0]["demand"] / 2)
    plan = ng.allocate(demand, data[1], distances=data[2])
    assert plan.sites["whole_dwellings"].sum() == round(demand["demand"].sum())
    assert plan.summary["utility"]["decay"] == ng.FittedUtility().decay


def test_a_budget_per_dwelling_counts_dwellings_and_not_buyers(data, plan):
    each = 0.95 * plan.spending / 300
    tight = allocate(data, budget_per_dwelling=each)
    assert tight.budget == pytest.approx(300 * each)
    assert tight.objective == near(ranked(data, 300, 3, budget=300 * each)[0][0])


def test_quotas_hold_and_survive_saving(data, plan, tmp_path):
    most = plan.sites["dwellings"][::2].sum() - 40
    quotas = pd.DataFrame({"district": ["N"], "max_dwellings": [most]})
    held = allocate(data, quotas=quotas)
    assert held.objective == near(ranked(data, 300, 3, limits=[([0, 2, 4], most)])[0][0])
    (record,) = held.summary["quotas"]
    assert record["dwellings"] == pytest.approx(held.sites["dwellings"][::2].sum())
    again = ng.read_plan(held.save(tmp_path))
    own = dict(zip(plan.sites["id"], plan.sites["dwellings"], strict=True))
    assert again.score(own)["violations"].item() == "quotas"
    assert again.summary["gains"][0]["change"] == "max_sites"


def test_a_sites_own_minimum_wins_over_the_option(data):
    sites = data[1].assign(min_dwellings=[np.nan, 5, *[np.nan] * 4])
    plan = allocate((data[0], sites, data[2]), min_dwellings=70, max_sites=None)
    assert plan.problem.min_dwellings.tolist() == [70, 5, 70, 70, 70, 70]
    assert any("left closed: S5" in note for note in plan.summary["notes"])


def test_a_competitor_offers_its_capacity(data):
    sites = data[1].assign(role=["competitor", *["candidate"] * 4, "excluded"])
    plan = allocate((data[0], sites, data[2]))
    sizes = plan.sites["dwellings"]
    assert (sizes[0], sizes[5], sizes[1:].sum()) == (CAPACITY[0], 0, pytest.approx(300))
    assert plan.objective == pytest.approx(worth(data, sizes))
    assert "S0" not in plan.selected
    assert np.isnan(plan.sites["pressure"][5])


def test_what_cannot_be_met_gives_the_nearest_figure(data):
    with pytest.raises(ng.InfeasibleError, match=str(sum(CAPACITY))):
        allocate(data, dwellings=1000, max_sites=None)
    with pytest.raises(ng.InputError, match=r"No site has a capacity.*density"):
        allocate((data[0], data[1].drop(columns="capacity"), data[2]))


def test_alternatives_are_the_next_best_sets(data, plan):
    table, expected = plan.alternatives(3), ranked(data, 300, 3)[:3]
    assert table["selected"].tolist() == [each[1] for each in expected]
    lost = [1 - math.exp(each[0] - expected[0][0]) for each in expected]
    assert table["loss"].tolist() == pytest.approx(lost, abs=2e-4)
    assert [sum(each.values()) for each in table["programme"]] == [300] * 3


def test_a_programme_is_scored_against_the_best(data, plan):
    own = {"S0": 100, "Îlot 2": 200}
    table = plan.score({"ours": own, "too big": pd.Series({"S5": 300})}).set_index("plan")
    value = worth(data, [100, 0, 200, 0, 0, 0])
    assert table["loss"]["ours"] == pytest.approx(1 - math.exp(value - plan.objective))
    assert table["violations"].tolist() == ["", "capacity"]
    assert table["at_fault"].tolist() == ["", "Îlot 5"]
    assert plan.score({"S0": 100, "S2": 183})["at_fault"].item() == "283 / 300"
    assert plan.score(plan)["loss"].item() == pytest.approx(0, abs=1e-9)
    assert plan.score(own)["objective"].item() == pytest.approx(value)
    with pytest.raises(ng.InputError, match="dwellings on each site"):
        plan.score(["S0", "S2"])


def test_each_site_is_tried_in_or_out(data, plan):
    for row in plan.site_effects().itertuples():
        j, wanted = int(row.site_id[1]), row.change == "force"
        best = ranked(data, 300, 3, allowed=lambda sites, j=j, w=wanted: (j in sites) == w)
        assert row.objective == near(best[0][0])
        assert row.dwellings == pytest.approx(
            best[0][2][j] if wanted else np.nan, abs=2, nan_ok=True
        )


def test_a_site_that_cannot_be_dropped_names_the_rule(data):
    plan = allocate(data, dwellings=460)
    (row,) = plan.site_effects(["S2"]).itertuples()
    assert (row.status, row.blocked_by) == ("infeasible", "capacity, max_sites")


def test_gains_are_those_of_the_looser_problems(data, plan):
    budget = 0.95 * plan.spending
    tight = allocate(data, budget=budget)
    looser = [ranked(data, 300, 4, budget=budget), ranked(data, 300, 3, budget=1.1 * budget)]
    expected = [math.expm1(each[0][0] - tight.objective) for each in looser]
    assert tight.gains()["gain"].tolist() == pytest.approx(expected, abs=2e-4)
    assert allocate(data, max_sites=None).gains().empty


def test_a_sweep_varies_the_dwellings(data):
    asked = {"dwellings": [200, 300, 900], "max_sites": [2, None], "utility": TASTES}
    table = ng.sweep(*data[:2], distances=data[2], **asked).plans
    best = [ranked(data, total, most)[0][0] for total in (200, 300) for most in (2, 6)]
    assert table["objective"][:4].tolist() == near(best)
    assert table["status"][4:].tolist() == ["infeasible"] * 2
    assert table["homes_within_reach"][:4].tolist() == pytest.approx(np.exp(best), rel=2e-4)


def test_a_sweep_of_a_plan_keeps_its_rules_and_names_those_that_block(data, tmp_path):
    quotas = pd.DataFrame({"district": ["N"], "max_dwellings": [200]})
    plan = ng.read_plan(allocate(data, quotas=quotas).save(tmp_path, gains=False))
    table = ng.sweep(plan, dwellings=[250, 380, 900]).plans
    best = ranked(data, 250, 3, limits=[([0, 2, 4], 200)])[0][0]
    assert table["objective"][0] == near(best)
    # Three sites hold 350 under the quota and 470 without; all six hold 390 and 660.
    assert table["blocked_by"].tolist() == ["", "capacity, max_sites, quotas", "capacity"]
    assert ng.sweep(plan, max_sites=[4]).plans["dwellings"].item() == 300
    with pytest.raises(ng.InputError, match="brings its own data"):
        ng.sweep(plan, dwellings=250, utility=TASTES)


def test_a_programme_on_an_excluded_plot_is_reported_and_has_no_score(data, tmp_path):
    sites = data[1].assign(role=["candidate"] * 5 + ["excluded"])
    plan = allocate((data[0], sites, data[2]))
    table = plan.score({"fine": {"S0": 100, "S2": 200}, "barred": {"S2": 200, "S0": 60, "S5": 40}})
    assert table["violations"].tolist() == ["", "excluded"]
    assert table["at_fault"][1] == "Îlot 5"
    assert table.loc[1, ["objective", "loss", "homes_within_reach"]].isna().all()
    assert table["homes_within_reach"][0] == pytest.approx(
        math.exp(worth(data, [100, 0, 200, 0, 0, 0]))
    )
    page = plan.save(tmp_path, scores=table, gains=False) / "report.html"
    assert "an excluded site is used" in page.read_text(encoding="utf-8")


def test_a_plot_with_no_land_is_blocked_by_that_alone(data):
    plan = allocate((data[0], data[1].assign(capacity=[*CAPACITY[:5], 0]), data[2]))
    assert plan.site_effects(["S5"])["blocked_by"].item() == "no_room"


def test_a_budget_that_is_too_small_says_if_the_cost_is_assumed(data):
    with pytest.raises(ng.InfeasibleError, match=r"is €[\d,]+, or €[\d,]+ per.*its market price"):
        allocate((data[0], data[1].drop(columns="cost"), data[2]), budget=1000, dwellings=301)
    with pytest.raises(ng.InfeasibleError) as caught:
        allocate(data, budget=1000)
    assert "market price" not in str(caught.value)


def test_a_stress_test_of_both_kinds_of_plan_says_that_they_differ(data, plan):
    located = ng.locate(data[0], data[1].drop(columns="capacity"), distances=data[2], max_sites=2)
    with pytest.warns(ng.DataWarning, match="cannot be compared"):
        result = ng.stress({"sized": plan, "paper": located}, draws=2)
    homes = result.plans["nominal_homes_within_reach"]
    assert homes[0] == pytest.approx(math.exp(worth(data, plan.sites["dwellings"])))
    assert math.isnan(homes[1])
    assert not plan.summary["warnings"]


@pytest.mark.parametrize(
    "doubt", [ng.DemandUncertainty(gamma=3, deviation=0.5), ng.PreferenceUncertainty(gamma=3)]
)
def test_no_draw_is_worse_than_the_worst_case(data, plan, doubt, tmp_path):
    robust = ng.read_plan(allocate(data, uncertainty=doubt).save(tmp_path / "plan"))
    price = 1 - math.exp(worth(data, robust.sites["dwellings"]) - ranked(data, 300, 3)[0][0])
    assert robust.summary["price_of_robustness"] == near(price)
    result = ng.stress([plan, robust], draws=6)
    worst = result.plans.set_index("plan")["worst_objective"]
    assert worst["robust"] == pytest.approx(robust.objective)
    assert worst["robust"] >= worst["nominal"] - 1e-4
    draws = result.draws
    assert (draws["objective"] >= draws["plan"].map(worst)).all()
    assert draws["homes_within_reach"].tolist() == pytest.approx(np.exp(draws["objective"]))
    lost = (1 - np.exp(draws["objective"] - draws["optimum"])).groupby(draws["plan"]).mean()
    assert result.plans["loss"].tolist() == pytest.approx(lost.tolist())
    assert (result.save(tmp_path / "stress") / "report.html").exists()


def test_an_allocations_layers_can_be_used_again(data, plan):
    again = allocate((plan.demand, plan.sites, data[2]))
    assert (again.objective, list(again.sites)) == (near(plan.objective), list(plan.sites))
    free = plan.sites.drop(columns="capacity")
    located = ng.locate(plan.demand, free, distances=data[2], max_sites=2, utility=TASTES)
    assert not {"pressure", "whole_dwellings"} & set(located.sites)


def test_locate_warns_of_a_plot_that_is_too_small(data):
    plots = data[1].drop(columns="capacity")
    small = plots.set_geometry(plots.buffer(10, cap_style="square"))
    with pytest.warns(ng.DataWarning, match=r"on 400 m²\).*use allocate"):
        ng.locate(data[0], small, distances=data[2], max_sites=1)
    roomy = plots.set_geometry(shapely.buffer(plots.geometry.array, 200))
    assert not ng.locate(data[0], roomy, distances=data[2], max_sites=1).summary["warnings"]


def test_locate_warns_of_a_commune_that_is_swamped(data):
    buyers = data[0]["demand"].sum()
    sites = data[1].drop(columns="capacity").assign(commune="95127", commune_name="Cergy")
    asked = {"distances": data[2], "max_sites": 2}
    with pytest.warns(ng.DataWarning, match=r"a fifth.*Cergy"):
        ng.locate(data[0], sites.assign(households=4.9 * buyers), **asked)
    assert not ng.locate(data[0], sites.assign(households=5.1 * buyers), **asked).summary[
        "warnings"
    ]


@pytest.mark.parametrize("column", ["price", "capacity", "cost", "bound"])
def test_an_edit_that_leaves_the_plans_own_figures_still_voids_its_proof(plan, tmp_path, column):
    folder = plan.save(tmp_path, gains=False)
    if column == "bound":
        (folder / "summary.json").write_text(
            json.dumps(json.loads((folder / "summary.json").read_bytes()) | {"bound": 9})
        )
    else:
        edited = plan.sites.assign(**{column: plan.sites[column] + ~plan.sites["selected"]})
        edited.to_file(folder / "plan.gpkg", layer="sites")
    with pytest.raises(ng.InputError, match="was edited"):
        ng.read_plan(folder)


def test_a_table_of_utilities_may_be_long_or_transposed(data, plan):
    table = pd.DataFrame(np.log(appeal(*data)), data[2].index, data[2].columns)
    long = table.rename_axis(index="demand_id", columns="site_id").stack().to_frame("V")
    for given in (table.T, long, long.reset_index()[::-1]):
        assert allocate(data, utility=given).objective == near(plan.objective)
    with pytest.raises(ng.InputError, match="one row for each pair"):
        allocate(data, utility=pd.concat([long, long]))


def test_probabilities_and_costs_are_not_taken_for_utilities_in_silence(data):
    weights = pd.DataFrame(appeal(*data), data[2].index, data[2].columns)
    with pytest.warns(ng.DataWarning, match="probabilities"):
        allocate(data, utility=weights.div(weights.sum(axis=1), axis=0))
    with pytest.warns(ng.DataWarning, match="change their sign"):
        allocate(data, utility=-np.log(weights))
