"""Hand a QGIS layer to the engine as the user sees it: filtered, selected, joined or unsaved."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProcessingFeatureSource,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..engine.processes import Watcher
from ..errors import CancelledError, PluginError
from ..text import tr

#: Formats that state their own encoding and CRS, so that the engine reads what QGIS shows.
_SELF_DESCRIBING = (".gpkg", ".geojson", ".fgb")


@dataclass(frozen=True)
class Snapshot:
    """A layer's features, which any thread may read.

    Attributes
    ----------
    file
        Where the very same features are stored, in the engine's notation, if anywhere.
    key
        The column of that file's feature numbers, which QGIS shows and the engine does not read.
    """

    name: str
    fields: Any
    crs: Any
    features: Callable[[], Iterable[Any]]
    file: str | None = None
    key: str | None = None

    def write(self, path: Path, watcher: Watcher) -> None:
        """Write a GeoPackage, with flat and straight geometries, or for a mere table a CSV."""
        watcher.step(tr("Reading the layer {name}", name=self.name))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.fileEncoding, options.layerName = "UTF-8", "layer"
        options.driverName, shape = "CSV", QgsWkbTypes.Type.NoGeometry
        if self.crs.isValid():
            options.driverName, shape = "GPKG", QgsWkbTypes.Type.Unknown
            # Under the usual names, a field called fid or geom would be taken for the file's own.
            options.layerOptions = ["FID=nhlp_fid", "GEOMETRY_NAME=nhlp_geom", "SPATIAL_INDEX=NO"]
        fields, context = _unlimited(self.fields), QgsCoordinateTransformContext()
        writer = QgsVectorFileWriter.create(str(path), fields, shape, self.crs, context, options)
        try:
            self._raise_error_of(writer)
            for feature in self.features():
                if watcher.cancelled():
                    raise CancelledError
                if feature.hasGeometry():
                    feature.setGeometry(_plain(feature.geometry()))
                if not writer.addFeature(feature):
                    self._raise_error_of(writer)
        finally:
            del writer  # closes the file

    def _raise_error_of(self, writer: Any) -> None:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            reason = writer.errorMessage()
            raise PluginError(
                tr("The layer {name} cannot be copied: {reason}", name=self.name, reason=reason)
            )

    @property
    def file_name(self) -> str:
        """A name that every system accepts. The engine's messages call the layer by it."""
        stem = re.sub(r"[^\w -]+", "_", self.name).strip()[:60] or "layer"
        reserved = re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem, re.IGNORECASE)
        return stem + "_" * bool(reserved) + (".gpkg" if self.crs.isValid() else ".csv")


def of_layer(layer: Any, *, selected_only: bool) -> Snapshot:
    """Take a snapshot of a layer of the project. Call this on the main thread."""
    if not layer.isValid():
        raise PluginError(
            tr("The layer {name} is unavailable. Repair its data source.", name=layer.name())
        )
    request = QgsFeatureRequest()
    if selected_only:
        if not layer.selectedFeatureCount():
            raise PluginError(
                tr(
                    "No feature of {name} is selected. Select some, or untick “Selected features "
                    "only”.",
                    name=layer.name(),
                )
            )
        request.setFilterFids(layer.selectedFeatureIds())
    source, fields = QgsVectorLayerFeatureSource(layer), layer.fields()
    return Snapshot(
        layer.name(),
        fields,
        _crs(layer),
        lambda: source.getFeatures(request),
        file=None if selected_only else _file_of(layer),
        key=next((fields.at(index).name() for index in layer.primaryKeyAttributes()), None),
    )


def of_source(source: Any) -> Snapshot:
    """Take a snapshot of a Processing input. Invalid shapes go through: the engine repairs them."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return Snapshot(
        source.sourceName(),
        source.fields(),
        _crs(source),
        lambda: source.getFeatures(QgsFeatureRequest(), unchecked),
    )


def _crs(source: Any) -> Any:
    if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
        return QgsCoordinateReferenceSystem()
    if not source.sourceCrs().isValid():
        raise PluginError(
            tr(
                "The layer {name} has no coordinate system. Set it in the layer's properties, "
                "under Source.",
                name=source.sourceName(),
            )
        )
    return source.sourceCrs()


def _unlimited(fields: Any) -> Any:
    """Drop the stated lengths: values often pass them, and the writer would then refuse the row."""
    free = QgsFields()
    for field in map(QgsField, fields):
        field.setLength(0)
        field.setPrecision(0)
        free.append(field)
    return free


def _plain(geometry: Any) -> Any:
    geometry.convertToStraightSegment()
    geometry.get().dropZValue()
    geometry.get().dropMValue()
    return geometry


def _file_of(layer: Any) -> str | None:
    provider = layer.dataProvider()
    if layer.providerType() != "ogr" or layer.subsetString() or layer.isModified():
        return None
    if layer.fields().names() != provider.fields().names() or layer.crs() != provider.crs():
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts.pop("path", "")).absolute()
    name = parts.pop("layerName", None)
    stated = path.suffix.lower() in _SELF_DESCRIBING or (
        path.suffix.lower() == ".shp" and path.with_suffix(".cpg").is_file()
    )
    if not stated or not path.is_file() or any(parts.values()):
        return None
    return f"{path}|layername={name}" if name and path.suffix.lower() == ".gpkg" else str(path)
