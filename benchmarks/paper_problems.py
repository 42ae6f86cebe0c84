"""The 48 problems with 30 sources of Table 2 in Espinoza Garcia and Alfandari (2015)."""

import itertools
from typing import NamedTuple

import nhlp_geo as ng
from nhlp_geo.planning.study import read_study
from nhlp_geo.planning.study.question import Question

COMMUNES = 15


class Row(NamedTuple):
    """What sets one problem apart."""

    candidates: int
    max_sites: int
    preference: str
    budget_per_dwelling: str

    def __str__(self) -> str:
        return "{:2} {} {:8} {:7}".format(*self)


def problems() -> dict[Row, ng.Problem]:
    """Build the problems from the demo's data, which is in the order of the paper's Table 1."""
    demand, sites, distances = ng.load_demo()
    demand = demand[demand["code"].isin(sites["id"].iloc[:COMMUNES])]
    grid = (15, 20), (2, 4, 6), ("distance", "price"), ("median", "mean", "q3", "mean+sd")
    built = {}
    for row in itertools.starmap(Row, itertools.product(*grid)):
        question = Question(
            max_sites=row.max_sites,
            preference=row.preference,
            budget_per_dwelling=row.budget_per_dwelling,
        )
        built[row] = read_study(demand, sites.iloc[: row.candidates], distances, question).problem
    return built
