"""Take a picture of each step of a sitting in QGIS, at 1366 × 768, on the demo's made-up plots.

It needs what the plugin's tests need, and is run from the checkout:
``python -m scripts.screenshots --lang fr --out DIR``. The files are ``qgis-STEP.png``, with ``-fr``
for French.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from PIL import Image

from qgis_plugin.build import build
from tests.qgis_plugin.conftest import stand_ins
from tests.qgis_plugin.desktop import Desktop, Profile

_OCTREE = Image.Quantize.FASTOCTREE
_NAMES = {
    "en": ["Buyers", "Flood zones", "Plots", "Robust"],
    "fr": ["Acheteurs", "Zones inondables", "Terrains", "Robuste"],
}


def _sitting(user: Any, inputs: str, pattern: str, names: list[str]) -> str:
    """Go through the steps, inside QGIS, and return the PDF."""

    def shoot(step: str, window: Any = None) -> None:
        user.iface.messageBar().clearWidgets()
        for _ in range(3):
            user.wait(lambda: not user.iface.mapCanvas().isDrawing())
            user.pause(0.4)
        picture = window.grab() if window else user.window.screen().grabWindow(0)
        picture.save(pattern.format(step))

    buyers, floods, plots, variant = names
    user.window.setGeometry(0, 0, 1366, 768)
    user.hide_panel("Browser")
    for file, name in (("demand", buyers), ("floods", floods), ("plots", plots)):
        user.add(f"{inputs}/{file}.geojson", name)
    user.pause(0.3)
    user.project.setCrs(user.core.QgsCoordinateReferenceSystem("EPSG:2154"))
    user.project.write(f"{inputs}/demo.qgz")
    user.open()
    shoot("empty", user.dialog)
    user.fill({"demand/layer": buyers, "sites/layer": plots, "density": "80", "exclude": [floods]})
    user.fill({"dwellings": "1500", "max_sites": "8", "min_dwellings": "20"})
    user.await_fields()
    user.click("run")
    user.finish()
    shoot("download")
    user.click("decline")
    user.fill({"roads_mode": "straight", "budget_mode": "budget", "budget": "2O0 M"})
    user.wait(user.marked)
    shoot("mistake", user.dialog)
    user.fill({"budget": "550 millions"})
    user.wait(lambda: not user.marked())
    shoot("dialog", user.dialog)
    for page, step in ((1, "advanced"), (2, "fit"), (0, "")):
        user.turn_to("tabs", page)
        if step:
            shoot(step, user.dialog)
    user.run()
    (homes,) = user.project.mapLayersByName(buyers)
    user.project.layerTreeRoot().findLayer(homes).setItemVisibilityChecked(False)
    shoot("result")
    sizes = user.sizes()
    user.right_click(max(sizes, key=sizes.get), "forbid", lambda: shoot("menu"))
    user.finish()
    shoot("forbid")
    left_out = user.result()["Sites"].getFeatures("NOT selected AND pressure > 0")
    user.right_click(sorted(left_out, key=lambda each: -each["pressure"])[3]["id"], "why")
    user.finish()
    shoot("why")
    user.turn_to("pages", 1)
    shoot("history")
    user.click("duplicate")
    user.name_it(variant)
    user.click("edit")
    user.fill({"uncertainty": "demand", "max_sites": "6"})
    user.run()
    user.turn_to("pages", 2)
    user.fill({"on_map": True})
    shoot("compare")
    user.fill({"on_map": False})
    user.turn_to("pages", 3)
    user.fill({"stress_other": "Base", "draws": 20})
    user.click("stress")
    user.finish()
    shoot("stress")
    return str(user.opened_by(lambda: user.click("print"))[0])


def main() -> None:
    """Run from the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lang", choices=list(_NAMES), default="en")
    parser.add_argument("--out", type=Path, required=True)
    asked = parser.parse_args()
    asked.out.mkdir(parents=True, exist_ok=True)
    stem = str(asked.out.resolve() / ("qgis-{}" + "-fr" * (asked.lang == "fr")))
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        demo = [sys.executable, "-m", "nhlp_geo", "demo", "--allocate", "--out", root / "demo"]
        subprocess.run(demo, check=True, stdout=subprocess.DEVNULL)  # noqa: S603
        inputs = shutil.move(root / "demo" / "inputs", root / "study")
        profile = Profile(root, {"en": "en_GB", "fr": "fr_FR"}[asked.lang])
        profile.unpack(build(root, {}))
        with stand_ins() as (_, variables), Desktop(profile, **variables) as qgis:
            pdf = qgis(_sitting, inputs, f"{stem}.png", _NAMES[asked.lang], timeout=900)
        page = ["pdftoppm", "-png", "-singlefile", "-r", "110", pdf, stem.format("layout")]
        subprocess.run(page, check=True)  # noqa: S603
    # A palette makes each picture a third of the size, and the plugin carries them all.
    for picture in asked.out.glob(Path(stem.format("*")).name + ".png"):
        with Image.open(picture) as whole:
            small = whole if whole.mode == "P" else whole.convert("RGB").quantize(256, _OCTREE)
            small.save(picture, optimize=True)


if __name__ == "__main__":
    main()
