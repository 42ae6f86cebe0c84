"""Read a table of prices by commune: DVF's indicators or statistics, or the user's own."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france import keyed, plausible
from nhlp_geo.inputs.france.codes import CODE_HEADERS
from nhlp_geo.inputs.france.keyed import Layout, check_unique, read_keyed
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.locale import tr

# The price of a commune with a sale or two may truly be far from the others.
_FEW_SALES, _THIN_SLACK = 5, 3
_KINDS = {"all": "apt_maison", "house": "maison", "flat": "appartement", "new": "neuf"}


def price_columns(dwelling_type: str) -> Columns:
    """Return the columns of a price table, for one kind of dwelling."""
    kind = _KINDS[dwelling_type]
    return Columns(
        "price_columns",
        {
            "code": CODE_HEADERS,
            "price": f"med_prix_m2_(whole_)?{kind} prixm2moyen "
            "prix_?(au_|par_|du_)?m2|price_(per_)?(m2|sqm) "
            "prix_(moyen_|median_)?(au_)?m2(_moyen|_median)? prix",
            "sales": f"nb_ventes_(whole_)?{kind} nb_mutations (nb_|nombre_de_)?ventes",
            "scale": keyed.SCALE,
            "year": keyed.YEAR,
        },
    )


def read_prices(
    sheet: Sheet, columns: Columns, dwelling_type: str, within: Collection[str] | None = None
) -> pd.DataFrame:
    """Return ``code``, ``year``, ``price``, ``sales`` and ``published``; NaN where unknown.

    Doubtful prices are named in the départements `within`, by default all.
    """
    layout = keyed.recognise(PRICE_LAYOUTS, sheet, columns)
    rows = layout.read(sheet, columns, dwelling_type)
    header = columns.find("price", sheet.header, sheet.name) or "price"
    slack = np.where(rows["sales"] < _FEW_SALES, _THIN_SLACK, 1)
    plausible.check_by_code(
        sheet, header, rows["price"], rows["code"], plausible.PRICE, slack=slack, within=within
    )
    return rows.assign(published=bool(layout.publisher))


def _from_dvf(sheet: Sheet, columns: Columns, dwelling_type: str) -> pd.DataFrame:
    price = columns.find("price", sheet.header, sheet.name)
    if dwelling_type != "all" and (price is None or simplify(price) == "prixm2moyen"):
        message = tr(
            "{file} has no price for dwellings of type {dwelling_type!r} alone. Give DVF's single "
            "sales instead, or leave out `dwelling_type`."
        )
        raise InputError(message, file=sheet.name, dwelling_type=dwelling_type)
    return _by_commune(sheet, columns, dwelling_type)


def _by_commune(sheet: Sheet, columns: Columns, _: str) -> pd.DataFrame:
    found = columns.find_all(sheet.header, sheet.name)
    if "price" not in found:
        raise columns.missing("price", sheet.header, sheet.name, tr("in €/m²; or DVF's sales"))
    table, codes = read_keyed(sheet, columns, found)
    figures = pd.DataFrame({"code": codes})
    for name in ("year", "price", "sales"):
        figures[name] = table.numbers(found[name]) if name in found else float("nan")
        table.check_range(found.get(name, name), figures[name], codes)
    check_unique(table, figures[["code", "year"]])
    figures["price"] = figures["price"].where(figures["price"] > 0)
    return figures


PRICE_LAYOUTS: list[Layout[Callable[[Sheet, Columns, str], pd.DataFrame]]] = [
    Layout({}, _by_commune),
    Layout({"dvf_price": "(prixm2moyen|med_prix_m2_).*"}, _from_dvf, "DGFiP (DVF)"),
]
