"""Least and most dwellings for groups of sites: by commune, or by any column."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import CITIES, CITY_OF, clean_codes
from nhlp_geo.inputs.france.matching import mergers
from nhlp_geo.inputs.site_communes import COMMUNE_CODES, COMMUNE_NAMES, name_key
from nhlp_geo.inputs.tabular.cells import Floats, as_text
from nhlp_geo.inputs.tabular.columns import Columns, listed
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.headers import simplify, without_unit
from nhlp_geo.inputs.tabular.recording import keep_sources
from nhlp_geo.inputs.tabular.table import Table, check_headers, cited
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.inputs.vector.places import PLACE
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_HOMES = "((nb|nbre|nombre)_(de_)?)?(logements?|lgts?|logts?|dwellings|homes|quota|objectif)"
_LEAST, _MOST = "(min|mini|minimum|minimal|plancher)", "(max|maxi|maximum|maximal|plafond)"
_LIMITS = {
    "min_dwellings": f"{_HOMES}_{_LEAST}|{_LEAST}_(de_)?{_HOMES} {_LEAST}|au_moins|at_least",
    "max_dwellings": f"{_HOMES}_{_MOST}|{_MOST}_(de_)?{_HOMES} {_MOST}|au_plus|at_most",
}
_QUOTAS = Columns(None, _LIMITS)
_LIKE_A_LIMIT = re.compile(rf"(^|_)({_LEAST}|{_MOST}|{_HOMES}|limite?|target)(_|$)")
_OF_COMMUNE = ("commune", "commune_code", "commune_name")
_ALIASES = {
    "commune": f"{COMMUNE_CODES} {COMMUNE_NAMES} code|communes|commune_name",
    "id": PLACE["id"],
    "name": PLACE["name"],
}
#: The groups that a spelling may mean, each as its value, its label and its sites.
_Index = dict[str, dict[Any, tuple[str, list[int]]]]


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
        return _QUOTAS.known(key) or key in headers or _fits(_ALIASES["commune"], key)

    reading = Reading("quotas", known, record, encoding, decimal, ("quotas",))
    table = open_table(source, reading).read()
    keep_sources(record, "quotas", [source])
    held = [header for header in table.frame.columns if header]
    check_headers(table.name, held)
    limits = _QUOTAS.find_all(held, table.name)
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
    columns = {header: _column(header, sites, table.name) for header in dict.fromkeys(named)}
    quotas = _matched(table, [columns[header] for header in named], values, least, most, sites)
    names = ["column", "value", "label", *_LIMITS, "rows"]
    return record.attach(pd.DataFrame(quotas, columns=names).astype(dict.fromkeys(_LIMITS, float)))


def _fits(patterns: str, key: str) -> bool:
    return bool(re.fullmatch(patterns.replace(" ", "|"), key))


def _limits(table: Table, headers: dict[str, str]) -> tuple[Floats, Floats]:
    """Return the least and the most dwellings, rounded inwards to whole ones."""
    rows = [tr("row {row}", row=row) for row in table.frame.index]
    found = {name: np.full(len(rows), np.nan) for name in _LIMITS}
    for name, header in headers.items():
        found[name] = values = table.numbers(header).to_numpy()
        table.check_range(header, values, rows)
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


def _column(header: str, sites: pd.DataFrame, file: str) -> str:
    """Return the column of the sites that a header names."""
    columns = [c for c in sites.columns if isinstance(c, str) and c != "geometry"]
    key = simplify(header)
    alike = [
        *(c for c in columns if c == header),
        *(c for c in columns if simplify(c) == key),
        *(
            c
            for c, usual in _ALIASES.items()
            if c in columns and _fits(usual, without_unit(header))
        ),
    ]
    # A shapefile cuts names to ten characters.
    alike += [c for c in columns if len(c) == 10 and simplify(header[:10]) == simplify(c)]
    if alike:
        of_commune = "commune" in columns and simplify(alike[0]) in _OF_COMMUNE
        return "commune" if of_commune else alike[0]
    hint = tr(" Give `communes`, so that each site knows its own.")
    raise InputError(
        "{file}: its first column, {header!r}, must be named after a column of the sites: "
        "{columns}.{hint}",
        file=file,
        header=header,
        columns=listed(columns),
        hint=hint if _fits(_ALIASES["commune"], key) else "",
    )


def _spellings(text: str) -> tuple[str, str]:
    """Return a value as it is, then without its case, its accents or its leading zeros."""
    whole = re.fullmatch(r"'?0*(\d[\d ]*?)([.,]0+)?", text)
    return text, "~" + (whole[1].replace(" ", "") if whole else name_key(text) or text)


def _groups(sites: pd.DataFrame, column: str) -> Iterator[tuple[Any, str, list[str]]]:
    """Yield each site's value, its label, and the ways to write it."""
    values, texts = sites[column].tolist(), as_text(sites[column]).tolist()
    named = {"commune": "commune_name", "id": "name", "code": "name"}.get(column, column)
    labels = as_text(sites[named if named in sites else column]).tolist()
    coded = "commune_code" if "commune_code" in sites else column
    codes = clean_codes(sites[coded]).tolist() if column == "commune" else [""] * len(sites)
    for value, text, label, code in zip(values, texts, labels, codes, strict=True):
        if code and not text.strip():
            value = code
        yield value, label or text, [text, code, label if column == "commune" else ""]


