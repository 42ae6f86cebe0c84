"""Table 2 of Espinoza Garcia and Alfandari (2015), from the demo's data."""

from pathlib import Path

import pandas as pd
import pytest

from nhlp_geo import load_demo, locate, lp_relaxation, solve

COMMUNES = 15
PUBLISHED = Path(__file__).parents[2] / "benchmarks" / "paper_table2.csv"


@pytest.fixture(scope="module")
def plan_for():
    demand, sites, distances = load_demo()
    demand = demand[demand["code"].isin(sites["id"].iloc[:COMMUNES])]
    assert len(demand) == 2 * COMMUNES

    def plan(candidates, **question):
        return locate(demand, sites.iloc[:candidates], distances=distances, **question)

    return plan


@pytest.mark.filterwarnings("ignore:This plan adds over a fifth")
def test_table_2_is_reproduced(plan_for):
    table = pd.read_csv(PUBLISHED, comment="#").drop(columns="integrality_gap")
    questions = table.drop(columns=["objective", "sites_opened"]).to_dict("records")
    plans = [plan_for(**question) for question in questions]
    assert [plan.status for plan in plans] == ["optimal"] * 48
    errors = (table["objective"] - [plan.objective for plan in plans]).abs().dropna()
    assert len(errors) == 47
    assert errors.mean() <= 0.015
    assert (table["sites_opened"] == [len(plan.selected) for plan in plans]).sum() >= 44


def test_the_milp_of_a_row_has_the_same_optimum_and_the_published_integrality_gap(plan_for):
    plan = plan_for(15, max_sites=2, preference="price", budget_per_dwelling="mean+sd")
    milp = solve(plan.problem, method="highs", threads=1)
    assert (milp.status, milp.objective) == ("optimal", pytest.approx(plan.objective, abs=1e-6))
    assert lp_relaxation(plan.problem) / plan.objective == pytest.approx(1.296, abs=0.03)
