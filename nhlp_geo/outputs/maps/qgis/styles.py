"""The styles stored in ``plan.gpkg``, so that QGIS opens it as a map.

They go in the table ``layer_styles``, in drawing order from the top. Each layer's first style is
its default. The plugin shows every style as a layer, and takes those whose name starts with
``theme`` for alternatives to one another.
"""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame

from nhlp_geo.outputs import headline_figures, palette
from nhlp_geo.outputs.choice_model import utility_sentences
from nhlp_geo.outputs.maps.content import READABLE_FLOWS, MapContent, map_content
from nhlp_geo.outputs.maps.marks import READABLE_SITES, site_marks
from nhlp_geo.outputs.maps.qgis import qml
from nhlp_geo.outputs.maps.qgis.fields import alias, class_keys
from nhlp_geo.outputs.maps.qgis.placing import by_area, placed, shapes
from nhlp_geo.outputs.maps.qgis.qml import Rule, Shape, Style, Symbol, colour, literal
from nhlp_geo.outputs.maps.qgis.sites import sites_style
from nhlp_geo.outputs.units import unit_of
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import LABELLED, Wording

_TABLES = ("sites", "demand", "flows")
_WHITE = colour("#ffffff")
#: Beyond this many segments, a theme for each would bury the others.
_MOST_SEGMENTS = 4
#: The least and the greatest size of a symbol, in mm.
_DEMAND_SIZES = (0.1, 6.0)
_FLOW_WIDTHS = (0.15, 2.6)


def styles_table(path: Path, view: PlanView, lang: str) -> pd.DataFrame:
    """Return ``layer_styles`` for a GeoPackage that holds the plan's three layers."""
    say = Wording(lang)
    written = {table: pyogrio.read_info(path, layer=table) for table in _TABLES}
    metadata, unit = _metadata(view, say), unit_of(view.summary)
    rows: list[dict[str, object]] = []
    for style in _styles(view, say):
        fields = written[style.table]["fields"]
        aliases = {key: name for key in fields if (name := alias(style.table, key, unit, say))}
        rows.append(
            {
                "f_table_catalog": "",
                "f_table_schema": "",
                "f_table_name": style.table,
                "f_geometry_column": written[style.table]["geometry_name"],
                "styleName": f"{style.name} ({style.shape})",
                "styleQML": qml.document(style, aliases, metadata),
                "styleSLD": "",
                "useAsDefault": all(row["f_table_name"] != style.table for row in rows),
                "description": style.title,
                "owner": "",
                "ui": "",
                "update_time": datetime.now(UTC).replace(microsecond=0),
            }
        )
    return pd.DataFrame(rows)


def _styles(view: PlanView, say: Wording) -> Iterator[Style]:
    content = map_content(view)
    marks = site_marks([content])
    ids = view.sites["id"].tolist()
    chosen = content.chosen.assign(
        id=[literal(ids[row]) for row in content.chosen.index],
        colour=[marks[key].colour for key in content.chosen["key"]],
    )
    for shape in shapes(view.sites):
        yield sites_style(view.sites, shape, content, chosen, say)
    yield _flows(view, content, chosen, say)
    for shape in shapes(view.demand):
        yield _demand(view.demand, shape, say, circles=not content.allocation)
    yield from _themes(view, content, say)


def _flows(view: PlanView, content: MapContent, chosen: pd.DataFrame, say: Wording) -> Style:
    flows, pair = view.flows, ["place", "site"]
    ranked = pd.MultiIndex.from_frame(content.ranked_flows()[pair])
    pairs = pd.MultiIndex.from_frame(content.flows[pair])
    main = pairs.isin(ranked[:READABLE_FLOWS])
    largest = float(flows["buyers"][main].max()) if main.any() else 1.0
    sized = f'max({_FLOW_WIDTHS[0]}, {_FLOW_WIDTHS[1]} * "buyers" / {largest})'
    tests = [
        f'("site_id" = {literal(site)} AND "demand_id" IN ({", ".join(map(literal, sources))}))'
        for site, sources in flows[main].groupby("site_id", sort=False)["demand_id"]
    ]
    drawn = f"({' OR '.join(tests) or 'FALSE'})"
    rules = []
    # An allocation's map is about access and pressure, so its flows start unticked.
    shown = not content.allocation
    for site in chosen[:READABLE_SITES].itertuples():
        label, line = (
            say("To {name}", name=site.title),
            qml.line(colour(site.colour, 0.6), 1, sized),
        )
        rules.append(Rule(label, f'"site_id" = {site.id} AND {drawn}', line, shown))
    if smaller := ", ".join(chosen["id"][READABLE_SITES:]):
        line = qml.line(colour(palette.SPARE_SITE, 0.6), 1, sized)
        test = f'"site_id" IN ({smaller}) AND {drawn}'
        rules.append(Rule(say("To the other sites"), test, line, shown))
    grey = qml.line(colour(palette.COMPETITOR, 0.5), 0.4, sized)
    if flows["site_id"].nunique() > len(chosen):
        theirs = f'"site_id" NOT IN ({", ".join(chosen["id"])}) AND {drawn}'
        rules.append(Rule(say("To competitors"), theirs, grey, shown))
    if len(ranked) > READABLE_FLOWS:
        most = flows["buyers"][pairs.isin(ranked[READABLE_FLOWS:])].max()
        label = say("Up to {buyers} buyers", buyers=say.number(most, 1))
        rules.append(Rule(label, f"NOT {drawn}", grey, shown=False))
    return Style("flows", "flows", say("Flows of buyers"), "line", rules, largest_first='"buyers"')


