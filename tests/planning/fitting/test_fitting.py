import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import nhlp_geo as ng
from nhlp_geo.model.utilities import Criteria
from tests.planning.fitting.region import TRUE, long, region, shares_of, simulated, square, terms_of


@pytest.fixture(scope="module")
def case():
    communes, km = region()
    return communes, km, simulated(communes, km)


def test_coefficients_and_clustered_errors_agree_with_statsmodels():
    communes, km = region()
    moves = simulated(communes, km, TRUE | {"station": -0.2})
    fit = ng.fit_utility(moves, communes, distances=km, terms=["station"])
    # A Poisson regression with a constant for each origin has the logit's likelihood.
    size, terms = len(communes), terms_of(communes, km)
    origin = np.repeat(np.arange(size), size)
    design = np.column_stack(
        [*(terms[n].ravel() for n in fit.coefficients.index), np.eye(size)[origin]]
    )
    model = sm.GLM(square(moves, communes["code"]).ravel(), design, family=sm.families.Poisson())
    theirs = model.fit(cov_type="cluster", cov_kwds={"groups": origin, "use_correction": False})
    assert fit.coefficients["estimate"].to_numpy() == pytest.approx(theirs.params[:6], abs=1e-4)
    errors = theirs.bse[:6] * np.sqrt(size / (size - 1))
    assert fit.coefficients["std_error"].to_numpy() == pytest.approx(errors, rel=1e-3)


def test_known_coefficients_are_recovered():
    communes, km = region(across=8)
    true = TRUE | {"station": -0.2}
    moves = simulated(communes, km, true, movers=1000)
    fit = ng.fit_utility(moves, communes, distances=km, terms="station")
    found = fit.coefficients
    assert (abs(found["estimate"] - pd.Series(true)) < 3.5 * found["std_error"]).all()
    assert found["std_error"].max() < 0.05
    assert fit.utility.attributes == {"station": found["estimate"]["station"]}
    assert fit.utility.ideals == {"station": communes["station"].min()}
    assert fit.shift < 0.05
    assert list(fit.areas.index) == ["NE", "NW", "SE", "SW"]


def test_validation_is_on_origins_left_out(case):
    communes, km, moves = case
    fit, codes = ng.fit_utility(moves, communes, distances=km), communes["code"]
    observed, trip = square(moves, codes), np.expm1(-terms_of(communes, km)["decay"])
    fitted = np.empty_like(observed)
    for fold in range(5):
        with pytest.warns(ng.DataWarning, match="few"):
            other = ng.fit_utility(
                moves[~moves["origin"].isin(codes[fold::5])], communes, distances=km
            )
        fitted[fold::5] = shares_of(communes, km, other.coefficients["estimate"])[fold::5]
    price = communes["price"].to_numpy()
    criteria = Criteria(
        distance=trip, price=price, purchasing_power=price, distance_weight=np.full(36, 0.5)
    )
    households = communes["households"].to_numpy() * np.ones((36, 1))
    for model, appeal in {
        "fitted": fitted,
        "zscore": np.exp(ng.ZScoreUtility().table(criteria)),
        "households": households,
        "gravity": households / (1 + trip) ** 2,
    }.items():
        predicted = 200 * appeal / appeal.sum(axis=1, keepdims=True)
        sums = np.minimum(predicted, observed), predicted * trip, observed * trip
        expected = [each.sum() / observed.sum() for each in sums]
        assert fit.validation.loc[model].tolist() == pytest.approx(expected, rel=1e-3)
    assert fit.communes["predicted_arrivals"].to_numpy() == pytest.approx(200 * fitted.sum(0), 2e-3)
    assert fit.communes["arrivals"].tolist() == observed.sum(0).tolist()
    assert fit.trips.loc[5, "observed"] == observed[(trip >= 5) & (trip < 10)].sum()
    shares = fit.validation["share_predicted"]
    assert shares["fitted"] > shares["fitted_without_home"]


def test_whole_departements_are_left_out_where_there_are_many():
    communes, km = region(across=10, departements=[str(n) for n in range(30, 40)])
    fit = ng.fit_utility(simulated(communes, km, movers=100), communes, distances=km)
    assert fit.summary["left_out"] == "departements"
    assert fit.areas["moves"].to_dict() == {str(n): 1000 for n in range(30, 40)}


