"""From options to the distances."""

from typing import Any

from pandas import DataFrame

from nhlp_geo import inputs
from nhlp_geo.cli import options as o
from nhlp_geo.cli.gathering.given import pick, refuse
from nhlp_geo.cli.gathering.layers import Layers
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.planning.study import in_play
from nhlp_geo.progress import ProgressCallback
from nhlp_geo.provenance import Provenance


def gather_distances(
    layers: Layers, options: dict[str, Any], progress: ProgressCallback
) -> DataFrame:
    """Read the user's table, or route. Excluded sites need no road."""
    sites = layers.sites[in_play(layers.sites)]
    if "distances" in options:
        table = inputs.read_distances(
            options["distances"],
            columns=options.get("distance_columns"),
            unit=options.get("distance_unit"),
            **pick(options, "encoding", "decimal"),
        )
        return inputs.name_waypoints(table, layers.demand, sites)
    refuse(options, pick(options, "distance_unit", "distance_columns"), tr("without `distances`"))
    from nhlp_geo.roads import distance_matrix

    if sites.empty:
        raise InputError("Every site is excluded. Give at least one the role 'candidate'.")
    # A rerun filters in the same way, so the record of the whole layer is true of this part.
    Provenance.of(layers.sites).attach(sites)
    how = o.given(options, o.ROADS) | pick(options, "crs")
    return distance_matrix(layers.demand, sites, **how, progress=progress)
