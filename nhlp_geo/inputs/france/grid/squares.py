"""From a grid's rows to sources: in the study's communes, priced, and few enough to plan with."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj.exceptions import CRSError

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france import plausible
from nhlp_geo.inputs.france.codes import CITY_OF, departement_of
from nhlp_geo.inputs.france.grid.files import SQUARE, Grid
from nhlp_geo.inputs.france.grid.merging import block_sides
from nhlp_geo.inputs.france.matching import mergers
from nhlp_geo.inputs.tabular.table import Table, cited
from nhlp_geo.inputs.vector.crs import WGS84
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.inputs.vector.shapes import TOWN_HALL
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_FIGURES = ("households", "persons", "living_standards")
_MEANS = ("purchasing_power", "income", "price", "east", "north")


def grid_sources(grid: Grid, communes: Places, most: int) -> GeoDataFrame:
    """Return at most `most` sources, with their households and all but their number of buyers."""
    record = communes.table.record
    price = communes.required("price", tr("in €/m²"), positive=True)
    squares = _in_the_study(grid, communes)
    squares["price"] = price[squares["outline"]]
    squares = _with_means(squares, grid, communes)
    sources = _merged(squares, most)
    if len(sources) < len(squares):
        _note_merging(record, grid.name, squares, sources)
    record.credit("INSEE")
    about = communes.table.frame.filter(["name", "code", "price_source"]).iloc[sources["outline"]]
    columns = ["households", "squares", *_MEANS[:3], *TOWN_HALL, "geometry"]
    frame = pd.concat(
        [sources["id"], about.reset_index(drop=True), sources.filter(columns)], axis=1
    )
    return GeoDataFrame(frame, crs=sources.crs).to_crs(communes.table.frame.crs)


def _in_the_study(grid: Grid, communes: Places) -> pd.DataFrame:
    """Keep the inhabited squares of the communes, in the order of their position."""
    kept, total = [], 0
    for block in grid.blocks:
        squares = _positions(block, grid.headers)
        total += len(squares)
        squares["outline"] = _outline_of(squares, block, grid, communes)
        squares = squares[squares["outline"] >= 0].reindex(columns=[*squares, *_FIGURES])
        rows = block.rows(block.frame.index.isin(squares.index))
        for name in filter(grid.headers.__contains__, _FIGURES if len(squares) else ()):
            squares[name] = rows.numbers(grid.headers[name])
            rows.check_range(grid.headers[name], squares[name], squares["id"])
        kept += [squares] * bool(len(squares))
    if not any((squares["households"] > 0).any() for squares in kept):
        raise InputError(
            "{file}: none of its {total:,} squares has households in these communes. Give the grid "
            "of their territory, or change `communes`.",
            file=grid.name,
            total=total,
        )
    squares = pd.concat(kept).sort_values(["y", "x"], ignore_index=True)
    if (twice := squares.duplicated(["x", "y"])).any() or squares["crs"].nunique() > 1:
        raise InputError(
            "{file} holds several grids, or a square twice: {ids}. Keep one grid, of one year.",
            file=grid.name,
            ids=name_some(squares["id"][twice | (squares["crs"] != squares["crs"][0])], 3),
        )
    record, inhabited = communes.table.record, squares["households"] > 0
    record.note(
        "{file}: {count:,} squares hold the communes' {households:,.0f} households. Left out: "
        "{outside:,} outside the communes, {empty:,} with no households.",
        file=grid.name,
        count=int(inhabited.sum()),
        households=squares["households"].sum(),
        outside=total - len(squares),
        empty=int((~inhabited).sum()),
    )
    if (blank := squares["households"].isna()).any():
        message = tr("{file}: no number of households for {ids}. Fill it in, to count them.")
        record.warn(message, file=grid.name, ids=name_some(squares["id"][blank], 3))
    bare = ~np.isin(np.arange(len(communes.labels)), squares["outline"][inhabited])
    if bare.any():
        message = tr("{file} has no inhabited square in {places}: no buyer comes from there.")
        many = bare.mean() > 0.25 and all(len(code) == 5 for code in communes.labels)
        (record.warn if many else record.note)(message, file=grid.name, places=communes.named(bare))
    return squares[inhabited].reset_index(drop=True)


def _positions(block: Table, headers: Mapping[str, str]) -> pd.DataFrame:
    ids = block.text(headers["id"])
    parts = pc.extract_regex(pc.utf8_upper(pa.array(ids, pa.large_string())), SQUARE)
    valid = np.asarray(parts.is_valid())
    # Footnotes, second headers and totals are no squares, and no fault either.
    wrong = block.rows(~valid)
    cells = wrong.rows(wrong.text(headers["households"]).str.match(r"\d")).text(headers["id"])
    if len(cells := cells[~cells.str.match("total|somme", case=False)]):
        raise InputError(
            "{file}: not the id of a square: {found}. It must be as INSEE writes it, such as "
            "CRS3035RES200mN2911800E3741600.",
            file=block.name,
            found=name_some((cited(c, tr("row {row}", row=r)) for r, c in cells[:9].items()), 3),
        )
    parts = parts.filter(valid)
    numbers = {
        name: np.asarray(pc.struct_field(parts, name).cast(pa.int64()))
        for name in ("crs", "side", "x", "y")
    }
    squares = pd.DataFrame({"id": ids[valid], **numbers})
    half = squares["side"] / 2
    return squares.assign(east=squares["x"] + half, north=squares["y"] + half)


def _outline_of(squares: pd.DataFrame, block: Table, grid: Grid, communes: Places) -> pd.Series:
    """Find the outline that holds each centre; else, as on a shore, INSEE's commune."""
    found = pd.Series(-1, squares.index)
    if "code" in grid.headers:
        now = {**mergers(), **CITY_OF}
        own = {code[:5]: i for i, code in enumerate(communes.labels)}
        at, cells = pd.factorize(block.text(grid.headers["code"])[squares.index])
        codes = [_first_code(cell) for cell in cells.tolist()]
        found[:] = np.array([own.get(c, own.get(now.get(c, c), -1)) for c in codes], int)[at]
    for crs, part in squares.groupby("crs"):
        try:
            shapes = communes.table.frame.geometry.to_crs(crs)
        except CRSError as error:
            message = tr("{file}: {id} names an unknown CRS. Correct it.")
            raise InputError(message, file=grid.name, id=part["id"].iloc[0]) from error
        west, south, east, north = shapes.total_bounds
        near = part[part["east"].between(west, east) & part["north"].between(south, north)]
        centres = shapely.STRtree(shapely.points(near[["east", "north"]].to_numpy()))
        outline, square = centres.query(np.asarray(shapes.array), "intersects")
        if any(len(code) > 5 for code in communes.labels):
            found[part.index] = -1  # districts may be only a part of their commune
        found[near.index[square]] = outline
    return found


