import io
import json
import re
import warnings
from urllib.parse import urlsplit

import folium
import numpy as np
import pytest
import shapely
from PIL import Image

import nhlp_geo as ng
from nhlp_geo.outputs.maps.web import web_map
from nhlp_geo.outputs.maps.web.payload import payload
from nhlp_geo.outputs.wording import Wording
from tests.outputs.browser import (
    PHONE,
    TABLET,
    WIDE,
    overlaps,
    scrolls_sideways,
)
from tests.outputs.towns import HOSTILE, NAMES, altered, county, solved, timed

AREAS = ".leaflet-areas-pane path"
SHAPES = {
    "sites": ".leaflet-sites-pane .nh-badge",
    "others": ".leaflet-others-pane .nh-ring",
    "competitors": ".leaflet-competitors-pane .nh-diamond",
    "flows": ".leaflet-flows-pane path",
    "pies": ".leaflet-pies-pane .nh-pie",
    "demand": ".leaflet-demand-pane path",
    "candidates": ".leaflet-candidates-pane path",
    "names": ".leaflet-names-pane .nh-name",
}


@pytest.fixture(scope="module")
def plan():
    return solved(rival=True, budget=3e8)


@pytest.fixture(scope="module")
def thrifty():
    uncertainty = ng.DemandUncertainty(gamma=4, deviation=0.3)
    return solved(rival=True, budget=2.75e8, uncertainty=uncertainty)


def html(plans, lang="en"):
    plans = plans if isinstance(plans, dict) else {"plan": plans}
    return web_map(plans, lang=lang).get_root().render()


def chosen(plan):
    return plan.sites[plan.sites["selected"]].sort_values("dwellings", ascending=False)


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def fills(page):
    return page.eval_on_selector_all(AREAS, "all => all.map((path) => path.getAttribute('fill'))")


def lightness(colour):
    return sum(bytes.fromhex(colour[1:]))


def tooltip(page, town):
    page.locator(AREAS).nth(town).dispatch_event("mouseover")
    return page.locator(".nh-tip").last


def test_every_layer_draws_and_toggles_with_its_legend(visit, plan, thrifty):
    page = visit(html({"nominal": plan, "robust": thrifty}))
    others = set(thrifty.selected) - set(plan.selected)
    assert others
    # Each of the four open sites draws buyers from the eleven other towns.
    expected = {"sites": 3, "others": len(others), "competitors": 1, "flows": 44, "pies": 12}
    expected |= {"demand": 12, "candidates": 11, "names": 8 - len(others)}
    for name in ("names", *list(SHAPES)[:-1]):
        switch = page.locator(f"input[name=layer][value={name}]")
        for on in (False, True):
            switch.set_checked(on)
            assert page.locator(SHAPES[name]).count() == on * expected[name], name
            assert page.locator(f"[data-legend={name}]").count() == (on and name != "names")
    assert page.locator(AREAS).count() == 12
    assert page.inner_text(".leaflet-control-scale").endswith("km")


def test_nothing_is_fetched_but_the_base_map(visit, plan):
    page = visit(html(plan))
    assert {urlsplit(url).hostname for url in visit.requests} == {"data.geopf.fr"}
    assert not any("key" in url.lower() for url in visit.requests)
    assert page.locator("script[src], link[href]:not([href^='data:'])").count() == 0
    assert "IGN" in page.inner_text(".leaflet-control-attribution")
    page.uncheck("input[value=base]")
    assert page.locator(".leaflet-tile").count() == 0
    assert "IGN" not in page.inner_text(".leaflet-control-attribution")


def test_a_base_map_that_answers_shows_through(visit, plan):
    tile = io.BytesIO()
    Image.new("RGB", (256, 256), "grey").save(tile, "png")
    page = visit(html(plan), tile=tile.getvalue())
    page.wait_for_selector(".leaflet-tile-loaded")
    opacity = "path => Number(getComputedStyle(path).fillOpacity)"
    assert page.eval_on_selector(AREAS, opacity) < 1
    page.uncheck("input[value=base]")
    assert page.eval_on_selector(AREAS, opacity) == 1


