"""Weigh and time two regional maps, beside the same layers in plain Folium.

One is a plan for all Île-de-France. The other allocates dwellings to 4,400 made-up plots, for
9,000 sources in made-up communes.

Usage: python benchmarks/map_region.py. It reads $NHLP_GEO_SHARED or ../shared, and needs Chromium.
"""

import os
import shutil
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from playwright.sync_api import Browser, sync_playwright

import nhlp_geo as ng

DATA = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared")) / "data"
SITES, RUNS = 10, 3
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


def regional_allocation(communes: int = 4500, plots: int = 4400) -> ng.Plan:
    """Set no limit on sites, so that hundreds open. Outlines have about 40 vertices each."""
    rng, (west, south), side = np.random.default_rng(0), (500_000, 6_600_000), 250_000
    region = shapely.box(west, south, west + side, south + side)
    centres = shapely.points((west, south) + side * rng.random((communes, 2)))
    cells = shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=region).geoms
    outlines = shapely.segmentize(shapely.intersection(list(cells), region), 400)
    names, price = [f"Commune {i}" for i in range(communes)], rng.uniform(1500, 4500, communes)
    buyers = rng.lognormal(1, 1.3, communes)
    places = gpd.GeoDataFrame({"name": names, "demand": buyers}, geometry=outlines, crs=2154)
    segments = [
        places.assign(id=places["name"] + name, segment=name, purchasing_power=ratio * price)
        for name, ratio in (("taxed", 1.2), ("untaxed", 0.9))
    ]
    demand, home = pd.concat(segments, ignore_index=True), rng.choice(communes, plots)
    shapes = places.centroid[home].translate(150, 150).buffer(rng.uniform(30, 150, plots), 2)
    sites = gpd.GeoDataFrame(
        {"id": [f"Plot {j}" for j in range(plots)], "price": price[home]}, geometry=shapes.array
    )
    sites = sites.assign(cost=60 * sites["price"], capacity=np.ceil(sites.area / 200))
    distances = ng.distance_matrix(demand, sites, roads="straight")
    return ng.allocate(demand, sites, distances=distances, dwellings=30_000, time_limit=20)


def plain_folium(plan: ng.Plan) -> folium.Map:
    """Draw the places and every flow as GeoJSON, with the same Leaflet read from disk."""
    leaflet = Path(str(files("js_lib_leaflet"))) / "static" / "js_lib_leaflet"
    drawn = folium.Map(tiles=None)
    drawn.default_js = [("leaflet", (leaflet / "leaflet.js").as_uri())]
    drawn.default_css = [("leaflet_css", (leaflet / "leaflet.css").as_uri())]
    layers = [plan.sites[["id", "price", "geometry"]], plan.flows]
    if "access" in plan.demand:
        layers.append(plan.demand.drop_duplicates("name")[["name", "access", "geometry"]])
    for layer in layers:
        folium.GeoJson(layer).add_to(drawn)
    west, south, east, north = plan.demand.to_crs(4326).total_bounds
    drawn.fit_bounds([(south, west), (north, east)])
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


def compare(browser: Browser, plan: ng.Plan, makers: dict[str, Callable[[], folium.Map]]) -> None:
    """Print each page's size, the time to write it and the median time to draw it."""
    counts = len(plan.demand), len(plan.sites), len(plan.selected), len(plan.flows)
    print("{} sources, {} sites, {} open, {} flows".format(*counts))
    with tempfile.TemporaryDirectory() as folder:
        path, plain = Path(folder) / "map.html", None
        for name, make in {"plain Folium": lambda: plain_folium(plan), **makers}.items():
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


def main() -> None:
    """Measure the pages of both plans."""
    with warnings.catch_warnings(action="ignore", category=ng.DataWarning):
        plan, allocation = regional_plan(), regional_allocation()
        routed = plan.along_roads()
    with sync_playwright() as playwright:
        program = shutil.which(os.environ.get("NHLP_GEO_CHROMIUM", "chromium"))
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=program, args=quiet)
        compare(browser, plan, {"map.html": plan.explore, "map.html, road flows": routed.explore})
        compare(browser, allocation, {"map.html": allocation.explore})
        browser.close()


if __name__ == "__main__":
    main()
