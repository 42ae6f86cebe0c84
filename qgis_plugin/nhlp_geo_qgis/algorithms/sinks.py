"""Copy the engine's layers to Processing's outputs."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingLayerPostProcessorInterface,
    QgsWkbTypes,
)

from ..errors import PluginError
from ..layers import results
from .base import Run


class _OnLoading(QgsProcessingLayerPostProcessorInterface):
    #: QGIS holds only the C++ half of a post-processor, so the Python half is kept here.
    waiting: ClassVar[list[Any]] = []

    def __init__(self, dress: Callable[[Any], object]) -> None:
        super().__init__()
        self._dress = dress
        self.waiting.append(self)

    def postProcessLayer(self, layer: Any, _context: Any, _feedback: Any) -> None:
        self._dress(layer)
        layer.triggerRepaint()
        if self in self.waiting:
            self.waiting.remove(self)


def copy_table(
    run: Run, name: str, path: Path, table: str, style: results.Style | None = None
) -> Any:
    """Fill the output `name`, if it is wanted, from a table of a GeoPackage."""
    layer = results.open_layer(path, table)
    kept = [index for index in layer.attributeList() if index not in layer.primaryKeyAttributes()]
    fields = QgsFields()
    for index in kept:
        fields.append(layer.fields().at(index))
    rows = [(each.geometry(), [each[index] for index in kept]) for each in layer.getFeatures()]
    destination = fill(run, name, fields, layer.crs(), rows)
    if style:
        on_loading(run, destination, style.apply)
    return destination


def on_loading(run: Run, destination: str | None, dress: Callable[[Any], object]) -> None:
    """Have something done to an output, if Processing is to add it to the project."""
    if destination and run.context.willLoadLayerOnCompletion(destination):
        run.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_OnLoading(dress))


def fill(run: Run, name: str, fields: Any, crs: Any, rows: list[tuple[Any, list[Any]]]) -> Any:
    """Write (geometry, attributes) rows to the output `name`, and return where they went."""
    shape = _common_type([geometry for geometry, _ in rows if geometry is not None])
    own_keys = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
    sink, destination = run.algorithm.parameterAsSink(
        run.parameters, name, run.context, fields, shape, crs, own_keys
    )
    if sink is None:
        return None
    for geometry, attributes in rows:
        feature = QgsFeature(fields)
        feature.setAttributes(attributes)
        if geometry is not None:
            if QgsWkbTypes.isMultiType(shape):
                geometry.convertToMultiType()
            feature.setGeometry(geometry)
        if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
            raise PluginError(run.algorithm.writeFeatureError(sink, run.parameters, name))
    return destination


def _common_type(geometries: list[Any]) -> Any:
    types = {geometry.wkbType() for geometry in geometries}
    if len(types) > 1:
        types = {QgsWkbTypes.multiType(each) for each in types}
    if not types:
        return QgsWkbTypes.Type.NoGeometry
    return types.pop() if len(types) == 1 else QgsWkbTypes.Type.Unknown
