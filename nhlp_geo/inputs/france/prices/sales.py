"""Turn DVF's rows, in Etalab's form or the DGFiP's, into sales of one dwelling each."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import clean_codes, departement_of
from nhlp_geo.inputs.france.keyed import Layout
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.locale import name_some, tr
from nhlp_geo.progress import Progress, ProgressCallback

AREA_RANGE = (9, 1_000)
PRICE_RANGE = (200, 40_000)
SALES = Columns(
    None,
    {
        "id_mutation": "",
        "date_mutation": "",
        "disposition": "(numero|no)_disposition",
        "nature_mutation": "",
        "valeur_fonciere": "",
        "code_departement": "",
        "code_commune": "",
        "type_local": "code_type_local",
        "surface_reelle_bati": "",
        "nombre_pieces_principales": "",
        "lot": "lot1_numero|1er_lot",
        "id_parcelle": "no_plan",
        "nature_culture": "code_nature_culture",
        "nature_culture_speciale": "code_nature_culture_speciale",
        "surface_terrain": "",
    },
)
# Why a sale is left out, in the order of testing.
_REASONS = (
    tr("no dwelling"),
    tr("another kind of sale or dwelling"),
    tr("several dwellings or business premises"),
    tr("no price or area"),
    tr("outliers"),
)
_NEEDED = ("valeur_fonciere", "code_commune", "type_local", "surface_reelle_bati")
_HOUSE, _FLAT, _BUSINESS = 1, 2, 4
_WANTED = {"all": (_HOUSE, _FLAT), "new": (_HOUSE, _FLAT), "house": (_HOUSE,), "flat": (_FLAT,)}
_SHARED_IDS = 3
_Keys = NDArray[np.uint64]


def holds_sales(sheet: Sheet) -> bool:
    """Say whether a table lists single sales."""
    return any(layout.fits(sheet, {}) for layout in SALES_LAYOUTS)


def read_sales(
    sheet: Sheet,
    departements: Collection[str],
    dwelling_type: str,
    progress: ProgressCallback | None,
) -> tuple[pd.DataFrame, Counter[str], set[str]]:
    """Read a file a block at a time, keeping a few numbers for each row about a building.

    Returns
    -------
    sales
        ``code``, ``day``, ``value`` and ``area`` of those that are kept.
    left_out
        The count of the others, by reason.
    seen
        Those of `departements` that the file has rows for.
    """
    found = _find(sheet)
    blocks, deeds, rows, uncoded = [], [np.empty(0, np.uint64)], 0, []
    numbers: dict[str, int] = {}
    for chunk in sheet.chunks(list(found.values())):
        rows += len(chunk.frame)
        at, codes = _codes(chunk, found)
        lost = chunk.rows(np.asarray(codes == "", bool)[at])
        uncoded += lost.rows(lost.text(found["valeur_fonciere"]) != "").frame.index[:4].tolist()
        keep = np.asarray(departement_of(codes).isin(departements), bool)
        if keep.any():
            commune = np.full(len(codes), -1, np.int32)
            commune[keep] = [numbers.setdefault(code, len(numbers)) for code in codes[keep]]
            block = _compact(chunk.rows(keep[at]), found, commune[at][keep[at]], dwelling_type)
            deeds.append(block["deed"].unique())
            blocks.append(block[block["kind"] > 0])
        if progress:
            progress(Progress("read", tr("{file}: {rows:,} rows", file=sheet.name, rows=rows)))
    if not rows:
        raise InputError("{file} has no rows under its header. Check the file.", file=sheet.name)
    if uncoded:
        first = ", ".join(map(str, uncoded[:3])) + "…" * (len(uncoded) > 3)
        message = tr("{file}: left out for want of a commune code: row {first}.")
        sheet.reading.record.warn(message, file=sheet.name, first=first)
    if not blocks:
        return pd.DataFrame(), Counter(), set()
    total = len(pd.unique(np.concatenate(deeds)))
    buildings = pd.concat(blocks, ignore_index=True)
    del blocks, deeds
    if "id_mutation" in found and (shared := _shares_ids(buildings)).any():
        before = buildings["deed"].nunique()
        buildings.loc[shared, "deed"] = _mix(buildings["deed"], buildings["commune"])[shared]
        total += buildings["deed"].nunique() - before
        sheet.reading.record.note(
            "{file} gives one id to all the sales that share a date and a price. They were told "
            "apart by commune; those in the same commune count as a sale of several dwellings.",
            file=sheet.name,
        )
    sales, left_out = _single_dwellings(buildings, total, "id_mutation" in found)
    names = pd.Series(list(numbers), dtype="string")
    sales["code"] = names.array.take(sales.pop("commune").to_numpy())
    return sales, left_out, set(departement_of(names))


SALES_LAYOUTS = [Layout({"valeur_fonciere": ""}, read_sales, "DGFiP (DVF)")]


def _find(sheet: Sheet) -> dict[str, str]:
    groups = {name: SALES.matches(name, sheet.header) for name in SALES.usual}
    found = {name: headers[0][0] for name, headers in groups.items() if headers}
    needed = [*_NEEDED, "id_mutation" if "id_mutation" in found else "date_mutation"]
    if absent := [name for name in needed if name not in found]:
        message = tr(
            "{file} looks like DVF's sales, but has no column {absent}. Give the file with the "
            "columns that it is published with."
        )
        raise InputError(message, file=sheet.name, absent=name_some(absent))
    return found


def _codes(chunk: Table, found: Mapping[str, str]) -> tuple[NDArray[np.intp], pd.Series]:
    """Return the distinct codes, and each row's position among them."""
    text = chunk.text(found["code_commune"])
    if "code_departement" in found:
        text = chunk.text(found["code_departement"]) + "|" + text
    at, cells = pd.factorize(text)
    codes = []
    for cell in cells.tolist():
        departement, _, commune = re.sub(r"[.,]0+\b", "", cell).rpartition("|")
        # The DGFiP numbers communes within their département, whose code has 3 digits overseas.
        if departement and 0 < len(commune) <= 3:
            departement = departement.zfill(2)
            commune = departement + commune.zfill(3)[len(departement) - 2 :]
        codes.append(commune)
    return at, clean_codes(pd.Series(codes, dtype="string"))


