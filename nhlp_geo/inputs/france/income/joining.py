"""Give each commune its households and the income of their two segments."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS, departement_of
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.france.income import model
from nhlp_geo.inputs.france.income.districts import district_shares, with_own_counts
from nhlp_geo.inputs.france.income.tables import (
    COUNTS,
    INCOME,
    INCOME_LAYOUTS,
    MEANS,
    IncomeTable,
    read_income,
)
from nhlp_geo.inputs.france.keyed import Sources, open_tables
from nhlp_geo.inputs.france.matching import (
    departements_around,
    match_codes,
    report_join,
    report_unused,
)
from nhlp_geo.inputs.france.postcodes import blaming_postcodes, postcode_doubt
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import join, name_some, tr

_ADDED = ("households", "median_income", "taxed_share", "taxed_income", "untaxed_income")
PARTS = ("com", "disp", "ensemble")
# What may be estimated, and its word in `income_source`.
_ESTIMATES = {
    "households": tr("households"),
    "median_income": tr("median"),
    "taxed_share": tr("taxed share"),
    "spread": tr("deciles"),
}


def join_income(
    communes: GeoDataFrame,
    income: Sources,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> GeoDataFrame:
    """Add each commune's households and incomes, estimating what the table withholds.

    Parameters
    ----------
    communes
        As `read_communes` returns them.
    income
        A Filosofi table or the user's own, as a path or a frame. Given a list, each figure comes
        from the first table that has it.
    columns
        The table's header for any of our names, as in ``{"median_income": "Revenu"}``.
    encoding, decimal
        As in `read_demand`.

    Returns
    -------
    GeoDataFrame
        A copy with ``households``, ``median_income``, ``taxed_share`` (0 to 1), ``taxed_income``,
        ``untaxed_income`` and ``income_source``. INSEE's incomes are per consumption unit.
    """
    wanted, places = INCOME.mapped(columns), open_communes(communes)
    reading = Reading("income", wanted.known, places.table.record, encoding, decimal, PARTS)
    sheets = open_tables(income, wanted, reading, INCOME_LAYOUTS)
    if not sheets:
        raise InputError("`income` is empty. Give a Filosofi table, or your own.")
    within = departements_around(places.labels)
    tables = [read_income(*each, within) for each in sheets]
    name = join(table.name for table in tables)
    outlines = with_own_counts(places, (table.figures for table in tables))
    known = reduce(_completed, [_align(table, outlines, places) for table in tables])
    stated = (known["taxed_income"] + known["untaxed_income"]).notna()
    lacking = known[list(_ESTIMATES)].isna()
    lacking.loc[stated, ["median_income", "spread"]] = False
    lacking["households"] |= (known["part"] < 1) | known["hamlets"].notna()
    doubts = (postcode_doubt(table.name, table.figures.index, places.labels) for table in tables)
    with blaming_postcodes(places.table.record, doubts):
        figures = _with_incomes(known, stated, places, name)
        figures["households"] = _households(known, outlines, places, name)
    for column in _ADDED:
        places.put(column, figures[column].to_numpy())
    places.put("income_source", _labels(known, lacking))
    _report(places, name, known, lacking)
    return places.finish()


def _completed(first: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """Fill one table's gaps from the next. Its hamlets are part of its count of households."""
    hamlets = first["hamlets"].where(
        first["households"].notna(),
        other["hamlets"].where(
            other["households"].notna(), first["hamlets"].fillna(other["hamlets"])
        ),
    )
    return first.where(first.notna(), other).assign(hamlets=hamlets)


def _align(table: IncomeTable, outlines: GeoDataFrame, places: Places) -> pd.DataFrame:
    """Return a table's figures for each outline, with those of its département."""
    figures = table.figures
    empty_city = figures.index.isin(ARRONDISSEMENTS) & figures[MEANS].isna().all(axis=1)
    if figures[MEANS].notna().any(axis=None):
        figures = figures[~empty_city]
    match = match_codes(places.labels, figures.index)
    report_unused(places.table.record, table.name, places.labels, figures.index, match)
    rows, pools = figures.loc[match.rows.index], match.rows.to_numpy()
    weights = rows["households"].fillna(model.HAMLET_HOUSEHOLDS).clip(lower=1e-9)
    present = rows[MEANS].notna().mul(weights, axis=0)
    # Weights that sum to 1 leave a lone row's figures exactly as they are.
    parts = present / present.groupby(pools).transform("sum")
    pooled = pd.concat([rows[COUNTS], rows[MEANS] * parts], axis=1).groupby(pools).sum(min_count=1)
    aligned = match.spread(pooled)
    shares = district_shares(match, outlines, aligned["households"], places)
    aligned[COUNTS] = aligned[COUNTS].mul(shares, axis=0)
    if table.published and figures["households"].count() >= model.NATIONAL:
        # Some national files leave out the communes whose figures are all withheld.
        aligned.loc[match.pool < 0, "hamlets"] = 1.0
    aligned["part"] = np.where(aligned["households"].notna(), shares, np.nan)
    aligned["listed"] = np.where(match.pool >= 0, 1.0, np.nan)
    has_income = aligned[["median_income", "taxed_income"]].notna().any(axis=1)
    aligned["way"] = pd.Series(match.way, dtype=object).where(has_income)
    aligned["published"] = np.where(has_income, float(table.published), np.nan)
    departements = departement_of(pd.Series(places.labels)).tolist()
    around = _by_departement(table.figures).reindex(departements).reset_index(drop=True)
    return pd.concat([aligned, around], axis=1)


