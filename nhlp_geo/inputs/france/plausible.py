"""Warn of figures that are off by a unit or a factor: a whole column, or a few of its cells."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from nhlp_geo.inputs.france.codes import departement_of
from nhlp_geo.inputs.tabular.ids import name_first
from nhlp_geo.inputs.tabular.tables import Sheet
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

# With fewer figures than this in its group, a place is set against all the others, more leniently.
_GROUP, _FROM_AFAR = 3, 2
_AROUND_PARIS = ("75", "77", "78", "91", "92", "93", "94", "95")


@dataclass(frozen=True)
class Scale:
    """What one kind of figure is like.

    Attributes
    ----------
    factor
        How many times above or below its neighbours' median a true figure may be.
    usual
        The range of a column's median, in `unit`.
    levels
        What that range is multiplied by in some départements.
    """

    factor: float
    unit: str = ""
    usual: tuple[float, float] = (0, np.inf)
    levels: Mapping[str, float] = field(default_factory=dict)


# Beside their département's median, the published prices of communes with 5 sales are within a
# factor of 5.4, and their median incomes within 2.3. Around Paris, a dwelling's price in k€ would
# pass for a rural price per m²; Mayotte's yearly incomes would pass for monthly ones.
PRICE = Scale(6, "€/m²", (450, 16_000), dict.fromkeys(_AROUND_PARIS, 2))
INCOME = Scale(4, tr("euros a year"), (7_000, 200_000), {"976": 0.2})
LOW_INCOME = Scale(4, INCOME.unit, (2_500, 100_000), {"976": 0.05})
SHARE = Scale(10)
DECILES = Scale(8, tr("a ratio of deciles"), (1.2, 30))


def check_by_code(
    sheet: Sheet,
    header: str,
    values: ArrayLike,
    codes: ArrayLike,
    scale: Scale,
    *,
    slack: ArrayLike = 1,
    within: Collection[str] | None = None,
) -> None:
    """Check a column of a table by commune. Cells are named in the départements `within` alone."""
    labels = pd.Series(np.asarray(codes), dtype="string")
    groups = departement_of(labels)
    named = np.ones(len(groups), bool) if within is None else np.asarray(groups.isin(within), bool)
    what = tr("{file}: {header!r}", file=sheet.name, header=header)
    slack = np.where(named, slack, np.inf)
    check_figures(sheet.reading.record, what, values, labels, groups, scale, slack)


def check_figures(
    record: Provenance,
    what: str,
    values: ArrayLike,
    labels: ArrayLike,
    groups: ArrayLike,
    scale: Scale,
    slack: ArrayLike = 1,
) -> None:
    """Warn of a median out of its range; else of the figures far from their group's median.

    Blanks and zeros are not judged. `slack` multiplies the scale's factor, row by row.
    """
    figures, group = pd.Series(np.asarray(values, float)), pd.Series(np.asarray(groups, object))
    figures = figures.where(figures > 0)
    if figures.isna().all():
        return
    level = group.map(scale.levels).astype(float).fillna(1)
    plain = figures / level
    usable = plain.where(plain.between(*scale.usual))
    if 2 * usable.count() < plain.count():
        message = tr(
            "{what} is about {middle:g}, which is unlikely in {unit}. Check its unit and its "
            "decimal mark (`decimal`)."
        )
        record.warn(message, what=what, middle=figures.median(), unit=scale.unit)
        return
    enough = usable.groupby(group).transform("count") >= _GROUP
    around = usable.groupby(group).transform("median").where(enough, usable.median()) * level
    factor = scale.factor * np.asarray(slack) * np.where(enough, 1, _FROM_AFAR)
    off = np.flatnonzero((figures / factor > around) | (figures * factor < around))
    names = np.asarray(labels, object)

    def cited(i: int) -> str:
        value, middle = float(figures[i]), float(f"{around[i]:.3g}")
        text = tr("{label} ({value:,.10g}, against about {middle:,.10g})")
        return text.fill(label=names[i], value=round(value, 4), middle=middle)

    if len(off):
        message = tr(
            "{what} does not fit its neighbours for {places}. Check the unit and the decimal mark "
            "there, and correct the figure."
        )
        record.warn(message, what=what, places=name_first(off, cited, 5))
