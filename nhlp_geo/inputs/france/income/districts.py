"""The households of IRIS districts, for which Filosofi has no count."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from nhlp_geo.inputs.france.income.model import PERSONS_PER_HOUSEHOLD
from nhlp_geo.inputs.france.matching import Match
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import tr

# Households, or main residences, which are as many.
_CENSUS = re.compile(r"[pc](\d\d)_(men|rp)|(?:nb_?)?men(?:ages|fisc)?_?(?:20)?(\d\d)?")
# Districts that hold less than this share of their commune's households are only a part of it.
# The census and the tax files differ a little, and the size of households much more.
_WHOLE = {"households": 0.9, "population": 0.6}


def with_own_counts(places: Places, tables: Iterable[pd.DataFrame]) -> GeoDataFrame:
    """Return the outlines with what they, or tables by district, say of their own size."""
    outlines = places.table.frame
    # Counts from an earlier join are not the outlines' own.
    if "income_source" in outlines:
        outlines = outlines.drop(columns="households", errors="ignore")
    found = {text: _CENSUS.fullmatch(simplify(text)) for text in outlines.columns}
    ranks = {t: (m[1] or m[3] or "", m[2] == "men", m[0]) for t, m in found.items() if m}
    if "households" not in outlines and ranks:
        header = max(ranks, key=ranks.__getitem__)
        counts = places.table.numbers(header, places.labels)
        places.table.check_range(header, counts, places.labels)
        outlines = outlines.assign(households=counts)
        message = tr("The outlines' column {header!r} is taken for their own households.")
        places.table.record.note(message, header=header)
    districts = [code if len(code) > 5 else "" for code in places.labels]
    for figures in tables:
        for ours, theirs in (("households", "census_households"), ("population", "population")):
            listed = figures[theirs].reindex(districts).set_axis(outlines.index)
            if listed.notna().any():
                outlines = outlines.assign(**{ours: outlines.get(ours, listed).fillna(listed)})
    return outlines


def district_shares(
    match: Match, outlines: GeoDataFrame, households: pd.Series, places: Places
) -> Floats:
    """Return each outline's part of its pool's `households`, some of which may be in no outline."""
    shares, record = match.shares(outlines), places.table.record
    divided = np.array([code[5:] not in ("", "0000") for code in places.labels])
    unsized = divided & (match.way != "") & np.asarray(households > 0)
    given = (households * shares).groupby(match.pool).transform("sum")
    alone = ~pd.Index(match.pool).duplicated(keep=False)
    for name, each in (("households", 1), ("population", PERSONS_PER_HOUSEHOLD)):
        if name not in outlines:
            continue
        own = pd.Series(outlines[name].to_numpy(float) / each)
        sized = unsized & np.asarray(own.notna().groupby(match.pool).transform("all"))
        short = own.groupby(match.pool).transform("sum") < _WHOLE[name] * given
        if (part := sized & (alone | np.asarray(short))).any():
            shares = np.where(part, own / households, shares)
            message = tr("{places}: only a part of their commune, so they keep their own count.")
            record.note(message, places=places.named(part))
        unsized &= ~sized
    if unsized.any():
        record.warn(
            "The whole commune's households were shared by area among {places}, though a large "
            "district may be empty and others may be missing. Give the outlines the census's "
            "count, such as P21_MEN, or add its table by district to `income`.",
            places=places.named(unsized),
        )
    return shares
