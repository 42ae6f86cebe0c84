"""The styles stored in ``plan.gpkg``, so that QGIS opens it as a map.

They go in the table ``layer_styles``, in drawing order from the top. Each layer's first style is
its default. The plugin shows every style as a layer, and takes those whose name starts with
``theme`` for alternatives to one another.
"""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from nhlp_geo.outputs import headline_figures, palette
from nhlp_geo.outputs.maps.content import READABLE_FLOWS, Scene, scene_of, site_marks
from nhlp_geo.outputs.maps.qgis import qml as qml
from nhlp_geo.outputs.maps.qgis.qml import Rule, Shape, Style, Symbol, colour, literal
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

_TABLES = ("sites", "demand", "flows")
_WHITE = colour("#ffffff")
#: Beyond this many segments, a theme for each would bury the others.
_MOST_SEGMENTS = 4
#: Beyond this many polygons, a dot in each would hide the choropleth.
_MOST_DOTS = 200
#: The least and the greatest size of a symbol, in mm.
_SITE_SIZES = (3.5, 10.0)
_DEMAND_SIZES = (0.1, 6.0)
_FLOW_WIDTHS = (0.15, 2.6)
_CENTRE = "centroid($geometry)"
_INSIDE = f"if(intersects($geometry, {_CENTRE}), {_CENTRE}, point_on_surface($geometry))"
_HALL = "transform(make_point(hall_lon, hall_lat), 'EPSG:4326', @layer_crs)"


def store_styles(path: Path, view: PlanView, lang: str) -> None:
    """Add the styles to a GeoPackage that holds the plan's three layers."""
    say = Wording(lang)
    written = {table: pyogrio.read_info(path, layer=table) for table in _TABLES}
    metadata = _metadata(view, say)
    rows = []
    for style in _styles(view, say):
        aliases = _aliases(style.table, list(written[style.table]["fields"]), view, say)
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": style.table,
                "f_geometry_column": written[style.table]["geometry_name"],
                "styleName": f"{style.name} ({style.shape})",
                "styleQML": qml.document(style, aliases, metadata),
                "styleSLD": "",
                "description": style.title,
                "owner": "",
                "ui": "",
                "update_time": datetime.now(UTC).replace(microsecond=0),
            }
        )
    table = pd.DataFrame(rows)
    table.insert(7, "useAsDefault", ~table["f_table_name"].duplicated())
    try:
        pyogrio.write_dataframe(table, path, layer="layer_styles", layer_options={"FID": "id"})
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{path.name}: {error}") from error


def _styles(view: PlanView, say: Wording) -> Iterator[Style]:
    scene = scene_of(view)
    marks = site_marks([scene])
    ids = view.sites["id"].tolist()
    chosen = pd.DataFrame(
        {
            "id": [literal(ids[row]) for row in scene.chosen.index],
            "name": scene.chosen["name"].tolist(),
            "dwellings": scene.chosen["dwellings"].tolist(),
            "colour": [marks[key].colour for key in scene.chosen["key"]],
        }
    )
    for shape in _shapes(view.sites):
        yield _sites(view.sites, shape, chosen, say)
    yield _flows(view, chosen, say)
    for shape in _shapes(view.demand):
        yield _demand(view.demand, shape, say)
    yield from _themes(view, scene, say)


def _shapes(layer: GeoDataFrame) -> list[Shape]:
    """List a layer's kinds of geometry, the commoner first. QGIS shows each as a layer."""
    points = layer.geom_type.str.endswith("Point").value_counts()
    return ["point" if is_point else "polygon" for is_point in points.index]


def _anchor(layer: GeoDataFrame, shape: Shape) -> str:
    """Return an expression for the point from which a place's distances were measured."""
    if shape == "point":
        return _CENTRE
    if {"hall_lon", "hall_lat"} <= set(layer.columns):
        return f"coalesce(try(if(intersects($geometry, {_HALL}), {_HALL}, NULL)), {_INSIDE})"
    return _INSIDE


def _placed(symbol: Symbol, layer: GeoDataFrame, shape: Shape) -> Symbol:
    return symbol if shape == "point" else qml.at_point(symbol, _anchor(layer, shape))


