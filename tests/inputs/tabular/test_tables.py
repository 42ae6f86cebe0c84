"""The table reader, through the readers that stand on it."""

import csv
import gzip
import io
import math
import random
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from nhlp_geo import DataWarning, InputError
from nhlp_geo.inputs import (
    join_income,
    join_prices,
    read_communes,
    read_demand,
    read_distances,
    read_sites,
)
from nhlp_geo.inputs.tabular import delimited, files
from tests.inputs.samples import notes, squares, write

COMMUNES = squares("01002", "01004")
PLACES = [["01002", "Évry d'en haut", 2.25, 48.5], ["01004", "Bourg, sud", 2.5, 48.75]]
# For each input: its reader, its rows, and the figures expected in one column.
INPUTS = {
    "communes": (
        read_communes,
        [["code", "nom", "lon", "lat", "population"], [*PLACES[0], 12.5], [*PLACES[1], 21340]],
        "population",
    ),
    "demand": (
        read_demand,
        [
            ["id", "nom", "lon", "lat", "demande", "pouvoir d'achat"],
            [*PLACES[0], 12.5, 4000],
            [*PLACES[1], 21340, 5000],
        ],
        "demand",
    ),
    "sites": (
        read_sites,
        [["id", "nom", "lon", "lat", "Prix au m²"], [*PLACES[0], 12.5], [*PLACES[1], 21340]],
        "price",
    ),
    "distances": (read_distances, [["km", "Évry", "B"], ["a", 12.5, 1], ["b", 21340, 2]], "Évry"),
    "income": (
        lambda source: join_income(COMMUNES, source),
        [
            ["CODGEO", "NBMENFISC21", "MED21", "PIMP21", "D121", "D921"],
            ["01002", 12.5, 20000, 50.5, 10000, 40000],
            ["01004", 21340, 25000, 60, 12000, 45000],
        ],
        "households",
    ),
    "prices": (
        lambda source: join_prices(COMMUNES, source),
        [["INSEE_COM", "Prixm2Moyen", "Nb_mutations"], ["01002", 12.5, 7], ["01004", 21340, 9]],
        "price",
    ),
    "sales": (
        lambda source: join_prices(COMMUNES, source, min_sales=1).eval("price = price / 100 - 2"),
        [
            ["id_mutation", "valeur_fonciere", "code_commune", "type_local", "surface_reelle_bati"],
            ["2023-1", 72500, "01002", "Maison", 50],
            ["2023-2", 150000.5, "01004", "Dépendance", 0],
            ["2023-3", 1_000_000, "01004", "Appartement", 50],
        ],
        "price",
    ),
}
EXPECTED = {"sales": [12.5, 198]}


def text(rows, separator=",", *, french=False, space="", **options):
    def cell(value):
        if isinstance(value, str) or not french:
            return value
        return f"{value:,}".replace(",", space).replace(".", ",")

    out = io.StringIO()
    csv.writer(out, delimiter=separator, **options).writerows([map(cell, row) for row in rows])
    return out.getvalue()


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets:
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(out)
    return out.getvalue()


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name.replace("_", "."), data)
    return out.getvalue()


