"""Every option, stated once for flags and for study files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from nhlp_geo.cli import values as v
from nhlp_geo.errors import InputError, flag

NOT_FILES = ("straight", "download")


@dataclass(frozen=True)
class Option:
    """A study file's key, which with dashes is a flag."""

    key: str
    parse: v.Parser
    metavar: str
    help: str
    repeats: bool = False

    @property
    def flag(self) -> str:
        """The name on the command line."""
        return flag(self.key)

    @property
    def is_path(self) -> bool:
        """Whether its values are files or folders."""
        return self.metavar.startswith(("FILE", "DIR"))

    def read(self, value: Any, *, where: str, folder: Path) -> Any:
        """Parse a value. Paths start from `folder`; `where` names the value in messages."""
        try:
            if not self.is_path:
                return self.parse(value)
            if self.repeats:
                listed = value if value and isinstance(value, list | tuple) else [value]
                return [self._path(each, folder) for each in listed]
            return self._path(value, folder)
        except InputError as error:
            raise InputError(f"{where}: {error}.") from None

    def _path(self, value: Any, folder: Path) -> str:
        name = v.text(value)
        if self.key == "roads" and name in NOT_FILES:
            return name
        if any(character < " " for character in name):
            raise InputError(
                f"the path {name!r} holds a control character. In a study file, write a Windows "
                "path with / or between 'single quotes'"
            )
        file, bar, layer = name.partition("|")
        try:
            return f"{(folder / Path(file).expanduser()).resolve()}{bar}{layer}"
        except (OSError, RuntimeError, ValueError) as error:
            raise InputError(f"{name!r} is not a usable path ({error})") from error


def _columns(key: str, whose: str) -> Option:
    return Option(key, v.pairs(v.text), "OURS=YOURS", f"Headers of {whose}.", repeats=True)


def _switch(key: str, text: str) -> Option:
    return Option(key, v.switch, "", text)


Group = tuple[Option, ...]

