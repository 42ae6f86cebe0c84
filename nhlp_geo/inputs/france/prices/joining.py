"""Give each commune its price per m²."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from nhlp_geo.arguments import whole_number
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.france import matching
from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS, WITHOUT_DVF, departement_of
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.france.keyed import Sources, open_tables, recognise
from nhlp_geo.inputs.france.matching import Match, match_codes, report_join, report_unused
from nhlp_geo.inputs.france.postcodes import blaming_postcodes, postcode_doubt
from nhlp_geo.inputs.france.prices.sales import SALES, SALES_LAYOUTS, holds_sales
from nhlp_geo.inputs.france.prices.tables import PRICE_LAYOUTS, price_columns, read_prices
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.tables import Reading, Sheet
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import Option, join, name_some, tr
from nhlp_geo.progress import ProgressCallback

DWELLING_TYPES = ("all", "house", "flat", "new")
_NEAREST = 3
# Metres of gap that still count as a common border, since outlines are simplified.
_TOUCHING = 25
# The share of borrowed prices above which a note becomes a warning.
_MANY_BORROWED = 0.1


class UncoveredError(InputError):
    """The files have no price at all in some `departements`, which DVF covers."""

    departements: Sequence[str] = ()


def join_prices(
    communes: GeoDataFrame,
    prices: Sources,
    *,
    min_sales: int = 5,
    dwelling_type: str = "all",
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: ProgressCallback | None = None,
) -> GeoDataFrame:
    """Add each commune's price per m².

    Parameters
    ----------
    communes
        As `read_communes` returns them.
    prices
        DVF's sales, a DVF table by commune or the user's own, as a path or a frame; or a list.
        Years are pooled. The user's prices come first, then sales, then DVF's tables.
    min_sales
        A commune with fewer takes the median price of its neighbours.
    dwelling_type
        ``"all"`` existing dwellings, ``"house"``, ``"flat"``, or ``"new"`` for sales off plan.
    columns
        A table's header for ``code``, ``price`` or ``sales``.
    encoding, decimal
        As in `read_demand`.
    progress
        Told how many rows of sales have been read.

    Returns
    -------
    GeoDataFrame
        A copy with ``price`` (€/m²), ``sales`` (NaN if the table has no count) and
        ``price_source``.
    """
    min_sales = whole_number("min_sales", min_sales, least=1)
    if dwelling_type not in DWELLING_TYPES:
        raise unknown_choice(Option("dwelling_type"), dwelling_type, DWELLING_TYPES)
    wanted, places = price_columns(dwelling_type).mapped(columns), open_communes(communes)
    record = places.table.record

    def known(key: str) -> bool:
        return wanted.known(key) or SALES.known(key)

    reading = Reading("prices", known, record, encoding, decimal, ("prix", "prices"))
    opened = open_tables(prices, wanted, reading, [*PRICE_LAYOUTS, *SALES_LAYOUTS])
    sheets = [sheet for sheet, _ in opened]
    name = name_some((sheet.name for sheet in sheets), 3) or tr("`prices`")
    within = matching.departements_around(places.labels)
    listed = [each for each in opened if not holds_sales(each[0])]
    tables = [read_prices(*each, dwelling_type, within) for each in listed]
    sales, covered = _all_sales(list(filter(holds_sales, sheets)), places, dwelling_type, progress)
    for table in tables:
        covered.update(departement_of(table["code"][table["price"].notna()]))
    offers = [
        *(_from_tables([t], "own", places, name) for t in tables if not t["published"].any()),
        _from_sales(sales, places, name),
        _from_tables([t for t in tables if t["published"].any()], "published", places, name),
    ]
    chosen = _best([offer for offer in offers if offer is not None], len(places.labels), min_sales)
    named = zip((sheet.name for sheet, _ in listed), tables, strict=True)
    doubts = [postcode_doubt(file, table["code"], places.labels) for file, table in named]
    with blaming_postcodes(record, doubts):
        _check_cover(places, chosen, covered, name, min_sales)
    thin = ~chosen["enough"].to_numpy(bool)
    labels = chosen["label"].where(chosen["way"] == "", "estimated: " + chosen["way"])
    places.put("price", _borrowed(places.table.frame, chosen["price"].to_numpy(float), thin))
    places.put("sales", (chosen["sales"] * chosen["part"]).to_numpy(float))
    places.put("price_source", labels.mask(thin, "estimated: neighbours").tolist())
    record.options.update(min_sales=min_sales, dwelling_type=dwelling_type)
    _report(places, chosen, name, min_sales, explained=any(doubts))
    return places.finish()


def _all_sales(
    sheets: Sequence[Sheet], places: Places, dwelling_type: str, progress: ProgressCallback | None
) -> tuple[pd.DataFrame, set[str]]:
    """Pool the sales of several files, each sale once."""
    if not sheets:
        return pd.DataFrame(), set()
    departements = matching.departements_around(places.labels)
    frames, left_out, covered = [], Counter[str](), set[str]()
    for sheet in sheets:
        read = recognise(SALES_LAYOUTS, sheet, SALES).read
        sales, dropped, seen = read(sheet, departements, dwelling_type, progress)
        left_out.update(dropped)
        covered |= seen
        if len(sales):
            frames.append(sales)
    if len(frames) > 1:
        # Twins within a file are two sales; each is dropped only if an earlier file has it too.
        frames = [f.assign(twin=f.groupby(list(f.columns)).cumcount()) for f in frames]
    sales = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    if len(frames) > 1:
        again = sales.duplicated() & (sales["day"] > 0)
        sales, left_out[tr("in two files")] = sales[~again], int(again.sum())
    counts = [tr("{figure} {count:,}", figure=why, count=n) for why, n in left_out.items() if n]
    reasons = join(counts) or tr("no sale")
    message = tr("DVF: {count:,} sales kept. Left out: {reasons}.")
    places.table.record.note(message, count=len(sales), reasons=reasons)
    return sales, covered


def _offer(match: Match, pooled: pd.DataFrame, label: str, places: Places) -> pd.DataFrame:
    offer = match.spread(pooled).assign(label=label, way=match.way)
    offer["sales"] = offer["sales"].mask(match.pool < 0, 0)
    return offer.assign(part=match.shares(places.table.frame))


def _from_sales(sales: pd.DataFrame, places: Places, name: str) -> pd.DataFrame | None:
    if not len(sales):
        return None
    at, codes = pd.factorize(sales["code"])
    match = match_codes(places.labels, codes, disjoint=True)
    report_unused(places.table.record, name, places.labels, codes, match)
    pools = match.rows.reindex(codes).to_numpy()[at]
    grouped = (sales["value"] / sales["area"]).groupby(pools)
    pooled = pd.DataFrame({"price": grouped.median(), "sales": grouped.size()})
    return _offer(match, pooled, "published: median of sales", places)


def _from_tables(
    tables: Sequence[pd.DataFrame], label: str, places: Places, name: str
) -> pd.DataFrame | None:
    """Average the rows of each pool, over years too, by their numbers of sales."""
    if not tables:
        return None
    # A row without a price still shows that its commune has not merged, unless it is a city's.
    rows = pd.concat(tables, ignore_index=True).drop_duplicates(["code", "year", "price", "sales"])
    rows = rows[rows["price"].notna() | ~rows["code"].isin(list(ARRONDISSEMENTS))]
    codes = pd.Index(rows["code"].unique())
    match = match_codes(places.labels, codes)
    report_unused(places.table.record, name, places.labels, codes, match)
    rows = rows[rows["price"].notna() & rows["code"].isin(match.rows.index)]
    pools = match.rows.reindex(rows["code"]).to_numpy()
    weights = rows["sales"].fillna(1).clip(lower=1e-9)
    weighted = rows["price"] * (weights / weights.groupby(pools).transform("sum"))
    pooled = pd.DataFrame({"price": weighted, "sales": rows["sales"]})
    return _offer(match, pooled.groupby(pools).sum(min_count=1), label, places)


def _best(offers: Sequence[pd.DataFrame], count: int, min_sales: int) -> pd.DataFrame:
    """Take the first offer with enough sales, else the one with the most."""
    nothing = {"price": np.nan, "sales": 0.0, "part": 1.0, "label": "", "way": "", "enough": False}
    best = pd.DataFrame(nothing, index=range(count))
    for offer in offers:
        enough = offer["price"].notna() & ~(offer["sales"] < min_sales)
        better = ~best["enough"] & (enough | (offer["sales"] > best["sales"]))
        best = pd.concat([best[~better], offer.assign(enough=enough)[better]]).sort_index()
    return best


def _check_cover(
    places: Places, chosen: pd.DataFrame, covered: set[str], name: str, min_sales: int
) -> None:
    """Refuse to make up the prices of a whole département."""
    departements = departement_of(pd.Series(places.labels))
    absent = sorted(set(departements) - covered - set(departements[chosen["price"].notna()]))
    if outside := [code for code in absent if code in WITHOUT_DVF]:
        raise InputError(
            "DVF does not cover département {outside}: Alsace, Moselle and Mayotte are not in it. "
            "Give your own table, with columns 'code' and 'price' (€/m²), as `prices`, alone or "
            "beside DVF's files.",
            outside=name_some(outside),
        )
    if absent:
        message = tr(
            "{file} has no price in département {absent}. Add a file that covers it, or leave it "
            "out (`departements`)."
        )
        error = UncoveredError(message, file=name, absent=name_some(absent))
        error.departements = absent
        raise error
    if not chosen["enough"].any():
        message = tr(
            "{file}: none of the communes has {min_sales} usable sales; the most is {most:g}. "
            "Check the codes, add years, or lower `min_sales`."
        )
        raise InputError(message, file=name, min_sales=min_sales, most=chosen["sales"].max())


def _borrowed(outlines: GeoDataFrame, price: Floats, thin: NDArray[np.bool_]) -> Floats:
    """Give thin markets the median price of the communes they touch, else of the nearest."""
    from scipy.spatial import KDTree

    if not thin.any():
        return price
    shapes = np.asarray(outlines.geometry.to_crs(outlines.estimate_utm_crs()).array)
    needy, lenders = shapes[thin], shapes[~thin]
    own, other = shapely.STRtree(lenders).query(needy, "dwithin", _TOUCHING)
    touching = pd.Series(price[~thin][other]).groupby(own).median().reindex(range(len(needy)))
    centres = shapely.get_coordinates(shapely.centroid(shapes))
    ranks = list(range(1, min(_NEAREST, len(lenders)) + 1))
    nearest = price[~thin][KDTree(centres[~thin]).query(centres[thin], ranks)[1]]
    price = price.copy()
    price[thin] = np.where(touching.isna(), np.median(nearest, axis=1), touching)
    return price


def _report(
    places: Places, chosen: pd.DataFrame, name: str, min_sales: int, *, explained: bool
) -> None:
    record, thin = places.table.record, ~chosen["enough"]
    found, total = int(chosen["price"].notna().sum()), len(chosen)
    message = tr(
        "Prices: {found:,} of {total:,} communes found in {file}.",
        found=found,
        total=total,
        file=name,
    )
    if thin.any():
        message += tr(
            " {count:,} with no price or under {min_sales} sales take their neighbours': {places}. "
            "For prices of their own, add years of sales (`prices`) or lower `min_sales`.",
            count=int(thin.sum()),
            min_sales=min_sales,
            places=places.named(thin),
        )
    (record.warn if thin.mean() > _MANY_BORROWED and not explained else record.note)(message)
    report_join(places, tr("Prices"), chosen["way"].mask(thin, "").tolist())
