"""The demo's data: the paper's 20 communes, the road distances between them, and made-up plots."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame
from shapely.affinity import rotate

from nhlp_geo.inputs import (
    candidate_sites,
    demand_segments,
    join_income,
    join_prices,
    read_communes,
    read_distances,
    read_sites,
)
from nhlp_geo.locale import tr
from nhlp_geo.planning.study import rows_by_commune
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import data_file

COMMUNES = data_file("demo-communes.csv")
DISTANCES = data_file("demo-distances.csv")
MADE_UP = tr(
    "Demo data. The plots and any flood zones are made up. Demand, incomes and prices: Espinoza "
    "Garcia and Alfandari (2015), Table 1. Points: GeoNames, CC BY 4.0."
)


def load_demo(*, plots: bool = False) -> tuple[GeoDataFrame, GeoDataFrame, DataFrame]:
    """Return the demand, the sites and the distances (km) of the paper's 20 communes.

    Each commune is a point, a candidate site, and two sources: taxed and untaxed households.

    Parameters
    ----------
    plots
        Return 40 made-up plots as the sites, for `buildable` and `allocate`, and straight lines
        as the distances.
    """
    communes = join_prices(join_income(read_communes(COMMUNES), COMMUNES), COMMUNES)
    demand, table = demand_segments(communes), read_distances(DISTANCES)
    if plots:
        from nhlp_geo.roads import distance_matrix

        sites = _made_up_plots(communes)
        return demand, sites, distance_matrix(demand, sites, roads="straight")
    record = Provenance.of(table)
    record.note(
        "Demo data. Demand, incomes and prices: Espinoza Garcia and Alfandari (2015), Table 1. "
        "Points: GeoNames, CC BY 4.0. Distances: IGN main roads, from Asgari et al. (2016)."
    )
    record.credit("IGN", "GeoNames (CC BY)", "Espinoza Garcia & Alfandari")
    distances = table.loc[rows_by_commune(demand, table)].set_axis(demand["id"].tolist())
    return demand, candidate_sites(communes), record.attach(distances)


def made_up_floods(plots: GeoDataFrame) -> GeoDataFrame:
    """Return zones that take a corner of every third plot."""
    corners = plots.geometry.iloc[::3].exterior.interpolate(0)
    return GeoDataFrame(
        {"name": ["Zone fictive"] * len(corners)}, geometry=corners.buffer(90).array
    )


def _made_up_plots(communes: GeoDataFrame) -> GeoDataFrame:
    """Lay two plots of 0.5 to 6 hectares near each commune's point, at about its price."""
    homes = communes.to_crs(2154).loc[communes.index.repeat(2)]
    # Multiples of irrational numbers spread evenly, and no library's version changes them.
    turn, reach, size, dearness = (np.arange(1, len(homes) + 1) * np.sqrt([[2], [3], [5], [7]])) % 1
    shapes = []
    for home, angle, metres, hectares in zip(
        homes.geometry, 360 * turn, 300 + 700 * reach, 0.5 + 5.5 * size**2, strict=True
    ):
        side, east = 100 * np.sqrt(hectares), home.x + metres
        plot = shapely.box(east, home.y, east + side * 1.25, home.y + side * 0.8)
        shapes.append(rotate(plot, angle, origin=home))
    numbers = range(1, len(homes) + 1)
    plots = {
        "id": [f"P{number}" for number in numbers],
        "name": [f"Terrain fictif {number}" for number in numbers],
        "commune": homes["code"].array,
        "commune_name": homes["name"].array,
        "price": (homes["price"].to_numpy() * (0.9 + 0.2 * dearness)).round(-1),
    }
    sites = read_sites(GeoDataFrame(plots, geometry=shapes, crs=2154))
    record = Provenance.of(sites)
    record.note(MADE_UP)
    record.credit("GeoNames (CC BY)", "Espinoza Garcia & Alfandari")
    return record.attach(sites)
