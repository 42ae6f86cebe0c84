"""The heart of a report: the question, the answer, its map, and the plans beside it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.maps.content import COMPETITOR_MARK, scene_of, site_marks
from nhlp_geo.outputs.maps.print import lay_out, locator
from nhlp_geo.outputs.maps.print.svg import svg
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tables.plan_tables import plans_table, segments_table, sites_table
from nhlp_geo.outputs.tables.tabular import Column, Reader
from nhlp_geo.outputs.view import PlanView

_MAP_SIZES = {"wide": (720, 620), "narrow": (350, 400)}
_LOCATOR_SIZE = (290, 300)


class Story:
    """Tells of the first plan, and compares it with the others."""

    def __init__(
        self, plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], reader: Reader
    ) -> None:
        self.plans, self.reader, self.say = plans, reader, reader.say
        self.figures = plans_table(plans, tables)
        self.scenes = {label: scene_of(view) for label, view in plans.items()}
        self.marks = site_marks(self.scenes.values())
        self.label = next(iter(plans))
        self.summary, self.scene = plans[self.label].summary, self.scenes[self.label]

    def sections(self) -> list[Section]:
        """Return the sections, in reading order."""
        sections = [self._question(), self._answer(), self._map(), self._sites(), self._segments()]
        return [*sections, self._compared()] if len(self.plans) > 1 else sections

    def _question(self) -> Section:
        say, summary, sites = self.say, self.summary, self.scene.sites
        # Only demand that is made from communes has their households.
        kind = "communes" if "taxed_share" in self.plans[self.label].demand else "places"
        places = say(f"question.{kind}", self.scene.places["is_source"].sum())
        buyers, budget = say.number(summary["buyers"]), summary.get("budget")
        candidates = int(sites["role"].isin(["candidate", "required"]).sum())
        most = min(headline_figures.option(summary, "max_sites") or candidates, candidates)
        required = sites.loc[sites["role"] == "required", "name"].tolist()
        rivals = len(self.scene.competitors)
        text = paragraph(
            say(f"question.{self.reader.objective}", buyers=buyers, places=places),
            say(
                "question.no_budget" if budget is None else "question.limits",
                sites=say("unit.sites", most),
                candidates=say.number(candidates),
                budget=say.euros(budget),
            ),
            required and say("question.required", len(required), names=say.listing(required)),
            say("question.choice"),
            rivals and say("question.competitors", rivals),
        )
        return Section("question", say("report.question"), [text])

    def _answer(self) -> Section:
        say, summary, chosen = self.say, self.summary, self.scene.chosen
        largest = chosen.iloc[0]
        text = paragraph(
            say("answer.build", names=say.listing(chosen["name"])),
            len(chosen) > 1
            and summary["dwellings"] > 0
            and say(
                "answer.largest",
                name=largest["name"],
                dwellings=say("unit.dwellings", round(largest["dwellings"])),
                share=say.percent(largest["dwellings"] / summary["dwellings"]),
            ),
            self._sales(),
            headline_figures.guard(summary, say),
        )
        status = summary["status"]
        verdict = status, say.term("status", status), headline_figures.verdict(summary, say)
        tiles = Block("tiles", headline_figures.key_figures(summary, say))
        title = say("report.answer")
        if len(self.plans) > 1:
            title = say("unit.labelled", label=title, value=say.term("label", self.label))
        return Section("answer", title, [text, Block("verdict", verdict), tiles])

    def _sales(self) -> str:
        say, summary = self.say, self.summary
        if self.scene.competitors.empty:
            return ""
        sold = say("answer.sold", share=say.percent(summary["dwellings"] / summary["buyers"]))
        return sold if self.reader.objective == "sales" else f"{sold} {say('answer.not_for_sales')}"

    def _map(self) -> Section:
        view, say = self.plans[self.label], self.say
        versions = {}
        for name, size in _MAP_SIZES.items():
            sheet = lay_out(view, self.scene, self.marks, say, size=size)
            versions[name] = svg(sheet, title=say("report.map"), name=name)
        return Section("map", "", [Block("map", versions)])

    def _locators(self) -> Block:
        say, maps = self.say, []
        for number, (label, view) in enumerate(self.plans.items()):
            title = say.term("label", label)
            sheet = locator(self.scenes[label], view.sites.crs, self.marks, say, size=_LOCATOR_SIZE)
            drawing = svg(sheet, title=title, name=str(number))
            maps.append((title, headline_figures.guard(view.summary, say), drawing))
        return Block("maps", maps)

    def _sites(self) -> Section:
        listed = sites_table(self.scene)
        sites = listed[listed["selected"] | (listed["role"] == "competitor")]
        sites = sites.assign(role=sites["role"].replace("candidate", "chosen"))
        marks = [self.marks[key] for key in self.scene.chosen["key"]]
        marks += [COMPETITOR_MARK] * len(self.scene.competitors)
        keys = "name dwellings capacity share price spending mean_distance"
        if not (sites["role"] == "chosen").all():
            keys = keys.replace("name", "name role")
        shown = table(self.reader, pick(self.reader, "sites", sites, keys), marks=marks, most=100)
        say, chosen = self.say, self.scene.chosen
        guessed = chosen.loc[chosen["price_estimated"], "name"].tolist()
        note = remark(
            listed["capacity"].notna().any() and say("answer.capacity"),
            guessed and say("answer.estimated", len(guessed), names=say.listing(guessed)),
        )
        return Section("sites", say("report.sites"), [shown, note])

    def _segments(self) -> Section:
        say, segments = self.say, segments_table(self.plans[self.label])
        shown = table(self.reader, pick(self.reader, "segments", segments, " ".join(segments)))
        rivals = not self.scene.competitors.empty
        note = remark(say("answer.segments"), rivals and say("answer.with_rivals"))
        return Section("segments", say("report.segments"), [shown, note])

    def _compared(self) -> Section:
        say, reader = self.say, self.reader
        labels = {label: say.term("label", label) for label in self.plans}
        chosen = {label: scene.chosen.set_index("key") for label, scene in self.scenes.items()}
        names = pd.concat(chosen.values())["name"].groupby(level=0).first()[list(self.marks)]
        common = [names[k] for k in self.marks if all(k in each.index for each in chosen.values())]
        if len(common) == len(names):
            overlap = say("compared.same")
        else:
            key = "compared.common" if common else "compared.disjoint"
            overlap = say(key, len(common), names=say.listing(common))
        dwellings = {"": Column(say("column.name"), "text", names.tolist())} | {
            f"plan {label}": Column(
                labels[label], "count", [sites["dwellings"].get(key) for key in self.marks]
            )
            for label, sites in chosen.items()
        }
        figures = self.figures
        keys = "plan" + " nominal_objective worst_objective" * reader.comparable
        keys += " nominal_spending worst_spending"
        keys += " budget" * (figures["budget"].nunique(dropna=False) > 1) + " mean_distance status"
        marks = list(self.marks.values())
        blocks = [
            paragraph(say("compared.first", label=labels[self.label]), overlap),
            self._locators(),
            table(reader, pick(reader, "plans", figures, keys)),
            remark(not reader.comparable and say("compared.apart"), *self._worst_cases()),
            table(reader, dwellings, title=say("report.by_plan"), marks=marks, most=len(marks)),
        ]
        return Section("compared", say("report.compared"), blocks)

    def _worst_cases(self) -> Iterator[str]:
        """Say which uncertainty the worst cases were taken under."""
        say, worst = self.say, self.figures.dropna(subset="worst_spending")
        tested = worst.loc[worst["worst_under"] == "stress", "plan"]
        if len(tested):
            names = say.listing(say.term("label", label) for label in tested)
            yield say("compared.tested", names=names)
        if len(worst) > max(len(tested), 1):
            yield say("compared.worst")
