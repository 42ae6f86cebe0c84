"""Find a grid in a table or a layer, and read its few useful columns a block at a time."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source, contents, split_source
from nhlp_geo.inputs.tabular.headers import simplify
from nhlp_geo.inputs.tabular.recording import keep_options, keep_sources
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Reading, open_table
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

#: A square's CRS, its side, and its south-west corner.
SQUARE = r"^CRS(?P<crs>\d{4,5})RES(?P<side>[1-9]\d{1,5})MN(?P<y>\d{1,8})E(?P<x>\d{1,8})$"
GRID = Columns(
    "demand_columns",
    {
        "id": "idcar_200m|id_car200m idinspire|id_inspire idcar_1km|id_carr1km idcar_nat|id_carr_n",
        "households": "men menages|nb_menages",
        "persons": "ind individus",
        "living_standards": "ind_snv",
        "code": "lcog_geo depcom",
    },
)
_LAYERS = (".gpkg", ".shp", ".fgb", ".geojson")
# INSEE's archives hold a file for each territory, which these words of its name tell.
_TERRITORIES = {"972": ("mart", "reg02"), "974": ("reun", "reg04")}
_MAINLAND = ("met", "metropole")
_SAMPLE = 100
_Blocks = Callable[[Sequence[str]], Iterator[Table]]


@dataclass(frozen=True)
class Grid:
    """A file of squares: its header for each column of `GRID` that it has, and its rows."""

    name: str
    headers: Mapping[str, str]
    blocks: Iterable[Table]


def open_grid(
    source: Source,
    reading: Reading,
    columns: Mapping[str, str] | None,
    departement: str,
    is_own: Callable[[list[str]], object],
) -> Grid | None:
    """Return the grid that a source holds, unless `is_own` takes its header for the user's."""
    chosen = {name: text for name, text in (columns or {}).items() if name in GRID.usual}
    prefer = _TERRITORIES.get(departement, _MAINLAND)
    reading = replace(reading, known=GRID.mapped(chosen).known, prefer=prefer)
    if not (ids := _square_ids(source, reading, GRID.mapped(chosen), is_own)):
        return None
    wanted = GRID.mapped({**(columns or {}), "id": ids})
    name, header, blocks = _open(source, reading)
    keep_sources(reading.record, reading.role, [source])
    keep_options(reading.record, demand_columns=chosen or None)
    headers = wanted.find_all(header, name)
    return Grid(name, headers, blocks(list(headers.values())))


def _square_ids(
    source: Source, reading: Reading, wanted: Columns, is_own: Callable[[list[str]], object]
) -> str | None:
    """Return the header of a grid's ids. Another source's faults are for its own reader to name."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        _, header, blocks = _open(source, replace(reading, record=Provenance()), first=_SAMPLE)
        if any(wanted.matches("households", header)) and not is_own(header):
            for text in (text for group in wanted.matches("id", header) for text in group):
                rows = next(blocks([text]), None)
                if rows and rows.text(text).iloc[:_SAMPLE].str.upper().str.match(SQUARE).any():
                    return text
    return None


def _open(
    source: Source, reading: Reading, first: int | None = None
) -> tuple[str, list[str], _Blocks]:
    """Return a source's name, header and rows. A layer's shapes are left unread."""
    if not isinstance(source, pd.DataFrame):
        path, part = split_source(source, reading.role)
        held = [] if path.is_dir() else [c for c in contents(path) if c.suffix in _LAYERS]
        names = {c.member: Path(c.member or path).stem for c in held}
        if names and (member := _pick(names, part, reading)):
            return _layer(path, f"/vsizip/{{{path.resolve()}}}/{member}", None, reading, first)
        if names:
            return _layer(path, str(path), part, reading, first)
    sheet = open_table(source, reading)
    return sheet.name, sheet.header, sheet.chunks


def _pick(names: Mapping[str | None, str], part: str | None, reading: Reading) -> str | None:
    """Take the member that the user named, else that of the study's territory."""

    def rank(member: str | None) -> tuple[bool, bool]:
        words = simplify(names[member]).split("_")
        return names[member] == part, any(word in words for word in reading.prefer)

    return max(names, key=rank, default=None)


def _layer(
    path: Path, data: str, layer: str | None, reading: Reading, first: int | None
) -> tuple[str, list[str], _Blocks]:
    @contextmanager
    def explained() -> Iterator[None]:
        try:
            yield
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            message = tr("{file} is damaged ({why}). Get it again.")
            raise InputError(message, file=path.name, why=error) from error

    def blocks(columns: Sequence[str]) -> Iterator[Table]:
        with explained():
            frame = pyogrio.read_dataframe(
                data, layer=layer, columns=columns, read_geometry=False, max_features=first
            )
        frame.index += 1
        yield Table(path.name, frame, reading.record, reading.decimal)

    with explained():
        if layer is None and len(held := pyogrio.list_layers(data)) > 1:
            layer = _pick({name: name for name, kind in held.tolist() if kind}, None, reading)
        header = pyogrio.read_info(data, layer=layer)["fields"].tolist()
    if first is None:
        for file in [path, *[path.with_suffix(".dbf")] * (path.suffix.lower() == ".shp")]:
            reading.record.add_file(reading.role, file)
    return path.name, header, blocks
