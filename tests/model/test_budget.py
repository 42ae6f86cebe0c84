import numpy as np
import pytest

from nhlp_geo.model.budget import total_budget


@pytest.mark.parametrize(
    ("level", "each"),
    [("median", 2.5), ("mean", 4), ("q3", 4.75), ("mean+sd", 4 + (50 / 3) ** 0.5), (7, 7)],
)
def test_levels(level, each):
    assert total_budget(level, np.array([10.0, 1, 2, 3]), 100) == pytest.approx(100 * each)


def test_one_site_has_no_deviation():
    assert total_budget("mean+sd", np.array([3.0]), 2) == 6
