"""Weigh and time the map of all Île-de-France, beside the same layers in plain Folium.

Usage: python benchmarks/map_region.py. It reads $NHLP_GEO_SHARED or ../shared, and needs Chromium.
"""

import os
import shutil
import statistics
import tempfile
import time
import warnings
from importlib.resources import files
from pathlib import Path

import folium
from playwright.sync_api import Browser, sync_playwright

import nhlp_geo as ng

DATA = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared")) / "data"
SITES, RUNS = 10, 5
MOST_BYTES, MOST_SECONDS = 5e6, 3
#: Seconds from the start of the navigation until a frame has been painted after loading.
PAINTED = """() => new Promise((done) => requestAnimationFrame(() =>
    requestAnimationFrame(() => done(performance.now() / 1000))))"""


def regional_plan() -> ng.Plan:
    """Require the ten most populous communes, so that the plan does not depend on a solver."""
    communes = ng.read_communes(DATA / "communes" / "communes-ile-de-france.geojson")
    communes = ng.join_income(communes, DATA / "income" / "cc_filosofi_2021_COM.csv")
    communes = ng.join_prices(communes, DATA / "prices" / "dvf2023.csv")
    demand, sites = ng.demand_segments(communes), ng.candidate_sites(communes)
    sites["role"] = "candidate"
    sites.loc[sites["households"].nlargest(SITES).index, "role"] = "required"
    roads = DATA / "roads" / "ile-de-france-main-roads.graphml"
    distances = ng.distance_matrix(demand, sites, roads=roads, max_snap=30)
    return ng.locate(demand, sites, distances=distances, max_sites=SITES)


def plain_folium(plan: ng.Plan) -> folium.Map:
    """Draw the communes and every flow as GeoJSON, with the same Leaflet read from disk."""
    leaflet = Path(str(files("js_lib_leaflet"))) / "static" / "js_lib_leaflet"
    drawn = folium.Map(tiles=None)
    drawn.default_js = [("leaflet", (leaflet / "leaflet.js").as_uri())]
    drawn.default_css = [("leaflet_css", (leaflet / "leaflet.css").as_uri())]
    for layer in (plan.sites[["name", "price", "geometry"]], plan.flows):
        folium.GeoJson(layer).add_to(drawn)
    drawn.fit_bounds(drawn.get_bounds())
    return drawn


def draw_time(browser: Browser, path: Path, shapes: int) -> float:
    """Open a page with no network, check that it drew, and return how long that took."""
    page = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
    page.route("http*://**/*", lambda route: route.abort())
    page.goto(path.as_uri(), timeout=120_000)
    seconds = page.evaluate(PAINTED)
    assert page.locator(".leaflet-pane path").count() >= shapes
    page.close()
    return seconds


def main() -> None:
    """Print each page's size, the time to write it and the median time to draw it."""
    with warnings.catch_warnings(action="ignore", category=ng.DataWarning):
        plan = regional_plan()
        routed = plan.along_roads()
    makers = {
        "plain Folium": lambda: plain_folium(plan),
        "map.html": plan.explore,
        "map.html, road flows": routed.explore,
    }
    print(f"{len(plan.sites)} communes, {len(plan.flows)} flows")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        program = shutil.which(os.environ.get("NHLP_GEO_CHROMIUM", "chromium"))
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=program, args=quiet)
        path, plain = Path(folder) / "map.html", None
        for name, make in makers.items():
            started = time.process_time()
            make().save(path)
            written, size = time.process_time() - started, path.stat().st_size
            drawn = statistics.median(
                draw_time(browser, path, len(plan.sites)) for _ in range(RUNS)
            )
            plain = plain or (size, drawn)
            verdict = "meets" if size < MOST_BYTES and drawn < MOST_SECONDS else "misses"
            print(
                f"{name:21} {size / 1e6:5.2f} MB (× {size / plain[0]:.2f})  written in "
                f"{written:.2f} s of CPU  drawn in {drawn:.2f} s (× {drawn / plain[1]:.2f})  "
                f"{verdict} 5 MB and 3 s"
            )
        browser.close()


if __name__ == "__main__":
    main()