def _by_value(text: pd.Series, meaning: Callable[[str], int], dtype: Any) -> NDArray[Any]:
    at, values = pd.factorize(text)
    return np.array([meaning(value) for value in values.tolist()], dtype).take(np.asarray(at))


def _kind(text: str) -> int:
    word = simplify(text)
    if word.startswith("local") or word == "4":
        return _BUSINESS
    return {"maison": _HOUSE, "1": _HOUSE, "appartement": _FLAT, "2": _FLAT}.get(word, 0)


def _day(text: str) -> int:
    """Write 2023-01-15 and 15/01/2023 alike, as 20230115."""
    parts = [int(part) for part in re.findall(r"[0-9]{1,4}", text)[:3]]
    if len(parts) < 3:
        return 0
    year, month, day = parts if parts[0] > 31 else parts[::-1]
    return (year + 2000 * (year < 100)) * 10_000 + month * 100 + day


def _hash(*texts: pd.Series) -> _Keys:
    joined = pc.binary_join_element_wise(
        *(pa.array(text, pa.large_string()) for text in texts), pa.scalar("|", pa.large_string())
    )
    at, values = pd.factorize(pd.Series(joined, dtype=pd.StringDtype("pyarrow")))
    keys: _Keys = pd.util.hash_array(values.to_numpy(object), categorize=False)[at]
    return keys


def _mix(*columns: Any) -> _Keys:
    frame = pd.DataFrame(dict(enumerate(columns)))
    keys: _Keys = pd.util.hash_pandas_object(frame, index=False).to_numpy()
    return keys


