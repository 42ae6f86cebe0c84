"""Group sites by a column, and find a group however its value is written."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from nhlp_geo.errors import InputError
from nhlp_geo.inputs.france.codes import CITIES, CITY_OF, clean_codes
from nhlp_geo.inputs.france.matching import mergers
from nhlp_geo.inputs.france.names import name_key
from nhlp_geo.inputs.sites.communes import COMMUNE_CODES, COMMUNE_NAMES
from nhlp_geo.inputs.tabular.cells import as_text
from nhlp_geo.inputs.tabular.columns import listed
from nhlp_geo.inputs.tabular.headers import simplify, without_unit
from nhlp_geo.inputs.vector.places import PLACE
from nhlp_geo.locale import tr

_OF_COMMUNE = ("commune_code", "commune", "commune_name")
_LABELS = {"id": "name", "code": "name", "commune": "commune_name", "commune_code": "commune_name"}


def means_commune(key: str) -> bool:
    """Tell whether a simplified header is that of communes' codes or names."""
    return bool(re.fullmatch(f"{COMMUNE_CODES}|{COMMUNE_NAMES}|code|communes", key))


@dataclass
class Group:
    """The sites, by position, that share a value."""

    value: Any
    label: str
    rows: list[int] = field(default_factory=list)


@dataclass(eq=False)
class Grouping:
    """A column's groups, and the keys of those that each spelling may mean."""

    column: str
    groups: dict[str, Group] = field(default_factory=dict)
    spellings: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    @classmethod
    def by(cls, header: str, sites: pd.DataFrame, file: str) -> Self:
        """Group by the column that a header of `file` names."""
        self = cls(column := _column(header, sites, file))
        texts = as_text(sites[column]).tolist()
        labels = as_text(sites.get(_LABELS.get(column), sites[column])).tolist()
        of_commune = column in _OF_COMMUNE or means_commune(simplify(column))
        codes = clean_codes(sites[column]).tolist() if of_commune else [""] * len(sites)
        names = [as_text(sites[c]).tolist() for c in _OF_COMMUNE if of_commune and c in sites]
        values = sites[column].tolist()
        for row, (text, label, code) in enumerate(zip(texts, labels, codes, strict=True)):
            # Another column's names are this one's only where both speak of the same commune.
            others = [each[row] for each in names]
            same = column in _OF_COMMUNE or (code and code in others)
            shown = others[-1] if same and others and column not in _LABELS else label
            written = [text, *others * bool(same), label * (column == "code")]
            self._add(code or text, Group(values[row], shown or text), written, row)
        # A city stands for its arrondissements, and a merged commune for its former parts.
        for row, code in enumerate(codes):
            if whole := CITY_OF.get(code) or mergers().get(code):
                name = CITIES.get(whole, "")
                self._add(whole, Group(whole, name or whole), [whole, name], row)
        return self

    def _add(self, key: str, group: Group, written: list[str], row: int) -> None:
        if key:
            rows = self.groups.setdefault(key, group).rows
            rows.append(row)
            rows.sort()
            for spelling in (each for text in written if text for each in (text, _loose(text))):
                self.spellings[spelling][key] = None

    def find(self, text: str) -> tuple[list[str], list[str]]:
        """Return the groups that a value means, and all those that are spelt nearly alike."""
        alike = list(self.spellings.get(_loose(text), ()))
        return list(self.spellings.get(text, alike)), alike


def _loose(text: str) -> str:
    """Drop case, accents and leading zeros."""
    whole = re.fullmatch(r"'?0*(\d+?)([.,]0+)?", "".join(text.split()))
    return "~" + (whole[1] if whole else name_key(text) or text)


def _column(header: str, sites: pd.DataFrame, file: str) -> str:
    columns = [c for c in sites.columns if isinstance(c, str) and c != "geometry"]
    key = without_unit(header)
    alike = [
        header,
        *(c for c in columns if simplify(c) == simplify(header)),
        *_OF_COMMUNE * means_commune(key),
        *(
            c
            for c in ("name", "id")
            if not means_commune(key) and re.fullmatch(PLACE[c].replace(" ", "|"), key)
        ),
        # A shapefile cuts names to ten characters.
        *(c for c in columns if len(c) == 10 and simplify(header[:10]) == simplify(c)),
    ]
    if (column := next((c for c in alike if c in columns), None)) is None:
        hint = tr(" Give `communes`, so that each site knows its own.")
        raise InputError(
            "{file}: its first column, {header!r}, must be named after a column of the sites: "
            "{columns}.{hint}",
            file=file,
            header=header,
            columns=listed(columns),
            hint=hint if means_commune(key) else "",
        )
    if simplify(column) in _OF_COMMUNE:
        return next((c for c in _OF_COMMUNE if c in columns), column)
    return column
