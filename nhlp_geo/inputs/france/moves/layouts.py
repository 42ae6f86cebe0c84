"""The ways in which a table lists moves. A new one is a function here, and a line in `LAYOUTS`."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import CITY_OF, clean_codes
from nhlp_geo.inputs.tabular.cells import as_text
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.locale import name_some, tr

_CODE = "((code|insee|commune|com|id)_)*(d_|de_|du_)?({})(_(code|insee|commune|com|id))*"
MOVES = Columns(
    "moves_columns",
    {
        "origin": "dcran "
        + _CODE.format("origine?|orig|from|depart|provenance|ancienne|anterieure|precedente"),
        "destination": _CODE.format("destination|dest|to|vers|arrivee|achat|programme|nouvelle"),
        "moves": r"nbflux(_\w+)? ipondi flux|flows?|fij|count|effectifs?|nombre|nb|n|poids|weight"
        "|(nb_|nombre_de_|nombre_d_)?(demenagements|migrants|movers|buyers|acheteurs|acquereurs)",
        "year": "annee|millesime|time_period date|(sale|purchase)_date"
        r"|(date|annee)_(d_|du_|de_(la?_)?)?(achat|acquisition|acte|contrat|vente|signature"
        r"|mutation|reservation|livraison|(de|em)menagement)(_\w+)?",
        "tenure": "stocd",
    },
)
_CENSUS = frozenset({"codgeo", "commune", "arm", "iran", "dclt", "dcetu", "dcetuf"})
_NOT_HOMES = re.compile(r"dclt|dcetuf?|nbflux_\w*(actocc|scol)\w*")
_POSTCODE = re.compile(r"postal|postcode|zip|(^|_)cp(_|$)")
_OWNER = "10"
# IRAN: a place of attachment and not a home; the same dwelling; born since.
_DID_NOT_MOVE = ("0", "1", "Z")
# About 11 % of people move in a year, and 35 % in five.
_MOST_IN_A_YEAR = 0.25
_AS_GOOD_AS_INFINITE = 1e12


@dataclass(frozen=True)
class Listed:
    """Moves as a table gives them.

    Attributes
    ----------
    pairs
        `origin` and `destination` as they were written, and `moves`.
    years
        How many years the table says that it spans.
    stayers
        Whether the diagonal counts those who did not move, where the layout tells.
    """

    pairs: pd.DataFrame
    years: int | None = None
    stayers: bool | None = None


def is_known(columns: Columns, key: str) -> bool:
    """Say whether a simplified header belongs to some layout."""
    return key in _CENSUS or columns.known(key)


def check_about_homes(sheet: Sheet, columns: Columns) -> None:
    """Refuse INSEE's files of trips to work or to school, which look like those of moves."""
    if not (found := [text for text in sheet.header if _NOT_HOMES.fullmatch(simplify(text))]):
        return
    what = tr(
        "{file} counts trips to work or to school (column {column!r}), not moves to a new home.",
        file=sheet.name,
        column=found[0],
    )
    if not {"origin", "destination"} <= set(columns.chosen):
        raise InputError(what + " " + tr("Take INSEE's file of residential mobility."))
    sheet.reading.record.warn(what)


def without_names(sheet: Sheet, columns: Columns) -> list[str]:
    """Return the header, less the communes' names where their codes stand beside them."""
    header = sheet.header
    for end in ("origin", "destination"):
        rivals = list(dict.fromkeys(text for some in columns.matches(end, header) for text in some))
        if len(rivals) > 1 and (top := next(sheet.chunks(rivals), None)):
            coded = [text for text in rivals if (clean_codes(top.frame[text]) != "").any()]
            header = [text for text in header if text not in rivals or text in (coded or rivals)]
    return header


