"""A report's sections on a plan: the question, the answer, its map, and the plans beside it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from nhlp_geo.locale import tr
from nhlp_geo.outputs import headline_figures
from nhlp_geo.outputs.maps.content import COMPETITOR_MARK, map_content, site_marks
from nhlp_geo.outputs.maps.print import lay_out, locator
from nhlp_geo.outputs.maps.print.svg import svg
from nhlp_geo.outputs.report.blocks import Block, Section, paragraph, pick, remark, table
from nhlp_geo.outputs.tables.plan_tables import plans_table, segments_table, sites_table
from nhlp_geo.outputs.tables.tabular import Column, TableWriter
from nhlp_geo.outputs.view import PlanView, option
from nhlp_geo.outputs.wording import LABELLED

_MAP_SIZES = {"wide": (720, 620), "narrow": (350, 400)}
_LOCATOR_SIZE = (290, 300)


class PlanSections:
    """Describes the first plan, and compares it with the others."""

    def __init__(
        self, plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], writer: TableWriter
    ) -> None:
        self.plans, self.writer, self.say = plans, writer, writer.say
        self.figures = plans_table(plans, tables)
        self.contents = {label: map_content(view) for label, view in plans.items()}
        self.marks = site_marks(self.contents.values())
        self.label = next(iter(plans))
        self.summary, self.content = plans[self.label].summary, self.contents[self.label]

    def sections(self) -> list[Section]:
        """Return the sections, in reading order."""
        sections = [self._question(), self._answer(), self._map(), self._sites(), self._segments()]
        return [*sections, self._compared()] if len(self.plans) > 1 else sections

    def _question(self) -> Section:
        say, summary, sites = self.say, self.summary, self.content.sites
        count = self.content.places["is_source"].sum()
        places = say.plural("{count} place", "{count} places", count)
        # Only demand that is made from communes has their households.
        if "taxed_share" in self.plans[self.label].demand:
            places = say.plural("{count} commune", "{count} communes", count)
        aim = tr("Where should we build to suit {buyers} buyers from {places} as well as possible?")
        if self.writer.objective == "sales":
            aim = tr("Where should we build to win the most of {buyers} buyers from {places}?")
        limits = tr("We may open up to {sites} out of {candidates}, within a budget of {budget}.")
        if (budget := summary.get("budget")) is None:
            limits = tr("We may open up to {sites} out of {candidates}, with no limit on spending.")
        candidates = int(sites["role"].isin(["candidate", "required"]).sum())
        most = min(option(summary, "max_sites") or candidates, candidates)
        required = sites.loc[sites["role"] == "required", "name"].tolist()
        competitors = len(self.content.competitors)
        text = paragraph(
            say(aim, buyers=say.number(summary["buyers"]), places=places),
            say(
                limits,
                sites=say.sites(most),
                candidates=say.number(candidates),
                budget=say.euros(budget),
            ),
            required
            and say.plural(
                "{names} must be one of them.",
                "{names} must be among them.",
                len(required),
                names=say.listing(required),
            ),
            say(
                "Buyers are not assigned to a site: they choose, and favour those near their home "
                "and priced near what they can pay."
            ),
            competitors
            and say.plural(
                "Buyers may also choose a competitor’s site.",
                "Buyers may also choose one of {count} competitors’ sites.",
                competitors,
            ),
        )
        return Section("question", say("The question"), [text])

    def _answer(self) -> Section:
        say, summary, chosen = self.say, self.summary, self.content.chosen
        largest, competitors = chosen.iloc[0], len(self.content.competitors)
        text = paragraph(
            say("The plan builds in {names}.", names=say.listing(chosen["name"])),
            len(chosen) > 1
            and summary["dwellings"] > 0
            and say(
                "{name} is the largest, with {dwellings} ({share} of the total).",
                name=largest["name"],
                dwellings=say.dwellings(largest["dwellings"]),
                share=say.percent(largest["dwellings"] / summary["dwellings"]),
            ),
            competitors
            and say(
                "We sell to {share} of the buyers; the rest choose a competitor.",
                share=say.percent(summary["dwellings"] / summary["buyers"]),
            ),
            competitors
            and self.writer.objective != "sales"
            and say(
                "The sites are chosen for the satisfaction of all buyers, not for our share of "
                "sales."
            ),
            headline_figures.robustness(summary, say),
        )
        status = summary["status"]
        verdict = status, say.term("status", status), headline_figures.verdict(summary, say)
        tiles = Block("tiles", headline_figures.key_figures(summary, say))
        title = say("The answer")
        if len(self.plans) > 1:
            title = say(LABELLED, label=title, value=say.term("label", self.label))
        return Section("answer", title, [text, Block("verdict", verdict), tiles])

    def _map(self) -> Section:
        view, say = self.plans[self.label], self.say
        versions = {}
        for name, size in _MAP_SIZES.items():
            layout = lay_out(view, self.content, self.marks, say, size=size)
            versions[name] = svg(layout, title=say("Map of the chosen sites"), name=name)
        return Section("map", "", [Block("map", versions)])

    def _locators(self) -> Block:
        say, maps = self.say, []
        for number, (label, view) in enumerate(self.plans.items()):
            title = say.term("label", label)
            layout = locator(
                self.contents[label], view.sites.crs, self.marks, say, size=_LOCATOR_SIZE
            )
            drawing = svg(layout, title=title, name=str(number))
            maps.append((title, headline_figures.robustness(view.summary, say), drawing))
        return Block("maps", maps)

    def _sites(self) -> Section:
        listed = sites_table(self.content)
        sites = listed[listed["selected"] | (listed["role"] == "competitor")]
        sites = sites.assign(role=sites["role"].replace("candidate", "chosen"))
        marks = [self.marks[key] for key in self.content.chosen["key"]]
        marks += [COMPETITOR_MARK] * len(self.content.competitors)
        keys = "name dwellings capacity share price spending mean_distance"
        if not (sites["role"] == "chosen").all():
            keys = keys.replace("name", "name role")
        shown = table(self.writer, pick(self.writer, "sites", sites, keys), marks=marks, most=100)
        say, chosen = self.say, self.content.chosen
        guessed = chosen.loc[chosen["price_estimated"], "name"].tolist()
        note = remark(
            listed["capacity"].notna().any()
            and say(
                "Buyers are not redirected when a site is full: a plan that would draw more "
                "buyers to a site than its capacity is ruled out."
            ),
            guessed
            and say.plural(
                "The price of {names} is an estimate, not a published figure.",
                "The prices of {names} are estimates, not published figures.",
                len(guessed),
                names=say.listing(guessed),
            ),
        )
        return Section("sites", say("The sites"), [shown, note])

    def _segments(self) -> Section:
        say, segments = self.say, segments_table(self.plans[self.label])
        shown = table(self.writer, pick(self.writer, "segments", segments))
        competitors = not self.content.competitors.empty
        note = remark(
            say(
                "The price gap is how far the price paid lies from purchasing power, above or "
                "below."
            ),
            competitors
            and say("Buyers’ mean distances and prices include those who choose a competitor."),
        )
        return Section("segments", say("Who is served, and how well"), [shown, note])

    def _compared(self) -> Section:
        say, writer = self.say, self.writer
        labels = {label: say.term("label", label) for label in self.plans}
        chosen = {
            label: content.chosen.set_index("key") for label, content in self.contents.items()
        }
        names = pd.concat(chosen.values())["name"].groupby(level=0).first()[list(self.marks)]
        common = [names[k] for k in self.marks if all(k in each.index for each in chosen.values())]
        if len(common) == len(names):
            overlap = say("Every plan chooses the same sites.")
        elif common:
            overlap = say.plural(
                "{names} is in every plan.",
                "{names} are in every plan.",
                len(common),
                names=say.listing(common),
            )
        else:
            overlap = say("No site is in every plan.")
        dwellings = {"": Column(say("Site"), "text", names.tolist())} | {
            f"plan {label}": Column(
                labels[label], "count", [sites["dwellings"].get(key) for key in self.marks]
            )
            for label, sites in chosen.items()
        }
        figures = self.figures
        keys = "plan" + " nominal_objective worst_objective" * writer.comparable
        keys += " nominal_spending worst_spending"
        keys += " budget" * (figures["budget"].nunique(dropna=False) > 1) + " mean_distance status"
        marks = list(self.marks.values())
        blocks = [
            paragraph(
                say("The plan described above is “{label}”.", label=labels[self.label]), overlap
            ),
            self._locators(),
            table(writer, pick(writer, "plans", figures, keys)),
            remark(
                not writer.comparable
                and say(
                    "These plans differ in their objective, their utility or their data, so their "
                    "satisfaction or share of sales cannot be compared. Each plan’s own is in "
                    "tables.xlsx."
                ),
                *self._worst_cases(),
            ),
            table(
                writer, dwellings, title=say("Dwellings on each site"), marks=marks, most=len(marks)
            ),
        ]
        return Section("compared", say("The plans compared"), blocks)

    def _worst_cases(self) -> Iterator[str]:
        """Say which uncertainty the worst cases were taken under."""
        say, worst = self.say, self.figures.dropna(subset="worst_spending")
        tested = worst.loc[worst["worst_under"] == "stress", "plan"]
        if len(tested):
            names = say.listing(say.term("label", label) for label in tested)
            yield say("Worst cases from the stress test: {names}.", names=names)
        if len(worst) > max(len(tested), 1):
            yield say(
                "A worst case taken under a plan’s own uncertainty cannot be compared with "
                "another. A stress test puts the plans to the same trial."
            )
