"""Tables for spreadsheets, in which text never becomes a formula."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.page import PageMargins
from openpyxl.worksheet.properties import PageSetupProperties

from nhlp_geo.outputs.maps.content import MapContent, map_content
from nhlp_geo.outputs.maps.totals import access_table, totals_tables
from nhlp_geo.outputs.tables import plan_tables
from nhlp_geo.outputs.tables.tabular import Column, TableWriter
from nhlp_geo.outputs.values import json_value
from nhlp_geo.outputs.view import PlanView
from nhlp_geo.outputs.wording import Wording

#: Where a spreadsheet would start a formula. A French one cuts lines at semicolons.
_FORMULA = re.compile(r"(?:^|(?<=;))(?=\s*[=+\-@])")
#: What XML cannot hold, and the underscore of a text that already looks like its escape.
_UNSTORABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_FORMATS = {
    "count": "#,##0",
    "people": "#,##0.0",
    "score": "0.0000",
    "percent": "0.0%",
    "share": "0.0%",
    "euros": '#,##0 "€"',
    "price": '#,##0 "€/m²"',
    "km": '0.0 "km"',
    "min": '0.0 "min"',
    "": "0.0",
    "access": "#,##0.00",
    "ratio": "0.00",
    "area": '#,##0 "m²"',
}
#: A sheet prints whole up to this many rows. Of a longer one, only the first page's worth.
_PRINTED_WHOLE, _PAGE_ROWS = 60, 30
#: Further columns would shrink the print past reading.
_PRINTED_COLUMNS = 18
#: The widest column, in characters. Longer texts wrap.
_WIDEST = 32
#: On a region, the smaller sites share one column of the buyers' sheet.
_MOST_CELLS = 200_000


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table for programs: its own column names, commas, decimal points and UTF-8.

    A list is written as JSON. An apostrophe goes before text that would be read as a formula.
    """
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_csv_cell(str(name)) for name in table.columns)
        writer.writerows(map(_csv_cell, row) for row in table.itertuples(index=False, name=None))


def _csv_cell(value: Any) -> Any:
    value = json_value(value)
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    return _FORMULA.sub("'", value) if isinstance(value, str) else value


def write_workbook(
    path: Path, plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], lang: str = "en"
) -> None:
    """Write the plans' figures and each table on a sheet of its own, headed in `lang`."""
    writer = TableWriter.of(plans, Wording(lang), tables)
    book = Workbook(write_only=True)
    # Opened first: a workbook that is filled and never saved leaves temporary files behind.
    with path.open("wb") as file:
        for name, columns in _sheets(plans, tables, writer):
            sheet = book.create_sheet(writer.say.term("worksheet", name))
            _set_up_pages(sheet, columns, writer.say)
            _fill(sheet, columns)
        book.save(file)


