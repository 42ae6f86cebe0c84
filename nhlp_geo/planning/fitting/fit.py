"""A `Fit`, and ``fit.json``."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoSeries

from nhlp_geo.arguments import number
from nhlp_geo.errors import InputError
from nhlp_geo.model import FittedUtility
from nhlp_geo.outputs.files.folder import replacing_results, whole_results
from nhlp_geo.outputs.files.summary import write_summary
from nhlp_geo.outputs.values import json_value
from nhlp_geo.provenance import Provenance
from nhlp_geo.storage import replacing

FORMAT_VERSION = 1
NAME = "fit.json"
FILES = [NAME, "report.html", "summary.json"]
#: The columns of each table and their types. The first is its index.
TABLES: dict[str, dict[str, type]] = {
    "coefficients": {"term": str, "estimate": float, "std_error": float},
    "validation": {
        "model": str, "share_predicted": float, "mean_trip": float, "observed_mean_trip": float,
    },
    "trips": {"from": float, "to": float, "observed": float, "predicted": float},
    "areas": {
        "area": str, "moves": float, "fitted": float, "gravity": float, "decay": float,
        "price_sensitivity": float,
    },
    "communes": {
        "code": str, "name": str, "outlines": str, "departures": float, "share_predicted": float,
        "arrivals": float, "predicted_arrivals": float,
    },
}  # fmt: skip
_NEVER_BLANK = {
    "coefficients": ["estimate"], "validation": ["share_predicted"], "areas": [],
    "trips": ["observed", "predicted"], "communes": ["arrivals", "predicted_arrivals"],
}  # fmt: skip
#: What the report reads of a summary.
_SUMMARY = {
    "options": dict, "french": dict, "inputs": list, "warnings": list, "notes": list,
    "credits": list, "unit": str, "left_out": str, "within_communes": bool, "moves": Real,
    "communes": int,
}  # fmt: skip


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of `fit_utility`. Every prediction is for origins left out of the fit.

    Attributes
    ----------
    utility
        To give to `locate` or `predict_moves`.
    coefficients
        By term: the `estimate`, and its `std_error` clustered by origin (NaN if it was held fixed).
    validation
        By model: the `share_predicted`, and the `mean_trip` beside the `observed_mean_trip`.
    trips
        The moves `observed` and `predicted`, by length of trip.
    areas
        By département, or by quarter of a smaller territory: the `moves` from it, the share that
        the `fitted` and the `gravity` models predict, and its own `decay` and `price_sensitivity`.
    communes
        By code: `departures` and their `share_predicted`, `arrivals` and `predicted_arrivals`.
        `outlines` lists the codes of the communes that were fitted as this one.
    shift
        For `PreferenceUncertainty`: nine areas in ten have a decay within this fraction of the
        whole's. None if too few areas could be fitted.
    summary
        What was fitted, with the inputs, options, warnings and notes.
    """

    utility: FittedUtility
    coefficients: pd.DataFrame
    validation: pd.DataFrame
    trips: pd.DataFrame
    areas: pd.DataFrame
    communes: pd.DataFrame
    shift: float | None
    summary: Mapping[str, Any] = field(default_factory=dict)
    _outlines: GeoSeries | None = None

    def __post_init__(self) -> None:
        record = Provenance.from_summary(self.summary)
        doubts = Provenance(warnings=record.warnings, french=record.french)
        object.__setattr__(self.utility, "_doubts", doubts)

    def __repr__(self) -> str:
        share = self.validation["share_predicted"].get("fitted", float("nan"))
        return f"<Fit: decay {self.utility.decay:.3g}, {share:.0%} of moves predicted>"

    def save(self, path: str | PathLike[str], *, lang: str = "en") -> Path:
        """Write the fit, whole or not at all, and return `path`.

        Parameters
        ----------
        path
            A folder, for ``fit.json``, ``report.html`` and ``summary.json``; or a name that ends
            with ``.json``, for the fit alone.
        lang
            The language of the report: "en" or "fr". That of a reopened fit has no map.
        """
        target = Path(path).expanduser()
        if target.suffix.lower() != ".json" or target.is_dir():
            self._save_folder(target, lang)
            return target
        try:
            with replacing(target) as scratch:
                self._write(scratch)
        except OSError as error:
            raise InputError(
                "{file} cannot be written ({why}). Choose another path.",
                file=target,
                why=error.strerror,
            ) from error
        return target

    def _save_folder(self, folder: Path, lang: str) -> None:
        from nhlp_geo.outputs.report.fit import fit_html

        tables = {name: getattr(self, name) for name in TABLES}
        page = fit_html(tables, self.summary, self.shift, self._outlines, lang=lang)
        summary = {
            **self.summary,
            "kind": "fit",
            "coefficients": self.coefficients.to_dict("index"),
            "validation": self.validation.to_dict("index"),
            "shift": self.shift,
            "options": {**self.summary["options"], "lang": lang},
            "files": FILES,
        }
        read = [Path(entry["path"]) for entry in self.summary["inputs"]]
        with replacing_results(folder, "fit", FILES, read) as stage:
            self._write(stage / NAME)
            (stage / "report.html").write_text(page, encoding="utf-8")
            write_summary(stage / "summary.json", summary)

    def _write(self, file: Path) -> None:
        stored = {
            "format_version": FORMAT_VERSION,
            "kind": "fit",
            "utility": asdict(self.utility),
            "shift": self.shift,
            "summary": self.summary,
            **{name: getattr(self, name).reset_index().to_dict("records") for name in TABLES},
        }
        text = json.dumps(json_value(stored), indent=1, ensure_ascii=False, allow_nan=False)
        file.write_text(text + "\n", encoding="utf-8")


