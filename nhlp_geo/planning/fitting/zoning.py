"""From frames of communes and of moves to the arrays that the logit works on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from scipy.spatial.distance import cdist

from nhlp_geo.arguments import Floats, Indices
from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs import align_distances, read_distances
from nhlp_geo.inputs.france.codes import CITY_OF, clean_codes, departement_of
from nhlp_geo.inputs.france.communes import open_communes
from nhlp_geo.inputs.france.matching import match_codes
from nhlp_geo.inputs.france.names import codes_named
from nhlp_geo.inputs.tabular.files import Source
from nhlp_geo.locale import name_some, tr
from nhlp_geo.model.logit.choice_sets import Moves
from nhlp_geo.model.logit.terms import Zones
from nhlp_geo.model.utilities.fitted import DETOUR, SPEED, as_trips, radius_of
from nhlp_geo.planning.trips import are_straight, areas, positions
from nhlp_geo.provenance import Provenance
from nhlp_geo.roads.earth import in_space

# A year's movers within a commune are about 0.1 a household, and its residents over 2.
_MOST_AT_HOME = 1
_MOST_UNKNOWN = 0.2


@dataclass(frozen=True)
class Territory:
    """Checked communes, and the trips between them if the user gave any.

    Attributes
    ----------
    places
        `code`, `name`, `households`, `price`, `area`, `departement`, and the codes of the
        `outlines` that each row covers.
    columns
        The values of the user's terms.
    points
        Earth-centred, in km.
    outlines
        Of the communes as they were given, by code.
    """

    places: pd.DataFrame
    columns: pd.DataFrame
    points: Floats
    distances: Floats | None
    unit: str
    straight: bool
    record: Provenance
    outlines: GeoSeries

    def pooled(self, zone: Indices) -> "Territory":
        """Join the communes of each zone. The largest gives its code, and its row of distances."""
        if len(set(zone)) == len(zone):
            return self
        households = self.places["households"]
        heads = households.groupby(zone).idxmax().to_numpy()
        weight = households / households.groupby(zone).transform("sum")

        def mean(values: pd.DataFrame) -> pd.DataFrame:
            return values.mul(weight, axis=0).groupby(zone).sum()

        places = self.places.iloc[heads].reset_index(drop=True)
        sums = self.places[["households", "area"]].groupby(zone).sum(min_count=1)
        places = places.assign(**sums, price=mean(self.places[["price"]])["price"])
        places["outlines"] = self.places["code"].groupby(zone).agg(" ".join)
        points = mean(pd.DataFrame(self.points)).to_numpy()
        distances = None if self.distances is None else self.distances[np.ix_(heads, heads)]
        return replace(
            self, places=places, columns=mean(self.columns), points=points, distances=distances
        )

    def zones(self, unit: str, speed: float = SPEED) -> Zones:
        """Return the arrays, with trips in `unit`."""
        area = self.places["area"].to_numpy(float)
        radius, detour = radius_of(area), DETOUR if self.straight else 1

        def trips(rows: Indices) -> Floats:
            known = self.distances
            given = cdist(self.points[rows], self.points) if known is None else known[rows]
            return as_trips(given, radius[rows], detour, (self.unit, unit), speed)

        return Zones(
            households=self.places["households"].to_numpy(float),
            price=self.places["price"].to_numpy(float),
            area=area,
            departement=pd.factorize(self.places["departement"])[0],
            trips=trips,
            columns={name: values.to_numpy(float) for name, values in self.columns.items()},
        )


def read_territory(
    communes: GeoDataFrame, distances: Source | None, terms: Sequence[str]
) -> Territory:
    """Check the communes, the columns that serve as terms, and the distances."""
    opened = open_communes(communes, join_income=("households",), join_prices=("price",))
    frame, record = opened.table.frame, opened.table.record
    places = pd.DataFrame(
        {
            "code": frame["code"].to_numpy(),
            "outlines": frame["code"].to_numpy(),
            "name": frame["name"].to_numpy(),
            # The logarithm needs more than 0, and an empty village can still be moved to.
            "households": np.maximum(opened.required("households", tr("their number")), 1),
            "price": opened.required("price", tr("in €/m²"), positive=True),
            "area": areas(frame),
            "departement": departement_of(frame["code"]).to_numpy(),
        }
    )
    numbers = opened.table.numbers
    columns = pd.DataFrame({name: _term(frame, name, numbers) for name in terms}, places.index)
    points = in_space(positions(frame)) / 1000
    outlines = frame.geometry.set_axis(places["code"])
    if distances is None:
        record.options["roads"] = "straight"
        return Territory(places, columns, points, None, "km", True, record, outlines)
    table = read_distances(distances)
    record.absorb(Provenance.of(table))
    trips, unit = align_distances(table, places["code"], places["code"]), table.attrs["unit"]
    straight = are_straight(trips, unit, frame, frame)
    return Territory(places, columns, points, trips, unit, straight, record, outlines)


def _term(frame: GeoDataFrame, name: str, numbers: Callable[..., pd.Series]) -> Floats:
    if name not in frame:
        raise unknown_choice(tr("column"), name, map(str, frame.columns))
    cells = frame[name]
    values = cells if cells.dtype.kind == "b" else numbers(name, frame["code"].tolist())
    values = values.to_numpy(float, na_value=np.nan)
    if (wrong := ~np.isfinite(values)).any():
        raise InputError(
            "The column {column!r} needs a number for {places}. Fill it in.",
            column=name,
            places=name_some(frame["code"][wrong]),
        )
    return np.asarray(values)


def place_moves(table: pd.DataFrame, territory: Territory) -> tuple[Territory, Moves, bool]:
    """Match moves to communes, across mergers and arrondissements.

    Returns the zones that both sides know, the moves between them, and whether moves within a
    zone are counted.
    """
    record, codes = territory.record, territory.places["code"].tolist()
    years, table = table.attrs.get("years", 1), _by_code(table, territory)
    home = bool((table["origin"] == table["destination"]).any())
    listed = pd.concat([table["origin"], table["destination"]]).unique().tolist()
    match = match_codes(codes, filter(None, listed), disjoint=True)
    # A commune that nobody left or chose could still have been chosen.
    zone, pools = pd.factorize(np.where(match.pool < 0, -1 - np.arange(len(codes)), match.pool))
    zone_of = match.rows.map(dict(zip(pools, range(len(pools)), strict=True)))
    territory = territory.pooled(zone)
    pairs = table.assign(**{end: table[end].map(zone_of) for end in ("origin", "destination")})
    inside = pairs.notna().all(axis=1)
    counted = table.assign(moves=table["moves"] * years)
    _note_matches(counted, inside, zone_of, set(zone[match.way != ""]), territory)
    pairs = pairs[inside].groupby(["origin", "destination"], as_index=False).sum()
    within = pairs["origin"] == pairs["destination"]
    households = territory.places["households"].to_numpy()[pairs["origin"][within].astype(int)]
    if home and pairs["moves"][within].sum() > _MOST_AT_HOME * households.sum():
        record.warn(
            "The moves within communes outnumber their households, so they must count people who "
            "did not move. Only moves between communes are fitted."
        )
        home = False
    home &= bool(within.any())
    kept = pairs if home else pairs[~within]
    ends = (kept[end].to_numpy(np.intp) for end in ("origin", "destination"))
    return territory, Moves(next(ends), next(ends), kept["moves"].to_numpy(float)), home


def _by_code(table: pd.DataFrame, where: Territory) -> pd.DataFrame:
    """Replace names by the codes of the study's communes. One that is not found becomes blank."""
    ends = table[["origin", "destination"]]
    texts = pd.Series(pd.unique(ends.to_numpy().ravel()), dtype="string")
    if not (names := texts[clean_codes(texts) == ""].tolist()):
        return table
    found = codes_named(names, where.places["code"], where.places["name"])
    if several := [f"{name} ({', '.join(codes)})" for name, codes in found.items() if codes[1:]]:
        raise InputError(
            "The moves give names that several communes bear: {names}. Write the INSEE code in "
            "their place.",
            names=name_some(several),
        )
    if unknown := [name for name, codes in found.items() if not codes]:
        where.record.warn(
            "Moves were left out, as these names are of none of the study's communes: {names}. If "
            "one is misspelt, correct it or write its INSEE code.",
            names=name_some(unknown),
        )
    code_of = {text: "".join(found.get(text, [text])) for text in texts}
    return table.assign(**{end: cells.map(code_of) for end, cells in ends.items()})


