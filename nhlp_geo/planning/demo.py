"""The demo's data: the paper's 20 communes, and the road distances between them."""

from geopandas import GeoDataFrame
from pandas import DataFrame

from nhlp_geo.inputs import (
    candidate_sites,
    demand_segments,
    join_income,
    join_prices,
    read_communes,
    read_distances,
)
from nhlp_geo.planning.study import rows_by_commune
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import data_file

COMMUNES = data_file("demo-communes.csv")
DISTANCES = data_file("demo-distances.csv")


def load_demo() -> tuple[GeoDataFrame, GeoDataFrame, DataFrame]:
    """Return the demand, the sites and the distances (km) of the paper's 20 communes.

    Each commune is a point, a candidate site, and two sources: taxed and untaxed households.
    """
    communes = join_prices(join_income(read_communes(COMMUNES), COMMUNES), COMMUNES)
    demand, table = demand_segments(communes), read_distances(DISTANCES)
    record = Provenance.of(table)
    record.note(
        "Demo data. Demand, incomes and prices: Espinoza Garcia and Alfandari (2015), Table 1. "
        "Points: GeoNames, CC BY 4.0. Distances: IGN main roads, from Asgari et al. (2016)."
    )
    record.credit("IGN", "GeoNames (CC BY)", "Espinoza Garcia & Alfandari")
    distances = table.loc[rows_by_commune(demand, table)].set_axis(demand["id"].tolist())
    return demand, candidate_sites(communes), record.attach(distances)
