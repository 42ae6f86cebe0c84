"""A record is true or absent."""

import geopandas as gpd
import pandas as pd
import pytest

import nhlp_geo as ng
from nhlp_geo.provenance import Provenance
from tests.towns import town


@pytest.fixture
def sites(tmp_path):
    town()[1].to_file(tmp_path / "sites.gpkg")
    read = ng.read_sites(tmp_path / "sites.gpkg")
    record = Provenance.of(read)
    record.credit("IGN")
    return record.attach(read)


def test_a_record_outlives_a_copy(sites):
    record = Provenance.of(sites.copy())
    assert ([each["role"] for each in record.inputs], record.in_memory) == (["sites"], False)


@pytest.mark.parametrize(
    "change",
    [
        lambda sites: sites[1:],
        lambda sites: sites[::-1].reset_index(drop=True),
        lambda sites: sites.assign(price=sites["price"] + 1e-9),
        lambda sites: sites.assign(role="candidate"),
        lambda sites: sites.rename(columns={"cost": "fixed_cost"}),
        lambda sites: sites.set_geometry(sites.translate(1, 0)),
        lambda sites: sites.set_crs(3857, allow_override=True),
    ],
)
def test_a_changed_frame_keeps_only_its_credits(sites, change):
    assert Provenance.of(change(sites)) == Provenance(credits=["IGN"], in_memory=True)


def test_a_frame_that_lost_its_record_claims_no_file(sites, tmp_path):
    sites.to_file(tmp_path / "again.gpkg")
    for frame in (
        sites.merge(pd.DataFrame({"id": sites["id"], "zone": 1})),
        pd.concat([sites[:2], sites[3:]]),
        sites.sjoin(sites[["geometry"]]),
        gpd.read_file(tmp_path / "again.gpkg"),
    ):
        record = Provenance.of(frame)
        assert (record.inputs, record.in_memory) == ([], True)


def test_frames_read_with_other_options_cannot_be_made_again_together():
    one, same, other = (
        Provenance(options={"buyers": count}).attach(pd.DataFrame()) for count in (5, 5, 6)
    )
    assert not Provenance.of(one, same).in_memory
    assert Provenance.of(one, other).in_memory
