"""Tell the unit of a table of trips, from its header, its title or the user's word."""

import re
from dataclasses import dataclass

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.tabular.headers import cut_from, simplify
from nhlp_geo.locale import tr
from nhlp_geo.provenance import Provenance

FORMAT_VERSION = 1
#: Each unit's spellings, which of ours it becomes, and by what factor.
UNITS = {
    "km": ("km|kms|kilomet(re|er)s?", "km", 1.0),
    "min": ("min|mins|mn|minutes?", "min", 1.0),
    "m": ("m|met(re|er)s?", "km", 0.001),
    "s": ("s|sec|seconde?s?", "min", 1 / 60),
    "h": ("h|hours?|heures?", "min", 60.0),
    "miles": ("miles", "km", 1.609344),
}
UNIT = "|".join(spellings for spellings, _, _ in UNITS.values())
TIME = "((travel|drive|walk)_?)?time|durations?|durees?|temps(_de)?(_trajet|_parcours)?"
# In a sentence, these words are a unit only in brackets or after "en".
_WEAK = re.compile(r"[msh]|min|sec|seconde?|hours?|heures?")
_NOT_THE_UNIT = re.compile(r"km\s*/\s*h|(?<![\w.,])\d[\d.,]*\s*[^\W\d]+", re.IGNORECASE)


@dataclass(frozen=True)
class Trips:
    """A table as it was found.

    Attributes
    ----------
    header
        The corner cell, or the header of the column that was read.
    usual
        The unit that the tool which writes this layout uses.
    """

    frame: pd.DataFrame
    header: str
    usual: str | None = None


def _named(word: str) -> str | None:
    return next((unit for unit, (words, *_) in UNITS.items() if re.fullmatch(words, word)), None)


def in_sentence(text: str) -> str | None:
    """Return the one unit that a title gives. "Within 30 km, at 50 km/h" gives none."""
    words = simplify(re.sub(r"[(\[](\w+)[)\]]", r" en \1 ", _NOT_THE_UNIT.sub(" ", text)))
    words = re.sub("heures?_(de_pointe|creuses?|pleines?)", "", words)
    pairs = zip(["", *words.split("_")], words.split("_"), strict=False)
    said = (
        w for lead, w in pairs if lead in ("en", "in", "unite", "unit") or not _WEAK.fullmatch(w)
    )
    units = set(filter(None, map(_named, said)))
    return units.pop() if len(units) == 1 else None


def in_header(header: str) -> str | None:
    """Return the unit that ends a header, even a cut one, or that stands within it."""
    key = re.sub(r"_v\d+$", "", simplify(header))
    unit = _named(key.rpartition("_")[2]) or in_sentence(header)
    if unit == "m" and re.match(TIME, key):
        return "min"
    lead = f"(total|distances?|{TIME})_"
    cut = [unit for unit, (words, *_) in UNITS.items() if cut_from(f"{lead}({words})", header)]
    return unit or (cut[0] if len(cut) == 1 else None)


def is_time(header: str) -> bool:
    """Say whether a header or a title is about times rather than lengths."""
    if unit := in_header(header):
        return UNITS[unit][1] == "min"
    key = simplify(header)
    return bool(re.search(f"(^|_)({TIME})(_|$)", key)) or cut_from(f"(total_)?({TIME})", header)


def settle_unit(
    trips: Trips, titles: list[str], given: str | None, name: str, record: Provenance
) -> str | None:
    """Return the unit of a table's figures, or None if nothing tells it."""
    header, timed = trips.header, is_time(trips.header)
    version = re.fullmatch(r"(?:km|min)_v(\d+)", simplify(header))
    if version and int(version[1]) > FORMAT_VERSION:
        message = tr("{file} was written by a later nhlp-geo ({corner}). Upgrade to read it.")
        raise InputError(message, file=name, corner=header)
    if unit := in_header(header):
        if given not in (None, unit, UNITS[unit][1]):
            raise InputError(
                "{file}: {corner!r} says that the unit is {unit}, not {given}. Correct it, or "
                "leave out `distance_unit`.",
                file=name,
                corner=header,
                unit=unit,
                given=given,
            )
        if unit not in ("km", "min"):
            message = tr("{file}: {corner!r} was converted to {unit}.")
            record.note(message, file=name, corner=header, unit=UNITS[unit][1])
        return unit
    if given:
        return given
    guesses = [(title, in_sentence(title)) for title in titles]
    guesses += [(header, trips.usual), (header, "min" if timed else None)]
    # "Time" in the title of a column of distances says nothing of that column.
    if not re.search("dist|length|longueur", simplify(header)):
        guesses += [(t, "min") for t in titles if re.match(f"({TIME})(_|$)", simplify(t))]
    for source, unit in guesses:
        if unit and not (timed and UNITS[unit][1] == "km"):
            message = tr(
                "{file}: from {source!r}, the unit is taken to be {unit}. If that is wrong, set "
                "`distance_unit`."
            )
            record.note(message, file=name, source=source[:80], unit=unit)
            return unit
    return None
