from itertools import combinations

import numpy as np
import pytest

from nhlp_geo.outputs import palette

#: Linear RGB as seen without red or without green cones (Viénot, Brettel and Mollon, 1999).
DICHROMATS = {
    "protan": [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
    "deutan": [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
}


def seen(colour, eye):
    linear = (np.array(list(bytes.fromhex(colour[1:]))) / 255) ** 2.2
    return 255 * np.clip(DICHROMATS[eye] @ linear, 0, 1) ** (1 / 2.2)


@pytest.mark.parametrize("eye", DICHROMATS)
def test_colour_blind_readers_can_tell_the_colours_apart(eye):
    for one, other in combinations(palette.SITE_COLOURS[:6], 2):
        assert np.linalg.norm(seen(one, eye) - seen(other, eye)) > 35
    for ramp in palette.RAMPS.values():
        assert np.diff([seen(colour, eye).mean() for colour in ramp]).max() < -15


def test_even_values_give_round_even_classes():
    classes = palette.classes([*range(1003, 6004), np.nan], "price")
    assert classes.edges == [1003, 2000, 3000, 4000, 5000, 6003]
    colours = [classes.colour(value) for value in (1003, 1999, 2000, 6003, np.nan)]
    assert colours == [*(palette.RAMPS["price"][i] for i in (0, 0, 1, 4)), palette.NO_DATA]


def test_a_dear_minority_is_not_lumped_into_one_class():
    prices = [*np.linspace(2000, 4000, 900), *np.linspace(5000, 10_000, 100)]
    classes = palette.classes(prices, "price")
    assert len({classes.colour(price) for price in (3900, 5500, 9500)}) == 3


def test_equal_or_missing_values():
    assert palette.classes([np.nan], "price") is None
    assert len(palette.classes([5, 5, 5], "price").colours) == 1
    skewed = palette.classes([5] * 99 + [900], "price")
    assert skewed.colour(5) != skewed.colour(900)
