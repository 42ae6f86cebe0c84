"""From options to demand, sites and distances, downloading what is lacking."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame
from pandas import DataFrame

from nhlp_geo import inputs
from nhlp_geo.cli import options as o
from nhlp_geo.cli.command import Run
from nhlp_geo.errors import InputError
from nhlp_geo.locale import Option, join, tr
from nhlp_geo.model.problem import check_size
from nhlp_geo.outputs.files.saved import check_destination
from nhlp_geo.planning.study import in_play
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance

_NEEDS = {
    "communes": ("commune_columns",),
    "income": ("income", "income_columns", "buyers"),
    "prices": ("prices", "price_columns", "dwelling_type", "min_sales"),
}


@dataclass(frozen=True)
class Layers:
    """The places of a study. There are no communes where both layers are the user's own."""

    demand: GeoDataFrame
    sites: GeoDataFrame
    communes: GeoDataFrame | None


def gather(run: Run, kind: str) -> tuple[GeoDataFrame, GeoDataFrame, DataFrame]:
    """Return the demand, sites and distances, once the folder is known to take such results."""
    options = run.options
    if "distances" in options and not options.get("road_flows"):
        _refuse(options, o.given(options, o.ROADS), tr("with `distances`"))
    elif "distances" in options and "roads" not in options:
        raise InputError("`road_flows` with `distances` needs `roads` too, to draw them on.")
    check_destination(run.folder(), kind, run.lang, input_files(options))
    layers = gather_layers(options, run.terminal)
    table = _distances(layers, options, run.terminal)
    record = Provenance.of(layers.demand, layers.sites, table)
    # What a reader recorded stands: the same value in another spelling would count as a clash.
    record.options = o.given(options, o.DATA + o.EXTRAS) | record.options
    return layers.demand, layers.sites, record.attach(table)


def input_files(options: dict[str, Any]) -> list[Path]:
    """List the files that the options name, which results must not replace."""
    named = [options[each.key] for each in o.DATA if each.is_path and options.get(each.key)]
    paths = [path for value in named for path in (value if isinstance(value, list) else [value])]
    return [Path(path.partition("|")[0]) for path in paths if path not in o.NOT_FILES]


def gather_layers(options: dict[str, Any], progress: ProgressCallback) -> Layers:
    """Read the demand and the sites, or make them from communes."""
    for file in input_files(options):
        if not file.exists():
            raise InputError("{file}: no such file. Check the path.", file=file)
    communes = _communes(options, progress)
    progress(Progress("read", tr("Preparing the demand and the sites")))
    reading = _pick(options, "crs", "encoding", "decimal")
    costs = _pick(options, "dwelling_area", "cost_ratio")
    if "demand" in options:
        columns = options.get("demand_columns")
        demand = inputs.read_demand(options["demand"], columns=columns, **reading)
    else:
        _refuse(options, ["demand_columns"], tr("without `demand`"))
        demand = inputs.demand_segments(communes, buyers=options.get("buyers"))
    if "sites" in options:
        reading |= {"columns": options.get("site_columns"), "communes": communes}
        sites = inputs.read_sites(options["sites"], **reading, **costs)
    else:
        _refuse(options, ["site_columns"], tr("without `sites`"))
        sites = inputs.candidate_sites(communes, **costs)
    check_size(len(demand), len(sites))
    return Layers(demand, sites, communes)


def gather_places(
    options: dict[str, Any], progress: ProgressCallback
) -> tuple[GeoDataFrame, GeoDataFrame]:
    """Return places to route between. The user's own layers need only ids and shapes."""
    if not options.keys() >= {"demand", "sites"}:
        layers = gather_layers(options, progress)
        return layers.demand, layers.sites
    reading = _pick(options, "crs", "encoding", "decimal")
    demand, sites = options.get("demand_columns"), options.get("site_columns")
    return (
        inputs.read_places(options["demand"], what="demand", columns=demand, **reading),
        inputs.read_places(options["sites"], what="sites", columns=sites, **reading),
    )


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


def _distances(layers: Layers, options: dict[str, Any], progress: ProgressCallback) -> DataFrame:
    """Read the user's table, or route. Excluded sites need no road."""
    if "distances" in options:
        return inputs.read_distances(options["distances"], **_pick(options, "encoding", "decimal"))
    from nhlp_geo.roads import distance_matrix

    sites = layers.sites[in_play(layers.sites)]
    if sites.empty:
        raise InputError("Every site is excluded. Give at least one the role 'candidate'.")
    # A rerun filters in the same way, so the record of the whole layer is true of this part.
    Provenance.of(layers.sites).attach(sites)
    return distance_matrix(layers.demand, sites, **o.given(options, o.ROADS), progress=progress)


def _communes(options: dict[str, Any], progress: ProgressCallback) -> GeoDataFrame | None:
    """Return the communes with what this study needs of income and prices, if it needs any."""
    if not options.keys() & {"communes", "departements"}:
        if not options.keys() >= {"demand", "sites"}:
            raise InputError(
                "Say where the buyers and the sites are: give `departements`, or `communes` with "
                "`income` and `prices`, or your own `demand` and `sites`."
            )
        unused = [key for keys in _NEEDS.values() for key in keys]
        _refuse(options, unused, tr("with your own `demand` and `sites`"))
        return None
    needed = ["communes", "income", "prices"]
    if "demand" in options:
        _refuse(options, _NEEDS["income"], tr("with your own `demand`"))
        needed.remove("income")
    files = _pick(options, *needed)
    if lacking := [name for name in needed if name not in files]:
        if "departements" not in options:
            raise InputError(
                "Give {keys}, or give `departements` to download what is lacking.",
                keys=join(map(Option, lacking)),
            )
        fetched = inputs.fetch(options["departements"], what=lacking, progress=progress)
        files |= {name: getattr(fetched, name) for name in lacking}
    reading = _pick(options, "encoding", "decimal")
    progress(Progress("read", tr("Reading the communes")))
    communes = inputs.read_communes(
        files["communes"],
        columns=options.get("commune_columns"),
        **_pick(options, "departements", "crs"),
        **reading,
    )
    if "income" in files:
        progress(Progress("read", tr("Reading the incomes")))
        columns = options.get("income_columns")
        communes = inputs.join_income(communes, files["income"], columns=columns, **reading)
    progress(Progress("read", tr("Reading the prices")))
    reading |= {**_pick(options, "dwelling_type", "min_sales"), "progress": progress}
    columns = options.get("price_columns")
    return inputs.join_prices(communes, files["prices"], columns=columns, **reading)


def _pick(options: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: options[key] for key in keys if options.get(key) is not None}


def _refuse(options: dict[str, Any], keys: Iterable[str], when: str) -> None:
    if idle := [Option(key) for key in keys if key in options]:
        raise InputError("{key} has no effect {when}. Leave it out.", key=join(idle), when=when)
