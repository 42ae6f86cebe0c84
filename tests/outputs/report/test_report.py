import re

import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.outputs.report import report_html
from tests.outputs.browser import PHONE, WIDE, overlaps, rows, scrolls_sideways
from tests.outputs.towns import HOSTILE, altered, county, solved

SWING = ng.DemandUncertainty(gamma=4, deviation=0.3)
#: The width of A4 between the report's margins, in CSS pixels.
PAPER = (680, 1000)


@pytest.fixture(scope="module")
def plan():
    return solved(rival=True, budget=2.9e8)


def study(names):
    """Return two plans, and every table that a report can hold."""
    plan = solved(names, rival=True, budget=2.9e8)
    plans = {"nominal": plan, "robust": solved(names, rival=True, budget=2.9e8, uncertainty=SWING)}
    stress = ng.stress(plans, draws=40)
    demand, sites, distances = county(names)
    ranges = {"max_sites": [2, 3], "budget": [1e6, 2.5e8, None], "gamma": [0, 4]}
    sweep = ng.sweep(demand, sites, distances=distances, uncertainty=SWING, **ranges)
    return plans, {
        "alternatives": plan.alternatives(3),
        "scores": plan.score(["01003", "01004"]),
        "site_effects": plan.site_effects(),
        "stress": stress.plans,
        "stress_draws": stress.draws,
        "worst_case": stress.worst_case,
        "sweep": sweep.plans,
        "site_frequency": sweep.sites,
    }


@pytest.fixture(scope="module")
def everything():
    return study(HOSTILE)


def test_the_question_and_the_answer_in_sentences(visit, plan):
    page = visit(report_html({"plan": plan}, {}))
    sites = plan.sites[plan.sites["selected"]].sort_values("dwellings", ascending=False)
    question, answer = page.inner_text("#question"), page.inner_text("#answer")
    assert "1,170 buyers from 12 places" in question
    assert "up to 3 sites out of 10, within a budget of €290.0M. Maule must be one" in question
    assert "builds in {}, {} and {}.".format(*sites["name"]) in answer
    assert "Proved best" in answer
    assert f"{plan.spending / 2.9e8:.0%} of the budget" in answer
    listed = rows(page, "sites")
    for number, (cells, site) in enumerate(zip(listed, sites.itertuples(), strict=False), 1):
        flows = plan.flows[plan.flows["site_id"] == site.id]
        assert cells[0] == f"{number}{site.name}"
        assert cells[2:] == [
            f"{site.dwellings:.0f}",
            f"{site.dwellings / 1170:.0%}",
            f"€{site.price:,.0f}/m²",
            f"€{site.spending / 1e6:.1f}M",
            f"{flows['buyers'] @ flows['distance'] / site.dwellings:.1f}\xa0km",
        ]
    assert listed[3][:2] == ["Aubrac", "Competitor"]
    assert [cells[:2] for cells in rows(page, "segments")] == [
        ["Taxed households", "780"],
        ["Untaxed households", "390"],
    ]
    assert (page.locator("script").count(), visit.requests) == (0, [])


def test_sources_estimates_and_warnings_in_french(visit, plan):
    file = {"role": "income", "path": "C:\\Users\\me\\filosofi.csv", "sha256": "ab" * 32}
    french = {"Far.": "Loin.", "Guessed.": "Estimé."}
    view = altered(plan, inputs=[file], warnings=["Far."], notes=["Guessed."], french=french)
    view = altered(
        view, credits=["INSEE"], sites=plan.sites.assign(price_source=["own"] * 11 + ["estimated"])
    )
    page = visit(report_html({"plan": view}, {}, lang="fr"))
    assert "Pour Maule, le prix est une estimation" in page.inner_text("#sites")
    assert "1\u202f170 acheteurs" in page.inner_text("#question")
    assert "290,0\xa0M€" in page.inner_text("#question")
    assert page.locator("section").first.get_attribute("id") == "warnings"
    assert page.inner_text("#warnings li") == "Loin."
    assert "Estimé." in page.locator("#sources li").all_inner_texts()
    assert rows(page, "sources") == [["Revenus", "filosofi.csv", "ab" * 6]]
    assert "INSEE" in page.inner_text("#sources")
    assert "Users" not in page.content()


@pytest.mark.parametrize(
    ("lang", "claim", "doubt"),
    [("en", r"best|optim", "not proved best"), ("fr", r"optim|meilleur", "optimum non prouvé")],
)
def test_nothing_unproved_is_called_best(visit, plan, lang, claim, doubt):
    view = altered(plan, status="feasible", gap=None, stopped_by="interrupt")
    ranked = plan.alternatives(3).assign(status="feasible")
    page = visit(report_html({"a": view, "b": view}, {"alternatives": ranked}, lang=lang))
    text = page.inner_text("body").lower()
    assert text.count(doubt) == 3
    assert not re.search(claim, text.replace(doubt, ""))
    assert re.search("stopped early|avant la fin", page.inner_text("#alternatives"))