def _demand(demand: GeoDataFrame, shape: Shape, say: Wording, *, circles: bool) -> Style:
    sized = by_area("demand", float(demand["demand"].max()), _DEMAND_SIZES)
    ring = qml.marker(colour("#ffffff", 0.25), colour(palette.MUTED, 0.7), 4, sized=sized)
    label = say("A group of buyers, by size")
    rules = [Rule(label, '"demand" > 0', placed(ring, demand, shape), circles)]
    if shape == "polygon":
        outline = qml.fill(colour("#ffffff", 0), colour(palette.COMPETITOR, 0.5))
        rules.insert(0, Rule(say("Outline"), "", outline))
    return Style("demand", "demand", say("Demand"), shape, rules, largest_first='"demand"')


def _themes(view: PlanView, content: MapContent, say: Wording) -> Iterator[Style]:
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
    if content.places["median_income"].isna().all():
        del measures[1]
    yield from _access(demand, content, say)
    segments = demand["segment"].unique().tolist() if "segment" in demand else []
    apart = 1 < len(segments) <= _MOST_SEGMENTS and demand.geometry.to_wkb().duplicated().any()
    for table, column, ramp, digits, by_segment in measures:
        layer = getattr(view, table)
        if column not in layer or not pd.api.types.is_numeric_dtype(layer[column]):
            continue
        values = layer[column].astype(float)
        if not (classes := palette.classes(values, ramp, digits=digits)):
            continue
        title = alias(table, column, unit_of(view.summary), say)
        parts = {title: ""}
        if by_segment and apart:
            parts = {
                f"{title}, {say.term('segment', name)}": f'"segment" = {literal(name)} AND '
                for name in segments
            }
        keys = class_keys(column, classes, say, gaps=bool(values.isna().any()))
        for number, (name, only) in enumerate(parts.items(), 1):
            for shape in shapes(layer):
                rules = [Rule(key, only + test, _patch(code, shape)) for key, test, code in keys]
                yield Style(table, f"theme {column} {number}", name, shape, rules)


def _access(demand: GeoDataFrame, content: MapContent, say: Wording) -> Iterator[Style]:
    """Yield an allocation's first theme: each place's homes within reach, all segments together."""
    if not (classes := palette.classes(content.places["access"], "access")):
        return
    shades = content.sources["place"].map(content.places["access"]).map(classes.colour).to_numpy()
    keys = [
        (
            label,
            f'"id" IN ({", ".join(map(literal, demand["id"][shades == code])) or "NULL"})',
            code,
        )
        for label, _, code in class_keys("access", classes, say, gaps=False)
    ]
    for shape in shapes(demand):
        rules = [Rule(label, test, _patch(code, shape)) for label, test, code in keys]
        yield Style("demand", "theme access 1", say("Homes within reach"), shape, rules)


def _patch(code: str, shape: Shape) -> Symbol:
    if shape == "polygon":
        return qml.fill(colour(code), _WHITE)
    rim = colour(palette.MUTED, 0.35)
    return qml.marker(colour(code), rim, 4, sized=str(_DEMAND_SIZES[1] + 1))


def _metadata(view: PlanView, say: Wording) -> dict[str, str]:
    """Describe the plan. The plugin shows this as its summary, and in the layers' properties."""
    summary = view.summary
    figures = [
        say(LABELLED, label=label, value=f"{value} ({remark})" if remark else value)
        for label, value, remark in headline_figures.key_figures(summary, say)
    ]
    paragraphs = [
        f"{headline_figures.verdict(summary, say)} {headline_figures.robustness(summary, say)}",
        "\n".join(figures),
        *(say("Warning: {text}", text=text) for text in say.recorded("warnings", summary)),
        "\n".join([*utility_sentences(summary, say), *say.recorded("notes", summary)]),
    ]
    described = {
        "title": headline_figures.headline(summary, say),
        "abstract": "\n\n".join(filter(None, paragraphs)),
        "rights": headline_figures.data_credits([summary], say),
    }
    return {key: text for key, text in described.items() if text}
