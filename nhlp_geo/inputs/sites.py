"""Candidate sites: the user's own layer, or one site per commune."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from nhlp_geo.arguments import positive
from nhlp_geo.errors import InputError
from nhlp_geo.inputs import site_checks
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.roles import read_roles
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.vector.places import Places, open_places
from nhlp_geo.inputs.vector.shapes import anchor_points
from nhlp_geo.provenance import Provenance, french_number

_SITES = {
    "price": "prix_(de_)?vente_(au_|par_)?m2|(sale|selling)_price_(per_)?(m2|sqm) "
    "prix_?(au_|par_|du_)?m2|price_(per_)?(m2|sqm) prix",
    "cost": "cout_(par_|du_)?logement|cost_per_dwelling cout",
    "role": "",
    "capacity": "capacite|max_dwellings|logements_max|max_logements",
    "min_dwellings": "logements_min|min_logements",
    "fixed_cost": "couts?_fixes?",
}
# Metres by which a site may miss every commune, since published outlines are simplified.
_NEAR = 200


def read_sites(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    communes: GeoDataFrame | None = None,
    dwelling_area: float = 60,
    cost_ratio: float = 1,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Read and check the user's candidate sites.

    Parameters
    ----------
    source, columns, crs, encoding, decimal
        As in `read_demand`.
    communes
        Outlines with a ``price``, which sites without one take from the commune they lie in.
    dwelling_area, cost_ratio
        A site with no ``cost`` per dwelling gets price × area (m²) × ratio.

    Returns
    -------
    GeoDataFrame
        A copy with ``id``, ``price``, ``cost`` and the layer's other columns. Where they exist,
        ``role`` is candidate, required, excluded or competitor; and ``capacity``,
        ``min_dwellings`` and ``fixed_cost`` are floats, NaN for none.
    """
    area, ratio = positive("dwelling_area", dwelling_area), positive("cost_ratio", cost_ratio)
    places = open_places(
        source, "sites", _SITES, columns=columns, crs=crs, encoding=encoding, decimal=decimal
    )
    ours = read_roles(places)
    priced = None if communes is None else open_communes(communes)
    if priced is not None:
        site_checks.refuse_swapped(places, priced.table.frame)
    price = places.figures("price", positive=True)
    if price is not None:
        site_checks.check_price(places, price, priced)
    if communes is not None and (price is None or np.isnan(price).any()):
        price = _commune_prices(places, price, communes)
    if price is None or np.isnan(price).any():
        what = "in €/m²; communes= or --communes with --prices can supply it"
        price = places.required("price", what)
    cost, fixed = places.figures("cost"), places.figures("fixed_cost")
    cost = np.full(len(price), np.nan) if cost is None else cost
    site_checks.check_cost(places, np.where(ours, cost, np.nan), price)
    capacity, least = places.figures("capacity"), places.figures("min_dwellings")
    if capacity is not None and least is not None and (least > capacity).any():
        raise InputError(
            f"{places.table.name}: 'min_dwellings' is above 'capacity' for "
            f"{places.named(least > capacity)}. Lower the one or raise the other."
        )
    # A frame that carries a record has been read before, or is made of communes.
    if not Provenance.was_on(source):
        site_checks.warn_of_unused(places)
    site_checks.warn_of_blanks(places, ours, capacity=capacity, fixed_cost=fixed)
    if fixed is not None and ratio >= 1:
        site_checks.warn_of_land_twice(places, ours & np.isnan(cost) & (fixed > 0))
    places.note_headers()
    _fill_cost(places, cost, price, area, ratio)
    return places.finish()


def candidate_sites(
    communes: GeoDataFrame, *, dwelling_area: float = 60, cost_ratio: float = 1
) -> GeoDataFrame:
    """Make each commune a candidate site.

    Parameters
    ----------
    communes
        With the ``price`` that `join_prices` adds.
    dwelling_area, cost_ratio
        A dwelling costs price × area (m²) × ratio, unless the commune has a ``cost`` of its own.

    Returns
    -------
    GeoDataFrame
        The communes, with ``id`` (their code) and ``cost``.
    """
    places = open_communes(communes, join_prices=("price",))
    places.put("id", places.table.frame["code"])
    return read_sites(places.finish(), dwelling_area=dwelling_area, cost_ratio=cost_ratio)


def _fill_cost(places: Places, cost: Floats, price: Floats, area: float, ratio: float) -> None:
    if not (blank := np.isnan(cost)).any():
        return
    places.put("cost", np.where(blank, price * area * ratio, cost))
    some, french = (
        "" if blank.all() else f" ({places.named(blank, fr=fr)})" for fr in (False, True)
    )
    record = places.table.record
    record.options.update(dwelling_area=area, cost_ratio=ratio)
    times, fois = ("", "") if ratio == 1 else (f" × {ratio:g}", f" × {french_number(ratio)}")
    record.note(
        f"A dwelling is taken to cost its price per m² × {area:g} m²{times}{some}: "
        "the market price stands in for land and building.",
        fr=f"Le coût d'un logement est pris égal au prix au m² × {french_number(area)} m²"
        f"{fois}{french} : le prix du marché tient lieu de foncier et de construction.",
    )


def _commune_prices(places: Places, own: Floats | None, communes: GeoDataFrame) -> Floats:
    """Give each site without a price that of the commune it lies in."""
    priced = open_communes(communes, join_prices=("price",))
    prices, outlines = priced.required("price", "in €/m²", positive=True), priced.table.frame
    price = np.full(len(places.labels), np.nan) if own is None else own.copy()
    blank = np.flatnonzero(np.isnan(price))
    metric = outlines.estimate_utm_crs()
    points = anchor_points(places.table.frame.iloc[blank]).to_crs(metric)
    tree = shapely.STRtree(outlines.geometry.to_crs(metric).array)
    site, commune = tree.query_nearest(points.array, max_distance=_NEAR, all_matches=False)
    price[blank[site]] = prices[commune]
    if np.isnan(price).any():
        raise InputError(
            f"{places.table.name}: no price for {places.named(np.isnan(price))}, outside every "
            "commune. Give them a price, or add their communes (departements, --departements)."
        )
    sources = np.full(len(price), "own", dtype=object)
    known = list(outlines.get("price_source", ["own"] * len(outlines)))
    sources[blank[site]] = [f"{known[i]}; commune {priced.labels[i]}" for i in commune]
    places.put("price", price)
    places.put("price_source", sources.tolist())
    record = places.table.record
    record.absorb(priced.table.record)
    record.note(
        f"{len(blank)} of {len(price)} sites take the price of their commune.",
        fr=f"Sites qui prennent le prix de leur commune : {french_number(len(blank), ',d')} sur "
        f"{french_number(len(price), ',d')}.",
    )
    return price
