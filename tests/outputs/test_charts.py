import numpy as np
import pytest

import nhlp_geo as ng
from nhlp_geo.outputs.charts import sweep_figure
from tests.outputs.towns import HOSTILE, NAMES, county


def swept(names=NAMES, **options):
    demand, sites, distances = county(names)
    return ng.sweep(demand, sites, distances=distances, **options)


def panels(figure):
    figure.draw_without_rendering()
    return {ax.figure.get_suptitle(): ax for ax in figure.axes}


def words(texts):
    return [text.get_text() for text in texts]


def curves(ax):
    return [line for line in ax.lines if line.get_linestyle() == "-"]


def test_satisfaction_against_budget():
    sweep = swept(max_sites=[2, 3], budget=[3e8, 1e6, 2e8, None])
    charts = panels(sweep.plot())
    assert list(charts) == [
        "What more money buys",
        "What one more site buys",
        "How often each site is chosen",
    ]
    ax = charts["What more money buys"]
    assert words(ax.figure.legends[0].texts) == ["≤ 2 sites", "≤ 3 sites", "No plan"]
    for most, curve in zip((2, 3), curves(ax), strict=True):
        cases = sweep.plans[sweep.plans["max_sites"] == most].sort_values("budget")
        assert list(curve.get_xdata()) == [1, 200, 300, ax.get_xticks()[-1]]
        np.testing.assert_array_equal(curve.get_ydata(), cases["objective"])
    assert (ax.get_xlabel(), words(ax.get_xticklabels())[-1]) == ("Budget (€M)", "no\nbudget")


def test_the_price_of_robustness_in_french():
    uncertainty = ng.DemandUncertainty(gamma=1, deviation=0.3)
    sweep = swept(max_sites=3, budget=2.7e8, uncertainty=uncertainty, gamma=[0, 2.5, 10])
    ax = panels(sweep.plot(lang="fr"))["Ce que coûte la prudence"]
    scores = sweep.plans["nominal_objective"]
    (curve,) = curves(ax)
    assert list(curve.get_ydata()) == pytest.approx(list(1 - scores / scores[0]))
    assert words(ax.get_xticklabels()) == ["0", "2,5", "10"]
    ticks = [text.removesuffix("\xa0%") for text in words(ax.get_yticklabels())]
    numbers = [float(tick.replace(",", ".").replace("−", "-")) / 100 for tick in ticks]
    assert numbers == pytest.approx(list(ax.get_yticks()))


def test_a_gamma_per_scenario_and_names_as_typed():
    gammas = [0, {"distance": 3, "price": 8}]
    sweep = swept(HOSTILE, max_sites=4, uncertainty=ng.PreferenceUncertainty(1), gamma=gammas)
    sites = sweep.sites.assign(name=[HOSTILE[2], *sweep.sites["name"][1:]])
    price, frequency = panels(sweep_figure(sweep.plans, sites)).values()
    assert words(price.get_xticklabels()) == ["0", "distance 3\nprice 8"]
    assert words(frequency.get_yticklabels())[0] == HOSTILE[2]
    assert [bar.get_width() for bar in frequency.patches] == list(sites["share"])


def test_plans_without_proof_are_hollow():
    sweep = swept(max_sites=[1, 2, 3])
    cases = sweep.plans.assign(status=["optimal", "feasible", "optimal"])
    ax = sweep_figure(cases, sweep.sites).axes[0]
    assert curves(ax)[0].get_markevery() == [True, False, True]
    (hollow,) = (line for line in ax.lines if line.get_markerfacecolor() == "white")
    assert list(hollow.get_xdata()) == [2]
    assert words(ax.figure.legends[0].texts) == ["Not proved best"]


def test_too_many_series_are_thinned_and_it_says_so():
    sweep = swept(max_sites=range(1, 10), budget=[2e8, 3e8])
    ax = sweep.plot().axes[0]
    assert len(curves(ax)) == 6
    assert ax.figure.legends[0].get_title().get_text() == "6 of 9 series"


def test_a_sweep_where_nothing_fits_shows_in_a_notebook():
    figure = swept(max_sites=2, budget=1).plot()
    assert words(figure.subfigs[0].legends[0].texts) == ["No plan"]
    assert figure._repr_png_().startswith(b"\x89PNG")
