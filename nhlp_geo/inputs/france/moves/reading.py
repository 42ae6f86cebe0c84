"""`read_moves`: any layout to one year's moves between communes."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from nhlp_geo.arguments import positive
from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import clean_codes
from nhlp_geo.inputs.france.moves.layouts import (
    LAYOUTS,
    MOVES,
    Listed,
    check_about_homes,
    is_known,
)
from nhlp_geo.inputs.france.names import name_key
from nhlp_geo.inputs.tabular.cells import MISSING
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.inputs.tabular.recording import keep_options, keep_sources
from nhlp_geo.inputs.tabular.tables import Reading, Sheet, open_table
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_ENDS = ["origin", "destination"]
# Up to half of movers keep their commune. With those who stayed it is 9 people in 10 after a
# year, and 3 in 4 after five.
_MOST_AT_HOME = 0.7


def read_moves(
    source: Source,
    *,
    owners: bool = False,
    years: float | None = None,
    stayers: bool | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read how many people moved from commune to commune.

    Parameters
    ----------
    source
        A path or a frame: INSEE's base of residential flows or its detailed file (MIGCOM), a table
        of origin, destination and count, a square matrix, or a list with a row for each buyer.
    owners
        Keep only those who own their new home. It needs the detailed file.
    years
        How many years the table spans. By default, what its headers or its dates say, else 1.
    stayers
        Whether the moves from a commune to itself include people who did not move, in which case
        they are left out. By default this is detected.
    columns
        The table's header for ``origin``, ``destination``, ``moves`` or ``year``.
    encoding, decimal
        As in `read_demand`.

    Returns
    -------
    DataFrame
        A row for each pair: ``origin`` and ``destination`` (INSEE's codes), and ``moves`` a year.
        A column of communes' names is kept as it is, for `fit_utility` to match.
    """
    wanted, record = MOVES.mapped(columns), Provenance.of(source)
    span = None if years is None else positive("years", years)
    reading = Reading("moves", partial(is_known, wanted), record, encoding, decimal)
    sheet = open_table(_with_corner(source), reading)
    check_about_homes(sheet, wanted)
    listed = next(filter(None, (layout(sheet, wanted, owners) for layout in LAYOUTS)), None)
    if listed is None:
        absent = "destination" if wanted.matches("origin", sheet.header) else "origin"
        what = tr("the INSEE code of a commune, such as 92012")
        raise wanted.missing(absent, sheet.header, sheet.name, what)
    given: dict[str, object] = {"owners": owners or None, "years": span, "stayers": stayers}
    given |= {"moves_columns": dict(wanted.chosen) or None}
    keep_sources(record, "moves", [source])
    keep_options(record, **{key: value for key, value in given.items() if value is not None})
    if stayers is None and Provenance.was_on(source):
        stayers = False  # that was settled when the frame was first read
    pairs = _without_stayers(_between_communes(listed.pairs, sheet), listed, stayers, sheet)
    if pairs.empty:
        raise InputError(
            "{file} holds no move from one commune to another. Origins and destinations must be "
            "INSEE's codes, such as 92012, or names of communes.",
            file=sheet.name,
        )
    if (spanned := span or listed.years or 1) != 1:
        divided = tr(
            "{file} spans {years:g} years, so its moves were divided by {years:g}. If that is "
            "wrong, set `years`.",
            file=sheet.name,
            years=spanned,
        )
        (record.note if span else record.warn)(divided)
    yearly = pairs.assign(moves=pairs["moves"] / spanned).reset_index(drop=True)
    # With this, a fit's notes count moves as the file does.
    yearly.attrs["years"] = spanned * getattr(source, "attrs", {}).get("years", 1)
    return record.attach(yearly)


def _with_corner(source: Source) -> Source:
    """Name the index of a square frame, so that the table reader keeps it as a column."""
    if not isinstance(source, pd.DataFrame) or source.index.name is not None:
        return source
    coded = (clean_codes(pd.Series(source.columns)) != "").all()
    return source.rename_axis(index="code") if coded else source


def _between_communes(pairs: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """Clean the codes, and count what is left out for want of a commune."""
    record = sheet.reading.record
    texts = pd.Series(pd.concat([pairs[end] for end in _ENDS]).unique(), dtype="string")
    codes = pairs.assign(**{end: _communes(pairs[end]) for end in _ENDS})
    uncoded = codes[_ENDS] == ""
    foreign = texts[texts.str.fullmatch(r"99\d{3}([.,]0+)?|99")]
    abroad = pairs[_ENDS].isin(list(foreign)).any(axis=1)
    if abroad.any():
        record.note(
            "{file}: moves from or to another country were left out: {moves:,.0f}.",
            file=sheet.name,
            moves=pairs["moves"][abroad].sum(),
        )
    if (unknown := uncoded.any(axis=1) & ~abroad).any() and not uncoded.any(axis=1).all():
        cells = pairs.loc[unknown, _ENDS].to_numpy()[uncoded[unknown].to_numpy(bool)]
        record.warn(
            "{file}: moves with no INSEE code at one end were left out: {moves:,.0f}. Their "
            "cells hold: {cells}.",
            file=sheet.name,
            moves=pairs["moves"][unknown].sum(),
            cells=name_some((repr(cell[:20]) for cell in dict.fromkeys(cells)), 5),
        )
    return codes[~uncoded.any(axis=1)].groupby(_ENDS, as_index=False).sum()


def _communes(cells: pd.Series) -> pd.Series:
    """Return each cell's code or, in a column that is mostly names, its name; else a blank."""
    texts = pd.Series(cells.unique(), dtype="string")
    codes = clean_codes(texts)
    named = (codes == "") & texts.str.contains("[A-Za-z]") & ~texts.str.lower().isin(MISSING)
    if named.sum() > (codes != "").sum():
        codes = codes.where(~named, texts)
    return cells.map(dict(zip(texts, codes, strict=True)))


def _without_stayers(
    pairs: pd.DataFrame, listed: Listed, stayers: bool | None, sheet: Sheet
) -> pd.DataFrame:
    spelt = {text: name_key(text) for end in _ENDS for text in pairs[end].unique()}
    at_home = pairs["origin"].map(spelt) == pairs["destination"].map(spelt)
    if not at_home.any():
        return pairs
    record, share = sheet.reading.record, pairs["moves"][at_home].sum() / pairs["moves"].sum()
    known = listed.stayers if stayers is None else stayers
    if known:
        record.note(
            "{file} counts those who did not move with those who moved within their commune, so "
            "only moves between communes are kept.",
            file=sheet.name,
        )
    elif known is None and share > _MOST_AT_HOME:
        record.warn(
            "{file}: {share:.0%} of its people have the same commune as before, so it must count "
            "those who did not move. Only moves between communes are kept. If they all did move, "
            "turn `stayers` off.",
            file=sheet.name,
            share=share,
        )
    else:
        return pairs
    return pairs[~at_home]