def _first_code(cell: str) -> str:
    """Return the first of a square's communes, which INSEE lists with or without commas."""
    text = cell.replace(".", ",").partition(",")[0].strip()
    return text.zfill(len(text) + (len(text) % 5 == 4))[:5]


def _with_means(squares: pd.DataFrame, grid: Grid, communes: Places) -> pd.DataFrame:
    """Scale each commune's price by its squares' standard of living over its own."""
    record = communes.table.record
    known = (squares["living_standards"] > 0) & (squares["persons"] > 0)
    total, persons = (squares[name].where(known) for name in ("living_standards", "persons"))
    codes = pd.Series(np.array([code[:5] for code in communes.labels])[squares["outline"]])
    mean = total.groupby(codes).transform("sum") / persons.groupby(codes).transform("sum")
    income, what = total / persons, tr("{file}: the standard of living", file=grid.name)
    groups = departement_of(codes)
    plausible.check_figures(record, what, income, squares["id"], groups, plausible.INCOME, slack=2)
    if not known.all():
        record.warn(
            "{file}: no standard of living (ind_snv and ind) for {ids}. Their buyers are taken to "
            "afford their commune's price.",
            file=grid.name,
            ids=name_some(squares["id"][~known], 3),
        )
    squares = squares.assign(purchasing_power=squares["price"] * (income / mean).fillna(1))
    if known.any():
        squares["income"] = income.fillna(mean).fillna(income.median())
    return squares


def _merged(squares: pd.DataFrame, most: int) -> GeoDataFrame:
    """Add up each block's households, average the rest by them, and draw its squares' hull."""
    x, y, own = (squares[name].to_numpy() for name in ("x", "y", "side"))
    households, crs = squares["households"], int(squares["crs"][0])
    side = block_sides(x, y, own, households.to_numpy(), most)
    corners = pd.DataFrame({"side": side, "y": y, "x": x})
    corners.loc[side > own, ["y", "x"]] = np.column_stack([y - y % side, x - x % side])[side > own]
    block = corners.groupby(list(corners), sort=False).ngroup()
    squares["block"], grouped = block, households.groupby(block)
    # Weights that sum to 1 leave a lone square's figures exactly as they are.
    means = squares.filter(_MEANS).mul(households / grouped.transform("sum"), axis=0)
    sources = means.groupby(block).sum().assign(households=grouped.sum(), squares=grouped.size())
    main = grouped.idxmax().to_numpy()
    sources["outline"], sources["side"] = squares["outline"].to_numpy()[main], side[main]
    sources["id"] = [f"CRS{crs}RES{s}mN{n}E{e}" for s, n, e in corners.iloc[main].to_numpy()]
    order = np.argsort(block.to_numpy(), kind="stable")
    ring = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    points = (np.column_stack([x, y])[:, None] + own[:, None, None] * ring)[order].reshape(-1, 2)
    hulls = shapely.convex_hull(shapely.linestrings(points, indices=block.iloc[order].repeat(4)))
    if len(sources) < len(squares):
        centres = GeoSeries.from_xy(sources["east"], sources["north"], crs=crs).to_crs(WGS84)
        sources[list(TOWN_HALL)] = centres.get_coordinates().to_numpy()
    return GeoDataFrame(sources.reset_index(drop=True), geometry=hulls, crs=crs)


def _note_merging(
    record: Provenance, name: str, squares: pd.DataFrame, sources: pd.DataFrame
) -> None:
    centres = ["east", "north"]
    steps = sources[centres].to_numpy()[squares["block"]] - squares[centres].to_numpy()
    record.note(
        "{file}: the {squares:,} squares were merged into {sources:,} sources, {least:,} to "
        "{largest:,} m wide, the smallest where households are densest. Each lies at the centre of "
        "its households, {shift:,.0f} m from their own square on average. For finer sources and a "
        "slower search, raise `max_sources`.",
        file=name,
        squares=len(squares),
        sources=len(sources),
        least=int(sources["side"].min()),
        largest=int(sources["side"].max()),
        shift=np.average(np.hypot(*steps.T), weights=squares["households"]),
    )
