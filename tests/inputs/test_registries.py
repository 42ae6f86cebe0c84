from collections import Counter

import numpy as np
import pandas as pd
import pytest

from nhlp_geo import InputError
from nhlp_geo.inputs import join_income, join_prices, read_sites, site_limits
from nhlp_geo.inputs.france.income.tables import INCOME_LAYOUTS
from nhlp_geo.inputs.france.keyed import Layout
from nhlp_geo.inputs.france.prices.sales import SALES_LAYOUTS
from nhlp_geo.inputs.france.prices.tables import PRICE_LAYOUTS
from nhlp_geo.inputs.sites.rules import SITE_RULES, SiteRule
from nhlp_geo.provenance import Provenance
from tests.inputs.samples import points, squares, write


@pytest.fixture(autouse=True)
def _restored():
    registries = (INCOME_LAYOUTS, PRICE_LAYOUTS, SALES_LAYOUTS, SITE_RULES)
    before = [list(registry) for registry in registries]
    yield
    for registry, entries in zip(registries, before, strict=True):
        registry[:] = entries


def sites(**columns):
    return points(id=list("abc"), price=4000, cost=1e5, **columns)


def test_only_limits_in_force_are_given():
    assert site_limits(read_sites(sites())) == {}
    limits = site_limits(read_sites(sites(capacity=None, min_dwellings=[5, None, 0])))
    np.testing.assert_equal(limits, {"min_dwellings": [5, np.nan, 0]})


def test_added_rules_tighten_the_limits_once_however_often_the_sites_are_read():
    SITE_RULES.append(SiteRule("floor_area", "sdp", "capacity", lambda s: s["floor_area"] // 70))
    SITE_RULES.append(SiteRule("cleanup", "depollution", "fixed_cost"))
    SITE_RULES.append(SiteRule("viable", "", "min_dwellings"))
    frame = sites(
        capacity=[20, 50, 99],
        SDP=["2 100", "2 100", ""],
        fixed_cost=[100, 0, 5],
        Dépollution=[7, 8, None],
        min_dwellings=[1, 9, None],
        viable=[4, 4, None],
    )
    expected = {
        "capacity": [20, 30, 99],
        "fixed_cost": [107, 8, 5],
        "min_dwellings": [4, 9, np.nan],
    }
    np.testing.assert_equal(site_limits(read_sites(read_sites(frame))), expected)
    with pytest.raises(InputError, match=r"'cleanup' must be finite.*b \(-1\)"):
        read_sites(sites(cleanup=[0, -1, 0]))
    with pytest.raises(InputError, match="above 'capacity' for c"):
        read_sites(sites(SDP=[700, 700, 630], min_dwellings=10))


def test_an_added_income_layout_is_found_under_a_title_and_credited(tmp_path):
    def monthly(sheet, _columns):
        table = sheet.read()
        figures = {"median_income": 12 * table.numbers("mensuel"), "households": 100}
        figures |= {"taxed_share": 0.5, "first_decile": 1, "ninth_decile": 3}
        frame = pd.DataFrame(figures).set_axis(table.text("lieu").tolist())
        return table, frame, dict.fromkeys(figures, "mensuel")

    INCOME_LAYOUTS.append(Layout({"lieu": "", "mensuel": ""}, monthly, "Cerema"))
    path = write(tmp_path / "i.csv", "Enquête;2024\nlieu;mensuel\n92001;2000\n")
    got = join_income(squares("92001"), path)
    assert (got["median_income"][0], Provenance.of(got).credits) == (24_000, ["Cerema"])


def test_an_added_price_layout_is_read():
    def thousands(sheet, _columns, _dwelling_type):
        table = sheet.read()
        prices = {"code": table.text("lieu"), "price": 1000 * table.numbers("keur")}
        return pd.DataFrame(prices).assign(year=np.nan, sales=np.nan)

    PRICE_LAYOUTS.append(Layout({"keur": ""}, thousands))
    got = join_prices(squares("92001"), pd.DataFrame({"lieu": ["92001"], "keur": [4.5]}))
    assert got.loc[0, ["price", "price_source"]].tolist() == [4500, "own"]


def test_an_added_sales_layout_is_pooled_as_dvf_is():
    def deeds(sheet, _departements, _dwelling_type, _progress):
        table = sheet.read()
        sales = {"code": table.text("lieu"), "day": 0, "value": table.numbers("acte"), "area": 50}
        return pd.DataFrame(sales), Counter(), {"92"}

    SALES_LAYOUTS.append(Layout({"acte": ""}, deeds))
    table = pd.DataFrame({"lieu": "92001", "acte": [1e5, 2e5, 9e5]})
    got = join_prices(squares("92001"), table, min_sales=3)
    assert got.loc[0, ["price", "sales"]].tolist() == [4000, 3]