def test_no_distances_means_straight_lines_lengthened(case):
    communes, _, moves = case
    places = communes.assign(id=communes["code"], demand=1, purchasing_power=1)
    straight = ng.distance_matrix(places, places, roads="straight")
    decays = [
        ng.fit_utility(moves, communes, distances=table).utility.decay
        for table in (None, straight, straight * 1.25)
    ]
    assert decays == pytest.approx([decays[0]] * 3, rel=1e-4)


def test_a_fit_knows_its_unit(case):
    communes, km, moves = case
    minutes = km * 1.5
    minutes.attrs["unit"] = "min"
    assert ng.fit_utility(moves, communes, distances=minutes).utility.trip_unit == "min"


def test_those_who_stayed_do_not_spoil_the_fit():
    communes, km = region()
    counts = 20_000 * shares_of(communes, km, TRUE) + np.diag(np.full(36, 1e6))
    with pytest.warns(ng.DataWarning, match="did not move"):
        fit = ng.fit_utility(long(counts, communes["code"]), communes, distances=km)
    expected = {name: value for name, value in TRUE.items() if name != "home"}
    assert fit.coefficients["estimate"].to_dict() == pytest.approx(expected, abs=1e-4)
    insisted = ng.read_moves(long(counts, communes["code"]), stayers=False)
    with pytest.warns(ng.DataWarning, match="outnumber their households"):
        assert not ng.fit_utility(insisted, communes, distances=km).summary["within_communes"]


def test_a_developers_buyers_chose_among_its_programmes():
    communes, km = region()
    counts = shares_of(communes, km, TRUE) * (np.arange(36) % 5 == 0)
    fit = ng.fit_utility(long(100 * counts, communes["code"]), communes, distances=km)
    assert fit.coefficients["estimate"].to_dict() == pytest.approx(TRUE, abs=1e-3)
    assert any("only 8 communes" in note for note in fit.summary["notes"])


def test_arrondissements_and_merged_communes_are_matched(case):
    communes, km, moves = case
    whole = ng.fit_utility(moves, communes, distances=km)
    # 95259, Gadancourt, has joined 95040, Avernes.
    drawn = {"92101": "75056", "92102": "95040"}
    listed = moves.replace({"92101": "75101", "92102": "95259"})
    halves = pd.concat([listed, listed.replace({"75101": "75102"})])
    renamed = km.rename(index=drawn, columns=drawn)
    fit = ng.fit_utility(
        halves.assign(moves=halves["moves"] / 2), communes.replace(drawn), distances=renamed
    )
    assert fit.utility.decay == pytest.approx(whole.utility.decay)
    notes = " ".join(fit.summary["notes"])
    for old, new in (("92101", "75101, 75102"), ("92102", "95259")):
        count = moves["moves"][(moves["origin"] == old) | (moves["destination"] == old)].sum()
        assert f"{count:,} ({new})" in notes


def test_outlines_finer_than_the_moves_are_joined(case):
    communes, _, moves = case
    drawn = communes.replace({"92101": "95040", "92102": "95259"})
    fit = ng.fit_utility(moves.replace({"92101": "95040", "92102": "95040"}), drawn)
    assert fit.summary["communes"] == 35
    joined = fit.communes[fit.communes["outlines"] == "95040 95259"]
    assert joined["departures"].tolist() == [400]


def test_postcodes_are_suspected(case):
    communes, km, moves = case
    stray = moves.assign(origin="92800")
    with pytest.warns(ng.DataWarning, match="50% .* 92800. .*postcodes"):
        ng.fit_utility(pd.concat([moves, stray]), communes, distances=km)


def test_too_few_moves(case):
    communes, km, moves = case
    with pytest.raises(ng.InputError, match=r"Too few moves.*origins: 5,"):
        ng.fit_utility(moves[moves["origin"] < "92106"], communes, distances=km)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda c: 3 - 2 * c["station"], "station, extra are collinear"),
        (lambda c: np.log(c["households"]), "size, extra are collinear"),
        (lambda c: 7.3, "extra: the value is the same"),
        (lambda c: c["station"].where(c["code"] != "92103").abs() ** 2, "a number for 92103"),
    ],
)
def test_terms_that_cannot_be_fitted(case, column, message):
    communes, km, moves = case
    with pytest.raises(ng.InputError, match=message):
        ng.fit_utility(
            moves, communes.assign(extra=column), distances=km, terms=["station", "extra"]
        )


