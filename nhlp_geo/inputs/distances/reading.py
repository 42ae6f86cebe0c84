"""Read a table of trips in any layout, and bring it to km or minutes."""

from collections.abc import Mapping

import pandas as pd

from nhlp_geo.errors import InputError, unknown_choice
from nhlp_geo.inputs.distances.long import LONG, from_long, is_long
from nhlp_geo.inputs.distances.replies import from_reply, is_reply
from nhlp_geo.inputs.distances.units import UNITS, Trips, settle_unit
from nhlp_geo.inputs.distances.wide import CORNER, from_frame, from_wide
from nhlp_geo.inputs.tabular.cells import cell_text
from nhlp_geo.inputs.tabular.columns import Columns
from nhlp_geo.inputs.tabular.files import Source, split_source
from nhlp_geo.inputs.tabular.ids import repeated
from nhlp_geo.inputs.tabular.recording import keep_options, keep_sources
from nhlp_geo.inputs.tabular.table import Table
from nhlp_geo.inputs.tabular.tables import Reading
from nhlp_geo.inputs.vector.layers import read_fields
from nhlp_geo.locale import name_some, tr
from nhlp_geo.provenance import Provenance

_LIKELY_METRES = 2000


def read_distances(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a table of distances or travel times from demand to sites.

    Parameters
    ----------
    source
        A path or a frame. Wide: a row per source, a column per site, and the unit in the corner.
        Long: columns ``demand_id``, ``site_id`` and ``distance`` (or ``km``, ``minutes``...), or
        those of a routing tool. Or the JSON reply of OSRM's table service.
    columns
        The headers of a long table, if they are not the usual ones.
    unit
        "km", "m", "min", "s", "h" or "miles", for a table that states none. Of a table with both
        lengths and times, "min" picks the times.
    encoding, decimal
        As in `read_demand`.

    Returns
    -------
    DataFrame
        Indexed by demand id, with a column per site id, NaN where a pair is absent, and "km" or
        "min" in ``attrs["unit"]``. A table that states no unit is taken as km, and is marked by
        ``attrs["unit_assumed"]``.
    """
    if unit is not None and unit not in list(UNITS):
        raise unknown_choice(tr("unit in `distance_unit`"), unit, UNITS)
    wanted, record = LONG.mapped(columns), Provenance.of(source)
    in_file = not isinstance(source, pd.DataFrame)
    trips, name, titles = _open(source, wanted, unit, reading_of(wanted, record, encoding, decimal))
    frame = trips.frame
    for ids, what in ((frame.index, tr("rows")), (frame.columns, tr("columns"))):
        if twice := repeated(map(cell_text, ids)):
            message = tr(
                "{file}: repeated ids among its {what}: {repeated}. Keep one of each. If this is a "
                "long table, name its columns demand_id, site_id and distance."
            )
            raise InputError(message, file=name, what=what, repeated=name_some(twice))
    attrs = dict(getattr(source, "attrs", frame.attrs))
    assumed = attrs.pop("unit_assumed", False) and attrs.get("unit") == "km"
    if not assumed and (stated := attrs.get("unit")) is not None:
        if stated not in ("km", "min"):
            raise unknown_choice(tr('unit in attrs["unit"]'), stated, ("km", "min"))
        trips = Trips(frame, stated)
    if found := settle_unit(trips, titles, unit, name, record):
        _, ours, factor = UNITS[found]
        frame = frame if factor == 1 else frame * factor
        frame.attrs = attrs | {"unit": ours}
    else:
        if not assumed:
            _say_assumed(frame, name, record, in_file=in_file)
        frame.attrs = attrs | {"unit": "km", "unit_assumed": True}
    keep_sources(record, "distances", [source])
    # The fingerprint does not cover attrs: this shows a unit that was changed there.
    keep_options(record, table_unit=frame.attrs["unit"])
    given = {"distance_unit": unit, "distance_columns": dict(wanted.chosen)}
    if given := {key: value for key, value in given.items() if value}:
        keep_options(record, **given if in_file else {})
        record.in_memory |= not in_file
    return record.attach(frame)


def reading_of(
    wanted: Columns, record: Provenance, encoding: str | None, decimal: str | None
) -> Reading:
    """Say what to look for in a file of trips."""

    def known(key: str) -> bool:
        return wanted.known(key) or bool(CORNER.fullmatch(key))

    return Reading("distances", known, record, encoding, decimal, ("distances",))


def _open(
    source: Source, wanted: Columns, unit: str | None, reading: Reading
) -> tuple[Trips, str, list[str]]:
    """Return the trips, what messages call them, and the titles that may give their unit."""
    if not isinstance(source, pd.DataFrame):
        path, _ = split_source(source, reading.role)
        if is_reply(path):
            chosen = wanted.chosen.get("distance")
            return from_reply(path, chosen, unit, reading.record), path.name, []
    sheet = read_fields(source, reading)
    if wanted.chosen or is_long(sheet.header):
        trips = from_long(sheet, wanted, unit)
    elif isinstance(source, pd.DataFrame):
        trips = from_frame(source, Table(sheet.name, source, reading.record, reading.decimal))
    else:
        trips = from_wide(sheet.read())
    # A sheet's name is a title; that of a file in an archive counts for nothing.
    return trips, sheet.name, [sheet.title, "" if "." in sheet.part else sheet.part]


def _say_assumed(frame: pd.DataFrame, name: str, record: Provenance, *, in_file: bool) -> None:
    how = tr('Write "km" or "min" in the corner cell, or as the header of the distances.')
    if not in_file:
        how = tr('Set its attrs["unit"] to "km" or "min": a merge or a concat can drop it.')
    say = record.note if in_file else record.warn
    if (frame.to_numpy() > _LIKELY_METRES).mean() > 0.5:
        say = record.warn
        how = tr(
            'Yet most values are above 2,000. If they are metres, write "m" in the corner cell, or '
            "name the column distance_m."
        )
    say(tr("{file} states no unit, so it was read as km. {remedy}", file=name, remedy=how))
