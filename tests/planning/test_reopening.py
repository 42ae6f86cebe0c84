import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest

import nhlp_geo as ng
from tests.towns import town


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    demand, sites, distances = town()
    sites = sites.assign(
        id=range(6), station=[1, 2, 3, 1, 2, 3], capacity=[np.nan] * 2 + [1e6] * 3 + [300]
    )
    sites["role"] = ["competitor", "excluded", "required", None, None, None]
    distances = distances.set_axis(range(6), axis=1)
    distances.attrs["unit"] = "min"
    plan = ng.locate(
        demand,
        sites,
        distances=distances,
        max_sites=2,
        budget=4e8,
        utility=ng.FixedUtility(per_distance=0.1, per_price_gap=0.02, attributes={"station": -0.2}),
        uncertainty=ng.DemandUncertainty(2.5, np.linspace(0, 0.5, 8)),
    )
    return plan, plan.save(tmp_path_factory.mktemp("saved") / "plan")


def test_a_saved_plan_opens_whole(saved):
    plan, folder = saved
    again = ng.read_plan(folder)
    assert again.summary["options"].pop("lang") == "en"
    assert again.summary == json.loads(json.dumps(plan.summary))
    assert again.summary["unit"] == "min"
    for name in ("sites", "demand", "flows"):
        left, right = getattr(again, name), getattr(plan, name)
        pd.testing.assert_frame_equal(left, right, check_dtype=False, check_like=True)
    pd.testing.assert_frame_equal(again.alternatives(3), plan.alternatives(3))
    pd.testing.assert_frame_equal(ng.stress(again, draws=3).draws, ng.stress(plan, draws=3).draws)


def edit_summary(folder, **changes):
    summary = json.loads((folder / "summary.json").read_bytes())
    (folder / "summary.json").write_text(json.dumps(summary | changes), encoding="utf-8")


def edit_prices(folder):
    sites = pyogrio.read_dataframe(folder / "plan.gpkg", layer="sites")
    pyogrio.write_dataframe(sites.assign(price=1.0), folder / "plan.gpkg", layer="sites")


def lower_the_budget(folder):
    summary = json.loads((folder / "summary.json").read_bytes())
    edit_summary(folder, options=summary["options"] | {"budget": summary["spending"] / 2})


def drop_a_source(folder):
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database, database:
        database.execute("DELETE FROM demand WHERE id = 'D3'")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "summary.json").unlink(), "holds no summary.json"),
        (lambda folder: (folder / "summary.json").write_bytes(b'{"a'), "cannot be read"),
        (lambda folder: (folder / "summary.json").write_bytes(b"[1]"), "not written by nhlp-geo"),
        (lambda folder: (folder / "plan.gpkg").write_bytes(b""), "missing or damaged"),
        (lambda folder: (folder / "distances.npz").write_bytes(b"PK\3\4"), "missing or damaged"),
        (lambda folder: edit_summary(folder, format_version=2), "Update nhlp-geo"),
        (lambda folder: edit_summary(folder, objective=9), "edited"),
        (lambda folder: edit_summary(folder, options={}), "damaged"),
        (edit_prices, "edited"),
        (lower_the_budget, "edited"),
        (drop_a_source, "removed"),
    ],
)
def test_a_spoilt_folder_is_never_taken_for_a_proved_plan(saved, tmp_path, spoil, message):
    folder = shutil.copytree(saved[1], tmp_path / "copy")
    spoil(folder)
    with pytest.raises(ng.InputError, match=message):
        ng.read_plan(folder)
