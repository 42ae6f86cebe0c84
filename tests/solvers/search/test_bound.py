"""The bound of every node, against the brute-force worth of every plan under that node."""

import itertools
import math

import numba
import numpy as np
import pytest

from nhlp_geo.model import evaluate
from nhlp_geo.solvers.search import worker as worker_module
from nhlp_geo.solvers.search.bounds.site_scores import best_bracket, reaches
from nhlp_geo.solvers.search.incumbents import Incumbents
from nhlp_geo.solvers.search.kernels.exact_evaluation import CUTOFF, TIE
from nhlp_geo.solvers.search.kernels.simd import load, store
from nhlp_geo.solvers.search.kernels.tables import Tables, spending_unit
from nhlp_geo.solvers.search.kernels.workspace import BEST, OFFSET, SHARE
from nhlp_geo.solvers.search.nodes import roots
from nhlp_geo.solvers.search.worker import Worker
from tests import oracle
from tests.solvers.search.problems import regional_problem, sharp_problem, worths

pytestmark = pytest.mark.usefixtures("no_leaves")


def plans_under(sites, areas):
    choices = [itertools.combinations(sites[start:end].tolist(), n) for start, end, n in areas]
    return [frozenset(itertools.chain(*parts)) for parts in itertools.product(*choices)]


def audit(monkeypatch, tables, worth, rank):
    """Expand the whole tree with the cutoff at the plan of some rank; count the bounds checked.

    `worth` maps each feasible plan, in the problem's columns, to its true objective.
    """
    rival = frozenset([tables.columns.size] * tables.approx.competitors)
    column = {int(j): position for position, j in enumerate(tables.columns)}
    worth = {frozenset(map(column.get, plan)) | rival: value for plan, value in worth.items()}
    ranked = sorted(worth.values(), reverse=True)
    cutoff = ranked[min(rank, len(ranked) - 1)] if ranked else tables.floor
    noise = 1e-13 * tables.approx.unit
    incumbents = Incumbents(tables, keep=1)
    incumbents.signals[CUTOFF] = cutoff
    worker = Worker(tables, incumbents, bounded=True)
    space, checked, tried = worker.space, [], set()

    def record_leaf(*arguments):
        tried.update(plans_under(space.sites, space.areas[: arguments[-1]]))
        return True

    def check_bound(*arguments):
        area_count = arguments[5]
        before = plans_under(space.sites, space.areas[:area_count])
        space.scalars[OFFSET] = math.inf
        left = relax(*arguments)
        kept = set(space.sites[[p for a, b, _ in space.areas[:area_count] for p in range(a, b)]])
        for plan in worth.keys() & before:
            if plan <= kept:
                assert (
                    worth[plan]
                    <= space.scalars[OFFSET] + space.by_site[BEST, list(plan)].sum() + noise
                )
            if left == 0 or not plan <= kept:
                assert worth[plan] < cutoff
        checked.append(space.scalars[OFFSET])
        return left

    relax = worker_module.relax
    with monkeypatch.context() as patch:
        patch.setattr(worker_module, "relax", check_bound)
        patch.setattr(worker_module, "enumerate_plans", record_leaf)
        nodes = roots(tables)
        while nodes:
            node = nodes.pop()
            under = [worth.get(plan, -math.inf) for plan in plans_under(node.sites, node.areas)]
            assert max(under) <= max(node.bound + noise, cutoff - TIE / 2)
            nodes += worker.expand(node)

    def up_to_twins(plan):
        return tuple(sorted(tables.twin[list(plan)]))

    assert {up_to_twins(p) for p in worth if worth[p] >= cutoff} <= set(map(up_to_twins, tried))
    return np.isfinite(checked).sum()


@pytest.mark.parametrize("utilities", oracle.UTILITIES)
@pytest.mark.parametrize("model", oracle.MODELS)
def test_no_bound_lies_below_a_plan_under_any_rules(monkeypatch, model, utilities):
    bounds = 0
    for seed in range(24):
        rules = (True, (), *([rule] for rule in oracle.RULES), True, True, True)[seed % 12]
        problem = oracle.random_problem(
            seed, model=model, utilities=utilities, rules=rules, sites=7
        )
        worth = {tuple(each.plan): each.objective for each in oracle.ranking(problem)}
        for rank in (0, 1000):
            bounds += audit(monkeypatch, Tables(problem), worth, rank)
    assert bounds > 100


