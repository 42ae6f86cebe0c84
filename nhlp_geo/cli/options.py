"""Every option, stated once for flags and for study files."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from nhlp_geo import locale
from nhlp_geo.cli import values as v
from nhlp_geo.cli.terminal import STYLES
from nhlp_geo.errors import InputError
from nhlp_geo.locale import LANGUAGES, join, tr

NOT_FILES = ("straight", "download")
FILE, DIR, SECONDS = tr("FILE"), tr("DIR"), tr("SECONDS")


@dataclass(frozen=True)
class Option:
    """A study file's key, which with dashes is a flag."""

    key: str
    parse: v.Parser
    metavar: str
    help: str
    repeats: bool = False
    #: Where values are files, a pattern for those that are not.
    words: str = ""

    @property
    def flag(self) -> str:
        """The name on the command line."""
        return "--" + self.key.replace("_", "-")

    @property
    def synopsis(self) -> str:
        """The flag as help shows it."""
        return join((self.flag, self.metavar or f"/ --no-{self.flag[2:]}"), " ")

    @property
    def is_path(self) -> bool:
        """Whether its values are files or folders."""
        return self.metavar.startswith(("FILE", "DIR")) or bool(self.words)

    def with_paths(self, value: Any, change: Callable[[str], Any]) -> Any:
        """Return a parsed value with each path in it changed. Words of ours are left alone."""
        if not self.is_path:
            return value
        if isinstance(value, Mapping):
            return {name: self.with_paths(each, change) for name, each in value.items()}
        if isinstance(value, list):
            return [self.with_paths(each, change) for each in value]
        return value if re.fullmatch(self.words, value) else change(value)

    def read(self, value: Any, study: Path | None = None) -> Any:
        """Parse the value of a flag, or of a key in a `study` file, from which paths then start."""
        try:
            if self.is_path and self.repeats and self.parse is v.text:
                parsed = v.listed(value or "")
            else:
                parsed = self.parse(value)
            return self.with_paths(parsed, partial(_resolved, study.parent if study else Path()))
        except InputError as error:
            where = f"{study}, {self.key}" if study else locale.Option(self.key)
            raise InputError("{where}: {why}.", where=where, why=error, option=self.key) from None


def _resolved(folder: Path, name: str) -> str:
    if any(character < " " for character in name):
        raise InputError(
            "the path {name!r} holds a control character. In a study file, write a Windows "
            "path with / or between 'single quotes'",
            name=name,
        )
    file, bar, layer = name.partition("|")
    try:
        return f"{(folder / Path(file).expanduser()).resolve()}{bar}{layer}"
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError("{name!r} is not a usable path", name=name) from error


def _columns(key: str, text: str) -> Option:
    return Option(key, v.pairs(v.text), tr("OURS=YOURS"), text, repeats=True)


def _switch(key: str, text: str) -> Option:
    return Option(key, v.switch, "", text)


Group = tuple[Option, ...]

