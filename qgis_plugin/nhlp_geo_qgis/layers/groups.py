"""Our groups in the layer tree: one for each scenario's plan, of which one is ticked."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsLayoutItemMap, QgsProject

from ..identity import NAME
from ..text import tr
from .results import PLAN, Plan, file_of, is_result, open_layer

#: The key of the scenario that a group shows. It is empty once only a print layout needs the group.
_OWNER = "nhlp_geo/scenario"
COMPARISON = "comparison"


def find(owner: str) -> Any:
    """Return the group of a scenario, or of the comparison, if the project has it."""
    return next((group for group in _ours() if group.customProperty(_OWNER) == owner), None)


def show_plan(owner: str, name: str, plan: Plan) -> Any:
    """Show a scenario's plan in place of its earlier one, and return the group."""
    group = find(owner)
    if group is None or not _shows(group, plan):
        earlier = group.findLayers() if group else []
        ticks = {node.name(): node.itemVisibilityChecked() for node in earlier}
        group = _plan_group(plan)
        for node in group.findLayers():
            if node.name() in ticks:
                node.setItemVisibilityChecked(ticks[node.name()])
        _put(owner, group)
    group.setName(f"{NAME}: {name}")
    tick_only(group)
    return group


def show_comparison(layer: Any) -> None:
    """Show a comparison in place of any other, and of the plans."""
    group = QgsLayerTreeGroup(f"{NAME}: " + tr("Comparison"))
    group.addLayer(QgsProject.instance().addMapLayer(layer, False))
    _put(COMPARISON, group)
    tick_only(group)


def tick_only(shown: Any) -> None:
    """Untick and fold our other groups."""
    for group in _ours():
        group.setItemVisibilityChecked(group is shown)
        # The panel heeds only a change: it shows a new group folded, whatever the group says.
        for node in (group, *group.children()):
            expanded = group is shown if node is group else node.isExpanded()
            node.setExpanded(False)
            node.setExpanded(expanded)


def remove(owner: str) -> None:
    """Take a group out of the project. If a print layout draws it, only untick it."""
    if (group := find(owner)) is None:
        return
    project, ids = QgsProject.instance(), group.findLayerIds()
    items = [item for layout in project.layoutManager().printLayouts() for item in layout.items()]
    maps = [item for item in items if isinstance(item, QgsLayoutItemMap)]
    if any(layer.id() in ids for each in maps for layer in each.layers()):
        group.setCustomProperty(_OWNER, "")
        group.setName(tr("{name} (as printed)", name=group.name()))
        group.setItemVisibilityChecked(False)
        return
    # Layers that the user has dragged into the group are not ours to remove.
    for node in group.findLayers():
        if node.layer() and not is_result(node.layer()):
            group.parent().insertChildNode(0, node.clone())
            ids.remove(node.layerId())
    project.removeMapLayers(ids)
    group.parent().removeChildNode(group)


def _ours(parent: Any = None) -> list[Any]:
    groups = (QgsProject.instance().layerTreeRoot() if parent is None else parent).findGroups()
    ours = [group for group in groups if _OWNER in group.customProperties()]
    return ours + [inner for group in groups for inner in _ours(group)]


def _shows(group: Any, plan: Plan) -> bool:
    layers = [node.layer() for node in group.findLayers()]
    files = {file_of(layer).resolve() for layer in layers if layer and layer.isValid()}
    return (plan.folder / PLAN).resolve() in files


def _put(owner: str, group: Any) -> None:
    remove(owner)
    group.setCustomProperty(_OWNER, owner)
    QgsProject.instance().layerTreeRoot().insertChildNode(0, group)


def _plan_group(plan: Plan) -> Any:
    layers = []
    for style in plan.styles:
        mixed = len({other.shape for other in plan.styles if other.table == style.table}) > 1
        only = f"|geometrytype={style.shape.title()}" if mixed else ""
        layer = open_layer(plan.folder / PLAN, style.table, only)
        style.apply(layer)
        layer.setName(style.title)
        layers.append(layer)
    QgsProject.instance().addMapLayers(layers, False)
    group, themes = QgsLayerTreeGroup(), None
    for style, layer in zip(plan.styles, layers):
        if not style.name.startswith("theme"):
            group.addLayer(layer).setExpanded(style.table == "sites")
            continue
        if themes is None:
            themes = group.addGroup(tr("Colour by"))
        node = themes.addLayer(layer)
        node.setExpanded(len(themes.children()) == 1)
    if themes is not None:
        themes.setIsMutuallyExclusive(True, 0)
    return group
