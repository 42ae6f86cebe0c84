"""Warn of a plan that could not be built as it stands."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.inputs.land import plot_areas
from nhlp_geo.inputs.sites.layouts import objections
from nhlp_geo.locale import join, name_some, tr
from nhlp_geo.outputs.labels import site_labels
from nhlp_geo.provenance import Provenance

# Dwellings per hectare, which few plots pass even in Paris.
_DENSEST = 500
_LARGEST_GROWTH = 0.2


def warn_of_objections(sites: GeoDataFrame, record: Provenance) -> None:
    """Warn of dwellings on brownfields that their own inventory speaks against."""
    chosen = sites[sites["selected"]]
    found = [(f"{column}={value}", rows) for column, value, rows in objections(chosen)]
    if found:
        each = tr("{dwellings:,.0f} where {what}")
        record.warn(
            "This plan puts dwellings on land that has a project already, or is zoned natural or "
            "farm: {found}. To rule it out, give each to `forbid`, as in {example}.",
            found=join(
                each.fill(dwellings=chosen["dwellings"][rows].sum(), what=what)
                for what, rows in found
            ),
            example=f'"{found[0][0]}"',
        )


def warn_of_crowding(sites: GeoDataFrame, demand: GeoDataFrame, record: Provenance) -> None:
    """Warn of more dwellings than a plot could hold, or than a commune could take in."""
    chosen = sites.assign(label=site_labels(sites))[sites["selected"]]
    chosen = chosen.assign(area=np.asarray(plot_areas(sites))[sites["selected"]])
    if len(full := chosen[chosen["dwellings"] > chosen["area"] / 10_000 * _DENSEST]):
        each = tr("{site} ({dwellings:,.0f} on {area:,.0f} m²)")
        record.warn(
            "This plan puts more dwellings on a plot than its area could hold: {plots}. To size "
            "dwellings to the plots, use allocate.",
            plots=name_some(
                each.fill(site=row.label, dwellings=row.dwellings, area=row.area)
                for row in full.itertuples()
            ),
        )
    if "commune" not in chosen:
        return
    by_commune = chosen.groupby(chosen["commune"].astype(str))
    added = by_commune["dwellings"].sum()
    households = _households(sites, demand).reindex(added.index)
    called = by_commune["commune_name" if "commune_name" in chosen else "commune"].first()
    if len(swamped := added.index[added > households * _LARGEST_GROWTH]):
        each = tr("{commune} ({dwellings:,.0f} for {households:,.0f} households)")
        record.warn(
            "This plan adds over a fifth to the households of a commune: {communes}. To cap each "
            "commune's growth, use allocate with `max_growth`.",
            communes=name_some(
                each.fill(commune=called[code], dwellings=added[code], households=households[code])
                for code in swamped
            ),
        )


def _households(sites: pd.DataFrame, demand: pd.DataFrame) -> pd.Series:
    """Return the households by commune, where a layer tells them."""
    for layer, key in ((sites, "commune"), (demand, "code")):
        if {key, "households"} <= set(layer):
            counts = pd.to_numeric(layer["households"], errors="coerce")
            # A square of a grid holds its own, and any other row those of its whole commune.
            return counts.groupby(layer[key].astype(str)).agg(
                "sum" if "squares" in layer else "max"
            )
    return pd.Series(dtype=float)