def parquet(rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


def titled(rows):
    blank = [""] * len(rows[0])
    return [
        ["Enquête 2021", *blank[1:]],
        blank,
        *rows[:2],
        blank,
        *rows[2:],
        blank,
        ["Source : Insee"],
    ]


def as_numbers(rows):
    return [[int(c) if isinstance(c, str) and c.isdigit() else c for c in row] for row in rows]


def shouted(rows):
    return [[c if c in ("Évry", "B") else f" {c.upper()} " for c in rows[0]], *rows[1:]]


SAVES = {
    "plain.csv": lambda rows: text(rows, lineterminator="\n").encode(),
    "excel-utf8.csv": lambda rows: text(rows, ";", french=True).encode("utf-8-sig"),
    "excel-french.csv": lambda rows: text(rows, ";", french=True, space="\xa0").encode("cp1252"),
    "excel-unicode.txt": lambda rows: text(rows, "\t", french=True).encode("utf-16"),
    "excel-hint.csv": lambda rows: ("sep=;\r\n" + text(rows, ";")).encode(),
    "excel-padded.csv": lambda rows: text([[*row, "", ""] for row in titled(rows)], ";").encode(),
    "libreoffice.csv": lambda rows: text(rows, french=True, space="\u202f").encode(),
    "quoted.csv": lambda rows: text(rows, quoting=csv.QUOTE_ALL).encode(),
    "notepad.txt": lambda rows: text(rows, "|").strip().encode("utf-16-be"),
    "mac.csv": lambda rows: text(rows, lineterminator="\r").encode(),
    "lost-zeros.csv": lambda rows: text(as_numbers(rows)).encode(),
    "capitals.csv": lambda rows: text(shouted(rows)).encode(),
    "decimal-codes.csv": lambda rows: text(rows).replace("01002", "1002.0").encode(),
    "titled.csv": lambda rows: text(titled(rows)).encode(),
    "packed.csv.gz": lambda rows: gzip.compress(text(rows).encode(), mtime=0),
    "packed.zip": lambda rows: zipped(t_csv=text(rows), readme_txt="Bonjour"),
    "no-extension": lambda rows: zipped(t_csv=text(rows)),
    "book.xlsx": lambda rows: workbook(("A", as_numbers(titled(rows))), ("Vide", [])),
    "book.zip": lambda rows: zipped(t_xlsx=workbook(("A", rows))),
    "table.parquet": parquet,
    "table.parquet.gz": lambda rows: gzip.compress(parquet(rows)),
}


# The figures try the marks for decimals and thousands, and are no real prices.
@pytest.mark.filterwarnings("ignore:.*Prixm2Moyen.*unlikely")
@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("kind", INPUTS)
def test_every_way_of_saving_gives_the_same_figures(tmp_path, kind, save):
    read, rows, column = INPUTS[kind]
    (tmp_path / save).write_bytes(SAVES[save](rows))
    got = read(tmp_path / save)
    assert got[column].tolist() == EXPECTED.get(kind, [12.5, 21340])
    if "lon" in rows[0]:
        assert got["name"].tolist() == [place[1] for place in PLACES]
        assert got.geometry.x.tolist() == [2.25, 2.5]
    if "code" in got:
        assert got["code"].tolist() == ["01002", "01004"]


def half(data):
    return data[: len(data) // 2]


BROKEN = {
    "empty.csv": lambda rows: b"",
    "blank.csv": lambda rows: b"\xef\xbb\xbf\r\n\r\n",
    "header.csv": lambda rows: text(rows[:1]).encode(),
    "cut.csv": lambda rows: text([*rows[:-1], rows[-1][:2]]).strip().encode(),
    "cut.csv.gz": lambda rows: gzip.compress(text(rows).encode())[:-12],
    "cut.zip": lambda rows: half(zipped(t_csv=text(rows))),
    "later.zip": lambda rows: re.sub(b"(PK\1\2..).", rb"\1x", zipped(t_csv=text(rows)), flags=re.S),
    "gap.xlsx": lambda rows: (data := workbook(("A", rows)))[:100] + data[4000:],
    "empty.zip": lambda rows: zipped(),
    "cut.xlsx": lambda rows: half(workbook(("A", rows))),
    "cut.parquet": lambda rows: half(parquet(rows)),
    "hollow.parquet": lambda rows: b"PAR1" + bytes(200) + parquet(rows)[204:],
    "cut.geojson": lambda rows: half(COMMUNES.to_json().encode()),
    "empty.geojson": lambda rows: b'{"type": "FeatureCollection", "features": []}',
    "other.json": lambda rows: b'{"error": 404}',
    "cut.gpkg": lambda rows: b"SQLite format 3\0" + bytes(100),
    "page.csv": lambda rows: b"<!DOCTYPE html><html><body>Not found</body></html>",
    "picture.csv": lambda rows: b"\x89PNG\r\n\x1a\n" + bytes(range(256)),
    "letter.docx": lambda rows: zipped(**{"word/document_xml": "<w/>"}),
    "other.csv": lambda rows: b"fruit,colour\napple,red\npear,green\n",
}


@pytest.mark.parametrize("name", BROKEN)
@pytest.mark.parametrize("kind", INPUTS)
def test_an_empty_cut_or_wrong_file_is_refused_by_name(tmp_path, kind, name):
    read, rows, _ = INPUTS[kind]
    (tmp_path / name).write_bytes(BROKEN[name](rows))
    with pytest.raises(InputError, match=name):
        read(tmp_path / name)


@pytest.mark.parametrize("kind", INPUTS)
def test_what_is_not_a_file_is_refused(tmp_path, kind):
    read = INPUTS[kind][0]
    with pytest.raises(InputError, match=r"absent\.csv: no such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=tmp_path.name):
        read(tmp_path)
    with pytest.raises(InputError, match="a path or a frame"):
        read(12)


def column(tmp_path, *cells, **options):
    rows = [["km", "S", "T"], *([f"d{i}", cell, 1] for i, cell in enumerate(cells))]
    return read_distances(write(tmp_path / "t.csv", text(rows, ";")), **options)["S"].tolist()


def test_french_numbers_and_insees_markers(tmp_path):
    spaced = [f"21{space}340" for space in " \xa0\u202f\u2009"]
    got = column(tmp_path, "12,5", *spaced, "s", "ns", "nd", "")
    assert got[:5] == [12.5, 21340, 21340, 21340, 21340]
    assert [math.isnan(value) for value in got[5:]] == [True] * 4
    assert column(tmp_path, "1.234,5", "3 000 €", "1,5E+03", "−2") == [1234.5, 3000, 1500, -2]


def test_a_number_that_reads_two_ways_is_never_guessed(tmp_path):
    with pytest.raises(InputError, match=r"'1,234' \(d0 to S\) may have decimals or thousands"):
        column(tmp_path, "1,234", "7")
    assert column(tmp_path, "1,234", "7", decimal=",") == [1.234, 7]
    assert column(tmp_path, "1,234", "7", decimal=".") == [1234, 7]
    assert column(tmp_path, "1,234", "7,5") == [1.234, 7.5]
    assert column(tmp_path, "1,234", "1,234.5") == [1234, 1234.5]


def test_another_code_page_must_be_named(tmp_path):
    path = write(tmp_path / "dos.csv", "km;Créteil;Évry\na;1;2\n", "cp850")
    with pytest.raises(InputError, match="encoding='cp850'"):
        read_distances(path)
    assert read_distances(path, encoding="cp850").columns.tolist() == ["Créteil", "Évry"]
    with pytest.raises(InputError, match="Unknown encoding 'klingon'"):
        read_distances(path, encoding="klingon")


def test_a_second_header_is_left_out(tmp_path):
    header, *rows = INPUTS["sites"][1]
    labels = ["Numéro du lot", "Lieu", "Est", "Nord", "En euros"]
    assert len(read_sites(write(tmp_path / "above.csv", text([labels, header, *rows])))) == 2
    with pytest.warns(DataWarning, match="row 2.*second header"):
        assert len(read_sites(write(tmp_path / "below.csv", text([header, labels, *rows])))) == 2


def test_one_of_several_sheets_is_named_or_asked_for(tmp_path):
    rows, path = INPUTS["sites"][1], tmp_path / "book.xlsx"
    path.write_bytes(workbook(("Nord", rows), ("Sud", rows[:2])))
    with pytest.raises(InputError, match=r"Nord, Sud.*book\.xlsx\|layername=Nord"):
        read_sites(path)
    assert len(read_sites(f"{path}|layername=Sud")) == 1
    path.write_bytes(workbook(("Demande", INPUTS["demand"][1]), ("Sites", rows[:2])))
    assert (len(read_demand(path)), len(read_sites(path))) == (2, 1)


@pytest.mark.parametrize(
    ("body", "message"),
    [('a,1,2\n"b,1,2\nc,1,2\n', "row 3 opens a quote"), ("a,1,2\nb,1,5,2\n", "row 3 has 4 cells")],
)
def test_a_malformed_row_is_named(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        read_distances(write(tmp_path / "t.csv", "km,S,T\n" + body))


def test_blocks_do_not_split_a_quoted_cell(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 3)
    got = read_distances(write(tmp_path / "t.csv", 'km,S\n"first\nline",1\nb,2\n'))
    assert got["S"].to_dict() == {"first\nline": 1, "b": 2}


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lambda data: gzip.compress(data) + gzip.compress(b"z,1\n"),
        lambda data: zipped(t_csv=data),
        lambda data: zipped(t_gz=gzip.compress(data)),
    ],
)
def test_the_size_limit_holds_once_unpacked(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(files, "MAX_BYTES", 10_000)
    (tmp_path / "big").write_bytes(pack(b"km,S\n" + b"a,1\n" * 5_000))
    with pytest.raises(InputError, match="more than the limit"):
        read_distances(tmp_path / "big")


def test_a_row_of_totals_is_left_out_but_not_a_site_called_total(tmp_path):
    rows = [["id", "lon", "lat", "prix"], ["a", 2, 48, 1000], ["b", 3, 49, 2000]]
    got = read_sites(write(tmp_path / "t.csv", text([*rows, ["Total", "", "", 3000]])))
    assert got["id"].tolist() == ["a", "b"]
    assert "row 4 holds totals" in notes(got)
    assert len(read_sites(write(tmp_path / "t.csv", text([*rows, ["Total", 2, 48, 2500]])))) == 3


def test_a_formula_in_error_is_named(tmp_path):
    rows = [["id", "lon", "lat", "prix", "capacité"], ["a", 2, 48, 1000, "#DIV/0!"]]
    (tmp_path / "t.xlsx").write_bytes(workbook(("A", rows)))
    with pytest.warns(DataWarning, match="read as blank: E2"):
        read_sites(tmp_path / "t.xlsx")


def test_mixed_encodings_are_named(tmp_path):
    (tmp_path / "t.csv").write_bytes("km,Créteil\n".encode() + "é,1\n".encode("cp1252"))
    with pytest.raises(InputError, match="mixes UTF-8"):
        read_distances(tmp_path / "t.csv")


@pytest.mark.parametrize("kind", INPUTS)
def test_a_repeated_header_is_refused(tmp_path, kind):
    read, rows, _ = INPUTS[kind]
    with pytest.raises(InputError, match=r"several columns|repeated ids"):
        read(write(tmp_path / "t.csv", text([[*row, row[1]] for row in rows])))


@pytest.mark.filterwarnings("ignore::nhlp_geo.DataWarning")
@pytest.mark.parametrize("kind", INPUTS)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path, kind):
    read, rows, _ = INPUTS[kind]
    draw, refused = random.Random(kind), 0
    noise = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff", b"-", b"1e999", b"9" * 400, b""]
    for _ in range(20):
        # A workbook holds the time of its making, so its bytes change from run to run.
        save = draw.choice([name for name in SAVES if not name.startswith("book")])
        data = SAVES[save](rows)
        at = draw.randrange(len(data))
        (tmp_path / save).write_bytes(
            data[:at] + draw.choice(noise) + data[at + draw.randrange(9) :]
        )
        try:
            read(tmp_path / save)
        except InputError:
            refused += 1
    assert refused > 2


def test_a_stray_cell_in_a_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "km", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="XFD1048576"):
        read_distances(tmp_path / "far.xlsx")
