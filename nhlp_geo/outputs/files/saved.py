"""What a results folder holds, and how a plan is read back from it."""

import zipfile
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
from numpy.typing import NDArray
from pandas import DataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from nhlp_geo.errors import InputError
from nhlp_geo.outputs.files import summary as summary_file
from nhlp_geo.outputs.files.folder import (
    PLAN_KINDS,
    check_folder,
    locked,
    replacing_results,
    whole_results,
)
from nhlp_geo.outputs.files.layers import write_geojson, write_geopackage, write_layer
from nhlp_geo.outputs.maps.qgis.styles import styles_table
from nhlp_geo.outputs.terms import TERMS
from nhlp_geo.outputs.view import PlanView, is_allocation
from nhlp_geo.outputs.wording import Wording

Writers = dict[str, Callable[[Path], object]]
Loaded = tuple[PlanView, NDArray[np.float64], NDArray[np.float64] | None]
_LAYERS = ("sites", "demand", "flows")
_PAGES = ("report.html", "tables.xlsx", summary_file.NAME)
_PLAN_FILES = ("map.html", "plan.gpkg", "distances.npz", *(f"{name}.geojson" for name in _LAYERS))


def check_destination(folder: Path, kind: str, lang: str, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before the long work, a folder or a language that saving would refuse after it."""
    Wording(lang)
    check_folder(folder, kind, (*_PAGES, *(_PLAN_FILES if kind in PLAN_KINDS else ())), inputs)


def save_plan(
    folder: Path,
    plans: Mapping[str, PlanView],
    distances: NDArray[np.float64],
    tables: Mapping[str, DataFrame],
    *,
    lang: str,
    utilities: NDArray[np.float64] | None = None,
) -> None:
    """Write the first plan's folder. The other plans show in its map and report."""
    plan = next(iter(plans.values()))
    layers = {name: getattr(plan, name) for name in _LAYERS}
    writers = _pages(plans, tables, lang)
    writers |= {f"{name}.geojson": partial(write_geojson, layer=layers[name]) for name in _LAYERS}
    writers["plan.gpkg"] = partial(_write_styled, plan=plan, lang=lang)
    writers["distances.npz"] = partial(
        _write_distances, plan=plan, distances=distances, utilities=utilities
    )
    options = {**plan.summary["options"], "lang": lang}
    kind = "allocation" if is_allocation(plan.summary) else "plan"
    _write(folder, kind, {**plan.summary, "options": options}, writers)


def save_study(
    folder: Path,
    kind: str,
    record: Mapping[str, Any],
    plans: Mapping[str, PlanView],
    tables: Mapping[str, DataFrame],
    *,
    lang: str,
) -> None:
    """Write the folder of a stress test or a sweep."""
    headline = {kind: tables[kind].to_dict("records")}
    _write(folder, kind, {**headline, **record}, _pages(plans, tables, lang, record))


def load_plan(folder: Path) -> Loaded:
    """Read a plan's layers and summary, its distances, and any utilities that the user gave."""
    folder = folder.parent if folder.name == summary_file.NAME else folder
    with locked(folder):
        return _load(folder, whole_results(folder))


def _load(folder: Path, source: Path) -> Loaded:
    summary = summary_file.read_summary(source / summary_file.NAME)
    if (kind := summary.pop("kind")) not in PLAN_KINDS:
        raise InputError(
            "{folder} holds {kind}, not a plan. Name a folder written by solve.",
            folder=folder,
            kind=TERMS["result"].get(kind, kind),
        )
    del summary["files"]
    try:
        layers = [pyogrio.read_dataframe(source / "plan.gpkg", layer=name) for name in _LAYERS]
        with (source / "distances.npz").open("rb") as file, np.load(file) as stored:
            distances = stored["distinct"][stored["row"]]
            utilities = stored.get("utilities")
            ids = stored["demand_id"].tolist(), stored["site_id"].tolist()
        view = PlanView(layers[0], layers[1], layers[2], summary)
        matching = ids == (_ids(view.demand), _ids(view.sites))
    except (
        OSError, EOFError, LookupError, ValueError, zipfile.BadZipFile, zlib.error,
        DataLayerError, DataSourceError,
    ) as error:  # fmt: skip
        raise InputError(
            "{folder}: plan.gpkg or distances.npz is missing or damaged ({error}). Solve again.",
            folder=folder,
            error=error,
        ) from error
    if not matching:
        raise InputError(
            "{folder}: rows of plan.gpkg were added, removed or renamed. Solve again.",
            folder=folder,
        )
    return view, distances, utilities


def _pages(
    plans: Mapping[str, PlanView],
    tables: Mapping[str, DataFrame],
    lang: str,
    record: Mapping[str, Any] | None = None,
) -> Writers:
    from nhlp_geo.outputs.maps.web import web_map
    from nhlp_geo.outputs.report import report_html
    from nhlp_geo.outputs.tables.workbook import write_csv, write_workbook

    pages = {"report.html": report_html(plans, tables, lang=lang, record=record)}
    if plans:
        pages["map.html"] = web_map(plans, lang=lang).get_root().render()
    return {
        **{name: partial(_write_text, text=text) for name, text in pages.items()},
        **{f"{name}.csv": partial(write_csv, table=table) for name, table in tables.items()},
        "tables.xlsx": partial(write_workbook, plans=plans, tables=tables, lang=lang),
    }


def _write(folder: Path, kind: str, summary: Mapping[str, Any], writers: Writers) -> None:
    names = [*writers, summary_file.NAME]
    inputs = [Path(entry["path"]) for entry in summary["inputs"]]
    with replacing_results(folder, kind, names, inputs) as stage:
        for name, write in writers.items():
            write(stage / name)
        summary_file.write_summary(
            stage / summary_file.NAME, {"kind": kind, **summary, "files": names}
        )


def _write_styled(path: Path, plan: PlanView, lang: str) -> None:
    write_geopackage(path, {name: getattr(plan, name) for name in _LAYERS})
    styles = styles_table(path, plan, lang)
    write_layer(path, styles, layer="layer_styles", layer_options={"FID": "id"})


def _write_text(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8")


def _write_distances(
    path: Path,
    plan: PlanView,
    distances: NDArray[np.float64],
    utilities: NDArray[np.float64] | None,
) -> None:
    # The segments of a commune share one row.
    numbers: dict[bytes, int] = {}
    row = np.array([numbers.setdefault(each.tobytes(), len(numbers)) for each in distances])
    distinct = distances[np.unique(row, return_index=True)[1]]
    own: dict[str, Any] = {} if utilities is None else {"utilities": utilities}
    np.savez(
        path,
        distinct=distinct,
        row=row,
        demand_id=_ids(plan.demand),
        site_id=_ids(plan.sites),
        **own,
    )


def _ids(layer: DataFrame) -> list[str]:
    return [str(value) for value in layer["id"]]
