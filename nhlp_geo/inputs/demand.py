"""Sources of demand: the user's own layer, or two segments of households per commune."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from nhlp_geo.arguments import positive
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.france.income_model import HOUSEHOLDS_PER_BUYER
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.vector.places import open_places
from nhlp_geo.locale import tr

DEMAND = {
    "demand": "demande|buyers|(nb_|nombre_d_)?(acheteurs|acquereurs)",
    "purchasing_power": "pouvoir_(d_?)?achat(_m2)?|budget_m2|purchasingpower pouvoir_(ac|d_)?",
    "income": "revenus?",
    "distance_weight": "poids_(de_la_)?distance",
}
_DEMAND = DEMAND


def read_demand(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Read and check the user's sources of demand.

    Parameters
    ----------
    source
        A GIS file (``"file.gpkg|layername=x"`` picks a layer), a table with coordinates or WKT,
        or a frame.
    columns
        The file's header for any of our names, as in ``{"demand": "Ménages"}``.
    crs
        The CRS of a layer that has none, or whose own cannot hold its coordinates.
    encoding
        That of a text file that is neither Unicode nor Windows-1252.
    decimal
        The decimal mark, for numbers such as 1,234 that read two ways.

    Returns
    -------
    GeoDataFrame
        A copy with ``id``, ``demand``, ``purchasing_power`` and the layer's other columns.
    """
    places = open_places(
        source, "demand", DEMAND, columns=columns, crs=crs, encoding=encoding, decimal=decimal
    )
    if not places.required("demand", tr("the number of buyers")).any():
        message = tr("{file}: every demand is 0. Give some source buyers.")
        raise InputError(message, file=places.table.name)
    places.required("purchasing_power", tr("what buyers can pay, in €/m²"), positive=True)
    places.figures("income")
    places.figures("distance_weight", most=1)
    places.note_headers()
    return places.finish()


def demand_segments(communes: GeoDataFrame, *, buyers: float | None = None) -> GeoDataFrame:
    """Split each commune's buyers into taxed and untaxed households.

    Untaxed households can pay their commune's price. Taxed ones can pay that price times their
    income over the commune's mean income.

    Parameters
    ----------
    communes
        With the columns that `join_income` and `join_prices` add.
    buyers
        The total, spread by households. By default, 1 % of the households.

    Returns
    -------
    GeoDataFrame
        Two rows a commune, with its shape and columns, and ``id``, ``segment``, ``demand``,
        ``purchasing_power`` and ``income``.
    """
    income_columns = ("households", "taxed_share", "taxed_income", "untaxed_income")
    places = open_communes(communes, join_income=income_columns, join_prices=("price",))
    households = places.required("households", tr("their number"))
    share = places.required("taxed_share", tr("the share of taxed households"), most=1)
    taxed = places.required("taxed_income", tr("their mean income"), positive=True)
    untaxed = places.required("untaxed_income", tr("their mean income"))
    price = places.required("price", tr("in €/m²"), positive=True)
    if not households.any():
        raise InputError("The communes have no households. Check the income table.")
    record = places.table.record
    segments = households[:, None] * np.column_stack([share, 1 - share])
    if buyers is None:
        # Rounding gives back exactly the demands of a table that states them.
        demand = (segments / HOUSEHOLDS_PER_BUYER).round(9)
        message = tr("Buyers are taken as 1 % of households: {count:,.0f} in all.")
        record.note(message, count=demand.sum())
    else:
        demand = segments * (positive("buyers", buyers) / households.sum())
        record.options["buyers"] = float(buyers)
    mean = share * taxed + (1 - share) * untaxed
    ratio = np.divide(taxed, mean, out=np.ones_like(mean), where=mean > 0)
    frame = places.tidy()
    frame = frame.iloc[np.repeat(frame.index, 2)].reset_index(drop=True)
    names = ("taxed", "untaxed")
    return record.attach(
        frame.assign(
            id=[f"{code}-{name}" for code in places.labels for name in names],
            segment=list(names) * len(price),
            demand=demand.ravel(),
            purchasing_power=np.column_stack([price * ratio, price]).ravel(),
            income=np.column_stack([taxed, untaxed]).ravel(),
        )
    )
