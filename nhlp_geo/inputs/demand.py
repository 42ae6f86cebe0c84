"""Sources of demand: the user's own layer, INSEE's grid, or two segments of each commune."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats, positive, whole_number
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.demand_checks import check_demand
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.france.grid.files import Grid, open_grid
from nhlp_geo.inputs.france.grid.squares import grid_sources
from nhlp_geo.inputs.france.income.model import HOUSEHOLDS_PER_BUYER
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.places import Places, open_places
from nhlp_geo.locale import Option, tr
from nhlp_geo.provenance import Provenance

MAX_SOURCES = 3_000
DEMAND = {
    "demand": "demande|buyers|(nb_|nombre_d_)?(acheteurs|acquereurs)",
    "purchasing_power": "pouvoir_(d_?)?achat(_m2)?|budget_m2|purchasingpower pouvoir_(ac|d_)?",
    "income": "revenus?",
    "distance_weight": "poids_(de_la_)?distance",
}


def read_demand(
    source: Source,
    *,
    communes: GeoDataFrame | None = None,
    buyers: float | None = None,
    max_sources: int | None = None,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Read and check the user's sources of demand, or make them from one of INSEE's grids.

    Parameters
    ----------
    source
        A GIS file (``"file.gpkg|layername=x"`` picks a layer), a table with coordinates or WKT,
        or a frame. Or Filosofi's grid of 200 m or 1 km, as it is published.
    communes
        Those of the study, with the prices of `join_prices`. A grid needs them.
    buyers
        A grid's total, spread by households. By default, 1 % of the households.
    max_sources
        A grid with more squares has them merged, where households are fewest. By default, 3,000.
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
    own = Columns(None, DEMAND, any_unit=True)
    mapped = "purchasing_power" in (columns or ())

    def grid(record: Provenance, departement: str = "") -> Grid | None:
        reading = Reading("demand", own.known, record, encoding, decimal)
        return (
            None
            if mapped
            else open_grid(
                source, reading, columns, departement, partial(own.matches, "purchasing_power")
            )
        )

    if communes is not None and (found := grid(read := Provenance(), _territory(communes))):
        outlines = open_communes(communes, join_prices=("price",))
        outlines.table.record.absorb(Provenance.of(source))
        sources = _from_grid(found, outlines, buyers, max_sources)
        outlines.table.record.absorb(read)
        return outlines.table.record.attach(sources)
    try:
        places = open_places(
            source, "demand", DEMAND, columns=columns, crs=crs, encoding=encoding, decimal=decimal
        )
        _check_figures(places)
    except InputError:
        if found := grid(Provenance()):
            raise InputError(
                "{file} is one of INSEE's grids, whose buyers need the prices of their communes. "
                "Give `communes` and their `prices`, or `departements`.",
                file=found.name,
            ) from None
        raise
    for key, value in (("buyers", buyers), ("max_sources", max_sources)):
        if value is not None:
            when = tr("with your own `demand`")
            raise InputError(
                "{key} has no effect {when}. Leave it out.", key=Option(key), when=when
            )
    places.note_headers()
    check_demand(places)
    return places.finish()


def _check_figures(places: Places) -> None:
    if not places.required("demand", tr("the number of buyers")).any():
        message = tr("{file}: every demand is 0. Give some source buyers.")
        raise InputError(message, file=places.table.name)
    places.required("purchasing_power", tr("what buyers can pay, in €/m²"), positive=True)
    places.figures("income")
    places.figures("distance_weight", most=1)


def _territory(communes: GeoDataFrame) -> str:
    """Return the start of the communes' codes, which tells the overseas départements apart."""
    return str(next(iter(communes.get("code", ())), ""))[:3]


def _from_grid(
    grid: Grid, communes: Places, buyers: float | None, most: int | None
) -> GeoDataFrame:
    record = communes.table.record
    if most is not None:
        most = record.options["max_sources"] = whole_number("max_sources", most, least=1)
    sources = grid_sources(grid, communes, most or MAX_SOURCES)
    households = sources["households"].to_numpy(float)
    sources.insert(3, "demand", _buyers(households, households.sum(), buyers, record))
    return sources


def _buyers(households: Floats, total: float, buyers: float | None, record: Provenance) -> Floats:
    if buyers is not None:
        record.options["buyers"] = float(positive("buyers", buyers))
        return households * (buyers / total)
    # Rounding gives back exactly the demands of a table that states them.
    demand = (households / HOUSEHOLDS_PER_BUYER).round(9)
    record.note("Buyers are taken as 1 % of households: {count:,.0f} in all.", count=demand.sum())
    return demand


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
    demand = _buyers(segments, households.sum(), buyers, record)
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