def test_themes_colour_the_towns_and_the_legend_follows(visit, plan):
    page = visit(html(plan))
    legend = page.locator("[data-legend=theme]")
    rising = {"price": "Price", "income": "Median income", "power": "Purchasing power"}
    for theme, title in rising.items():
        page.check(f"input[name=theme][value={theme}]")
        shades = [lightness(colour) for colour in fills(page)]
        assert shades == sorted(shades, reverse=True)
        assert len(set(shades)) > 3
        assert legend.inner_text().startswith(title)
    everyone = fills(page)
    page.select_option("select[name=segment]", label="Untaxed households")
    assert sum(map(lightness, fills(page))) > sum(map(lightness, everyone))
    assert "Untaxed households" in legend.inner_text()
    page.check("input[value=distance]")
    assert legend.inner_text().startswith("Mean distance (km)")
    page.check("input[value=catchment]")
    by_town = plan.flows[plan.flows["demand_id"].str.endswith("-untaxed")]
    favourites = by_town.loc[by_town.groupby("demand_id")["share"].idxmax(), "site_id"]
    assert len(set(zip(favourites, fills(page), strict=True))) == favourites.nunique() > 1
    page.check("input[value=none]")
    assert (len(set(fills(page))), legend.count()) == (1, 0)


def test_a_click_on_a_site_tells_where_its_buyers_come_from(visit, plan):
    page = visit(html(plan))
    site = chosen(plan).iloc[0]
    page.locator(SHAPES["sites"]).first.click()
    flows = plan.flows[plan.flows["site_id"] == site["id"]]
    origins = flows.groupby(flows["demand_id"].str[:5])["buyers"].sum().nlargest(7)
    assert page.inner_text(".nh-detail h2") == site["name"]
    names = [NAMES[int(code) - 1001] for code in origins.index]
    assert texts(page, ".nh-origin .nh-grow") == [*names, "Elsewhere"]
    amounts = [*origins, site["dwellings"] - origins.sum()]
    assert texts(page, ".nh-origin .nh-amount") == [f"{amount:.0f}" for amount in amounts]
    assert page.locator(SHAPES["flows"]).count() == 11
    assert site["name"] in page.inner_text("[data-legend=theme]")
    page.keyboard.press("Escape")
    assert page.locator(".nh-origin").count() == 0
    assert page.locator(SHAPES["flows"]).count() == 44


def test_pies_split_as_the_buyers_do(visit, plan):
    page = visit(html(plan))
    page.check("input[value=pies]")
    # The first pie is that of the most populous town.
    gradient = page.locator(SHAPES["pies"]).first.get_attribute("style")
    cuts = sorted({float(cut) for cut in re.findall(r"([\d.]+)%", gradient)})
    sent = plan.flows[plan.flows["demand_id"].str.startswith("01012")].groupby("site_id")["buyers"]
    shares = 100 * sent.sum()[[*chosen(plan)["id"], "01001"]] / 180
    assert np.diff(cuts) == pytest.approx(shares.to_numpy(), abs=0.01)


def test_each_plan_has_its_own_sites_and_figures(visit, plan, thrifty):
    page = visit(html({"nominal": plan, "robust": thrifty}))
    for label, shown in (("Robust plan", thrifty), ("Forecast plan", plan)):
        page.get_by_role("button", name=label).click()
        sites = chosen(shown)
        assert texts(page, ".leaflet-sites-pane .nh-label") == sites["name"].tolist()
        assert texts(page, ".nh-site .nh-amount")[: len(sites)] == [
            f"{count:.0f}" for count in sites["dwellings"]
        ]
        panel = page.inner_text(".nh-summary")
        assert f"€{shown.spending / 1e6:.1f}M" in panel
        assert ("Spending at worst" in panel) == (shown is thrifty)


def test_kilometres_and_minutes_do_not_share_a_legend(visit):
    plans = {"km": solved(), "min": timed()}
    page = visit(html(plans))
    page.check("input[value=distance]")
    for unit, shown in plans.items():
        page.get_by_role("button", name=unit, exact=True).click()
        assert f"{shown.summary['mean_distance']:.1f}\xa0{unit}" in page.inner_text(".nh-summary")
        assert f"({unit})" in page.inner_text("[data-legend=theme]")
        ends = [float(end) for end in texts(page, ".nh-ramp .nh-ends span")]
        trips = shown.demand["mean_distance"]
        assert ends == pytest.approx([trips.min(), trips.max()], abs=0.11)


def test_a_plan_without_proof_is_not_called_best(visit, plan):
    page = visit(html(altered(plan, status="feasible", gap=0.034, stopped_by="time_limit")))
    verdict = page.inner_text(".nh-verdict")
    assert verdict.startswith("Not proved best Another choice of sites might score up to 3.4%")
    assert "time limit" in verdict
    assert "Not proved best" in page.inner_text("header")
    assert "best" not in page.inner_text("body").replace("Not proved best", "").lower()


