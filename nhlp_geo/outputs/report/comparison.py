"""The report's section on several plans side by side."""

from nhlp_geo.locale import tr
from nhlp_geo.outputs.headline_figures import robustness
from nhlp_geo.outputs.maps.extent import covering, plan_extent
from nhlp_geo.outputs.maps.print import locator
from nhlp_geo.outputs.maps.print.svg import svg
from nhlp_geo.outputs.report.blocks import Report
from nhlp_geo.outputs.tables.plan_tables import plans_table
from nhlp_geo.outputs.tables.tabular import Column

_LOCATOR_SIZE = (290, 300)


def write(report: Report) -> None:
    """Compare the plans, if there are several: their maps, their figures, then their sites."""
    if len(report.plans) < 2:
        return
    say, marks = report.words, report.marks
    report.section("compared", tr("The plans compared"))
    report.say(
        "The plan described above is “{label}”.", label=say.term("label", next(iter(report.plans)))
    )
    names: dict[str, str] = {}
    columns, maps = [], []
    extents = [(v.sites.crs, plan_extent(report.contents[k])) for k, v in report.plans.items()]
    for number, (label, view) in enumerate(report.plans.items()):
        title, content = say.term("label", label), report.contents[label]
        chosen = content.chosen.set_index("key")
        names = chosen["title"].to_dict() | names
        columns.append(Column(title, "count", [chosen["dwellings"].get(key) for key in marks]))
        extent = covering(each for crs, each in extents if crs == view.sites.crs)
        layout = locator(content, view.sites.crs, marks, say, size=_LOCATOR_SIZE, extent=extent)
        drawing = svg(layout, title=title, name=str(number))
        maps.append((title, robustness(view.summary, say), drawing))
    sites = Column(say("Site"), "text", [names[key] for key in marks])
    rows = zip(sites.values, *(column.values for column in columns), strict=True)
    common = [name for name, *dwellings in rows if None not in dwellings]
    if len(common) == len(marks):
        report.say("Every plan chooses the same sites.")
    elif common:
        count, listed = len(common), say.listing(common)
        report.plural(
            "{names} is in every plan.", "{names} are in every plan.", count, names=listed
        )
    else:
        report.say("No site is in every plan.")
    report.add("maps", plans=maps)
    _figures(report)
    heading = tr("Dwellings on each site")
    report.columns([sites, *columns], title=heading, marks=list(marks.values()), most=len(marks))


def _figures(report: Report) -> None:
    figures, comparable = plans_table(report.plans, report.tables), report.writer.comparable
    keys = "plan" + " nominal_objective worst_objective" * comparable
    keys += " nominal_spending"
    keys += " dwellings" if report.writer.objectives == ["access"] else " worst_spending"
    keys += " budget" * (figures["budget"].nunique(dropna=False) > 1) + " price_of_robustness"
    keys += " mean_distance status"
    report.table("plans", figures, keys)
    report.paragraph(small=True)
    if not comparable:
        report.say(
            "These plans differ in their objective, their utility or their data, so their "
            "satisfaction or share of sales cannot be compared. Each plan’s own is in "
            "tables.xlsx."
        )
    worst = figures.dropna(subset="worst_spending")
    if tested := worst.loc[worst["worst_under"] == "stress", "plan"].tolist():
        names = report.words.listing(report.words.term("label", label) for label in tested)
        report.say("Worst cases from the stress test: {names}.", names=names)
    if len(worst) > max(len(tested), 1):
        report.say(
            "A worst case taken under a plan’s own uncertainty cannot be compared with another. A "
            "stress test puts the plans to the same trial."
        )
