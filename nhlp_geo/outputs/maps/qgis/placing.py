"""Where QGIS puts a layer's markers, and how large."""

from geopandas import GeoDataFrame

from nhlp_geo.outputs.maps.qgis import qml
from nhlp_geo.outputs.maps.qgis.qml import Shape, Symbol

_CENTRE = "centroid($geometry)"
_INSIDE = f"if(intersects($geometry, {_CENTRE}), {_CENTRE}, point_on_surface($geometry))"
_HALL = "transform(make_point(hall_lon, hall_lat), 'EPSG:4326', @layer_crs)"


def shapes(layer: GeoDataFrame) -> list[Shape]:
    """List a layer's kinds of geometry, the commoner first. QGIS shows each as a layer."""
    points = layer.geom_type.str.endswith("Point").value_counts()
    return ["point" if is_point else "polygon" for is_point in points.index]


def anchor(layer: GeoDataFrame, shape: Shape) -> str:
    """Return an expression for the point from which a place's distances were measured."""
    if shape == "point":
        return _CENTRE
    if {"hall_lon", "hall_lat"} <= set(layer.columns):
        return f"coalesce(try(if(intersects($geometry, {_HALL}), {_HALL}, NULL)), {_INSIDE})"
    return _INSIDE


def placed(symbol: Symbol, layer: GeoDataFrame, shape: Shape) -> Symbol:
    """Return a marker as a layer of some shape can draw it."""
    return symbol if shape == "point" else qml.at_point(symbol, anchor(layer, shape))


def by_area(column: str, largest: float, sizes: tuple[float, float]) -> str:
    """Return an expression for a diameter, such that the area follows the column."""
    return f'max({sizes[0]}, {sizes[1]} * sqrt("{column}" / {largest or 1}))'
