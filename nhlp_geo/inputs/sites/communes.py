"""The commune in which each site lies, and the price that it takes from there."""

import re

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import clean_codes
from nhlp_geo.inputs.france.communes import check_joined
from nhlp_geo.inputs.tabular.cells import Floats, as_text
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.inputs.vector.shapes import anchor_points
from nhlp_geo.locale import tr

Indices = NDArray[np.intp]
COMMUNE_CODES = (
    "(code_)?(insee_)?com(m|mune)?(_code)?(_insee)?(?<!^commune)(?<!^comm)|code_de_la_commune"
    "|(code_)?insee(_code)?|codgeo|depcom|codecommune|code_commu"
)
COMMUNE_NAMES = "commune|ville|nom_(de_la_)?com(m|mune)?|com(m|mune)?_(nom|name)|libgeo|libcom"
#: Metres by which a site may miss its commune, since published outlines are simplified.
NEAR = 200


def header_like(patterns: str, frame: pd.DataFrame) -> str | None:
    """Return the first header that fits."""
    return next((c for c in frame.columns if re.fullmatch(patterns, simplify(c))), None)


def stated_codes(sites: pd.DataFrame) -> NDArray[np.str_]:
    """Return the code that each site gives for its commune, or a blank."""
    header = header_like(COMMUNE_CODES, sites) or header_like("commune", sites)
    return np.array(clean_codes(sites[header]).str[:5].tolist() if header else [""] * len(sites))


def find_communes(sites: GeoDataFrame, outlines: GeoDataFrame) -> tuple[Indices, Indices]:
    """Return the outline nearest to each site, and the one that it belongs to; or else -1.

    Near a border, a site belongs to the commune whose code it gives. Outside the outlines, it
    belongs to none if it gives another code.
    """
    metric = outlines.estimate_utm_crs()
    points = np.array(anchor_points(sites).to_crs(metric).array, dtype=object)
    points[~np.isfinite(shapely.bounds(points)).all(axis=1)] = None
    tree = shapely.STRtree(outlines.geometry.to_crs(metric).array)
    nearest, stated = np.full(len(sites), -1), stated_codes(sites)
    (site, found), metres = tree.query_nearest(
        points, max_distance=NEAR, all_matches=False, return_distance=True
    )
    nearest[site] = found
    codes, own = np.array(outlines["code"].str[:5].tolist()), nearest.copy()
    doubtful = (stated[site] != "") & (stated[site] != codes[found])
    own[site[doubtful & (metres > 0)]] = -1
    site = site[doubtful]
    at, found = tree.query(points[site], predicate="dwithin", distance=NEAR)
    agreed = stated[site[at]] == codes[found]
    own[site[at[agreed]]] = found[agreed]
    return nearest, own


def name_communes(places: Places, outlines: pd.DataFrame, at: Indices) -> None:
    """Add each site's ``commune`` and ``commune_name``, beside the user's own columns.

    Where the user has a column ``commune`` of their own, the code is ``commune_code``.
    """
    frame, codes = places.table.frame, outlines["code"].str[:5]
    names = outlines["name"]
    if (codes != outlines["code"]).any():  # IRIS districts
        header = header_like(COMMUNE_NAMES, outlines)
        names = names.where(
            codes == outlines["code"], as_text(outlines[header]) if header else codes
        )
    code, name = ([*column.tolist(), None] for column in (codes, names))
    found = {"commune": [code[i] for i in at], "commune_name": [name[i] for i in at]}
    if "commune" in frame and as_text(frame["commune"]).tolist() != [
        each or "" for each in found["commune"]
    ]:
        found["commune_code"] = found["commune"]
    for column, values in found.items():
        if column not in frame:
            frame[column] = values


def commune_prices(places: Places, own: Floats | None, priced: Places, at: Indices) -> Floats:
    """Give each site without a price that of the commune it lies in."""
    check_joined(priced, join_prices=("price",))
    prices, outlines = priced.required("price", tr("in €/m²"), positive=True), priced.table.frame
    price = np.full(len(places.labels), np.nan) if own is None else own.copy()
    blank = np.isnan(price)
    if (outside := blank & (at < 0)).any():
        message = tr(
            "{file}: no price for {places}, outside every commune. Give them a price, or add their "
            "communes (`departements`)."
        )
        raise InputError(message, file=places.table.name, places=places.named(outside))
    price[blank] = prices[at[blank]]
    sources = np.full(len(price), "own", dtype=object)
    known = list(outlines.get("price_source", ["own"] * len(outlines)))
    sources[blank] = [f"{known[i]}; commune {priced.labels[i]}" for i in at[blank]]
    places.put("price", price)
    places.put("price_source", sources.tolist())
    message = tr("{count:,} of {total:,} sites take the price of their commune.")
    places.table.record.note(message, count=int(blank.sum()), total=len(price))
    return price
