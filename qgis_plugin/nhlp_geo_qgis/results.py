"""A plan's folder as QGIS layers. The styles and the summary are those stored in ``plan.gpkg``."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsLayerTreeGroup, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

from .errors import PluginError
from .identity import NAME
from .text import tr

PLAN = "plan.gpkg"
#: Marks the layers of a result, which are no likely input.
RESULT_PROPERTY = "nhlp_geo/result"


class Style(NamedTuple):
    """A row of ``layer_styles``. Its name ends with the geometry that it draws, in brackets."""

    table: str
    name: str
    title: str
    qml: str

    @property
    def shape(self) -> str:
        """Point, line or polygon."""
        return self.name.rpartition("(")[2].rstrip(")")

    def apply(self, layer: Any) -> None:
        """Give a layer the style, with its field aliases and its description."""
        document = QDomDocument()
        document.setContent(self.qml)
        layer.importNamedStyle(document)
        described = layer.metadata()
        described.readMetadataXml(document.documentElement().firstChildElement("resourceMetadata"))
        layer.setMetadata(described)


def open_layer(path: Path, table: str, only: str = "") -> Any:
    """Open a table that the engine wrote."""
    unstyled = QgsVectorLayer.LayerOptions(False)
    layer = QgsVectorLayer(f"{path}|layername={table}{only}", table, "ogr", unstyled)
    if not layer.isValid():
        raise PluginError(tr("QGIS cannot open {name} in {path}.", name=table, path=path))
    return layer


def read_styles(folder: Path) -> list[Style]:
    """Return a plan's styles, from the top of the map down."""
    columns = ("f_table_name", "styleName", "description", "styleQML")
    table = open_layer(folder / PLAN, "layer_styles")
    return [Style(*(row[column] for column in columns)) for row in table.getFeatures()]


def read_summary(folder: Path) -> dict[str, Any]:
    """Return ``summary.json``."""
    summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
    return summary


def open_folders(project: Any) -> set[Path]:
    """Return the folders of the plans that a project shows. Windows locks their files."""
    decode = QgsProviderRegistry.instance().decodeUri
    sources = [
        layer.source() for layer in project.mapLayers().values() if layer.providerType() == "ogr"
    ]
    files = [Path(decode("ogr", source).get("path", "")) for source in sources]
    return {file.parent.resolve() for file in files if file.name == PLAN}


def add_plan(project: Any, folder: Path) -> Any:
    """Put a plan's layers in a new group, on top of the project's, and return the group."""
    styles = read_styles(folder)
    layers = []
    for style in styles:
        mixed = len({other.shape for other in styles if other.table == style.table}) > 1
        only = f"|geometrytype={style.shape.title()}" if mixed else ""
        layer = open_layer(folder / PLAN, style.table, only)
        style.apply(layer)
        layer.setName(style.title)
        layer.setCustomProperty(RESULT_PROPERTY, True)
        layers.append(layer)
    project.addMapLayers(layers, False)
    group = QgsLayerTreeGroup(f"{NAME}: {folder.name}")
    themes = None
    for style, layer in zip(styles, layers):
        if not style.name.startswith("theme"):
            group.addLayer(layer).setExpanded(style.table == "sites")
            continue
        if themes is None:
            themes = group.addGroup(tr("Colour by"))
        node = themes.addLayer(layer)
        node.setExpanded(len(themes.children()) == 1)
    if themes is not None:
        themes.setIsMutuallyExclusive(True, 0)
    project.layerTreeRoot().insertChildNode(0, group)
    return group
