import itertools

import numpy as np
import pytest

from nhlp_geo.model.allocation import AllocationProblem, Quota, evaluate_allocation, rounded


def plots(sizes, **rules):
    shape, total = (1, len(sizes)), round(sum(sizes), 9)
    rules = {"capacity": None} | rules
    return AllocationProblem(utility=np.zeros(shape), demand=[1], dwellings=total, **rules)


@pytest.mark.parametrize(
    ("sizes", "rules", "expected"),
    [
        ([1.2, 0, 3.7, 5.1], {}, [1, 0, 4, 5]),
        ([10.9, 10.9, 10.9, 7.3], {"capacity": [10.9, 10.9, 10.9, 50]}, [10, 10, 10, 10]),
        ([10.6, 10.4], {"capacity": [10.6, 10.4]}, [11, 10]),
        ([2.2, 7.8], {"min_dwellings": [2.2, 0]}, [3, 7]),
        ([4.4, 5.6], {"cost": [1, 2], "budget": 15.6}, [5, 5]),
        ([1.4, 1.4, 1.6, 1.6], {"quotas": [Quota("a", [0, 1], 2.8)], "cost": [2, 3, 1, 1]}, None),
        ([0.2, 9.8], {"role": ["required", "candidate"]}, [1, 9]),
        ([20.4, 9.6], {"capacity": [5, 9.6]}, [21, 9]),
    ],
)
def test_by_hand(sizes, rules, expected):
    whole = rounded(plots(sizes, **rules), sizes).tolist()
    assert whole == expected if expected else (sum(whole[:2]), sum(whole)) == (3, 6)


def test_the_budget_gives_way_before_a_quota():
    sizes = [4.4, 5.6]
    problem = plots(sizes, cost=[1, 2], budget=15.6, quotas=[Quota("dear", [1], 5.6)])
    assert rounded(problem, sizes).tolist() == [4, 6]


def test_every_rule_is_kept_wherever_rounding_up_or_down_can():
    possible = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        sizes = random.dirichlet(np.ones(5)) * 60 + 1
        cost, group = random.uniform(1, 3, 5), np.flatnonzero(random.random(5) < 0.5)
        problem = plots(
            sizes,
            capacity=sizes + random.choice([0, 1, 9, 9], 5),
            min_dwellings=sizes * random.choice([0, 0, 0, 1], 5),
            cost=cost,
            budget=cost @ sizes,
            quotas=[Quota("a", group, sizes[group].sum())],
        )
        whole = rounded(problem, sizes)
        assert whole.sum() == 65
        assert np.abs(whole - sizes).max() < 5
        ways = np.floor(sizes) + list(itertools.product([0, 1], repeat=5))
        if any(evaluate_allocation(problem, way).feasible for way in ways):
            possible += 1
            assert evaluate_allocation(problem, whole).feasible
    assert possible > 8