def read_fit(path: str | PathLike[str]) -> Fit:
    """Open a file that `Fit.save` wrote, or the ``fit.json`` of a folder."""
    given = Path(path).expanduser()
    file = whole_results(given) / NAME if given.is_dir() else given
    try:
        stored = json.loads(file.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(
            "{file} cannot be read as a fit ({why}). Check the path, or fit again.",
            file=file,
            why=getattr(error, "strerror", error),
        ) from error
    version = stored.get("format_version") if isinstance(stored, dict) else None
    if not isinstance(version, int) or stored.get("kind") != "fit" or "files" in stored:
        raise InputError("{file} is not a fit. Name the fit.json that a fit wrote.", file=file)
    if version > FORMAT_VERSION:
        raise InputError(
            "{file} holds a fit of format {version}, and this nhlp-geo reads up to {latest}. "
            "Update nhlp-geo.",
            file=file,
            version=version,
            latest=FORMAT_VERSION,
        )
    try:
        return _from_stored(stored)
    except (LookupError, OverflowError, TypeError, ValueError) as error:
        raise InputError(
            "{file}: the fit is damaged ({why}). Fit again.", file=file, why=error
        ) from error


def table_of(name: str, columns: Any) -> pd.DataFrame:
    """Make one of `TABLES` from its columns."""
    types = TABLES[name]
    frame = pd.DataFrame({column: columns[column] for column in types}).astype(types)
    return frame.set_index(next(iter(types)))


def _from_stored(stored: Mapping[str, Any]) -> Fit:
    json.dumps(stored, ensure_ascii=False).encode()  # JSON can hold text that no file can
    # No key may fall back on its default, which would be the shipped fit's.
    utility = FittedUtility(**{key: stored["utility"][key] for key in FittedUtility._keys()})
    tables = {
        name: table_of(name, {column: [row[column] for row in stored[name]] for column in columns})
        for name, columns in TABLES.items()
    }
    shift = None if stored["shift"] is None else number("shift", stored["shift"], most=1)
    summary = stored["summary"]
    for key, kind in _SUMMARY.items():
        if not isinstance(summary[key], kind):
            raise TypeError(key)
    if not np.isfinite([float(summary["moves"]), float(summary["communes"])]).all():
        raise ValueError("summary")
    texts = [file[key] for file in summary["inputs"] for key in ("role", "path", "sha256")]
    texts += [*summary["warnings"], *summary["notes"], *summary["french"].values()]
    if not all(isinstance(text, str) for text in texts + summary["credits"]):
        raise TypeError("summary")
    for name, table in tables.items():
        whole = table[_NEVER_BLANK[name]].to_numpy(float)
        if not (table.index.is_unique and table.index.notna().all() and np.isfinite(whole).all()):
            raise ValueError(name)
    shares = tables["validation"]["share_predicted"]
    if not ({"fitted", "gravity"} <= set(shares.index) and shares.between(0, 1 + 1e-6).all()):
        raise ValueError("validation")
    if tables["trips"].empty:
        raise ValueError("trips")
    return Fit(utility=utility, shift=shift, summary=summary, _outlines=None, **tables)
