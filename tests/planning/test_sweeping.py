import dataclasses
import math
import re
from collections import Counter

import pandas as pd
import pytest

import nhlp_geo as ng
from tests.towns import by_hand, ranked, town

DATA = town(2)


def sweep(**options):
    return ng.sweep(*DATA[:2], distances=DATA[2], **options)


def test_a_plan_is_swept_under_its_own_budget():
    middle = DATA[0]["demand"].sum() * DATA[1]["cost"].median()
    plan = ng.locate(*DATA[:2], distances=DATA[2], max_sites=1, budget=middle)
    best = [ranked(*DATA, most, middle)[0]["plan"] for most in (2, 3)]
    assert ng.sweep(plan, max_sites=[2, 3]).plans["selected"].tolist() == best
    with pytest.raises(ng.InputError, match="comes from locate"):
        ng.sweep(plan, dwellings=100)
    with pytest.raises(ng.InputError, match="takes a plan, or else"):
        ng.sweep(*DATA[:2], max_sites=2)


def test_an_endless_range_is_refused_before_it_is_listed():
    with pytest.raises(ng.InputError, match="budget has over 10,000 values"):
        sweep(max_sites=2, budget=range(10**30))


def test_every_combination_gets_its_own_optimum():
    middle = DATA[0]["demand"].sum() * DATA[1]["cost"].median()
    result = sweep(max_sites=range(1, 4), budget=[1, middle, None])
    assert len(result.plans) == 9
    chosen = Counter()
    for row in result.plans.itertuples():
        fitting = ranked(*DATA, row.max_sites, math.inf if math.isnan(row.budget) else row.budget)
        assert row.status == ("optimal" if fitting else "infeasible")
        assert row.selected == (fitting[0]["plan"] if fitting else [])
        assert row.blocked_by == ("" if fitting else "budget")
        chosen.update(row.selected)
    sites = result.sites.set_index("site_id")
    assert sites["share"].to_dict() == pytest.approx({site: n / 6 for site, n in chosen.items()})


def test_the_price_of_robustness_is_what_is_lost_if_all_goes_as_forecast():
    best = ranked(*DATA, 3)[0]
    uncertainty = ng.DemandUncertainty(1, 0.3)
    plans = sweep(max_sites=3, budget=best["spending"], uncertainty=uncertainty, gamma=[0, 2]).plans
    kept = by_hand(*DATA, plans["selected"][1])["objective"]
    assert plans["gamma"].tolist() == [0, 2]
    assert kept < best["objective"]
    assert plans["price_of_robustness"].tolist() == pytest.approx([0, 1 - kept / best["objective"]])


def test_ctrl_c_ends_the_whole_sweep():
    def stop(report):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(max_sites=[1, 2], progress=stop)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_sites": []}, "is empty"),
        ({"max_sites": [1, 0]}, "at least 1"),
        ({"max_sites": 1, "gamma": [1]}, "needs an uncertainty"),
        ({"max_sites": range(1, 200), "budget": range(200)}, "39,800 plans"),
        ({"max_sites": 1, "executor": 4}, "Executor"),
    ],
)
def test_bad_ranges_are_refused(options, message):
    with pytest.raises(ng.InputError, match=message):
        sweep(**options)


def test_a_merged_table_of_plans_is_still_shown_in_minutes(tmp_path):
    demand, sites, distances = town()
    distances.attrs["unit"] = "min"
    swept = ng.sweep(demand, sites, distances=distances, max_sites=[1, 2])
    merged = swept.plans.merge(pd.DataFrame({"max_sites": [1, 2], "remark": ["few", "more"]}))
    page = dataclasses.replace(swept, plans=merged).save(tmp_path) / "report.html"
    assert set(
        re.findall(
            r"\b(km|min)\b(?!-)", re.sub(r"(?s)<style.*?</style>", "", page.read_text("utf-8"))
        )
    ) == {"min"}
