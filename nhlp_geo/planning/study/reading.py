"""Check the inputs of a study, and match them by id."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.arguments import Floats
from nhlp_geo.errors import InputError
from nhlp_geo.inputs import (
    align_distances,
    check_study,
    name_waypoints,
    read_demand,
    read_distances,
    read_sites,
)
from nhlp_geo.inputs.demand_checks import check_prices
from nhlp_geo.inputs.land import read_quotas
from nhlp_geo.inputs.sites.rules import site_limits
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.locale import name_some
from nhlp_geo.model.problem import check_size
from nhlp_geo.model.utilities.fitted import radius_of
from nhlp_geo.outputs.values import json_value
from nhlp_geo.planning.study.data import DEMAND_RESULTS, RADIUS, STRAIGHT, Study, widened
from nhlp_geo.planning.study.question import Question
from nhlp_geo.planning.study.sites import in_play, roles
from nhlp_geo.planning.study.utility_tables import align_utilities, as_wide, warn_of_misuse
from nhlp_geo.planning.trips import are_straight, areas
from nhlp_geo.provenance import Provenance


def read_study(
    demand: Source,
    sites: Source,
    distances: Source,
    question: Question,
    quotas: Source | None = None,
) -> Study:
    """Check the inputs, and match them by id."""
    demand, sites = read_demand(demand), read_sites(sites)
    check_size(len(demand), len(sites))
    if not np.isin(roles(sites), ["candidate", "required"]).any():
        raise InputError("No site can be opened: give at least one the role 'candidate'.")
    offered = sites[in_play(sites)]
    table = name_waypoints(read_distances(distances), demand, offered)
    aligned = align_distances(table, rows_by_commune(demand, table), offered["id"])
    unit, provenance = table.attrs.get("unit", "km"), Provenance.of(demand, sites, table)
    check_study(demand, offered, aligned, unit, provenance)
    check_prices(demand, offered, provenance)
    if unit == "km" and table.attrs.get("unit_assumed"):
        provenance.options["unit_assumed"] = True
    if question.tastes._reads_geometry:
        demand = _with_radius(demand)
        recorded = provenance.options.get("roads") == "straight"
        provenance.options[STRAIGHT] = recorded or are_straight(aligned, unit, demand, offered)

    def align(utilities: pd.DataFrame) -> Floats:
        provenance.absorb(Provenance.of(utilities))
        ids = offered["id"].tolist()
        wide = as_wide(utilities, ids)
        values = align_utilities(wide, rows_by_commune(demand, wide).tolist(), ids)
        warn_of_misuse(values, aligned, provenance)
        return values

    provenance.absorb(question.tastes._doubts or Provenance())
    question = replace(question, utility=question.tastes._aligned(align))
    groups = [] if quotas is None else _quotas(quotas, sites, provenance)
    trips = widened(aligned, sites)
    study = Study(demand, sites, trips, unit, question, provenance, groups).asking()
    _note_assumptions(study)
    if question.allocates:
        _check_capacities(study)
    return study


def _quotas(source: Source, sites: GeoDataFrame, provenance: Provenance) -> list[dict[str, Any]]:
    table = read_quotas(source, sites)
    provenance.absorb(Provenance.of(table))
    ids = [sites["id"].iloc[list(rows)].tolist() for rows in table["rows"]]
    return list(json_value(table.drop(columns="rows").assign(site_ids=ids).to_dict("records")))


def _check_capacities(study: Study) -> None:
    """Ask for the capacities that an allocation needs, and note the plots that cannot open."""
    role, ids = roles(study.sites), study.sites["id"]
    capacity = site_limits(study.sites).get("capacity", np.full(len(role), np.nan))
    if np.isnan(capacity[np.isin(role, ["candidate", "required"])]).all():
        raise InputError(
            "No site has a capacity. Add a capacity column, or give the dwellings per hectare "
            "(`density`) or, where the sites are communes, `max_growth`. In Python, buildable "
            "takes these two."
        )
    small = (role == "candidate") & (capacity > 0) & (capacity < study.problem.min_dwellings)
    if small.any():
        study.provenance.note(
            "Too small for their least number of dwellings, so left closed: {sites}.",
            sites=name_some(ids[small]),
        )


def _with_radius(demand: GeoDataFrame) -> GeoDataFrame:
    """Give each source its radius in km, unless the user did."""
    measured = pd.Series(radius_of(areas(demand)), demand.index)
    given = demand[RADIUS].fillna(measured) if RADIUS in demand else measured
    return demand.assign(**{RADIUS: given})


def _note_assumptions(study: Study) -> None:
    demand, question, provenance = study.demand, study.question, study.provenance
    for note in question.tastes._notes(study.criteria()):
        provenance.note(note)
    if not question.tastes._weighs_distance:
        if "distance_weight" in demand:
            provenance.note(
                "The column distance_weight is ignored: this utility weighs distance against "
                "price itself."
            )
    elif question.preference is None and {"distance_weight", *DEMAND_RESULTS} <= set(demand):
        afresh = replace(study, demand=demand.drop(columns="distance_weight"))
        if not np.allclose(afresh.distance_weight, study.distance_weight):
            provenance.warn(
                "The demand is an earlier plan's layer, so that run's distance_weight column "
                "replaces the default. Drop the column, or give `preference`."
            )


def rows_by_commune(demand: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Return each source's row label: its id, or its commune's code if the table goes by those."""
    made_here = {"code", "segment"} <= set(demand) and demand["id"].astype(str).equals(
        demand["code"].astype(str) + "-" + demand["segment"].astype(str)
    )
    by_commune = made_here and not table.index.isin(demand["id"]).any()
    return demand["code" if by_commune else "id"]
