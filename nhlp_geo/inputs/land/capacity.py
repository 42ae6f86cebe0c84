"""How many dwellings each site can hold."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from nhlp_geo.arguments import number, positive
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.land.areas import are_communes, outline_areas, stated_areas
from nhlp_geo.inputs.land.exclusion import shares_taken
from nhlp_geo.inputs.land.shapes import read_shapes, recorded_path
from nhlp_geo.inputs.sites import open_sites
from nhlp_geo.inputs.sites.rules import CEILING, area_header, square_metres
from nhlp_geo.inputs.tabular.cells import Floats, as_text
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.table import Table, cited
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import name_some, plural, tr
from nhlp_geo.provenance import Provenance

Mask = NDArray[np.bool_]
_HECTARE = 10_000
_DENSITIES = (2, 1000)  # dwellings a hectare, outside which the unit is in doubt
_TINY = 50  # m²: a median plot under it was measured in hectares
_KEYS = ("density", "exclude", "margin", "max_growth")


def buildable(
    sites: Source,
    *,
    density: float | str | None = None,
    exclude: Source | Iterable[Source] = (),
    margin: float = 0,
    max_growth: float | None = None,
    crs: Any = None,
) -> GeoDataFrame:
    """Work out each site's capacity from its land. Competitors are left as they are.

    Parameters
    ----------
    sites
        As `read_sites` takes or gives them, with or without a price. A
        plot's area is that of its outline; a point with an area column counts as a disc.
    density
        Dwellings per hectare: a figure, or the name of a column.
    exclude
        Layers of land not to build on, as paths or frames.
    margin
        Metres to keep from that land.
    max_growth
        Where the sites are communes: the most dwellings, as a share of the households.
    crs
        Of the excluded layers that state none.

    Returns
    -------
    GeoDataFrame
        A copy with ``buildable_area`` (m²) and ``capacity`` (whole dwellings). The capacity that
        the sites had is a ceiling, kept as ``given_capacity``: a second call starts from it.
    """
    if isinstance(exclude, str | os.PathLike | pd.DataFrame):
        exclude = [exclude]
    sources = list(exclude or ())
    if (margin := number("margin", margin)) and not sources:
        raise InputError("`margin` is kept from the land of `exclude`. Give both, or neither.")
    frame = open_sites(sites)
    record = Provenance.of(frame)
    labels = [str(label) for label in frame["id"]]
    places = Places(Table(tr("The sites"), frame, record), Columns(None, {}), labels)
    roles = np.asarray(frame.get("role", ["candidate"] * len(frame)))
    ours, offered = roles != "competitor", np.isin(roles, ["candidate", "required"])
    ceiling = _ceiling(places, ours)
    drawn = outline_areas(frame)
    communes = are_communes(frame, drawn)
    plots = ours & ~communes
    if (density is not None or sources) and not plots.any():
        raise InputError(
            "`density` and `exclude` are for plots, but these sites are whole communes. Give your "
            "plots as `sites`, or cap each commune with `max_growth`."
        )
    area = np.where(plots, _areas(places, drawn, plots), np.nan)
    left = _share_left(places, area, plots, sources, margin, crs) if sources else np.ones(len(area))
    area = (area * left).round()
    bare = plots & (left < 1) & ((area == 0) | (np.isnan(area) & (left < 0.5)))
    limit = np.where(bare, 0, np.nan)
    if (bare & offered).any():
        say = record.warn if (bare & (roles == "required")).any() else record.note
        say(tr("Land: none is left to build on for {places}.", places=places.named(bare & offered)))
    if density is not None:
        limit = np.fmin(limit, area * _densities(places, density) / _HECTARE)
        limit[_unknown(places, plots & np.isnan(limit) & np.isnan(ceiling), plots, offered)] = 0
    elif (cut := offered & (left < 0.99) & ~bare).any():
        record.warn(
            "Land: part of {places} is excluded, which lowers no capacity without a `density`.",
            places=places.named(cut),
        )
    if max_growth is not None:
        limit = np.fmin(limit, _growth(places, max_growth, ours & communes))
    capacity = np.fmin(np.floor(limit + 1e-9), ceiling)
    frame["buildable_area"], frame[CEILING] = area, ceiling
    frame["capacity"] = capacity
    _sum_up(places, offered, limited=offered & (ceiling < limit - 1))
    return record.attach(frame)


def _ceiling(places: Places, ours: Mask) -> Floats:
    """Return the user's own capacities, and forget what an earlier call made of them."""
    frame, record = places.table.frame, places.table.record
    capacity = np.asarray(frame.get("capacity", np.full(len(frame), np.nan)), dtype=float)
    if CEILING not in frame:
        return capacity
    record.options = {key: value for key, value in record.options.items() if key not in _KEYS}
    record.inputs = [entry for entry in record.inputs if entry["role"] != "exclude"]
    for said in (record.notes, record.warnings):
        said[:] = [text for text in said if not text.startswith("Land: ")]
    record.warn(
        "Land: these capacities had been worked out before, and are worked out afresh: the earlier "
        "density, exclusions and edits no longer count. Your own ceilings go in column {column!r}.",
        column=CEILING,
    )
    return np.where(ours, _figures(places, CEILING), capacity)


def _figures(places: Places, header: str) -> Floats:
    values: Floats = places.table.numbers(header, places.labels).to_numpy()
    places.table.check_range(header, values, places.labels)
    return values


