"""What every map shows of a plan: places, the sites that are open, and the flows between them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from nhlp_geo.outputs.labels import names, site_labels
from nhlp_geo.outputs.palette import COMPETITOR, SITE_COLOURS, SPARE_SITE, ink_on
from nhlp_geo.outputs.view import PlanView

#: How many flows a reader can follow on one map.
READABLE_FLOWS = 70
#: A flow this many times the median one would make the others hairlines, if widths were to scale.
DOMINANT_RATIO = 10


@dataclass(frozen=True)
class MapContent:
    """Plain tables, in the CRS of the plan's layers. Each is indexed from 0.

    Attributes
    ----------
    places
        One row per distinct geometry, which several sources and sites may share: name, outline
        (None for a point), x, y, buyers, is_source, is_site, price, median_income,
        price_estimated.
    sources
        key, name, place, segment, demand, purchasing_power, income, mean_distance.
    sites
        key (the id as text), name, place, x, y, role, selected, price, price_estimated,
        dwellings, spending, capacity.
    flows
        source, place, site, share, buyers, distance, line.
    """

    places: pd.DataFrame
    sources: pd.DataFrame
    sites: pd.DataFrame
    flows: pd.DataFrame

    @property
    def chosen(self) -> pd.DataFrame:
        """Our sites, the largest first."""
        return _largest_first(self.sites[self.sites["selected"]])

    @property
    def competitors(self) -> pd.DataFrame:
        """The competitors' sites, the largest first."""
        return _largest_first(self.sites[self.sites["role"] == "competitor"])

    @property
    def opened(self) -> pd.DataFrame:
        """Our sites, then the competitors'."""
        return pd.concat([self.chosen, self.competitors])

    def ranked_flows(self) -> pd.DataFrame:
        """List who changes place, all segments together: place, site, buyers, line.

        Every map draws the first rows, as many as it has room for. They are the largest flows,
        but up to half are shared out between the sites, so that none seems to draw nobody.
        """
        pairs = self.flows.groupby(["place", "site"], as_index=False)
        moves = pairs.agg(buyers=("buyers", "sum"), line=("line", "first"))
        away = moves["place"] != self.sites["place"].to_numpy()[moves["site"]]
        moves = moves[away & (moves["buyers"] > 0)]
        moves = moves.sort_values("buyers", ascending=False, kind="stable")
        turn = 2 * moves["site"].nunique() * moves.groupby("site").cumcount().to_numpy()
        return moves.iloc[np.minimum(np.arange(len(moves)), turn).argsort(kind="stable")]

    def mean_distances(self) -> pd.Series:
        """Return how far the buyers of each open site come, by row of `sites`."""
        flows = self.flows
        travelled = (flows["buyers"] * flows["distance"]).groupby(flows["site"]).sum()
        return travelled / flows["buyers"].groupby(flows["site"]).sum()

    def applies(self, column: str) -> NDArray[np.bool_]:
        """Tell at which places a missing value is a gap in the data.

        A parcel has no median income, and lacks nothing. A commune without one does.
        """
        known = self.places[column].notna()
        applies = np.zeros(len(known), dtype=bool)
        for kind in ("is_source", "is_site"):
            if (known & self.places[kind]).any():
                applies |= self.places[kind].to_numpy()
        return applies


@dataclass(frozen=True)
class Mark:
    """How a site is drawn, the same in every plan and every output."""

    number: int | None
    colour: str

    @property
    def ink(self) -> str:
        """The colour of the number."""
        return ink_on(self.colour)


COMPETITOR_MARK = Mark(None, COMPETITOR)


def map_content(view: PlanView) -> MapContent:
    """Gather what is drawn of a plan."""
    demand, sites = view.demand, view.sites
    shapes = shapely.force_2d(np.concatenate([demand.geometry.array, sites.geometry.array]))
    place, _ = pd.factorize(shapely.to_wkb(shapes))
    homes, plots = place[: len(demand)], place[len(demand) :]
    flows = _flows(view, homes)
    outlines = shapes[np.unique(place, return_index=True)[1]]
    xy = _anchors(outlines, flows, plots)
    measures = ("demand", "purchasing_power", "income", "mean_distance", "price", "median_income")
    sources = pd.DataFrame(
        {"key": _keys(demand["id"]), "name": names(demand), "place": homes}
        | {"segment": _texts(demand, "segment", "all"), "price_estimated": _estimated(demand)}
        | {column: _numbers(demand, column) for column in measures}
    )
    listed = pd.DataFrame(
        {
            "key": _keys(sites["id"]),
            "name": site_labels(sites),
            "place": plots,
            "x": xy[plots, 0],
            "y": xy[plots, 1],
            "role": _texts(sites, "role", "candidate"),
            "selected": sites["selected"].to_numpy(dtype=bool),
            "price_estimated": _estimated(sites),
        }
        | {
            name: _numbers(sites, name)
            for name in ("price", "median_income", "dwellings", "spending", "capacity")
        }
    )
    places = _places(sources, listed).assign(
        outline=[_polygons(outline) for outline in outlines], x=xy[:, 0], y=xy[:, 1]
    )
    return MapContent(places, sources, listed, flows)