def _index(sites: pd.DataFrame, column: str) -> _Index:
    index: _Index = defaultdict(dict)
    wider: _Index = defaultdict(dict)

    def add(to: _Index, value: Any, label: str, written: list[str], position: int) -> None:
        for key in {key for text in written if text for key in _spellings(text)}:
            to[key].setdefault(value, (label, []))[1].append(position)

    for position, (value, label, written) in enumerate(_groups(sites, column)):
        add(index, value if pd.api.types.is_hashable(value) else label, label, written, position)
        # A city stands for its arrondissements, and a merged commune for its former parts.
        if whole := CITY_OF.get(written[1]) or mergers().get(written[1]):
            name = CITIES.get(whole, "")
            add(wider, whole, name or whole, [whole, name], position)
    for key, groups in wider.items():
        for value, (label, rows) in groups.items():
            index[key].setdefault(value, (label, []))[1].extend(rows)
    return index


def _matched(
    table: Table,
    columns: list[str],
    values: pd.Series,
    least: Floats,
    most: Floats,
    sites: pd.DataFrame,
) -> list[tuple[Any, ...]]:
    indexes = {column: _index(sites, column) for column in set(columns)}
    quotas, first = [], {}
    faults: dict[str, list[str]] = defaultdict(list)
    for column, (row, text), low, high in zip(columns, values.items(), least, most, strict=True):
        if np.isnan(low) and np.isnan(high):
            continue
        index, cell = indexes[column], cited(text, tr("row {row}", row=row))
        exact, loose = _spellings(text)
        groups = index.get(exact) or index.get(loose) or {}
        if len(groups) > 1 and exact in index:
            faults["unclear"].append(cell)
        elif not groups:
            faults["absent" if low > 0 or not text else "idle"].append(cell)
        else:
            value, (label, _) = next(iter(groups.items()))
            # A column of words may spell one group in several ways.
            if column != "commune" and column != "id" and not loose[1:].isdecimal():
                groups = {v: g for v, g in index[loose].items() if simplify(v) == simplify(value)}
            elif len(groups) > 1:
                faults["unclear"].append(cell)
            rows = sorted({position for _, at in groups.values() for position in at})
            if first.setdefault((column, tuple(rows)), cell) is not cell:
                faults["repeated"] += [first[column, tuple(rows)], cell]
            quotas.append((column, value, label, low, high, rows))
    _report(table, faults, indexes)
    return quotas


def _report(table: Table, faults: dict[str, list[str]], indexes: dict[str, _Index]) -> None:
    labels = (label for i in indexes.values() for g in i.values() for label, _ in g.values())
    fields = {"file": table.name, "known": name_some(sorted(set(labels)), 5)}
    refusals = {
        "repeated": tr("{file}: the same sites have several quotas: {found}. Keep one row each."),
        "unclear": tr("{file}: {found} could mean several groups of sites. Give the exact code."),
        "absent": tr(
            "{file}: no site matches {found}, so the quota cannot be met. Correct or remove the "
            "row. The sites have: {known}."
        ),
    }
    for fault, message in refusals.items():
        if faults[fault]:
            raise InputError(message, found=name_some(dict.fromkeys(faults[fault])), **fields)
    if faults["idle"]:
        message = tr(
            "{file}: no site matches {found}, so the quota has no effect. Check the spelling. The "
            "sites have: {known}."
        )
        table.record.warn(message, found=name_some(faults["idle"]), **fields)