def _by_area(column: str, largest: float, sizes: tuple[float, float]) -> str:
    """Return an expression for a diameter, such that the area follows the column."""
    return f'max({sizes[0]}, {sizes[1]} * sqrt("{column}" / {largest or 1}))'


def _sites(sites: GeoDataFrame, shape: Shape, chosen: pd.DataFrame, say: Wording) -> Style:
    largest = float(chosen["dwellings"].max())
    sized = _by_area("dwellings", largest, _SITE_SIZES)
    rules = []
    for site in chosen.itertuples():
        # In the legend every site is small enough for one line.
        size = 3 + 2 * math.sqrt(site.dwellings / (largest or 1))
        symbol = qml.marker(colour(site.colour), _WHITE, size, sized=sized)
        label = f"{site.name} ({say('unit.dwellings', count=round(site.dwellings))})"
        rules.append(Rule(label, f'"id" = {site.id}', symbol))
    passed_over = 'NOT "selected"'
    if "role" in sites:
        passed_over += """ AND coalesce("role", '') NOT IN ('competitor', 'excluded')"""
        for role, form, size in (("competitor", "diamond", 4), ("excluded", "cross2", 1.6)):
            if (sites["role"] == role).any():
                grey = colour(palette.COMPETITOR)
                symbol = qml.marker(grey, colour(palette.MUTED), size, form=form)
                rules.append(Rule(say.term("role", role), f"\"role\" = '{role}'", symbol))
    dot = qml.marker(colour(palette.SPARE_SITE), _WHITE, 1.3, form="square")
    shown = shape == "point" or len(sites) <= _MOST_DOTS
    rules.append(Rule(say("qgis.passed_over"), passed_over, dot, shown))
    name = """coalesce(nullif(trim("name"), ''), "id")""" if "name" in sites else '"id"'
    count = f'format_number("dwellings", 0, {literal(say.lang)})'
    one, several = (literal(" " + say("qgis.homes", count=count)) for count in (1, 2))
    homes = f'if(round("dwellings") = 1, {one}, {several})'
    text = f"""if("selected", concat({name}, '\\n', {count}, {homes}), NULL)"""
    return Style(
        "sites",
        "sites",
        say("qgis.sites"),
        shape,
        [rule._replace(symbol=_placed(rule.symbol, sites, shape)) for rule in rules],
        largest_first='if("selected", "dwellings", NULL)',
        labels=qml.Labels(text, _anchor(sites, shape), f"{sized} / 2 + 0.3"),
    )


def _flows(view: PlanView, chosen: pd.DataFrame, say: Wording) -> Style:
    flows = view.flows
    buyers = flows["buyers"][shapely.length(flows.geometry.array) > 0].nlargest(READABLE_FLOWS + 1)
    largest = float(buyers.max()) if buyers.any() else 1.0
    floor = float(buyers.iloc[-2:].mean()) if len(buyers) > READABLE_FLOWS else 0.0
    sized = f'max({_FLOW_WIDTHS[0]}, {_FLOW_WIDTHS[1]} * "buyers" / {largest})'
    drawn = f'length($geometry) > 0 AND "buyers" > {floor}'
    rules = [
        Rule(
            say("qgis.towards", name=site.name),
            f'"site_id" = {site.id} AND {drawn}',
            qml.line(colour(site.colour, 0.6), 1, sized),
        )
        for site in chosen.itertuples()
    ]
    grey = qml.line(colour(palette.COMPETITOR, 0.5), 0.4, sized)
    if flows["site_id"].nunique() > len(chosen):
        theirs = f'"site_id" NOT IN ({", ".join(chosen["id"])}) AND {drawn}'
        rules.append(Rule(say("qgis.to_competitors"), theirs, grey))
    if floor:
        label = say("qgis.small_flows", buyers=say.number(floor, 1))
        rules.append(Rule(label, f'"buyers" <= {floor}', grey, shown=False))
    return Style("flows", "flows", say("qgis.flows"), "line", rules, largest_first='"buyers"')


def _demand(demand: GeoDataFrame, shape: Shape, say: Wording) -> Style:
    sized = _by_area("demand", float(demand["demand"].max()), _DEMAND_SIZES)
    ring = qml.marker(colour("#ffffff", 0.25), colour(palette.MUTED, 0.7), 4, sized=sized)
    rules = [Rule(say("qgis.demand_key"), '"demand" > 0', _placed(ring, demand, shape))]
    if shape == "polygon":
        outline = qml.fill(colour("#ffffff", 0), colour(palette.COMPETITOR, 0.5))
        rules.insert(0, Rule(say("qgis.outline"), "", outline))
    return Style("demand", "demand", say("qgis.demand"), shape, rules, largest_first='"demand"')


