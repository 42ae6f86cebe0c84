"""How a study names a layer of the project, and finds it again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject

from ..engine.client import Options
from ..errors import PluginError
from ..layers import exports
from ..text import tr

#: The layer's id, the name that it last had, and whether only its selection counts.
Reference = dict[str, Any]
_ID = "qgis_layer"


def reference(layer: Any, *, selected_only: bool = False) -> Reference:
    """Name a layer in a form that JSON can hold."""
    return {_ID: layer.id(), "name": layer.name(), "selected_only": selected_only}


def is_reference(value: Any) -> bool:
    """Tell a layer from a file, or any other answer."""
    return isinstance(value, dict) and _ID in value


def identity(source: Reference | str) -> str:
    """Return a layer's id, or a file's path."""
    return source if isinstance(source, str) else str(source[_ID])


def layer_of(source: Any) -> Any:
    """Return the layer that is named, or None for a file and for a layer that is gone."""
    return QgsProject.instance().mapLayer(source[_ID]) if is_reference(source) else None


def is_new(layer: Any, known: set[str]) -> bool:
    """Note a layer, and tell whether it was unknown. A reopened project has new ones by old ids."""
    if (key := layer.id()) in known:
        return False
    known.add(key)
    layer.willBeDeleted.connect(lambda: known.discard(key))
    return True


def missing(source: Reference) -> str:
    """Say that a layer is gone."""
    return tr(
        "The layer {name} is no longer in the project. Choose it again, or another one.",
        name=source["name"],
    )


def snapshots(options: Options) -> dict[str, Any]:
    """Replace each layer with its features as they are now. Call this on the main thread."""
    return {key: snapshot(value, key) for key, value in options.items()}


def snapshot(value: Any, key: str | None = None) -> Any:
    """Do so for the option `key`."""
    if isinstance(value, list):
        return [snapshot(each, key) for each in value]
    if not is_reference(value):
        return value
    if (layer := layer_of(value)) is None:
        raise PluginError(missing(value), option=key)
    try:
        return exports.of_layer(layer, selected_only=value["selected_only"])
    except PluginError as error:
        error.option = key
        raise