def _by_departement(figures: pd.DataFrame) -> pd.DataFrame:
    """Sum up each département over the whole table, so that the outlines chosen do not matter."""
    typical = model.typical_median(figures["median_income"])
    mean = _mean_income(figures)
    median = figures["median_income"].fillna(mean)
    share, spread = model.residuals(median / typical, figures["taxed_share"], figures["spread"])
    around = pd.DataFrame(
        {
            "usual_median": median,
            "usual_households": figures["households"],
            "share_shift": share,
            "spread_shift": spread,
        }
    )
    around = around.groupby(departement_of(figures.index.to_series()).to_numpy()).median()
    return around.assign(typical=np.where(around["usual_median"].notna(), typical, np.nan))


def _mean_income(figures: pd.DataFrame) -> pd.Series:
    share = figures["taxed_share"].fillna(0.5)
    mean = share * figures["taxed_income"] + (1 - share) * figures["untaxed_income"]
    return mean.where(mean > 0)


def _with_incomes(
    known: pd.DataFrame, stated: pd.Series, places: Places, name: str
) -> pd.DataFrame:
    median = known["median_income"].fillna(_mean_income(known)).fillna(known["usual_median"])
    if median.isna().any():
        absent = departement_of(pd.Series(places.labels))[median.isna()].unique()
        raise InputError(
            "{file} gives no median income for département {absent} ({places}). Add a table that "
            "does, with 'code', 'households' and 'median_income', or leave those communes out "
            "(`departements`). If the column has another header, {remedy}",
            file=name,
            absent=name_some(absent),
            places=places.named(median.isna()),
            remedy=INCOME.how_to_map("median_income"),
        )
    if (stated & known["median_income"].isna()).any():
        places.table.record.note(
            "{file} gives no median, so 'median_income' holds the mean of the two segments.",
            file=name,
        )
    share, spread = model.predict(
        median / known["typical"].fillna(model.TYPICAL_MEDIAN),
        known["share_shift"].fillna(0).to_numpy(),
        known["spread_shift"].fillna(0).to_numpy(),
    )
    share = known["taxed_share"].fillna(pd.Series(share))
    spread = known["spread"].fillna(pd.Series(spread))
    taxed, untaxed = model.segment_incomes(median, spread, share)
    return pd.DataFrame(
        {
            "median_income": median,
            "taxed_share": share,
            "taxed_income": known["taxed_income"].where(stated, taxed),
            "untaxed_income": known["untaxed_income"].where(stated, untaxed),
        }
    )


def _households(
    known: pd.DataFrame, outlines: GeoDataFrame, places: Places, name: str
) -> pd.Series:
    """Take the surest count that each commune has."""
    own = pd.DataFrame(outlines).reindex(columns=["households", "population"])
    own = own.reset_index(drop=True).astype(float)
    hamlets = known["hamlets"] * model.HAMLET_HOUSEHOLDS
    households = (
        (known["households"] + hamlets.fillna(0))
        .fillna(own["households"])
        .fillna(known["census_households"])
        .fillna(own["population"].fillna(known["population"]) / model.PERSONS_PER_HOUSEHOLD)
        .fillna(hamlets)
    )
    unknown = households.isna()
    households = households.fillna(known["usual_households"])
    if unknown.mean() > 0.5 or households.isna().any():
        message = tr(
            "{file} gives no number of households for {places}. Add a 'population' or 'households' "
            "column to the outlines, or give a second table that has one, such as Filosofi 2021 "
            "by commune: `income` takes several."
        )
        raise InputError(message, file=name, places=places.named(unknown))
    counted = known["households"].notna() | known["hamlets"].notna()
    guessed = ~counted & own["households"].isna() & known["census_households"].isna() & ~unknown
    if guessed.any():
        size = model.PERSONS_PER_HOUSEHOLD
        message = tr("Households of {places}: the population over {size:g}.")
        places.table.record.note(message, places=places.named(guessed), size=size)
    return households


def _labels(known: pd.DataFrame, lacking: pd.DataFrame) -> list[str]:
    words = np.array([str(word) for word in _ESTIMATES.values()])
    labels = []
    rows = zip(lacking.to_numpy(bool), known["published"], known["way"].fillna(""), strict=True)
    for missing, published, way in rows:
        how = "; ".join(filter(None, [", ".join(words[missing]), way]))
        labels.append(f"estimated: {how}" if how else "published" if published else "own")
    return labels


def _report(places: Places, name: str, known: pd.DataFrame, lacking: pd.DataFrame) -> None:
    record, total = places.table.record, len(known)
    counts = [(word, int(lacking[column].sum())) for column, word in _ESTIMATES.items()]
    figures = join(tr("{figure} {count:,}", figure=word, count=n) for word, n in counts if n)
    estimated = tr(" Estimated: {figures}.", figures=figures) if figures else ""
    whole, listed = int((~lacking.any(axis=1)).sum()), int(known["listed"].sum())
    message = tr(
        "Income: {listed:,} of {total:,} communes found in {file}, {whole:,} with every "
        "figure.{estimated}"
    )
    record.note(message, listed=listed, total=total, file=name, whole=whole, estimated=estimated)
    report_join(places, tr("Incomes"), known["way"].tolist())
    if (absent := known["listed"].isna()).any():
        message = tr(
            "{file} has no row for {places}. Their figures are estimated from the rest of their "
            "département."
        )
        record.warn(message, file=name, places=places.named(absent))
    for column, shift in (("taxed_share", "share_shift"), ("spread", "spread_shift")):
        if (lacking[column] & known[shift].isna()).any():
            figure = _ESTIMATES[column]
            message = tr(
                "{file} gives no {figure} here: estimated from the median income, by a relation "
                "fitted on Filosofi 2021."
            )
            record.warn(message, file=name, figure=figure)
