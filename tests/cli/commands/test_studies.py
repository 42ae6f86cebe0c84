"""The commands stress, sweep and report."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.cli.conftest import OWN, summary
from tests.towns import ranked


def test_saved_plans_are_stressed_and_mapped_without_their_inputs(run, data):
    budget = ranked(*data, 3)[0]["spending"] + 1
    question = f"solve {OWN} --max-sites 3 --budget {budget}"
    run(f"{question} --out plain")
    run(f"{question} --gamma 2 --deviation 0.3 --lang fr --out careful")
    for name in ("demand.gpkg", "sites.gpkg", "distances.csv"):
        Path(name).unlink()
    shutil.move("careful", "moved")
    printed = run("stress plain moved --draws 30 --deviation 0.2 --out out").stdout
    over = {row["plan"]: row["over_budget"] for row in summary()["stress"]}
    assert over["moved"] == 0 < over["plain"]
    assert (summary()["options"]["gamma"], summary()["options"]["deviation"]) == (2, 0.2)
    assert "more buyers from D" in printed
    run("report moved plain/summary.json --out both")
    assert summary("both")["selected"] == summary("moved")["selected"]
    assert 'lang="fr"' in Path("both/report.html").read_text(encoding="utf-8")
    assert "results of a plan" in run("stress moved --out moved", code=2).stderr
    assert "one of the plans" in run("report moved --out moved", code=2).stderr


def test_a_sweep_takes_ranges(run, data):
    printed = run(f"sweep {OWN} --max-sites 1:3 --budget 1k,none --out out").stdout
    table = pd.read_csv("out/sweep.csv")
    assert table["status"].tolist() == ["infeasible", "optimal"] * 3
    expected = [ranked(*data, most)[0]["objective"] for most in (1, 2, 3)]
    assert table["objective"].dropna().tolist() == pytest.approx(expected)
    assert f"{expected[2]:.4f}" in printed
    assert "image/svg+xml" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_sweep_of_gamma_starts_from_a_study_file(run, data):
    run(f"study {OWN} --max-sites 2 --uncertainty preference --gamma 1 --out plan --save a.toml")
    assert "--out is missing" in run("sweep a.toml", code=2).stderr
    run("sweep a.toml --gamma 0:4:2 --out out")
    assert [row["gamma"] for row in summary()["sweep"]] == [0, 2, 4]
