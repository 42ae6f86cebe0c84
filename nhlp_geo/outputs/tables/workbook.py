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

from nhlp_geo.outputs.maps.content import MapContent, map_content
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
}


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
    writer = TableWriter.of(plans, Wording(lang))
    book = Workbook(write_only=True)
    # Opened first: a workbook that is filled and never saved leaves temporary files behind.
    with path.open("wb") as file:
        for name, columns in _sheets(plans, tables, writer):
            _fill(book.create_sheet(writer.say.term("worksheet", name)), columns)
        book.save(file)


def _sheets(
    plans: Mapping[str, PlanView], tables: Mapping[str, pd.DataFrame], writer: TableWriter
) -> Iterator[tuple[str, list[Column]]]:
    def sheet(name: str, table: pd.DataFrame) -> tuple[str, list[Column]]:
        return name, list(writer.columns(name, table).values())

    def stacked(each: Iterable[pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(each, keys=list(plans), names=["plan"]).reset_index(level=0)

    if plans:
        contents = [map_content(view) for view in plans.values()]
        yield sheet("plans", plan_tables.plans_table(plans, tables))
        sites = stacked(map(plan_tables.sites_table, contents))
        unlimited = sites["capacity"].isna().all()
        yield sheet("sites", sites.drop(columns="capacity") if unlimited else sites)
        yield sheet("segments", stacked(map(plan_tables.segments_table, plans.values())))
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
    sent = content.flows.pivot(index="source", columns="site", values="buyers")
    sent = sent.reindex(sources.index).fillna(0).round(3)
    return [*columns.values()] + [
        Column(writer.say("To {name}", name=site.name), "plain", sent[site.Index].tolist())
        for site in content.opened.itertuples()
    ]


def _fill(sheet: Any, columns: list[Column]) -> None:
    for number, column in enumerate(columns, 1):
        texts = [value for value in column.values[:200] if isinstance(value, str)]
        width = max(19 if column.kind == "euros" else 14, *map(len, [*texts, ""]))
        sheet.column_dimensions[get_column_letter(number)].width = min(width + 2, 70)
    sheet.freeze_panes = "A2"
    sheet.row_dimensions[1].height = 48
    headings = [_cell(sheet, column.heading, None) for column in columns]
    for cell in headings:
        cell.font = Font(bold=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor="17456B")
        cell.alignment = Alignment(wrap_text=True, vertical="center")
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
    if value.startswith(("=", "+", "-", "@")):
        # It then stays text even when the user edits the cell.
        cell.quotePrefix = True
    return cell
