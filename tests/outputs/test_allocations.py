"""An allocation's map, report and workbook, read in Chromium and by another library."""

import json
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import nhlp_geo as ng
from nhlp_geo.outputs import palette
from nhlp_geo.outputs.choice_model import utility_sentences
from nhlp_geo.outputs.maps.content import map_content
from nhlp_geo.outputs.maps.totals import totals_tables
from nhlp_geo.outputs.maps.web import web_map
from nhlp_geo.outputs.report import report_html
from nhlp_geo.outputs.tables.workbook import write_workbook
from nhlp_geo.outputs.wording import Wording
from tests.outputs.browser import PHONE, WIDE, overlaps, rows, scrolls_sideways
from tests.outputs.tables.test_workbook import sheets
from tests.outputs.towns import HOSTILE, allocated, altered, plots, solved, town_of

BADGES, LABELS = ".leaflet-sites-pane .nh-badge", ".leaflet-sites-pane .nh-label"
DOTS, PLOTS = ".leaflet-candidates-pane path", ".leaflet-plots-pane path"


def under_rules(max_sites):
    """Maule, the largest town, may take 100 dwellings. One plot has no room."""
    demand, sites, distances = plots()
    sites = sites.assign(town=sites["id"].map(town_of))
    sites.loc[sites["id"] == "01001W", "capacity"] = 0
    quotas = pd.DataFrame({"town": ["Maule"], "max_dwellings": [100]})
    return allocated((demand, sites, distances), quotas=quotas, budget=1.5e8, max_sites=max_sites)


@pytest.fixture(scope="module")
def plan():
    return under_rules(4)


@pytest.fixture(scope="module")
def saved(plan, tmp_path_factory):
    return plan.save(tmp_path_factory.mktemp("allocation"), gains=plan.gains())


def chosen(plan):
    sites = plan.sites[plan.sites["selected"]]
    return sites.sort_values("whole_dwellings", ascending=False, kind="stable")


def reach_by_town(plan):
    def mean(town):
        return math.exp(np.average(np.log(town["access"]), weights=town["demand"]))

    return plan.demand.groupby("name", sort=False)[["access", "demand"]].apply(mean)


def page_of(plan, lang="en"):
    return web_map({"plan": plan}, lang=lang).get_root().render()


def attributes(page, selector, name):
    return page.eval_on_selector_all(selector, f"all => all.map((n) => n.getAttribute('{name}'))")


def number(text):
    return float(text.strip("%").replace(",", ""))


def test_it_is_saved_under_its_own_kind_and_version(plan, saved, tmp_path):
    summary = json.loads((saved / "summary.json").read_bytes())
    assert (summary["kind"], summary["format_version"]) == ("allocation", 1)
    assert ng.read_plan(saved).selected == plan.selected
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 2}))
    with pytest.raises(ng.InputError, match="version 2, and this nhlp-geo reads up to 1"):
        ng.read_plan(tmp_path)


def test_the_map_shows_whole_dwellings_access_and_pressure(visit, plan):
    page, sites = visit(page_of(plan)), chosen(plan)
    assert page.locator(LABELS).all_inner_texts() == [
        f"{site.name[:25].rpartition(' ')[0]}…\n"
        f"{town_of(site.id)} · {site.whole_dwellings} dwellings"
        for site in sites.itertuples()
    ]
    assert sum(map(int, page.locator(".nh-site .nh-amount").all_inner_texts())) == 500
    shown = number(page.inner_text(".nh-tile strong"))
    assert shown == pytest.approx(math.exp(plan.objective), abs=0.05)
    fills = attributes(page, ".leaflet-areas-pane path", "fill")
    shades = np.array([palette.RAMPS["access"].index(fill) for fill in fills])
    assert (np.diff(shades[reach_by_town(plan).to_numpy().argsort()]) >= 0).all()
    assert shades.max() > shades.min()
    left = plan.sites[~plan.sites["selected"] & (plan.sites["capacity"] > 0)]
    classes = np.minimum(2 * left["pressure"].sort_values(), 4).astype(int)
    assert attributes(page, DOTS, "fill")[1:] == [palette.RAMPS["pressure"][k] for k in classes]
    page.locator(DOTS).first.dispatch_event("mouseover")
    assert "Aubrac · No room to build" in page.inner_text(".nh-tip")
    assert "Maule100 (≤ 100)" in page.text_content(".nh-summary")


