"""What a report says of plans side by side, of a stress test and of sites left out."""

import numpy as np
import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.outputs.report import report_html
from tests.outputs.browser import rows
from tests.outputs.towns import NAMES, county, solved, timed

SWING = ng.DemandUncertainty(gamma=4, deviation=0.3)
BUDGET = 2.9e8
BOTH = pytest.mark.parametrize("lang", ["en", "fr"])


def read(page, selector):
    return " ".join(page.inner_text(selector).split())


def headings(page, section, table=0):
    return page.locator(f"#{section} thead").nth(table).locator("th").all_text_contents()


def decimal(value, lang, digits=1):
    return f"{value:.{digits}f}".replace(".", "," if lang == "fr" else ".")


@pytest.fixture(scope="module")
def tested():
    limits = {"rival": True, "budget": BUDGET}
    plans = {"base": solved(**limits), "safe": solved(**limits, uncertainty=SWING)}
    return plans, ng.stress(plans, draws=20)


@pytest.fixture(scope="module")
def parcels():
    """Return a plan among namesakes, in which 01003 can hold no plan's buyers."""
    demand, sites, distances = county(
        [*NAMES[:2], "Argenteuil", "Argenteuil", *NAMES[4:]], rival=True
    )
    sites["capacity"] = [np.nan, np.nan, 1, *[900] * 9]
    return ng.locate(demand, sites, distances=distances, max_sites=3)


@BOTH
def test_each_plan_is_shown_in_its_own_unit(visit, lang):
    plans = {"a": solved(), "b": timed()}
    page = visit(report_html(plans, {}, lang=lang))
    km, minutes = (decimal(plan.summary["mean_distance"], lang) for plan in plans.values())
    assert [cells[2:4] for cells in rows(page, "compared")] == [
        [f"{km}\xa0km", "–"],
        ["–", f"{minutes}\xa0min"],
    ]
    assert {"en": "cannot be compared", "fr": "ne se compare pas"}[lang] in read(page, "#compared")


@pytest.mark.parametrize(
    ("other", "comparable"),
    [
        ({"max_sites": 2, "budget": BUDGET, "uncertainty": SWING}, True),
        ({"objective": "sales"}, False),
        ({"preference": "price"}, False),
        ({"utility": ng.ZScoreUtility(logit_scale=2)}, False),
        ({"utility": ng.FixedUtility(per_distance=0.2, per_price_gap=0.02)}, False),
        ({"rival": False}, False),
    ],
)
def test_objectives_are_set_side_by_side_on_one_scale_only(other, comparable):
    html = report_html({"a": solved(rival=True), "b": solved(**{"rival": True} | other)}, {})
    assert ("Satisfaction as forecast" in html) == comparable
    assert ("cannot be compared" in html) != comparable


@BOTH
def test_a_stress_report_opens_with_what_the_plans_may_cost(visit, tested, tmp_path, lang):
    stress = tested[1]
    page = visit((stress.save(tmp_path / "out", lang=lang) / "report.html").read_text("utf-8"))
    title = {"en": "Stress test of 2 plans", "fr": "Test de résistance de 2 plans"}[lang]
    assert page.inner_text("h1") == title
    assert page.locator("section").first.get_attribute("id") == "stress"
    worst, spent = stress.plans["worst_spending"], stress.draws.query("plan == 'base'")["spending"]
    base, safe = (decimal(value / 1e6, lang) for value in worst)
    excess, most = (
        decimal(100 * (value / BUDGET - 1), lang, int(value < 1.1 * BUDGET))
        for value in (worst[0], spent.max())
    )
    over = round(100 * (spent > BUDGET).mean())
    expected = {
        "en": f"At worst “base” would cost €{base}M, {excess}% over its budget; in the draws it "
        f"went over in {over}% of cases, by {most}% at most. At worst “safe” would cost €{safe}M, "
        "within its budget; in the draws it never went over.",
        "fr": f"Au pire, « base » coûterait {base} M€, soit {excess} % de plus que son budget ; "
        f"dans les tirages, il l’a dépassé dans {over} % des cas, de {most} % au plus.",
    }
    assert expected[lang] in read(page, "#stress")
    fair, harsh = headings(page, "stress")[3:5]
    assert {"en": "obeys the rules", "fr": "règles respectées"}[lang] in fair
    assert "100" in harsh
    assert {"en": "however small", "fr": "même minime"}[lang] in read(page, "#stress .remark")
    assert base in rows(page, "compared")[0][4]


