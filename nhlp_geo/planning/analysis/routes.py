"""A plan's flows, drawn along the roads."""

from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.inputs import match_ids
from nhlp_geo.locale import tr
from nhlp_geo.planning.study import Study, in_play
from nhlp_geo.roads import route_lines

_ROAD_OPTIONS = ("metric", "max_snap", "main_roads", "ferries", "speed", "overpass_url", "crs")


def routed_flows(study: Study, flows: GeoDataFrame, roads: Any) -> GeoDataFrame:
    """Return the flows with each line replaced by its route, found as the distances were."""
    used = study.provenance.options
    roads = used.get("roads") if roads is None else roads
    if roads is None:
        raise InputError(
            "This plan's distances did not come from a road file or a download, so say which "
            "network to draw its flows on (`roads`)."
        )
    options: dict[str, Any] = {"metric": "time" if study.unit == "min" else "distance"}
    options |= {name: used[name] for name in _ROAD_OPTIONS if name in used}
    sites = study.sites[in_play(study.sites)]
    pairs = np.column_stack(
        [
            match_ids(flows["demand_id"], study.demand["id"], tr("sources")),
            match_ids(flows["site_id"], sites["id"], tr("sites")),
        ]
    )
    lines = route_lines(study.demand, sites, pairs, roads=roads, **options)
    return flows.set_geometry(lines.array)