def test_french_words_and_numbers(visit, plan):
    warned = altered(plan, warnings=["Far."], french={"Far.": "Loin."})
    page = visit(html(warned, "fr"))
    assert page.get_attribute("html", "lang") == "fr"
    assert f"{plan.spending / 1e6:.1f}\xa0M€".replace(".", ",") in page.inner_text(".nh-tiles")
    assert "5\u202f300" in page.inner_text("[data-legend=theme]")
    assert "2\u202f000\xa0€/m²" in tooltip(page, 0).inner_text()
    assert texts(page, ".nh-warnings li") == ["Loin."]


def test_names_are_shown_as_typed_and_nothing_runs(visit):
    demand, sites, distances = county(HOSTILE)
    demand["segment"] = demand["segment"].map({"taxed": HOSTILE[3], "untaxed": HOSTILE[4]})
    sites["role"] = "required"
    plan = ng.locate(demand, sites, distances=distances, max_sites=12)
    plans = {HOSTILE[5]: altered(plan, warnings=HOSTILE, notes=HOSTILE), HOSTILE[2]: plan}
    page = visit(html(plans))
    names = chosen(plan)["name"].tolist()
    assert texts(page, ".nh-site-name") == texts(page, ".nh-label") == names
    assert texts(page, ".nh-tabs button") == list(plans)
    assert texts(page, "option")[1:] == HOSTILE[3:5]
    assert texts(page, "details li") == 2 * HOSTILE
    for town, name in enumerate(HOSTILE):
        assert tooltip(page, town).locator("strong").text_content() == name
    for row, name in enumerate(names):
        page.locator(".nh-site").nth(row).dispatch_event("click")
        assert texts(page, ".nh-detail h2") == [name]
        assert f"who choose {name} (%)" in texts(page, "[data-legend=theme] h3")[0]


def test_a_town_with_no_value_has_its_own_colour_and_key(visit, plan):
    gap = {
        name: layer.assign(median_income=layer["median_income"].mask(layer["name"] == "Cernay"))
        for name, layer in (("sites", plan.sites), ("demand", plan.demand))
    }
    page = visit(html(altered(plan, **gap)))
    assert "No data" not in page.inner_text(".nh-legend")
    page.check("input[value=income]")
    assert [town for town, fill in enumerate(fills(page)) if "no-data" in fill] == [2]
    assert page.locator("pattern#nh-no-data").count() == 1
    assert "No data" in page.inner_text(".nh-legend")
    assert "No data" in tooltip(page, 2).inner_text()


def test_estimates_are_not_passed_off_as_data(visit, plan):
    sources = ["published", "estimated from its neighbours", *["published"] * 10]
    mean = (2 * 45_000 + 15_000) / 3 + 500 * np.arange(12)
    page = visit(
        html(altered(plan, sites=plan.sites.assign(price_source=sources, median_income=mean)))
    )
    labels = [tooltip(page, town).locator("dt").all_text_contents() for town in (0, 1)]
    assert [each[0] for each in labels] == ["Price", "Estimated price"]
    page.check("input[value=income]")
    assert page.inner_text("[data-legend=theme] h3").startswith("Buyers’ income")


def test_the_whole_region_is_light_and_its_flows_are_thinned(visit, shared):
    data = shared / "data"
    with warnings.catch_warnings(action="ignore", category=ng.DataWarning):
        communes = ng.read_communes(data / "communes" / "communes-ile-de-france.geojson")
        communes = ng.join_income(communes, data / "income" / "cc_filosofi_2021_COM.csv")
        communes = ng.join_prices(communes, data / "prices" / "dvf2023.csv")
        demand, sites = ng.demand_segments(communes), ng.candidate_sites(communes)[::128]
        distances = ng.distance_matrix(demand, sites, roads="straight")
        plan = ng.locate(demand, sites.assign(role="required"), distances=distances, max_sites=10)
    text = html(plan)
    assert len(text.encode()) < 5e6
    page = visit(text)
    assert page.locator(AREAS).count() == len(communes)
    colours = page.eval_on_selector_all(
        SHAPES["flows"], "all => all.map((p) => p.getAttribute('stroke'))"
    )
    assert (len(colours), len(set(colours))) == (70, 10)
    assert "The 70 main flows" in page.inner_text("[data-legend=flows]")
    assert page.locator(".nh-label").count() == 10
    assert overlaps(page, ".nh-label, .nh-name, .leaflet-sites-pane .nh-badge") == []