def _compact(
    chunk: Table, found: Mapping[str, str], commune: NDArray[np.int32], dwelling_type: str
) -> pd.DataFrame:
    """Reduce rows to numbers, with 64-bit keys for the deed, the dwelling and the plot."""
    blank = pd.Series("", chunk.frame.index, dtype=pd.StringDtype("pyarrow"))

    def text(name: str) -> pd.Series:
        return chunk.text(found[name]) if name in found else blank

    def ordinary(nature: str) -> bool:
        word = simplify(nature)
        return "futur" in word if dwelling_type == "new" else word in ("vente", "")

    value = chunk.numbers(found["valeur_fonciere"]).to_numpy()
    area = chunk.numbers(found["surface_reelle_bati"]).to_numpy(np.float32)
    kind = _by_value(text("type_local"), _kind, np.int8)
    day = _by_value(text("date_mutation"), _day, np.int32)
    if "id_mutation" in found:
        deed = _mix(_hash(text("id_mutation")), value)
    else:
        deed = _mix(_hash(text("date_mutation"), text("disposition")), value, commune)
    land = _hash(text("nature_culture"), text("nature_culture_speciale"), text("surface_terrain"))
    # A house is repeated for each plot, but two flats on two plots are two flats.
    parcel = _hash(text("id_parcelle").where(kind == _HOUSE, ""))
    return pd.DataFrame(
        {
            "deed": deed,
            "dwelling": _mix(_hash(text("lot"), text("nombre_pieces_principales")), kind, area),
            "plot": _mix(land, parcel),
            "commune": commune,
            "day": day,
            "value": value,
            "area": area,
            "kind": kind,
            "wanted": _by_value(text("nature_mutation"), ordinary, bool)
            & np.isin(kind, _WANTED[dwelling_type]),
        }
    )


def _shares_ids(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Pick the years whose ids stand for a date and a price, and not for a deed.

    There no two ids have the same date and price, though several ids have buildings in more than
    one commune. Among true deeds the first is far more common than the second.
    """
    priced = rows.loc[(rows["value"] > 0) & (rows["day"] > 0), ["deed", "commune", "day", "value"]]
    priced = priced.drop_duplicates(["deed", "commune"])
    years, again = priced["day"] // 10_000, priced["deed"].duplicated()
    twins = (priced.duplicated(["day", "value"]) & ~again).groupby(years).any()
    shared = ~twins & (again.groupby(years).sum() >= _SHARED_IDS)
    return np.asarray((rows["day"] // 10_000).isin(shared.index[shared]))


def _single_dwellings(
    rows: pd.DataFrame, total: int, has_ids: bool
) -> tuple[pd.DataFrame, Counter[str]]:
    deed, distinct = pd.factorize(rows["deed"].to_numpy())
    count = len(distinct)

    def any_row(mask: Any) -> NDArray[np.bool_]:
        return np.bincount(deed[np.asarray(mask)], minlength=count) > 0

    first = np.empty(count, np.intp)
    first[deed[::-1]] = np.arange(len(deed))[::-1]
    dwelling = rows["dwelling"].to_numpy()
    # The same dwelling twice on the same plot is two dwellings that look alike.
    several = dwelling != dwelling[first][deed]
    several |= pd.Index(_mix(deed, rows["plot"].to_numpy())).duplicated()
    if not has_ids:
        # With no id, a deed that spans communes shows only as neighbouring rows.
        steps = rows[["day", "value", "commune"]].diff()
        spans = ((steps["day"] == 0) & (steps["value"] == 0) & (steps["commune"] != 0)).to_numpy()
        several |= spans | np.roll(spans, -1)
    sales = rows.iloc[first][["commune", "day", "value", "area"]].astype({"area": float})
    tests = (
        any_row(rows["kind"] != _BUSINESS),
        any_row(rows["wanted"]),
        ~any_row(several),
        (sales["value"] > 0) & (sales["area"] > 0),
        sales["area"].between(*AREA_RANGE) & (sales["value"] / sales["area"]).between(*PRICE_RANGE),
    )
    keep, left, left_out = np.ones(count, bool), total, Counter[str]()
    for reason, passes in zip(_REASONS, tests, strict=True):
        keep &= np.asarray(passes)
        left_out[reason], left = left - int(keep.sum()), int(keep.sum())
    return sales[keep].reset_index(drop=True), left_out