def _census_persons(sheet: Sheet, columns: Columns, owners: bool) -> Listed | None:
    """Read the detailed file, MIGCOM. It has 20 million rows, so each block is added up."""
    header = {simplify(text): text for text in sheet.header}
    if not {"commune", "dcran", "ipondi", "iran"} <= set(header):
        return None
    tenure = _tenure(sheet, columns) if owners else None
    wanted = [header[key] for key in ("commune", "arm", "dcran", "ipondi", "iran") if key in header]
    parts, persons, movers = [], 0.0, 0.0
    for table in sheet.chunks([*wanted, *filter(None, [tenure])]):
        origin, destination = table.text(header["dcran"]), table.text(header["commune"])
        if "arm" in header:
            district = _category(table, header["arm"])
            destination = district.where(district.isin(list(CITY_OF)), destination)
        weight = _counts(table, header["ipondi"])
        kept = ~_category(table, header["iran"]).isin(_DID_NOT_MOVE)
        persons, movers = persons + weight.sum(), movers + weight[kept].sum()
        if tenure:
            kept &= _category(table, tenure) == _OWNER
        parts.append(_pairs(origin, destination, weight, kept))
    if not parts:
        return None
    record = sheet.reading.record
    record.credit("INSEE")
    if _MOST_IN_A_YEAR * persons < movers < persons:
        record.warn(
            "{file}: {share:.0%} of its people moved, which is a lot for one year. Censuses up to "
            "2008 span five: if this is one, set `years` to 5.",
            file=sheet.name,
            share=movers / persons,
        )
    return Listed(pd.concat(parts), stayers=False)


def _long_table(sheet: Sheet, columns: Columns, owners: bool) -> Listed | None:
    """Read a row for each pair, as in INSEE's base of flows, or for each buyer."""
    header = {simplify(text): text for text in sheet.header}
    found = columns.find_all(without_names(sheet, columns), sheet.name)
    census = simplify(found.get("origin", "")) == "dcran"
    if census and (here := header.get("codgeo") or header.get("commune")):
        found.setdefault("destination", here)
        sheet.reading.record.credit("INSEE")
    if not {"origin", "destination"} <= set(found):
        return None
    if postal := [text for text in found.values() if _POSTCODE.search(simplify(text))]:
        raise InputError(
            "{file}: {column!r} holds postcodes, which look like INSEE's codes but name other "
            "places. Give the INSEE code of each commune.",
            file=sheet.name,
            column=postal[0],
        )
    table = sheet.read(list(found.values()))
    if "moves" in found and labels_rows(table, found["moves"], columns):
        del found["moves"]
    kept = _category(table, _tenure(sheet, columns)) == _OWNER if owners else True
    ends = table.text(found["origin"]), table.text(found["destination"])
    years = _years(table, found["year"]) if "year" in found else None
    if "moves" not in found:
        table.record.note(
            "{file} has no column of counts, so each of its {rows:,} rows is taken as one move. If "
            "it has one, name it in `moves_columns`.",
            file=sheet.name,
            rows=len(table.frame),
        )
        return Listed(_pairs(*ends, pd.Series(1.0, table.frame.index), kept), years, False)
    pairs = _pairs(*ends, _counts(table, found["moves"]), kept)
    # INSEE counts the people aged 1 or more in a base of one year, and 5 or more in one of five.
    if published := re.fullmatch(r"nbflux_c\d\d_pop(\d\d)p", simplify(found["moves"])):
        return Listed(pairs, max(1, int(published[1])) * (years or 1), stayers=True)
    return Listed(pairs, years)


