"""Candidate sites: the user's own layer, or one site per commune."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from nhlp_geo.arguments import positive
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.sites import checks
from nhlp_geo.inputs.sites.columns import warn_of_unused
from nhlp_geo.inputs.sites.communes import commune_prices, find_communes, name_communes
from nhlp_geo.inputs.sites.layouts import as_layer
from nhlp_geo.inputs.sites.roles import read_roles, warn_of_roles
from nhlp_geo.inputs.sites.rules import CEILING, SITE_RULES, site_limits, split_units
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.vector.crs import parse_crs
from nhlp_geo.inputs.vector.places import Places, open_places
from nhlp_geo.inputs.vector.positions import POSITION
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

_SITES = {
    "price": "prix_(de_)?vente_(au_|par_)?m2|(sale|selling)_price_(per_)?(m2|sqm) "
    "prix_?(au_|par_|du_)?m2|price_(per_)?(m2|sqm) prix",
    "cost": "cout_(par_|du_)?logement|cost_per_dwelling cout",
    "role": "",
    "area": "",
}


def site_headers() -> dict[str, str]:
    """Return the usual headers of the sites' columns, those of the rules included."""
    return _SITES | {rule.column: rule.headers for rule in SITE_RULES}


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
        They also place the sites that give only their commune, and pick the rows of Cerema's
        inventory of brownfields.
    dwelling_area, cost_ratio
        A site with no ``cost`` per dwelling gets price × area (m²) × ratio.

    Returns
    -------
    GeoDataFrame
        A copy with ``id``, ``price``, ``cost`` and the layer's other columns. Where they exist,
        ``role`` is candidate, required, excluded or competitor; and ``capacity``,
        ``min_dwellings`` and ``fixed_cost`` are floats, NaN for none. With `communes`, each site
        has its ``commune`` (the code) and ``commune_name``.
    """
    how: dict[str, Any] = {"columns": columns, "crs": crs, "encoding": encoding, "decimal": decimal}
    return open_sites(source, communes, dwelling_area, cost_ratio, needs_price=True, **how)


def open_sites(
    source: Source,
    communes: GeoDataFrame | None = None,
    dwelling_area: float = 60,
    cost_ratio: float = 1,
    *,
    needs_price: bool = False,
    overruled: Callable[[GeoDataFrame], Any] = lambda _: False,
    columns: Mapping[str, str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Do as `read_sites`. Land can be measured with no price, and then gets no cost.

    `overruled` tells which sites the caller will give a role itself: theirs is not in doubt.
    """
    area, ratio = positive("dwelling_area", dwelling_area), positive("cost_ratio", cost_ratio)
    priced = None if communes is None else open_communes(communes)
    outlines = None if priced is None else priced.table.frame
    positions = {name: header for name, header in (columns or {}).items() if name in POSITION}
    places = open_places(
        source,
        "sites",
        site_headers(),
        columns=columns,
        crs=crs,
        encoding=encoding,
        decimal=decimal,
        adapt=lambda table: as_layer(table, outlines, positions, parse_crs(crs)),
    )
    # A frame that carries a record has been read before, or is made of communes.
    first_reading = not Provenance.was_on(source)
    ours, doubts = read_roles(places, first_reading=first_reading)
    if outlines is not None:
        checks.refuse_swapped(places, outlines)
    price = _prices(places, priced)
    if needs_price and np.isnan(price).any():
        places.required("price", tr("in €/m²; `communes` with `prices` can supply it"))
    cost = places.figures("cost")
    cost = np.full(len(price), np.nan) if cost is None else cost
    checks.check_cost(places, np.where(ours, cost, np.nan), price)
    rules = {rule.column: places.figures(rule.column) for rule in SITE_RULES}
    if "area" in places.columns.chosen:
        header = str(places.column("area"))
        places.table.frame[header], unit = split_units(places.table.frame[header], header)
        places.put("area", np.asarray(places.figures("area")) * unit)
    # A capacity that was worked out from the land may fall short of the minimum.
    limits = {} if CEILING in places.table.frame else site_limits(places.table.frame)
    if np.any(crossed := limits.get("min_dwellings", 0) > limits.get("capacity", np.inf)):
        message = tr(
            "{file}: 'min_dwellings' is above 'capacity' for {places}. Lower the one or raise the "
            "other."
        )
        raise InputError(message, file=places.table.name, places=places.named(crossed))
    if first_reading:
        warn_of_unused(places)
        checks.warn_of_odd_costs(places, np.where(ours, cost, np.nan), price)
    checks.warn_of_blanks(places, ours)
    if (fixed := rules["fixed_cost"]) is not None and ratio >= 1:
        checks.warn_of_land_twice(places, ours & np.isnan(cost) & (fixed > 0))
    places.note_headers()
    if not np.isnan(price).any():
        _fill_cost(places, cost, price, area, ratio)
    if doubts:
        warn_of_roles(places, doubts, overruled(places.tidy()))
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
        The communes, with ``id`` (their code), ``cost``, ``commune`` and ``commune_name``.
    """
    places = open_communes(communes, join_prices=("price",))
    places.put("id", places.table.frame["code"])
    name_communes(places, places.table.frame, np.arange(len(places.labels)))
    return read_sites(places.finish(), dwelling_area=dwelling_area, cost_ratio=cost_ratio)


def _prices(places: Places, priced: Places | None) -> Floats:
    """Check the sites' own prices, find their communes, and take the other prices from those."""
    if (price := places.figures("price", positive=True)) is not None:
        checks.check_price(places, price, priced)
    if priced is not None:
        nearest, commune = find_communes(places.table.frame, priced.table.frame)
        places.table.record.absorb(priced.table.record)
        if price is None or np.isnan(price).any():
            price = commune_prices(places, price, priced, nearest)
        name_communes(places, priced.table.frame, commune)
    return np.full(len(places.labels), np.nan) if price is None else price


def _fill_cost(places: Places, cost: Floats, price: Floats, area: float, ratio: float) -> None:
    if not (blank := np.isnan(cost)).any():
        return
    places.put("cost", np.where(blank, price * area * ratio, cost))
    places.table.record.options.update(dwelling_area=area, cost_ratio=ratio)
    times = "" if ratio == 1 else tr(" × {ratio:g}", ratio=ratio)
    some = "" if blank.all() else " (" + places.named(blank) + ")"
    message = tr(
        "A dwelling is taken to cost its price per m² × {area:g} m²{times}{some}: the market price "
        "stands in for land and building."
    )
    places.table.record.note(message, area=area, times=times, some=some)
