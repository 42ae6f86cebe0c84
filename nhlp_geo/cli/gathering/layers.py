"""From options to the places of a study."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from nhlp_geo import inputs
from nhlp_geo.cli.gathering.communes import gather_communes, gather_demand
from nhlp_geo.cli.gathering.given import input_files, pick, refuse
from nhlp_geo.cli.gathering.roles import with_roles
from nhlp_geo.cli.options import FRENCH_DATA, LAND
from nhlp_geo.errors import InputError
from nhlp_geo.inputs import land
from nhlp_geo.inputs.land import read_quotas
from nhlp_geo.inputs.sites import open_sites
from nhlp_geo.locale import tr
from nhlp_geo.model.problem import check_size
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance


@dataclass(frozen=True)
class Layers:
    """The places of a study. There are no communes where both layers are the user's own."""

    demand: GeoDataFrame
    sites: GeoDataFrame
    communes: GeoDataFrame | None


def gather_layers(options: dict[str, Any], progress: ProgressCallback) -> Layers:
    """Read the demand and the sites, or make them from communes."""
    for file in input_files(options):
        if not file.exists():
            raise InputError("{file}: no such file. Check the path.", file=file)
    communes = gather_communes(options, progress)
    progress(Progress("read", tr("Preparing the demand and the sites")))
    reading = pick(options, "crs", "encoding", "decimal")
    costs = pick(options, "dwelling_area", "cost_ratio")
    demand = gather_demand(options, communes)
    if "sites" in options:
        reading |= {"columns": options.get("site_columns"), "communes": communes}
        sites = open_sites(
            options["sites"],
            needs_price=True,
            overruled=lambda read: _overruled(read, options),
            **reading,
            **costs,
        )
    else:
        refuse(options, ["site_columns"], tr("without `sites`"))
        sites = inputs.candidate_sites(communes, **costs)
    check_size(len(demand), len(sites))
    return Layers(demand, _measured(sites, options, progress), communes)


def gather_plots(options: dict[str, Any], progress: ProgressCallback) -> GeoDataFrame:
    """Read the user's sites alone, which then need no price."""
    idle = [*(each.key for each in FRENCH_DATA), "demand_columns"]
    idle += ["commune_columns", "income_columns", "price_columns"]
    refuse(options, idle, tr("with `sites` alone"))
    how = pick(options, "crs", "encoding", "decimal", "dwelling_area", "cost_ratio")
    sites = open_sites(options["sites"], columns=options.get("site_columns"), **how)
    return _measured(sites, options, progress)


def _measured(
    sites: GeoDataFrame, options: dict[str, Any], progress: ProgressCallback
) -> GeoDataFrame:
    if rules := pick(options, *(option.key for option in LAND)):
        progress(Progress("read", tr("Measuring the land")))
        foreseen = _foreseen(sites, options)
        measured = land.buildable(foreseen, **rules, **pick(options, "crs"))
        if foreseen is not sites:  # the notes go by the run's roles, which are set for good later
            own = sites.get("role", "candidate")
            measured = Provenance.of(measured).attach(measured.assign(role=own))
        sites = measured
    return with_nearness(sites, options, progress)


def _foreseen(sites: GeoDataFrame, options: dict[str, Any]) -> GeoDataFrame:
    """Apply `force` and `forbid` early, unless they need a column that is yet to be made."""
    with suppress(InputError):
        return with_roles(sites, options)
    return sites


def _overruled(sites: GeoDataFrame, options: dict[str, Any]) -> Any:
    return _foreseen(sites.assign(role="candidate"), options)["role"].to_numpy() != "candidate"


def with_nearness(
    frame: GeoDataFrame, options: dict[str, Any], progress: ProgressCallback
) -> GeoDataFrame:
    """Add the columns of `near` to sites or communes."""
    for name, features in (options.get("near") or {}).items():
        progress(Progress("read", tr("Measuring {name!r}", name=name)))
        frame = land.add_nearness(
            frame, features, name=name, progress=progress, **pick(options, "crs")
        )
    return frame


def gather_places(
    options: dict[str, Any], progress: ProgressCallback
) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return places to route between. The user's own layers need only ids and shapes."""
    if options.keys() & {"communes", "departements"} or not options.keys() >= {"demand", "sites"}:
        layers = gather_layers(options, progress)
        return layers.demand, layers.sites
    reading = pick(options, "crs", "encoding", "decimal")
    demand, sites = options.get("demand_columns"), options.get("site_columns")
    return (
        inputs.read_places(options["demand"], what="demand", columns=demand, **reading),
        inputs.read_places(options["sites"], what="sites", columns=sites, **reading),
    )


def gather_quotas(options: dict[str, Any], sites: GeoDataFrame) -> DataFrame | None:
    """Read the quotas, if there are any."""
    if "quotas" not in options:
        return None
    return read_quotas(options["quotas"], sites, **pick(options, "encoding", "decimal"))
