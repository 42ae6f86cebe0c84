import numpy as np
from scipy.spatial.distance import cdist

from nhlp_geo.model.logit.terms import Pairs, Zones


def test_the_homes_nearer_are_those_that_a_count_finds():
    random, size = np.random.default_rng(0), 600
    points, households = random.normal(0, 30, (size, 2)), random.uniform(100, 900, size)
    points[-1] = 9000  # overseas, past the last ring
    km, ones = np.maximum(cdist(points, points), 1), np.ones(size)
    zones = Zones(
        households=households, price=ones, area=ones, departement=ones, trips=km.__getitem__
    )
    rows = np.arange(20)
    term = Pairs(zones, rows[:, None], np.arange(size), km[rows]).term("homes_nearer")
    counted = (km[rows, None, :] <= km[rows, :, None]) @ households
    error = np.abs(term + np.log(counted / (1 + km[rows]) ** 1.75))
    assert np.quantile(error, 0.9) < 0.05
    assert error[:, -1].max() < 0.01