def _matrix(sheet: Sheet, columns: Columns, owners: bool) -> Listed | None:
    """Read a row for each origin and a column for each destination."""
    coded = np.asarray(clean_codes(pd.Series(sheet.header, dtype="string")) != "", bool)
    if coded.sum() < 2 or coded[0]:
        return None
    if owners:
        _tenure(sheet, columns)
    table = sheet.read()
    rows = as_text(table.frame.iloc[:, 0]).to_numpy()
    abroad = [text.startswith("99") for text in sheet.header]
    kept = coded | abroad
    if others := [text for text in np.array(sheet.header)[~kept][1:].tolist() if text]:
        table.record.warn(
            "{file}: columns whose header is no INSEE code were left out: {columns}.",
            file=sheet.name,
            columns=name_some(others, 5),
        )
    cells = table.frame.loc[:, kept]
    stacked = pd.concat([column for _, column in cells.items()], ignore_index=True)
    ends = [np.tile(rows, cells.shape[1]), np.repeat(cells.columns.to_numpy(), len(rows))]
    counts = table.parse(stacked, lambda i: f"{ends[0][i]} → {ends[1][i]}")
    _check_counts(table, pd.Series(counts, np.tile(cells.index, cells.shape[1])))
    corner = simplify(sheet.header[0]).split("_")[0]
    if columns.matches("destination", [corner]):
        ends.reverse()
    elif not columns.matches("origin", [corner]):
        table.record.note(
            "{file}: rows are taken as origins and columns as destinations. If it is the other "
            'way round, write "destination" in the corner cell.',
            file=sheet.name,
        )
    return Listed(_pairs(pd.Series(ends[0]), pd.Series(ends[1]), pd.Series(counts), True))


LAYOUTS: list[Callable[[Sheet, Columns, bool], Listed | None]] = [
    _census_persons,
    _long_table,
    _matrix,
]


def _pairs(
    origin: pd.Series, destination: pd.Series, moves: pd.Series, kept: object
) -> pd.DataFrame:
    frame = pd.DataFrame({"origin": origin, "destination": destination, "moves": moves})
    frame = frame[(moves > 0) & kept]
    return frame.groupby(["origin", "destination"], as_index=False, sort=False).sum()


def _category(table: Table, header: str) -> pd.Series:
    """Read one of the census's codes, which a spreadsheet may have written as 1.0."""
    return table.text(header).str.replace(r"[.,]0+$", "", regex=True)


def _tenure(sheet: Sheet, columns: Columns) -> str:
    if header := columns.find("tenure", sheet.header, sheet.name):
        return header
    raise InputError(
        "{file} does not tell owners from tenants. `owners` needs INSEE's detailed file (MIGCOM), "
        "with its column STOCD.",
        file=sheet.name,
    )


def labels_rows(table: Table, header: str, columns: Columns) -> bool:
    """Say whether a column such as "N°" or "Acquéreurs" tells which buyer, and not how many."""
    cells = table.text(header)
    people = re.match("buyer|acheteur|acquereur", simplify(header))
    named = people and cells.str.match(r"[^\W\d]").to_numpy(bool).mean() > 0.5
    top = cells.head(100).tolist()
    in_turn = len(top) > 4 and top == [str(row + 1) for row in range(len(top))]
    return "moves" not in columns.chosen and bool(named or in_turn or re.search("[°º#]", header))


def _counts(table: Table, header: str) -> pd.Series:
    counts = table.numbers(header)
    _check_counts(table, counts)
    if (blank := counts.isna()).any():
        table.record.warn(
            "{file}: rows with nothing in column {column!r} were left out: {rows}.",
            file=table.name,
            column=header,
            rows=name_some(counts.index[blank], 5),
        )
    return counts


def _check_counts(table: Table, counts: pd.Series) -> None:
    if (wrong := (counts < 0) | (counts > _AS_GOOD_AS_INFINITE)).any():
        raise InputError(
            "{file}: a number of moves must be finite, and 0 or more. Correct these rows: {rows}.",
            file=table.name,
            rows=name_some(counts.index[wrong].unique(), 5),
        )


def _years(table: Table, header: str) -> int | None:
    dates = pd.Series(table.text(header).unique(), dtype=object)
    in_full = dates.str.extract(r"(?<!\d)((?:19|20)\d\d)(?:\d{4})?(?!\d)")[0].str[2:]
    years = in_full.fillna(dates.str.extract(r"^\d\d?/\d\d?/(\d\d)$")[0])
    # A spreadsheet counts days from the end of 1899.
    days = pd.to_numeric(dates.str.extract(r"^([345]\d{4})(?:[.,]\d+)?$")[0])
    years = years.fillna(pd.to_datetime(days, unit="D", origin="1899-12-30").dt.strftime("%y"))
    return int(years.nunique()) or None
