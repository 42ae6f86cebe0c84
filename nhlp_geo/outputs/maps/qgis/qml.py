"""QML, the XML in which QGIS keeps a layer's style: the few parts that a plan needs."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from nhlp_geo.outputs.palette import INK

Shape = Literal["point", "line", "polygon"]
Settings = Mapping[str, object]

_GEOMETRY_TYPES = {"point": 0, "line": 1, "polygon": 2}
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
_AROUND_POINT = "6"
_EXPRESSION = "3"
#: The scale from which a plot shows by its outline alone.
_CLOSE = 12_000


@dataclass(frozen=True)
class Symbol:
    """A symbol. `computed` holds the settings that an expression gives; `then` is drawn too."""

    kind: Literal["marker", "line", "fill"]
    painter: str
    settings: Settings
    computed: Mapping[str, str] = field(default_factory=dict)
    inner: "Symbol | None" = None
    then: "Symbol | None" = None


class Rule(NamedTuple):
    """A legend entry, and the features that it draws."""

    label: str
    test: str
    symbol: Symbol
    shown: bool = True


class Labels(NamedTuple):
    """Expressions for a label's text, its point, and its distance from there in mm."""

    text: str
    anchor: str
    distance: str
    #: Whether labels that would overlap are drawn all the same.
    all_shown: bool = True


@dataclass(frozen=True)
class Style:
    """One way to draw a table. Features of a greater `largest_first` are drawn underneath."""

    table: str
    name: str
    title: str
    shape: Shape
    rules: list[Rule]
    largest_first: str | None = None
    labels: Labels | None = None


def literal(value: object) -> str:
    """Write a value in an expression. Text stays text, whatever it holds."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return str(value)
    text = str(value).replace("\\", "\\\\").replace("'", "''")
    text, breaks = re.subn(rf"[\t\n\r]|{_NOT_IN_XML}", lambda m: f"', char({ord(m[0])}), '", text)
    return f"concat('{text}')" if breaks else f"'{text}'"


def colour(code: str, opacity: float = 1) -> str:
    """Turn ``#rrggbb`` into QGIS's four numbers."""
    return ",".join(map(str, (*bytes.fromhex(code[1:]), round(255 * opacity))))


def marker(
    inside: str, rim: str, size: float, *, form: str = "circle", sized: str | None = None
) -> Symbol:
    """Return a marker `size` mm wide, or as wide as the expression `sized` says."""
    settings = {"name": form, "color": inside, "outline_color": rim, "outline_width": 0.3}
    settings |= {"size": round(size, 2), "scale_method": "diameter"}
    return Symbol("marker", "SimpleMarker", settings, {"size": sized} if sized else {})


def line(ink: str, width: float, sized: str) -> Symbol:
    """Return a line as wide as the expression `sized` says, and `width` mm in the legend."""
    settings = {"line_color": ink, "line_width": width, "capstyle": "round", "joinstyle": "round"}
    return Symbol("line", "SimpleLine", settings, {"outlineWidth": sized})


def fill(inside: str, rim: str, width: float = 0.15) -> Symbol:
    """Return a plain surface with an outline `width` mm wide."""
    settings = {"color": inside, "outline_color": rim, "outline_width": width}
    return Symbol("fill", "SimpleFill", settings)


def at_point(symbol: Symbol, anchor: str) -> Symbol:
    """Draw a marker for a polygon, at the point that the expression `anchor` gives."""
    settings = {"SymbolType": "Marker", "geometryModifier": anchor}
    return Symbol("fill", "GeometryGenerator", settings, inner=symbol)


def outlined(symbol: Symbol, anchor: str, surface: Symbol) -> Symbol:
    """Draw a plot as a surface, and as a marker too until the map is close enough to show it."""
    afar = f"if(coalesce(@map_scale, {_CLOSE} + 1) > {_CLOSE}, {anchor}, NULL)"
    return replace(at_point(symbol, afar), then=surface)