def test_extra_columns_and_missing_values_give_strict_json(plan):
    extra = {"when": np.datetime64("NaT", "s"), "blob": b"\xff", "price": [np.inf, *[np.nan] * 11]}
    view = altered(plan, sites=plan.sites.assign(**extra, name=None), gap=None, status="feasible")
    data = payload({"plan": view}, Wording("en"))
    assert json.loads(json.dumps(data, allow_nan=False)) == data
    assert [site["name"] for site in data["plans"][0]["open"]][:3] == chosen(plan)["id"].tolist()


@pytest.mark.parametrize("size", [WIDE, TABLET, PHONE])
def test_the_demo_is_legible_at_any_width(visit, size):
    demand, sites, distances = ng.load_demo()
    page = visit(html(ng.locate(demand, sites, distances=distances, max_sites=4), "fr"), size)
    assert page.locator(".leaflet-dots-pane path").count() == 20
    assert page.locator(".nh-label").count() == 4
    assert overlaps(page, ".nh-label, .nh-name, .leaflet-control") == []
    assert overlaps(page, ".nh-label, .leaflet-sites-pane .nh-badge") == []
    assert overlaps(page, ".nh-ticks span, .nh-ends span, .nh-tile, .nh-choice") == []
    assert not scrolls_sideways(page)
    frame = page.locator(".leaflet-container").bounding_box()
    assert min(frame["width"], frame["height"]) >= 370
    page.locator(".nh-label").first.click()
    detail = page.locator(".nh-detail h2").bounding_box()
    assert 0 <= detail["y"] < size[1]
    assert overlaps(page, ".nh-detail h2, .nh-frame") == []


def test_parcels_routes_and_minutes(visit):
    demand, sites, distances = county()
    sites = sites.drop(columns="median_income").set_geometry(
        sites.centroid.translate(500).buffer(250)
    )
    distances.attrs["unit"] = "min"
    plan = ng.locate(demand.drop(columns="price"), sites, distances=distances, max_sites=2)
    ends = shapely.get_coordinates(plan.flows.geometry).reshape(-1, 2, 2)
    corners = np.column_stack([ends[:, 0, 0], ends[:, 1, 1] + 700])
    routes = shapely.linestrings(np.stack([ends[:, 0], corners, ends[:, 1]], axis=1))
    page = visit(html(altered(plan, flows=plan.flows.set_geometry(routes, crs=2154))))
    assert page.locator(SHAPES["candidates"]).count() == 10
    paths = page.eval_on_selector_all(SHAPES["flows"], "all => all.map((p) => p.getAttribute('d'))")
    assert (len(paths), {path.count("L") for path in paths}) == (24, {2})
    assert "Mean travel time" in page.inner_text(".nh-tiles")
    # A town has no price here, and a parcel no income: neither is a gap in the data.
    for theme in ("price", "income"):
        page.check(f"input[name=theme][value={theme}]")
        assert "No data" not in page.inner_text(".nh-legend")


def test_one_source_and_one_site_at_the_same_point(visit):
    demand, sites, distances = county()
    one = [layer[:1].set_geometry(layer[:1].centroid) for layer in (demand, sites)]
    plan = ng.locate(*one, distances=distances.iloc[:1, :1], max_sites=1)
    page = visit(html(plan))
    assert page.inner_text("h1") == "10 dwellings on 1 site"
    for name in ("pies", "demand", "candidates"):
        page.check(f"input[name=layer][value={name}]")
        assert page.locator(SHAPES[name]).count() == 1


def test_folium_layers_can_be_added(visit, plan):
    drawn = plan.explore()
    folium.Marker(drawn.location, popup="Town hall").add_to(drawn)
    folium.LayerControl().add_to(drawn)
    drawn.get_root().render()
    page = visit(drawn.get_root().render())
    page.click(".leaflet-marker-pane img")
    assert page.inner_text(".leaflet-popup-content").strip() == "Town hall"
    assert page.locator(".nh-page").count() == 1
    assert {urlsplit(url).hostname for url in visit.requests} == {"data.geopf.fr"}


def test_it_shows_in_a_notebook(visit, plan):
    page = visit(f"<meta charset='utf-8'>{plan.explore()._repr_html_()}")
    assert page.frame_locator("iframe").locator(SHAPES["sites"]).count() == 3


def test_bad_requests_are_refused(plan):
    with pytest.raises(ng.InputError, match="Choose from: en, fr"):
        plan.explore(lang="de")
    with pytest.raises(ng.InputError, match="no plan to map"):
        web_map({})
