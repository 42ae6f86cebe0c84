"""Pair outlines with a table's rows, across mergers, arrondissements and IRIS districts."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from nhlp_geo.inputs.france.codes import ARRONDISSEMENTS, CITY_OF, departement_of, plain_list
from nhlp_geo.inputs.tabular.cells import Floats
from nhlp_geo.inputs.vector.places import Places
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import data_file

# How an outline came by its figures, when not from a row of its own code.
WAYS = (
    tr("merged communes"), tr("arrondissements"), tr("whole city"), tr("IRIS average"),
    tr("whole commune"),
)  # fmt: skip
_Pool = tuple[list[str], list[str], str]


@cache
def mergers() -> Mapping[str, str]:
    """Return the commune that now holds each former code."""
    text = data_file("mergers.csv").read_text(encoding="utf-8")
    return dict(line.split(",") for line in text.split()[1:])


def departements_around(codes: Sequence[str]) -> set[str]:
    """Return the départements in which a table may list these outlines, in any year."""
    current = {mergers().get(code[:5], code[:5]) for code in codes}
    former = [old for old, new in mergers().items() if new in current]
    return set(departement_of(pd.Series([*codes, *current, *former])))


@dataclass(frozen=True)
class Match:
    """Pools of outlines and rows that cover the same ground. Most hold one of each.

    Attributes
    ----------
    pool
        Each outline's pool, or -1.
    rows
        The pool of each code of the table that was matched.
    way
        For each outline, one of `WAYS`, or blank.
    """

    pool: NDArray[np.intp]
    rows: pd.Series
    way: NDArray[np.object_]

    def spread(self, by_pool: pd.DataFrame) -> pd.DataFrame:
        """Give each outline the figures of its pool."""
        return by_pool.reindex(self.pool).reset_index(drop=True)

    def shares(self, outlines: GeoDataFrame) -> Floats:
        """Return each outline's part of its pool: by households, population, area, or equal."""
        shares = np.ones(len(self.pool))
        crowded = (self.pool >= 0) & pd.Index(self.pool).duplicated(keep=False)
        crowded |= self.way == "whole city"
        if not crowded.any():
            return shares
        part = outlines[crowded]
        sizes = [
            part[name].to_numpy(float) for name in ("households", "population") if name in part
        ]
        sizes += [shapely.area(part.geometry.array), np.ones(len(part))]
        positions = np.flatnonzero(crowded)
        for at in pd.Series(positions).groupby(self.pool[crowded]).indices.values():
            size = next(size[at] for size in sizes if (size[at] >= 0).all() and size[at].any())
            shares[positions[at]] = size / size.sum()
            if self.way[positions[at[0]]] == "whole city":
                held = {code[:5] for code in part["code"].iloc[at]}
                shares[positions[at]] *= len(held) / len(ARRONDISSEMENTS[CITY_OF[min(held)]])
        return shares


def match_codes(outlines: Sequence[str], rows: Iterable[str], *, disjoint: bool = False) -> Match:
    """Pair the codes of outlines with those of a table.

    A row for a whole city or commune hides the rows for its parts, unless they are `disjoint`, as
    single sales are.
    """
    listed = set(plain_list(rows))
    districts = {code for code in outlines if len(code) > 5 and code in listed}
    pools: list[_Pool] = [([code], [code], "") for code in sorted(districts)]
    drawn = _by_commune(code for code in outlines if code not in districts)
    held = _by_commune(sorted(listed - districts))
    for ours, theirs, way in _commune_pools(drawn, held, disjoint):
        codes = [code for commune in ours for code in drawn[commune]]
        found = [c for code in theirs for c in ([code] if code in listed else held[code])]
        level = "IRIS average" if _divided(found) else "whole commune" if _divided(codes) else ""
        pools.append((codes, found, way or level))
    place = {code: (i, way) for i, (codes, _, way) in enumerate(pools) for code in codes}
    numbers, ways = zip(*(place.get(code, (-1, "")) for code in outlines), strict=True)
    members = {code: i for i, (_, found, _) in enumerate(pools) for code in found}
    return Match(np.array(numbers), pd.Series(members, dtype=int), np.array(ways, dtype=object))


def _divided(codes: Iterable[str]) -> bool:
    """Say whether these are parts of a commune. An undivided one has a single district, 0000."""
    return any(code[5:] not in ("", "0000") for code in codes)


def _by_commune(codes: Iterable[str]) -> dict[str, list[str]]:
    grouped = defaultdict(list)
    for code in codes:
        grouped[code[:5]].append(code)
    return grouped


def _commune_pools(
    drawn: Collection[str], held: Collection[str], disjoint: bool
) -> Iterator[_Pool]:
    families: dict[str, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    successor = {**mergers(), **CITY_OF}
    related = {*successor, *successor.values()}
    yield from (([code], [code], "") for code in drawn if code not in related and code in held)
    for side, codes in enumerate((drawn, held)):
        for code in filter(related.__contains__, codes):
            families[successor.get(code, code)][side].add(code)
    for head, (ours, theirs) in families.items():
        if not ours or not theirs:
            continue
        if head in ARRONDISSEMENTS:
            pool = _city_pool(head, ours, theirs, disjoint)
        else:
            pool = _merger_pool(head, ours, theirs)
        if pool[0] and pool[1]:
            yield pool
            ours -= set(pool[0])
        yield from (([code], [code], "") for code in sorted(ours & theirs))


def _city_pool(city: str, ours: set[str], theirs: set[str], disjoint: bool) -> _Pool:
    if city not in ours:
        return sorted(ours - theirs), sorted(theirs & {city}), "whole city"
    if theirs == {city} or (city in theirs and not disjoint):
        return [], [], ""
    return [city], sorted(theirs), "arrondissements"


def _merger_pool(head: str, ours: set[str], theirs: set[str]) -> _Pool:
    """Pool the codes that one side lacks with the code that stands for the merged commune."""
    if ours == theirs:
        return [], [], ""
    both = ours & theirs
    host = {head} if head in both else both if both in (ours, theirs) else set()
    return sorted(ours - both | host), sorted(theirs - both | host), "merged communes"


def report_join(places: Places, what: str, ways: Sequence[str]) -> None:
    """Note which outlines did not get their figures from a row of their own."""
    for way in WAYS:
        if any(some := [own == way for own in ways]):
            message = tr("{what} of {places}: joined through {way}.")
            places.table.record.note(message, what=what, places=places.named(some), way=way)


def report_unused(
    record: Provenance, name: str, codes: Sequence[str], rows: pd.Index, match: Match
) -> None:
    """Note the rows of the outlines' départements that match no outline."""
    left = pd.Series(rows.difference(match.rows.index), dtype="string")
    used = {CITY_OF.get(code[:5], code[:5]) for code in match.rows.index.tolist()}
    near = departement_of(left).isin(set(departement_of(pd.Series(codes))))
    # Rows for the other level of a city or commune are covered already.
    covered = [
        CITY_OF.get(code[:5], code[:5]) in used and (code[:5] in CITY_OF or len(code) == 5)
        for code in left.tolist()
    ]
    if unused := left[near & ~np.array(covered, bool)].tolist():
        message = tr("{file}: {count:,} codes of these départements match no outline: {unused}.")
        record.note(message, file=name, count=len(unused), unused=name_some(unused, 5))
