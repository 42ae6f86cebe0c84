"""Time a rerun in QGIS, from forbidding a plot to the dock's answer, on a département.

Usage: python -m benchmarks.qgis_rerun. It reads $NHLP_GEO_SHARED or ../shared, and needs what the
plugin's tests need. The study is 2,000 dwellings on 8 of the Val-d'Oise's brownfields, by road.
"""

import os
import statistics
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from qgis_plugin.build import build
from tests.qgis_plugin.conftest import stand_ins
from tests.qgis_plugin.desktop import Desktop, Profile

DATA = Path(os.environ.get("NHLP_GEO_SHARED", Path(__file__).parents[2] / "shared")) / "data"
RERUNS = 5


def sitting(user: Any, data: str, folder: str, reruns: int) -> list[list[float]]:
    """Return each run's seconds, then the CPU seconds of QGIS and of the engine."""
    import os
    import time
    from pathlib import Path

    from qgis.PyQt.QtCore import QUrl

    def clocks() -> list[float]:
        stats = [Path(f"/proc/{pid}/stat").read_text().split() for pid in user.engines()]
        ticks = sum(int(each[13]) + int(each[14]) for each in stats)
        return [time.monotonic(), time.process_time(), ticks / os.sysconf("SC_CLK_TCK")]

    def timed(action: Any) -> list[float]:
        user.wait(lambda: not user.iface.mapCanvas().isDrawing())
        before = clocks()
        action()
        if message := user.finish():
            raise RuntimeError(message)
        return [end - start for start, end in zip(before, clocks(), strict=True)]

    def forbid() -> None:
        user.find("summary").anchorClicked.emit(QUrl(f"forbid:{max(sizes, key=sizes.get)}"))

    user.add(f"{data}/communes/communes-ile-de-france.geojson", "Communes")
    user.add(f"{data}/land/ppr_perimetres_95.geojson", "Risks")
    user.open()
    user.fill({"data_mode": "communes", "communes/layer": "Communes", "departements": "95"})
    user.fill({"income": f"{data}/income/cc_filosofi_2021_COM.csv", "roads_mode": "file"})
    user.fill({"prices": f"{data}/prices/dvf2023.csv", "out": f"{folder}/plan", "max_snap": "15"})
    user.fill({"roads": f"{data}/roads/ile-de-france-main-roads.graphml", "exclude": ["Risks"]})
    user.find("sites/layer").parent().use_file(f"{folder}/brownfields.csv")
    user.fill({"density": "50", "dwellings": "2000", "max_sites": "8"})
    times = [timed(lambda: user.click("run"))]
    for _ in range(reruns):
        sizes = user.sizes()
        times.append(timed(forbid))
    return times


def main() -> None:
    """Print the times."""
    with TemporaryDirectory() as scratch:
        root = Path(scratch)
        plots = pd.read_csv(DATA / "land" / "cartofriches-2023.csv", dtype=str)
        plots[plots["comm_insee"].str[:2] == "95"].to_csv(root / "brownfields.csv", index=False)
        profile = Profile(root)
        profile.unpack(build(root, {}))
        with stand_ins() as (_, variables), Desktop(profile, **variables) as qgis:
            first, *reruns = qgis(sitting, DATA, root, RERUNS, timeout=1200)
    rows = {"first run": first, **{f"rerun {n}": each for n, each in enumerate(reruns, 1)}}
    rows["median rerun"] = list(map(statistics.median, zip(*reruns, strict=True)))
    for name, (seconds, ours, engine) in rows.items():
        print(f"{name:<13}{seconds:6.1f} s; CPU: QGIS {ours:4.1f} s, engine {engine:4.1f} s")
    print(f"The first run takes {first[0] / rows['median rerun'][0]:.1f} times as long as a rerun.")


if __name__ == "__main__":
    main()
