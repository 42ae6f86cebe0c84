"""What the fields of a plan's layers and their classes are called in QGIS."""

from itertools import pairwise

from nhlp_geo.locale import tr
from nhlp_geo.outputs import palette
from nhlp_geo.outputs.wording import Wording

#: By a column's name, or by "table_column" where the meaning depends on the table.
_ALIASES = {
    "id": tr("Identifier"),
    "name": tr("Name"),
    "price": tr("Price (€/m²)"),
    "median_income": tr("Median income (€ a year)"),
    "households": tr("Households"),
    "sites_cost": tr("Cost per dwelling (€)"),
    "sites_role": tr("Role"),
    "sites_capacity": tr("Capacity"),
    "sites_min_dwellings": tr("Fewest dwellings"),
    "sites_fixed_cost": tr("Fixed cost (€)"),
    "sites_selected": tr("Chosen"),
    "sites_dwellings": tr("Dwellings"),
    "sites_spending": tr("Spending (€)"),
    "sites_whole_dwellings": tr("Dwellings, rounded"),
    "sites_pressure": tr("Pressure"),
    "sites_buildable_area": tr("Buildable area (m²)"),
    "commune": tr("Commune code"),
    "commune_name": tr("Commune"),
    "demand_access": tr("Homes within reach"),
    "demand_demand": tr("Buyers"),
    "demand_segment": tr("Segment"),
    "demand_income": tr("Buyers’ income (€ a year)"),
    "demand_distance_weight": tr("Weight of distance"),
    "demand_utility": tr("Satisfaction"),
    "demand_mean_price": tr("Mean price paid (€/m²)"),
    "purchasing_power": tr("Purchasing power (€/m²)"),
    "mean_distance": tr("Mean trip"),
    "flows_demand_id": tr("Group of buyers"),
    "flows_site_id": tr("To site"),
    "flows_share": tr("Share of the group’s buyers"),
    "flows_buyers": tr("Buyers"),
    "flows_distance": tr("Trip"),
}


def alias(table: str, column: str, unit: str, say: Wording) -> str:
    """Return what to call a column, or "" if it is not ours. `unit` is that of distances."""
    known = _ALIASES.get(f"{table}_{column}") or _ALIASES.get(column)
    name = say(known) if known else ""
    return f"{name} ({unit})" if name and unit and column.endswith("distance") else name


def class_keys(
    column: str, classes: palette.Classes, say: Wording, *, gaps: bool
) -> list[tuple[str, str, str]]:
    """Return each class's label, test and colour."""
    keys = []
    for (low, high), code in zip(pairwise(classes.edges), classes.colours, strict=True):
        below = "<=" if high == classes.edges[-1] else "<"
        label = f"{say.number(low, classes.digits)} – {say.number(high, classes.digits)}"
        keys.append((label, f'"{column}" >= {low} AND "{column}" {below} {high}', code))
    if gaps:
        keys.append((say("No data"), f'"{column}" IS NULL', palette.NO_DATA))
    return keys
