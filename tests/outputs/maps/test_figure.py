import io
import subprocess
import sys

import numpy as np
import pytest
import shapely
from matplotlib import pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import nhlp_geo as ng
from nhlp_geo.outputs import palette
from nhlp_geo.outputs.maps.print.figure import plot_plan
from tests.outputs.towns import HOSTILE, altered, solved


@pytest.fixture(scope="module")
def plan():
    return solved(rival=True, budget=3e8)


def drawn(view, **options):
    figure = Figure(figsize=(8, 8))
    ax = plot_plan(view, ax=figure.add_subplot(), **options)
    FigureCanvasAgg(figure).draw()
    return ax


def colour_at(ax, point):
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    x, y = ax.transData.transform(shapely.get_coordinates(point)[0])
    return to_hex(pixels[len(pixels) - int(y), int(x)] / 255)


def reprojected(plan, crs):
    layers = {name: getattr(plan, name).to_crs(crs) for name in ("sites", "demand", "flows")}
    return altered(plan, **layers)


@pytest.mark.parametrize("crs", [2154, 4326, 3857])
def test_the_axes_are_in_the_plans_crs_and_true_to_shape(plan, crs):
    ax = drawn(reprojected(plan, crs))
    centres = plan.sites.centroid
    largest = plan.sites["dwellings"].idxmax()
    # Beside the disc's number, and in the corners of the cheapest and the dearest town.
    spots = centres.translate(-220).to_crs(crs)
    assert colour_at(ax, spots[largest]) == palette.SITE_COLOURS[0]
    assert (
        colour_at(ax, centres.translate(-1200, -1200).to_crs(crs)[0]) == palette.RAMPS["price"][0]
    )
    assert colour_at(ax, centres.translate(1200, 1200).to_crs(crs)[11]) == palette.RAMPS["price"][4]
    origin, east, north = ax.transData.transform(
        shapely.get_coordinates(centres.to_crs(crs)[[0, 1, 4]])
    )
    three_km = np.hypot(*(east - origin))
    assert np.hypot(*(north - origin)) == pytest.approx(three_km, rel=0.01)
    assert "2 km" in [text.get_text() for text in ax.texts]
    (bar,) = (each for each in ax.collections if len(each.get_paths()[0].vertices) == 4)
    ends = bar.get_transform().transform(bar.get_segments()[0])
    assert np.ptp(ends[:, 0]) == pytest.approx(three_km * 2 / 3, rel=0.01)


def test_names_are_drawn_as_typed():
    ax = drawn(solved([f"{HOSTILE[2]}{i}" for i in range(12)], max_sites=1))
    assert sum(text.get_text().startswith(HOSTILE[2]) for text in ax.texts) > 3
    ax.figure.savefig(io.BytesIO(), format="pdf")


def test_the_title_says_what_is_proved(plan):
    assert drawn(plan).get_title().endswith("on 3 sites\nProved best")
    unproved = drawn(altered(plan, status="feasible"), lang="fr")
    assert unproved.get_title().endswith("sur 3 sites\nOptimum non prouvé")


def test_a_town_with_no_price_is_keyed(plan):
    assert "No data" not in [text.get_text() for text in drawn(plan).texts]
    gap = {
        name: layer.assign(price=layer["price"].mask(layer["name"] == "Cernay"))
        for name, layer in (("sites", plan.sites), ("demand", plan.demand))
    }
    ax = drawn(altered(plan, **gap))
    assert "No data" in [text.get_text() for text in ax.texts]
    assert [len(each.get_paths()) for each in ax.collections if each.get_hatch()] == [1, 1]


def test_plot_makes_its_own_figure_or_refuses_a_wrong_one(plan):
    ax = plan.plot()
    assert plt.fignum_exists(ax.figure.number)
    plt.close(ax.figure)
    with pytest.raises(ng.InputError, match="one Matplotlib Axes, not Figure"):
        plan.plot(ax=Figure())


def test_maps_reports_and_workbooks_do_not_load_matplotlib():
    modules = ", ".join(
        f"nhlp_geo.outputs.{name}" for name in ("report", "maps.web", "tables.workbook")
    )
    code = f"import sys, {modules}; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
