import zipfile

import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.provenance import Provenance

BASE = """CODGEO;LIBGEO;DCRAN;L_DCRAN;NBFLUX_C16_POP01P
01001;Évry;01001;Évry;900.5
01001;Évry;2A004;Ajaccio;10.25
01001;Évry;99999;Étranger;7
75101;Paris 1er;01001;Évry;5
"""
BETWEEN = {("01001", "75101"): 5, ("2A004", "01001"): 10.25}
PERSONS = """COMMUNE;ARM;DCRAN;IPONDI;IRAN;STOCD;SEXE
92012;ZZZZZ;92012;500.5;1;10;1
92012;ZZZZZ;92012;2.5;2;10;1
92012;ZZZZZ;92012;4;2;21;2
92012;ZZZZZ;92012;3;Z;10;2
92012;ZZZZZ;95018;3;0;10;2
75056;75115;92012;1.5;4;10;1
75056;75115;92012;1;4;10;2
92012;ZZZZZ;99999;6;9;10;1
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "moves.csv").write_text(text, encoding=encoding)
        return ng.read_moves(tmp_path / "moves.csv", **options)

    return read


def pairs(moves):
    return moves.set_index(["origin", "destination"])["moves"].to_dict()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "latin-1", "utf-16"])
def test_the_published_base(read, encoding):
    moves = read(BASE, encoding)
    assert pairs(moves) == BETWEEN
    record = Provenance.of(moves)
    assert record.credits == ["INSEE"]
    assert "another country were left out: 7." in " ".join(record.notes)
    assert "did not move" in " ".join(record.notes)


def test_the_base_as_a_zip_and_as_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "base.zip", "w") as archive:
        archive.writestr("base-flux.csv", BASE)
        archive.writestr("meta_base-flux.csv", "COD_VAR;LIB_VAR\nCODGEO;Code\n")
    labels = ["Commune de résidence", "Libellé", "Commune antérieure", "Libellé", "Flux"]
    rows = [["Flux de mobilité", *[None] * 4], [None] * 5, labels]
    rows += [line.split(";") for line in BASE.splitlines()]
    pd.DataFrame(rows).to_excel(tmp_path / "base.xlsx", header=False, index=False)
    for name in ("base.zip", "base.xlsx"):
        assert pairs(ng.read_moves(tmp_path / name)) == BETWEEN


def test_several_years_are_never_one_in_silence(read):
    with pytest.warns(ng.DataWarning, match="spans 5 years"):
        assert read(BASE.replace("C16_POP01P", "C08_POP05P"))["moves"].tolist() == [1, 2.05]
    dated = "origine;destination;date d'achat\n92012;92014;03/02/2021\n92012;92014;2022-05-01\n"
    with pytest.warns(ng.DataWarning, match="spans 2 years"):
        assert pairs(read(dated)) == {("92012", "92014"): 1}
    with pytest.warns(ng.DataWarning, match="spans 2 years"):
        read(dated.replace("2022-05-01", "44682"))
    assert pairs(read(dated, years=4)) == {("92012", "92014"): 0.5}
    with pytest.warns(ng.DataWarning, match="a lot for one year"):
        read(PERSONS.replace("500.5", "20"))


@pytest.mark.parametrize(
    "header", ["CODGEO;DCLT;NBFLUX_C19_ACTOCC15P", "COMMUNE;DCLT;IPONDI", "CODGEO;DCETU;NBFLUX"]
)
def test_commuters_are_not_movers(read, header):
    text, names = f"{header}\n92012;92014;5\n", header.split(";")
    with pytest.raises(ng.InputError, match="to work or to school"):
        read(text)
    with pytest.warns(ng.DataWarning, match="to work or to school"):
        moves = read(text, columns={"origin": names[0], "destination": names[1]})
    assert pairs(moves) == {("92012", "92014"): 5}


def test_the_detailed_file(read):
    assert pairs(read(PERSONS)) == {("92012", "75115"): 2.5, ("92012", "92012"): 6.5}
    assert pairs(read(PERSONS, owners=True)) == {("92012", "75115"): 2.5, ("92012", "92012"): 2.5}
    with pytest.raises(ng.InputError, match="does not tell owners"):
        read(BASE, owners=True)


def test_the_detailed_files_codes_written_as_decimals(read):
    decimals = PERSONS.replace(";1;10;", ";1.0;10;").replace(";10;", ";10.0;")
    moves = read(decimals.replace("75115", "75115.0"), owners=True)
    assert pairs(moves) == {("92012", "75115"): 2.5, ("92012", "92012"): 2.5}


def test_a_diagonal_of_those_who_stayed(read):
    text = "from,to,count\n1001,1001,{}\n1001,92012,10\n"
    assert len(read(text.format(8))) == 2
    with pytest.warns(ng.DataWarning, match="90% of its people"):
        assert pairs(read(text.format(90))) == {("01001", "92012"): 10}
    kept = read(text.format(90), stayers=False)
    assert len(kept) == len(ng.read_moves(kept)) == 2
    assert len(read(text.format(8), stayers=True)) == 1
    assert not Provenance.of(kept).credits


def test_a_square_matrix(read):
    expected = {("01001", "01001"): 1, ("01001", "92012"): 2, ("92012", "01001"): 3}
    assert pairs(read(";01001;92012\n01001;1;2\n92012;3;\n")) == expected
    assert pairs(read("destination;01001;92012\n01001;1;3\n92012;2;0\n")) == expected
    with pytest.warns(ng.DataWarning, match="left out: Lyon"):
        assert pairs(read("origine;01001;92012;Lyon\n01001;1;2;7\n92012;3;0;7\n")) == expected
    frame = pd.DataFrame([[1, 2], [3, 0]], [1001, 92012], [1001, 92012])
    assert pairs(ng.read_moves(frame)) == expected


def test_a_list_of_buyers(read):
    text = "Nom;Commune d'origine;Commune d'achat\nA;92012;92012\nB;92012;92012\nC;Lyon;92012\n"
    with pytest.warns(ng.DataWarning, match=r"left out: 1\. Their cells hold: 'Lyon'"):
        assert pairs(read(text)) == {("92012", "92012"): 2}
    own = read("avant;apres\n92012;92014\n", columns={"origin": "avant", "destination": "apres"})
    assert pairs(own) == {("92012", "92014"): 1}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("origin;destination;moves\n92012;92014;-1\n", {}, "Correct these rows: 2"),
        ("origin;01001;92012\n92012;3;1e308\n92012;3;1e308\n", {}, "Correct these rows: 2, 3"),
        ("origin;destination;moves\n?;12;1\n", {}, "holds no move"),
        ("origin;where;moves\n92012;92014;1\n", {}, "no column for 'destination'"),
        ("CP;destination\n92100;92014\n", {"columns": {"origin": "CP"}}, "postcodes"),
    ],
)
def test_bad_tables(read, text, options, message):
    with pytest.raises(ng.InputError, match=message):
        read(text, **options)


def test_a_file_as_published(shared):
    path = shared / "data/moves/loire-atlantique-2008.csv"
    with pytest.warns(ng.DataWarning, match="spans 5 years"):
        moves = ng.read_moves(path)
    raw = pd.read_csv(path, sep=";", dtype={"CODGEO": str, "DCRAN": str}, encoding="latin-1")
    raw = raw[(raw["CODGEO"] != raw["DCRAN"]) & (raw["DCRAN"] == "44109")]
    from_nantes = moves["moves"][moves["origin"] == "44109"].sum()
    assert from_nantes == pytest.approx(raw["NBFLUX_C08_POP05P"].sum() / 5)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("N°", [104, 7, 230, 12, 9]),
        ("Acquéreur", [1, 2, 3, 4, 5]),
        ("Acheteurs", ["M. A", "Mme B", "Famille C", "SCI 4", "E"]),
    ],
)
def test_a_column_that_tells_buyers_apart_is_not_their_count(read, header, cells):
    text = "".join(f"{cell};9201{row % 2};92050\n" for row, cell in enumerate(cells))
    moves = read(f"{header};origine;destination\n{text}")
    assert pairs(moves) == {("92010", "92050"): 3, ("92011", "92050"): 2}
    assert "each of its 5 rows is taken as one move" in " ".join(Provenance.of(moves).notes)
    counted = read("acheteurs;origine;destination\n2;92010;92050\n3;92011;92050\n")
    assert pairs(counted) == {("92010", "92050"): 2, ("92011", "92050"): 3}


@pytest.mark.parametrize("header", ["Date de l'acte", "Date d'acquisition", "Année du contrat"])
def test_the_years_of_a_list_of_buyers(read, header):
    rows = "".join(f"92012;92050;14/03/{year};1980\n" for year in (2021, 2022, 2022, 2022))
    with pytest.warns(ng.DataWarning, match="spans 2 years"):
        moves = read(f"origine;destination;{header};Date de naissance\n{rows}")
    assert pairs(moves) == {("92012", "92050"): 2}