def test_every_table_is_shown_with_names_as_typed(visit, everything):
    plans, tables = everything
    page = visit(report_html(plans, tables))
    assert [cells[1] for cells in rows(page, "alternatives")] == list(
        tables["alternatives"]["sites"]
    )
    (yours,) = rows(page, "scores")
    assert yours[:2] == ["Your list", ", ".join(HOSTILE[2:4])]
    assert yours[-2:] == ["a required site is missing", "#N/A _x0041_"]
    effects = rows(page, "site_effects") + rows(page, "site_effects", 1)
    assert sorted(cells[0] for cells in effects) == sorted(HOSTILE[2:])
    chosen = set(plans["nominal"].sites.query("selected")["name"])
    for effect, cells in zip(tables["site_effects"].itertuples(), effects, strict=True):
        after = {HOSTILE[int(code) - 1001] for code in effect.selected}
        swapped = (after ^ chosen) - {effect.name} if after else set()
        assert {name for name in HOSTILE if name in " ".join(cells[1:])} == swapped
    worst = tables["worst_case"].query("plan == 'nominal' and target == 'spending'").iloc[0]
    first = rows(page, "worst_case", 2)[0]
    assert first == [worst["name"], "Taxed households", "More buyers", f"+€{worst.harm / 1e6:.1f}M"]
    assert [cells[0] for cells in rows(page, "sweep")] == list(tables["site_frequency"]["name"])
    blocked = [cells[-1] for cells in rows(page, "sweep", 1) if cells[-2] == "No plan fits"]
    assert blocked == ["the budget"] * 4
    assert (
        page.eval_on_selector_all("img", "all => all.map((i) => i.naturalWidth > 0)") == [True] * 3
    )
    assert page.locator("#compared svg").count() == 2
    names = plans["nominal"].sites.query("selected")["name"]
    assert set(names) <= set(page.locator(".wide text").all_text_contents())
    assert (page.locator("script").count(), visit.requests) == (0, [])


def test_the_stress_test_shows_which_plan_overspends(visit, everything):
    plans, tables = everything
    page = visit(report_html(plans, tables))
    draws = tables["stress_draws"].query("plan == 'nominal'")
    over = (draws["spending"] > 2.9e8).mean()
    assert over > 0.1
    text = page.inner_text("#stress")
    assert "the same 40 random draws. In a draw, groups of buyers (up to 4)" in text
    assert f"in the draws it went over in {over:.0%} of cases" in text
    assert rows(page, "stress")[1][:2] == ["Robust plan", "0%"]
    nominal, robust = page.locator(".strip").all()
    line = nominal.locator("b").bounding_box()["x"]
    assert nominal.locator(".over").first.bounding_box()["x"] >= line
    assert nominal.locator("i:not(.over)").last.bounding_box()["x"] <= line
    assert robust.locator(".over").count() == 0


@pytest.mark.parametrize(("size", "media"), [(WIDE, "screen"), (PHONE, "screen"), (PAPER, "print")])
def test_nothing_overlaps_or_runs_off_the_page(visit, everything, size, media):
    page = visit(report_html(*everything, lang="fr"), size)
    page.emulate_media(media=media)
    assert not scrolls_sideways(page)
    assert page.locator("#map svg:visible").count() == 1
    assert overlaps(page, "svg text") == []
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("body"))


def test_a_plain_report_prints_on_two_pages(visit, plan):
    printed = visit(report_html({"plan": plan}, {}, lang="fr")).pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type\s*/Page\b", printed)) == 2


def test_a_sweep_alone_with_its_record(visit, everything):
    cases = everything[1]["sweep"]
    tables = {"sweep": pd.concat([cases] * 4), "site_frequency": everything[1]["site_frequency"]}
    page = visit(report_html({}, tables, record={"warnings": ["Far."]}))
    assert page.inner_text("h1") == "48 cases compared"
    assert "In 16 cases no plan fits" in page.inner_text("#sweep")
    assert "8 more rows are in tables.xlsx" in page.inner_text("#sweep")
    assert page.inner_text("#warnings li") == "Far."


def test_sales_are_scored_as_a_share(visit):
    plan = solved(rival=True, objective="sales")
    page = visit(report_html({"plan": plan}, {"alternatives": plan.alternatives(2)}))
    assert "no limit on spending" in page.inner_text("#question")
    assert "Share of sales" in page.inner_text("#alternatives thead")
    assert rows(page, "alternatives")[0][2] == f"{plan.objective:.1%}"


def test_a_broken_budget_is_not_shown_as_a_gain_where_scores_are_negative(visit):
    utility = ng.FixedUtility(per_distance=0.2, per_price_gap=0.02)
    plan = solved(utility=utility, budget=solved(utility=utility).spending * 1.001)
    stress = ng.stress(plan, uncertainty=SWING, draws=10)
    assert stress.plans["loss"][0] < 0
    tables = {"stress": stress.plans, "stress_draws": stress.draws, "worst_case": stress.worst_case}
    page = visit(report_html({"nominal": plan}, tables))
    assert not any(cell.startswith("−") for cell in rows(page, "stress")[0])
    assert "0 is the ideal home" in page.inner_text("#sources")


def test_an_empty_report_is_refused():
    with pytest.raises(ng.InputError, match="nothing to report"):
        report_html({}, {})
