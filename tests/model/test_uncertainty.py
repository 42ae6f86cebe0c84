import pytest

from nhlp_geo import DemandUncertainty, InputError, PreferenceUncertainty


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (DemandUncertainty, (-1, 0.3), "gamma must be at least 0"),
        (DemandUncertainty, (1, 30), "0.3 for 30 %"),
        (PreferenceUncertainty, (1.5,), "whole number"),
        (PreferenceUncertainty, ({"prise": 1},), "Did you mean 'price'"),
        (PreferenceUncertainty, (1, 2), "shift must be from 0 to 1"),
    ],
)
def test_bad_sets_are_refused(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        kind(*arguments)


def test_a_scenario_left_out_gets_no_source():
    assert PreferenceUncertainty({"price": 2}).gamma == {"distance": 0, "price": 2}
