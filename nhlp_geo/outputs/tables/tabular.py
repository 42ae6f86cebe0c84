"""Tables for the report and the workbook: headed, worded and typed."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nhlp_geo.outputs.labels import site_labels
from nhlp_geo.outputs.tables.headings import ALLOCATION_HEADINGS, COLUMNS, OWN_HEADINGS
from nhlp_geo.outputs.units import Units, mean_trip, units_of
from nhlp_geo.outputs.view import PlanView, option
from nhlp_geo.outputs.wording import MISSING, Wording, is_number

#: Columns whose values are terms of the same kind.
_WORDED = ("status", "segment", "role", "change", "target", "direction", "worst_under", "binding")
#: Tables whose objective and spending are the worst case, in a study that has an uncertainty.
_SOLVED = ("alternatives", "scores", "site_effects", "sweep")


class Column(NamedTuple):
    """A heading, and values that are None where missing. Any value may be text."""

    heading: str
    kind: str
    values: list[Any]


@dataclass(frozen=True)
class TableWriter:
    """Words tables, knowing the study's unit of distance and what it maximises.

    These are the first plan's. `units` holds those of every plan, by label, and `names` what each
    site is called, by its id as text.
    """

    say: Wording
    unit: str = "km"
    objective: str = "satisfaction"
    robust: bool = False
    units: Mapping[str, Units] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        plans: Mapping[str, PlanView],
        say: Wording,
        tables: Mapping[str, pd.DataFrame] | None = None,
    ) -> "TableWriter":
        """Make the writer of some plans, or of none, and of the tables that go with them."""
        layers = [view.sites for view in plans.values()]
        if tables and "site_frequency" in tables:
            layers.insert(0, tables["site_frequency"].rename(columns={"site_id": "id"}))
        names = {
            str(key): name
            for layer in layers
            for key, name in zip(layer["id"], site_labels(layer), strict=True)
        }
        if not plans:
            return cls(say, names=names)
        label = next(iter(plans))
        robust = bool(option(plans[label].summary, "uncertainty"))
        units = {label: units_of(view) for label, view in plans.items()}
        return cls(say, robust=robust, units=units, names=names).for_plan(label)

    def for_plan(self, label: str) -> "TableWriter":
        """Return the writer of one plan's figures."""
        own = self._units(label)
        return replace(self, unit=own.unit, objective=own.objective)

    def for_sweep(self, sweep: pd.DataFrame) -> "TableWriter":
        """Return the writer of a sweep, which need not ask what the plans did."""
        unit = "" if sweep.attrs.get("unit_assumed") else sweep.attrs.get("unit", self.unit)
        objective = sweep.attrs.get("objective", self.objective)
        return replace(self, unit=unit, objective=objective, robust=is_robust(sweep))

    @property
    def score_noun(self) -> str:
        """What the objective is called in a sentence."""
        return self.say.term("score_noun", self.objective)

    @property
    def objectives(self) -> list[str]:
        """The objectives of all the plans, each once."""
        each = [own.objective for own in self.units.values()]
        return list(dict.fromkeys(each or [self.objective]))

    @property
    def comparable(self) -> bool:
        """Whether the objectives of all the plans are on one scale."""
        return len(self._alike(self.units, "objective")) < 2

    def columns(self, name: str, table: pd.DataFrame) -> dict[str, Column]:
        """Word the table of a given name. A column that is not ours is left as it is.

        Where plans differ in unit or in scale, each unit and each scale has its own column.
        """
        base = self.for_sweep(table) if name == "sweep" else self
        labels = table["plan"].unique().tolist() if "plan" in table and name != "scores" else []
        columns = {}
        for key in map(str, table.columns):
            groups = self._alike(labels, key)
            if len(groups) < 2:
                writer = self.for_plan(labels[0]) if labels else base
                columns[key] = writer._column(name, key, table[key])
                continue
            for number, group in enumerate(groups):
                values = table[key].where(table["plan"].isin(group))
                column = self.for_plan(group[0])._column(name, key, values)
                if key != "mean_distance":
                    plans = ", ".join(self.say.term("label", label) for label in group)
                    column = column._replace(heading=f"{column.heading} ({plans})")
                columns[f"{key} {number}"] = column
        return columns

    def _units(self, label: str) -> Units:
        return self.units.get(label) or next(
            iter(self.units.values()), Units(self.unit, self.objective)
        )

    def _alike(self, labels: Collection[str], key: str) -> list[list[str]]:
        """Group the plans whose values of a column can be compared."""
        scored = self.units and (key == "harm" or _kind(key) in ("objective", "score"))

        def agree(one: Units, other: Units) -> bool:
            if key == "mean_distance":
                return one.unit == other.unit
            return not scored or one.same_scale(other)

        groups: list[list[str]] = []
        for label in labels:
            for group in groups:
                if all(agree(self._units(label), self._units(other)) for other in group):
                    group.append(label)
                    break
            else:
                groups.append([label])
        return groups

    def written(self, value: Any, kind: str) -> str:
        """Write one value of a column."""
        if value is None or isinstance(value, str):
            return value or MISSING
        say = self.say
        if kind.startswith("change_"):
            # A small rise or fall, with its sign.
            finer = {
                "change_score": say.number(abs(value), 4),
                "change_share": say.percent(abs(value), 2),
            }
            return ("−" if value < 0 else "+") + finer.get(kind, say.euros(abs(value)))
        if kind in ("km", "min", ""):
            return say.distance(value, kind)
        writers: dict[str, Callable[[Any], str]] = {
            "count": say.number,
            "score": say.score,
            "percent": say.percent,
            "share": lambda share: say.percent(share, 1),
            "euros": say.euros,
            "price": say.price,
            "access": say.access,
            "ratio": lambda ratio: say.number(ratio, 2),
            "area": lambda area: f"{say.number(area)}\N{NO-BREAK SPACE}m²",
        }
        return writers.get(kind, say.plain)(value)

    def kind(self, key: str) -> str:
        """Tell how a column's numbers are written. A distance's kind is its unit."""
        if key == "mean_distance":
            return self.unit
        kind = _kind(key)
        if kind == "objective":
            return {"sales": "share", "access": "access"}.get(self.objective, "score")
        return "share" if (key, self.objective) == ("harm", "access") else kind

    def measured(self, key: str, values: pd.Series) -> pd.Series:
        """Return a column as a planner reads it. An allocation's objective is a logarithm."""
        if self.objective != "access":
            return values
        if key == "harm":
            return -np.expm1(-values.astype(float))
        return np.exp(values.astype(float)) if _kind(key) == "objective" else values

    def heading(self, table: str, key: str) -> str:
        """Return a column's heading. One that is not ours keeps its name."""
        if key == "mean_distance":
            return mean_trip(self.unit, self.say)
        exposed = ("objective",) if self.objective == "access" else ("objective", "spending")
        if self.robust and table in _SOLVED and key in exposed:
            key = f"worst_{key}"
        if self.objective == "access" and key in ALLOCATION_HEADINGS:
            return self.say(ALLOCATION_HEADINGS[key])
        if key not in COLUMNS:
            return key
        score = self.say.term("score", self.objective)
        return self.say(OWN_HEADINGS.get((table, key), COLUMNS[key][0]), score=score)

    def _column(self, table: str, key: str, values: pd.Series) -> Column:
        kind = "text" if values.dtype == bool else self.kind(key)
        cells = [self._cell(table, key, value) for value in self.measured(key, values).tolist()]
        return Column(self.heading(table, key), kind, cells)

    def _cell(self, table: str, key: str, value: Any) -> Any:
        say = self.say
        if isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        if isinstance(value, Mapping):
            largest = sorted(value.items(), key=lambda item: -item[1])
            return ", ".join(f"{self.names.get(str(k), k)} ({say.number(n)})" for k, n in largest)
        if isinstance(value, bool):
            return say("yes") if value else say("no")
        if key in ("budget", "max_sites") and not is_number(value):
            return say("none") if key == "budget" else say("no limit")
        if pd.isna(value) or (isinstance(value, float) and not is_number(value)):
            return None
        if (table, key) == ("alternatives", "status"):
            return say.term("rank_status", value)
        if key == "violations":
            return ", ".join(say.term("rule", rule) for rule in value.split(", "))
        if key == "blocked_by":
            rules = [say.term("blocked_by", rule) for rule in value.split(", ") if rule]
            return say(" or ").join(rules)
        if key == "gamma" and isinstance(value, str):
            return gamma_text(value, say)
        if (key, value) == ("target", "objective"):
            return say(" or ").join(say.term("score", name) for name in self.objectives)
        if key == "plan" or key in _WORDED:
            return say.term("label" if key == "plan" else key, value)
        return str(value) if key.endswith("_id") or not is_number(value) else value


def _kind(key: str) -> str:
    return COLUMNS[key][1] if key in COLUMNS else "text"


def is_robust(sweep: pd.DataFrame) -> bool:
    """Tell whether some case of a sweep allows for an error in the forecast."""
    return "gamma" in sweep and bool((sweep["gamma"] != 0).any())


def gamma_text(gamma: Any, say: Wording) -> str:
    """Word a gamma: a number, or one per scenario, as a mapping or as "distance=3,price=8"."""
    if isinstance(gamma, str):
        gamma = dict(part.partition("=")[::2] for part in gamma.split(","))
    if not isinstance(gamma, Mapping):
        return say.plain(gamma)
    return ", ".join(f"{say.term('scenario', name)} {n}".strip() for name, n in gamma.items())
