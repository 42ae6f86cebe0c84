"""Read an income table, in any of INSEE's layouts or the user's, as figures by code."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france import keyed, plausible
from nhlp_geo.inputs.france.codes import CODE_HEADERS
from nhlp_geo.inputs.france.income.model import HOUSEHOLDS_PER_BUYER, spread_of
from nhlp_geo.inputs.france.keyed import Layout, check_unique, read_keyed
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.locale import name_some, tr

_KIND, _YY, _EUROS = "(dec_|disp_)?", r"_?(\d\d)?", "(_en_euros)?"
_FIGURES = {
    "households": f"(nbmenfisc|nbmen){_YY}|num_hh (nb_|nombre_de_)?menages(_fiscaux)?",
    "median_income": f"{_KIND}(med|q2){_YY}|med_sl median|revenu_median|"
    f"(niveau_de_vie_median|mediane_du_niveau_de_vie|mediane){_EUROS}",
    "taxed_share": f"{_KIND}pm?imp{_YY}|s_hh_tax part_(des_)?(menages_)?(fiscaux_)?imposes",
    "first_decile": f"{_KIND}d1{_YY}|d1_sl (1er|premier)_decile(_du_niveau_de_vie)?{_EUROS}",
    "ninth_decile": f"{_KIND}d9{_YY}|d9_sl (9e|9eme|neuvieme)_decile(_du_niveau_de_vie)?{_EUROS}",
    "census_households": r"[pc]\d\d_men",
    "population": r"p\d\d_pop pmun(\d\d)?|pop|population_municipale|habitants",
    "taxed_income": "revenus?_(des_)?(menages_)?imposes",
    "untaxed_income": "revenus?_(des_)?(menages_)?non_imposes|non_taxed_income",
    "taxed_demand": "(demande|acheteurs)_imposes",
    "untaxed_demand": "(demande|acheteurs)_non_imposes|non_taxed_demand",
    "taxed_households": "menages_imposes",
    "untaxed_households": "menages_non_imposes|non_taxed_households",
}
_LONG = {"measure": "filosofi_measure tab_measure", "value": "obs_value"}
INCOME = Columns(
    "income_columns",
    {
        "code": CODE_HEADERS,
        **_FIGURES,
        **_LONG,
        "status": "conf_status",
        "scale": keyed.SCALE,
        "year": keyed.YEAR,
    },
)
COUNTS = ["households", "census_households", "population", "hamlets"]
MEANS = ["median_income", "taxed_share", "spread", "taxed_income", "untaxed_income"]
#: The rows read, their figures by code under the names of `INCOME`, and the header of each.
Figures = tuple[Table, pd.DataFrame, Mapping[str, str]]
_SCALES = {
    "median_income": plausible.INCOME,
    "taxed_income": plausible.INCOME,
    "untaxed_income": plausible.LOW_INCOME,
    "taxed_share": plausible.SHARE,
}
_INSEE = re.compile(rf"{_KIND}(med|q2)\d\d|med_sl|niveau_de_vie_median.*|mediane_du_niveau.*")


@dataclass(frozen=True)
class IncomeTable:
    """`COUNTS` and `MEANS` by code, NaN where unknown.

    ``hamlets`` is 1 where INSEE withholds even the number of households, as it does below 50.
    """

    name: str
    figures: pd.DataFrame
    published: bool


def read_income(
    sheet: Sheet, columns: Columns, within: Collection[str] | None = None
) -> IncomeTable:
    """Read a table in any layout. Doubtful figures are named in the départements `within`."""
    table, figures, headers = keyed.recognise(INCOME_LAYOUTS, sheet, columns).read(sheet, columns)
    if published := bool(_INSEE.fullmatch(simplify(headers.get("median_income", "")))):
        table.record.credit("INSEE")
    if declared := any(re.match("dec_|pmimp", simplify(header)) for header in headers.values()):
        message = tr("{file} gives declared incomes, before taxes and benefits.")
        table.record.note(message, file=sheet.name)
    tidy = _tidy(table, figures, headers, published)
    judged = [(headers[n], figures[n], scale) for n, scale in _SCALES.items() if n in figures]
    districts = figures.index.str.len() > 5
    # Declared incomes, which districts' often are, can have a first decile near 0.
    if {"first_decile", "ninth_decile"} <= set(figures) and not (declared or districts.any()):
        ratio = figures["ninth_decile"] / figures["first_decile"].where(figures["first_decile"] > 0)
        header = f"{headers['ninth_decile']} / {headers['first_decile']}"
        judged.append((header, ratio, plausible.DECILES))
    for header, values, scale in judged:
        slack = 1 + districts  # they differ more than communes do
        plausible.check_by_code(
            sheet, header, values, figures.index, scale, slack=slack, within=within
        )
    return IncomeTable(sheet.name, tidy, published)


def _find(
    sheet: Sheet, columns: Columns, header: list[str], names: tuple[str, ...]
) -> dict[str, str]:
    """Find some columns. Of those that differ only by their year, take the latest."""
    found = {}
    for name in names:
        rivals = next(iter(columns.matches(name, header)), [])
        undated = {re.sub(r"\d\d(?=$|_)", "", simplify(text), count=1) for text in rivals}
        if len(set(map(simplify, rivals))) == len(rivals) > 1 and len(undated) == 1:
            found[name] = max(rivals, key=simplify)
            message = tr("{file}: of {rivals}, the latest was read.")
            sheet.reading.record.note(message, file=sheet.name, rivals=name_some(rivals))
        elif text := columns.find(name, header, sheet.name):
            found[name] = text
    return found


def _latest(table: Table, header: str, groups: pd.Series) -> pd.Series:
    """Pick the rows of each group's latest year."""
    years = table.numbers(header).fillna(0)
    latest = years == years.groupby(groups).transform("max")
    if not latest.all():
        table.record.note("{file} holds several years; the latest was read.", file=table.name)
    return latest


