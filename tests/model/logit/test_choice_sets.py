from operator import methodcaller

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from nhlp_geo.model.logit.choice_sets import Moves, choice_sets, design_of
from nhlp_geo.model.logit.estimation import maximise
from nhlp_geo.model.logit.prediction import predict
from nhlp_geo.model.logit.terms import Zones


def test_a_sample_of_far_destinations_gives_the_fit_of_them_all():
    random, size = np.random.default_rng(0), 3000
    points, households = random.uniform(0, 300, (size, 2)), random.lognormal(6, 1.3, size)
    trips = np.maximum(cdist(points[:150], points), 1)
    appeal = households**0.8 / (1 + trips) ** 2
    counts = 100 * appeal / appeal.sum(axis=1, keepdims=True)
    moves = Moves(*np.nonzero(counts), counts.ravel())
    ones = np.ones(size)
    zones = Zones(
        households=households, price=ones, area=ones, departement=ones, trips=trips.__getitem__
    )
    sets = choice_sets(zones, moves, max_pairs=0)
    assert sets.log_weight.shape == (150, 320)
    design = design_of(sets, {name: methodcaller("term", name) for name in ("decay", "size")})
    found = maximise(design, np.zeros(2), [0, 1], np.arange(150)).coefficients
    assert found == pytest.approx([2, 0.8], abs=0.005)
    predicted = predict(design, np.tile(found, (150, 1)))
    assert predicted.matched.sum() == pytest.approx(counts.sum(), rel=0.01)
    assert predicted.travelled.sum() == pytest.approx((counts * trips).sum(), rel=0.01)
