"""Take the manual's pictures of the demos' maps and report, offline, in Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

IMAGES = Path(__file__).parents[1] / "docs" / "images"
#: For each run of the demo, the page behind each picture.
PICTURES = {
    ("--allocate",): {"demo-allocation": "map.html", "demo-report": "report.html"},
    ("--allocate", "--lang", "fr"): {"demo-allocation-fr": "map.html"},
    (): {"demo-map": "map.html"},
}


def main() -> None:
    """Run each demo, and replace its pictures."""
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        tab = browser.new_page(offline=True, viewport={"width": 1280, "height": 720})
        for number, (flags, pages) in enumerate(PICTURES.items()):
            out = Path(scratch, str(number))
            command = [sys.executable, "-m", "nhlp_geo", "demo", *flags, "--out", str(out)]
            subprocess.run(command, check=True, capture_output=True)  # noqa: S603
            for name, page in pages.items():
                tab.goto((out / page).as_uri())
                tab.wait_for_timeout(1500)
                tab.screenshot(path=out / "shot.png")
                Image.open(out / "shot.png").quantize(256).save(IMAGES / f"{name}.png")


if __name__ == "__main__":
    main()