def site_marks(contents: Iterable[MapContent]) -> Mapping[str, Mark]:
    """Give each chosen site a number, and a colour that no other site of its plans has."""
    plans = [list(content.chosen["key"]) for content in contents]
    marks: dict[str, Mark] = {}
    for key in dict.fromkeys(key for plan in plans for key in plan):
        beside = {marks[k].colour for plan in plans if key in plan for k in plan if k in marks}
        used = {mark.colour for mark in marks.values()}
        free = [colour for colour in SITE_COLOURS if colour not in beside]
        marks[key] = Mark(len(marks) + 1, min(free, key=used.__contains__, default=SPARE_SITE))
    return marks


def _anchors(outlines: NDArray[Any], flows: pd.DataFrame, plots: NDArray[np.intp]) -> NDArray[Any]:
    """Put each place's symbols where its distances were measured from, so that flows meet them."""
    xy: NDArray[Any] = shapely.get_coordinates(shapely.point_on_surface(outlines))
    for end, rows in ((-1, plots[flows["site"]]), (0, flows["place"].to_numpy())):
        reached, first = np.unique(rows, return_index=True)
        ends = shapely.get_point(flows["line"].to_numpy()[first], end)
        xy[reached[~shapely.is_missing(ends)]] = shapely.get_coordinates(ends)
    return xy


def _places(sources: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Merge what shares a geometry. A site's figures come before a source's."""
    rows = pd.concat([sites, sources])
    rows["price_estimated"] = rows["price_estimated"].astype(float).where(rows["price"].notna())
    places = rows.groupby("place")[["name", "price", "price_estimated", "median_income"]].first()
    places = places.assign(
        name=sources.groupby("place")["name"].first().combine_first(places["name"]),
        price_estimated=places["price_estimated"] == 1,
        buyers=np.bincount(sources["place"], sources["demand"], len(places)),
        is_source=places.index.isin(sources["place"]),
        is_site=places.index.isin(sites["place"]),
    )
    # Where the segments' mean stands in for every median, it must not be shown as one.
    earned = np.bincount(sources["place"], sources["demand"] * sources["income"], len(places))
    if np.isclose(earned, places["median_income"] * places["buyers"])[places["is_source"]].all():
        places["median_income"] = np.nan
    return places.reset_index(drop=True)


def _estimated(frame: pd.DataFrame) -> list[bool]:
    return ["estimated" in origin for origin in _texts(frame, "price_source", "")]


def _flows(view: PlanView, homes: NDArray[np.intp]) -> pd.DataFrame:
    flows = view.flows
    source = pd.Index(_keys(view.demand["id"])).get_indexer(_keys(flows["demand_id"]))
    site = pd.Index(_keys(view.sites["id"])).get_indexer(_keys(flows["site_id"]))
    return pd.DataFrame(
        {"source": source, "place": homes[source], "site": site}
        | {column: _numbers(flows, column) for column in ("share", "buyers", "distance")}
        | {"line": np.asarray(flows.geometry.array)}
    )


def _polygons(shape: Any) -> Any:
    """Keep the surfaces of a geometry. A repaired outline may hold stray lines as well."""
    if shape.geom_type == "GeometryCollection":
        parts = shapely.get_parts(shapely.get_parts(shape))
        shape = shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])
    return shape if shape.geom_type.endswith("Polygon") and not shape.is_empty else None


def _largest_first(sites: pd.DataFrame) -> pd.DataFrame:
    return sites.sort_values("dwellings", ascending=False, kind="stable")


def _keys(ids: pd.Series) -> list[str]:
    return [str(key) for key in ids.tolist()]


def _texts(frame: pd.DataFrame, column: str, default: str) -> list[str]:
    if column not in frame:
        return [default] * len(frame)
    values = zip(frame[column].tolist(), frame[column].isna(), strict=True)
    return [default if missing else str(value) for value, missing in values]


def _numbers(frame: pd.DataFrame, column: str) -> NDArray[np.float64]:
    if column not in frame:
        return np.full(len(frame), np.nan)
    values = pd.to_numeric(frame[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)
