"""An allocation's styles, as QGIS draws them from afar and from close by."""

import numpy as np

from nhlp_geo.outputs import palette
from tests.outputs.towns import allocated, town_of


def looked_at(user, folder, corner):
    from pathlib import Path

    from nhlp_geo_qgis.layers import groups, results
    from qgis.PyQt.QtCore import QSize

    group = groups.show_plan("key", "name", results.Plan(Path(folder)))
    layers = [node.layer() for node in group.findLayers()]
    sites, access = (
        next(layer for layer in layers if layer.name() == name)
        for name in ("Sites", "Homes within reach")
    )
    seen = {"sites": user.drawn(sites), "access": user.drawn(access)}
    seen["bold"] = sites.labeling().settings().format().font().bold()
    user.pause()
    for name, radius in (("afar", 30_000), ("close", 200)):
        settings = user.iface.mapCanvas().mapSettings()
        settings.setDestinationCrs(sites.crs())
        settings.setLayers([sites])
        # The size of the canvas depends on the version of QGIS.
        settings.setOutputSize(QSize(790, 480))
        settings.setExtent(user.core.QgsRectangle(*corner, *corner).buffered(radius))
        context = user.core.QgsExpressionContext()
        context.appendScope(user.core.QgsExpressionContextUtils.mapSettingsScope(settings))
        settings.setExpressionContext(context)
        job = user.core.QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        placed, at = job.takeLabelingResults(), settings.mapToPixel().transform(*corner)
        labels = [label.labelText for label in placed.labelsWithinRect(settings.visibleExtent())]
        at = at if isinstance(at, tuple) else (at.x(), at.y())
        seen[name] = labels, job.renderedImage().pixelColor(int(at[0]), int(at[1])).getRgb()[:3]
    return seen


def test_a_plot_is_a_disc_from_afar_and_an_outline_from_close_by(qgis, tmp_path):
    plan = allocated()
    largest = plan.sites.loc[plan.sites["whole_dwellings"].idxmax()]
    west, south = largest.geometry.bounds[:2]
    seen = qgis(looked_at, plan.save(tmp_path), [west + 10, south + 10])

    blue, chosen = tuple(bytes.fromhex(palette.SITE_COLOURS[0][1:])), plan.sites["selected"]
    labels, pixel = seen["afar"]
    assert tuple(pixel) == blue
    assert sorted(labels) == sorted(
        f"{town_of(site.id)}\n{site.whole_dwellings} dwellings"
        for site in plan.sites[chosen].itertuples()
    )
    (label,), pixel = seen["close"]
    assert label.startswith("Former mill")
    assert np.abs(np.subtract(pixel, 0.55 * np.array(blue) + 0.45 * 255)).max() < 3
    assert seen["bold"]
    left = [site for site in seen["sites"] if not site["selected"]]
    assert len(left) == (~chosen).sum()
    for site in left:
        assert site["colour"] == palette.RAMPS["pressure"][min(int(2 * site["pressure"]), 4)]
    shades = {(source["name"], source["colour"]) for source in seen["access"]}
    assert len(shades) == 12
    assert len({colour for _, colour in shades}) > 2
