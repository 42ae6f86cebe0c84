"""Tables as a reader meets them, in the report and in the workbook: headed, worded and typed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from nhlp_geo.outputs import digest
from nhlp_geo.outputs.scene import Scene
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import MISSING, Wording, is_number

_KINDS = {
    "count": "rank draw draws max_sites sites_opened chosen buyers dwellings",
    "objective": "objective nominal_objective worst_objective bound optimum",
    "score": "utility",
    "percent": "loss loss_when_fits gap share price_gap price_of_robustness over_budget fits best "
    "proved extent",
    "euros": "spending nominal_spending worst_spending budget budget_per_dwelling",
    "price": "price mean_price purchasing_power",
    "distance": "mean_distance",
    "plain": "gamma harm",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
#: Columns that hold words of ours, and the section of the wording that translates them.
_TERMS = {"plan": "label"} | {n: n for n in ("segment", "role", "change", "target", "direction")}


class Column(NamedTuple):
    """A heading, and values that are None where missing. Any value may be text."""

    heading: str
    kind: str
    values: list[Any]


@dataclass(frozen=True)
class Reader:
    """Words tables, knowing the study's unit of distance and what it maximises."""

    say: Wording
    unit: str
    objective: str

    @classmethod
    def of(
        cls, plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], say: Wording
    ) -> "Reader":
        """Take both from the first plan or, where there is none, from the sweep."""
        for view in plans.values():
            objective = digest.option(view.summary, "objective") or "satisfaction"
            return cls(say, view.summary["unit"], objective)
        known = tables["sweep"].attrs if "sweep" in tables else {}
        return cls(say, known.get("unit", "km"), known.get("objective", "satisfaction"))

    @property
    def score_name(self) -> str:
        """What the objective is called."""
        return self.say(f"score.{self.objective}")

    def columns(self, name: str, table: pd.DataFrame) -> dict[str, Column]:
        """Word the table of a given name. A column that is not ours is left as it is."""
        return {key: self._column(name, str(key), table[key]) for key in table.columns}

    def written(self, value: Any, kind: str) -> str:
        """Write one value of a column."""
        if value is None or isinstance(value, str):
            return value or MISSING
        say = self.say
        if kind.startswith("change_"):
            return self._change(value, kind.removeprefix("change_"))
        writers: dict[str, Callable[[Any], str]] = {
            "count": say.number,
            "score": say.score,
            "percent": say.percent,
            "share": lambda share: say.percent(share, 1),
            "euros": say.euros,
            "price": say.price,
            "distance": lambda distance: say.distance(distance, self.unit),
        }
        return writers.get(kind, say.plain)(value)

    def kind(self, key: str) -> str:
        """Tell how a column's numbers are written."""
        kind = _KIND_OF.get(key, "text")
        if kind == "objective":
            return "share" if self.objective == "sales" else "score"
        return kind

    def _change(self, value: float, kind: str) -> str:
        """Write a small rise or fall, with its sign."""
        say, size = self.say, abs(value)
        finer = {"score": say.number(size, 4), "share": say.percent(size, 2)}
        return ("−" if value < 0 else "+") + (finer.get(kind) or self.written(size, kind))

    def _column(self, table: str, key: str, values: pd.Series) -> Column:
        say = self.say
        found = [k for k in (f"column.{table}_{key}", f"column.{key}") if k in say]
        heading = say(found[0], score=self.score_name) if found else key
        if key == "mean_distance":
            heading = say(f"plan.mean_{self.unit}")
        kind = "text" if values.dtype == bool else self.kind(key)
        return Column(heading, kind, [self._cell(table, key, value) for value in values.tolist()])

    def _cell(self, table: str, key: str, value: Any) -> Any:
        say = self.say
        if isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        if isinstance(value, bool):
            return say("unit.yes" if value else "unit.no")
        if key == "budget" and not is_number(value):
            return say("unit.none")
        if pd.isna(value) or (isinstance(value, float) and not is_number(value)):
            return None
        if key == "status":
            own = f"status_{table}.{value}"
            return say(own) if own in say else say.term("status", value)
        if key == "violations":
            return ", ".join(say.term("rule", rule) for rule in value.split(", "))
        if key == "gamma" and isinstance(value, str):
            return gamma_text(value, say)
        if key in _TERMS:
            return say.term(_TERMS[key], value)
        return str(value) if key.endswith("_id") or not is_number(value) else value


def gamma_text(gamma: Any, say: Wording) -> str:
    """Word a gamma, which is a number or a text such as "distance=3,price=8"."""
    if not isinstance(gamma, str):
        return say.plain(gamma)
    parts = (part.partition("=") for part in gamma.split(","))
    return ", ".join(f"{say.term('scenario', name)} {count}".strip() for name, _, count in parts)


def plans_table(plans: Mapping[str, PlanView]) -> pd.DataFrame:
    """Return a row per plan. Only a robust plan has a worst case."""
    common = ("status", "gap", "dwellings", "nominal_objective", "nominal_spending", "budget")
    means = ("mean_distance", "mean_price", "price_gap")
    rows = []
    for label, view in plans.items():
        summary, robust = view.summary, digest.option(view.summary, "uncertainty")
        rows.append(
            {"plan": label, "sites_opened": len(summary["selected"])}
            | {name: summary.get(name) for name in (*common, *means)}
            | {f"worst_{n}": summary[n] if robust else None for n in ("objective", "spending")}
        )
    return pd.DataFrame(rows)


def sites_table(scene: Scene) -> pd.DataFrame:
    """Return a row per open site: ours, then the competitors', each the largest first."""
    opened = pd.concat([scene.chosen, scene.competitors])
    return pd.DataFrame(
        {
            "site_id": opened["key"],
            "name": opened["name"],
            "role": opened["role"].replace("candidate", "chosen"),
            "dwellings": opened["dwellings"],
            "share": opened["dwellings"] / scene.sources["demand"].sum(),
            "price": opened["price"],
            "spending": opened["spending"].where(opened["selected"]),
            "mean_distance": scene.mean_distances().reindex(opened.index),
        }
    )


def segments_table(view: PlanView) -> pd.DataFrame:
    """Return a row per segment of buyers."""
    columns = ("segment", "buyers", "mean_distance", "mean_price", "purchasing_power", "price_gap")
    return pd.DataFrame(view.summary.get("segments") or [], columns=[*columns, "utility"])
