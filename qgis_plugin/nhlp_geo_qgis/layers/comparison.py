"""What differs between two plans: in figures, plot by plot, and as a layer."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateTransform,
    QgsFeature,
    QgsFeatureRequest,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProject,
    QgsProperty,
    QgsRendererCategory,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..engine.processes import Watcher
from ..jobs import unused
from ..text import euros, number, percent, tr
from . import exports
from .results import RESULT_PROPERTY, Plan, Site, open_layer

#: Okabe and Ito's colours, which colour-blind readers tell apart.
_COLOURS = {"first": "#d55e00", "second": "#0072b2", "both": "#b8bec6"}


class Change(NamedTuple):
    """A plot of either plan, and its dwellings in each. None is where it is not chosen."""

    site: Site
    first: float | None
    second: float | None

    @property
    def kind(self) -> str:
        """In which plan it is: first, second or both."""
        return "second" if self.first is None else "first" if self.second is None else "both"

    @property
    def difference(self) -> float:
        """The dwellings that the second plan adds."""
        return round(self.second or 0) - round(self.first or 0)


def changes(first: Plan, second: Plan) -> list[Change]:
    """List the plots of either plan, the largest difference first."""
    found = [
        Change(
            site, *(p.chosen[key].dwellings if key in p.chosen else None for p in (first, second))
        )
        for key, site in {**first.chosen, **second.chosen}.items()
    ]
    return sorted(found, key=lambda each: -abs(each.difference))


def comparable(first: Plan, second: Plan) -> bool:
    """Tell whether two plans' scores measure the same thing, for the same buyers."""

    def yardstick(plan: Plan) -> list[object]:
        stated = [plan.summary.get(key) for key in ("kind", "utility", "unit", "buyers")]
        return [*stated, *map(plan.summary["options"].get, ("objective", "preference"))]

    return yardstick(first) == yardstick(second)


def figures(first: Plan, second: Plan) -> list[tuple[str, str, str, str]]:
    """Return each key figure's label, its value in each plan, and the difference."""
    rows = []
    pair = first.summary, second.summary

    def add(
        label: str, values: list[Any], write: Callable[..., str], *, ratio: bool = False
    ) -> None:
        old, new = values
        change = percent(new / old - 1, 2, signed=True) if ratio and old > 0 else None
        rows.append((label, write(old), write(new), change or write(new - old, signed=True)))

    def both(key: str) -> list[Any]:
        return [summary[key] for summary in pair]

    def decimals(digits: int) -> Callable[..., str]:
        return lambda value, **how: number(value, digits, **how)

    if comparable(first, second):
        worst = any(summary["options"].get("uncertainty") for summary in pair)
        if "homes_within_reach" in first.summary:
            # An allocation's objective is the logarithm of that figure.
            reach = [math.exp(each) for each in both("nominal_objective")]
            digits = max(0, 3 - math.floor(math.log10(max(reach))))
            add(tr("Homes within reach"), reach, decimals(digits), ratio=True)
        else:
            label = tr("Score as forecast") if worst else tr("Score")
            add(label, both("nominal_objective"), decimals(4))
    add(tr("Dwellings"), both("dwellings"), number)
    add(tr("Sites"), [len(first.chosen), len(second.chosen)], number)
    add(tr("Spending"), both("nominal_spending"), euros)
    if len(set(both("unit"))) == 1:
        add(tr("Mean trip ({unit})", unit=pair[0]["unit"]), both("mean_distance"), decimals(2))
    add(tr("Mean price (€/m²)"), both("mean_price"), number)
    return rows


def as_layer(first: Plan, second: Plan, names: tuple[str, str]) -> Any:
    """Write the plots of either plan as points, in the second's folder, and return them styled."""
    fields = "id:string name:string plan:string first:double second:double label:string"
    draft = QgsVectorLayer("Point?" + "&".join(f"field={f}" for f in fields.split()), "", "memory")
    found = changes(first, second)
    draft.setCrs(found[0].site.shape.crs())
    for change in found:
        site, feature = change.site, QgsFeature(draft.fields())
        point = site.shape.pointOnSurface()
        point.transform(
            QgsCoordinateTransform(site.shape.crs(), draft.crs(), QgsProject.instance())
        )
        feature.setGeometry(point)
        sizes = [round(change.first or 0), round(change.second or 0)]
        label = f"{site.name}\n{' → '.join(map(number, dict.fromkeys(sizes)))}"
        feature.setAttributes([site.id, site.name, change.kind, *sizes, label])
        draft.dataProvider().addFeature(feature)
    stem = unused(second.folder / "comparison", Path.exists)
    stem.mkdir()
    exports.of_layer(draft, selected_only=False).write(stem / "comparison.gpkg", Watcher())
    layer = open_layer(stem / "comparison.gpkg", "layer", "|geometrytype=Point")
    layer.setName(" → ".join(names))
    layer.setCustomProperty(RESULT_PROPERTY, True)
    for field, alias in zip(("first", "second"), names):
        layer.setFieldAlias(layer.fields().indexOf(field), alias)
    _style(layer, names, max(max(each.first or 0, each.second or 0) for each in found) or 1)
    return layer


def _style(layer: Any, names: tuple[str, str], largest: float) -> None:
    only = (tr("Only in {name}", name=name) for name in names)
    size = f'max(3, 9 * sqrt(max("first", "second") / {float(largest)}))'
    categories = []
    for (kind, colour), label in zip(_COLOURS.items(), [*only, tr("In both")]):
        symbol = QgsMarkerSymbol.createSimple(
            {"color": colour, "outline_color": "white", "size": "4"}
        )
        symbol.setDataDefinedSize(QgsProperty.fromExpression(size))
        categories.append(QgsRendererCategory(kind, symbol, label))
    renderer = QgsCategorizedSymbolRenderer("plan", categories)
    largest_first = QgsFeatureRequest.OrderByClause('max("first", "second")', False)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([largest_first]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.dist = "label", 4
    text = labels.format()
    text.setSize(8)
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