# fmt: off
FRENCH_DATA: Group = (
    Option("departements", v.words, "92,95", tr("Those to study. Files not given are downloaded.")),
    Option("communes", v.text, FILE, tr("Outlines of communes or IRIS districts.")),
    Option("income", v.text, FILE, tr("A Filosofi table, or your own. May be repeated."), True),
    Option("prices", v.text, FILE, tr("DVF prices or sales, or your own. May be repeated."), True),
    Option("buyers", v.number, "N",
           tr("Buyers in all, competitors' included. Default: 1 % of households.")),
    Option("dwelling_type", v.text, "TYPE",
           tr("The sales that set prices: all, house, flat or new.")),
    Option("min_sales", v.whole, "N", tr("Fewer sales borrow from the neighbours. Default: 5.")),
    Option("max_sources", v.whole, "N",
           tr("A grid with more squares has them merged. Default: 3000.")),
)
OWN_DATA: Group = (
    Option("demand", v.text, FILE,
           tr("Sources: id, demand (buyers), purchasing_power (€/m²). Or INSEE's grid.")),
    Option("sites", v.text, FILE,
           tr("Sites: id, price (€/m²). Optional: cost (€ per dwelling), fixed_cost (€, such as "
              "land), capacity and min_dwellings (dwellings), "
              "role (required, excluded, competitor).")),
    Option("dwelling_area", v.number, "M2",
           tr("For sites with no cost of their own. Default: 60.")),
    Option("cost_ratio", v.fraction, "R", tr("Their cost over their market price. Default: 1.")),
)
LAND: Group = (
    Option("density", v.word_or(v.number, str), tr("D|COLUMN"),
           tr("Dwellings per hectare of a plot, which sets its capacity.")),
    Option("exclude", v.text, FILE, tr("Land not to build on, such as floods. May be repeated."),
           True),
    Option("margin", v.number, tr("METRES"), tr("Keep this far from the excluded land.")),
    Option("max_growth", v.fraction, "5%",
           tr("Where the sites are communes: the most dwellings, as a share of households.")),
)
NEARNESS: Group = (
    Option("near", v.pairs(v.text), tr("COLUMN=FILE|TAG"),
           tr("Add the km to the nearest station or school, as in gare=gares.gpkg or "
              "gare=railway:station."), True, words=r"[A-Za-z_][\w:]+:[^\\/.|]+"),
)
READING: Group = (
    Option("crs", v.text, "EPSG:2154", tr("The CRS of layers that state none.")),
    Option("encoding", v.text, tr("NAME"),
           tr("Of text files that are not Unicode or Windows-1252.")),
    Option("decimal", v.text, tr("MARK"), tr("The decimal mark, where numbers read two ways.")),
    _columns("demand_columns", tr("Headers of the demand, as in demand=Ménages.")),
    _columns("site_columns", tr("Headers of the sites.")),
    _columns("commune_columns", tr("Headers of the outlines.")),
    _columns("income_columns", tr("Headers of the income table.")),
    _columns("price_columns", tr("Headers of the price table.")),
)
ROADS: Group = (
    Option("roads", v.text, tr("FILE|straight|download"), tr("The network. Default: download."),
           words="|".join(NOT_FILES)),
    Option("metric", v.text, "distance|time", tr("Shortest trips in km, or quickest in minutes.")),
    Option("max_snap", v.number, "KM", tr("How far a place may lie from a road. Default: 5.")),
    _switch("main_roads", tr("Keep to main roads: a far smaller download.")),
    _switch("ferries", tr("Let trips take car ferries.")),
    Option("speed", v.number, "KM/H",
           tr("Off the network, and where a road has none. Default: 40.")),
)
TABLE: Group = (
    Option("distances", v.text, FILE, tr("Your own table, in place of roads.")),
    Option("distance_unit", v.text, "km|m|min|s|h", tr("Of your table, if it states none.")),
    _columns("distance_columns", tr("Headers of a long table of distances.")),
)
LIMITS: Group = (
    Option("max_sites", v.whole, "N", tr("The most sites to open.")),
    Option("budget", v.or_none(v.money), "EUROS", tr("A total, such as 250M. Default: none.")),
    Option("budget_per_dwelling", v.or_none(v.word_or(v.money)), tr("LEVEL|EUROS"),
           tr("An amount, or a level of the sites' costs: median, mean, q3, mean+sd.")),
)
ROLES: Group = (
    Option("force", v.listed, "ID,ID", tr("Sites that must open, whatever their role."), True),
    Option("forbid", v.listed, "ID,ID",
           tr("Sites that must not. Both take COLUMN=VALUE too."), True),
)
#: Which question a study asks. The commands say it themselves, so help does not show it.
MODEL = Option("model", v.one_of(("location", "allocation")), "MODEL", "")
PROGRAMME: Group = (
    Option("dwellings", v.whole, "N", tr("How many to build. Default: as many as buyers.")),
    Option("min_dwellings", v.number, "N", tr("The least on an open site that states none.")),
    Option("quotas", v.text, FILE,
           tr("The least and most dwellings by commune, or by any column of the sites.")),
)
GOAL: Group = (
    Option("preference", v.word_or(v.fraction), "P",
           tr("What buyers mind most: distance, price, income, "
              "or a weight of distance from 0 to 1.")),
    Option("objective", v.text, "satisfaction|sales",
           tr("Sales needs competitors among the sites.")),
)
UNCERTAINTY: Group = (
    Option("uncertainty", v.text, "demand|preference|none", tr("What may turn out differently.")),
    Option("gamma", v.gamma, "G",
           tr("How many sources may deviate (a commune is two), or distance=3,price=8. "
              "Try a tenth.")),
    Option("deviation", v.fractions, "D", tr("How far demand may deviate: 0.3 or 30%.")),
    Option("shift", v.fraction, "S", tr("How far the weight of distance may move. Default: 1/3.")),
)
UTILITY: Group = (
    Option("utility", v.text, tr("KIND|FILE"),
           tr("fitted (to moves in France; allocate's default), zscore (the paper's; solve's "
              "default), fixed, your own fit.json, or a table by demand id and site id."),
           words=r"\w+"),
    Option("decay", v.number, "X", tr("Fitted: how fast choices fall off with distance.")),
    Option("price_sensitivity", v.number, "X", tr("Fitted: how much a price gap matters.")),
    Option("trip_speed", v.number, "KM/H",
           tr("Fitted: to convert minutes and km. Default: 40.")),
    Option("trip_unit", v.text, "km|min", ""),
    Option("commune_terms", v.pairs(v.number), "TERM=VALUE", "", True),
    Option("per_distance", v.number, "A", tr("Fixed scale: lost per km or minute. Try 0.1.")),
    Option("per_price_gap", v.number, "B", tr("Fixed scale: lost per 1 % of price gap. Try 0.02.")),
    Option("logit_scale", v.number, "X", tr("Multiplies every utility. Default: 1.")),
    Option("attributes", v.pairs(v.number), tr("COLUMN=WEIGHT"), tr("Further site columns."), True),
    Option("ideals", v.pairs(v.number), tr("COLUMN=VALUE"),
           tr("Fixed scale: what fully satisfies."), True),
)
EFFORT: Group = (
    Option("method", v.text, "auto|search|highs|gurobi", tr("Default: auto.")),
    Option("time_limit", v.or_none(v.number), SECONDS, tr("For each solve, or none. Default: 60.")),
    Option("gap", v.fraction, "G", tr("Stop once no plan can be better by more, as in 2%.")),
    Option("threads", v.whole, "N", tr("Cores to use. Default: all.")),
)
EXTRAS: Group = (
    Option("alternatives", v.whole, "K", tr("Also list the K best plans.")),
    Option("score", v.words, "ID,ID", tr("Also score your own list of sites, by id or name.")),
    Option("site_effects", v.words, "all|ID,ID",
           tr("Why, or why not, these sites: what dropping or forcing each costs. A solve each.")),
    _switch("road_flows", tr("Draw the flows along the roads.")),
)
ALLOCATION_EXTRAS: Group = (
    *(each for each in EXTRAS if each.key != "score"),
    Option("score", v.words, "ID=N,ID=N", tr("Also score your own dwellings by site.")),
    _switch("gains", tr("Try one more site, and a tenth more budget. Default: yes.")),
)
CHECK = _switch("check", tr("Only check the study, and list as JSON what it would download."))
SCHEDULER = Option("scheduler", v.text, tr("ADDRESS"),
                   tr("Solve on this Dask cluster, as in tcp://host:8786."))