def _sheets(
    plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], writer: TableWriter
) -> Iterator[tuple[str, list[Column]]]:
    def sheet(name: str, table: pd.DataFrame) -> tuple[str, list[Column]]:
        unused = [key for key in plan_tables.OPTIONAL if key in table and table[key].isna().all()]
        # A programme names the sites too, and objectives are shown as homes within reach already.
        twice = ["sites"] * ("programme" in table) + list(table.filter(like="homes_within_reach"))
        shown = table.drop(columns=unused * (name not in tables) + twice)
        return name, list(writer.columns(name, shown).values())

    def stacked(each: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(each, keys=list(plans), names=["plan"]).reset_index(level=0)

    if plans:
        contents = [map_content(view) for view in plans.values()]
        yield sheet("plans", plan_tables.plans_table(plans, tables))
        sites = stacked(map(plan_tables.sites_table, contents))
        # Every plan's open sites come first, and so are printed.
        closed = ~sites["selected"] & (sites["role"] != "competitor")
        yield sheet("sites", sites.iloc[closed.to_numpy().argsort(kind="stable")])
        if contents[0].allocation:
            totals = totals_tables(next(iter(plans.values())), contents[0])
            for name, table in zip(("totals", "quotas"), totals, strict=True):
                if not table.empty:
                    yield sheet(name, table.dropna(axis=1, how="all"))
            yield sheet("access", access_table(contents[0]))
        yield sheet("segments", stacked(map(plan_tables.segments_table, plans.values(), contents)))
        yield "buyers", _destinations(contents[0], writer)
    arranged = {"scores": plan_tables.scores_table, "stress": plan_tables.stress_table}
    for name, table in tables.items():
        yield sheet(name, arranged[name](table) if name in arranged else table)


def _destinations(content: MapContent, writer: TableWriter) -> list[Column]:
    """Return a row per source, with the buyers that it sends to each open site."""
    sources = content.sources.rename(columns={"key": "demand_id", "demand": "buyers"})
    shown = ["demand_id", "name", "segment", "buyers", "purchasing_power", "mean_distance"]
    columns = writer.columns("buyers", sources[shown])
    columns["buyers"] = columns["buyers"]._replace(kind="people")
    named = content.opened[: max(20, _MOST_CELLS // len(sources))]
    headings = {site.Index: writer.say("To {name}", name=site.title) for site in named.itertuples()}
    if len(named) < len(content.opened):
        headings[-1] = writer.say("To the other sites")
    flows = content.flows
    ends = flows["site"].where(flows["site"].isin(named.index), -1)
    sent = flows["buyers"].groupby([flows["source"], ends]).sum().unstack()
    sent = sent.reindex(index=sources.index, columns=list(headings)).round(3)
    # A flow too small to be kept is a blank.
    sent = sent.astype(object).where(sent.notna(), None)
    return [*columns.values()] + [
        Column(heading, "plain", sent[site].tolist()) for site, heading in headings.items()
    ]


def _set_up_pages(sheet: Any, columns: list[Column], say: Wording) -> None:
    """Print across one landscape A4, under repeated headings, and say what is left off."""
    count, across = len(columns[0].values), min(len(columns), _PRINTED_COLUMNS)
    rows = count if count <= _PRINTED_WHOLE else _PAGE_ROWS
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", 9
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.fitToHeight = int(rows <= _PAGE_ROWS)
    sheet.page_margins = PageMargins(0.4, 0.4, 0.7, 0.7, 0.3, 0.3)
    sheet.print_title_rows, sheet.print_options.gridLines = "1:1", True
    sheet.print_area = f"A1:{get_column_letter(across)}{rows + 1}"
    sheet.oddHeader.left.text, sheet.oddFooter.right.text = "&A", "&P / &N"
    if (rows, across) != (count, len(columns)):
        sheet.oddFooter.left.text = say(
            "Printed: {rows} of {count} rows, {across} of {columns} columns",
            rows=rows,
            count=say.number(count),
            across=across,
            columns=len(columns),
        )


def _fill(sheet: Any, columns: list[Column]) -> None:
    for number, column in enumerate(columns, 1):
        texts = [value for value in column.values[:200] if isinstance(value, str)]
        words = (min(len(word) + 1, 14) for word in column.heading.split())
        width = max(15 if column.kind == "euros" else 9, *words, *map(len, [*texts, ""]))
        sheet.column_dimensions[get_column_letter(number)].width = min(width + 2, _WIDEST)
    sheet.freeze_panes = "A2"
    sheet.row_dimensions[1].height = 62
    headings = [_cell(sheet, column.heading, None) for column in columns]
    for cell in headings:
        cell.font = Font(bold=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor="17456B")
        cell.alignment = Alignment(wrap_text=True, horizontal="center", vertical="center")
    sheet.append(headings)
    formats = [_FORMATS.get(column.kind, "") for column in columns]
    for row in zip(*(column.values for column in columns), strict=True):
        sheet.append([_cell(sheet, *each) for each in zip(row, formats, strict=True)])


def _cell(sheet: Any, value: Any, number_format: str | None) -> Any:
    if not isinstance(value, str):
        if not number_format:
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = number_format
        return cell
    cell = WriteOnlyCell(sheet, _UNSTORABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
    cell.data_type = "s"
    if _WIDEST < len(value) < 12 * _WIDEST:
        cell.alignment = Alignment(wrap_text=True)
    if value.startswith(("=", "+", "-", "@")):
        # It then stays text even when the user edits the cell.
        cell.quotePrefix = True
    return cell
