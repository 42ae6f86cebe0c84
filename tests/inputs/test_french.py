import re

import numpy as np
import pandas as pd
import pytest

from nhlp_geo import InputError
from nhlp_geo.inputs import (
    align_distances,
    demand_segments,
    join_income,
    join_prices,
    match_ids,
    read_communes,
    read_demand,
    read_distances,
    read_sites,
)
from nhlp_geo.locale import tr
from tests.inputs.samples import points, squares

ENGLISH = re.compile(r"\b(the|frame|row|column|and|more|to|of|in|is|not|it|must|give)\b", re.I)
TWELVE = list("ABCDEFGHIJKL")


@pytest.mark.parametrize(
    ("fail", "said"),
    [
        (lambda: read_demand(points(id=["A"])), "(le nombre d'acheteurs)"),
        (lambda: read_demand(points(id=["A"], demand=-1.5)), "positif ou nul. Corrigez A (-1,5)"),
        (lambda: read_demand(points(id=TWELVE, demand="?")), "colonne « demand ») et 7 de plus"),
        (lambda: read_demand(np.ones(2)), "appelez solve"),
        (lambda: read_sites(points(id=["A"], role="zz")), "Le tableau des sites : rôle inconnu"),
        (lambda: read_sites(points(id=["A"], Prix=4e6)), "prix du terrain, désignez-la"),
        (lambda: read_sites(points(id=["A"]), columns={"prize": "?"}), "un nom dans columns"),
        (lambda: read_communes(squares("92001", "?")), "« ? » (ligne 2)"),
        (lambda: read_communes(squares("92001").set_crs(None, allow_override=True)), "SCR"),
        (lambda: demand_segments(squares("92001")), "Appelez d'abord join_income"),
        (lambda: join_income(squares("92001"), []), "Donnez un tableau Filosofi"),
        (lambda: join_prices(squares("92001"), pd.DataFrame({"code": [1]})), "les ventes de DVF"),
        (lambda: read_distances(pd.DataFrame([["?"]], ["A"], ["S"])), "(A vers S)"),
        (lambda: align_distances(pd.DataFrame([[1]], ["S"], ["A"]), ["A"], ["S"]), "transposé"),
        (lambda: match_ids(["A"], ["B"], tr("rows")), "introuvables (lignes)"),
        (lambda: match_ids(["A"], ["B"], "sites"), "introuvables (sites)"),
    ],
)
def test_an_error_is_wholly_french(fail, said):
    with pytest.raises(InputError) as caught:
        fail()
    text = caught.value.message.render("fr").replace("\N{NO-BREAK SPACE}", " ").replace("’", "'")
    assert said in text
    assert not ENGLISH.search(text)