def _areas(places: Places, drawn: Floats, plots: Mask) -> Floats:
    frame, record = places.table.frame, places.table.record
    stated, header = stated_areas(frame), area_header(frame.columns)
    if header is not None and (used := plots & np.isnan(drawn) & ~np.isnan(stated)).any():
        message = tr("Land: column {header!r} gives the area of the points, each taken as a disc.")
        record.note(message, header=header)
        if square_metres(header) == 1 and np.median(stated[used]) < _TINY:
            record.warn(
                "Land: column {header!r} is read as m², but most plots would have under {tiny}. If "
                "it holds hectares, name it surface_ha.",
                header=header,
                tiny=_TINY,
            )
    if header is not None:
        cells = as_text(frame[header])
        unread = plots & np.isnan(drawn) & np.isnan(stated) & (cells != "").to_numpy(bool)
        if found := [cited(cells.iloc[i], places.labels[i]) for i in np.flatnonzero(unread)]:
            record.warn(
                "Land: no area can be read in column {header!r} from {found}. Write a figure above "
                "0, with m² or ha if need be.",
                header=header,
                found=name_some(found),
            )
    return np.where(np.isnan(drawn), stated, drawn)


def _share_left(
    places: Places, area: Floats, plots: Mask, sources: list[Source], margin: float, crs: Any
) -> Floats:
    frame, record = places.table.frame, places.table.record
    layers = [read_shapes(source, "exclude", record, crs) for source in sources]
    files = [recorded_path(s, "exclude") for s in sources if not isinstance(s, pd.DataFrame)]
    record.options.update(exclude=files or None, margin=margin or None)
    for rank, (layer, source) in enumerate(zip(layers, sources, strict=True), 1):
        if isinstance(source, pd.DataFrame):
            layer.name = tr("layer {rank}", rank=rank)
    taken = shares_taken(frame.geometry[plots], area[plots], layers, margin, record)
    around = tr(" with its margin of {margin:g} m", margin=margin) if margin else ""
    for rank, (layer, shares) in enumerate(zip(layers, taken, strict=True)):
        message = plural(
            "Land: {file}{around} takes {hectares:,.2f} ha from {count:,} plot{more}.",
            "Land: {file}{around} takes {hectares:,.2f} ha from {count:,} plots{more}.",
            int((shares > 1e-9).sum()),
            file=layer.name,
            around=around,
            hectares=np.nansum(shares * area[plots]) / _HECTARE,
            more=tr(", beyond what the layers before it took") if rank else "",
        )
        record.note(message)
    left = np.ones(len(frame))
    left[plots] = (1 - taken.sum(axis=0)).clip(0)
    return left


def _densities(places: Places, density: float | str) -> Floats:
    frame, record = places.table.frame, places.table.record
    if isinstance(density, str):
        headers = [str(header) for header in frame.columns if header != "geometry"]
        alike = (header for header in headers if simplify(header) == simplify(density))
        if (header := density if density in headers else next(alike, None)) is None:
            raise unknown_choice(tr("column for `density`"), density, headers)
        values, record.options["density"] = _figures(places, header), density
    else:
        record.options["density"] = positive("density", density)
        values = np.full(len(frame), density, dtype=float)
    if (odd := (values > 0) & ((values < _DENSITIES[0]) | (values > _DENSITIES[1]))).any():
        record.warn(
            "Land: a `density` of {value:g} is unlikely in dwellings per hectare: see {places}. "
            "Houses are about 20, and blocks of flats 100.",
            value=values[odd][0],
            places=places.named(odd),
        )
    return values


def _unknown(places: Places, unknown: Mask, plots: Mask, offered: Mask) -> Mask:
    """Name the plots whose capacity nothing tells, which would otherwise have no limit."""
    if (unknown == plots).all():
        raise InputError(
            "No plot has both an area and a `density`. Draw their outlines, or add a column area "
            "in m²; if it has another header, give `site_columns=area=...`."
        )
    if (unknown & offered).any():
        places.table.record.warn(
            "Land: {places} lack an area or a density, and so get no dwelling. Fill it in, or give "
            "them a capacity.",
            places=places.named(unknown & offered),
        )
    return unknown


def _growth(places: Places, max_growth: float, communes: Mask) -> Floats:
    share = number("max_growth", positive("max_growth", max_growth), most=1)
    if not communes.any():
        raise InputError(
            "`max_growth` is for sites that are whole communes, with their households. For plots, "
            "give a `density`, and limit each commune with `quotas`."
        )
    frame = places.table.frame
    households = _figures(places, "households") if "households" in frame else np.nan
    if (unknown := communes & np.isnan(households)).any():
        raise InputError(
            "`max_growth` needs the households of {places}. Give `income`, or a column households.",
            places=places.named(unknown),
        )
    places.table.record.options["max_growth"] = share
    return np.where(communes, share * households, np.nan)


def _sum_up(places: Places, offered: Mask, limited: Mask) -> None:
    frame, record = places.table.frame, places.table.record
    capacity = frame["capacity"].to_numpy()
    if limited.any():
        message = tr("Land: the capacity that you gave is the lower, and holds, for {places}.")
        record.note(message, places=places.named(limited))
    least = np.asarray(frame.get("min_dwellings", 0), dtype=float)
    if (small := offered & (capacity > 0) & (capacity < least)).any():
        message = tr("Land: too little is left for the min_dwellings of {places}: they stay shut.")
        record.warn(message, places=places.named(small))
    if not np.isnan(capacity[offered]).any():
        record.note(
            "Land: the sites can hold {dwellings:,.0f} dwellings, on {count:,} of the {total:,}.",
            dwellings=capacity[offered & ~small].sum(),
            count=int((offered & ~small & (capacity > 0)).sum()),
            total=int(offered.sum()),
        )
