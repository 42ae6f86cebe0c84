"""Least and most dwellings for groups of sites: by commune, or by any column."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.land.groups import Grouping, means_commune
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.columns import Columns, listed
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.recording import keep_sources
from nhlp_geo.inputs.tabular.table import Table, check_headers, cited
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_HOMES = "((nb|nbre|nombre)_(de_)?)?(logements?|lgts?|logts?|dwellings|homes|quota|objectif)"
_LEAST, _MOST = "(min|mini|minimum|minimal|plancher)", "(max|maxi|maximum|maximal|plafond)"
_LIMITS = {
    "min_dwellings": f"{_HOMES}_{_LEAST}|{_LEAST}_(de_)?{_HOMES} {_LEAST}|au_moins|at_least",
    "max_dwellings": f"{_HOMES}_{_MOST}|{_MOST}_(de_)?{_HOMES} {_MOST}|au_plus|at_most",
}
_NAMES = ["column", "value", "label", *_LIMITS, "rows"]
_LARGEST = 1e9
QUOTAS = Columns(None, _LIMITS)
_LIKE_A_LIMIT = re.compile(rf"(^|_)({_LEAST}|{_MOST}|{_HOMES}|limite?|target)(_|$)")
_REFUSALS = {
    "repeated": tr("{file}: the same sites have several quotas: {found}. Keep one row each."),
    "unclear": tr("{file}: {found} could mean several groups of sites. Give the exact code."),
    "absent": tr(
        "{file}: no site matches {found}, so the quota cannot be met. Correct or remove the row. "
        "The sites have: {known}."
    ),
}


def read_quotas(
    source: Source, sites: pd.DataFrame, *, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """Read limits on the dwellings of groups of sites.

    Parameters
    ----------
    source
        A table whose first column is named after a column of the sites, with ``min_dwellings``,
        ``max_dwellings`` or both. A blank is no limit. Communes go by code or by name. What this
        function returns can be read again, for the same sites or for others.
    sites
        As `read_sites` gives them.
    encoding, decimal
        As in `read_demand`.

    Returns
    -------
    DataFrame
        A row per quota: ``column`` and ``value``, as in the sites; ``label``, for people;
        ``min_dwellings`` and ``max_dwellings``, NaN for none; and ``rows``, its sites' positions.
    """
    record, headers = Provenance.of(source), {simplify(header) for header in sites.columns}

    def known(key: str) -> bool:
        return QUOTAS.known(key) or key in headers or means_commune(key)

    if isinstance(source, pd.DataFrame) and source.empty and list(source) == _NAMES:
        return source.copy()
    reading = Reading("quotas", known, record, encoding, decimal, ("quotas",))
    table = open_table(source, reading).read()
    keep_sources(record, "quotas", [source])
    held = [header for header in table.frame.columns if header]
    check_headers(table.name, held)
    limits = QUOTAS.find_all(held, table.name)
    others = [header for header in held if header not in limits.values()]
    if not limits or not others:
        raise InputError(
            "{file} needs a first column named after one of the sites', such as commune, then "
            "min_dwellings, max_dwellings or both. Its columns: {columns}.",
            file=table.name,
            columns=listed(held),
        )
    if idle := [header for header in others[1:] if _LIKE_A_LIMIT.search(simplify(header))]:
        record.warn(
            "{file}: these columns are NOT used: {headers}. The limits that are read are "
            "min_dwellings and max_dwellings, over the whole plan.",
            file=table.name,
            headers=name_some(idle),
        )
    least, most = _limits(table, limits)
    if others[:2] == ["column", "value"]:
        named, values = table.text("column").tolist(), table.text("value")
    else:
        named, values = [others[0]] * len(least), table.text(others[0])
    groupings = {header: Grouping.by(header, sites, table.name) for header in dict.fromkeys(named)}
    quotas = _matched(table, [groupings[header] for header in named], values, least, most)
    return record.attach(pd.DataFrame(quotas, columns=_NAMES).astype(dict.fromkeys(_LIMITS, float)))


def _limits(table: Table, headers: dict[str, str]) -> tuple[Floats, Floats]:
    """Return the least and the most dwellings, rounded inwards to whole ones."""
    rows = [tr("row {row}", row=row) for row in table.frame.index]
    found = {name: np.full(len(rows), np.nan) for name in _LIMITS}
    for name, header in headers.items():
        found[name] = values = table.numbers(header).to_numpy()
        table.check_range(header, values, rows, _LARGEST)
        cells = table.text(header)
        shares = (cells.str.contains("%").to_numpy(bool) | ("%" in header)) & (values > 0)
        if len(at := np.flatnonzero(shares | ((values > 0) & (values < 1)))):
            message = tr("{file}: a quota is a number of dwellings, not a share: {found}.")
            cells = name_some(cited(cells.iloc[i], rows[i]) for i in at)
            raise InputError(message, file=table.name, found=cells)
    given = np.array(list(found.values()))
    least, most = np.ceil(given[0] - 1e-9) + 0, np.floor(given[1] + 1e-9)
    if (crossed := least > most).any():
        message = tr(
            "{file}: the minimum is above the maximum in {rows}. Lower the one or raise the other."
        )
        at_fault = name_some(rows[i] for i in np.flatnonzero(crossed))
        raise InputError(message, file=table.name, rows=at_fault)
    if (np.abs(given - [least, most]) > 1e-6).any():
        message = tr("{file}: minimums were rounded up to whole dwellings, and maximums down.")
        table.record.note(message, file=table.name)
    return least, most


def _matched(
    table: Table, groupings: list[Grouping], values: pd.Series, least: Floats, most: Floats
) -> list[tuple[Any, ...]]:
    quotas = []
    first: dict[tuple[str, str], str] = {}
    faults: dict[str, list[str]] = defaultdict(list)
    for grouping, (row, text), low, high in zip(
        groupings, values.items(), least, most, strict=True
    ):
        if np.isnan(low) and np.isnan(high):
            continue
        cell, (keys, alike) = cited(text, tr("row {row}", row=row)), grouping.find(text)
        if len(keys) != 1:
            faults["unclear" if keys else "absent" if low > 0 or not text else "idle"].append(cell)
            continue
        if (earlier := first.setdefault((grouping.column, keys[0]), cell)) is not cell:
            faults["repeated"] += [earlier, cell]
        if len(alike) > 1:
            table.record.warn(
                "{file}: the quota of {found} counts only the sites that are spelt just so, among: "
                "{spellings}. Spell alike those that are one group.",
                file=table.name,
                found=cell,
                spellings=name_some(alike),
            )
        group = grouping.groups[keys[0]]
        quotas.append((grouping.column, group.value, group.label, low, high, list(group.rows)))
    labels = {group.label for each in set(groupings) for group in each.groups.values()}
    fields = {"file": table.name, "known": name_some(sorted(labels), 5) or tr("none")}
    for fault, message in _REFUSALS.items():
        if faults[fault]:
            raise InputError(message, found=name_some(dict.fromkeys(faults[fault])), **fields)
    if faults["idle"]:
        message = tr(
            "{file}: no site matches {found}, so the quota has no effect. Check the spelling. The "
            "sites have: {known}."
        )
        table.record.warn(message, found=name_some(faults["idle"]), **fields)
    return quotas