def test_a_term_that_nobody_ever_chooses(case):
    communes, km, moves = case
    flooded = communes.assign(flooded=communes["code"] == "92110")
    with pytest.raises(ng.InputError, match="no limit on the coefficient of flooded:"):
        ng.fit_utility(
            moves[moves["destination"] != "92110"], flooded, distances=km, terms="flooded"
        )


def test_wrong_signs(case):
    communes, km, _ = case

    def fit(**changes):
        return ng.fit_utility(simulated(communes, km, TRUE | changes), communes, distances=km)

    with pytest.warns(ng.DataWarning, match="price term has the wrong sign"):
        held = fit(price_sensitivity=-1)
    assert held.utility.price_sensitivity == 0
    assert np.isnan(held.coefficients["std_error"]["price_sensitivity"])
    with pytest.warns(ng.DataWarning, match="size term has the wrong sign"):
        fit(size=-0.5)
    with pytest.raises(ng.InputError, match="decay has the wrong sign"):
        fit(decay=-1)


def test_the_price_term_can_be_stated(case):
    communes, km, moves = case
    fit = ng.fit_utility(moves, communes, distances=km, price_sensitivity=0.25)
    assert fit.utility.price_sensitivity == 0.25
    with pytest.warns(ng.DataWarning, match="same price"):
        assert not ng.fit_utility(moves, communes.assign(price=3000)).utility.price_sensitivity


def test_predicted_moves(case):
    communes, km, _ = case
    utility = ng.FittedUtility(
        decay=1.8,
        price_sensitivity=0.9,
        attributes={"station": -0.2},
        commune_terms={"size": 0.7, "home": 0.5, "size_by_trip": 0.1},
    )
    table = ng.predict_moves(communes, distances=km.iloc[::-1], utility=utility)
    assert list(table.index) == list(table.columns) == list(communes["code"])
    assert table.to_numpy() == pytest.approx(
        shares_of(communes, km, TRUE | {"station": -0.2}), 1e-5
    )
    assert ng.predict_moves(communes).sum(axis=1).to_numpy() == pytest.approx(1)
    with pytest.raises(ng.InputError, match="must be a FittedUtility"):
        ng.predict_moves(communes, utility=ng.ZScoreUtility())


@pytest.mark.filterwarnings("ignore::nhlp_geo.DataWarning")
def test_the_census_of_ile_de_france(shared):
    data = shared / "data"
    communes = ng.read_communes(data / "communes/communes-ile-de-france.geojson")
    communes = ng.join_income(communes, data / "income/cc_filosofi_2021_COM.csv")
    communes = ng.join_prices(communes, data / "prices/dvf2015.csv")
    fit = ng.fit_utility(data / "moves/movers-2015.csv.gz", communes)
    fitted = fit.validation.loc["fitted"]
    assert fitted["share_predicted"] >= 0.70
    assert fitted["mean_trip"] == pytest.approx(fitted["observed_mean_trip"], rel=0.1)
    residents = ng.fit_utility(data / "moves/residents-2015.csv.gz", communes)
    assert residents.utility.decay == pytest.approx(fit.utility.decay, rel=0.15)


def test_buyers_from_few_communes_choose_among_the_programmes_on_sale():
    communes, km = region(across=12)
    shares = shares_of(communes, km, {"decay": 1.8})
    on_sale, homes = np.arange(5, 144, 9), np.arange(0, 144, 5)
    counts, offered = np.zeros((144, 144), int), shares[np.ix_(homes, on_sale)]
    offered /= offered.sum(axis=1, keepdims=True)
    counts[np.ix_(homes, on_sale)] = np.random.default_rng(0).multinomial(100, offered)
    with pytest.warns(ng.DataWarning, match="These moves are few"):
        fit = ng.fit_utility(
            long(counts, communes["code"]), communes, distances=km, price_sensitivity=0
        )
    assert "end in only 16 communes" in " ".join(fit.summary["notes"])
    assert fit.utility.decay == pytest.approx(1.8, abs=0.15)
