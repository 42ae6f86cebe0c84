"""What every map shows of a plan: places, the sites that are open, and the flows between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from nhlp_geo.outputs.labels import names, site_labels
from nhlp_geo.outputs.view import PlanView, is_allocation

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
        price_estimated, access, pressure.
    sources
        key, name, place, segment, demand, purchasing_power, income, mean_distance, access,
        commune (else the name), commune_key.
    sites
        key (the id as text), name, place, x, y, role (or "no_room"), selected, price,
        price_estimated, dwellings (whole in an allocation), spending, capacity, buildable_area,
        pressure, commune, commune_key, where (the commune, unless it is the site's own name),
        title (name and where).
    flows
        source, place, site, share, buyers, distance, line.
    """

    places: pd.DataFrame
    sources: pd.DataFrame
    sites: pd.DataFrame
    flows: pd.DataFrame
    allocation: bool = False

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
        if self.allocation:  # whose smallest flows may be left out
            return self.sites["mean_distance"].dropna()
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
    # A user's own column may bear the name of an allocation's result.
    allocation = is_allocation(view.summary)
    sources["access"] = _numbers(demand, "access") if allocation else np.nan
    sources = sources.assign(**_home_communes(demand, sources))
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
    listed["buildable_area"] = _numbers(sites, "buildable_area")
    for name in ("pressure", "mean_distance"):
        listed[name] = _numbers(sites, name) if allocation else np.nan
    if allocation:
        listed["dwellings"] = listed["dwellings"].mask(
            listed["selected"], _numbers(sites, "whole_dwellings")
        )
        empty = (listed["role"] == "candidate") & ~listed["selected"] & (listed["capacity"] < 1)
        listed.loc[empty, "role"] = "no_room"
    listed = listed.assign(**_site_communes(view, listed, sources))
    places = _places(sources, listed).assign(
        outline=[_polygons(outline) for outline in outlines], x=xy[:, 0], y=xy[:, 1]
    )
    return MapContent(places, sources, listed, flows, allocation)


def mean_access(sources: pd.DataFrame, groups: pd.Series) -> pd.Series:
    """Average the homes within reach by group as the objective does: in logarithms, by buyers."""
    # Where no source has buyers, each counts alike.
    weight = sources["demand"] + 1e-12
    logs = weight * np.log(sources["access"].clip(lower=np.finfo(float).tiny))
    return np.exp(logs.groupby(groups).sum(min_count=1) / weight.groupby(groups).sum())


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
    places = rows.groupby("place")[
        ["name", "price", "price_estimated", "median_income", "pressure"]
    ].first()
    places = places.assign(
        name=sources.groupby("place")["name"].first().combine_first(places["name"]),
        price_estimated=places["price_estimated"] == 1,
        buyers=np.bincount(sources["place"], sources["demand"], len(places)),
        access=mean_access(sources, sources["place"]),
        is_source=places.index.isin(sources["place"]),
        is_site=places.index.isin(sites["place"]),
    )
    # Where the segments' mean stands in for every median, it must not be shown as one.
    earned = np.bincount(sources["place"], sources["demand"] * sources["income"], len(places))
    if np.isclose(earned, places["median_income"] * places["buyers"])[places["is_source"]].all():
        places["median_income"] = np.nan
    return places.reset_index(drop=True)


def _home_communes(demand: pd.DataFrame, sources: pd.DataFrame) -> dict[str, pd.Series]:
    """Name each source's commune. Where none is given, a place stands for one."""
    given = pd.Series(_texts(demand, "commune_name", ""))
    code = pd.Series(_texts(demand, "commune", ""))
    return {
        "commune": given.where(given != "", sources["name"]),
        "commune_key": (code + given).where(given != "", sources["place"].map(str)),
    }


def _site_communes(view: PlanView, sites: pd.DataFrame, sources: pd.DataFrame) -> dict[str, Any]:
    """Name each site's commune: as given, else after the named source in which it lies."""
    name = np.array(_texts(view.sites, "commune_name", ""), dtype=object)
    key = np.array(_texts(view.sites, "commune", ""), dtype=object) + name
    if (name == "").any() and {"name", "commune_name"} & set(view.demand):
        homes = sources.drop_duplicates("place")
        tree = shapely.STRtree(np.asarray(view.demand.geometry.array)[homes.index])
        site, home = tree.query(shapely.points(sites[["x", "y"]].to_numpy()), "intersects")
        site, found = site[name[site] == ""], homes.iloc[home[name[site] == ""]]
        name[site], key[site] = found["commune"], found["commune_key"]
    where = pd.Series(np.where(name == np.array(names(view.sites), dtype=object), "", name))
    return {
        "commune": name,
        "commune_key": np.where(name == "", None, key),
        "where": where,
        "title": sites["name"].where(where == "", sites["name"] + " (" + where + ")"),
    }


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