def test_a_plan_takes_its_worst_case_from_the_stress_test_whatever_its_label(visit, tested):
    plans, stress = tested
    tables = {"stress": stress.plans, "stress_draws": stress.draws, "worst_case": stress.worst_case}
    shown = {"mine": plans["base"], "base": solved(rival=True, budget=BUDGET, max_sites=2)}
    page = visit(report_html(shown, tables))
    assert page.locator("section").first.get_attribute("id") == "question"
    worst = stress.plans.iloc[0]
    assert [[cells[2], cells[4]] for cells in rows(page, "compared")] == [
        [f"{worst.worst_objective:.3f}", f"€{worst.worst_spending / 1e6:.1f}M"],
        ["–", "–"],
    ]


@BOTH
def test_why_a_parcel_is_left_out(visit, parcels, lang):
    tables = {"site_effects": parcels.site_effects(), "scores": parcels.score(["01003", "01012"])}
    page = visit(report_html({"plan": parcels}, tables, lang=lang))
    effects = {row[0]: row for table in (0, 1) for row in rows(page, "site_effects", table)}
    assert "Argenteuil (01004)" in effects
    assert (
        effects["Argenteuil (01003)"][-1] == {"en": "the capacities", "fr": "les capacités"}[lang]
    )
    assert rows(page, "scores")[0][1] == "Argenteuil (01003), Maule"
    assert not {"Loss", "Perte"} & set(headings(page, "scores"))
    assert {"en": "not a possible", "fr": "pas un plan possible"}[lang] in read(page, "#scores")


@pytest.mark.parametrize(("count", "kept"), [(60, range(60)), (70, [*range(30), *range(40, 70)])])
def test_many_site_effects_are_cut_in_the_middle(visit, parcels, count, kept):
    forced = parcels.site_effects(["01003"])
    effects = pd.concat([forced] * count).assign(site_id="P", name=list(map(str, range(count))))
    page = visit(report_html({"plan": parcels}, {"site_effects": effects}))
    expected = list(map(str, kept))
    expected[30:30] = ["10 more rows are in tables.xlsx."] * (count > 60)
    assert [cells[0] for cells in rows(page, "site_effects")] == expected


@BOTH
def test_capacities_and_the_share_that_we_sell_to(visit, parcels, lang):
    page = visit(report_html({"plan": parcels}, {}, lang=lang))
    column = headings(page, "sites").index({"en": "Capacity", "fr": "Capacité"}[lang])
    assert [cells[column] for cells in rows(page, "sites")] == ["900"] * len(parcels.selected) + [
        "–"
    ]
    assert {"en": "not redirected", "fr": "pas redirigés"}[lang] in read(page, "#sites")
    share = round(100 * parcels.sites.query("selected")["dwellings"].sum() / 1170)
    sold = {"en": f"We sell to {share}% of the buyers", "fr": f"Nous vendons à {share} % des"}
    assert sold[lang] in read(page, "#answer")


@BOTH
def test_a_sweep_under_uncertainty_names_the_worst_case(visit, lang):
    demand, sites, distances = county()
    sweep = ng.sweep(demand, sites, distances=distances, max_sites=2, uncertainty=SWING)
    tables = {"sweep": sweep.plans, "site_frequency": sweep.sites}
    expected = {
        "en": {"Satisfaction at worst", "Spending at worst"},
        "fr": {"Satisfaction au pire cas", "Dépense au pire cas"},
    }
    assert expected[lang] < set(headings(visit(report_html({}, tables, lang=lang)), "sweep", 1))