def _note_matches(
    table: pd.DataFrame, inside: pd.Series, zone_of: pd.Series, joined: set[int], where: Territory
) -> None:
    record, ends, total = where.record, table[["origin", "destination"]], table["moves"].sum()

    def touching(codes: pd.Index) -> float:
        return float(table["moves"][inside & ends.isin(list(codes)).any(axis=1)].sum())

    regrouped = zone_of.index[zone_of.isin(joined)]
    of_city = regrouped.isin([*CITY_OF, *CITY_OF.values()])
    if moves := touching(regrouped[of_city]):
        record.note(
            "Moves counted for a whole city, as only the moves or only the outlines go by "
            "arrondissement: {moves:,.0f} ({codes}).",
            moves=moves,
            codes=name_some(regrouped[of_city], 5),
        )
    if moves := touching(regrouped[~of_city]):
        record.note(
            "Moves counted for a merged commune: {moves:,.0f} ({codes}).",
            moves=moves,
            codes=name_some(regrouped[~of_city], 5),
        )
    if not inside.all():
        record.note(
            "Moves that start or end outside these communes were left out: {moves:,.0f} of "
            "{total:,.0f}.",
            moves=table["moves"][~inside].sum(),
            total=total,
        )
    leaving = table.groupby("origin")["moves"].sum()
    ours = departement_of(leaving.index.to_series()).isin(set(where.places["departement"]))
    unknown = leaving[ours & ~leaving.index.isin(zone_of.index)]
    if unknown.sum() > _MOST_UNKNOWN * leaving[ours].sum():
        record.warn(
            "{share:.0%} of the moves from these départements start in none of the communes: "
            "{codes}. Check that these are INSEE's codes and not postcodes, or give more communes.",
            share=unknown.sum() / leaving[ours].sum(),
            codes=name_some(unknown.nlargest(5).index),
        )
