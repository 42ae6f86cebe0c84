import pytest

from nhlp_geo import InputError
from nhlp_geo.cli import values as v


@pytest.mark.parametrize(
    ("parse", "given", "expected"),
    [
        (v.number, "0,3", 0.3),
        (v.number, "0,125", 0.125),
        (v.number, "1\u202f200 000,5", 1_200_000.5),
        (v.number, "1,200,000", 1_200_000),
        (v.money, "1,5 M€", 1_500_000),
        (v.money, "250k", 250_000),
        (v.money, "3e6", 3_000_000),
        (v.fraction, "30 %", 0.3),
        (v.fraction, "1/4", 0.25),
        (v.words, "92, 2A", ["92", "2A"]),
        (v.words, [92, "95"], ["92", "95"]),
        (v.gamma, "distance=3,price=8", {"distance": 3, "price": 8}),
        (v.pairs(v.number), ("a=-0,3,b=2", "c=1"), {"a": -0.3, "b": 2, "c": 1}),
        (v.pairs(v.text), "price=Prix, en €", {"price": "Prix, en €"}),
        (v.several(v.whole), "2:6:2,9", [2, 4, 6, 9]),
        (v.several(v.number), "0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        (v.several(v.or_none(v.money)), "1M:2M:500k,none", [1e6, 1.5e6, 2e6, None]),
        (v.several(v.gamma), "distance=1,price=2;3", [{"distance": 1, "price": 2}, 3]),
    ],
)
def test_values_are_read_as_people_type_them(parse, given, expected):
    assert parse(given) == expected


@pytest.mark.parametrize(
    ("parse", "given", "message"),
    [
        (v.money, "250,000", "Write 250000 or 250.000"),
        (v.number, "nan", "expected a number"),
        (v.number, True, "expected a number"),
        (v.whole, "2.5", "whole number"),
        (v.fraction, "1/0", "zero"),
        (v.switch, "yes", "true or false"),
        (v.pairs(v.text), "price", "name=value"),
        (v.several(v.whole), "6:2", "upwards"),
        (v.several(v.whole), [], "at least one"),
        (v.several(v.money), "1M:9M", "larger step"),
    ],
)
def test_what_is_unclear_is_refused(parse, given, message):
    with pytest.raises(InputError, match=message):
        parse(given)


@pytest.mark.parametrize(
    "typed", ["150 millions", "150 millions d’euros", "0,15 milliard €", "150 M€", "€150 million"]
)
def test_money_may_be_written_in_words(typed):
    assert v.money(typed) == 150e6
