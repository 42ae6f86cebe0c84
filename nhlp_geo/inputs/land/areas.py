"""Each plot's area, from its outline or from a column."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from nhlp_geo.inputs.france.codes import clean_codes
from nhlp_geo.inputs.land.shapes import planes, projected
from nhlp_geo.inputs.sites.rules import area_header, split_units
from nhlp_geo.inputs.tabular.cells import Floats, as_text, parse_numbers

_SMALLEST_COMMUNE = 30_000  # m²


def plot_areas(sites: GeoDataFrame) -> Floats:
    """Return each site's m²: its outline's, or else those of an area column.

    It is NaN where neither tells, and where the site is a whole commune.
    """
    drawn = outline_areas(sites)
    areas = np.where(np.isnan(drawn), stated_areas(sites), drawn)
    return np.where(are_communes(sites, drawn), np.nan, areas)


def outline_areas(sites: GeoDataFrame) -> Floats:
    """Return the m² of the polygons, and NaN for points."""
    areas = np.full(len(sites), np.nan)
    drawn = np.flatnonzero(shapely.get_dimensions(sites.geometry.array) == 2)
    if len(drawn):
        outlines = sites.geometry.iloc[drawn]
        for at, crs in planes(outlines):
            areas[drawn[at]] = shapely.area(projected(outlines.iloc[at], crs))
    return areas


def stated_areas(sites: pd.DataFrame) -> Floats:
    """Return the area column in m², NaN where it holds no figure above 0."""
    if (header := area_header(sites.columns)) is None:
        return np.full(len(sites), np.nan)
    cells, unit = split_units(sites[header], header)

    def decimal_mark(position: int) -> str:
        # 1,250 is a likely number of hectares with decimals, and of m² with thousands.
        return "," if ("," in str(cells.iloc[position])) == (unit[position] > 1) else "."

    values = parse_numbers(cells, decimal_mark)[0] * unit
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def are_communes(sites: GeoDataFrame, drawn: Floats) -> NDArray[np.bool_]:
    """Tell which sites are whole communes or districts, given `outline_areas`.

    They go by their INSEE code, and have households or an outline too large for a plot that
    merely bears its commune's code.
    """
    ids = as_text(sites["id"])
    coded = (ids == clean_codes(sites["code"])) if "code" in sites else np.zeros(len(ids), bool)
    blank = pd.Series(None, sites.index, dtype=object)
    within = as_text(sites.get("price_source", blank)).str.contains("; commune ").to_numpy(bool)
    large = (drawn >= _SMALLEST_COMMUNE) | (ids.str.len() == 9).to_numpy(bool)
    peopled = sites.get("households", blank).notna().to_numpy()
    return np.asarray(np.asarray(coded, bool) & ~within & (large | peopled))