def _themes(view: PlanView, scene: Scene, say: Wording) -> Iterator[Style]:
    """Yield the choropleths. Segments that share a place get one each, or one would hide all."""
    demand = view.demand
    # Communes that hold parcels cover more of the map than the parcels do.
    priced = "demand" if "price" in demand and len(demand) > 2 * len(view.sites) else "sites"
    measures = [
        (priced, "price", "price", 0, False),
        ("demand", "median_income", "income", 0, False),
        ("demand", "purchasing_power", "power", 0, True),
        ("demand", "mean_distance", "distance", 1, True),
    ]
    if scene.places["median_income"].isna().all():
        del measures[1]
    segments = demand["segment"].unique().tolist() if "segment" in demand else []
    apart = 1 < len(segments) <= _MOST_SEGMENTS and demand.geometry.to_wkb().duplicated().any()
    for table, column, ramp, digits, by_segment in measures:
        layer = getattr(view, table)
        if column not in layer or not pd.api.types.is_numeric_dtype(layer[column]):
            continue
        values = layer[column].astype(float)
        if not (classes := palette.classes(values, ramp, digits=digits)):
            continue
        title = say(f"qgis_field.{column}", unit=view.summary["unit"])
        parts = {title: ""}
        if by_segment and apart:
            parts = {
                f"{title}, {say.term('segment', name)}": f'"segment" = {literal(name)} AND '
                for name in segments
            }
        keys = _class_keys(column, classes, digits, say, gaps=bool(values.isna().any()))
        for number, (name, only) in enumerate(parts.items(), 1):
            for shape in _shapes(layer):
                rules = [Rule(key, only + test, _patch(code, shape)) for key, test, code in keys]
                yield Style(table, f"theme {column} {number}", name, shape, rules)


def _class_keys(
    column: str, classes: palette.Classes, digits: int, say: Wording, *, gaps: bool
) -> list[tuple[str, str, str]]:
    """Return each class's label, test and colour."""
    keys = []
    for (low, high), code in zip(pairwise(classes.edges), classes.colours, strict=True):
        below = "<=" if high == classes.edges[-1] else "<"
        label = f"{say.number(low, digits)} – {say.number(high, digits)}"
        keys.append((label, f'"{column}" >= {low} AND "{column}" {below} {high}', code))
    if gaps:
        keys.append((say("key.no_data"), f'"{column}" IS NULL', palette.NO_DATA))
    return keys


def _patch(code: str, shape: Shape) -> Symbol:
    if shape == "polygon":
        return qml.fill(colour(code), _WHITE)
    rim = colour(palette.MUTED, 0.35)
    return qml.marker(colour(code), rim, 4, sized=str(_DEMAND_SIZES[1] + 1))


def _aliases(table: str, columns: list[str], view: PlanView, say: Wording) -> dict[str, str]:
    keys = {name: f"qgis_field.{table}_{name}" for name in columns}
    keys = {name: key if key in say else f"qgis_field.{name}" for name, key in keys.items()}
    return {name: say(key, unit=view.summary["unit"]) for name, key in keys.items() if key in say}


def _metadata(view: PlanView, say: Wording) -> dict[str, str]:
    """Describe the plan. The plugin shows this as its summary, and in the layers' properties."""
    summary = view.summary
    figures = [
        say("unit.labelled", label=label, value=f"{value} ({remark})" if remark else value)
        for label, value, remark in headline_figures.key_figures(summary, say)
    ]
    paragraphs = [
        f"{headline_figures.verdict(summary, say)} {headline_figures.guard(summary, say)}",
        "\n".join(figures),
        *(say("qgis.warning", text=text) for text in say.recorded(summary, "warnings")),
        "\n".join(say.recorded(summary, "notes")),
    ]
    described = {
        "title": headline_figures.headline(summary, say),
        "abstract": "\n\n".join(filter(None, paragraphs)),
        "rights": headline_figures.data_credits([summary], say),
    }
    return {key: text for key, text in described.items() if text}