# fmt: off
FRENCH_DATA: Group = (
    Option("departements", v.words, "92,95", "Those to study. Files not given are downloaded."),
    Option("communes", v.text, "FILE", "Outlines of communes or IRIS districts."),
    Option("income", v.text, "FILE", "A Filosofi table, or your own. May be repeated.", True),
    Option("prices", v.text, "FILE", "DVF prices or sales, or your own. May be repeated.", True),
    Option("buyers", v.number, "N",
           "Buyers in all, competitors' included. Default: 1 % of households."),
    Option("dwelling_type", v.text, "TYPE", "The sales that set prices: all, house, flat or new."),
    Option("min_sales", v.whole, "N", "Fewer sales borrow from the neighbours. Default: 5."),
)
OWN_DATA: Group = (
    Option("demand", v.text, "FILE", "Sources: id, demand (buyers), purchasing_power (€/m²)."),
    Option("sites", v.text, "FILE",
           "Sites: id, price (€/m²). Optional: cost (€ per dwelling), fixed_cost (€, such as "
           "land), capacity and min_dwellings (dwellings), role (required, excluded, competitor)."),
    Option("dwelling_area", v.number, "M2", "For sites with no cost of their own. Default: 60."),
    Option("cost_ratio", v.fraction, "R", "Their cost over their market price. Default: 1."),
)
READING: Group = (
    Option("crs", v.text, "EPSG:2154", "The CRS of layers that state none."),
    Option("encoding", v.text, "NAME", "Of text files that are not Unicode or Windows-1252."),
    Option("decimal", v.text, "MARK", "The decimal mark, where numbers read two ways."),
    _columns("demand_columns", "the demand, as in demand=Ménages"),
    _columns("site_columns", "the sites"),
    _columns("commune_columns", "the outlines"),
    _columns("income_columns", "the income table"),
    _columns("price_columns", "the price table"),
)
ROADS: Group = (
    Option("roads", v.text, "FILE|straight|download", "The network. Default: download."),
    Option("metric", v.text, "distance|time", "Shortest trips in km, or quickest in minutes."),
    Option("max_snap", v.number, "KM", "How far a place may lie from a road. Default: 5."),
    _switch("main_roads", "Keep to main roads: a far smaller download."),
    _switch("ferries", "Let trips take car ferries."),
    Option("speed", v.number, "KM/H", "Off the network, and where a road has none. Default: 40."),
)
TABLE: Group = (Option("distances", v.text, "FILE", "Your own table, in place of roads."),)
QUESTION: Group = (
    Option("max_sites", v.whole, "N", "The most sites to open."),
    Option("budget", v.or_none(v.money), "EUROS", "A total, such as 250M. Default: none."),
    Option("budget_per_dwelling", v.or_none(v.word_or(v.money)), "LEVEL|EUROS",
           "Per buyer, or a level of the sites' costs: median, mean, q3, mean+sd."),
    Option("preference", v.word_or(v.fraction), "P",
           "What buyers mind most: distance, price, income, or a weight of distance from 0 to 1."),
    Option("objective", v.text, "satisfaction|sales", "Sales needs competitors among the sites."),
)
UNCERTAINTY: Group = (
    Option("uncertainty", v.text, "demand|preference|none", "What may turn out differently."),
    Option("gamma", v.gamma, "G",
           "How many sources may deviate (a commune is two), or distance=3,price=8. Try a tenth."),
    Option("deviation", v.fractions, "D", "How far demand may deviate: 0.3 or 30%."),
    Option("shift", v.fraction, "S", "How far the weight of distance may move. Default: 1/3."),
)
UTILITY: Group = (
    Option("utility", v.text, "zscore|fixed", "The paper's z-scores (default), or a fixed scale."),
    Option("per_distance", v.number, "A", "Fixed scale: lost per km or minute. Try 0.1."),
    Option("per_price_gap", v.number, "B", "Fixed scale: lost per 1 % of price gap. Try 0.02."),
    Option("logit_scale", v.number, "X", "Multiplies every utility. Default: 1."),
    Option("attributes", v.pairs(v.number), "COLUMN=WEIGHT", "Further site columns.", True),
    Option("ideals", v.pairs(v.number), "COLUMN=VALUE", "Fixed scale: what fully satisfies.", True),
)
EFFORT: Group = (
    Option("method", v.text, "auto|search|highs|gurobi", "Default: auto."),
    Option("time_limit", v.or_none(v.number), "SECONDS", "For each solve, or none. Default: 60."),
    Option("gap", v.fraction, "G", "Stop once no plan can be better by more, as in 2%."),
    Option("threads", v.whole, "N", "Cores to use. Default: all."),
)
EXTRAS: Group = (
    Option("alternatives", v.whole, "K", "Also list the K best plans."),
    Option("score", v.words, "ID,ID", "Also score your own list of sites, by id or name."),
    Option("site_effects", v.words, "all|ID,ID",
           "Why, or why not, these sites: what dropping or forcing each costs. A solve each."),
    _switch("road_flows", "Draw the flows along the roads."),
)
DRAWS: Group = (
    Option("draws", v.whole, "N", "Default: 100."),
    Option("seed", v.whole, "N", "The same seed gives the same draws. Default: 0."),
    _switch("all_sources", "Let every source deviate, not only gamma of them."),
    Option("time_limit", v.or_none(v.number), "SECONDS", "For each draw's optimum. Default: 10."),
)
LANG = Option("lang", v.text, "en|fr", "Of the map and the report. Default: en.")
PLANS_LANG = replace(LANG, help="Of the map and the report. Default: that of the first plan.")
OUT = Option("out", v.text, "DIR", "The folder for the results.")
OUT_FILE = Option("out", v.text, "FILE", "The file to write.")
# fmt: on

Sections = dict[str, Group]
INPUTS: Sections = {"French data": FRENCH_DATA, "Your own data": OWN_DATA, "Reading": READING}
SOLVE: Sections = {
    "The question": QUESTION,
    **INPUTS,
    "Distances": ROADS + TABLE,
    "Uncertainty": UNCERTAINTY,
    "Utility": UTILITY,
    "Solver": EFFORT,
    "Results": (OUT, LANG, *EXTRAS),
}
SWEPT = ("max_sites", "budget", "budget_per_dwelling", "gamma")
SWEEP: Sections = {
    title: tuple(
        replace(option, parse=v.several(option.parse), metavar="LIST")
        if option.key in SWEPT
        else option
        for option in group
        if option not in EXTRAS
    )
    for title, group in SOLVE.items()
}


def by_key(sections: Sections) -> dict[str, Option]:
    """Index some options."""
    return {option.key: option for group in sections.values() for option in group}


def given(options: Mapping[str, Any], group: Group) -> dict[str, Any]:
    """Return the values that were given for a group's options."""
    return {option.key: options[option.key] for option in group if option.key in options}
