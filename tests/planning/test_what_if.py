import itertools
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import nhlp_geo as ng
from tests.towns import by_hand, ranked, town

DATA = town(1)
BUDGET = DATA[0]["demand"].sum() * DATA[1]["cost"].median()
RANKING = ranked(*DATA, 3, BUDGET)


@pytest.fixture(scope="module")
def plan():
    return ng.locate(*DATA[:2], distances=DATA[2], max_sites=3, budget=BUDGET)


@pytest.mark.parametrize("k", [1, 6, 500])
def test_alternatives_are_the_top_of_the_full_ranking(plan, k):
    table = plan.alternatives(k)
    assert table["selected"].tolist() == [each["plan"] for each in RANKING[:k]]
    for column in ("objective", "spending", "mean_distance"):
        assert table[column].tolist() == pytest.approx([each[column] for each in RANKING[:k]])
    assert set(table["status"]) == {"optimal"}


def test_own_lists_are_scored_against_the_optimum(plan):
    dearest = DATA[1]["id"][DATA[1]["cost"].idxmax()]
    table = plan.score({"third": RANKING[2]["plan"], "dear": [dearest]}).set_index("plan")
    best = RANKING[0]["objective"]
    assert table.loc["third", "loss"] == pytest.approx((best - RANKING[2]["objective"]) / abs(best))
    assert table.loc["dear", "objective"] == pytest.approx(by_hand(*DATA, [dearest])["objective"])
    assert table["violations"].tolist() == ["", "budget"]
    with pytest.raises(ng.InputError, match="S77"):
        plan.score(["S1", "S77"])


def test_each_site_is_dropped_or_forced(plan):
    with ThreadPoolExecutor(2) as executor:
        table = plan.site_effects(executor=executor)
    assert sorted(table["site_id"]) == list(DATA[1]["id"])
    for row in table.itertuples():
        wanted = row.site_id not in plan.selected
        best = next((each for each in RANKING if (row.site_id in each["plan"]) == wanted), None)
        assert row.change == ("force" if wanted else "drop")
        assert (row.selected, row.status) == (
            (best["plan"], "optimal") if best else ([], "infeasible")
        )


def test_a_site_that_cannot_be_forced_in_gets_the_rule_that_binds():
    demand, sites, distances = DATA
    sites = sites.assign(
        cost=1, capacity=[1, 1e6, 1e6, 1, 1e6, 1e6], fixed_cost=[0, 1e9, 0, 1e9, 0, 0]
    )
    plan = ng.locate(demand, sites, distances=distances, max_sites=2, budget=1e6)
    blocked = plan.site_effects(["S0", "S1", "S2", "S3"]).set_index("site_id")["blocked_by"]
    assert blocked.to_dict() == {"S0": "capacity", "S1": "budget", "S2": "", "S3": "several"}


def test_sites_may_go_by_name_and_namesakes_show_their_id():
    demand, sites, distances = DATA
    sites = sites.assign(name=["Cergy", "Cergy", "Osny", "S0", None, None])
    plan = ng.locate(demand, sites, distances=distances, max_sites=2)
    assert plan.score(["osny", "S0"])["sites"][0] == "Cergy (S0), Osny"
    with pytest.raises(ng.InputError, match="Give an id: S0, S1"):
        plan.score(["Cergy"])


def test_alternatives_stop_being_listed_once_their_time_is_up(monkeypatch):
    data = town(places=9)
    plan = ng.locate(*data[:2], distances=data[2], max_sites=3)
    assert len(plan.alternatives(100)) == 100
    clock = SimpleNamespace(monotonic=itertools.count(step=100).__next__)
    monkeypatch.setattr("nhlp_geo.planning.analysis.what_if.time", clock)
    table = plan.alternatives(100, time_limit=60)
    assert table["selected"].tolist() == [each["plan"] for each in ranked(*data, 3)[:20]]
    assert set(table["status"]) == {"feasible"}
