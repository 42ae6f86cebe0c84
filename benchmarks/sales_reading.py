"""Read millions of generated sales, and show that time is linear and memory bounded.

    python benchmarks/sales_reading.py [--rows 4000000] [--form etalab|dgfip]

Each reading runs in a process of its own, whose peak memory includes Python and the libraries.
The peak comes from the `resource` module, which Windows lacks.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from nhlp_geo.inputs import join_prices

CODES = [f"{d:02}{n:03}" for d in range(1, 57) if d not in (13, 20) for n in range(1, 601)]
# The columns that are read, and others that bring a row to the published width.
FORMS = {
    "etalab": (
        (
            "id_mutation,date_mutation,numero_disposition,nature_mutation,valeur_fonciere,code_commune,"
            "code_departement,id_parcelle,type_local,surface_reelle_bati,nature_culture,surface_terrain"
        ),
        "2023-{n},2023-{month:02}-{day:02},000001,Vente,{value},{code},{dep},{code}000AB{plot:04},",
        ",",
    ),
    "dgfip": (
        (
            "Date mutation|No disposition|Nature mutation|Valeur fonciere|Code departement|"
            "Code commune|No plan|Type local|Surface reelle bati|Nature culture|Surface terrain"
        ),
        "{day:02}/{month:02}/2023|000001|Vente|{value},00|{dep}|{number}|{plot}|",
        "|",
    ),
}
PADDING = ["12", "RUE DE LA REPUBLIQUE", "0420", "SAINT-MARTIN", "2.345678", "48.123456"] + [
    ""
] * 22


def true_price(position: int) -> int:
    """Return the price per m² of every sale in a commune."""
    return 1_000 + position % 5_000


def generate(path: Path, rows: int, form: str) -> None:
    """Write deeds of 4 rows: a house on two plots with an outbuilding, and a field."""
    header, start, separator = FORMS[form]
    padding = separator + separator.join(PADDING) + "\n"
    with path.open("w", encoding="utf-8") as file:
        file.write(separator.join([header, *(f"other{i}" for i in range(len(PADDING)))]) + "\n")
        for n in range(rows // 4):
            turn, position = divmod(n, len(CODES))
            code, area = CODES[position], 60 + turn
            deed = start.format(
                n=n,
                month=1 + n % 12,
                day=1 + n % 28,
                value=area * true_price(position),
                code=code,
                dep=code[:2],
                number=int(code[2:]),
                plot=n % 9_999,
            )
            for cells in (
                f"Maison;{area};sols;500",
                f"Maison;{area};jardins;240",
                "Dépendance;;sols;500",
                ";;prés;3100",
            ):
                file.write(deed + cells.replace(";", separator) + padding)


def measure(path: Path, communes: int) -> tuple[float, float, int]:
    """Return the CPU seconds, the peak megabytes and the sales kept."""
    x, y = np.divmod(np.arange(communes), 200)
    shapes = shapely.box(x / 50, 44 + y / 50, (x + 1) / 50, 44 + (y + 1) / 50)
    outlines = gpd.GeoDataFrame({"code": CODES[:communes]}, geometry=shapes, crs=4326)
    start = time.process_time()
    priced = join_prices(outlines, path, min_sales=1)
    seconds = time.process_time() - start
    direct = priced[priced["price_source"].str.startswith("published")]
    assert len(direct) > 0.99 * communes
    assert direct["price"].tolist() == [true_price(i) for i in direct.index]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        seconds,
        peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024),
        int(priced["sales"].sum()),
    )


def main() -> None:
    """Print one line for each size, and one for a single département."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=4_000_000)
    parser.add_argument("--form", choices=FORMS, default="etalab")
    options = parser.parse_args()
    print("     rows  file MB  communes  sales kept  CPU s  time per row  peak MB")
    spawn, first = multiprocessing.get_context("spawn"), None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        for rows in (options.rows // 4, options.rows // 2, options.rows):
            generate(path, rows, options.form)
            for communes in (len(CODES), 600)[: 1 + (rows == options.rows)]:
                with ProcessPoolExecutor(1, spawn) as pool:
                    seconds, peak, kept = pool.submit(measure, path, communes).result()
                first = first or seconds / rows
                print(
                    f"{rows:9,} {path.stat().st_size / 1e6:8.0f} {communes:9,} {kept:11,} "
                    f"{seconds:6.1f} {seconds / rows / first:12.2f}× {peak:8.0f}"
                )


if __name__ == "__main__":
    main()
