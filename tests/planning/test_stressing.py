import numpy as np
import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.model.draws import drawn_problem
from tests.towns import by_hand, ranked, town

DATA = town(2)
SETS = [
    ng.DemandUncertainty(2.5, 0.3),
    ng.PreferenceUncertainty(3),
    ng.PreferenceUncertainty({"distance": 1, "price": 2}),
]


def locate(**options):
    return ng.locate(*DATA[:2], distances=DATA[2], max_sites=3, **options)


@pytest.fixture(scope="module")
def tight():
    """Return a budget that the best plan spends to the last euro."""
    return ranked(*DATA, 3)[0]["spending"]


@pytest.mark.parametrize("uncertainty", SETS)
def test_a_robust_plan_never_overspends_where_the_nominal_one_does(uncertainty, tight):
    plans = [locate(budget=tight), locate(budget=tight, uncertainty=uncertainty)]
    result = ng.stress(plans, draws=200)
    table = result.plans.set_index("plan")
    assert table.loc["robust", "over_budget"] == 0
    assert table.loc["nominal", "over_budget"] > 0.2
    assert table.loc["robust", "largest_overrun"] == 0
    assert table.loc["robust", "worst_spending"] == plans[1].spending
    dearest = result.draws["spending"].max()
    assert table.loc["nominal", "largest_overrun"] == pytest.approx(dearest / tight - 1)
    assert table.loc["nominal", "worst_spending"] >= dearest * (1 - 1e-9)
    robust = result.draws[result.draws["plan"] == "robust"]
    assert robust["spending"].max() <= plans[1].spending * (1 + 1e-9)
    assert robust["objective"].min() >= plans[1].objective - 1e-9


def test_losses_are_against_each_draws_own_optimum(tight):
    plan = locate(budget=tight)
    result = ng.stress(plan, uncertainty=SETS[0], draws=8, seed=3)
    losses, fits = [], []
    for number in range(8):
        problem = plan.problem.replace(uncertainty=SETS[0])
        buyers = drawn_problem(problem, number, seed=3, all_sources=False).demand
        drawn = (DATA[0].assign(demand=buyers), *DATA[1:])
        best, ours = ranked(*drawn, 3, tight)[0]["objective"], by_hand(*drawn, plan.selected)
        fits.append(ours["spending"] <= tight)
        losses.append((best - ours["objective"] * fits[-1]) / abs(best))
    row = result.plans.iloc[0]
    assert 0 < np.mean(fits) < 1
    assert row["over_budget"] == pytest.approx(1 - np.mean(fits))
    assert row["loss"] == pytest.approx(np.mean(losses))
    assert row["loss_when_feasible"] == pytest.approx(np.mean(np.array(losses)[fits]), abs=1e-12)
    assert row["best"] == pytest.approx(np.mean(np.array(losses) < 1e-9))
    assert row["proved"] == 1


def test_the_worst_case_names_the_sources_that_bring_it_about():
    plan = locate(uncertainty=SETS[0])
    worst = ng.stress(plan, draws=1).worst_case
    for target, case in worst.groupby("target"):
        assert case["extent"].tolist() == [1, 1, 0.5]
        change = case["direction"].map({"more": 0.3, "fewer": -0.3}) * case["extent"]
        factor = 1 + DATA[0]["id"].map(change.set_axis(case["demand_id"])).fillna(0)
        demand = DATA[0].assign(demand=DATA[0]["demand"] * factor)
        found = by_hand(demand, *DATA[1:], plan.selected)[target]
        scale = demand["demand"].sum() / DATA[0]["demand"].sum() if target == "objective" else 1
        assert found * scale == pytest.approx(getattr(plan, target))
    assert set(worst["target"]) == {"objective", "spending"}


def test_a_dask_cluster_gives_the_same_results(tight):
    from distributed import Client

    plan = locate(budget=tight, uncertainty=SETS[0])
    ranges = {"distances": DATA[2], "max_sites": [1, 2, 3]}
    with Client(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as client:
        spread = ng.stress(plan, draws=6, executor=client.get_executor())
        swept = ng.sweep(*DATA[:2], **ranges, executor=client.get_executor())
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) == 9
    pd.testing.assert_frame_equal(spread.draws, ng.stress(plan, draws=6).draws)
    pd.testing.assert_frame_equal(swept.plans, ng.sweep(*DATA[:2], **ranges).plans)


def test_what_cannot_be_stressed_is_refused():
    plan = locate()
    other = ng.locate(DATA[0][1:], DATA[1], distances=DATA[2], max_sites=1)
    with pytest.raises(ng.InputError, match="same sources"):
        ng.stress([plan, other], uncertainty=SETS[0])
    with pytest.raises(ng.InputError, match="read_plan"):
        ng.stress("results")


def test_a_draws_objective_is_divided_by_the_nominal_number_of_buyers():
    demand, sites, distances = town(sources=1)
    plan = ng.locate(demand, sites, distances=distances, max_sites=1)
    draws = ng.stress(plan, uncertainty=ng.DemandUncertainty(1, 0.5), draws=4).draws
    growth = draws["spending"] / plan.spending
    assert growth.std() > 0.01
    np.testing.assert_allclose(draws["objective"], plan.objective * growth)
