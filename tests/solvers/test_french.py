import pytest

import nhlp_geo as ng
from tests.solvers.test_dispatch import problem


def plain(message):
    """Return the French, with ordinary spaces."""
    return " ".join(message.render("fr").split())


@pytest.mark.parametrize(
    ("changes", "options", "french"),
    [
        (
            {"budget": 999.5, "cost": [1234.5, 2000]},
            {},
            (
                "Aucun plan ne tient dans le budget de 999,5 € pour 100 acheteurs. "
                "Le plus petit budget suffisant est de 123 450 € (1 234,5 € par logement)."
            ),
        ),
        (
            {"capacity": [30, 30.5]},
            {},
            (
                "Aucun plan ne convient. Il y a 100 acheteurs, mais un plan offre au plus 60,5 "
                "logements : il en manque 39,5. Augmentez les capacités ou max_sites,"
            ),
        ),
        ({"min_dwellings": 101}, {}, "quel que soit le budget. Dans chaque plan, un site retenu"),
        ({"utility": [[0, 12.5], [0, 0]]}, {"method": "highs"}, "une étendue de 12,5 ; au-delà"),
        ({}, {"method": "highs", "time_limit": 0}, "a été trouvé dans le temps imparti"),
    ],
)
def test_errors_are_french_with_french_numbers(changes, options, french):
    with pytest.raises(ng.NhlpError) as caught:
        ng.solve(problem(**changes), **options)
    assert french in plain(caught.value.message)


@pytest.mark.parametrize(("method", "french"), [("auto", "Recherche"), ("highs", "Résolution")])
def test_progress_is_french(method, french):
    reports = []
    ng.solve(problem(), method=method, progress=reports.append)
    assert plain(reports[-1].message).startswith(french)