def test_a_site_lists_its_occupants_and_zooms_to_its_outline(visit, plan):
    page, site = visit(page_of(plan)), chosen(plan).iloc[0]
    assert page.locator(".leaflet-flows-pane path").count() == 0
    page.locator(BADGES).first.click()
    assert page.locator(".leaflet-flows-pane path").count() == 12
    flows = plan.flows[plan.flows["site_id"] == site["id"]]
    most = flows.groupby(flows["demand_id"].str[:5])["buyers"].sum().max()
    assert page.inner_text(".nh-origin .nh-amount") == f"{most:.0f}"
    page.get_by_role("button", name="Zoom to this site").click()
    page.wait_for_function(f"document.querySelector('{PLOTS}').getBBox().width > 150")


@pytest.mark.parametrize("size", [WIDE, PHONE])
def test_the_map_opens_on_a_plan_that_is_small_beside_its_territory(visit, size):
    demand, sites, _ = plots(towns_used=4)
    # Eight plots within 500 m of each other, in a county of 12 km.
    corners = [(604_000 + 140 * (i % 4), 6_854_000 + 300 * (i // 4)) for i in range(8)]
    sites = sites.set_geometry([shapely.box(x, y, x + 60, y + 60) for x, y in corners], crs=2154)
    data = demand, sites, ng.distance_matrix(demand, sites, roads="straight")
    plan = allocated(data, dwellings=760, max_sites=8)
    page = visit(page_of(plan, "fr"), size)

    def spread():
        boxes = [plot.bounding_box() for plot in page.locator(PLOTS).all()]
        return np.ptp([box["x"] for box in boxes])

    near, width = spread(), page.locator(".leaflet-container").bounding_box()["width"]
    assert near > width / 4
    assert page.locator(LABELS).count() == 8
    assert overlaps(page, f"{LABELS}, .leaflet-control") == []
    assert not scrolls_sideways(page)
    page.get_by_role("button", name="Tout le territoire").click()
    assert spread() < near / 5
    assert page.locator(BADGES).count() == 8
    page.get_by_role("button", name="Le plan").click()
    assert spread() == pytest.approx(near, abs=2)
    axes = plan.plot()
    assert np.ptp(axes.get_xlim()) < 3000
    assert "Fontenay · 150" in [text.get_text() for text in axes.texts]


def test_with_many_sites_the_largest_are_labelled_and_the_rest_are_discs(visit):
    plan = allocated(dwellings=2280, max_sites=None)
    page = visit(page_of(plan))
    assert page.locator(BADGES).count() == 20
    assert page.locator(".leaflet-leaders-pane path[fill-opacity='0.9']").count() == 4
    page.get_by_role("button", name="Show all 24 sites").click()
    assert page.locator(".nh-site").count() == 24
    page = visit(report_html({"plan": plan}, {}))
    assert "any of 24 sites" in page.inner_text("#question")


def test_the_report_gives_totals_quotas_the_sites_left_out_access_and_gains(visit, plan, saved):
    page = visit((saved / "report.html").read_text(encoding="utf-8"))
    sites = chosen(plan)
    assert [row[1:3] for row in rows(page, "sites")] == [
        [town_of(site.id), str(site.whole_dwellings)] for site in sites.itertuples()
    ]
    totals = {row[0]: row[2:] for row in rows(page, "totals")}
    assert totals["Maule"] == ["100", "20%", "100", "the maximum"]
    by_town = sites.groupby(sites["id"].map(town_of))["whole_dwellings"].sum()
    assert {town: int(row[0]) for town, row in totals.items()} == by_town.to_dict()
    left = plan.sites[~plan.sites["selected"] & (plan.sites["capacity"] > 0)]
    assert [row[2] for row in rows(page, "left_out")] == [
        f"{pressure:.2f}" for pressure in left["pressure"].nlargest(10)
    ]
    reach = reach_by_town(plan).sort_values()
    served = {row[0]: number(row[2]) for row in rows(page, "segments", 1)}
    assert list(served) == list(reach.index)
    assert list(served.values()) == pytest.approx(reach.tolist(), rel=0.005)
    gain = math.exp(under_rules(5).objective - plan.objective) - 1
    more_sites, more_money = rows(page, "gains")
    assert more_sites[:3] == ["One more site", "5 sites", f"{100 * gain:.1f}%"]
    assert more_money[:2] == ["A larger budget", "€165.0M"]
    assert "atisfaction" not in page.inner_text("body")


def test_quotas_on_another_column_have_their_own_table_and_names_stay_text(visit):
    quotas = pd.DataFrame({"side": ["E"], "max_dwellings": [420]})
    plan = allocated(plots(HOSTILE), quotas=quotas, max_sites=5)
    page = visit(report_html({"plan": plan}, {}, lang="fr"), PHONE)
    assert rows(page, "totals", 1) == [["side = E", "3", "420", "84\xa0%", "420", "le maximum"]]
    assert {row[0] for row in rows(page, "totals")} == {town_of(k, HOSTILE) for k in plan.selected}
    assert not scrolls_sideways(page)
    page = visit(page_of(plan))
    towns = [town_of(key, HOSTILE) for key in chosen(plan)["id"]]
    assert page.locator(".nh-site small").all_text_contents() == towns


def test_studies_are_told_in_homes_within_reach_and_percentages(visit, tmp_path):
    data, doubt = plots(towns_used=4), ng.DemandUncertainty(gamma=4, deviation=0.5)
    plans = {"robust": allocated(data, uncertainty=doubt), "nominal": allocated(data)}
    robust, nominal = plans.values()
    stress = ng.stress(plans, draws=2)
    sweep = ng.sweep(*data[:2], distances=data[2], dwellings=[200, 500], max_sites=[4, None])
    scores = robust.score({"01001E": 150, "01002E": 150, "01003E": 150, "01004E": 50})
    robust.save(tmp_path, compare=plans, stress=stress, sweep=sweep, scores=scores)
    page = visit((tmp_path / "report.html").read_text(encoding="utf-8"))
    figures = [number(cell) for cell in rows(page, "compared")[0][1:3]]
    assert figures == pytest.approx(np.exp([robust.nominal_objective, robust.objective]), rel=0.005)
    price = 1 - math.exp(robust.nominal_objective - nominal.objective)
    assert sheets(tmp_path / "tables.xlsx")["Plans"]["Price of robustness"][0] == pytest.approx(
        price, abs=2e-4
    )
    assert "Price of robustness" in page.inner_text(".tiles")
    assert f"and {math.exp(robust.objective):.2f} at worst" in page.inner_text("#stress")
    harm = stress.worst_case["harm"][0]
    assert rows(page, "worst_case", 1)[0][-1] == f"−{100 * (1 - math.exp(-harm)):.2f}%"
    assert "no. 3 (50)" in rows(page, "scores")[0][1]
    cases = rows(page, "sweep", 1)
    assert {tuple(row[:2]) for row in cases} == {
        (total, most) for total in ("200", "500") for most in ("4", "no limit")
    }
    reach = np.exp(sweep.plans["objective"])
    assert [number(row[3]) for row in cases] == pytest.approx(reach.tolist(), rel=0.005)
    heights = np.concatenate([line.get_ydata() for line in sweep.plot().axes[0].lines])
    assert sorted(heights) == pytest.approx(sorted(reach))


def test_the_workbook_holds_access_totals_and_pressure_as_numbers(plan, saved):
    book = sheets(saved / "tables.xlsx")
    assert book["Plans"]["Homes within reach as forecast"][0] == pytest.approx(
        math.exp(plan.objective)
    )
    sites, own = book["Sites"].set_index("Site id"), plan.sites.set_index("id")
    assert sites["Dwellings"].to_dict() == own["whole_dwellings"].to_dict()
    assert sites["Pressure"].to_dict() == pytest.approx(own["pressure"].to_dict())
    reach = book["Homes within reach"].set_index("Place")["Homes within reach"]
    assert reach.to_dict() == pytest.approx(reach_by_town(plan).to_dict())
    assert book["Dwellings by commune"]["Dwellings"].sum() == 500


def test_each_sheet_prints_across_one_page_and_a_long_one_says_that_it_is_cut(plan, tmp_path):
    long = pd.DataFrame({"draw": range(500)})
    write_workbook(tmp_path / "t.xlsx", {"plan": plan}, {"stress_draws": long})
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    for sheet in book:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert (sheet.page_setup.orientation, sheet.print_title_rows) == ("landscape", "$1:$1")
    assert book["Sites"].print_area.endswith("$25")
    assert not book["Sites"].oddFooter.left.text
    assert book["Draws"].print_area.endswith("$A$1:$A$31")
    assert "30 of 500 rows" in book["Draws"].oddFooter.left.text
    assert book["Draws"].max_row == 501


def test_no_mean_trip_is_drawn_from_flows_that_were_cut_short(plan):
    cut = altered(plan, flows=plan.flows.nlargest(len(plan.flows) // 2, "buyers"))
    assert map_content(plan).mean_distances().notna().all()
    assert map_content(cut).mean_distances().equals(map_content(plan).mean_distances())


def test_warnings_come_first_in_the_report_and_show_on_the_map(visit):
    plan = altered(solved(), warnings=["A site lies in the sea."])
    page = visit(report_html({"plan": plan}, {}))
    assert page.inner_text("main").startswith("Warnings\nA site lies in the sea.")
    for size, selector in ((WIDE, ".nh-warnings li"), (PHONE, ".nh-warnings summary")):
        shown = visit(page_of(plan), size).locator(selector)
        assert shown.is_visible()
        assert shown.bounding_box()["y"] < 200


def test_a_quota_that_full_sites_just_meet_is_not_given_as_the_limit():
    demand, sites, distances = plots()
    sites = sites.assign(town=sites["id"].map(town_of))
    sites.loc[sites["town"] == "Maule", "capacity"] = 20
    room = 20 * (sites["town"] == "Maule").sum()
    quotas = pd.DataFrame({"town": ["Maule"], "min_dwellings": [room]})
    plan = allocated((demand, sites, distances), quotas=quotas, max_sites=None)
    totals = pd.concat(totals_tables(plan, map_content(plan)))
    assert totals["binding"].dropna().tolist() == ["capacity"]


def test_the_weakness_of_the_census_is_not_put_on_a_utility_of_ones_own(plan):
    def said(**tested):
        options = {"decay": 1.5, "price_sensitivity": 0.2}
        summary = {**plan.summary, "options": options, "utility_validation": tested}
        return " ".join(utility_sentences(summary, Wording("en")))

    assert "counts tenants" in said(kind="fitted", shipped=True)
    assert "counts tenants" not in said(kind="fitted", shipped=False)
    assert "price" not in said(kind="table")


def test_a_plot_too_small_to_open_is_not_among_those_worth_a_dwelling(visit):
    page = visit(report_html({"plan": allocated(min_dwellings=50)}, {}))
    listed = [row[0] for row in rows(page, "left_out")]
    assert len(listed) == 12 - 4
    assert all("mill" in name for name in listed)
