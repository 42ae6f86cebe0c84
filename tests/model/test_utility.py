import numpy as np
import pytest
from scipy.stats import zscore

from nhlp_geo import FixedUtility, InputError, ZScoreUtility
from nhlp_geo.model.utilities.base import Criteria, price_gaps, weights_by_income
from nhlp_geo.model.utilities.zscore import z_scores

DISTANCE = np.array([[1.0, 4.0, 10.0], [8.0, 2.0, 3.0]])
PRICE, POWER = np.array([4400.0, 4000, 6000]), np.array([4000.0, 5000])
GAP = np.array([[0.1, 0.0, 0.5], [0.12, 0.2, 0.2]])
STATION = np.array([0.2, 1.0, 3.0])


def criteria(*weights):
    money = {"price": PRICE, "purchasing_power": POWER}
    return Criteria(
        distance=DISTANCE,
        distance_weight=np.array(weights),
        attributes={"station": STATION},
        **money,
    )


def utilities(utility, *arguments):
    return utility.table(*arguments)


@pytest.mark.parametrize(
    ("shift", "weights"), [(0, [0.25, 0.9]), (0.3, [0.55, 1]), (-0.3, [0, 0.6])]
)
def test_z_scores_run_over_each_row_and_shifted_weights_are_clipped(shift, weights):
    w = np.array(weights)[:, None]
    expected = w * zscore(-DISTANCE, axis=1, ddof=1) + (1 - w) * zscore(-GAP, axis=1, ddof=1)
    np.testing.assert_allclose(utilities(ZScoreUtility(), criteria(0.25, 0.9), shift), expected)


def test_attributes_count_per_deviation_and_the_scale_multiplies_all():
    plain = utilities(ZScoreUtility(), criteria(0.5, 0.5))
    rich = utilities(ZScoreUtility(logit_scale=3, attributes={"station": -0.4}), criteria(0.5, 0.5))
    np.testing.assert_allclose(rich, 3 * (plain - 0.4 * zscore(STATION, ddof=1)))


def test_rows_that_do_not_vary_score_zero():
    assert not z_scores(np.array([[0.3, 0.1 + 0.2, 0.3], [0, 0, 0]])).any()
    assert z_scores(np.array([[7.0]])) == 0


def test_fixed_coefficients_are_per_km_and_per_percent():
    fixed = FixedUtility(per_distance=0.1, per_price_gap=0.02)
    assert utilities(fixed, criteria(0.5, 0.5))[0] == pytest.approx([-0.3, -0.4, -2.0])
    assert utilities(fixed, criteria(0.5, 0.5), 0.5)[0] == pytest.approx([-0.25, -0.6, -2.0])


def test_fixed_attributes_count_their_shortfall_from_the_ideal():
    def row(**more):
        nothing = FixedUtility(per_distance=0, per_price_gap=0, **more)
        return utilities(nothing, criteria(0.5, 0.5))[0]

    assert row(attributes={"station": -2}, ideals={"station": 0.5}) == pytest.approx([0, -1, -5])
    assert row(attributes={"station": 2}, ideals={"station": 2}) == pytest.approx([-3.6, -2, 0])


def test_price_gaps_count_both_ways():
    assert price_gaps(np.array([3000.0, 5000]), np.array([4000.0]))[0] == pytest.approx([0.25] * 2)


def test_the_mean_income_is_weighted_by_demand():
    income = np.array([10.0, 30, 100])
    assert weights_by_income(income, np.array([8, 1, 1])) == pytest.approx([1 / 3, 2 / 3, 2 / 3])
    assert weights_by_income(income, np.ones(3)) == pytest.approx([1 / 3, 1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"per_distance": -1}, "per_distance must be at least 0"),
        ({"logit_scale": 0}, "logit_scale must be above 0"),
        ({"attributes": {"park": 1}}, "More is better for park"),
        ({"ideals": {"park": 1}}, "no weight"),
        ({"attributes": ["park"]}, "must map site columns"),
    ],
)
def test_bad_coefficients_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        FixedUtility(**{"per_distance": 1, "per_price_gap": 1} | changes)


def test_a_source_at_the_mean_income_is_not_among_the_poorer():
    assert weights_by_income(np.array([10.0, 20, 30]), np.ones(3)) * 3 == pytest.approx([1, 2, 2])


def test_the_scale_multiplies_a_fixed_utility():
    fixed = FixedUtility(per_distance=0.1, per_price_gap=0.02, logit_scale=2)
    assert utilities(fixed, criteria(0.5, 0.5))[0] == pytest.approx([-0.6, -0.8, -4.0])
