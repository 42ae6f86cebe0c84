"""From options to communes with incomes and prices, and to the demand."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from geopandas import GeoDataFrame

from nhlp_geo import inputs
from nhlp_geo.cli.gathering.given import pick, refuse
from nhlp_geo.cli.gathering.memory import remembered
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import WITHOUT_DVF, parse_departements
from nhlp_geo.inputs.france.prices.joining import UncoveredError
from nhlp_geo.locale import Option, join, tr
from nhlp_geo.progress import Progress, ProgressCallback
from nhlp_geo.provenance import Provenance

_NEEDS = {
    "communes": ("commune_columns",),
    "income": ("income", "income_columns"),
    "prices": ("prices", "price_columns", "dwelling_type", "min_sales"),
}
_READ = [key for keys in _NEEDS.values() for key in keys]


def gather_communes(options: dict[str, Any], progress: ProgressCallback) -> GeoDataFrame | None:
    """Return the communes with what this study needs of income and prices, if it needs any."""
    if not options.keys() & {"communes", "departements"}:
        if not options.keys() >= {"demand", "sites"}:
            raise InputError(
                "Say where the buyers and the sites are: give `departements`, or `communes` with "
                "`income` and `prices`, or your own `demand` and `sites`."
            )
        refuse(options, _READ, tr("with your own `demand` and `sites`"))
        return None
    needed = ["communes", "income", "prices"]
    # A limit on growth needs the communes' households, whatever the demand.
    if "demand" in options and "max_growth" not in options:
        refuse(options, _NEEDS["income"], tr("with your own `demand`"))
        needed.remove("income")
    files = pick(options, *needed)
    if lacking := [name for name in needed if name not in files]:
        if "departements" not in options:
            raise InputError(
                "Give {keys}, or give `departements` to download what is lacking.",
                keys=join(map(Option, lacking)),
            )
        fetched = inputs.fetch(options["departements"], what=lacking, progress=progress)
        files |= {name: getattr(fetched, name) for name in lacking}
    used = pick(options, *_READ, "departements", "crs", "encoding", "decimal")
    read = partial(_read, files, lacking, used, progress)
    return read() if lacking else remembered(used | files, read)


def _read(
    files: dict[str, Any], lacking: list[str], options: dict[str, Any], progress: ProgressCallback
) -> GeoDataFrame:
    reading = pick(options, "encoding", "decimal")
    progress(Progress("read", tr("Reading the communes")))
    communes = inputs.read_communes(
        files["communes"],
        columns=options.get("commune_columns"),
        **pick(options, "departements", "crs"),
        **reading,
    )
    if "income" in files:
        progress(Progress("read", tr("Reading the incomes")))
        columns = options.get("income_columns")
        communes = inputs.join_income(communes, files["income"], columns=columns, **reading)
    progress(Progress("read", tr("Reading the prices")))
    reading |= {**pick(options, "dwelling_type", "min_sales"), "progress": progress}
    columns = options.get("price_columns")

    def priced(prices: Any) -> GeoDataFrame:
        return inputs.join_prices(communes, prices, columns=columns, **reading)

    if "prices" not in lacking and (rest := _left_to_dvf(options, priced)):
        fetched = inputs.fetch(rest, what="prices", progress=progress)
        joined = priced([*files["prices"], *fetched.prices])
        record = Provenance.of(joined)
        record.options["prices"] = files["prices"]  # a rerun downloads the rest again
        return record.attach(joined)
    return priced(files["prices"])


def _left_to_dvf(options: dict[str, Any], priced: Callable[[Any], object]) -> Sequence[str]:
    """Return the départements to download, where the user's prices only fill DVF's gaps."""
    if "departements" in options and WITHOUT_DVF & set(parse_departements(options["departements"])):
        try:
            with warnings.catch_warnings(action="ignore"):
                priced(options["prices"])
        except UncoveredError as error:
            return error.departements
    return ()


def gather_demand(options: dict[str, Any], communes: GeoDataFrame | None) -> GeoDataFrame:
    """Read the user's demand, or make it from the communes."""
    if "demand" in options:
        reading = pick(options, "crs", "encoding", "decimal", "buyers", "max_sources")
        return inputs.read_demand(
            options["demand"], communes=communes, columns=options.get("demand_columns"), **reading
        )
    refuse(options, ["demand_columns", "max_sources"], tr("without `demand`"))
    return inputs.demand_segments(communes, buyers=options.get("buyers"))