def document(style: Style, aliases: Mapping[str, str], metadata: Mapping[str, str]) -> str:
    """Write a style as QGIS 3.22 does, which later versions read."""
    root = Element("qgis", version="3.22.0", labelsEnabled=str(int(style.labels is not None)))
    root.set("styleCategories", "Symbology|Labeling|Fields")
    root.append(_renderer(style))
    if style.labels:
        root.append(_labeling(style.labels))
    listed = SubElement(root, "aliases")
    for column, alias in aliases.items():
        SubElement(listed, "alias", field=column, name=alias)
    described = SubElement(root, "resourceMetadata")
    for key, text in metadata.items():
        SubElement(described, key).text = text
    SubElement(root, "layerGeometryType").text = str(_GEOMETRY_TYPES[style.shape])
    return re.sub(_NOT_IN_XML, " ", tostring(root, encoding="unicode"))


def _renderer(style: Style) -> Element:
    ordered = str(int(style.largest_first is not None))
    renderer = Element("renderer-v2", type="RuleRenderer", enableorderby=ordered)
    rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for number, rule in enumerate(style.rules):
        named = {"key": f"rule{number}", "symbol": str(number), "label": rule.label}
        SubElement(rules, "rule", named, filter=rule.test, checkstate=str(int(rule.shown)))
        symbols.append(_symbol(str(number), rule.symbol))
    if style.largest_first:
        order = SubElement(renderer, "orderby")
        SubElement(order, "orderByClause", asc="0", nullsFirst="1").text = style.largest_first
    return renderer


def _symbol(name: str, symbol: Symbol) -> Element:
    element = Element("symbol", name=name, type=symbol.kind, alpha="1", clip_to_extent="1")
    layer = SubElement(element, "layer", {"class": symbol.painter, "enabled": "1"})
    layer.append(_options(symbol.settings))
    SubElement(layer, "data_defined_properties").append(_computed(symbol.computed.items()))
    if symbol.inner:
        layer.append(_symbol(f"@{name}@0", symbol.inner))
    if symbol.then:
        element.extend(_symbol(name, symbol.then))
    return element


def _labeling(labels: Labels) -> Element:
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    # With no font named, QGIS takes its own and has none to miss.
    font = {"fontSize": "9", "textColor": colour(INK), "textOpacity": "1"}
    # Qt 6 counts weights otherwise, and there only forcedBold gives bold. QGIS 3.22 lacks it.
    font |= {"forcedBold": "1", "fontWeight": "75"}
    text = SubElement(settings, "text-style", font, fieldName=labels.text, isExpression="1")
    halo = {"bufferDraw": "1", "bufferSize": "0.9", "bufferColor": colour("#ffffff")}
    SubElement(text, "text-buffer", halo, bufferOpacity="0.9", bufferSizeUnits="MM")
    SubElement(settings, "text-format", multilineAlign="3")
    point = {"geometryGeneratorEnabled": "1", "geometryGeneratorType": "PointGeometry"}
    placement = {"placement": _AROUND_POINT, "priority": "10", "distUnits": "MM"}
    SubElement(settings, "placement", point | placement, geometryGenerator=labels.anchor)
    SubElement(
        settings, "rendering", drawLabels="1", displayAll=str(int(labels.all_shown)), obstacle="0"
    )
    SubElement(settings, "dd_properties").append(_computed([("LabelDistance", labels.distance)]))
    return labeling


def _computed(expressions: Iterable[tuple[str, str]]) -> Element:
    properties = {
        name: {"active": "true", "type": _EXPRESSION, "expression": expression}
        for name, expression in expressions
    }
    return _options({"type": "collection", "properties": properties})


def _options(values: Settings) -> Element:
    options = Element("Option", type="Map")
    for name, value in values.items():
        if isinstance(value, Mapping):
            options.append(child := _options(value))
            child.set("name", name)
        else:
            SubElement(options, "Option", name=name, type="QString", value=str(value))
    return options
