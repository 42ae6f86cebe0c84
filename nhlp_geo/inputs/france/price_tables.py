"""Read a table of prices by commune: DVF's indicators or statistics, or the user's own."""

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import CODE_HEADERS
from nhlp_geo.inputs.france.keyed import (
    SCALE,
    YEAR,
    check_range,
    check_scale,
    check_unique,
    read_keyed,
)
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.tables import Sheet

_PUBLISHED = ("prixm2moyen", "med_prix_m2_")
_LIKELY = (100, 60_000)
_KINDS = {"all": "apt_maison", "house": "maison", "flat": "appartement", "new": "neuf"}


def price_columns(dwelling_type: str) -> Columns:
    """Return the columns of a price table, for one kind of dwelling."""
    kind = _KINDS[dwelling_type]
    return Columns(
        "--price-columns",
        {
            "code": CODE_HEADERS,
            "price": f"med_prix_m2_(whole_)?{kind} prixm2moyen "
            "prix_?(au_|par_|du_)?m2|price_(per_)?(m2|sqm) "
            "prix_(moyen_|median_)?(au_)?m2(_moyen|_median)? prix",
            "sales": f"nb_ventes_(whole_)?{kind} nb_mutations (nb_|nombre_de_)?ventes",
            "scale": SCALE,
            "year": YEAR,
        },
    )


def read_prices(sheet: Sheet, columns: Columns, dwelling_type: str) -> pd.DataFrame:
    """Return ``code``, ``year``, ``price``, ``sales`` and ``published``; NaN where unknown."""
    found = columns.find_all(sheet.header, sheet.name)
    published = any(simplify(header).startswith(_PUBLISHED) for header in sheet.header)
    mixed = simplify(found.get("price", "")) == "prixm2moyen" or "price" not in found
    if dwelling_type != "all" and published and mixed:
        raise InputError(
            f"{sheet.name} has no price for dwellings of type {dwelling_type!r} alone. Give DVF's "
            "single sales instead, or leave out dwelling_type (--dwelling-type)."
        )
    if "price" not in found:
        raise columns.missing("price", sheet.header, sheet.name, "in €/m²; or DVF's sales")
    table, codes = read_keyed(sheet, columns, found)
    figures = pd.DataFrame({"code": codes})
    for name in ("year", "price", "sales"):
        figures[name] = table.numbers(found[name]) if name in found else float("nan")
        check_range(table, found.get(name, name), figures[name], codes)
    check_unique(table, figures[["code", "year"]])
    check_scale(table, found["price"], figures["price"], _LIKELY, "€/m²")
    figures["price"] = figures["price"].where(figures["price"] > 0)
    return figures.assign(published=published)
