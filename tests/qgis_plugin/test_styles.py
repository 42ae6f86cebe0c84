"""The styles of ``plan.gpkg``, as QGIS reads and draws them."""

import pytest
import shapely

import nhlp_geo as ng
from nhlp_geo.outputs import palette
from nhlp_geo.outputs.maps.content import READABLE_FLOWS
from tests.towns import town

AWKWARD = ["l'Îlot", 'a"b', "c\\d", "x' OR '1'='1", "[% 1+1 %]", "<a>&\x02\n."]


def save(folder, demand, sites, distances, **options):
    plan = ng.locate(demand, sites, distances=distances, **options)
    plan.save(folder)
    return plan


def as_opened_without_the_plugin(user, folder):
    seen = {}
    for table in ("sites", "demand", "flows"):
        layer = user.add(f"{folder}/plan.gpkg|layername={table}", table)
        seen[table] = {
            "drawn": user.drawn(layer),
            "legend": user.legend(layer),
            "aliases": layer.attributeAliases(),
        }
    canvas = user.iface.mapCanvas()
    user.pause()
    canvas.zoomToFullExtent()
    job = user.core.QgsMapRendererSequentialJob(canvas.mapSettings())
    job.start()
    job.waitForFinished()
    placed = job.takeLabelingResults()
    labels = placed.labelsWithinRect(canvas.extent().buffered(1e5))
    seen["labels"] = sorted(label.labelText for label in labels)
    at = canvas.mapSettings().mapToPixel()
    sites = user.project.mapLayersByName("sites")[0]
    settings = canvas.mapSettings()
    settings.setLayers([sites])
    job = user.core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    ends = {f["site_id"]: f.geometry().asPolyline()[-1] for f in layer.getFeatures()}
    pixels = {site: at.transform(end) for site, end in ends.items()}
    seen["pixels"] = {s: image.pixelColor(int(p.x()), int(p.y())).name() for s, p in pixels.items()}
    return seen


@pytest.mark.parametrize("shape", ["point", "polygon"])
def test_the_file_opens_styled_whatever_the_ids_and_names(qgis, tmp_path, shape):
    demand, sites, distances = town()
    sites = sites.assign(id=AWKWARD, name=AWKWARD, role="required")
    distances.columns = AWKWARD
    if shape == "polygon":
        halls = sites.translate(600, 0).to_crs(4326)
        sites = sites.set_geometry(sites.buffer(900)).assign(hall_lon=halls.x, hall_lat=halls.y)
        demand = demand.set_geometry(demand.buffer(900))
    plan = save(tmp_path, demand, sites, distances, max_sites=6)

    def without_the_plugin(user):
        user.utils.unloadPlugin("nhlp_geo_qgis")

    qgis(without_the_plugin)
    seen = qgis(as_opened_without_the_plugin, tmp_path)

    drawn = sorted(seen["sites"]["drawn"], key=lambda site: -site["dwellings"])
    colours = {site["id"]: site["colour"] for site in drawn}
    assert [site["colour"] for site in drawn] == list(palette.SITE_COLOURS[:6])
    assert seen["pixels"] == colours
    largest, second = drawn[:2]
    areas = (second["size"] / largest["size"]) ** 2
    assert areas == pytest.approx(second["dwellings"] / largest["dwellings"])
    named = zip(plan.sites["name"], plan.sites["dwellings"], strict=True)
    assert seen["labels"] == sorted(f"{name}\n{count:,.0f} dwellings" for name, count in named)

    flows = seen["flows"]["drawn"]
    assert len(flows) == len(plan.flows)
    assert all(flow["colour"] == colours[flow["site_id"]] for flow in flows)
    widest, next_widest = sorted(flows, key=lambda flow: -flow["buyers"])[:2]
    widths = next_widest["size"] / widest["size"]
    assert widths == pytest.approx(next_widest["buyers"] / widest["buyers"])
    assert {source["id"] for source in seen["demand"]["drawn"]} == set(demand["id"])
    assert seen["demand"]["aliases"]["demand"] == "Buyers"
    assert seen["flows"]["aliases"]["distance"] == "Trip (km)"


@pytest.mark.filterwarnings("ignore:The demand's column")
def test_the_group_shows_every_feature_once_with_gaps_rivals_and_mixed_shapes(qgis, tmp_path):
    demand, sites, distances = town(sources=60)
    demand["median_income"] = [None, *range(20_000, 79_000, 1000)]
    parcels = [shapely.MultiPolygon([point.buffer(99)]) for point in sites.geometry[:2]]
    sites = sites.set_geometry([*parcels, *sites.geometry[2:]], crs=sites.crs)
    sites = sites.assign(id=range(6), role=["competitor", "excluded", *["candidate"] * 4])
    distances.columns = range(6)
    save(tmp_path, demand, sites, distances, max_sites=2)

    def add(user, folder):
        from pathlib import Path

        from nhlp_geo_qgis.layers import groups, results

        group = groups.show_plan("key", "name", results.Plan(Path(folder)))
        seen = {}
        for node in group.findLayers():
            seen.setdefault(node.name(), []).extend(user.drawn(node.layer()))
        shown = [node.name() for node in group.findLayers() if node.isVisible()]
        return seen, shown

    seen, shown = qgis(add, tmp_path)
    assert set(shown) == {"Sites", "Flows of buyers", "Demand", "Price (€/m²)"}
    assert sorted(site["id"] for site in seen["Sites"]) == list(range(6))
    assert sorted(site["id"] for site in seen["Price (€/m²)"]) == list(range(6))
    assert len(seen["Flows of buyers"]) == READABLE_FLOWS
    rivals = {flow["colour"] for flow in seen["Flows of buyers"] if flow["site_id"] == 0}
    assert rivals == {palette.COMPETITOR}
    shades = [source["colour"] for source in seen["Median income (€ a year)"]]
    assert len(shades) == 60
    assert list(dict.fromkeys(shades)) == [palette.NO_DATA, *palette.RAMPS["income"]]
