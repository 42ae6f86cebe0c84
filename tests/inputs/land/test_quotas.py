import pandas as pd
import pytest

from nhlp_geo import DataWarning, InputError, candidate_sites, read_sites
from nhlp_geo.inputs.land import read_quotas
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import points, squares, write

NAMES = ["Ambérieu", "Saint-Ouen-l'Aumône", "Paris 1er", "Paris 2e"]
COMMUNES = squares("01004", "95572", "75101", "75102", nom=NAMES, price=4000)
SITES = read_sites(
    points(id=list("abcd"), secteur=["Nord", "Sud", "Nord", None]), communes=COMMUNES
)


@pytest.fixture
def read(tmp_path):
    return lambda text, sites=SITES: read_quotas(write(tmp_path / "q.csv", text), sites)


def rows(quotas):
    return quotas.fillna(-1).to_numpy().tolist()


def test_communes_go_by_code_or_name_and_a_city_holds_its_arrondissements(read, tmp_path):
    quotas = read(
        "Objectifs du PLH\n\nCommune;Logements min;Nb logements max;Remarque\n"
        "1004;10;;x\nST OUEN L AUMONE;;1 200;\nParis;5;50;\n75102;;;\n"
    )
    assert rows(quotas) == [
        ["commune", "01004", "Ambérieu", 10, -1, [0]],
        ["commune", "95572", "Saint-Ouen-l'Aumône", -1, 1200, [1]],
        ["commune", "75056", "Paris", 5, 50, [2, 3]],
    ]
    record = Provenance.of(quotas)
    assert record.options["quotas"] == record.inputs[0]["path"] == str(tmp_path / "q.csv")
    again = read_quotas(quotas, SITES[::-1])
    assert again["rows"].tolist() == [[3], [2], [0, 1]]
    assert Provenance.of(again) == record


@pytest.mark.parametrize("header", ["code_insee", "Code commune", "CODGEO", "Nom de la commune"])
def test_any_usual_header_means_the_commune(read, header):
    for sites in (SITES, candidate_sites(COMMUNES)):
        assert read(f"{header},max\n95572,7\n", sites)["rows"].tolist() == [[1]]


def test_any_column_can_group_and_a_frame_will_do():
    quotas = read_quotas(pd.DataFrame({"SECTEUR": ["nord"], "max_dwellings": [0]}), SITES)
    assert rows(quotas) == [["secteur", "Nord", "Nord", -1, 0, [0, 2]]]
    assert Provenance.of(quotas).in_memory


def test_the_users_own_column_of_communes_is_kept_and_both_match(read):
    given = points(id=["a", "b"], commune=["Ambérieu-en-Bugey", "SOA"])
    sites = read_sites(given, communes=COMMUNES)
    assert sites["commune"].tolist() == ["Ambérieu-en-Bugey", "SOA"]
    assert read("commune,max\n01004,1\nsoa,2\n", sites)["rows"].tolist() == [[0], [1]]


def test_limits_are_rounded_inwards(read):
    quotas = read("secteur;min;max\nNord;10,2;20,9\n")
    assert rows(quotas)[0][3:5] == [11, 20]


@pytest.mark.parametrize(
    ("text", "message", "count"),
    [
        ("commune,min,max\nLyon,0,5\n", r"'Lyon' \(row 2\), so the quota has no effect", 0),
        ("secteur,max,objectif 2030\nNord,5,3\n", "NOT used: objectif 2030", 1),
    ],
)
def test_what_has_no_effect_is_warned_of(read, text, message, count):
    with pytest.warns(DataWarning, match=message):
        quotas = read(text)
    assert len(read_quotas(quotas, SITES)) == count


def test_spellings_that_may_be_one_group_are_named(read):
    sites = SITES.assign(zone=["UA", "Ua", "UB", "UB"])
    with pytest.warns(DataWarning, match="spelt just so, among: UA, Ua"):
        assert read("zone,max\nUA,5\n", sites)["rows"][0] == [0]
    with pytest.raises(InputError, match="several groups"):
        read("zone,max\nua,5\n", sites)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("commune,min\nLyon,5\n", r"no site matches 'Lyon' \(row 2\).*Ambérieu"),
        ("commune,max\n,5\n01004,1\n", r"no site matches '' \(row 2\)"),
        ("commune,max\n01004,5\namberieu,6\n", r"several quotas: .*row 2.*row 3"),
        ("commune,min,max\n01004,1,2\n95572,9,3\n", "above the maximum in row 3"),
        ("commune,max\n01004,-5\n", r"Correct row 2 \(-5\)"),
        ("commune,max\n01004,inf\n", "must be between 0 and"),
        ("commune,max\n01004,1e308\n", "must be between 0 and"),
        ("commune,max\n01004,beaucoup\n", "not a number: 'beaucoup'"),
        ("commune,max\n01004,100%\n", "not a share: '100%'"),
        ("commune,max (%)\n01004,20\n", "not a share"),
        ("commune,logements par an\n01004,5\n", "then min_dwellings"),
        ("max\n5\n", "needs a first column"),
        ("epci,max\nX,5\n", "'epci', must be named after a column of the sites: id, secteur"),
    ],
)
def test_wrong_quotas_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_sites_that_know_no_commune_are_sent_for_it(read):
    with pytest.raises(InputError, match="Give communes"):
        read("code_insee,max\n01004,5\n", read_sites(points(id=["a"], price=4000)))


def test_an_empty_frame_is_not_taken_for_a_result():
    with pytest.raises(InputError, match="no rows"):
        read_quotas(pd.DataFrame(columns=["rows", "max"]), SITES)
