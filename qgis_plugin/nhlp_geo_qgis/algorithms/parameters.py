"""Processing parameters, by the kind of option that they stand for."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProperty,
)

from .. import choices
from ..errors import PluginError
from ..layers import exports
from ..text import tr
from .base import Algorithm, Run, Values

PLACES = (QgsProcessing.SourceType.TypeVectorPoint, QgsProcessing.SourceType.TypeVectorPolygon)


def layer(
    to: Algorithm, name: str, label: str, kinds: Any = PLACES, *, optional: bool = False
) -> None:
    """Add a layer, of which Processing may give only the selected features."""

    def read(run: Run, name: str) -> Any:
        source = run.read("Source", name)
        if source is None and (_given(run, name) or not optional):
            raise PluginError(to.invalidSourceError(run.parameters, name))
        return None if source is None else exports.of_source(source)

    to.declare(QgsProcessingParameterFeatureSource(name, label, list(kinds), None, optional), read)


def layers(to: Algorithm, name: str, label: str) -> None:
    """Add any number of layers."""

    def read(run: Run, name: str) -> list[exports.Snapshot] | None:
        found = run.read("LayerList", name)
        return [exports.of_layer(each, selected_only=False) for each in found] or None

    kind = QgsProcessing.SourceType.TypeVectorAnyGeometry
    parameter = QgsProcessingParameterMultipleLayers(name, label, kind, optional=True)
    to.declare(parameter, read, early=True)


def land(to: Algorithm) -> None:
    """Add what sets a plot's capacity."""
    text(to, "DENSITY", tr("Dwellings per hectare (a number, or a field)"))
    layers(to, "EXCLUDE", tr("Land to exclude"))
    number(to, "MARGIN", tr("With a margin of (m)"))


def fields(to: Algorithm, parent: str, label: str, most: int | None = None) -> None:
    """Add field pickers for the layer `parent`, as ``DEMAND_ID_FIELD`` and so on."""
    key = choices.COLUMN_KEYS[parent.lower()]
    to.names[key] = label
    for column, caption in list(choices.columns(parent.lower()).items())[:most]:
        name = f"{parent}_{column.upper()}_FIELD"
        text = to.names[f"{key}.{column}"] = choices.within(label, caption)
        parameter = QgsProcessingParameterField(name, text, None, parent, optional=True)
        to.declare(parameter, _text, advanced=True)


def gather_columns(options: Values) -> None:
    """Move the field pickers' values into the engine's mappings of columns."""
    for parent, key in choices.COLUMN_KEYS.items():
        for column in choices.columns(parent):
            if field := options.pop(f"{parent}_{column}_field", None):
                options.setdefault(key, {})[column] = field


def file(
    to: Algorithm, name: str, label: str, *, folder: bool = False, optional: bool = True
) -> None:
    """Add a file or a folder."""

    def read(run: Run, name: str) -> str | None:
        path = run.read("File", name)
        return str(Path(path).absolute()) if path else None

    behaviours = QgsProcessingParameterFile.Behavior
    behaviour = behaviours.Folder if folder else behaviours.File
    to.declare(QgsProcessingParameterFile(name, label, behaviour, optional=optional), read)


def files(to: Algorithm, name: str, label: str) -> None:
    """Add a list of files."""

    def read(run: Run, name: str) -> list[str] | None:
        return [str(Path(path).absolute()) for path in run.read("FileList", name) if path] or None

    kind = QgsProcessing.SourceType.TypeFile
    to.declare(QgsProcessingParameterMultipleLayers(name, label, kind, optional=True), read)


def number(
    to: Algorithm,
    name: str,
    label: str,
    default: float | None = None,
    *,
    whole: bool = False,
    advanced: bool = False,
) -> None:
    """Add a number. One with no default may be left unset."""

    def read(run: Run, name: str) -> float | None:
        unset = default is None and not _given(run, name)
        return None if unset else run.read("Int" if whole else "Double", name)

    types = QgsProcessingParameterNumber.Type
    kind = types.Integer if whole else types.Double
    parameter = QgsProcessingParameterNumber(name, label, kind, default, default is None, 0)
    to.declare(parameter, read, advanced=advanced)


def text(to: Algorithm, name: str, label: str, *, advanced: bool = False) -> None:
    """Add a value that the engine reads from text, such as a list, a level or "30%"."""
    to.declare(QgsProcessingParameterString(name, label, optional=True), _text, advanced=advanced)


def choice(
    to: Algorithm, name: str, label: str, entries: choices.Choices, *, advanced: bool = False
) -> None:
    """Add a list, whose first entry is the default."""
    key = name.lower().removeprefix("without_")
    to.names.update({f"{key}={value}": choices.within(label, text) for value, text in entries})
    parameter = QgsProcessingParameterEnum(name, label, [text for _, text in entries], False, 0)
    to.declare(parameter, lambda run, name: entries[run.read("Enum", name)][0], advanced=advanced)


def switch(to: Algorithm, name: str, label: str) -> None:
    """Add an advanced option that is off by default."""
    parameter = QgsProcessingParameterBoolean(name, label, False)
    to.declare(parameter, lambda run, name: run.read("Boolean", name) or None, advanced=True)


def roads(to: Algorithm) -> None:
    """Add the ways to measure trips."""
    file(to, "ROADS", tr("A road file (.pbf, .osm, .graphml, .gpkg)"))
    lines = [QgsProcessing.SourceType.TypeVectorLine]
    layer(to, "ROADS_LAYER", tr("A layer of roads"), lines, optional=True)
    otherwise: choices.Choices = [
        ("download", tr("Roads downloaded from OpenStreetMap")),
        ("straight", tr("Straight lines")),
    ]
    choice(to, "WITHOUT_ROADS", tr("With no roads given"), otherwise)
    choice(to, "METRIC", tr("Measured as"), choices.metrics())
    number(to, "MAX_SNAP", tr("Farthest from a road (km)"), advanced=True)
    switch(to, "MAIN_ROADS", tr("Main roads only (much quicker over a large area)"))


def gather_roads(options: Values) -> None:
    """Settle on one source of distances."""
    otherwise = options.pop("without_roads")
    if sum(key in options for key in ("roads", "roads_layer", "distances")) > 1:
        raise PluginError(tr("Give only one of: a road file, a layer of roads, a table."))
    if "distances" not in options:
        options.setdefault("roads", options.pop("roads_layer", otherwise))


def uncertainty(to: Algorithm, label: str, entries: choices.Choices) -> None:
    """Add an uncertainty set."""
    choice(to, "UNCERTAINTY", label, entries)
    text(to, "GAMMA", tr("Groups that may differ"))
    text(to, "DEVIATION", tr("Buyers more or fewer by up to (such as 30%)"))
    text(to, "SHIFT", tr("Weight of distance off by up to (1/3 by default)"), advanced=True)


def _text(run: Run, name: str) -> str | None:
    return run.read("String", name).strip() or None


def _given(run: Run, name: str) -> bool:
    value = run.parameters.get(name)
    if isinstance(value, QgsProperty):
        value = value.value(run.context.expressionContext())[0]
    # QGIS 3 has a NULL of its own, which equals None.
    return value not in (None, "")
