"""A plan's folder, as the engine wrote it. The styles and the words are those of ``plan.gpkg``."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    NULL,
    QgsExpression,
    QgsFeatureRequest,
    QgsLayerMetadata,
    QgsProviderRegistry,
    QgsReferencedGeometry,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ..errors import PluginError
from ..text import tr

PLAN = "plan.gpkg"
#: Marks the layers of a result, which are no input.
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

    def described(self) -> Any:
        """Return the plan's title, abstract and rights."""
        document, described = QDomDocument(), QgsLayerMetadata()
        document.setContent(self.qml)
        described.readMetadataXml(document.documentElement().firstChildElement("resourceMetadata"))
        return described

    def apply(self, layer: Any) -> None:
        """Give a layer the style, with its field aliases and its description."""
        document = QDomDocument()
        document.setContent(self.qml)
        layer.importNamedStyle(document)
        layer.setMetadata(self.described())
        layer.setCustomProperty(RESULT_PROPERTY, True)


class Site(NamedTuple):
    """A row of a plan's sites. `fields` leaves out the empty ones."""

    id: str
    name: str
    dwellings: float
    fields: dict[str, Any]
    shape: Any


class Plan:
    """What the dock shows of a plan."""

    def __init__(self, folder: Path) -> None:
        if not (folder / PLAN).is_file():
            raise PluginError(
                tr("The plan is no longer in {folder}. Run the study again.", folder=folder)
            )
        self.folder, self.summary, self.styles = folder, read_summary(folder), read_styles(folder)
        self.described = self.styles[0].described()
        chosen = self.sites(QgsFeatureRequest().setFilterExpression('"selected"'))
        self.chosen = {site.id: site for site in sorted(chosen, key=lambda each: -each.dwellings)}

    def sites(self, request: Any) -> list[Site]:
        """Return some of the candidates."""
        layer = open_layer(self.folder / PLAN, "sites")
        crs = request.destinationCrs() if request.destinationCrs().isValid() else layer.crs()
        return [_site(feature, crs) for feature in layer.getFeatures(request)]

    def named(self, ids: list[str]) -> dict[str, Site]:
        """Return the candidates of these ids."""
        test = f'to_string("id") IN ({", ".join(map(QgsExpression.quotedString, ids))})'
        found = self.sites(QgsFeatureRequest().setFilterExpression(test)) if ids else []
        return {site.id: site for site in found}


def _site(feature: Any, crs: Any) -> Site:
    pairs = zip(feature.fields().names(), feature.attributes())
    fields = {name: value for name, value in pairs if value not in (None, NULL, "")}
    name, commune = str(fields.get("name", fields["id"])), fields.get("commune_name")
    if commune and str(commune) not in name:
        name = f"{name} ({commune})"
    dwellings = fields.get("whole_dwellings", fields.get("dwellings", 0))
    shape = QgsReferencedGeometry(feature.geometry(), crs)
    return Site(str(fields["id"]), name, dwellings, fields, shape)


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
    try:
        summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
    except (OSError, ValueError) as error:
        message = tr("QGIS cannot open {name} in {path}.", name="summary.json", path=folder)
        raise PluginError(message) from error
    return summary


def is_result(layer: Any) -> bool:
    """Tell whether a layer shows a plan, even one that was opened without the plugin."""
    return bool(layer.customProperty(RESULT_PROPERTY)) or file_of(layer).name == PLAN


def open_folders(project: Any) -> set[Path]:
    """Return the folders of the plans that a project shows. Windows locks their files."""
    files = map(file_of, project.mapLayers().values())
    return {file.parent.resolve() for file in files if file.name == PLAN}


def file_of(layer: Any) -> Path:
    """Return the file that a layer shows, if any."""
    if layer.providerType() != "ogr":
        return Path()
    return Path(QgsProviderRegistry.instance().decodeUri("ogr", layer.source()).get("path", ""))
