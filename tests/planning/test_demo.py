import numpy as np
import pandas as pd

import nhlp_geo as ng


def test_the_demo_holds_the_figures_of_table_1(shared):
    table = pd.read_csv(shared / "paper" / "table1.csv", dtype={"code": str})
    demand, sites, _ = ng.load_demo()
    assert list(sites["id"]) == list(table["code"])
    np.testing.assert_allclose(sites["price"], table["price"])
    for name in ("demand", "income"):
        expected = table[[f"taxed_{name}", f"untaxed_{name}"]].to_numpy().ravel()
        np.testing.assert_allclose(demand[name], expected)


def test_the_demos_distances_are_those_of_the_network(shared):
    demand, sites, distances = ng.load_demo()
    roads = shared / "data" / "roads" / "ile-de-france-main-roads.graphml"
    np.testing.assert_allclose(distances, ng.distance_matrix(demand, sites, roads=roads), atol=6e-4)
    assert list(distances.index) == list(demand["id"])
