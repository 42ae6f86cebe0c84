"""What the page's scripts are given: strict JSON, in which users' text is only ever a value."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xyzservices.providers
from geopandas import GeoSeries
from numpy.typing import ArrayLike

from nhlp_geo.outputs import headline_figures, palette
from nhlp_geo.outputs.maps import content as maps
from nhlp_geo.outputs.maps.content import MapContent, map_content
from nhlp_geo.outputs.maps.extent import covering, plan_extent
from nhlp_geo.outputs.maps.marks import (
    COMPETITOR_MARK,
    FULL_LABELS,
    READABLE_CANDIDATES,
    READABLE_SITES,
    Mark,
    site_label,
    site_marks,
)
from nhlp_geo.outputs.maps.web.geometry import PRECISION, in_degrees, packed_line, packed_outline
from nhlp_geo.outputs.maps.web.panel import panel
from nhlp_geo.outputs.maps.web.text import TEXT
from nhlp_geo.outputs.units import unit_of
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

_OUTLINE_VERTICES = 200_000
_ROUTE_VERTICES = 25_000
_FLOWS_PER_SITE = 40
_CANDIDATES = ("name", "where", "place", "role", "selected")
#: Shares are whole numbers of this fraction.
_SHARE_UNITS = 100_000

Json = dict[str, Any]
#: Outlines in degrees, by their CRS and their WKB.
Outlines = dict[tuple[str, bytes], Any]


def payload(plans: Mapping[str, PlanView], say: Wording) -> Json:
    """Describe the plans. They share one list of outlines, and one scale for each theme."""
    contents = [map_content(view) for view in plans.values()]
    marks = site_marks(contents)
    outlines: Outlines = {}
    described: list[Json] = [
        panel(label, view, content, say)
        | _places(content, view.sites.crs, outlines)
        | _market(content, marks, unit_of(view.summary), say)
        | {"lines": _lines(content, view.sites.crs)}
        for (label, view), content in zip(plans.items(), contents, strict=True)
    ]
    points = [shapely.multipoints(np.c_[p["places"]["lng"], p["places"]["lat"]]) for p in described]
    west, south, east, north = shapely.total_bounds([*outlines.values(), *points]).tolist()
    return {
        "lang": say.lang,
        "text": {key: say(text) for key, text in TEXT.items()},
        "credits": headline_figures.data_credits((view.summary for view in plans.values()), say),
        "tiles": xyzservices.providers.GeoportailFrance.plan.build_url(),
        "colours": {
            "land": palette.LAND,
            "noData": palette.NO_DATA,
            "spare": palette.SPARE_SITE,
            "competitor": palette.COMPETITOR,
        },
        "precision": PRECISION,
        "shareUnits": _SHARE_UNITS,
        "readableFlows": maps.READABLE_FLOWS,
        "dominantRatio": maps.DOMINANT_RATIO,
        "readableCandidates": READABLE_CANDIDATES,
        "fullLabels": FULL_LABELS,
        "readableSites": READABLE_SITES,
        "bounds": [[south, west], [north, east]],
        "near": _near(contents, [view.sites.crs for view in plans.values()]),
        "scales": _scales(contents, [unit_of(view.summary) for view in plans.values()]),
        "outlines": [packed_outline(shape) for shape in outlines.values()],
        "plans": described,
    }


def _near(contents: list[MapContent], systems: list[Any]) -> list[list[float]] | None:
    """Return the corners, latitude first, of the view on the chosen sites of every plan."""

    def corners(content: MapContent, crs: Any) -> Any:
        if (extent := plan_extent(content)) is None:
            return None
        box = GeoSeries([shapely.box(*extent.ravel())], crs=crs).to_crs(4326)
        return box.total_bounds.reshape(2, 2)[:, ::-1]

    near = covering(map(corners, contents, systems))
    return None if near is None else list(near.tolist())


def _outline_rows(outlines: pd.Series, crs: Any, stored: Outlines) -> list[int | None]:
    """Store the outlines that no plan has shown yet, and return the row of each, or None."""
    system = str(crs)
    keys = [wkb and (system, wkb) for wkb in shapely.to_wkb(outlines.to_numpy())]
    new = {k: o for k, o in zip(keys, outlines, strict=True) if k and k not in stored}
    shapes = in_degrees(list(new.values()), crs, most_vertices=_OUTLINE_VERTICES)
    stored.update(zip(new, shapes, strict=True))
    rows = {key: row for row, key in enumerate(stored)}
    return [rows.get(key) for key in keys]


def _places(content: MapContent, crs: Any, outlines: Outlines) -> Json:
    places = content.places
    points = GeoSeries.from_xy(places["x"], places["y"], crs=crs).to_crs(4326)
    columns = {
        "name": places["name"].tolist(),
        "outline": _outline_rows(places["outline"], crs, outlines),
        "estimated": places["price_estimated"].astype(int).tolist(),
        "lat": _rounded(points.y, 5),
        "lng": _rounded(points.x, 5),
    }
    for name, column in (("price", "price"), ("median", "median_income")):
        # null is a gap in the data, and false a place that the measure does not apply to.
        values = zip(_rounded(places[column]), content.applies(column), strict=True)
        columns[name] = [value if applies else False for value, applies in values]
    return {"places": columns}


def _market(content: MapContent, marks: Mapping[str, Mark], unit: str, say: Wording) -> Json:
    sources, sites, flows = content.sources, content.sites, content.flows
    segment, segments = pd.factorize(sources["segment"])
    opened = content.opened.index
    # Each source lists the sites that it sends buyers to: a column, a share, a column...
    shares: list[list[int]] = [[] for _ in sources.index]
    units = (flows["share"].fillna(0) * _SHARE_UNITS).round().astype(int)
    for source, column, share in zip(
        flows["source"], opened.get_indexer(flows["site"]).tolist(), units, strict=True
    ):
        shares[source] += [column, share] if share else []
    expected = flows["share"] @ sources["demand"].to_numpy()[flows["source"]]
    mean_distance = content.mean_distances()

    def described(site: Any) -> Json:
        mark = marks[site.key] if site.selected else COMPETITOR_MARK
        return asdict(mark) | {
            "ink": mark.ink,
            "key": site.key,
            "name": site.name,
            "where": site.where,
            "label": site_label(site, say, counted=content.allocation),
            "brief": site_label(site, say, counted=content.allocation, brief=True),
            "capacity": _rounded([site.capacity])[0],
            "pressure": _rounded([site.pressure], 2)[0],
            "place": int(site.place),
            "role": site.role,
            "ours": bool(site.selected),
            "dwellings": round(float(np.nan_to_num(site.dwellings)), 2),
            "price": say.price(site.price),
            "estimated": bool(site.price_estimated),
            "spending": say.euros(site.spending),
            "distance": say.distance(mean_distance.get(site.Index), unit),
        }

    offered = sites[sites["role"] != "competitor"]
    return {
        "segments": [say.term("segment", name) for name in segments],
        "sources": {
            "place": sources["place"].tolist(),
            "segment": segment.tolist(),
            "buyers": _rounded(sources["demand"], 4),
            "power": _rounded(sources["purchasing_power"]),
            "income": _rounded(sources["income"]),
            "distance": _rounded(sources["mean_distance"], 2),
            "access": [float(f"{a:.4g}") if a > 0 else None for a in sources["access"]],
            "shares": shares,
        },
        # An allocation may house fewer buyers than there are, or more.
        "housed": float(flows["buyers"].sum() / expected) if content.allocation else 1,
        "open": [described(site) for site in sites.loc[opened].itertuples()],
        "candidates": {name: offered[name].tolist() for name in _CANDIDATES}
        | {name: _rounded(offered[name]) for name in ("price", "capacity")}
        | {"pressure": _rounded(offered["pressure"], 2)},
    }


def _lines(content: MapContent, crs: Any) -> list[Json]:
    """Keep the flows that may be drawn: the first of all, and each site's own first."""
    moves = content.ranked_flows()
    first = np.arange(len(moves)) < 2 * maps.READABLE_FLOWS
    moves = moves[first | (moves.groupby("site").cumcount() < _FLOWS_PER_SITE)]
    routed = shapely.get_num_coordinates(moves["line"].to_numpy()) > 2
    routes = in_degrees(moves["line"].to_numpy(), crs, most_vertices=_ROUTE_VERTICES)
    site = content.opened.index.get_indexer(moves["site"])
    return [
        {"place": int(place), "site": int(to)} | ({"route": packed_line(route)} if bent else {})
        for place, to, route, bent in zip(moves["place"], site, routes, routed, strict=True)
    ]


def _scales(contents: list[MapContent], units: list[str]) -> Json:
    """Class each theme and unit once, so that plans and segments can be compared by colour."""
    places = pd.concat(content.places for content in contents)
    sources = pd.concat(content.sources for content in contents)
    scales = {
        "price": palette.classes(places["price"], "price"),
        "median": palette.classes(places["median_income"], "income"),
        "income": palette.classes(sources["income"], "income"),
        "power": palette.classes(sources["purchasing_power"], "power"),
        "access": palette.classes(places["access"], "access"),
        "pressure": palette.classes(places["pressure"], "pressure"),
    }
    for unit in dict.fromkeys(units):
        alike = [
            content.sources for content, own in zip(contents, units, strict=True) if own == unit
        ]
        scales[unit] = palette.classes(pd.concat(alike)["mean_distance"], "distance", digits=1)
    return {name: scale and asdict(scale) for name, scale in scales.items()}


def _rounded(values: ArrayLike, digits: int = 0) -> list[float | None]:
    numbers = np.asarray(values, dtype=float).tolist()
    return [None if value != value else round(value, digits or None) for value in numbers]
