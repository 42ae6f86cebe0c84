"""From options to demand, sites and distances, downloading what is lacking."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run
from nhlp_geo.cli.gathering.downloads import pending_downloads
from nhlp_geo.cli.gathering.given import check_files, input_files, refuse
from nhlp_geo.cli.gathering.layers import gather_layers, gather_places
from nhlp_geo.cli.gathering.roles import with_roles
from nhlp_geo.cli.gathering.trips import gather_distances
from nhlp_geo.errors import InputError
from nhlp_geo.locale import tr
from nhlp_geo.outputs.files.saved import check_destination
from nhlp_geo.provenance import Provenance

__all__ = [
    "check_output_file",
    "gather",
    "gather_layers",
    "gather_places",
    "input_files",
    "rehearse",
]

Data = tuple[GeoDataFrame, GeoDataFrame, DataFrame]


def gather(run: Run, kind: str) -> Data:
    """Return the demand, sites and distances, once the folder is known to take such results."""
    _check_roads(run.options)
    check_destination(run.folder(), kind, run.lang, input_files(run.options))
    return _gathered(run.options, run)


def rehearse(run: Run) -> tuple[list[dict[str, Any]], Data | None]:
    """Return what a run would download and, if that is only roads, its data on straight lines."""
    options = run.options
    _check_roads(options)
    downloads = pending_downloads(options)
    if any(each["what"] != "roads" for each in downloads):
        check_files(options)
        return downloads, None
    if "distances" not in options:
        check_files(options)
        unrouted = {key: options[key] for key in options.keys() - {each.key for each in o.ROADS}}
        options = unrouted | {"roads": "straight"}
    return downloads, _gathered(options, run)


def _check_roads(options: dict[str, Any]) -> None:
    if "distances" in options and not options.get("road_flows"):
        refuse(options, o.given(options, o.ROADS), tr("with `distances`"))
    elif "distances" in options and "roads" not in options:
        raise InputError("`road_flows` with `distances` needs `roads` too, to draw them on.")


def _gathered(options: dict[str, Any], run: Run) -> Data:
    layers = gather_layers(options, run.terminal)
    layers = replace(layers, sites=with_roles(layers.sites, options))
    table = gather_distances(layers, options, run.terminal)
    record = Provenance.of(layers.demand, layers.sites, table)
    # What a reader recorded stands: the same value in another spelling would count as a clash.
    record.options = o.given(options, o.DATA + o.ALLOCATION_EXTRAS) | record.options
    return layers.demand, layers.sites, record.attach(table)


def check_output_file(path: Path, suffix: str, options: dict[str, Any]) -> None:
    """Refuse, before the long work, a file that cannot be the result."""
    if path.suffix.lower() != suffix or path.is_dir():
        raise InputError(
            "`out` must name a file that ends with {end}, not {file}.", end=suffix, file=path
        )
    if path in input_files(options):
        raise InputError(
            "{file} is one of the inputs. Choose another name for the result.", file=path
        )