@pytest.mark.parametrize("stretch", [1, 5, 30, 400])
@pytest.mark.parametrize("model", oracle.MODELS)
def test_no_bound_lies_below_a_plan_with_many_blocks_of_rows(monkeypatch, model, stretch):
    problem = regional_problem(stretch, model=model, sources=280, sites=10, stretch=stretch)
    worth = worths(problem)
    assert audit(monkeypatch, Tables(problem), worth, rank=10) > 5


@pytest.mark.parametrize("rules", [(), ["limits"], ["rivals"], ["fees", "limits", "rivals"]])
@pytest.mark.parametrize("model", oracle.MODELS)
def test_no_bound_lies_below_a_plan_under_sharp_choices(monkeypatch, model, rules):
    bounds = 0
    for seed in range(2):
        problem = sharp_problem(seed, model=model, rules=rules)
        worth = worths(problem)
        bounds += sum(audit(monkeypatch, Tables(problem), worth, rank) for rank in (0, 30))
    assert bounds > 20


@pytest.mark.parametrize(("model", "rules"), [("nominal", ["limits"]), ("preference", ["rivals"])])
def test_the_bound_holds_for_sites_out_of_focus(monkeypatch, model, rules):
    sites = 60
    problem = sharp_problem(
        3, model=model, rules=rules, sites=sites, max_sites=2 + ("rivals" in rules)
    )
    outside = []

    def relax(*arguments):
        left = real(*arguments)
        space, area_count = arguments[3], arguments[5]
        for start, end, _ in space.areas[1:area_count]:
            outside.append((space.by_site[SHARE, space.sites[start:end]] == 0).sum())
        return left

    real = worker_module.relax
    monkeypatch.setattr(worker_module, "relax", relax)
    assert audit(monkeypatch, Tables(problem), worths(problem), rank=200) > 20
    assert max(outside) > 5


def test_the_best_bracket_is_the_largest_on_a_fine_grid():
    @numba.njit
    def brackets(given, found):
        for i in range(len(given)):
            s, pull, q = load(given, i, 0), load(given, i, 1), load(given, i, 2)
            cap, low, high = load(given, i, 3), load(given, i, 4), load(given, i, 5)
            store(
                best_bracket(s, pull, q, 1.0 / q, cap, low, high, reaches(cap, high))[0], found, i
            )

    rng = np.random.default_rng(0)
    given, found = rng.lognormal(0, 1.5, (50, 6, 16)).astype("f"), np.zeros((50, 16), "f")
    given[:, 0] -= 0.5
    given[:, 5] += given[:, 4]
    given[:10, 3] += given[:10, 5]
    brackets(given, found)
    s, pull, q, cap, low, high = given.astype(float).swapaxes(0, 1)
    omega = np.concatenate([np.geomspace(low, high, 2000), [cap.clip(low, high)]])
    grid = ((pull / omega - q) * np.minimum(omega, cap) - s / omega).max(axis=0)
    assert found == pytest.approx(grid, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("model", oracle.MODELS)
def test_no_bound_on_spending_lies_above_a_plan(monkeypatch, model):
    bounds = 0
    for seed in range(20):
        problem = oracle.random_problem(seed, model=model, rules=True, budget="none", sites=7)
        unit = spending_unit(problem)
        worth = {tuple(each.plan): -each.spending / unit for each in oracle.ranking(problem)}
        bounds += audit(monkeypatch, Tables(problem, by_spending=True), worth, rank=3)
    assert bounds > 30


@pytest.mark.parametrize("rule", ["capacity", "min_dwellings"])
def test_the_bound_holds_under_limits_that_bind(monkeypatch, rule):
    """Forbid the best plan by a limit that it misses narrowly."""
    free = regional_problem(9, sources=40, sites=11, budget=None)
    worth = worths(free)
    sold = evaluate(free, max(worth, key=worth.get)).dwellings
    factor = 0.9 if rule == "capacity" else 1.1
    limited = free.replace(**{rule: np.where(sold > 0, factor * sold, np.nan)})
    assert audit(monkeypatch, Tables(limited), worths(limited), rank=5) > 5
