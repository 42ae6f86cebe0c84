"""Errors, warnings and progress are French down to the small words that are put into them."""

import re

import pytest
import shapely

from nhlp_geo.errors import DataWarning, NhlpError
from nhlp_geo.roads import distance_matrix
from tests.roads.drawing import graph, layer, places, street
from tests.roads.readers.overpass_server import OverpassServer, busy

ENDS = places(a=(0, 0), b=(500, 0))
NODES = {"A": (0, 0), "B": (500, 0)}
ENGLISH = re.compile(r"\b(the|road|to|and|of|in|is|for|row|with|or|not)\b", re.IGNORECASE)


def french(message):
    text = re.sub(r"\s", " ", message.render("fr"))
    assert not ENGLISH.search(text)
    return text


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"sites": places(s=(0, 6100))}, "le graphe routier. Sites : s (6,1 km)."),
        ({"roads": street(length=-1)}, "de A à B, de B à A"),
        ({"roads": street(highway="service"), "main_roads": True}, "Essayez sans main_roads"),
        ({"roads": graph(NODES, ["AB"])}, "ressortir dans le graphe routier"),
        ({"roads": layer([[(0, 0), (9, 0)]], sens=["nord"])}, "la couche des routes, ligne 1"),
        ({"roads": ENDS}, "aucune ligne dans la couche des routes"),
        ({"roads": layer([[(0, 0), (900, 0)]]).set_crs(4326, allow_override=True)}, "le bon SCR"),
        ({"roads": "absent.osm"}, "« absent.osm » n’existe pas"),
        ({"ferries": "oui"}, "ferries doit valoir"),
    ],
)
def test_errors(given, expected):
    with pytest.raises(NhlpError) as caught:
        distance_matrix(**{"demand": ENDS, "sites": ENDS, "roads": street(), **given})
    assert expected in french(caught.value.message)


def test_a_failed_download_and_its_progress():
    heard = []
    with OverpassServer(busy(503, 1), busy(503)) as server, pytest.raises(NhlpError) as caught:
        distance_matrix(ENDS, ENDS, overpass_url=server.url, progress=heard.append)
    assert "127.0.0.1 a répondu par le code HTTP 503" in french(caught.value.message)
    assert {french(report.message) for report in heard} == {
        "Téléchargement des routes, partie 1 sur 1",
        "127.0.0.1 est occupé (HTTP 503) ; attente de 1 s",
    }


def test_warnings_and_progress_also_from_the_cache(router):
    bend = shapely.LineString([(0, 0), (0, 5000), (500, 5000), (500, 0)])
    roads, heard = graph(NODES, [("A-B", {"geometry": bend})]), []
    for _ in range(2):
        with pytest.warns(DataWarning) as caught:
            distance_matrix(ENDS, ENDS, roads=roads, metric="time", progress=heard.append)
        speeds, detours = (french(warning.message.args[0]) for warning in caught)
        assert speeds.startswith("100 % des routes")
        assert "min pour 0,500 km ; de " in detours
    assert "Calcul des trajets" in [french(report.message) for report in heard]
