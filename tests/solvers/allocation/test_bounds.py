"""No bound is below the best plan that it covers, however badly it is tuned."""

from dataclasses import replace

import numpy as np
import pytest

from nhlp_geo.solvers.allocation.bounds.interior import Start
from nhlp_geo.solvers.allocation.bounds.relaxation import Node, _proved, relax
from nhlp_geo.solvers.allocation.tables import Tables
from tests.model.allocation.reference import MODELS, open_sets, random_problem, sized


@pytest.mark.parametrize("model", MODELS)
def test_a_node_is_bounded_at_any_thresholds_and_prices(model):
    covered = 0
    for seed in range(60, 65):
        problem = random_problem(seed, model, sites=5, sharpness=1 + seed % 3 * 2)
        worths = {frozenset(sites): sized(problem, sites) for sites in open_sets(problem)}
        tables, random = Tables(problem), np.random.default_rng(seed)
        for _ in range(6):
            state = np.where(tables.required, 1, random.choice([0, 1, 2, 2, 2], tables.low.size))
            opened, allowed = {*tables.columns[state == 1]}, {*tables.columns[state > 0]}
            inside = [
                worth
                for sites, worth in worths.items()
                if worth is not None and opened <= sites <= allowed
            ]
            if not inside:
                continue
            covered += 1
            node = Node(state == 1, tables.low, tables.high * (state > 0), tables.rows)
            start = Start(tables.high / 2, np.full(state.size, 0.5))
            tuned = relax(tables, node, start, state > 0, -np.inf, 1e-7, lambda _: None)
            assert tuned.bound >= max(inside) - 1e-7
            if not node.free.any():
                assert tuned.bound <= max(inside) + 1e-5
            point = tuned.point
            background = tables.background + (tables.low * node.opened) @ tables.appeal
            for noise in (0.01, 0.1, 2):
                threshold = point.threshold * random.lognormal(0, noise, point.threshold.size)
                price = point.price * random.lognormal(0, noise, point.price.size)
                shaken = replace(point, threshold=threshold, price=price)
                assert _proved(tables, node, background, shaken)[0] >= max(inside) - 1e-7
    assert covered >= 5
