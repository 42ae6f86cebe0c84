"""Outputs say only what a record proves: credits, the unit, and which plans compare."""

import html
from dataclasses import replace

import pyogrio
import pytest
from python_calamine import CalamineWorkbook

import nhlp_geo as ng
from nhlp_geo.outputs.headline_figures import data_credits
from nhlp_geo.outputs.report import report_html
from nhlp_geo.outputs.wording import Wording
from tests.outputs.towns import county, solved

FIXED = ng.FixedUtility(per_distance=0.2, per_price_gap=0.02)
NAMED_LIKE_INSEE = [{"role": "income", "path": "/insee-filosofi-dvf.osm.pbf", "sha256": "0" * 64}]


def comparable(*plans):
    page = report_html(dict(zip("abc", plans, strict=False)), {})
    assert ("Satisfaction as forecast" in page) != ("cannot be compared" in page)
    return "Satisfaction as forecast" in page


def recorded(plan, *without, **entries):
    kept = {key: value for key, value in plan.summary.items() if key not in without}
    return replace(plan, summary=kept | entries)


def on_sites(rows, utility, stretch=1):
    """Solve on some of the towns, with the first town's trips stretched."""
    demand, sites, distances = county()
    distances["01001"] *= stretch
    return ng.locate(demand, sites.iloc[rows], distances=distances, max_sites=2, utility=utility)


@pytest.mark.parametrize(
    ("record", "lang", "expected"),
    [
        ({"credits": ["IGN", "OpenStreetMap"]}, "en", "Data: IGN, © OpenStreetMap contributors"),
        ({"credits": ["OpenStreetMap"]}, "fr", "Données\xa0: © les contributeurs d’OpenStreetMap"),
        ({"credits": [], "inputs": NAMED_LIKE_INSEE}, "en", ""),
        ({"inputs": NAMED_LIKE_INSEE, "notes": ["Not from INSEE."]}, "en", ""),
        ({"options": {"roads": "download"}}, "en", "Data: © OpenStreetMap contributors"),
    ],
)
def test_credits_come_from_the_record_and_never_from_a_name(record, lang, expected):
    assert data_credits([record, record], Wording(lang)) == expected


def test_plans_on_different_tables_in_memory_do_not_compare():
    everywhere = slice(None)
    assert comparable(on_sites(everywhere, None), on_sites(everywhere, None))
    assert not comparable(on_sites(everywhere, None), on_sites(everywhere, None, stretch=1.01))


def test_only_the_trips_that_plans_share_must_agree():
    near, far = on_sites([0, 1, 2], FIXED), on_sites([2, 1, 0], FIXED, stretch=2)
    elsewhere = on_sites([3, 2, 1], FIXED, stretch=2)
    assert comparable(elsewhere, near)
    assert comparable(elsewhere, far)
    assert not comparable(elsewhere, near, far)


@pytest.mark.parametrize(("utility", "expected"), [(FIXED, True), (None, False)])
def test_the_record_says_whether_a_utility_moves_with_the_sites(utility, expected):
    plans = [on_sites([0, 1, 2], utility), on_sites([0, 1, 2, 3], utility)]
    assert comparable(*plans) == expected
    assert comparable(*(recorded(plan, relative_utility=expected) for plan in plans)) != expected
    assert comparable(*(recorded(plan, "relative_utility") for plan in plans)) == expected


@pytest.mark.parametrize("utility", [FIXED, None])
def test_a_plan_saved_by_the_first_release_compares_with_a_new_one(utility):
    plan = solved(utility=utility)
    assert comparable(plan, recorded(plan, "utility", "relative_utility", "credits"))


def test_any_option_of_a_new_utility_sets_plans_apart():
    plan = solved()
    options = plan.summary["options"] | {"utility": "new"}
    one, two = (recorded(plan, options=options, utility={"decay": each}) for each in (1, 2))
    assert comparable(one, one)
    assert not comparable(one, two)


@pytest.mark.parametrize("assumed", [True, False])
def test_a_unit_that_nobody_stated_is_not_shown(visit, tmp_path, assumed):
    plan = solved()
    plan = recorded(plan, options=plan.summary["options"] | {"unit_assumed": assumed})
    folder, unit = plan.save(tmp_path / "out"), "" if assumed else "km"
    mean = f"{plan.summary['mean_distance']:.1f}\xa0{unit}".strip()
    for name, selector in (("report.html", "#answer, #sites, #segments"), ("map.html", ".nh-side")):
        page = visit((folder / name).read_text("utf-8"))
        if name == "map.html":
            page.check("input[value=distance]")
        text = " ".join(page.locator(selector).all_inner_texts())
        assert mean in text
        assert ("km" in text) != assumed
    styles = pyogrio.read_dataframe(folder / "plan.gpkg", layer="layer_styles")["styleQML"]
    assert any("km" in html.unescape(style) for style in styles) != assumed
    with CalamineWorkbook.from_path(folder / "tables.xlsx") as book:
        assert "Mean distance" in book.get_sheet_by_name("Plans").to_python()[0]


@pytest.mark.parametrize("assumed", [True, False])
def test_nor_is_it_in_a_sweep(assumed):
    demand, sites, distances = county()
    tables = ng.sweep(demand, sites, distances=distances, max_sites=[2, 3])._tables()
    tables["sweep"].attrs["unit_assumed"] = assumed
    assert ("\xa0km" in report_html({}, tables)) != assumed
