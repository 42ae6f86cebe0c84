from pathlib import Path

import pandas as pd

from tests.cli.conftest import summary
from tests.examples import write_examples

SOLVE = (
    "solve --communes communes.geojson --income cc_filosofi_2021_COM.csv --prices dvf2023.csv "
    "--roads straight --max-sites 2 --out out"
)


def test_a_resident_engine_reads_again_only_what_changed(run, monkeypatch):
    monkeypatch.setenv("NHLP_GEO_RESIDENT", "1")
    write_examples(Path())
    prices = pd.read_csv("dvf2023.csv")[14:]
    prices.to_csv("dvf2023.csv", index=False)
    first, fresh = run(SOLVE).stderr, summary()
    second = run(SOLVE).stderr
    assert ("Reading the prices" in first, "Reading the prices" in second) == (True, False)
    assert "22 of 36 communes" in first
    assert "22 of 36 communes" in second
    assert summary() | {"seconds": 0} == fresh | {"seconds": 0}
    prices.assign(Prixm2Moyen=4000).to_csv("dvf2023.csv", index=False)
    run(SOLVE)
    assert round(summary()["mean_price"]) == 4000
    assert "Reading the prices" in run(f"{SOLVE} --min-sales 6").stderr
