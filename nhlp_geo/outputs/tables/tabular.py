"""Tables as a reader meets them, in the report and in the workbook: headed, worded and typed."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.units import Yardstick, yardstick_of
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import MISSING, Wording, is_number

_KINDS = {
    "count": "rank draw draws max_sites sites_opened chosen buyers dwellings capacity",
    "objective": "objective nominal_objective worst_objective bound optimum",
    "score": "utility",
    "percent": "loss loss_when_feasible gap share price_gap price_of_robustness over_budget "
    "largest_overrun feasible best proved extent",
    "euros": "spending nominal_spending worst_spending budget budget_per_dwelling",
    "price": "price mean_price purchasing_power",
    "plain": "gamma harm",
}
_KIND_OF = {name: kind for kind, names in _KINDS.items() for name in names.split()}
#: Columns that hold words of ours, and the section of the wording that translates them.
_TERMS = {"plan": "label"} | {
    name: name for name in ("segment", "role", "change", "target", "direction", "worst_under")
}
#: Tables whose objective and spending are the worst case, in a study that has an uncertainty.
_SOLVED = ("alternatives", "scores", "site_effects", "sweep")


class Column(NamedTuple):
    """A heading, and values that are None where missing. Any value may be text."""

    heading: str
    kind: str
    values: list[Any]


@dataclass(frozen=True)
class Reader:
    """Words tables, knowing the study's unit of distance and what it maximises.

    These are the first plan's. `yardsticks` holds those of every plan, by label.
    """

    say: Wording
    unit: str = "km"
    objective: str = "satisfaction"
    robust: bool = False
    yardsticks: Mapping[str, Yardstick] = field(default_factory=dict)

    @classmethod
    def of(cls, plans: Mapping[str, PlanView], say: Wording) -> "Reader":
        """Make the reader of some plans, or of none."""
        if not plans:
            return cls(say)
        label = next(iter(plans))
        robust = bool(headline_figures.option(plans[label].summary, "uncertainty"))
        yardsticks = {label: yardstick_of(view) for label, view in plans.items()}
        return cls(say, robust=robust, yardsticks=yardsticks).for_plan(label)

    def for_plan(self, label: str) -> "Reader":
        """Return the reader of one plan's figures."""
        own = self._yardstick(label)
        return replace(self, unit=own.unit, objective=own.objective)

    def for_sweep(self, sweep: pd.DataFrame) -> "Reader":
        """Return the reader of a sweep, which need not ask what the plans did."""
        own = {name: sweep.attrs.get(name, getattr(self, name)) for name in ("unit", "objective")}
        return replace(self, robust=is_robust(sweep), **own)

    @property
    def score_name(self) -> str:
        """What the objective is called in a heading."""
        return self.say(f"score.{self.objective}")

    @property
    def score_noun(self) -> str:
        """What the objective is called in a sentence."""
        return self.say(f"score_noun.{self.objective}")

    @property
    def objectives(self) -> list[str]:
        """The objectives of all the plans, each once."""
        each = [yardstick.objective for yardstick in self.yardsticks.values()]
        return list(dict.fromkeys(each or [self.objective]))

    @property
    def comparable(self) -> bool:
        """Whether the objectives of all the plans are on one scale."""
        return len(self._alike(self.yardsticks, "objective")) < 2

    def columns(self, name: str, table: pd.DataFrame) -> dict[str, Column]:
        """Word the table of a given name. A column that is not ours is left as it is.

        Where plans differ in unit or in scale, each unit and each scale has its own column.
        """
        labels = table["plan"].unique().tolist() if "plan" in table and name != "scores" else []
        columns = {}
        for key in map(str, table.columns):
            groups = self._alike(labels, key)
            if len(groups) < 2:
                reader = self.for_plan(labels[0]) if labels else self
                columns[key] = reader._column(name, key, table[key])
                continue
            for number, group in enumerate(groups):
                values = table[key].where(table["plan"].isin(group))
                column = self.for_plan(group[0])._column(name, key, values)
                if key != "mean_distance":
                    plans = ", ".join(self.say.term("label", label) for label in group)
                    column = column._replace(heading=f"{column.heading} ({plans})")
                columns[f"{key} {number}"] = column
        return columns

    def _yardstick(self, label: str) -> Yardstick:
        unknown = next(iter(self.yardsticks.values()), Yardstick(self.unit, self.objective))
        return self.yardsticks.get(label, unknown)

    def _alike(self, labels: Collection[str], key: str) -> list[list[str]]:
        """Group the plans whose values of a column can be compared."""
        measures: list[object] = []
        if key == "mean_distance":
            measures = [self._yardstick(label).unit for label in labels]
        elif _KIND_OF.get(key) in ("objective", "score") or key == "harm":
            measures = [self._yardstick(label) for label in labels]
        groups: dict[int, list[str]] = {}
        for label, measure in zip(labels, measures, strict=False):
            groups.setdefault(measures.index(measure), []).append(label)
        return list(groups.values())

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
            "km": lambda distance: say.distance(distance, "km"),
            "min": lambda minutes: say.distance(minutes, "min"),
        }
        return writers.get(kind, say.plain)(value)

    def kind(self, key: str) -> str:
        """Tell how a column's numbers are written."""
        if key == "mean_distance":
            return self.unit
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
        worst = self.robust and table in _SOLVED and key in ("objective", "spending")
        named = f"worst_{key}" if worst else key
        found = [k for k in (f"column.{table}_{named}", f"column.{named}") if k in say]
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
        if key == "blocked_by":
            rules = [say.term("blocked_by", rule) for rule in value.split(", ") if rule]
            return say("unit.either").join(rules)
        if key == "gamma" and isinstance(value, str):
            return gamma_text(value, say)
        if (key, value) == ("target", "objective"):
            return say("unit.either").join(say(f"score.{name}") for name in self.objectives)
        if key in _TERMS:
            return say.term(_TERMS[key], value)
        return str(value) if key.endswith("_id") or not is_number(value) else value


def is_robust(sweep: pd.DataFrame) -> bool:
    """Tell whether some case of a sweep allows for an error in the forecast."""
    return "gamma" in sweep and bool((sweep["gamma"] != 0).any())


def gamma_text(gamma: Any, say: Wording) -> str:
    """Word a gamma, which is a number or a text such as "distance=3,price=8"."""
    if not isinstance(gamma, str):
        return say.plain(gamma)
    parts = (part.partition("=") for part in gamma.split(","))
    return ", ".join(f"{say.term('scenario', name)} {count}".strip() for name, _, count in parts)