DRAWS: Group = (
    Option("draws", v.whole, "N", tr("Default: 100.")),
    Option("seed", v.whole, "N", tr("The same seed gives the same draws. Default: 0.")),
    _switch("all_sources", tr("Let every source deviate, not only gamma of them.")),
    Option("time_limit", v.or_none(v.number), SECONDS, tr("For each draw's optimum. Default: 10.")),
)
LANG = Option("lang", v.one_of(LANGUAGES), "en|fr",
              tr("Of results and messages. Default: English results, the system's for messages."))
PLANS_LANG = replace(LANG, help=tr("Of results and messages. Files default to the first plan's."))
REPORTING: Group = (
    Option("progress", v.one_of(STYLES), "|".join(STYLES),
           tr("How progress shows on standard error.")),
    Option("stop_file", v.text, FILE, tr("Act as on Ctrl-C once this file exists.")),
    _switch("debug", tr("Show the traceback of an error.")),
    Option("client_version", v.text, "VERSION", ""),
)
OUT = Option("out", v.text, DIR, tr("The folder for the results."))
OUT_FILE = Option("out", v.text, FILE, tr("The file to write."))
# fmt: on

Sections = dict[str, Group]
GENERAL, RESULTS, QUESTION, SOLVER = tr("General"), tr("Results"), tr("The question"), tr("Solver")
DATA = FRENCH_DATA + OWN_DATA + LAND + NEARNESS + READING + ROADS + TABLE + ROLES
INPUTS: Sections = {
    tr("French data"): FRENCH_DATA,
    tr("Your own data"): OWN_DATA + NEARNESS,
    tr("Land"): LAND,
    tr("Reading"): READING,
}
SOLVE: Sections = {
    QUESTION: (*LIMITS, *GOAL, *ROLES, MODEL),
    **INPUTS,
    tr("Distances"): ROADS + TABLE,
    tr("Uncertainty"): UNCERTAINTY,
    tr("Utility"): UTILITY,
    SOLVER: EFFORT,
    RESULTS: (OUT, LANG, *EXTRAS),
}
ALLOCATE: Sections = SOLVE | {
    QUESTION: (*PROGRAMME, *LIMITS, *ROLES, MODEL),
    SOLVER: tuple(option for option in EFFORT if option.key != "method"),
    RESULTS: (OUT, LANG, *ALLOCATION_EXTRAS),
}
#: The options of either question.
STUDY: Sections = SOLVE | {
    QUESTION: (*PROGRAMME, *SOLVE[QUESTION]),
    RESULTS: (*SOLVE[RESULTS], ALLOCATION_EXTRAS[-1]),
}
SWEPT = ("dwellings", "max_sites", "budget", "budget_per_dwelling", "gamma")
SWEEP: Sections = {
    title: tuple(
        replace(option, parse=v.several(option.parse), metavar=tr("LIST"))
        if option.key in SWEPT
        else option
        for option in group
    )
    for title, group in STUDY.items()
} | {SOLVER: (*EFFORT, SCHEDULER), RESULTS: (OUT, LANG)}


def by_key(sections: Sections) -> dict[str, Option]:
    """Index some options."""
    return {option.key: option for group in sections.values() for option in group}


def given(options: Mapping[str, Any], group: Group) -> dict[str, Any]:
    """Return the values that were given for a group's options."""
    return {option.key: options[option.key] for option in group if option.key in options}


#: What a study file may hold. Each command that takes one adds its own keys.
STUDY_KEYS = by_key(STUDY)