def _from_wide(sheet: Sheet, columns: Columns) -> Figures:
    headers = _find(sheet, columns, sheet.header, ("code", "scale", "year", *_FIGURES))
    if headers.keys().isdisjoint(_FIGURES):
        what = tr("or 'taxed_income' and 'untaxed_income'")
        raise columns.missing("median_income", sheet.header, sheet.name, what)
    table, codes = read_keyed(sheet, columns, headers)
    if "year" in headers:
        latest = _latest(table, headers["year"], codes)
        table, codes = table.rows(latest), codes[latest]
    check_unique(table, codes.to_frame())
    figures = {name: table.numbers(headers[name]) for name in _FIGURES if name in headers}
    return table, pd.DataFrame(figures).set_axis(codes.tolist()), headers


def _from_long(sheet: Sheet, columns: Columns) -> Figures:
    found = _find(sheet, columns, sheet.header, ("code", *_LONG, "status", "scale", "year"))
    table, codes = read_keyed(sheet, columns, found)
    measures = table.text(found["measure"])
    headers = _find(sheet, INCOME, measures.unique().tolist(), tuple(_FIGURES))
    if not headers:
        raise InputError(
            "{file} has none of the measures MED_SL, NUM_HH and S_HH_TAX for communes. Give "
            "Filosofi's table of key figures.",
            file=table.name,
        )
    keep = measures.isin(list(headers.values()))
    if "year" in found:
        keep &= _latest(table, found["year"], measures)
    table, keys = table.rows(keep), pd.DataFrame({"code": codes, "measure": measures})[keep]
    check_unique(table, keys)
    values = table.numbers(found["value"])
    if "status" in found:
        values = values.mask(np.asarray(table.text(found["status"]).str.upper() == "C", bool))
    wide = keys.assign(value=values).pivot(index="code", columns="measure", values="value")
    figures = pd.DataFrame({name: wide[measure] for name, measure in headers.items()})
    return table, figures.set_axis(wide.index.tolist()), headers


INCOME_LAYOUTS: list[Layout[Callable[[Sheet, Columns], Figures]]] = [
    Layout({}, _from_wide),
    Layout(_LONG, _from_long),
]


def _tidy(
    table: Table, figures: pd.DataFrame, headers: Mapping[str, str], published: bool
) -> pd.DataFrame:
    """Check the figures, and bring every layout to the same columns."""
    for name in figures.columns.difference(["first_decile"]):
        most = 100 if name == "taxed_share" else np.inf
        table.check_range(headers[name], figures[name], figures.index, most)
    tidy = figures.reindex(columns=list(dict.fromkeys([*_FIGURES, *COUNTS, *MEANS])))
    if tidy["taxed_share"].max() > 1:
        tidy["taxed_share"] /= 100
    tidy["median_income"] = tidy["median_income"].where(tidy["median_income"] > 0)
    tidy["spread"] = spread_of(tidy["first_decile"], tidy["ninth_decile"])
    for kind, each in (("households", 1), ("demand", HOUSEHOLDS_PER_BUYER)):
        total = tidy[f"taxed_{kind}"] + tidy[f"untaxed_{kind}"]
        stated = total.notna()
        tidy.loc[stated, "households"] = total * each
        tidy.loc[stated, "taxed_share"] = (tidy[f"taxed_{kind}"] / total).fillna(0.5)
    if published and "households" in figures:
        tidy.loc[tidy["households"].isna(), "hamlets"] = 1.0
    return tidy[COUNTS + MEANS]
